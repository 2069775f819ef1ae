"""A tour as the sheet that its picker works from."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from itertools import filterfalse
from typing import Any

from pickline.floor import code_order, zoning_of
from pickline.reports.barcodes import LONGEST_IN_BARS, fits_in_bars
from pickline.reports.floor import FloorPicture, draw_grid
from pickline.reports.map import draw_map
from pickline.reports.timeline import clock
from pickline_models import Batch, Cart, Floor
from pickline_models.floor import place_name
from pickline_models.route import Point
from pickline_models.units import shown_unit

_MOST_PICTURES = 500
_MOST_WALKWAYS_DRAWN = 100_000
"""Over all pictures of a page."""


@dataclass
class Portion:
    """What goes into one bin at one stop."""

    units: int = 0
    lines: dict[str, int] = field(default_factory=dict)
    """The same by its lines and kits, as a sheet names them."""
    kits: list[str] = field(default_factory=list)


@dataclass
class Stop:
    """One row: all that is taken of one sku and lot at one location."""

    location: str
    aisle: str
    y: float
    goods: str
    lot: str | None
    expires: date | None
    description: str | None = None
    unit: str | None = None
    """Unless it is pieces."""
    units: int = 0
    portions: dict[str, Portion] = field(default_factory=dict)
    """By bin."""


@dataclass
class PickList:
    title: str
    code: str
    distance: float
    stops: list[Stop]
    path: list[Point]
    about: list[str] = field(default_factory=list)
    bins: dict[str, str] = field(default_factory=dict)
    """Each with its order, and its pallet if that has another name."""
    picture: FloorPicture | None = None
    zone: str | None = None
    round: int | None = None
    """If it has one, its bins are at the wall and not on the cart."""


def stops_of(picks: Sequence[Any]) -> list[Stop]:
    """Of the picks of any kind, in walking order."""
    stops: dict[tuple[object, ...], Stop] = {}
    for pick in picks:
        lot = getattr(pick, "lot", None), getattr(pick, "expires", None)
        location = place_name(pick.location, pick.aisle, pick.y)
        key = location, pick.aisle, pick.y, pick.sku or pick.id, *lot
        stop = stops.get(key) or stops.setdefault(key, Stop(*key))
        stop.description = getattr(pick, "description", None)
        stop.unit = shown_unit(getattr(pick, "unit", None))
        if units := getattr(pick, "quantity", 0):
            stop.units += units
            portion = stop.portions.setdefault(pick.bin, Portion())
            line_id, kit = getattr(pick, "line_id", None), getattr(pick, "kit", None)
            name = (f", line {line_id}" if line_id else "") + (f", kit {kit}" if kit else "")
            portion.units += units
            portion.lines[name] = portion.lines.get(name, 0) + units
            portion.kits += [kit] if kit and kit not in portion.kits else []
    return list(stops.values())


def cart_list(
    number: int, cart: Batch | Cart, picks: Sequence[Any], origin: datetime | None
) -> PickList:
    code = cart.id or f"C{number}"
    sheet = PickList(f"Cart {number}", code, cart.distance, stops_of(picks), cart.path)
    captions = {pick.bin: _caption(pick) for pick in picks}
    sheet.bins = {name: captions[name] for name in sorted(captions, key=code_order)}
    if cart.picker:
        day = f"{origin:%Y-%m-%d}, " if origin else ""
        times = (clock(seconds or 0, origin) for seconds in (cart.start, cart.finish))
        sheet.about += [cart.picker_name or f"Picker {cart.picker}", day + " to ".join(times)]
    if cart.group:
        sheet.about.append(cart.group)
    if cart.zone:
        sheet.zone = cart.zone
        sheet.about.append(f"Zone {cart.zone}")
    if isinstance(cart, Cart) and cart.round:
        sheet.round = cart.round
        sheet.about.append(f"Round {cart.round}, to the wall")
    return sheet


def _caption(pick: Any) -> str:
    pallet = getattr(pick, "pallet", None) or pick.order
    return str(pick.order) if pallet == pick.order else f"{pick.order} → pallet {pallet}"


def notes_on_codes(sheets: list[PickList]) -> list[str]:
    """Says so if a laser scanner cannot read every code."""
    ids = (name for sheet in sheets for name in (sheet.code, *sheet.bins))
    if (first := next(filterfalse(fits_in_bars, ids), None)) is None:
        return []
    return [
        f"Ids such as {first} are printed as QR codes, which need a 2D scanner. For Code 128, keep "
        f"labels and ids to {LONGEST_IN_BARS} ASCII characters."
    ]


def add_pictures(sheets: list[PickList], floor: Floor) -> list[str]:
    """Returns a note if there are too many to draw."""
    floors = zoning_of(floor, getattr(floor, "zones", None)).floors
    walkways = max(len(one.layout.walkways or ()) for one in floors.values())
    most = min(_MOST_PICTURES, _MOST_WALKWAYS_DRAWN // max(1, walkways))
    for sheet in sheets[:most]:
        draw = draw_map if floors[sheet.zone].layout.walkways else draw_grid
        spots = [(stop.aisle, stop.y) for stop in sheet.stops]
        sheet.picture = draw(floors[sheet.zone], spots, sheet.path)
    if len(sheets) <= most:
        return []
    return [f"The first {most} of the {len(sheets):,} pick lists have a picture."]
