"""The exact length of the tour in hand on a grid, by the routing kernel."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pickline.batching.pricing.stops import Stops
from pickline.batching.state.records import NONE
from pickline.compiled import Floats, Ints, called, hot, sort_pairs
from pickline.compiled.records import Float, Int, Record, Records
from pickline.floor.grid import Grid, is_open
from pickline.routing.kernel import Scratch, make_scratch, tour_length
from pickline.routing.router import exact_table
from pickline.routing.table import Table

MOST_CROSS_AISLES = 3
"""With more, the kernel is too slow to price carts with."""
_SPARSE = 4
"""With this many aisles for each stop, a sweep over only the visited ones repays finding them."""


class ZoneGrid(Record):
    aisles: Int
    depot_aisle: Int
    depot_y: Float
    end_aisle: Int
    end_y: Float


class Grids(NamedTuple):
    """The zones' grids, each with only the aisles that have spots. All take the same table."""

    zones: Records[ZoneGrid]
    xs: Floats
    cross_ys: Floats
    """These two have a row for each zone."""
    aisle_of_spots: Ints


NO_GRIDS = Grids(ZoneGrid.zeros(1), np.zeros((1, 1)), np.array([[0.0, 1]]), np.zeros(0, np.int64))


def grids_of(grids: Sequence[Grid | None], aisles: Ints, zones: Ints) -> Grids | None:
    """For the spots in these aisles and zones. None unless the kernel can price them quickly."""
    usable = [grid for grid in grids if grid and len(grid.cross_ys) <= MOST_CROSS_AISLES]
    if len(usable) < len(grids) or len({is_open(grid) for grid in usable}) > 1:
        return None
    narrow_aisles = np.empty_like(aisles)
    for zone, grid in enumerate(usable):
        usable[zone], narrow_aisles[zones == zone] = grid.narrowed(aisles[zones == zone])
    records = ZoneGrid.zeros(len(usable))
    xs = np.zeros((len(usable), max(len(grid.xs) for grid in usable)))
    cross_ys = np.empty((len(usable), max(len(grid.cross_ys) for grid in usable)))
    for zone, grid in enumerate(usable):
        record = records[zone]
        record.aisles = len(grid.xs)
        record.depot_aisle, record.depot_y, record.end_aisle, record.end_y = grid[2:]
        xs[zone, : len(grid.xs)] = grid.xs
        # A zone that has fewer gets a cross-aisle behind all else, which no shortest tour takes.
        cross_ys[zone] = max(grid.cross_ys[-1], grid.depot_y, grid.end_y) + 1
        cross_ys[zone, : len(grid.cross_ys)] = grid.cross_ys
    return Grids(records, xs, cross_ys, narrow_aisles)


class Sweeper(NamedTuple):
    grids: Grids
    table: Table
    scratch: Scratch
    aisles: Ints
    ys: Floats
    """The stops, as the kernel takes them."""
    visited_xs: Floats
    numbers: Ints
    """Each visited aisle's number among the visited. It is all NONE between uses."""


def make_sweeper(grids: Grids, spots: int) -> Sweeper:
    widest = _grid_of(grids, int(grids.zones[ZoneGrid.aisles].argmax()))
    table = exact_table(widest)
    aisles = grids.xs.shape[1]
    return Sweeper(
        grids,
        table,
        make_scratch(widest._replace(xs=grids.xs[0]), table, spots, False),
        np.empty(spots, np.int64),
        np.empty(spots),
        np.empty(aisles),
        np.full(aisles, NONE),
    )


@hot
def _grid_of(grids: Grids, zone_id: int) -> Grid:
    zone = grids.zones[zone_id]
    xs, cross_ys = grids.xs[zone_id][: zone.aisles], grids.cross_ys[zone_id]
    return Grid(xs, cross_ys, zone.depot_aisle, zone.depot_y, zone.end_aisle, zone.end_y)


@hot
def _only_visited(sweeper: Sweeper, grid: Grid, aisles: Ints) -> Grid:
    """`Grid.narrowed` with no allocation. It renumbers the aisles in place."""
    numbers, found = sweeper.numbers, sweeper.scratch.groups.visited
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
    grid, count = _grid_of(sweeper.grids, stops.hand.zone), stops.hand.count
    aisles, ys = sweeper.aisles[:count], sweeper.ys[:count]
    for position in range(count):
        spot = stops.spots[position]
        aisles[position] = stops.marks[spot].aisle
        ys[position] = stops.ground.spots[spot].y
    if len(grid.xs) > _SPARSE * (count + 8):
        grid = _only_visited(sweeper, grid, aisles)
    return tour_length(grid, sweeper.table, sweeper.scratch, aisles, ys)
