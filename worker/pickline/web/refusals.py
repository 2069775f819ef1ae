"""Errors as answers: JSON for programs, and a short page for people."""

from http import HTTPStatus
from pathlib import Path

from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, Response

from pickline.errors import BadInput, Conflict, NotFound, ServiceUnavailable, WaitTimeout
from pickline.reports import environment_for
from pickline.validation import described_faults, printable
from pickline_models.base import Model

STATUSES = {NotFound: 404, Conflict: 409, BadInput: 422, ServiceUnavailable: 503, WaitTimeout: 504}
_TITLES = {401: "Sign in", 403: "Not for the floor's token", 422: "Refused", 503: "Not available"}
_STYLES = (Path(__file__).with_name("static") / "style.css").read_text()
_POLICY = (
    "default-src 'none'; style-src 'unsafe-inline'; form-action 'self'; base-uri 'none'; "
    "frame-ancestors 'none'"
)


class Refusal(Model):
    """Why a request was not carried out."""

    code: str
    """The status by its name, such as `not_found`."""
    detail: str


def refusal(request: Request, status: int, text: str) -> Response:
    name = HTTPStatus(status)
    headers = {401: {"WWW-Authenticate": "Bearer"}, 503: {"Retry-After": "2"}}.get(status)
    if "text/html" not in request.headers.get("Accept", ""):
        lines = "\n".join(printable(line, 4000) for line in text.split("\n"))
        return JSONResponse({"code": name.name.lower(), "detail": lines}, status, headers)
    template = environment_for("pickline.web").get_template("refusal.html")
    page = template.render(
        status=status,
        title=_TITLES.get(status, name.phrase),
        text=printable(text, 4000),
        query=request.query_params.multi_items(),
        styles=_STYLES,
    )
    return HTMLResponse(page, status, {"Content-Security-Policy": _POLICY} | (headers or {}))


def answer_to(request: Request, error: Exception) -> Response:
    if isinstance(error, RequestValidationError):
        # The first part of a place only says whether it is in the body, the path or the query.
        faults = [fault | {"loc": fault["loc"][1:] or fault["loc"]} for fault in error.errors()]
        return refusal(request, 422, described_faults(faults))
    if isinstance(error, HTTPException):
        return refusal(
            request, 422 if error.status_code == 400 else error.status_code, error.detail
        )
    status = next((status for kind, status in STATUSES.items() if isinstance(error, kind)), 500)
    return refusal(request, status, str(error))
