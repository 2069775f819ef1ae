"""Listening, and serving until a signal comes."""

import gc
import logging
import os
import socket
from asyncio import CancelledError
from contextlib import suppress
from urllib.parse import quote

from pickline.errors import BadInput
from pickline.settings import Settings
from pickline.web.tokens import TokenStore

_MOST_CONNECTIONS = 2000
_KEEP_ALIVE_SECONDS = 75
_ADDRESS_FILE = "web.url"

log = logging.getLogger(__name__)


def listen(settings: Settings, host: str, port: int) -> socket.socket:
    """Before anything else starts, so that a port that is taken or a bad token is said at once."""
    TokenStore(settings).current()
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family, backlog=_MOST_CONNECTIONS)
    except (OSError, OverflowError, TypeError) as error:
        raise BadInput(f"--port: cannot listen on {host}, port {port}: {error}") from None
    # The connections inherit this. Without it, an answer's body would wait 40 ms for its head.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    with suppress(BadInput, OSError):
        (settings.make_folder() / _ADDRESS_FILE).write_text(
            settings.web_url or _address_of(listener)
        )
    return listener


def address(settings: Settings) -> str:
    """Where browsers reach the server that was last started in this home."""
    with suppress(OSError):
        return settings.web_url or (settings.folder / _ADDRESS_FILE).read_text()
    raise BadInput(
        "No server has run here. Start `pickline up --port 8000`, or set PICKLINE_WEB_URL."
    )


def require_servers_token(settings: Settings, name: str) -> None:
    """Refuse a home in which no server has run, as a token made there would open nothing."""
    has_served = os.path.exists(settings.folder / _ADDRESS_FILE)
    if not (getattr(settings, name) or (has_served and TokenStore(settings).exists(name))):
        raise BadInput(
            f"No server has left its tokens in {settings.folder}, or this user may not read them. "
            "Start `pickline up --port 8000`, or give this command the server's PICKLINE_ "
            "settings. Under the systemd units, its PICKLINE_HOME is /var/lib/pickline."
        )


def sign_in_link(settings: Settings, path: str, for_floor: bool = False) -> str:
    tokens = TokenStore(settings).current()
    token = tokens.floor_token if for_floor else tokens.token
    return f"{address(settings)}{path}?token={quote(token, safe='')}"


def serve(settings: Settings, listener: socket.socket) -> None:
    """Requests are not logged, as a sign-in link holds a token."""
    import uvicorn

    from pickline.client import Client
    from pickline.web.app import create_app

    urls = {name: getattr(settings, name) for name in ("database_url", "redis_url")}
    given = {name: url.get_secret_value() for name, url in urls.items() if url}
    with Client(home=settings.home, **given) as client:
        config = uvicorn.Config(
            create_app(client, TokenStore(settings), settings.web_url),
            log_config=None,
            access_log=False,
            server_header=False,
            lifespan="off",
            ws="none",
            limit_concurrency=_MOST_CONNECTIONS,
            timeout_keep_alive=_KEEP_ALIVE_SECONDS,
            timeout_graceful_shutdown=1,
        )
        # A stream that is cut off at the end is no error.
        logging.getLogger("uvicorn.error").addFilter(_is_no_cancellation)
        gc.freeze()
        log.info("serving on %s; `pickline link` prints a sign-in link", _address_of(listener))
        uvicorn.Server(config).run(sockets=[listener])


def _address_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    host = socket.gethostname() if host in ("0.0.0.0", "::") else host
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def _is_no_cancellation(record: logging.LogRecord) -> bool:
    error = record.exc_info[1] if record.exc_info else None
    return not isinstance(error, CancelledError) and not str(record.msg).startswith("Cancel ")
