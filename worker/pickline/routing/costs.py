"""What each way through a sub-aisle costs, in O(m + n) from unsorted picks.

Heßler and Irnich, "A Note on the Linearity of Ratliff and Rosenthal's Algorithm for Optimal Picker
Routing". A sub-aisle is the part of an aisle between two neighbouring cross-aisles.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pickline.compiled import Floats, Ints, allocating, hot
from pickline.floor.grid import Grid, is_open
from pickline.routing.states import BOTTOM, DOUBLE, GAP, NONE, PASS, TOP

FEW_PICKS = 12
"""Up to here, comparing all pairs finds the largest gap sooner than buckets do."""


class Groups(NamedTuple):
    """Room to group one pick list, followed by the depot and any other end, by sub-aisle."""

    ends: NDArray[np.int32]
    """Sub-aisle `aisle * blocks + block` holds the positions from `ends[s]` to `ends[s + 1]`."""
    ys: Floats
    picks: Ints
    """Which pick each position holds. It is left empty when only the length is wanted."""
    visited: Ints
    """The aisles with picks. A shortest tour needs no others."""
    bucket_low: Floats
    bucket_high: Floats


@allocating
def make_groups(grid: Grid, most_picks: int, traced: bool) -> Groups:
    size = most_picks + 2
    return Groups(
        np.empty(len(grid.xs) * (len(grid.cross_ys) - 1) + 2, np.int32),
        np.empty(size),
        np.empty(size if traced else 0, np.int64),
        np.empty(len(grid.xs) + 1, np.int64),
        np.empty(size),
        np.empty(size),
    )


@hot
def nearest_inside(grid: Grid, y: float) -> float:
    """The y of the depot or the end, or that of the junction which it is set back from."""
    return float(min(max(y, grid.cross_ys[0]), grid.cross_ys[-1]))


@hot
def set_back(grid: Grid) -> float:
    """The ways from the depot into the layout, and out of it to the end."""
    into = abs(grid.depot_y - nearest_inside(grid, grid.depot_y))
    return into + abs(grid.end_y - nearest_inside(grid, grid.end_y))


@hot
def sub_aisle_of(grid: Grid, aisle: int, y: float) -> int:
    blocks = len(grid.cross_ys) - 1
    sub_aisle = aisle * blocks
    for row in range(1, blocks):
        sub_aisle += y > grid.cross_ys[row]
    return sub_aisle


@hot
def _place(groups: Groups, sub_aisle: int, y: float, pick: int) -> None:
    position = np.uint32(groups.ends[np.uint32(sub_aisle + 1)])
    groups.ends[np.uint32(sub_aisle + 1)] = position + 1
    groups.ys[position] = y
    if len(groups.picks):
        groups.picks[position] = pick


@hot
def group_picks(grid: Grid, aisles: Ints, ys: Floats, groups: Groups) -> int:
    """Counting sort by sub-aisle. Returns the number of visited aisles."""
    blocks = len(grid.cross_ys) - 1
    ends = groups.ends[: len(grid.xs) * blocks + 2]
    depot_y = nearest_inside(grid, grid.depot_y)
    end_y = nearest_inside(grid, grid.end_y)
    depot = sub_aisle_of(grid, grid.depot_aisle, depot_y)
    end = sub_aisle_of(grid, grid.end_aisle, end_y)
    for index in range(len(ends)):
        ends[index] = 0
    ends[depot + 2] = 1
    ends[end + 2] += is_open(grid)
    for pick in range(len(ys)):
        ends[np.uint32(sub_aisle_of(grid, aisles[pick], ys[pick]) + 2)] += 1
    total = 0
    for index in range(len(ends)):
        total += ends[index]
        ends[index] = total
    for pick in range(len(ys)):
        _place(groups, sub_aisle_of(grid, aisles[pick], ys[pick]), ys[pick], pick)
    _place(groups, depot, depot_y, len(ys))
    if is_open(grid):
        _place(groups, end, end_y, len(ys) + 1)
    visited = 0
    for aisle in range(len(grid.xs)):
        groups.visited[visited] = aisle
        visited += ends[(aisle + 1) * blocks] > ends[aisle * blocks]
    return visited


@hot
def span(ys: Floats) -> tuple[float, float]:
    low, high = np.inf, -np.inf
    for index in range(len(ys)):
        low, high = min(low, ys[index]), max(high, ys[index])
    return low, high


@hot
def gap_by_buckets(ys: Floats, bucket_low: Floats, bucket_high: Floats) -> float:
    """The largest gap between neighbours, by the paper's Algorithm 1.

    There is one bucket more than in the paper, so each is narrower than the mean gap by a margin
    that rounding cannot close.
    """
    count = len(ys)
    low, high = span(ys)
    if high <= low:
        return 0.0
    for bucket in range(count):
        bucket_low[bucket], bucket_high[bucket] = np.inf, -np.inf
    for y in ys:
        bucket = min(int((y - low) / (high - low) * count), count - 1)
        bucket_low[bucket] = min(bucket_low[bucket], y)
        bucket_high[bucket] = max(bucket_high[bucket], y)
    gap, previous = 0.0, low
    for bucket in range(count):
        if bucket_low[bucket] < np.inf:
            gap = max(gap, bucket_low[bucket] - previous)
            previous = bucket_high[bucket]
    return gap


@hot
def gap_by_pairs(ys: Floats, high: float) -> float:
    gap = 0.0
    for index in range(len(ys)):
        y = ys[index]
        above = high
        for other in range(len(ys)):
            above = min(above, ys[other] if ys[other] > y else high)
        gap = max(gap, above - y)
    return gap


@hot
def aisle_costs(
    grid: Grid, groups: Groups, aisle: int, few_picks: int, stride: int, costs: Floats
) -> None:
    """Fill `costs[block * stride + action]` for one aisle, as if no tour began or ended in it."""
    blocks = len(grid.cross_ys) - 1
    for block in range(blocks):
        bottom = grid.cross_ys[block]
        top = grid.cross_ys[block + 1]
        at = block * stride
        sub_aisle = aisle * blocks + block
        ys = groups.ys[groups.ends[sub_aisle] : groups.ends[sub_aisle + 1]]
        costs[at + PASS], costs[at + DOUBLE] = top - bottom, 2 * (top - bottom)
        if len(ys) == 0:
            costs[at + NONE] = costs[at + TOP] = costs[at + BOTTOM] = costs[at + GAP] = 0
            continue
        low, high = span(ys)
        # The stretch between a cross-aisle and its nearest pick may be the one left out, and
        # then the gaps between picks need no look.
        gap = max(low - bottom, top - high)
        if gap < high - low:
            if len(ys) <= few_picks:
                gap = max(gap, gap_by_pairs(ys, high))
            else:
                gap = max(gap, gap_by_buckets(ys, groups.bucket_low, groups.bucket_high))
        costs[at + NONE] = np.inf
        costs[at + TOP] = 2 * (top - low)
        costs[at + BOTTOM] = 2 * (high - bottom)
        costs[at + GAP] = 2 * (top - bottom - gap)
