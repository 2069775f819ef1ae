"""A floor's zones: the floor on which each one's carts run, and the zone of a row of stock."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from pickline.errors import BadInput
from pickline.floor.locations import locator_of, with_ends_placed
from pickline.validation import parse
from pickline_models import Floor, Stock
from pickline_models.zones import REST, Zone

_MOST_KEPT = 8


def zoning_of(whole: Floor, zones: Mapping[str, Zone] | None) -> "Zoning":
    """The floor's depot and end must have their spots."""
    known = whole.layout.derived.setdefault(Zoning, {})
    key = id(zones), whole.depot, whole.end
    if key not in known:
        if len(known) > _MOST_KEPT:
            known.clear()
        # Holding the zones keeps their id from being used again.
        known[key] = Zoning(whole, zones or {}), zones
    zoning: Zoning = known[key][0]
    return zoning


class Zoning:
    """With no zones, the whole floor is the one zone, None."""

    def __init__(self, whole: Floor, zones: Mapping[str, Zone]) -> None:
        self._zones = zones
        self._whole = Floor.model_construct(layout=whole.layout, depot=whole.depot, end=whole.end)
        self.zone_of_aisle: dict[str, str] = {}
        """For the aisles of the whole floor that a zone lists."""
        self.floors: dict[str | None, Floor] = {None: self._whole}
        for name, zone in zones.items():
            self._list_aisles(name, zone)
            try:
                self.floors[name] = with_ends_placed(parse(Floor, zone.floor_within(whole)))
            except BadInput as error:
                raise BadInput(f"zones.{name}.{error}") from None

    def require_ends_in_reach(self) -> None:
        for name, floor in self.floors.items():
            if name and floor.layout.walkways:
                from pickline.floor.reach import reach_of

                try:
                    reach_of(floor)
                except BadInput as error:
                    raise BadInput(f"zones.{name}.{error}") from None

    def unplaced(self, rows: Sequence[Stock]) -> list[int]:
        """The positions of all but those that plainly lie on their zone's grid."""
        grids = {}
        for name, zone in self._zones.items():
            if (layout := self.floors[name].layout).aisles:
                grids[name] = set(zone.aisles or ()) or layout.aisles, layout.front, layout.back
        unplaced = []
        for index, row in enumerate(rows):
            grid = grids.get(row.zone or "")
            if not (
                grid and row.aisle in grid[0] and row.y is not None and grid[1] <= row.y <= grid[2]
            ):
                unplaced.append(index)
        return unplaced

    def prepare(self, rows: Iterable[Stock]) -> None:
        """Look many codes up together, which is quicker."""
        codes = [str(row.location) for row in rows if row.aisle is None and row.location]
        layouts = {id(floor.layout): floor.layout for floor in self.floors.values()}
        for layout in layouts.values():
            if layout.locations:
                locator_of(layout).prepare(codes)

    def placed(self, row: Stock, subject: str | None = None) -> Stock | str:
        """The row with its spot and its zone, or why it has none. That calls it by its sku."""
        subject = subject or repr(row.sku)
        name = row.zone or self._zone_in_code(row.location)
        if name is None:
            return self._placed_anywhere(row, subject)
        if name not in self._zones and name != REST:
            known = ", ".join(map(repr, list(self._zones)[:10]))
            cure = f"the zones are {known}" if known else "give the request or its site zones"
            return f"{subject} is in the zone {name!r}, which is not known; {cure}"
        zone = name if name in self._zones else None
        placed = self._placed_in(zone, row, subject)
        if isinstance(placed, Stock) and placed.zone != zone:
            return f"{subject} is in aisle {placed.aisle!r}, which is not in the zone {name!r}"
        return placed

    def _placed_anywhere(self, row: Stock, subject: str) -> Stock | str:
        """On the whole floor if it can be, or else in the only zone whose own layout has it."""
        on_whole = self._placed_in(None, row, subject)
        if isinstance(on_whole, Stock):
            return on_whole
        tried = (
            self._placed_in(name, row, subject) for name, zone in self._zones.items() if zone.layout
        )
        found = [placed for placed in tried if isinstance(placed, Stock)]
        if len(found) > 1:
            return f"{subject} could be in {found[0].zone!r} or {found[1].zone!r}; give its zone"
        return found[0] if found else on_whole

    def _placed_in(self, zone: str | None, row: Stock, subject: str) -> Stock | str:
        floor = self.floors[zone]
        if fault := floor.fault_of(row):
            return f"{subject} {fault}"
        if row.aisle is None and row.location:
            locator = locator_of(floor.layout)
            if (spot := locator.find(row.location)) is None:
                return locator.fault(row.location)
            row = replace(row, aisle=spot[0], y=spot[1])
        if zone is None or self._zones[zone].aisles:
            zone = self.zone_of_aisle.get(row.aisle)
        return row if row.zone == zone else replace(row, zone=zone)

    def _zone_in_code(self, code: str | None) -> str | None:
        if code and self._zones and self._whole.layout.locations:
            return locator_of(self._whole.layout).zone_of(code, self._zones)
        return None

    def _list_aisles(self, name: str, zone: Zone) -> None:
        for aisle in zone.aisles or ():
            if aisle not in self._whole.layout.names:
                raise BadInput(f"zones.{name}.aisles: the layout has no aisle {aisle!r}")
            if (other := self.zone_of_aisle.setdefault(aisle, name)) != name:
                raise BadInput(f"zones.{name}.aisles: {aisle!r} is in the zone {other!r} too")
