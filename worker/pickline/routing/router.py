"""The typed face of the routing kernels: one floor and method, any number of pick lists."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple, get_args

import numpy as np
from numpy.typing import ArrayLike

from pickline.compiled import Floats, Ints
from pickline.errors import BadInput
from pickline.floor import code_order, placed
from pickline.floor.geometry import distinct, geometry_of, pack
from pickline.floor.grid import Grid, GridGeometry, is_open
from pickline.floor.ground import FIRST_SPOT
from pickline.routing import policies, tours
from pickline.routing.bulk import tour_lengths
from pickline.routing.open_sequence import best_open_sequence
from pickline.routing.sequence import best_sequence
from pickline.routing.states import OPEN
from pickline.routing.table import Table, table_of
from pickline.routing.tours import Effort
from pickline.solving.monitor import Clock
from pickline_models import Floor, limits
from pickline_models.floor import Spot
from pickline_models.route import (
    EXACT_CROSS_AISLES,
    METHOD_CROSS_AISLES,
    RouteMethod,
    RoutePolicy,
    method_fault,
)

POLICIES: tuple[RoutePolicy, ...] = get_args(RoutePolicy)
_METHODS = get_args(RouteMethod)
_MOST_TRACED_STATES = 64_000_000
"""Tracing a tour back takes 8 bytes for each state and visited aisle."""
_AISLES_A_PICK = 64
"""With more, it pays to drop the aisles that a list does not visit before the sweep."""


class Walk(NamedTuple):
    distance: float
    proof: str | None
    """The method that shows it to be shortest, if any does."""
    sequence: list[int]
    path: list[list[float]]


def exact_table(grid: Grid, method: str = "auto") -> Table:
    rows = len(grid.cross_ys)
    if is_open(grid):
        return table_of(OPEN, rows)
    return table_of(_fastest_method(rows) if method == "auto" else method, rows)


def _fastest_method(rows: int) -> RouteMethod:
    if not 0 < rows <= EXACT_CROSS_AISLES:
        return "heuristic"
    return "combined" if rows <= METHOD_CROSS_AISLES["combined"] else "pansart"


class Router:
    """Routes pick lists on one floor."""

    def __init__(self, floor: Floor, method: RouteMethod = "auto") -> None:
        if method not in _METHODS:
            raise BadInput(f"method: expected one of {', '.join(_METHODS)}, not {method!r}")
        floor = placed(floor)
        if fault := method_fault(method, floor.layout):
            raise BadInput(f"method: {fault}")
        self.geometry = geometry_of(floor)
        self._may_prove = method == "auto"
        self.aisle_index = self.geometry.aisle_index
        self.grid = self.geometry.grid if isinstance(self.geometry, GridGeometry) else None
        rows = len(floor.layout.cross_aisles)
        self.method = _fastest_method(rows) if method == "auto" else method
        self.exact = self.method in METHOD_CROSS_AISLES
        if self.exact and self.grid and is_open(self.grid):
            self.method = "pansart"

    def lengths(self, aisles: ArrayLike, ys: ArrayLike, starts: ArrayLike) -> Floats:
        """The tour lengths of many pick lists that lie end to end in two arrays.

        List k holds the picks from `starts[k]` up to `starts[k + 1]`. `aisles` holds values of
        `aisle_index`, which numbers the aisles from left to right.
        """
        aisles = _whole_numbers("aisles", aisles)
        starts = _whole_numbers("starts", starts)
        ys = np.ascontiguousarray(ys, np.float64)
        if ys.shape != aisles.shape:
            raise BadInput("ys: expected one y for each entry of aisles")
        if not len(starts) or starts[0] or starts[-1] != len(ys) or (np.diff(starts) < 0).any():
            raise BadInput(f"starts: expected a rising list from 0 to {len(ys)}")
        _require_within("aisles", aisles, 0, len(self.aisle_index) - 1)
        _require_within("ys", ys, *self.geometry.extents(aisles))
        if self.exact and self.grid:
            return tour_lengths(self.grid, exact_table(self.grid, self.method), aisles, ys, starts)
        lists = map(slice, starts, starts[1:])
        return np.array([self._walk(aisles[picks], ys[picks]).distance for picks in lists])

    def walk(
        self, spots: Sequence[Spot], effort: Effort | None = None, ordered: bool = False
    ) -> Walk:
        """With `ordered`, a search starts from the spots' own order."""
        walk = self._walk(*pack(self.geometry, spots), effort, ordered)
        if walk.distance == math.inf:
            raise self._no_tour([spots[index] for index in walk.sequence])
        if [spot for spot in spots if spot.location]:
            _sort_by_code_at_each_spot(spots, walk.sequence)
        return walk

    def length(self, spots: Sequence[Spot]) -> float:
        return self._walk(*pack(self.geometry, spots)).distance

    def walk_as_listed(self, spots: Sequence[Spot]) -> Walk:
        corners, distance = self.geometry.walk(*pack(self.geometry, spots))
        return Walk(distance, None, list(range(len(spots))), corners.tolist())

    def _walk(
        self, aisles: Ints, ys: Floats, effort: Effort | None = None, ordered: bool = False
    ) -> Walk:
        proof: str | None = None
        if self.grid and self.method in POLICIES:
            stops = policies.stops_of(self.method, self.grid, aisles.tolist(), ys.tolist())
            sequence = [stop.pick for stop in stops if stop.pick != policies.JUNCTION]
            aisles = np.array([stop.aisle for stop in stops], np.int64)
            ys = np.array([stop.y for stop in stops], np.float64)
        else:
            order = _swept(self.grid, self.method, aisles, ys) if self.exact and self.grid else None
            proof = self.method
            if order is None:
                order, proof = self._searched(aisles, ys, effort, ordered)
            sequence = order.tolist()
            aisles = aisles[order]
            ys = ys[order]
        corners, distance = self.geometry.walk(aisles, ys)
        return Walk(distance, proof, sequence, corners.tolist())

    def _searched(
        self, aisles: Ints, ys: Floats, effort: Effort | None, ordered: bool
    ) -> tuple[Ints, str | None]:
        effort = effort or Effort(Clock.start(math.inf))
        if not self._may_prove:
            effort = Effort(effort.clock, exact=False)
        firsts, numbers = distinct(aisles, ys)
        aisles = aisles[firsts]
        ys = ys[firsts]
        start = None
        if ordered:
            start = FIRST_SPOT + np.argsort(firsts)
        elif self.grid and len(firsts) > tours.WINDOW:
            rows = 4 if len(firsts) < 10_000 else 3
            swept = _swept(self.grid.thinned(rows), "auto", aisles, ys)
            start = FIRST_SPOT + (np.arange(len(ys)) if swept is None else swept)
        elif len(firsts) > limits.WALKWAY_STOPS:
            raise BadInput(
                f"a tour on walkways may have up to {limits.WALKWAY_STOPS:,} different spots, "
                f"and this one has {len(firsts):,}"
            )
        stops, proof = tours.order_stops(self.geometry.ground(aisles, ys), start, effort)
        return np.argsort(np.argsort(stops)[numbers], kind="stable"), proof

    def _no_tour(self, spots: list[Spot]) -> BadInput:
        """The spots are in the order that comes nearest to a tour."""
        pair = next(
            pair for pair in pairwise(spots) if self.walk_as_listed(pair).distance == math.inf
        )
        one, other = (spot.location or f"{spot.aisle!r} at y = {spot.y:g}" for spot in pair)
        return BadInput(f"the one-way walkways allow no tour past both {one} and {other}")


