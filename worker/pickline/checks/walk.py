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
_WRONG_ENDS = "the path does not run from the depot to the end"


def same_length(one: float, other: float) -> bool:
    return isclose(one, other, rel_tol=1e-9, abs_tol=1e-6)


def walk_check(floor: Floor) -> "_OnGrid | _OnWalkways":
    return _OnWalkways(floor) if floor.layout.walkways else _OnGrid(floor)


class _OnGrid:
    def __init__(self, floor: Floor) -> None:
        self._xs, end = floor.layout.aisles, floor.end or floor.depot
        self._aisle_xs, self._cross_ys = set(self._xs.values()), set(floor.layout.cross_aisles)
        self._ends = (self._xs[floor.depot.aisle], floor.depot.y), (self._xs[end.aisle], end.y)
        self._front, self._back = floor.layout.front, floor.layout.back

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
        require(same_length(walked, distance), _WRONG_LENGTH)

    def at_least(self, stops: Sequence[Spot], distance: float) -> None:
        """With no path to follow, a tour must still go around its picks."""
        around = 0.0
        for axis, along in enumerate(([self._xs[s.aisle] for s in stops], [s.y for s in stops])):
            start, end = self._ends[0][axis], self._ends[1][axis]
            around += 2 * (max(start, end, *along) - min(start, end, *along)) - abs(start - end)
        require(distance >= around or same_length(distance, around), "a tour is too short to exist")


class _Ways:
    """A layout's walkways, to be found by a point on them."""

    def __init__(self, layout: Layout) -> None:
        import shapely

        self.by_name = layout.walkways or {}
        self._all = list(self.by_name.values())
        self._tree = shapely.STRtree(shapely.linestrings([(w.start, w.to) for w in self._all]))
        left, bottom, right, top = shapely.total_bounds(self._tree.geometries).tolist()
        size = dist((left, bottom), (right, top))
        self.slack = 1e-6 * size + 1e-13 * max(map(abs, (left, bottom, right, top))) + 1e-8
        self.cheapest = min(way.span / dist(way.start, way.to) for way in self._all)
        """The least length for each unit of the map."""

    def point_of(self, spot: Spot) -> Point:
        way = self.by_name[spot.aisle]
        (x, y), (to_x, to_y), share = way.start, way.to, spot.y / way.span
        return x + share * (to_x - x), y + share * (to_y - y)

    def through(self, points: list[Point]) -> list[list[Walkway]]:
        import shapely

        found: list[list[Walkway]] = [[] for _ in points]
        pairs = self._tree.query(shapely.points(points), "dwithin", self.slack)
        for point, way in zip(*pairs.tolist(), strict=True):
            found[point].append(self._all[way])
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
        require(distance >= shortest, "a tour is too short to exist")

    def _follow_ways(self, path: list[Point], distance: float) -> None:
        """Where walkways overlap on the map, a leg may be on any of them."""
        least = most = 0.0
        through, before = self._ways.through(path), None
        for (here, to), (ways_here, ways_there) in zip(
            pairwise(path), pairwise(through), strict=True
        ):
            ways = [
                way
                for way in ways_here
                if any(way is other for other in ways_there)
                and (not way.one_way or dist(way.start, here) <= dist(way.start, to))
                and (before is None or any(self._meet(way, other, here) for other in before))
            ]
            require(ways, f"the path leaves the walkways, or runs against one, on its way to {to}")
            lengths = [dist(here, to) * way.span / dist(way.start, way.to) for way in ways]
            least, most, before = least + min(lengths), most + max(lengths), ways
        slack = 1e-6 * distance + len(path) * self._ways.slack
        require(least - slack <= distance <= most + slack, _WRONG_LENGTH)

    def _meet(self, one: Walkway, other: Walkway, point: Point) -> bool:
        """A walkway with a length of its own can be joined or left only at its ends."""
        return one is other or all(
            way.length is None
            or min(dist(way.start, point), dist(way.to, point)) <= self._ways.slack
            for way in (one, other)
        )
