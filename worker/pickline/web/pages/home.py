"""The service's health, its shifts, lines, sites and recent jobs."""

from datetime import datetime
from pathlib import Path, PurePath
from typing import Annotated, Any

from fastapi import APIRouter, Form, Request, Response, UploadFile

from pickline.client import Client
from pickline.errors import BadInput
from pickline.formats.reading.sources import File
from pickline.formats.site_file import site_in
from pickline.reports import site_report
from pickline.web.access import cookies_of
from pickline.web.api.answers import answer
from pickline.web.context import Given
from pickline.web.pages.rendering import live, page, report

router = APIRouter()
_JOBS = 10
_LOOK_SECONDS = 0.5


@router.get("/")
def home(context: Given) -> Response:
    return page("home.html", sites=context.client.sites(), **_overview(context.client))


@router.get("/live")
async def live_home(context: Given, request: Request) -> Response:
    return live(request, "home.html", lambda: _overview(context.client), seconds=_LOOK_SECONDS)


@router.get("/floor")
def floor(context: Given) -> Response:
    """The floor's token may see this list of the open shifts' pages."""
    shifts = (one for one in context.client.shifts() if one.glance().head.closed_at is None)
    return page("floor.html", shifts={one.name: bool(one.rules().wall) for one in shifts})


@router.post("/sign-out")
def sign_out(context: Given, request: Request) -> Response:
    response = answer(None)
    for name in cookies_of(request, context.tokens):
        response.delete_cookie(name)
    return response


@router.get("/site")
def site(context: Given, name: str) -> Response:
    return report(site_report(context.client.site(name), name))


@router.post("/site")
def add_site(
    context: Given,
    name: Annotated[str, Form()],
    file: UploadFile,
    locations: UploadFile | None = None,
) -> Response:
    """A file that the site names is never looked for on the server."""

    def table_named(name: str) -> File:
        if not (table := uploaded(locations)):
            raise BadInput(f"locations.file: upload {name!r:.80} too, as the table of locations")
        return table

    site_file = uploaded(file) or File(Path("the site file"), b"")
    return answer(context.client.add_site(name, site_in(site_file, table_named)))


def uploaded(file: UploadFile | None) -> File | None:
    """A form sends a file with no name for one that was not chosen."""
    if file is None or not file.filename:
        return None
    return File(Path(PurePath(file.filename).name[-100:] or "upload"), file.file.read())


def _overview(client: Client) -> dict[str, Any]:
    health = client.health()
    shifts = [shift.name for shift in client.shifts()]
    open_lines = client.line_statuses(asks_redis="messages" not in health.unknown)
    open_names = {line.name for line in open_lines}
    return {
        "health": health,
        "closed_shifts": [name for name in shifts if name not in health.shifts],
        "open_lines": open_lines,
        "closed_lines": [line.name for line in client.lines() if line.name not in open_names],
        "jobs": client.jobs(limit=_JOBS, with_shifts=False),
        "now": datetime.now().astimezone(),
    }
