"""Opening, feeding and following lines."""

from typing import Annotated

from fastapi import APIRouter, Body, Request, Response

from pickline.errors import BadInput
from pickline.web.api.answers import AS_STREAM, UNCHECKED, After, Limit, answer, listed_or_followed
from pickline.web.context import Given
from pickline_models import Decision, Event, LineStatus
from pickline_models.base import Model
from pickline_models.line import LineSetup

router = APIRouter(prefix="/lines/{name}", tags=["lines"])
_STORING_SECONDS = 30


class Stored(Model):
    stored: int
    """How many events were sent."""


@router.put("", response_model=LineStatus)
def open_line(context: Given, name: str, setup: LineSetup) -> Response:
    """Opening an open line again with the same size changes nothing."""
    return answer(context.client.line(name).open(**dict(setup)))


@router.get("", response_model=LineStatus)
def line_status(context: Given, name: str) -> Response:
    return answer(context.client.line(name).status())


@router.post("/events", response_model=Stored)
async def feed(
    context: Given, request: Request, name: str, events: Annotated[list[Event], UNCHECKED, Body()]
) -> Response:
    """It answers once all are stored. Give each an `event_id`, so that it can be sent again."""
    if not isinstance(events, list):
        raise BadInput("expected a list of events, as application/json")
    line = context.client.line(name)
    count = await context.feeding.run(request, lambda: line.feed(events, timeout=_STORING_SECONDS))
    return answer(Stored(stored=count))


@router.get("/decisions", response_model=list[Decision], responses=AS_STREAM)
async def decisions(
    context: Given, request: Request, name: str, after: After = 0, limit: Limit = None
) -> Response:
    """With `Accept: text/event-stream`, it follows them until the line is closed."""
    line = context.client.line(name)
    return await listed_or_followed(
        context, request, after, limit, line.decisions, line.await_decision
    )
