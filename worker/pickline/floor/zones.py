"""A floor's zones: where each one's carts run, and the zone of a stock row or a pick."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

from pickline.errors import BadInput
from pickline.floor.locations import locator_of, with_ends_placed
from pickline.validation import parse
from pickline_models import Floor, OrderPick, Stock
from pickline_models.zones import REST, Zone

_MOST_KEPT = 8
Row = Stock | OrderPick
_Row = TypeVar("_Row", Stock, OrderPick)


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
        self._with_own_layouts = [None, *(name for name, zone in zones.items() if zone.layout)]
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

    def unplaced(self, rows: Sequence[Row]) -> list[int]:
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

    def prepare(self, rows: Iterable[Row]) -> None:
        """Look many codes up together, which is quicker."""
        codes = [str(row.location) for row in rows if row.aisle is None and row.location]
        layouts = {id(floor.layout): floor.layout for floor in self.floors.values()}
        for layout in layouts.values():
            if layout.locations:
                locator_of(layout).prepare(codes)

    def placed(self, row: _Row) -> _Row | None:
        """The row with its spot and its zone, if it has just one."""
        found = [one for zone in self._zones_for(row) if (one := self._placed_in(zone, row))]
        is_on_whole = found and (found[0].zone is None or self._zones[found[0].zone].aisles)
        return found[0] if len(found) == 1 or is_on_whole else None

    def fault(self, row: _Row, subject: str) -> str:
        """Why it has not. This is slow, as it looks for codes that are like an unknown one."""
        name, zones = self._zone_named_by(row), self._zones_for(row)
        if not zones:
            known = ", ".join(map(repr, list(self._zones)[:10]))
            cure = f"the zones are {known}" if known else "give the request or its site zones"
            return f"{subject} is in the zone {name!r}, which is not known; {cure}"
        if found := [zone for zone in zones if self._placed_in(zone, row)]:
            return f"{subject} could be in {found[0]!r} or {found[1]!r}; give its zone"
        floor = self.floors[zones[0]]
        if fault := floor.fault_of(row):
            return f"{subject} {fault}"
        if (spot := _spot_on(floor, row)) is None:
            return locator_of(floor.layout).fault(row.location or "")
        return f"{subject} is in aisle {spot[0]!r}, which is not in the zone {name!r}"

    def _zone_named_by(self, row: Row) -> str | None:
        return row.zone or self._zone_in_code(row.location)

    def _zones_for(self, row: Row) -> list[str | None]:
        """Whose floors it may be on, the whole floor first."""
        name = self._zone_named_by(row)
        if name is None:
            return self._with_own_layouts
        return [name] if name in self._zones else [None] if name == REST else []

    def _placed_in(self, zone: str | None, row: _Row) -> _Row | None:
        floor = self.floors[zone]
        if floor.fault_of(row) or (spot := _spot_on(floor, row)) is None:
            return None
        actual = (
            self.zone_of_aisle.get(spot[0]) if zone is None or self._zones[zone].aisles else zone
        )
        if actual != zone and self._zone_named_by(row):
            return None
        is_placed = (row.aisle, row.zone) == (spot[0], actual)
        return row if is_placed else replace(row, aisle=spot[0], y=spot[1], zone=actual)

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


def _spot_on(floor: Floor, row: Row) -> tuple[str, float] | None:
    if row.aisle is None and row.location:
        return locator_of(floor.layout).find(row.location)
    return row.aisle, row.y
