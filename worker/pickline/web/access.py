"""What every request passes first: its token, where it comes from, and its size."""

import hashlib
import logging
import re
from urllib.parse import quote

from starlette.datastructures import MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from pickline.errors import BadInput
from pickline.web.refusals import refusal
from pickline.web.tokens import Role, TokenStore
from pickline_models import limits

FLOOR_BODY_BYTES = 2**20
_FLOOR_ROUTES = re.compile(
    r"POST /api/shifts/[^/]+/(next_cart|confirm|count|finish|hand_back|pass_on|leave)"
    r"|POST /api/shifts/[^/]+/(put|undo_put|finish_round)"
    r"|GET /shifts/[^/]+/(pick|wall)(/state)?"
    r"|GET /static/[^/]+|GET /floor(/[^/]+/[^/]+)?|POST /sign-out"
)
_COOKIE_PREFIX = "pickline"
_COOKIE_SECONDS = 30 * 24 * 3600
_NO_TOKEN = (
    "This needs a token. The command `pickline link` prints a sign-in link, "
    "and a picker scans the code on the board."
)
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}

log = logging.getLogger(__name__)


class Access:
    """Nothing is reached unless it is allowed here, so a new route starts closed to the floor."""

    def __init__(self, app: ASGIApp, tokens: TokenStore) -> None:
        self._app = app
        self._tokens = tokens

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        request = Request(scope)
        try:
            role = role_of(request, self._tokens)
        except BadInput as error:
            log.error("%s", error)
            unable = refusal(request, 503, "The server cannot read its tokens. Its log says why.")
            await unable(scope, receive, send_with_headers)
            return
        most = limits.REQUEST_BYTES if role == "all" else FLOOR_BODY_BYTES
        answer = self._signed_in(request) or _refused(request, role, most) or self._app
        await answer(scope, _limited(receive, most), send_with_headers)

    def _signed_in(self, request: Request) -> Response | None:
        """Any page's address with `?token=` is a sign-in link."""
        given = request.query_params.get("token")
        if given is None or request.method != "GET" or request.scope["path"].startswith("/api/"):
            return None
        if self._tokens.current().role_of(given) is None:
            return refusal(request, 401, "This link's token is wrong, or has been replaced.")
        query = request.url.remove_query_params("token").query
        # With two slashes or a backslash first, a browser would go to another host.
        path = "/" + quote(request.scope["path"].lstrip("/"))
        response = RedirectResponse(f"{path}?{query}" if query else path, 303)
        # Each token has its own cookie, as all services on a host share a browser's cookies.
        response.set_cookie(
            f"{_COOKIE_PREFIX}_{hashlib.sha256(given.encode()).hexdigest()[:8]}",
            given,
            max_age=_COOKIE_SECONDS,
            secure=request.url.scheme == "https",
            httponly=True,
            samesite="lax",
        )
        return response


def role_of(request: Request, store: TokenStore) -> Role | None:
    """A bearer token decides alone. Of the cookies, the one that reaches furthest counts."""
    if (given := _bearer_of(request)) is not None:
        return store.current().role_of(given)
    roles = cookies_of(request, store).values()
    return "all" if "all" in roles else next(iter(roles), None)


def cookies_of(request: Request, store: TokenStore) -> dict[str, Role]:
    """Return the role of each cookie that holds one of this service's tokens."""
    tokens = store.current()
    return {
        name: role
        for name, value in request.cookies.items()
        if name.startswith(_COOKIE_PREFIX) and (role := tokens.role_of(value))
    }


def _bearer_of(request: Request) -> str | None:
    """Another scheme, such as a proxy's Basic login, is not meant for this server."""
    scheme, _, given = request.headers.get("Authorization", "").partition(" ")
    return given.strip() if scheme.lower() == "bearer" else None


def _refused(request: Request, role: Role | None, most_bytes: int) -> Response | None:
    if role is None:
        return refusal(request, 401, _NO_TOKEN)
    if role == "floor" and not _FLOOR_ROUTES.fullmatch(f"{request.method} {request.scope['path']}"):
        return refusal(
            request, 403, "The floor's token serves only a picker's work, and the wall's page."
        )
    is_by_cookie = _bearer_of(request) is None
    if is_by_cookie and request.method != "GET" and not _is_from_own_page(request):
        return refusal(
            request, 403, "With a cookie, only pickline's own pages may change anything."
        )
    if int(request.headers.get("Content-Length", 0)) > most_bytes:
        return refusal(request, 413, _too_large(most_bytes))
    return None


def _is_from_own_page(request: Request) -> bool:
    """Browsers send `Sec-Fetch-Site` only over TLS and on loopback, and a proxy may change `Host`.

    No browser lets another site's page add a header of its own, as this server allows no CORS.
    """
    if site := request.headers.get("Sec-Fetch-Site"):
        return site == "same-origin"
    if request.headers.get("X-Requested-With") == "pickline":
        return True
    _, _, origin = request.headers.get("Origin", "").partition("://")
    return bool(origin) and origin == request.headers.get("Host")


def _limited(receive: Receive, most_bytes: int) -> Receive:
    """For a body that does not say how long it is."""
    left = most_bytes

    async def receive_some() -> Message:
        nonlocal left
        message = await receive()
        left -= len(message.get("body", b""))
        if left < 0:
            raise HTTPException(413, _too_large(most_bytes))
        return message

    return receive_some


def _too_large(most_bytes: int) -> str:
    return f"The body is larger than the limit of {most_bytes >> 20} MiB."
