"""Models as answers: alone, as a list, or as a stream that follows them."""

from collections.abc import AsyncIterator, Callable, Iterable, Iterator
from contextlib import suppress
from functools import partial
from itertools import islice
from typing import Annotated, Any

import pydantic_core
from fastapi import Query, Request, Response
from pydantic import WrapValidator

from pickline.errors import BadInput, NotFound, ServiceUnavailable
from pickline.web.context import Context
from pickline.web.streams import message

LONGEST_WAIT = 300
"""In seconds."""
After = Annotated[int, Query(ge=0, lt=2**63, description="Only those after this `seq`.")]
Limit = Annotated[int | None, Query(ge=1, lt=2**31, description="The most to list.")]
AS_STREAM: dict[int | str, dict[str, Any]] = {200: {"content": {"text/event-stream": {}}}}
_PAGE = 1000

Reader = Callable[[int], Iterator[Any]]
"""It gives what came after a `seq`."""


def answer(value: object, status: int = 200) -> Response:
    """Written in the caller's thread, so that a large result holds up no other request."""
    if value is None:
        return Response(status_code=204)
    return Response(pydantic_core.to_json(value), status, media_type="application/json")


async def listed_or_followed(
    context: Context,
    request: Request,
    after: int,
    limit: int | None,
    read: Reader,
    pause: Callable[[int], bool],
) -> Response:
    """`pause` waits a moment for more, and returns False if there will be none."""
    in_thread = context.waiting.in_thread
    if "text/event-stream" not in request.headers.get("Accept", ""):
        return await in_thread(lambda: answer(list(islice(read(after), limit))))
    if last := request.headers.get("Last-Event-ID"):
        if not (last.isascii() and last.isdigit() and len(last) < 19):
            raise BadInput("Last-Event-ID: expected a seq")
        after = int(last)

    def next_page(after: int, waits: bool) -> list[Any] | None:
        may_come = pause(after) if waits else True
        return list(islice(read(after), _PAGE)) or ([] if may_come else None)

    async def follow(page: Iterable[Any] | None, after: int) -> AsyncIterator[str]:
        while page is not None:
            yield "".join(message(one.model_dump_json(), one.seq) for one in page)
            after = max((one.seq for one in page), default=after)
            page = await in_thread(partial(next_page, after, not page))

    async def until_it_fails(messages: AsyncIterator[str]) -> AsyncIterator[str]:
        """The follower then connects again, and is told why."""
        with suppress(ServiceUnavailable, NotFound):
            async for text in messages:
                yield text

    first = await in_thread(lambda: next_page(after, False))
    return context.stream(request, until_it_fails(follow(first, after)), context.waiting.seats)


def _as_it_came(value: object, _: object) -> object:
    return value


UNCHECKED = WrapValidator(_as_it_came)
"""The document shows the model, and the client checks it: in a thread, with a site's defaults."""
