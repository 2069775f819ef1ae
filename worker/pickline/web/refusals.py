"""Errors as answers: JSON for programs, and a short page for people."""

from html import escape
from http import HTTPStatus

from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, Response

from pickline.errors import BadInput, Conflict, NotFound, ServiceUnavailable, WaitTimeout
from pickline.validation import described_faults, printable
from pickline_models.base import Model

STATUSES = {NotFound: 404, Conflict: 409, BadInput: 422, ServiceUnavailable: 503, WaitTimeout: 504}
_PAGE = """<!doctype html>
<html lang="en"><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title} · pickline</title>{style}
<main class="narrow"><h1>{title}</h1><p>{text}</p>{more}</main></html>"""
_STYLE = '<link rel="stylesheet" href="/static/style.css">'
_SIGN_IN = (
    '<form><label>Token <input name="token" type="password" required autofocus></label> '
    "<button>Sign in</button></form>"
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
    is_stranger = status == 401
    page = _PAGE.format(
        title="Sign in" if is_stranger else name.phrase,
        style="" if is_stranger else _STYLE,
        text=escape(printable(text, 4000)),
        more=_SIGN_IN if is_stranger else '<p><a href="/">Home</a></p>',
    )
    return HTMLResponse(page, status, headers)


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
