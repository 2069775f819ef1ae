"""The application: its routes, and what guards them."""

import warnings
from pathlib import Path
from typing import Any

from fastapi import FastAPI
from fastapi.exceptions import RequestValidationError
from pydantic.warnings import UnsupportedFieldAttributeWarning
from starlette.exceptions import HTTPException
from starlette.staticfiles import StaticFiles

import pickline
from pickline.client import Client
from pickline.errors import PicklineError
from pickline.web import api, pages
from pickline.web.access import Access
from pickline.web.api.document import leave_to_sites
from pickline.web.context import Context
from pickline.web.refusals import STATUSES, Refusal, answer_to
from pickline.web.tokens import TokenStore

_MEANINGS = {401: "The token is missing or wrong.", 403: "The token does not reach this."}
_MEANINGS |= {413: "The body is too large."} | {
    status: kind.__doc__ or "" for kind, status in STATUSES.items()
}


class _Application(FastAPI):
    def openapi(self) -> dict[str, Any]:
        """With the token, which `Access` asks for before any route is chosen."""
        document = super().openapi()
        document["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
        leave_to_sites(document["components"]["schemas"])
        document["security"] = [{"token": []}]
        return document


def create_app(client: Client, tokens: TokenStore, public_url: str | None = None) -> FastAPI:
    # FastAPI hides this warning about its own use of Pydantic, but not for models built late.
    warnings.filterwarnings("ignore", category=UnsupportedFieldAttributeWarning)
    app = _Application(
        title="pickline",
        version=pickline.__version__,
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        separate_input_output_schemas=False,
        responses={
            status: {"model": Refusal, "description": text} for status, text in _MEANINGS.items()
        },
    )
    app.state.context = Context(client, tokens, public_url)
    for router in api.ROUTERS:
        app.include_router(router, prefix="/api")
    for router in pages.ROUTERS:
        app.include_router(router, include_in_schema=False)
    app.mount("/static", StaticFiles(directory=Path(__file__).with_name("static")))
    for error in (PicklineError, HTTPException, RequestValidationError):
        app.add_exception_handler(error, answer_to)
    app.add_middleware(Access, tokens=tokens)
    return app
