"""A shift's board, the page of all its alerts, and its reports."""

import tempfile
import time
from datetime import date
from pathlib import Path
from typing import Any
from urllib.parse import quote, urlsplit

from fastapi import APIRouter, Request, Response

from pickline.client import Client
from pickline.formats.export import write_xlsx
from pickline.formats.shift_tables import figure_tables
from pickline.reports import figures_report
from pickline.shifts.client import Shift
from pickline.web.context import Given
from pickline.web.pages.rendering import Values, live, page, report

router = APIRouter(prefix="/shifts/{name}")
_AGES_SECONDS = 3
"""Forecasts change with the time alone, and a worker may go at any time."""
_XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


def live_on(shift: Shift, request: Request, template: str, values: Values) -> Response:
    def version() -> object:
        return shift.glance().version, time.monotonic() // _AGES_SECONDS

    return live(request, template, values, version=version)


@router.get("")
def board(context: Given, request: Request, name: str) -> Response:
    shift = context.client.shift(name)
    return page(
        "board.html",
        **_as_it_is(context.client, shift),
        is_local=urlsplit(context.public_url or str(request.url)).hostname
        in ("127.0.0.1", "localhost", "::1"),
        has_wall=shift.rules().wall is not None,
        floor_token=context.tokens.current().floor_token,
        sites=context.client.sites(),
    )


@router.get("/live")
async def live_board(context: Given, request: Request, name: str) -> Response:
    shift = context.client.shift(name)
    return live_on(shift, request, "board.html", lambda: _as_it_is(context.client, shift))


@router.get("/join.svg")
def code_for_pickers(context: Given, request: Request, name: str) -> Response:
    """The `Referer` has the address by which the browser came, whatever a proxy made of `Host`."""
    came_by = urlsplit(request.headers.get("Referer") or str(request.url))
    base = context.public_url or f"{came_by.scheme}://{came_by.netloc}"
    token = quote(context.tokens.current().floor_token, safe="")
    link = f"{base}/shifts/{context.client.shift(name).name}/pick?token={token}"
    return Response(page("join.svg", link=link).body, media_type="image/svg+xml")


@router.get("/alerts")
def alerts(context: Given, name: str) -> Response:
    return page("alerts.html", shift=context.client.shift(name).latest().status())


@router.get("/alerts/live")
async def live_alerts(context: Given, request: Request, name: str) -> Response:
    shift = context.client.shift(name)
    return live_on(shift, request, "alerts.html", lambda: {"shift": shift.latest().status()})


@router.get("/report")
def shift_report(context: Given, name: str) -> Response:
    return report(context.client.shift(name).report())


@router.get("/days")
def days(
    context: Given,
    name: str,
    first: date | None = None,
    last: date | None = None,
    xlsx: bool = False,
) -> Response:
    figures = context.client.shift(name).figures(first, last)
    if not xlsx:
        return report(figures_report(figures))
    with tempfile.TemporaryDirectory() as folder:
        write_xlsx(
            file := Path(folder, f"{figures.first}-to-{figures.last}.xlsx"), figure_tables(figures)
        )
        headers = {"Content-Disposition": f"attachment; filename={file.name}"}
        return Response(file.read_bytes(), headers=headers, media_type=_XLSX)


def _as_it_is(client: Client, shift: Shift) -> dict[str, Any]:
    """A forecast holds only while a worker can plan, and the shift's line takes bins."""
    has_worker, status = client.has_worker("plan"), shift.status()
    has_redis = has_worker is not None
    lines = client.line_statuses(asks_redis=has_redis) if status.line else []
    return {
        "shift": status,
        "latest": shift.latest().name,
        "lack": "" if has_worker else "No worker" if has_redis else "No Redis",
        "line": next((line for line in lines if line.name == status.line), None),
    }
