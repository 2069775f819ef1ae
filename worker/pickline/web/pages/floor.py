"""The picker's page and the wall's.

Each is a shell with no data, which a phone keeps so that it opens with no connection. Its script
asks for the data, and sends what is done through the HTTP API.
"""

import hashlib
from functools import cache
from pathlib import Path

from fastapi import APIRouter, Response
from fastapi.responses import FileResponse

from pickline.errors import NotFound
from pickline.reports.pick_lists import add_pictures, cart_list
from pickline.web.api.answers import answer
from pickline.web.context import Given
from pickline.web.pages.rendering import page

router = APIRouter()
_STATIC = Path(__file__).parent.with_name("static")
_KEPT = {"Cache-Control": f"private, max-age={30 * 24 * 3600}"}
_ROUNDS_OFFERED = 12


@cache
def _files() -> dict[str, Path]:
    paths = [
        *(_STATIC / "floor").iterdir(),
        *(_STATIC / name for name in ("style.css", "icon.svg")),
    ]
    return {path.name: path for path in sorted(paths)}


@cache
def _version() -> str:
    """Return a hash of the pages' files, by which a phone knows that those it keeps are old."""
    paths = [*_files().values(), *sorted(_STATIC.with_name("templates").glob("floor_*"))]
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()[:12]


@router.get("/floor/{version}/{file}")
def floor_file(version: str, file: str) -> Response:
    if file not in _files():
        raise NotFound("There is no such file.")
    kept = _KEPT if version == _version() else {}
    return FileResponse(_files()[file], headers=kept | {"Service-Worker-Allowed": "/shifts/"})


@router.get("/shifts/{name}/pick")
def pick(context: Given, name: str) -> Response:
    return _shell(context, name, "pick")


@router.get("/shifts/{name}/wall")
def wall(context: Given, name: str) -> Response:
    return _shell(context, name, "wall")


def _shell(context: Given, name: str, kind: str) -> Response:
    context.client.shift(name).latest()
    response = page(f"floor_{kind}.html", name=name, kind=kind, files=f"/floor/{_version()}")
    response.headers.update(_KEPT)
    return response


@router.get("/shifts/{name}/pick/state")
def picker_state(
    context: Given, name: str, picker: str = "", cart: int = 0, confirmed_of: int = 0
) -> Response:
    """The list comes too, unless the page says that it has that `cart`.

    A page that was cut off first asks what is confirmed of the cart for which it has picks to send.
    """
    shift = context.client.shift(name)
    if 0 < confirmed_of < 2**53:
        return answer({"confirmed": shift.cart(confirmed_of).confirmed})
    walk = shift.walk(picker, cart if 0 < cart < 2**53 else None)
    state = {"version": _version(), "walk": walk, "sheet": None}
    if walk.number and walk.number != cart:
        sheet, rules = shift.sheet(walk.number)
        drawn = cart_list(walk.number, sheet.cart, sheet.cart.picks, None)
        add_pictures([drawn], rules)
        state |= {"sheet": sheet, "map": bytes(page("floor_map.html", sheet=drawn).body).decode()}
    return answer(state)


@router.get("/shifts/{name}/wall/state")
def wall_state(context: Given, name: str, round: int = 0) -> Response:
    """That is a round, or else the rounds to choose from."""
    shift = context.client.shift(name)
    if round:
        return answer({"version": _version(), "round": shift.round(round)})
    return answer({"version": _version(), "rounds": shift.latest().rounds(last=_ROUNDS_OFFERED)})
