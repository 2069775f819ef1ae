"""A line as its bins move, with the operator's commands."""

from contextlib import suppress
from typing import Any

from fastapi import APIRouter, Request, Response

from pickline.conveyor.client import Line
from pickline.errors import NotFound
from pickline.web.context import Given
from pickline.web.pages.rendering import live_parts, page, report
from pickline.web.streams import Subject

router = APIRouter(prefix="/lines/{name}")
_DECISIONS = 8


@router.get("")
def line_page(context: Given, name: str) -> Response:
    return page("line.html", **_as_it_is(context.client.line(name)))


@router.get("/live")
async def live_line(context: Given, request: Request, name: str) -> Response:
    line = context.client.line(name)
    subject = Subject(("line", name), lambda: live_parts("line.html", **_as_it_is(line)))
    return context.live(request, subject, str)


@router.get("/report")
def line_report(context: Given, name: str) -> Response:
    return report(context.client.line(name).report())


def _as_it_is(line: Line) -> dict[str, Any]:
    status = line.status()
    decisions = []
    with suppress(NotFound):
        decisions = list(line.decisions(max(0, status.decisions - _DECISIONS)))
    return {"line": status, "decisions": decisions[::-1][:_DECISIONS]}
