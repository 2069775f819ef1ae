"""Shortest walks between spots, and the corners of a walk through several."""

import numpy as np

from pickline.compiled import Floats, Ints, compiled, hot
from pickline.routing.costs import Grid


@hot
def crossing_between(cross_ys: Floats, from_y: float, to_y: float) -> float:
    """The cross-aisle that a shortest walk from one aisle to another takes."""
    low, high = 0, len(cross_ys) - 1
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
def walk_through(grid: Grid, aisles: Ints, ys: Floats) -> tuple[Floats, float]:
    """The corners and length of the walk from the depot through the spots in order, and back."""
    corners, count = np.empty((3 * len(ys) + 4, 2)), 1
    x, y = grid.xs[grid.depot_aisle], grid.depot_y
    corners[0, 0], corners[0, 1] = x, y
    for stop in range(len(ys) + 1):
        to_x = grid.xs[aisles[stop] if stop < len(ys) else grid.depot_aisle]
        to_y = ys[stop] if stop < len(ys) else grid.depot_y
        if to_x != x:
            crossing = crossing_between(grid.cross_ys, y, to_y)
            count = _go_to(corners, _go_to(corners, count, x, crossing), to_x, crossing)
        x, y = to_x, to_y
        count = _go_to(corners, count, x, y)
    length = 0.0
    for index in range(1, count):
        for axis in range(2):
            length += abs(corners[index, axis] - corners[index - 1, axis])
    return corners[:count], length
