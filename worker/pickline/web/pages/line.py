"""A line as its bins move, with the operator's commands."""

from contextlib import suppress
from typing import Annotated, Any

from fastapi import APIRouter, Body, Request, Response

from pickline.conveyor.client import Line
from pickline.errors import Conflict, NotFound
from pickline.web.api.answers import answer
from pickline.web.context import Given
from pickline.web.pages.rendering import live, page, report
from pickline_models import Decision, Event
from pickline_models.plurals import counted

router = APIRouter(prefix="/lines/{name}")
_Seq = Annotated[int, Body(ge=1, lt=2**63)]
_DECISIONS = 8
_MOST_SHOWN = 200
"""Of free places, and of waiting bins."""
_COMMAND_SECONDS = 10


@router.get("")
def line_page(context: Given, name: str) -> Response:
    return page("line.html", **_as_it_is(context.client.line(name)))


@router.get("/live")
async def live_line(context: Given, request: Request, name: str) -> Response:
    line = context.client.line(name)
    return live(request, "line.html", lambda: _as_it_is(line))


@router.post("/command")
async def command(context: Given, request: Request, name: str, event: Event) -> Response:
    """Carry out an operator's command, and tell what the line has made of it."""
    line = context.client.line(name)
    decisions = await context.feeding.run(
        request, lambda: line.carry_out(event, line.patience(_COMMAND_SECONDS))
    )
    for one in decisions:
        if one.code == "bad_command":
            raise Conflict(f"Not done: {one.reason}.")
    return answer({"outcome": _outcome(event, decisions)})


@router.post("/acknowledge")
def acknowledge(context: Given, name: str, first: _Seq, last: _Seq) -> Response:
    context.client.line(name).acknowledge(first, last)
    return answer(None)


@router.get("/report")
def line_report(context: Given, name: str) -> Response:
    return report(context.client.line(name).report())


def _outcome(event: Event, decisions: list[Decision]) -> str:
    done = {
        "remove": f"Bin {event.bin} is removed.",
        "set_pallet_size": f"Pallet {event.pallet} has the size {event.pallet_size}.",
        "set_places": f"The line has {counted(event.places or 0, 'place')}.",
    }.get(event.type, "Done.")
    stacked = sum(one.action == "stack" for one in decisions)
    return f"{done} It has stacked {counted(stacked, 'bin')}." if stacked else done


def _as_it_is(line: Line) -> dict[str, Any]:
    status = line.status()
    decisions = []
    with suppress(NotFound):
        decisions = list(line.decisions(max(0, status.decisions - _DECISIONS)))
    pallets = {one.place: one for one in status.open_pallets}
    places = {*range(1, min(status.places, _MOST_SHOWN) + 1), *pallets}
    places.update(place for place in status.disabled_places if place <= status.places)
    unfinished = *status.open_pallets, *status.waiting_pallets
    return {
        "line": status,
        "to_divert": line.to_divert(),
        "places": {place: pallets.get(place) for place in sorted(places)},
        "bins": [(name, one.pallet) for one in unfinished for name in one.bins][:_MOST_SHOWN],
        "decisions": decisions[::-1][:_DECISIONS],
    }
