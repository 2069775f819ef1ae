"""The lengths of many tours. Pick lists sweep the table side by side, one in each SIMD lane."""

from typing import NamedTuple

import numpy as np

from pickline.compiled import Floats, Ints, compiled, hot
from pickline.floor.grid import Grid, is_open
from pickline.routing.costs import aisle_costs, group_picks, set_back
from pickline.routing.kernel import Scratch, make_scratch, tour_length, width_after
from pickline.routing.table import Table

_LANES = 64
_FEWEST_LANES = 16
_MOST_STEPS = 1000
"""With fewer lists or longer sweeps, each list runs alone."""


class _Lanes(NamedTuple):
    """The arrays of `Scratch`, with the lane as the last index."""

    steps: Ints
    costs: Floats
    """By step first. The last cost of a step is the width to the next aisle."""
    prices: Floats
    values: Floats


@hot
def _sweep(table: Table, lanes: _Lanes, lengths: Floats) -> None:
    prices = lanes.prices
    values = lanes.values
    count = len(lengths)
    leaving = len(values) - 2 - table.states
    longest = 0
    for lane in range(count):
        longest = max(longest, lanes.steps[lane])
        for state in range(table.states + 1):
            values[state, lane] = np.inf if state else 0
    for step in range(longest):
        costs = lanes.costs[step]
        for choice in range(len(prices)):
            one = costs[table.choice_costs[choice, 0]]
            other = costs[table.choice_costs[choice, 1]]
            price = prices[choice]
            width = costs[-1]
            edges = table.choice_edges[choice, -1]
            for lane in range(count):
                price[lane] = one[lane] + other[lane] + width[lane] * edges
        for node in range(table.states + 1, len(values)):
            best = values[node]
            for lane in range(count):
                best[lane] = np.inf
            for arc in range(table.arc_start[node], table.arc_start[node + 1]):
                source = values[table.arc_source[arc]]
                price = prices[table.arc_choice[arc]]
                for lane in range(count):
                    best[lane] = min(best[lane], source[lane] + price[lane])
        for state in range(table.states + 1):
            for lane in range(count):
                values[state, lane] = values[leaving + state, lane] if state else np.inf
        for lane in range(count):
            if step == lanes.steps[lane] - 1:
                lengths[lane] += values[-1, lane]


@hot
def _load(grid: Grid, table: Table, scratch: Scratch, lanes: _Lanes, lane: int) -> None:
    groups = scratch.groups
    costs = scratch.costs
    steps = lanes.steps[lane]
    for step in range(steps):
        aisle_costs(grid, groups, groups.visited[step], table.few_picks, table.actions, costs)
        for index in range(len(costs)):
            lanes.costs[step, index, lane] = costs[index]
        lanes.costs[step, len(costs), lane] = width_after(grid, groups, step, steps)


@compiled
def tour_lengths(grid: Grid, table: Table, aisles: Ints, ys: Floats, starts: Ints) -> Floats:
    lengths = np.empty(len(starts) - 1)
    most = 0
    for index in range(len(lengths)):
        most = max(most, starts[index + 1] - starts[index])
    scratch = make_scratch(grid, table, most, False)
    steps = min(most + 1, len(grid.xs))
    together = len(lengths) >= _FEWEST_LANES and steps <= _MOST_STEPS and not is_open(grid)
    width = _LANES if together else 1
    lanes = _Lanes(
        np.zeros(width, np.int64),
        np.zeros((steps if together else 0, len(scratch.costs) + 1, width)),
        np.empty((len(scratch.prices), width)),
        np.empty((len(scratch.values), width)),
    )
    for first in range(0, len(lengths), width):
        group = lengths[first : first + width]
        for lane in range(len(group)):
            picks = slice(starts[first + lane], starts[first + lane + 1])
            visited = group_picks(grid, aisles[picks], ys[picks], scratch.groups) if together else 0
            if visited > 1:
                lanes.steps[lane] = visited
                group[lane] = set_back(grid)
                _load(grid, table, scratch, lanes, lane)
            else:
                lanes.steps[lane] = 0
                group[lane] = tour_length(grid, table, scratch, aisles[picks], ys[picks])
        _sweep(table, lanes, group)
    return lengths
