"""Where a row is: by aisle and y, or by a location's code."""

import re
from collections.abc import Collection
from itertools import count
from operator import attrgetter
from typing import Any, NamedTuple

from pickline.floor import locator_of, reach_fault, zoning_of
from pickline.floor.zones import Zoning
from pickline.formats.reading.applying.rows import Rows
from pickline.formats.reading.cells import Fault
from pickline.formats.reading.columns import Column, combined
from pickline_models import Floor, Stock

Spot = tuple[str, float]

_OFF_THE_FLOOR = "it is not on the floor"
_EXPLAINED = 200
"""The nearest known codes are looked for only for so many unknown ones, as that is slow."""


class Place(NamedTuple):
    aisle: str
    y: float
    location: str | None = None
    zone: str | None = None


Places = Column[Place | Fault]


def read_places(rows: Rows) -> Places:
    purpose, sheet, columns = rows.table.purpose, rows.sheet, rows.rules.of("location")
    floor = purpose.site_floor
    if floor and purpose.zones:
        return _in_zones(rows, floor, zoning_of(floor, purpose.zones))
    if floor and _is_by_code(rows, floor):
        return _by_code(rows, floor)
    spots = _by_aisle(rows, floor)
    if not columns:
        return spots
    return combined(
        lambda spot, code: spot if isinstance(spot, Fault) else Place(spot.aisle, spot.y, code),
        spots,
        sheet.labels(columns),
    )


def _in_zones(rows: Rows, floor: Floor, zoning: Zoning) -> Places:
    sheet, rules = rows.sheet, rows.rules
    by_code = _is_by_code(rows, floor)
    header = sheet.label(rules.of("location" if by_code else "aisle")[0])
    keys = sheet.ids(rules.of("location")) if by_code else _aisles_and_ys(rows, floor)
    explained = count()

    def placed(zone: str | None, key: str | Spot | Fault, label: str | None) -> Place | Fault:
        if isinstance(key, Fault):
            return key
        forms = _as_rows(key, zone)
        found = next(filter(None, map(zoning.placed, forms)), None)
        if found is None:
            is_explained = next(explained) < _EXPLAINED
            text = zoning.fault(forms[0], "it") if is_explained else f"{key!r} is not known"
            return Fault(_OFF_THE_FLOOR, text, header)
        place = Place(found.aisle, found.y, found.location or label, found.zone)
        return _in_reach(zoning.floors[found.zone], place, header)

    codes = (key for key in keys.values if isinstance(key, str))
    zoning.prepare(form for code in codes for form in _as_rows(code, None))
    zones, labels = sheet.labels(rules.of("zone")), sheet.labels(rules.of("location"))
    return combined(placed, zones, keys, labels)


def parts_of(places: Places) -> dict[str, Column[Any]]:
    """Give a column for each field of the places."""
    whole = places.map(lambda place: Place("", 0) if isinstance(place, Fault) else place)
    return {name: whole.map(attrgetter(name)) for name in Place._fields}


def known_codes(floor: Floor, codes: Collection[str]) -> dict[str, tuple[str, Spot]]:
    """Give each code as the site knows it, with its spot. `WH/Stock/A-01` is `A-01`."""
    locator = locator_of(floor.layout)
    found = {}
    locator.prepare(form for code in codes for form in (code, short_code(code)))
    for code in codes:
        for form in (code, short_code(code)):
            if spot := locator.find(form):
                found[code] = form, spot
                break
    return found


def short_code(code: str) -> str:
    return code.rpartition("/")[2].partition(" - ")[0].strip() or code


def _as_rows(key: str | Spot, zone: str | None) -> list[Stock]:
    """Make a row of stock of a spot, or one of each form of a code."""
    if not isinstance(key, str):
        return [Stock("", *key, quantity=0, zone=zone)]
    return [Stock("", location=form, quantity=0, zone=zone) for form in (key, short_code(key))]


def _is_by_code(rows: Rows, floor: Floor) -> bool:
    """A true y comes before a code that the site knows."""
    has_y = rows.rules.of("y") or "y" not in rows.table.fields
    has_codes = floor.layout.locations and rows.rules.of("location")
    return bool(has_codes) and not (rows.rules.of("aisle") and has_y)


def _by_code(rows: Rows, floor: Floor) -> Places:
    codes = rows.sheet.ids(rows.rules.of("location"))
    header = rows.sheet.label(rows.rules.of("location")[0])
    known = known_codes(floor, [code for code in codes.values if isinstance(code, str)])
    explained = count()

    def place(code: str | Fault) -> Place | Fault:
        if isinstance(code, Fault):
            return code
        if code in known:
            form, spot = known[code]
            return _in_reach(floor, Place(*spot, form), header)
        fault = locator_of(floor.layout).fault(code) if next(explained) < _EXPLAINED else ""
        return Fault(_OFF_THE_FLOOR, fault or f"the location {code!r} is not known", header)

    return codes.map(place)


def _by_aisle(rows: Rows, floor: Floor | None) -> Places:
    sheet, rules = rows.sheet, rows.rules
    if not rules.of("y") or floor is None:
        aisles = sheet.ids(rules.of("aisle"))
        return aisles.map(lambda aisle: aisle if isinstance(aisle, Fault) else Place(aisle, 0.0))
    aisle_header, y_header = (sheet.label(rules.of(field)[0]) for field in ("aisle", "y"))

    def on_floor(spot: Spot | Fault) -> Place | Fault:
        if isinstance(spot, Fault):
            return spot
        if fault := floor.layout.fault_at(*spot):
            header = y_header if spot[0] in floor.layout.names else aisle_header
            return Fault(_OFF_THE_FLOOR, f"it {fault}", header)
        return _in_reach(floor, Place(*spot), aisle_header)

    return _aisles_and_ys(rows, floor).map(on_floor)


def _aisles_and_ys(rows: Rows, floor: Floor) -> Column[Spot | Fault]:
    """Read them as the floor names them: racks as their aisles, and bays as their ys."""
    sheet, rules = rows.sheet, rows.rules
    layout, codes = floor.layout, floor.layout.locations

    def spot(aisle: str | Fault, y: float | Fault) -> Spot | Fault:
        if isinstance(aisle, Fault):
            return aisle
        if isinstance(y, Fault):
            return y
        if aisle not in layout.names and (whole := re.fullmatch(r"(\d+)[.,]0+", aisle)):
            aisle = whole[1]
        if codes and codes.pattern and rules.of("bay") == rules.of("y"):
            return (codes.racks or {}).get(aisle, aisle), codes.y_of(int(y))
        return aisle, y

    ys = rows.table.sizes_in(sheet, rules.of("y")[0])
    return combined(spot, sheet.ids(rules.of("aisle")), ys)


def _in_reach(floor: Floor, place: Place, header: str) -> Place | Fault:
    fault_at = reach_fault(floor)
    fault = fault_at(place.aisle, place.y) if fault_at else None
    return Fault("it is out of reach", f"it {fault}", header) if fault else place
