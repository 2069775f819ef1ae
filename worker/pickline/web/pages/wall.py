"""The put wall's page: a round's slots, and the slot of an item that is scanned."""

from typing import Any

from fastapi import APIRouter, Request, Response

from pickline.shifts.client import Shift
from pickline.web.context import Given
from pickline.web.pages.rendering import live_parts, page
from pickline.web.streams import Subject

router = APIRouter(prefix="/shifts/{name}/wall")
_ROUNDS_OFFERED = 24


@router.get("")
def wall(context: Given, name: str, round: int | None = None) -> Response:
    return page("wall.html", **_as_it_is(context.client.shift(name).latest(), round))


@router.get("/live")
async def live_wall(
    context: Given, request: Request, name: str, round: int | None = None
) -> Response:
    shift = context.client.shift(name).latest()
    subject = Subject(
        ("wall", name, round),
        lambda: live_parts("wall.html", **_as_it_is(shift, round)),
        lambda: shift.glance().version,
    )
    return context.live(request, subject, str)


@router.get("/find")
def find(context: Given, name: str, round: int, item: str) -> Response:
    """The puts of the sku with this code, or else of those that have it in their code or name."""
    puts, wanted = context.client.shift(name).round(round).puts, item.strip().casefold()
    exact = [put for put in puts if put.sku.casefold() == wanted]
    alike = [put for put in puts if wanted in f"{put.sku} {put.description or ''}".casefold()]
    return page("puts.html", puts=exact or alike, item=item)


def _as_it_is(shift: Shift, number: int | None) -> dict[str, Any]:
    shown = None if number is None else shift.round(number)
    return {"name": shift.name, "rounds": shift.rounds(last=_ROUNDS_OFFERED), "shown": shown}
