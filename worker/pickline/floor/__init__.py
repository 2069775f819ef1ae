"""The floor's geometry: junctions, distances and paths, and the spot of a location's code.

This face, which clients use too, loads neither NumPy nor Numba for a grid.
"""

from collections.abc import Callable
from dataclasses import replace
from math import dist
from typing import Any, TypeVar

from pickline.errors import BadInput
from pickline.floor.locations import code_order, locator_of, with_ends_placed
from pickline.floor.zones import zoning_of
from pickline_models import BatchRequest, Floor, Layout
from pickline_models.floor import name_of
from pickline_models.zones import ZonedRules

__all__ = [
    "code_order",
    "far_off_locations",
    "is_one_way_through",
    "locator_of",
    "placed",
    "point_of",
    "reach_fault",
    "zoning_of",
]

_FAR_OFF = 0.25
"""Of the floor's diagonal."""
_Floor = TypeVar("_Floor", bound=Floor)


def placed(floor: _Floor) -> _Floor:
    """The request with a spot for each location, once all its spots are known to be in reach."""
    if floor.awaits_site:
        raise BadInput(
            f"site: only a Client can look up the stored site {floor.site!r}; give layout and depot"
        )
    floor = with_ends_placed(floor)
    if isinstance(floor, ZonedRules) and _has_zones(floor):
        floor = floor.model_copy(update=_zone_ends_placed(floor))
        _place_in_zones(floor)
        _require_carts(floor)
    elif floor.layout.locations:
        for field, spots in floor.spot_lists():
            _look_up(floor, field, spots)
    if floor.layout.walkways or getattr(floor, "zones", None):
        _require_in_reach(floor)
    return floor


def point_of(layout: Layout, aisle: str, y: float) -> tuple[float, float]:
    """A spot's position on the map."""
    if not layout.walkways:
        return layout.aisles[aisle], y
    way = layout.walkways[aisle]
    (x, from_y), (to_x, to_y) = way.start, way.to
    share = y / way.span
    return x + share * (to_x - x), from_y + share * (to_y - from_y)


def reach_fault(floor: Floor) -> Callable[[str, float], str | None] | None:
    """What tells why no tour can take in an aisle and a y, on a floor where that can happen."""
    if not floor.layout.walkways:
        return None
    from pickline.floor.reach import reach_of

    reach = reach_of(floor)
    return None if reach.is_everywhere else reach.fault_at


def is_one_way_through(floor: Floor) -> bool:
    """Whether there is no way back from the end to the depot. Some spots then share no tour."""
    if not (floor.layout.walkways and floor.end):
        return False
    from pickline.floor.reach import reach_of

    return not reach_of(floor).has_way_back


def far_off_locations(floor: Floor) -> dict[str, float]:
    """The codes in use whose map positions are too far from the floor to be meant, with how far."""
    layout = floor.layout
    table = layout.locations.table if layout.locations else None
    if not table:
        return {}
    if far_off_locations not in layout.derived:
        if layout.walkways:
            corners = [end for way in layout.walkways.values() for end in (way.start, way.to)]
        else:
            corners = [(x, y) for x in layout.aisles.values() for y in (layout.front, layout.back)]
        xs, ys = zip(*corners, strict=True)
        layout.derived[far_off_locations] = _FAR_OFF * dist((min(xs), min(ys)), (max(xs), max(ys)))
    most = layout.derived[far_off_locations]
    gaps: dict[str, float] = {}
    for spot in (spot for _, spots in floor.spot_lists() for spot in spots):
        place = table.get(spot.location)
        if place and place.x is not None and spot.aisle in layout.names and floor.matters(spot):
            gap = dist((place.x, place.y), point_of(layout, spot.aisle, spot.y))
            if gap > most:
                gaps[spot.location] = gap
    return gaps


def _look_up(floor: Floor, field: str, spots: list[Any]) -> None:
    """The list is the request's own, but its entries may be the caller's, so they are replaced."""
    locator = locator_of(floor.layout)
    unplaced = [
        index
        for index, spot in enumerate(spots)
        if spot.aisle is None and (floor.matters(spot) or locator.find(spot.location))
    ]
    locator.prepare(spots[index].location for index in unplaced)
    for index in unplaced:
        aisle, y = locator.spot(spots[index].location, f"{field}.{index}")
        spots[index] = replace(spots[index], aisle=aisle, y=y)


def _has_zones(request: ZonedRules) -> bool:
    return bool(request.zones) or any(
        one.zone for _, spots in request.spot_lists() for one in spots
    )


def _zone_ends_placed(request: ZonedRules) -> dict[str, Any]:
    """The request's `zones`, if any has a depot or an end that is given by its code."""
    zones, floors = dict(request.zones or {}), zoning_of(request, request.zones).floors
    for name, zone in zones.items():
        ends = {end: getattr(floors[name], end) for end in ("depot", "end") if getattr(zone, end)}
        zones[name] = zone.model_copy(update=ends)
    return {"zones": zones} if zones != (request.zones or {}) else {}


def _place_in_zones(request: ZonedRules) -> None:
    zoning = zoning_of(request, request.zones)
    zoning.require_ends_in_reach()
    unplaced = [
        (field, spots, index)
        for field, spots in request.spot_lists()
        for index in zoning.unplaced(spots)
    ]
    zoning.prepare(spots[index] for _, spots, index in unplaced)
    for field, spots, index in unplaced:
        spot = spots[index]
        if placed := zoning.placed(spot):
            spots[index] = placed
        elif request.matters(spot):
            raise BadInput(f"{field}.{index}: {zoning.fault(spot, repr(name_of(spot)))}")


def _require_carts(request: ZonedRules) -> None:
    """A batch leaves no order over, so it is refused if one cannot be picked in its zones."""
    if isinstance(request, BatchRequest):
        try:
            request.require_carts()
        except ValueError as error:
            raise BadInput(str(error)) from None


def _require_in_reach(floor: Floor) -> None:
    floors = zoning_of(floor, getattr(floor, "zones", None)).floors
    faults = {zone: reach_fault(one) for zone, one in floors.items()}
    if not (floor.visits_every_spot and any(faults.values())):
        return
    for field, spots in floor.spot_lists():
        for index, spot in enumerate(spots):
            fault_at = faults.get(getattr(spot, "zone", None))
            if fault_at and (fault := fault_at(spot.aisle, spot.y)):
                code = f" at {spot.location}" if spot.location else ""
                raise BadInput(f"{field}.{index}: {name_of(spot)!r}{code} {fault}")
