"""A path must keep to the floor's ways, be as long as stated, and pass its stops in their order."""

from collections.abc import Sequence
from itertools import pairwise
from math import dist, isclose

from pickline.checks import require
from pickline_models import Floor, Layout, Walkway
from pickline_models.floor import Spot
from pickline_models.route import Point

_OUT_OF_TURN = "the path does not pass the picks in their order"
_WRONG_LENGTH = "the path is not as long as stated"
_TOO_SHORT = "a tour is too short to exist"
_WRONG_ENDS = "the path does not run from the depot to the end"


def nearly_equal(one: float, other: float) -> bool:
    return isclose(one, other, rel_tol=1e-9, abs_tol=1e-6)


def walk_check(floor: Floor) -> "_OnGrid | _OnWalkways":
    return _OnWalkways(floor) if floor.layout.walkways else _OnGrid(floor)


class _OnGrid:
    def __init__(self, floor: Floor) -> None:
        self._xs = floor.layout.aisles
        end = floor.end or floor.depot
        self._aisle_xs = set(self._xs.values())
        self._cross_ys = set(floor.layout.cross_aisles)
        self._ends = (self._xs[floor.depot.aisle], floor.depot.y), (self._xs[end.aisle], end.y)
        self._front = floor.layout.front
        self._back = floor.layout.back

    def __call__(self, stops: Sequence[Spot], path: list[Point], distance: float) -> None:
        require(path and (path[0], path[-1]) == self._ends, _WRONG_ENDS)
        ahead = [(self._xs[stop.aisle], stop.y) for stop in reversed(stops)]
        walked = 0.0
        for (x, y), (to_x, to_y) in pairwise([path[0], *path]):
            if x == to_x:
                inside = self._front <= to_y <= self._back or (to_x, to_y) in self._ends
                walkable = inside and x in self._aisle_xs
            else:
                walkable = y == to_y and y in self._cross_ys and to_x in self._aisle_xs
            if not walkable:
                require(False, f"the path leaves the aisles on its way to {(to_x, to_y)}")
            walked += abs(to_x - x) + abs(to_y - y)
            while ahead:
                stop_x, stop_y = ahead[-1]
                if (stop_x - x) * (stop_x - to_x) > 0 or (stop_y - y) * (stop_y - to_y) > 0:
                    break
                x, y = ahead.pop()
        require(not ahead, _OUT_OF_TURN)
        require(nearly_equal(walked, distance), _WRONG_LENGTH)

    def at_least(self, stops: Sequence[Spot], distance: float) -> None:
        """With no path to follow, a tour must still go around its picks."""
        around = 0.0
        xs = [self._xs[stop.aisle] for stop in stops]
        ys = [stop.y for stop in stops]
        for axis, along in enumerate((xs, ys)):
            start, end = self._ends[0][axis], self._ends[1][axis]
            around += 2 * (max(start, end, *along) - min(start, end, *along)) - abs(start - end)
        require(distance >= around or nearly_equal(distance, around), _TOO_SHORT)


class _Ways:
    """A layout's walkways, to be found by a point on them."""

    def __init__(self, layout: Layout) -> None:
        import shapely

        self.by_name = layout.walkways or {}
        self.all = list(self.by_name.values())
        self._tree = shapely.STRtree(shapely.linestrings([(way.start, way.to) for way in self.all]))
        left, bottom, right, top = shapely.total_bounds(self._tree.geometries).tolist()
        size = dist((left, bottom), (right, top))
        self.slack = 1e-6 * size + 1e-13 * max(map(abs, (left, bottom, right, top))) + 1e-8
        self.scales = [way.span / dist(way.start, way.to) for way in self.all]
        """Each one's length for a unit of the map."""
        self.cheapest = min(self.scales)
        self.with_rules = {
            number for number, way in enumerate(self.all) if way.one_way or way.length is not None
        }

    def point_of(self, spot: Spot) -> Point:
        way = self.by_name[spot.aisle]
        (x, y), (to_x, to_y) = way.start, way.to
        share = spot.y / way.span
        return x + share * (to_x - x), y + share * (to_y - y)

    def through(self, points: list[Point]) -> list[set[int]]:
        import shapely

        found: list[set[int]] = [set() for _ in points]
        pairs = self._tree.query(shapely.points(points), "dwithin", self.slack)
        for point, way in zip(*pairs.tolist(), strict=True):
            found[point].add(way)
        return found


class _OnWalkways:
    def __init__(self, floor: Floor) -> None:
        if _Ways not in floor.layout.derived:
            floor.layout.derived[_Ways] = _Ways(floor.layout)
        self._ways: _Ways = floor.layout.derived[_Ways]
        self._ends = self._ways.point_of(floor.depot), self._ways.point_of(floor.end or floor.depot)

    def __call__(self, stops: Sequence[Spot], path: list[Point], distance: float) -> None:
        slack = self._ways.slack
        require(path and max(map(dist, (path[0], path[-1]), self._ends)) <= slack, _WRONG_ENDS)
        self._follow_ways(path, distance)
        ahead = [self._ways.point_of(stop) for stop in reversed(stops)]
        for here, to in pairwise([path[0], *path]):
            while ahead and dist(here, ahead[-1]) + dist(ahead[-1], to) <= dist(here, to) + slack:
                here = ahead.pop()
        require(not ahead, _OUT_OF_TURN)

    def at_least(self, stops: Sequence[Spot], distance: float) -> None:
        depot, end = self._ends
        points = [depot, *map(self._ways.point_of, stops)]
        straight = max(dist(depot, point) + dist(point, end) for point in points)
        shortest = (straight - self._ways.slack) * self._ways.cheapest
        require(distance >= shortest, _TOO_SHORT)

    def _follow_ways(self, path: list[Point], distance: float) -> None:
        """Where walkways overlap on the map, a leg may be on any of them."""
        ways = self._ways
        least = 0.0
        most = 0.0
        before: set[int] = set()
        legs = zip(pairwise(path), pairwise(ways.through(path)), strict=True)
        for (here, to), (ways_here, ways_there) in legs:
            along = ways_here & ways_there
            if not ways.with_rules.isdisjoint(along | before):
                along = {way for way in along if self._allows(way, before, here, to)}
            if not along:
                leaving = "the path leaves the walkways, or runs against one"
                require(False, f"{leaving}, on its way to {to}")
            leg = dist(here, to)
            scales = [ways.scales[way] for way in along]
            least += leg * min(scales)
            most += leg * max(scales)
            before = along
        slack = 1e-6 * distance + len(path) * self._ways.slack
        require(least - slack <= distance <= most + slack, _WRONG_LENGTH)

    def _allows(self, number: int, before: set[int], here: Point, to: Point) -> bool:
        """Whether a leg may follow this walkway, after one that followed any of `before`."""
        way = self._ways.all[number]
        if way.one_way and dist(way.start, here) > dist(way.start, to):
            return False
        return not before or any(self._meet(way, self._ways.all[other], here) for other in before)

    def _meet(self, one: Walkway, other: Walkway, point: Point) -> bool:
        """A walkway with a length of its own can be joined or left only at its ends."""
        return one is other or all(
            way.length is None
            or min(dist(way.start, point), dist(way.to, point)) <= self._ways.slack
            for way in (one, other)
        )
