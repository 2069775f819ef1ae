"""The floor's geometry: junctions, distances and paths, and the spot of a location's code.

This face, which clients use too, loads neither NumPy nor Numba for a grid.
"""

from dataclasses import replace
from typing import Any, TypeVar

from pickline.errors import BadInput
from pickline.floor.locations import code_order, locator_of
from pickline_models import Floor, Layout
from pickline_models.floor import name_of

__all__ = ["code_order", "locator_of", "placed", "point_of"]

_Floor = TypeVar("_Floor", bound=Floor)


def placed(floor: _Floor) -> _Floor:
    """The request with a spot for each location, once all its spots are known to be in reach."""
    if floor.awaits_site:
        raise BadInput(
            f"site: only a Client can look up the stored site {floor.site!r}; give layout and depot"
        )
    if floor.layout.locations:
        ends = {}
        for field in ("depot", "end"):
            if (spot := getattr(floor, field)) and spot.aisle is None:
                aisle, y = locator_of(floor.layout).spot(spot.location, field)
                ends[field] = spot.model_copy(update={"aisle": aisle, "y": y})
        floor = floor.model_copy(update=ends) if ends else floor
        for field, spots in floor.spot_lists():
            _look_up(floor.layout, field, spots)
    if floor.layout.walkways:
        _require_in_reach(floor)
    return floor


def point_of(layout: Layout, aisle: str, y: float) -> tuple[float, float]:
    """A spot's position on the map."""
    if not layout.walkways:
        return layout.aisles[aisle], y
    way = layout.walkways[aisle]
    (x, from_y), (to_x, to_y), share = way.start, way.to, y / way.span
    return x + share * (to_x - x), from_y + share * (to_y - from_y)


def _look_up(layout: Layout, field: str, spots: list[Any]) -> None:
    """The list is the request's own, but its entries may be the caller's, so they are replaced."""
    locator, unplaced = locator_of(layout), [at for at, s in enumerate(spots) if s.aisle is None]
    locator.prepare(spots[index].location for index in unplaced)
    for index in unplaced:
        aisle, y = locator.spot(spots[index].location, f"{field}.{index}")
        spots[index] = replace(spots[index], aisle=aisle, y=y)


def _require_in_reach(floor: Floor) -> None:
    from pickline.floor.reach import reach_of

    reach = reach_of(floor)
    for field, spots in () if reach.is_everywhere else floor.spot_lists():
        for index, spot in enumerate(spots):
            if fault := reach.fault_at(spot.aisle, spot.y):
                code = f" at {spot.location}" if spot.location else ""
                raise BadInput(f"{field}.{index}: {name_of(spot)!r}{code} {fault}")
