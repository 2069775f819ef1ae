"""What each action costs in a sub-aisle where an open tour starts or ends.

The picks cut a sub-aisle into gaps. Each is walked once or twice, as parity demands, and parity
changes at the start and at the end. One gap that would be walked twice may be left out instead.
"""

import numpy as np

from pickline.compiled import Floats, called, hot, sort_pairs
from pickline.floor.grid import Grid
from pickline.routing.costs import Groups, nearest_inside, sub_aisle_of
from pickline.routing.states import ACTIONS, NOT_MET, ODD, SHAPES

_SHAPES = np.array(SHAPES, np.int64)
NO_GAP = -1


@hot
def ends_in(grid: Grid, sub_aisle: int) -> tuple[float, float]:
    """The ys of the depot and of the end, or infinity for one that is elsewhere."""
    depot_y = nearest_inside(grid, grid.depot_y)
    end_y = nearest_inside(grid, grid.end_y)
    has_depot = sub_aisle_of(grid, grid.depot_aisle, depot_y) == sub_aisle
    has_end = sub_aisle_of(grid, grid.end_aisle, end_y) == sub_aisle
    return depot_y if has_depot else np.inf, end_y if has_end else np.inf


@hot
def is_walked_once(action: int, ends: tuple[float, float], ys: Floats, gap: int) -> bool:
    """Gap g lies below the g-th of the sorted ys. Of several at one y, the first is the end."""
    passed = ys[gap - 1] if gap else -np.inf
    return bool((_SHAPES[action, 0] == ODD) ^ (ends[0] <= passed) ^ (ends[1] <= passed))


@called
def best_way(
    action: int, ends: tuple[float, float], bottom: float, top: float, ys: Floats
) -> tuple[float, int]:
    """The action's cost, infinite if it is not possible, and the gap that it leaves out."""
    meets_bottom = _SHAPES[action, 0]
    meets_top = _SHAPES[action, 1]
    joins = _SHAPES[action, 2]
    if is_walked_once(action, ends, ys, len(ys)) != (meets_top == ODD):
        return np.inf, NO_GAP
    if meets_bottom == NOT_MET and meets_top == NOT_MET:
        return np.inf if len(ys) else 0.0, 0
    total = 0.0
    widest = 0.0 if joins else -np.inf
    left_out = NO_GAP
    for gap in range(len(ys) + 1):
        width = (ys[gap] if gap < len(ys) else top) - (ys[gap - 1] if gap else bottom)
        once = is_walked_once(action, ends, ys, gap)
        total += width if once else 2 * width
        allowed = (meets_bottom != NOT_MET or gap == 0) and (meets_top != NOT_MET or gap == len(ys))
        if allowed and not (joins or once) and width > widest:
            widest, left_out = width, gap
    return total - 2 * widest, left_out


@called
def price_ends(grid: Grid, groups: Groups, aisle: int, costs: Floats) -> None:
    """Complete an aisle's costs for an open tour."""
    blocks = len(grid.cross_ys) - 1
    for block in range(blocks):
        sub_aisle, at = aisle * blocks + block, block * len(_SHAPES)
        ends = ends_in(grid, sub_aisle)
        if min(ends) == np.inf:
            for action in range(ACTIONS, len(_SHAPES)):
                costs[at + action] = np.inf
            continue
        first, last = groups.ends[sub_aisle], groups.ends[sub_aisle + 1]
        ys = groups.ys[first:last]
        sort_pairs(ys, groups.picks[first:last])
        for action in range(len(_SHAPES)):
            bottom, top = grid.cross_ys[block], grid.cross_ys[block + 1]
            costs[at + action] = best_way(action, ends, bottom, top, ys)[0]
