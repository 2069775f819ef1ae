"""A shift's board, its report, and the search for an order."""

import time
from contextlib import suppress
from typing import NamedTuple
from urllib.parse import quote, urlsplit

from fastapi import APIRouter, Request, Response

from pickline.errors import NotFound
from pickline.shifts.client import Shift
from pickline.web.context import Given
from pickline.web.pages.rendering import live_parts, page, report
from pickline.web.streams import Subject
from pickline_models import ShiftStatus

router = APIRouter(prefix="/shifts/{name}")
_AGES_SECONDS = 5
"""Forecasts change with the time alone."""
_MOST_FOUND = 12


class Seen(NamedTuple):
    status: ShiftStatus
    board: str


def subject_of(shift: Shift) -> Subject:
    """The boards and the pickers' pages share it."""

    def read() -> Seen:
        status = shift.status()
        return Seen(status, live_parts("board.html", shift=status))

    def version() -> object:
        return shift.glance().version, time.monotonic() // _AGES_SECONDS

    return Subject(("shift", shift.name), read, version)


@router.get("")
def board(context: Given, request: Request, name: str) -> Response:
    status = context.client.shift(name).status()
    base = context.public_url or str(request.base_url).rstrip("/")
    token = quote(context.tokens.current().floor_token, safe="")
    return page(
        "board.html",
        shift=status,
        picker_link=f"{base}/shifts/{name}/pick?token={token}",
        is_local=urlsplit(base).hostname in ("127.0.0.1", "localhost", "::1"),
        has_wall=context.client.shift(name).rules().wall is not None,
        wall_link=f"{base}/shifts/{name}/wall?token={token}",
        sites=context.client.sites(),
    )


@router.get("/live")
async def live_board(context: Given, request: Request, name: str) -> Response:
    return context.live(request, subject_of(context.client.shift(name)), lambda seen: seen.board)


@router.get("/search")
def search(context: Given, name: str, order: str) -> Response:
    """The order with this id, or else the first that have it in theirs."""
    shift, wanted = context.client.shift(name), order.strip()
    found = []
    with suppress(NotFound):
        found = [shift.order(wanted)]
    found = found or [one for one in shift.orders() if wanted.casefold() in one.order.casefold()]
    return page("orders.html", shift=shift.status(), orders=found[:_MOST_FOUND], count=len(found))


@router.get("/report")
def shift_report(context: Given, name: str) -> Response:
    return report(context.client.shift(name).report())
