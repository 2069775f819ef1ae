"""A tour as the sheet that its picker works from."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from itertools import filterfalse
from typing import Any

from pickline.floor import code_order
from pickline.reports.barcodes import LONGEST_IN_BARS, fits_in_bars
from pickline.reports.floor import FloorPicture, draw_grid
from pickline.reports.map import draw_map
from pickline.reports.timeline import clock
from pickline_models import Batch, Cart, Floor
from pickline_models.route import Point
from pickline_models.units import shown_unit

_MOST_PICTURES = 500
_MOST_WALKWAYS_DRAWN = 100_000
"""Over all pictures of a page."""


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
    bins: dict[str, int] = field(default_factory=dict)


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
    cautions: list[str] = field(default_factory=list)


def stops_of(picks: Sequence[Any]) -> list[Stop]:
    """Of the picks of any kind, in walking order."""
    stops: dict[tuple[object, ...], Stop] = {}
    for pick in picks:
        lot = getattr(pick, "lot", None), getattr(pick, "expires", None)
        location = pick.location or f"{pick.aisle} · {round(pick.y, 2):g}"
        key = location, pick.aisle, pick.y, pick.sku or pick.id, *lot
        stop = stops.get(key) or stops.setdefault(key, Stop(*key))
        stop.description = getattr(pick, "description", None)
        stop.unit = shown_unit(getattr(pick, "unit", None))
        if units := getattr(pick, "quantity", 0):
            stop.units += units
            name = pick.bin or pick.order
            if line_id := getattr(pick, "line_id", None):
                name += f", line {line_id}"
            if kit := getattr(pick, "kit", None):
                name += f", kit {kit}"
            stop.bins[name] = stop.bins.get(name, 0) + units
    return list(stops.values())


def cart_list(
    number: int, cart: Batch | Cart, picks: Sequence[Any], origin: datetime | None
) -> PickList:
    code = cart.id or f"C{number}"
    sheet = PickList(f"Cart {number}", code, cart.distance, stops_of(picks), cart.path)
    captions = {pick.bin: _caption(pick) for pick in picks if pick.bin}
    sheet.bins = {name: captions[name] for name in sorted(captions, key=code_order)}
    if cart.picker:
        day = f"{origin:%Y-%m-%d}, " if origin else ""
        times = (clock(seconds or 0, origin) for seconds in (cart.start, cart.finish))
        sheet.about += [cart.picker_name or f"Picker {cart.picker}", day + " to ".join(times)]
    if cart.group:
        sheet.about.append(cart.group)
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
    walkways = floor.layout.walkways
    draw = draw_map if walkways else draw_grid
    most = _MOST_PICTURES
    if walkways:
        most = min(most, _MOST_WALKWAYS_DRAWN // len(walkways))
    for sheet in sheets[:most]:
        spots = [(stop.aisle, stop.y) for stop in sheet.stops]
        sheet.picture = draw(floor, spots, sheet.path)
    if len(sheets) <= most:
        return []
    return [f"The first {most} of the {len(sheets):,} pick lists have a picture."]