def _swept(grid: Grid, method: str, aisles: Ints, ys: Floats) -> Ints | None:
    """The picks' order by the dynamic program, unless that would take too much memory."""
    table = exact_table(grid, method)
    if min(len(ys) + 2, len(grid.xs)) * table.states > _MOST_TRACED_STATES:
        return None
    if len(grid.xs) > _AISLES_A_PICK * (len(ys) + 20):
        grid, aisles = grid.narrowed(aisles)
    return (best_open_sequence if is_open(grid) else best_sequence)(grid, table, aisles, ys)


def _sort_by_code_at_each_spot(spots: Sequence[Spot], sequence: list[int]) -> None:
    turns: dict[tuple[str, float], int] = {}
    for index in sequence:
        turns.setdefault((spots[index].aisle, spots[index].y), len(turns))
    if len(turns) < len(sequence):
        sequence.sort(
            key=lambda at: (turns[spots[at].aisle, spots[at].y], code_order(spots[at].location), at)
        )


def _whole_numbers(field: str, values: ArrayLike) -> Ints:
    array = np.asarray(values)
    if array.ndim != 1 or (array.size and array.dtype.kind not in "iu"):
        raise BadInput(f"{field}: expected a flat list of whole numbers")
    return np.ascontiguousarray(array, np.int64)


def _require_within(
    field: str, values: Ints | Floats, low: Floats | float, high: Floats | float
) -> None:
    if not len(values) or np.max(low) <= values.min() <= values.max() <= np.min(high):
        return
    outside = np.flatnonzero(~((values >= low) & (values <= high)))
    if len(outside):
        pick = outside[0]
        least, most = (np.broadcast_to(limit, values.shape)[pick] for limit in (low, high))
        raise BadInput(f"{field}.{pick}: expected {least:g} to {most:g}, not {values[pick]:g}")
