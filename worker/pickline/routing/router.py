"""The typed face of the routing kernels: one floor and method, any number of pick lists."""

from collections.abc import Sequence
from typing import NamedTuple, get_args

import numpy as np
from numpy.typing import ArrayLike

from pickline.compiled import Floats, Ints
from pickline.errors import BadInput
from pickline.routing import heuristic, policies
from pickline.routing.bulk import tour_lengths
from pickline.routing.costs import Grid
from pickline.routing.path import walk_through
from pickline.routing.sequence import best_sequence
from pickline.routing.table import Table, table_of
from pickline_models import Floor
from pickline_models.floor import Spot
from pickline_models.route import EXACT_CROSS_AISLES, METHOD_CROSS_AISLES, RouteMethod, RoutePolicy

POLICIES: tuple[RoutePolicy, ...] = get_args(RoutePolicy)
_METHODS = get_args(RouteMethod)
_HEURISTIC_ROWS = 5
_MOST_TRACED_STATES = 64_000_000
"""Tracing a tour back takes 8 bytes for each state and visited aisle."""


class Walk(NamedTuple):
    distance: float
    optimal: bool
    sequence: list[int]
    path: list[list[float]]


def fastest_table(rows: int) -> Table:
    return table_of(_fastest_method(rows), rows)


def _fastest_method(rows: int) -> RouteMethod:
    if rows > EXACT_CROSS_AISLES:
        return "heuristic"
    return "combined" if rows <= METHOD_CROSS_AISLES["combined"] else "pansart"


class Router:
    """Routes pick lists on one floor."""

    def __init__(self, floor: Floor, method: RouteMethod = "auto") -> None:
        xs, rows = floor.layout.aisles, len(floor.layout.cross_aisles)
        if method not in _METHODS or rows > METHOD_CROSS_AISLES.get(method, rows):
            raise BadInput(f"method: {method!r} cannot route a layout with {rows} cross-aisles")
        names = sorted(xs, key=xs.__getitem__)
        self.method = _fastest_method(rows) if method == "auto" else method
        self.aisle_index = dict(zip(names, range(len(names)), strict=True))
        self.grid = Grid(
            np.fromiter(sorted(xs.values()), np.float64, len(xs)),
            np.array(sorted(floor.layout.cross_aisles), np.float64),
            self.aisle_index[floor.depot.aisle],
            floor.depot.y,
        )
        self.exact = self.method in METHOD_CROSS_AISLES

    def lengths(self, aisles: ArrayLike, ys: ArrayLike, starts: ArrayLike) -> Floats:
        """The tour lengths of many pick lists that lie end to end in two arrays.

        List k holds the picks from `starts[k]` up to `starts[k + 1]`. `aisles` holds values of
        `aisle_index`, which numbers the aisles from left to right.
        """
        aisles, starts = _whole_numbers("aisles", aisles), _whole_numbers("starts", starts)
        ys = np.ascontiguousarray(ys, np.float64)
        if ys.shape != aisles.shape:
            raise BadInput("ys: expected one y for each entry of aisles")
        if not len(starts) or starts[0] or starts[-1] != len(ys) or (np.diff(starts) < 0).any():
            raise BadInput(f"starts: expected a rising list from 0 to {len(ys)}")
        _require_within("aisles", aisles, 0, len(self.grid.xs) - 1)
        _require_within("ys", ys, self.grid.cross_ys[0], self.grid.cross_ys[-1])
        if self.exact:
            table = table_of(self.method, len(self.grid.cross_ys))
            return tour_lengths(self.grid, table, aisles, ys, starts)
        lists = map(slice, starts, starts[1:])
        return np.array([self._walk(aisles[picks], ys[picks]).distance for picks in lists])

    def pack(self, spots: Sequence[Spot]) -> tuple[Ints, Floats]:
        index = self.aisle_index
        return (
            np.array([index[spot.aisle] for spot in spots], np.int64),
            np.array([spot.y for spot in spots], np.float64),
        )

    def walk(self, spots: Sequence[Spot]) -> Walk:
        return self._walk(*self.pack(spots))

    def _walk(self, aisles: Ints, ys: Floats) -> Walk:
        optimal = False
        if self.method in POLICIES:
            stops = policies.stops_of(self.method, self.grid, aisles.tolist(), ys.tolist())
            sequence = [stop.pick for stop in stops if stop.pick != policies.JUNCTION]
            aisles = np.array([stop.aisle for stop in stops], np.int64)
            ys = np.array([stop.y for stop in stops], np.float64)
        else:
            order, optimal = self._order(aisles, ys)
            sequence, aisles, ys = order.tolist(), aisles[order], ys[order]
        corners, distance = walk_through(self.grid, aisles, ys)
        return Walk(distance, optimal, sequence, corners.tolist())

    def _order(self, aisles: Ints, ys: Floats) -> tuple[Ints, bool]:
        rows = _HEURISTIC_ROWS
        visited = min(len(ys) + 1, len(self.grid.xs))
        if self.exact:
            table = table_of(self.method, len(self.grid.cross_ys))
            if visited * table.states <= _MOST_TRACED_STATES:
                return best_sequence(self.grid, table, aisles, ys), True
        grid = heuristic.thinned(self.grid, rows if visited < 10_000 else 3)
        start = best_sequence(grid, fastest_table(len(grid.cross_ys)), aisles, ys)
        return heuristic.improved(self.grid, aisles, ys, start), False


def _whole_numbers(field: str, values: ArrayLike) -> Ints:
    array = np.asarray(values)
    if array.ndim != 1 or (array.size and array.dtype.kind not in "iu"):
        raise BadInput(f"{field}: expected a flat list of whole numbers")
    return np.ascontiguousarray(array, np.int64)


def _require_within(field: str, values: Ints | Floats, low: float, high: float) -> None:
    if len(values) and not low <= values.min() <= values.max() <= high:
        pick = np.flatnonzero(~((values >= low) & (values <= high)))[0]
        raise BadInput(f"{field}.{pick}: expected {low:g} to {high:g}, not {values[pick]:g}")
