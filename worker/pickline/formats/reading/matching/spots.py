"""Which columns say where a row is, and whose it is."""

import re

from pickline.formats.reading.applying.spots import known_codes
from pickline.formats.reading.cells import text_of
from pickline.formats.reading.fields import WHOSE
from pickline.formats.reading.matching.candidates import Candidates
from pickline_models.zones import REST


def take_spots(one: Candidates) -> None:
    """A true y comes before a code that the site knows, and that before a bay or a position."""
    floor, rules = one.table.purpose.site_floor, one.rules

    def is_known(at: int) -> bool:
        codes = list(map(text_of, one.sheet.sample(at)))
        return bool(floor and floor.layout.locations and known_codes(floor, codes))

    def may_be_a_shelf(at: int) -> bool:
        """Beside an aisle, a "location" with no digit may be a building."""
        has_digits = any(re.search(r"\d", text_of(cell)) for cell in one.sheet.sample(at))
        return has_digits or not (one.having("aisle") and one.hints(at, "may_be_a_warehouse"))

    # Some systems call a shelf a warehouse.
    one.take("location", "location", "warehouse", fits=is_known)
    location = one.take("location", fits=may_be_a_shelf)
    has_y = rules.of("y") or one.free("y") or "y" not in one.table.fields
    has_aisle = rules.of("aisle") or one.free("aisle")
    is_code_named = "location" in rules.named and not rules.of("aisle")
    if location and (is_code_named or not (has_aisle and has_y)) and is_known(location[0]):
        return
    if one.take("aisle"):
        y = one.take("y") or one.take("y", "bay", "position", fits=one.sheet.is_numeric)
        one.set("bay", [at for at in y if one.has(at, "bay")])


def take_zone(one: Candidates) -> None:
    """A WMS may have zones that are not the site's. Their column is then read as a status."""
    zones = {*one.table.purpose.zones, REST}
    one.take("zone", fits=lambda at: not zones.isdisjoint(map(text_of, one.sheet.sample(at))))


def take_whose(one: Candidates) -> None:
    """A "location" that is not the shelf is the warehouse."""
    coarser = one.free("location", fits=lambda at: one.hints(at, "may_be_a_warehouse"))
    for field in WHOSE:
        more = [at for at in coarser if at not in one.spared] if field == "warehouse" else []
        found = list(dict.fromkeys([*one.free(field), *more]))
        if field in one.table.fields and field not in one.rules.named and found:
            one.rules.columns[field] = [*one.rules.of(field), *found]
        one.displace(field, found)
