"""Server-sent events. However many pages show one thing, the service is asked about it once."""

import asyncio
import json
import math
import threading
import time
from collections.abc import AsyncIterator, Callable, Hashable, Iterator
from contextlib import aclosing, contextmanager, suppress
from typing import Any, NamedTuple, TypeVar

from anyio import CapacityLimiter, to_thread
from starlette.requests import Request
from starlette.responses import StreamingResponse
from starlette.types import Receive, Scope, Send

from pickline.client import stop_waiting_on
from pickline.errors import PicklineError, ServiceUnavailable

_T = TypeVar("_T")
MOST_PAGES, MOST_WAITING = 1000, 100
"""Open pages, and programs that follow or wait. As many again may feed lines."""
_LOOK_SECONDS, _PING_SECONDS, _STALE_SECONDS = 0.2, 2, 5
_SLOW = "The database or Redis does not answer, so this may be out of date."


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

    def __init__(self, what: str) -> None:
        self.seats = Seats(MOST_WAITING, what)
        self._threads = CapacityLimiter(MOST_WAITING)

    async def run(self, request: Request, call: Callable[[], _T]) -> _T:
        """Run a call whose patience ends when its client hangs up, or the server stops."""
        hung_up = threading.Event()
        stop_waiting_on(hung_up)

        async def notice_hanging_up() -> None:
            while (await request.receive())["type"] != "http.disconnect":
                pass
            hung_up.set()

        with self.seats.taken():
            noticing = asyncio.create_task(notice_hanging_up())
            try:
                return await self.in_thread(call)
            except asyncio.CancelledError:
                raise ServiceUnavailable("The server is stopping. Try again.") from None
            finally:
                hung_up.set()
                noticing.cancel()

    async def in_thread(self, call: Callable[[], _T]) -> _T:
        return await to_thread.run_sync(call, limiter=self._threads)


class EventStream(StreamingResponse):
    """It ends once its token is no longer good. An empty message sends nothing."""

    media_type = "text/event-stream"

    def __init__(
        self, messages: AsyncIterator[str], seats: Seats, is_allowed: Callable[[], bool], ping: str
    ) -> None:
        self._seats = seats
        body = _with_pings(messages, is_allowed, ping)
        super().__init__(body, headers={"X-Accel-Buffering": "no"})

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        body: Any = self.body_iterator
        with self._seats.taken():
            async with aclosing(body):
                await super().__call__(scope, receive, send)


def message(data: str, id: int | None = None, event: str | None = None) -> str:
    """`data` is JSON, and so has no line break."""
    head = (f"{name}: {value}\n" for name, value in (("id", id), ("event", event)) if value)
    return f"{''.join(head)}data: {data}\n\n"


async def _with_pings(
    messages: Any, is_allowed: Callable[[], bool], ping: str
) -> AsyncIterator[str]:
    yield "retry: 1000\n\n"
    sent_at = time.monotonic()
    async with aclosing(messages):
        async for text in messages:
            if not is_allowed():
                return
            if text or time.monotonic() > sent_at + _PING_SECONDS:
                yield text or ping
                sent_at = time.monotonic()


class Subject(NamedTuple):
    """Something that pages show."""

    key: Hashable
    read: Callable[[], str]
    version: Callable[[], object] = time.monotonic
    """Far cheaper than reading. While it stays the same, so does the subject."""
    seconds: float = _LOOK_SECONDS


class _Watch:
    def __init__(self, subject: Subject) -> None:
        self.value: str | PicklineError | None = None
        self.asking_since = math.inf
        """When the look that is under way began."""
        self.viewers = 0
        self.changed = asyncio.Event()
        self.task = asyncio.create_task(self._run(subject))

    async def _run(self, subject: Subject) -> None:
        version: object = None
        while True:
            began = self.asking_since = time.monotonic()
            try:
                if (now := await to_thread.run_sync(subject.version)) != version:
                    self._show(await to_thread.run_sync(subject.read))
                version = now
            except PicklineError as error:
                version = None
                self._show(error)
            self.asking_since = math.inf
            # What is slow to read is read less often, to leave time for other requests.
            await asyncio.sleep(max(subject.seconds, min(time.monotonic() - began, _PING_SECONDS)))

    def _show(self, value: str | PicklineError) -> None:
        self.value = value
        self.changed.set()
        self.changed = asyncio.Event()


class Watches:
    """Each subject is watched for as long as some page shows it."""

    def __init__(self) -> None:
        self.seats = Seats(MOST_PAGES, "live pages")
        self._watches: dict[Hashable, _Watch] = {}

    async def follow(self, subject: Subject) -> AsyncIterator[str]:
        """Yield a message whenever the subject has changed, or cannot be read in time."""
        watch = self._watches.get(subject.key)
        if watch is None or watch.task.done():
            watch = self._watches[subject.key] = _Watch(subject)
        watch.viewers += 1
        shown = ""
        try:
            while not watch.task.done():
                changed, text = watch.changed, shown
                if time.monotonic() > watch.asking_since + _STALE_SECONDS:
                    text = message(json.dumps(_SLOW), event="trouble")
                elif isinstance(watch.value, PicklineError):
                    text = message(json.dumps(str(watch.value)), event="trouble")
                elif watch.value is not None:
                    text = message(watch.value)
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
