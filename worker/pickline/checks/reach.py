"""Where on a floor of walkways a tour can surely go.

It joins only walkways that meet all but exactly. So what it reaches, any solver must reach.
"""

from math import dist, inf

from pickline_models import Floor, Layout, Walkway
from pickline_models.floor import Spot
from pickline_models.route import Point

_TOUCH = 1e-10
"""As a share of the floor's size."""

_Joints = dict[str, list[tuple[float, str, float]]]
"""For each walkway: where along it another meets it, which one, and where along that."""


class Reach:
    def __init__(self, floor: Floor) -> None:
        self._ways = floor.layout.walkways or {}
        derived = floor.layout.derived
        if _joints_of not in derived:
            derived[_joints_of] = _joints_of(floor.layout)
        self._joints: _Joints = derived[_joints_of]
        self._entered = self._spread(floor.depot, 1)
        self._left = self._spread(floor.end or floor.depot, -1)

    def has(self, aisle: str, y: float) -> bool:
        """Whether a way leads from the depot past this spot to the end."""
        return self._entered.get(aisle, inf) <= y and self._left.get(aisle, inf) <= -y

    def _spread(self, start: Spot, direction: int) -> dict[str, float]:
        """From where on each walkway is reached. Going backwards, positions are negative."""
        reached: dict[str, float] = {}
        pending = [(start.aisle, start.y)]
        while pending:
            name, y = pending.pop()
            first = direction * y if self._ways[name].one_way else -inf
            if first < reached.get(name, inf):
                reached[name] = first
                joints = self._joints.get(name, ())
                pending += [
                    (other, there) for at, other, there in joints if direction * at >= first
                ]
        return reached


def _joints_of(layout: Layout) -> _Joints:
    import shapely

    ways = list((layout.walkways or {}).items())
    lines = shapely.linestrings([(way.start, way.to) for _, way in ways])
    tree = shapely.STRtree(lines)
    left, bottom, right, top = shapely.total_bounds(tree.geometries).tolist()
    touch = _TOUCH * dist((left, bottom), (right, top))
    ones, others = tree.geometries[tree.query(lines, "crosses")]
    crossings = shapely.get_coordinates(shapely.intersection(ones, others)).tolist()
    ends = [end for _, way in ways for end in (way.start, way.to)]
    points = list(dict.fromkeys([*ends, *map(tuple, crossings)]))

    meeting: list[list[tuple[str, float]]] = [[] for _ in points]
    for at, number in zip(*tree.query(shapely.points(points), "dwithin", touch), strict=True):
        name, way = ways[number]
        if (y := _joinable_at(way, points[at], touch)) is not None:
            meeting[at].append((name, y))
    joints: _Joints = {}
    for here in meeting:
        for name, y in here:
            joints.setdefault(name, []).extend((y, *other) for other in here if other[0] != name)
    return joints


def _joinable_at(way: Walkway, point: Point, touch: float) -> float | None:
    """How far along a walkway a point lies. One with its own length is met only at its ends."""
    if dist(way.start, point) <= touch:
        return 0
    if dist(way.to, point) <= touch:
        return way.span
    return dist(way.start, point) if way.length is None else None
