"""Templates as whole pages, as parts of pages, and as the messages that keep them live."""

import hashlib
import json
from collections.abc import Callable
from datetime import datetime
from functools import cache
from typing import Any

from fastapi import Request, Response
from fastapi.responses import HTMLResponse
from jinja2 import Environment

from pickline.reports import environment_for
from pickline.reports.barcodes import qr_code
from pickline.web.context import Context
from pickline.web.streams import Subject
from pickline_models.plurals import counted

Values = Callable[[], dict[str, Any]]
_REPORT_POLICY = (
    "default-src 'none'; style-src 'unsafe-inline'; base-uri 'none'; frame-ancestors 'none'"
)
"""A report is one file, so its styles are inline. It has no script."""


@cache
def _environment() -> Environment:
    environment = environment_for("pickline.web")
    environment.filters.update(clock=_clock, counted=counted, key=_key)
    environment.globals.update(qr_code=qr_code)
    return environment


def page(template: str, status_code: int = 200, **values: Any) -> HTMLResponse:
    text = _environment().get_template(template).render(values)
    return HTMLResponse(text.encode(errors="replace"), status_code)


def live(request: Request, template: str, values: Values, **pace: Any) -> Response:
    """Stream each part's HTML, by the id of the element that holds it. `pace` is a `Subject`'s."""
    loaded = _environment().get_template(template)
    blocks = {name: block for name, block in loaded.blocks.items() if name.startswith("live_")}

    def read() -> str:
        known = loaded.new_context(values())
        return json.dumps({name: "".join(block(known)) for name, block in blocks.items()})

    address = request.scope["path"], request.scope["query_string"]
    context: Context = request.app.state.context
    return context.live(request, Subject(address, read, **pace))


def report(text: str) -> HTMLResponse:
    return HTMLResponse(
        text.encode(errors="replace"), headers={"Content-Security-Policy": _REPORT_POLICY}
    )


def _key(what: object) -> str:
    """Return an element's id, by which a live update keeps it for the same thing alone."""
    return "k" + hashlib.sha256(ascii(what).encode()).hexdigest()[:12]


def _clock(moment: datetime | None, now: datetime) -> str:
    """It names the day only if that is not today."""
    if moment is None:
        return ""
    moment = moment.astimezone(now.tzinfo)
    if moment.date() == now.date():
        return f"{moment:%H:%M}"
    return f"{moment.day} {moment:%b{'' if moment.year == now.year else ' %Y'} %H:%M}"
