"""Where a row is: by aisle and y, or by a location's code."""

import re
from collections.abc import Collection, Sequence
from functools import cache
from itertools import compress, count
from typing import Any

from pickline.floor import locator_of, reach_fault
from pickline.floor.zones import Zoning
from pickline.formats.reading.applying.rows import UNORDERED, Rows, sizes_in
from pickline.formats.reading.cells import Fault
from pickline_models import Floor, Stock

Spot = tuple[str, float]

_OFF_THE_FLOOR = "it is not on the floor"
_EXPLAINED = 200
"""Unknown codes for which the nearest known ones are looked for, which is slow."""


def read_spots(rows: Rows, floor: Floor | None) -> list[Spot | Fault]:
    """Each row's spot. It gives the rows their `locations` too."""
    columns = rows.rules.of("location")
    if not is_by_code(rows, floor):
        rows.locations = rows.sheet.labels(columns)
        return _by_aisle(rows, floor)
    assert floor is not None
    codes = rows.sheet.ids(columns)
    header = rows.sheet.headers[columns[0]]
    different = [code for code in dict.fromkeys(codes) if isinstance(code, str)]
    known = known_codes(floor, different)
    spots: dict[object, Spot | Fault] = {
        code: _in_reach(floor, spot, header) for code, (_, spot) in known.items()
    }
    for turn, code in enumerate(code for code in different if code not in known):
        fault = locator_of(floor.layout).fault(code) if turn < _EXPLAINED else ""
        spots[code] = Fault(_OFF_THE_FLOOR, fault or f"the location {code!r} is not known", header)
    labels: dict[object, str] = {code: form for code, (form, _) in known.items()}
    rows.locations = list(map(labels.get, codes))
    return [code if isinstance(code, Fault) else spots[code] for code in codes]


def read_zoned_spots(
    rows: Rows, floor: Floor, zoning: Zoning
) -> list[tuple[str, float, str | None] | Fault]:
    """The same with each row's zone. Rows that are not relevant are not looked up."""
    sheet, rules = rows.sheet, rows.rules
    zones = sheet.labels(rules.of("zone"))
    by_code = is_by_code(rows, floor)
    header = sheet.headers[rules.of("location" if by_code else "aisle")[0]]
    rows.locations = sheet.labels(rules.of("location"))
    keys: Sequence[Any] = (
        sheet.ids(rules.of("location")) if by_code else _aisles_and_ys(rows, floor)
    )

    explained = count()

    @cache
    def placed(zone: str | None, key: str | Spot | Fault) -> Stock | Fault:
        if isinstance(key, Fault):
            return key
        forms = _as_rows(key, zone)
        found = next(filter(None, map(zoning.placed, forms)), None)
        if found is None:
            is_explained = next(explained) < _EXPLAINED
            text = zoning.fault(forms[0], "it") if is_explained else f"{key!r} is not known"
            return Fault(_OFF_THE_FLOOR, text, header)
        fault = _in_reach(zoning.floors[found.zone], (found.aisle, found.y), header)
        return fault if isinstance(fault, Fault) else found

    codes = {key for key in compress(keys, rows.relevant) if isinstance(key, str)}
    zoning.prepare(form for code in codes for form in _as_rows(code, None))
    spots: list[tuple[str, float, str | None] | Fault] = [UNORDERED] * len(keys)
    for row in compress(range(len(keys)), rows.relevant):
        if isinstance(found := placed(zones[row], keys[row]), Fault):
            spots[row] = found
        else:
            spots[row] = found.aisle, found.y, found.zone
            rows.locations[row] = found.location or rows.locations[row]
    return spots


def _as_rows(key: str | Spot, zone: str | None) -> list[Stock]:
    """A spot as a row of stock, or a code as one for each of its forms."""
    if not isinstance(key, str):
        return [Stock("", *key, quantity=0, zone=zone)]
    return [Stock("", location=form, quantity=0, zone=zone) for form in (key, short_code(key))]


def is_by_code(rows: Rows, floor: Floor | None) -> bool:
    """A true y comes before a code that the site knows."""
    has_codes = bool(floor and floor.layout.locations and rows.rules.of("location"))
    has_y = rows.rules.of("y") or "y" not in rows.table.fields
    return has_codes and not (rows.rules.of("aisle") and has_y)


def has_spots(rows: Rows, floor: Floor | None) -> bool:
    """If not, it asks for what is lacking."""
    rules, remarks = rows.rules, rows.remarks
    has_y = rules.of("y") or "y" not in rows.table.fields
    if is_by_code(rows, floor) or (rules.of("aisle") and has_y):
        return True
    if rules.of("aisle"):
        remarks.ask_for("y")
    elif rules.of("location"):
        remarks.refuse(
            f"the locations in {rows.sheet.headers[rules.of('location')[0]]!r} need a site file "
            "that says where they are; `pickline site draft` writes one, and --site takes it"
        )
    elif "location" not in remarks.reading.choices:
        remarks.ask_for("location" if floor and floor.layout.locations else "aisle")
    return False


def known_codes(floor: Floor, codes: Collection[str]) -> dict[str, tuple[str, Spot]]:
    """Each code as the site knows it, with its spot. `WH/Stock/A-01` and `A-01 - X` are `A-01`."""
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


def _by_aisle(rows: Rows, floor: Floor | None) -> list[Spot | Fault]:
    sheet, rules = rows.sheet, rows.rules
    if not rules.of("y") or floor is None:
        aisles = sheet.ids(rules.of("aisle"))
        return [aisle if isinstance(aisle, Fault) else (aisle, 0.0) for aisle in aisles]
    aisle_header, y_header = (sheet.headers[rules.of(field)[0]] for field in ("aisle", "y"))

    def on_floor(spot: Spot | Fault) -> Spot | Fault:
        if isinstance(spot, Fault):
            return spot
        if fault := floor.layout.fault_at(*spot):
            header = y_header if spot[0] in floor.layout.names else aisle_header
            return Fault(_OFF_THE_FLOOR, f"it {fault}", header)
        return _in_reach(floor, spot, aisle_header)

    return list(map(cache(on_floor), _aisles_and_ys(rows, floor)))


def _aisles_and_ys(rows: Rows, floor: Floor) -> list[Spot | Fault]:
    """As the floor names them: racks as their aisles, and bays as their ys."""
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

    aisles, ys = sheet.ids(rules.of("aisle")), sizes_in(sheet, rules, rules.of("y")[0])
    return list(map(cache(spot), aisles, ys))


def _in_reach(floor: Floor, spot: Spot, header: str) -> Spot | Fault:
    fault_at = reach_fault(floor)
    fault = fault_at(*spot) if fault_at else None
    return Fault("it is out of reach", f"it {fault}", header) if fault else spot
