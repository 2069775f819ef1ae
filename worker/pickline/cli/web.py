"""`serve` and `link`."""

import signal
from contextlib import suppress
from typing import Annotated
from urllib.parse import quote

import typer

from pickline.cli.console import tell
from pickline.cli.options import Host, option

app = typer.Typer()


@app.command()
def serve(
    port: Annotated[int, typer.Option(help="The port to listen on.", metavar="PORT")] = 8000,
    host: Host = "127.0.0.1",
) -> None:
    """Run the pages and the HTTP API alone, on an existing database and Redis."""
    from pickline.service import logs
    from pickline.settings import Settings
    from pickline.web import server

    settings = Settings.load()
    logs.configure(settings)
    with server.listen(settings, host, port) as listener, suppress(KeyboardInterrupt):
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        server.serve(settings, listener)


@app.command()
def link(
    shift: Annotated[
        str | None, option("For this shift's pickers, with the floor's token.", metavar="NAME")
    ] = None,
    new: Annotated[
        bool, option("Replace that token first, which signs out all who have it.", "--new")
    ] = False,
) -> None:
    """Print a link that signs a browser in."""
    from pickline.settings import Settings
    from pickline.web import server
    from pickline.web.tokens import TokenStore

    settings = Settings.load()
    name = "floor_token" if shift else "token"
    server.require_servers_token(settings, name)
    if new:
        TokenStore(settings).replace(name)
        tell(f"Replaced the {name}.")
    path = f"/shifts/{quote(shift, safe='')}/pick" if shift else "/"
    print(server.sign_in_link(settings, path, for_floor=bool(shift)))
