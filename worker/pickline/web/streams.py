"""Server-sent events. However many pages show one thing, the service is asked about it once."""

import asyncio
import json
import time
from collections.abc import AsyncIterator, Callable, Hashable, Iterator
from contextlib import aclosing, contextmanager, suppress
from typing import Any, NamedTuple, TypeVar

from anyio import CapacityLimiter, to_thread
from starlette.responses import StreamingResponse
from starlette.types import Receive, Scope, Send

from pickline.errors import PicklineError, ServiceUnavailable

_T = TypeVar("_T")
MOST_PAGES, MOST_WAITING = 1000, 100
"""Open pages, and programs that follow or wait."""
_LOOK_SECONDS, _PING_SECONDS = 0.2, 5


class Seats:
    """A limit on what is open at once, with a quick refusal."""

    def __init__(self, count: int, what: str) -> None:
        self._free = count
        self._refusal = f"The server has {count:,} {what} open already. Try again later."

    @contextmanager
    def taken(self) -> Iterator[None]:
        if not self._free:
            raise ServiceUnavailable(self._refusal)
        self._free -= 1
        try:
            yield
        finally:
            self._free += 1


class Waiting:
    """Calls that block for long have threads of their own, and so keep no picker waiting."""

    def __init__(self) -> None:
        self.seats = Seats(MOST_WAITING, "waiting requests")
        self._threads = CapacityLimiter(MOST_WAITING)

    async def run(self, call: Callable[[], _T]) -> _T:
        with self.seats.taken():
            return await self.in_thread(call)

    async def in_thread(self, call: Callable[[], _T]) -> _T:
        return await to_thread.run_sync(call, limiter=self._threads)


class EventStream(StreamingResponse):
    """It ends once its token is no longer good. An empty message sends nothing."""

    media_type = "text/event-stream"

    def __init__(
        self, messages: AsyncIterator[str], seats: Seats, is_allowed: Callable[[], bool]
    ) -> None:
        self._seats = seats
        super().__init__(_with_pings(messages, is_allowed), headers={"X-Accel-Buffering": "no"})

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        body: Any = self.body_iterator
        with self._seats.taken():
            async with aclosing(body):
                await super().__call__(scope, receive, send)


def message(data: str, id: int | None = None, event: str | None = None) -> str:
    """`data` is JSON, and so has no line break."""
    head = (f"{name}: {value}\n" for name, value in (("id", id), ("event", event)) if value)
    return f"{''.join(head)}data: {data}\n\n"


async def _with_pings(messages: Any, is_allowed: Callable[[], bool]) -> AsyncIterator[str]:
    yield "retry: 1000\n\n"
    sent_at = time.monotonic()
    async with aclosing(messages):
        async for text in messages:
            if not is_allowed():
                return
            if text or time.monotonic() > sent_at + _PING_SECONDS:
                yield text or "event: ping\n\n"
                sent_at = time.monotonic()


class Subject(NamedTuple):
    """Something that pages show."""

    key: Hashable
    read: Callable[[], Any]
    version: Callable[[], object] = time.monotonic
    """Far cheaper than reading. While it stays the same, so does the subject."""
    seconds: float = _LOOK_SECONDS


class _Watch:
    def __init__(self, subject: Subject) -> None:
        self.value: Any = None
        self.viewers = 0
        self.changed = asyncio.Event()
        self.task = asyncio.create_task(self._run(subject))

    async def _run(self, subject: Subject) -> None:
        version: object = None
        while True:
            began = time.monotonic()
            try:
                if (now := await to_thread.run_sync(subject.version)) != version:
                    self._show(await to_thread.run_sync(subject.read))
                version = now
            except PicklineError as error:
                version = None
                self._show(error)
            # What is slow to read is read less often, so that it takes at most half the time.
            await asyncio.sleep(max(subject.seconds, time.monotonic() - began))

    def _show(self, value: object) -> None:
        self.value = value
        self.changed.set()
        self.changed = asyncio.Event()


class Watches:
    """Each subject is watched for as long as some page shows it."""

    def __init__(self) -> None:
        self.seats = Seats(MOST_PAGES, "live pages")
        self._watches: dict[Hashable, _Watch] = {}

    async def follow(self, subject: Subject, view: Callable[[Any], str]) -> AsyncIterator[str]:
        """A message whenever what `view` makes of it has changed, or it cannot be read."""
        watch = self._watches.get(subject.key)
        if watch is None or watch.task.done():
            watch = self._watches[subject.key] = _Watch(subject)
        watch.viewers += 1
        shown = ""
        try:
            while not watch.task.done():
                changed, text = watch.changed, shown
                if isinstance(watch.value, PicklineError):
                    text = message(json.dumps(str(watch.value)), event="trouble")
                elif watch.value is not None:
                    text = message(view(watch.value))
                yield text if text != shown else ""
                shown = text
                with suppress(TimeoutError):
                    await asyncio.wait_for(changed.wait(), 1)
            await watch.task
        finally:
            watch.viewers -= 1
            if not watch.viewers:
                watch.task.cancel()
                if self._watches.get(subject.key) is watch:
                    del self._watches[subject.key]
