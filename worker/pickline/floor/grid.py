"""A grid's geometry: aisles run along y and cross-aisles along x."""

from typing import NamedTuple

import numpy as np

from pickline.compiled import Floats, Ints, compiled, hot
from pickline.floor.ground import NO_TABLE, Ground, GroundSpot
from pickline_models import Floor


class Grid(NamedTuple):
    """A floor as arrays. Aisles are numbered from left to right."""

    xs: Floats
    cross_ys: Floats
    depot_aisle: int
    depot_y: float
    end_aisle: int
    end_y: float

    def thinned(self, rows: int) -> "Grid":
        """With at most `rows` evenly chosen cross-aisles."""
        kept = np.unique(np.linspace(0, len(self.cross_ys) - 1, rows).round().astype(int))
        return self._replace(cross_ys=self.cross_ys[kept])

    def narrowed(self, aisles: Ints) -> tuple["Grid", Ints]:
        """With only these aisles and those of depot and end, and these aisles' numbers there."""
        every = np.append(aisles, [self.depot_aisle, self.end_aisle])
        kept, numbers = np.unique(every, return_inverse=True)
        depot, end = numbers[-2:].tolist()
        return self._replace(xs=self.xs[kept], depot_aisle=depot, end_aisle=end), numbers[:-2]


class GridGeometry:
    def __init__(self, floor: Floor) -> None:
        xs = floor.layout.aisles
        depot = floor.depot
        end = floor.end or floor.depot
        names = sorted(xs, key=xs.__getitem__)
        self.aisle_index = dict(zip(names, range(len(names)), strict=True))
        self.grid = Grid(
            np.fromiter(sorted(xs.values()), np.float64, len(xs)),
            np.array(sorted(floor.layout.cross_aisles), np.float64),
            self.aisle_index[depot.aisle],
            depot.y,
            self.aisle_index[end.aisle],
            end.y,
        )

    def extents(self, aisles: Ints) -> tuple[Floats | float, Floats | float]:
        return self.grid.cross_ys[0], self.grid.cross_ys[-1]

    def ground(self, aisles: Ints, ys: Floats) -> Ground:
        grid = self.grid
        spots = GroundSpot.zeros(len(ys) + 2)
        spots[GroundSpot.aisle] = np.append([grid.depot_aisle, grid.end_aisle], aisles)
        spots[GroundSpot.x] = grid.xs[spots[GroundSpot.aisle]]
        spots[GroundSpot.y] = np.append([grid.depot_y, grid.end_y], ys)
        blocks = np.searchsorted(grid.cross_ys[1:-1], spots[GroundSpot.y])
        spots[GroundSpot.stretch] = blocks
        spots[GroundSpot.is_on_grid] = True
        spots[GroundSpot.low_y] = grid.cross_ys[blocks]
        spots[GroundSpot.high_y] = grid.cross_ys[blocks + 1]
        return Ground(spots, NO_TABLE, NO_TABLE, np.inf)

    def walk(self, aisles: Ints, ys: Floats) -> tuple[Floats, float]:
        return _walk_through(self.grid, aisles, ys)


@hot
def is_open(grid: Grid) -> bool:
    """Whether tours end elsewhere than they start."""
    return grid.end_aisle != grid.depot_aisle or grid.end_y != grid.depot_y


@hot
def _crossing_between(cross_ys: Floats, from_y: float, to_y: float) -> float:
    """The cross-aisle that a shortest walk from one aisle to another takes."""
    low = 0
    high = len(cross_ys) - 1
    while high - low > 1:
        middle = (low + high) // 2
        if cross_ys[middle] <= from_y:
            low = middle
        else:
            high = middle
    front, back = float(cross_ys[low]), float(cross_ys[high])
    by_front = abs(from_y - front) + abs(to_y - front)
    return front if by_front <= abs(from_y - back) + abs(to_y - back) else back


@hot
def _go_to(corners: Floats, count: int, x: float, y: float) -> int:
    """Extend the walk, keeping only the points where it turns."""
    last_x, last_y = corners[count - 1, 0], corners[count - 1, 1]
    if x == last_x and y == last_y:
        return count
    if count > 1:
        before_x, before_y = corners[count - 2, 0], corners[count - 2, 1]
        if (x - last_x) * (last_x - before_x) > 0 or (y - last_y) * (last_y - before_y) > 0:
            count -= 1
    corners[count, 0], corners[count, 1] = x, y
    return count + 1


@compiled
def _walk_through(grid: Grid, aisles: Ints, ys: Floats) -> tuple[Floats, float]:
    """The corners and length of the walk from the depot through the spots in order to the end."""
    corners = np.empty((3 * len(ys) + 4, 2))
    count = 1
    x = grid.xs[grid.depot_aisle]
    y = grid.depot_y
    corners[0, 0], corners[0, 1] = x, y
    for stop in range(len(ys) + 1):
        to_x = grid.xs[aisles[stop] if stop < len(ys) else grid.end_aisle]
        to_y = ys[stop] if stop < len(ys) else grid.end_y
        if to_x != x:
            crossing = _crossing_between(grid.cross_ys, y, to_y)
            count = _go_to(corners, count, x, crossing)
            count = _go_to(corners, count, to_x, crossing)
        x, y = to_x, to_y
        count = _go_to(corners, count, x, y)
    length = 0.0
    for index in range(1, count):
        for axis in range(2):
            length += abs(corners[index, axis] - corners[index - 1, axis])
    return corners[:count], length
