"""A tour must be walkable, as long as stated, and pass its picks in the stated order."""

from collections.abc import Sequence
from itertools import pairwise
from math import isclose

from pickline.checks import require
from pickline_models import Floor, RouteRequest, RouteResult
from pickline_models.floor import Spot
from pickline_models.route import Point


def same_length(one: float, other: float) -> bool:
    return isclose(one, other, rel_tol=1e-9, abs_tol=1e-6)


class WalkCheck:
    """Checks walks on one floor."""

    def __init__(self, floor: Floor) -> None:
        self._xs = floor.layout.aisles
        self._aisle_xs, self._cross_ys = set(self._xs.values()), set(floor.layout.cross_aisles)
        self._depot = self._xs[floor.depot.aisle], floor.depot.y
        self._front, self._back = floor.layout.front, floor.layout.back

    def __call__(self, stops: Sequence[Spot], path: list[Point], distance: float) -> None:
        require(path and path[0] == path[-1] == self._depot, "the path is not depot to depot")
        ahead = [(self._xs[stop.aisle], stop.y) for stop in reversed(stops)]
        walked = 0.0
        for (x, y), (to_x, to_y) in pairwise([path[0], *path]):
            if x == to_x:
                inside = self._front <= to_y <= self._back or (to_x, to_y) == self._depot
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
        require(not ahead, "the path does not pass the picks in their order")
        require(same_length(walked, distance), "the path is not as long as stated")

    def at_least(self, stops: Sequence[Spot], distance: float) -> None:
        """With no path to follow, a tour must still go around its picks."""
        xs = [self._depot[0], *(self._xs[stop.aisle] for stop in stops)]
        ys = [self._depot[1], *(stop.y for stop in stops)]
        around = 2 * (max(xs) - min(xs) + max(ys) - min(ys))
        require(distance >= around or same_length(distance, around), "a tour is too short to exist")


def check(request: RouteRequest, result: RouteResult) -> None:
    lists, tours, check_walk = request.lists(), result.tours(), WalkCheck(request)
    require(lists.keys() == tours.keys(), "the tours are not those of the pick lists")
    for name, picks in lists.items():
        tour = tours[name]
        if request.lengths_only:
            check_walk.at_least(picks, tour.distance)
            continue
        by_id, sequence = {pick.id: pick for pick in picks}, tour.sequence or []
        once = len(sequence) == len(picks) and by_id.keys() == set(sequence)
        require(once, "the sequence does not hold each pick once")
        check_walk([by_id[pick] for pick in sequence], tour.path or [], tour.distance)
    total = sum(tour.distance for tour in tours.values())
    require(same_length(total, result.distance), "the distance is not the sum of the tours")
