"""The exact length of the tour in hand on a grid, by the routing kernel."""

from typing import NamedTuple

import numpy as np

from pickline.batching.pricing.stops import Stops
from pickline.batching.state.records import NONE
from pickline.compiled import Floats, Ints, called, hot, sort_pairs
from pickline.floor.grid import Grid
from pickline.routing.kernel import Scratch, make_scratch, tour_length
from pickline.routing.router import exact_table
from pickline.routing.table import Table

MOST_CROSS_AISLES = 3
"""With more, the kernel is too slow to price carts with."""
_SPARSE = 4
"""With this many aisles for each stop, a sweep over only the visited ones repays finding them."""


class Sweeper(NamedTuple):
    grid: Grid
    table: Table
    scratch: Scratch
    aisles: Ints
    ys: Floats
    """The stops, as the kernel takes them."""
    visited_xs: Floats
    numbers: Ints
    """Each visited aisle's number among the visited. It is all NONE between uses."""


def make_sweeper(grid: Grid, spots: int) -> Sweeper:
    table = exact_table(grid)
    aisles = len(grid.xs)
    return Sweeper(
        grid,
        table,
        make_scratch(grid, table, spots, False),
        np.empty(spots, np.int64),
        np.empty(spots),
        np.empty(aisles),
        np.full(aisles, NONE),
    )


@hot
def _only_visited(sweeper: Sweeper, aisles: Ints) -> Grid:
    """`Grid.narrowed` with no allocation. It renumbers the aisles in place."""
    grid, numbers, found = sweeper.grid, sweeper.numbers, sweeper.scratch.groups.visited
    count = len(aisles)
    visited = 0
    for position in range(count + 2):
        terminal = grid.depot_aisle if position == count else grid.end_aisle
        aisle = aisles[position] if position < count else terminal
        if numbers[aisle] == NONE:
            numbers[aisle] = 0
            found[visited] = aisle
            sweeper.visited_xs[visited] = grid.xs[aisle]
            visited += 1
    xs = sweeper.visited_xs[:visited]
    sort_pairs(xs, found)
    for number in range(visited):
        numbers[found[number]] = number
    for position in range(count):
        aisles[position] = numbers[aisles[position]]
    depot, end = numbers[grid.depot_aisle], numbers[grid.end_aisle]
    for number in range(visited):
        numbers[found[number]] = NONE
    return Grid(xs, grid.cross_ys, depot, grid.depot_y, end, grid.end_y)


@called
def swept_length(stops: Stops, sweeper: Sweeper) -> float:
    whole, count = sweeper.grid, stops.hand.count
    aisles, ys = sweeper.aisles[:count], sweeper.ys[:count]
    for position in range(count):
        spot = stops.spots[position]
        aisles[position] = stops.marks[spot].aisle
        ys[position] = stops.ground.spots[spot].y
    if len(whole.xs) > _SPARSE * (count + 8):
        grid = _only_visited(sweeper, aisles)
    else:
        # The routing kernel takes a grid by value, and the workshop holds it by reference.
        depot, end = whole.depot_aisle, whole.end_aisle
        grid = Grid(whole.xs, whole.cross_ys, depot, whole.depot_y, end, whole.end_y)
    return tour_length(grid, sweeper.table, sweeper.scratch, aisles, ys)
