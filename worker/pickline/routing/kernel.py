"""The dynamic program of every exact method: a sweep over the visited aisles, left to right."""

from typing import NamedTuple

import numpy as np

from pickline.compiled import Floats, Ints, allocating, hot
from pickline.floor.grid import Grid, is_open
from pickline.routing.costs import (
    Groups,
    aisle_costs,
    group_picks,
    make_groups,
    nearest_inside,
    set_back,
    span,
)
from pickline.routing.ends import price_ends
from pickline.routing.table import Table


class Scratch(NamedTuple):
    """Working memory, reused from one pick list to the next."""

    groups: Groups
    costs: Floats
    prices: Floats
    values: Floats


@allocating
def make_scratch(grid: Grid, table: Table, most_picks: int, traced: bool) -> Scratch:
    return Scratch(
        make_groups(grid, most_picks, traced or is_open(grid)),
        np.zeros((len(grid.cross_ys) - 1) * table.actions + 1),
        np.empty(len(table.choice_costs)),
        np.empty(len(table.arc_start) - 1),
    )


@hot
def width_after(grid: Grid, groups: Groups, step: int, visited: int) -> float:
    following = groups.visited[min(step + 1, visited - 1)]
    return float(grid.xs[following] - grid.xs[groups.visited[step]])


@hot
def _begin(table: Table, values: Floats) -> None:
    values[0] = 0
    for state in range(1, table.states + 1):
        values[state] = np.inf


@hot
def _cross_aisle(grid: Grid, table: Table, scratch: Scratch, step: int, visited: int) -> None:
    """Run the stages of the `step`-th visited aisle."""
    groups, costs, prices, values = scratch.groups, scratch.costs, scratch.prices, scratch.values
    aisle_costs(grid, groups, groups.visited[step], table.few_picks, table.actions, costs)
    if is_open(grid):
        price_ends(grid, groups, groups.visited[step], costs)
    width = width_after(grid, groups, step, visited)
    rows = len(grid.cross_ys)
    for choice in range(len(prices)):
        within = costs[table.choice_costs[choice, 0]] + costs[table.choice_costs[choice, 1]]
        prices[choice] = within + width * table.choice_edges[choice, rows]
    # Only the last aisle may close the tour.
    end = len(values) if step == visited - 1 else len(values) - 1
    for node in range(table.states + 1, end):
        best = np.inf
        for arc in range(table.arc_start[node], table.arc_start[node + 1]):
            best = min(best, values[table.arc_source[arc]] + prices[table.arc_choice[arc]])
        values[node] = best


@hot
def _advance(table: Table, values: Floats) -> None:
    leaving = len(values) - 2 - table.states
    values[0] = np.inf
    for state in range(1, table.states + 1):
        values[state] = values[leaving + state]


@hot
def tour_length(grid: Grid, table: Table, scratch: Scratch, aisles: Ints, ys: Floats) -> float:
    if len(ys) == 0 and grid.end_aisle == grid.depot_aisle:
        return abs(grid.end_y - grid.depot_y)
    visited = group_picks(grid, aisles, ys, scratch.groups)
    if visited == 1:
        low, high = span(scratch.groups.ys[: len(ys) + 1 + is_open(grid)])
        apart = abs(nearest_inside(grid, grid.end_y) - nearest_inside(grid, grid.depot_y))
        return 2 * (high - low) - apart + set_back(grid)
    _begin(table, scratch.values)
    for step in range(visited):
        _cross_aisle(grid, table, scratch, step, visited)
        _advance(table, scratch.values)
    return float(scratch.values[-1] + set_back(grid))


@hot
def _best_arc(table: Table, scratch: Scratch, node: int) -> int:
    least = np.inf
    best = table.arc_start[node]
    for arc in range(table.arc_start[node], table.arc_start[node + 1]):
        value = scratch.values[table.arc_source[arc]] + scratch.prices[table.arc_choice[arc]]
        if value < least:
            least, best = value, arc
    return int(best)


@allocating
def best_choices(grid: Grid, table: Table, scratch: Scratch, visited: int) -> tuple[Ints, Ints]:
    """For grouped picks, the best action in each sub-aisle and the edges after each junction.

    Only the values on entering each aisle are kept. The way back runs each aisle again.
    """
    rows = len(grid.cross_ys)
    values = scratch.values
    entering = np.empty((visited, table.states + 1))
    _begin(table, values)
    for step in range(visited):
        for state in range(table.states + 1):
            entering[step, state] = values[state]
        _cross_aisle(grid, table, scratch, step, visited)
        _advance(table, values)

    # The column past the last block takes the free slots.
    actions = np.zeros((visited, rows), np.int64)
    edges = np.zeros((visited, rows), np.int64)
    node = len(values) - 1
    for step in range(visited - 1, -1, -1):
        for state in range(table.states + 1):
            values[state] = entering[step, state]
        _cross_aisle(grid, table, scratch, step, visited)
        while node > table.states:
            arc = _best_arc(table, scratch, node)
            node, choice = table.arc_source[arc], table.arc_choice[arc]
            for cost in table.choice_costs[choice]:
                actions[step, cost // table.actions] = cost % table.actions
            for row in range(rows):
                edges[step, row] += table.choice_edges[choice, row]
        node += len(values) - 2 - table.states
    return actions, edges
