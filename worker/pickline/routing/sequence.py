"""From the dynamic program's choices to the order of the picks, along an Euler tour."""

from typing import NamedTuple

import numpy as np

from pickline.compiled import Floats, Ints, allocating, compiled, hot, sort_pairs
from pickline.floor.grid import Grid
from pickline.routing.costs import Groups, group_picks
from pickline.routing.kernel import best_choices, make_scratch
from pickline.routing.states import BOTTOM, DOUBLE, GAP, PASS
from pickline.routing.table import Table


class _Graph(NamedTuple):
    """The tour's edges. Junction `step * rows + row` has unwalked edges up and to the right."""

    up: Ints
    right: Ints
    rows: int


@compiled
def best_sequence(grid: Grid, table: Table, aisles: Ints, ys: Floats) -> Ints:
    """The picks' indices in the order of a shortest closed tour."""
    count, rows = len(ys), len(grid.cross_ys)
    scratch = make_scratch(grid, table, count, True)
    groups = scratch.groups
    visited = group_picks(grid, aisles, ys, groups)
    for sub_aisle in range(len(groups.ends) - 2):
        first, last = groups.ends[sub_aisle], groups.ends[sub_aisle + 1]
        sort_pairs(groups.ys[first:last], groups.picks[first:last])
    cycle = groups.picks[: count + 1]
    if visited > 1:
        actions, edges = best_choices(grid, table, scratch, visited)
        passes = np.zeros(actions.size, np.int64)
        for junction, action in enumerate(actions.ravel()):
            passes[junction] = (action == PASS) + 2 * (action == DOUBLE)
        junctions = _euler_tour(_Graph(passes, edges.ravel(), rows))
        cycle = _picks_along(grid, groups, actions, junctions)
    depot = 0
    while cycle[depot] != count:
        depot += 1
    sequence = np.empty(count, np.int64)
    for index in range(count):
        sequence[index] = cycle[(depot + 1 + index) % (count + 1)]
    return sequence


@hot
def _take_edge(graph: _Graph, junction: int) -> int:
    """Use up an edge at the junction and return its other end, or -1."""
    for edges, stride in ((graph.up, 1), (graph.right, graph.rows)):
        if edges[junction]:
            edges[junction] -= 1
            return junction + stride
        if junction >= stride and edges[junction - stride]:
            edges[junction - stride] -= 1
            return junction - stride
    return -1


@allocating
def _euler_tour(graph: _Graph) -> Ints:
    """Hierholzer's algorithm."""
    size = 4 * len(graph.up) + 1
    stack = np.zeros(size, np.int64)
    tour = np.empty(size, np.int64)
    while not graph.right[stack[0]]:
        stack[0] += 1
    depth, length = 0, 0
    while depth >= 0:
        following = _take_edge(graph, stack[depth])
        if following >= 0:
            depth += 1
            stack[depth] = following
        else:
            tour[length] = stack[depth]
            depth, length = depth - 1, length + 1
    return tour[:length]


@hot
def _turning_point(grid: Grid, groups: Groups, sub_aisle: int, action: int) -> int:
    """The position of the first pick that is fetched from the top of a sub-aisle."""
    first = int(groups.ends[sub_aisle])
    last = int(groups.ends[sub_aisle + 1])
    if action != GAP:
        return last if action == BOTTOM else first
    block = sub_aisle % (len(grid.cross_ys) - 1)
    split = first
    widest = -1.0
    previous = grid.cross_ys[block]
    for position in range(first, last + 1):
        y = groups.ys[position] if position < last else grid.cross_ys[block + 1]
        if y - previous > widest:
            split = position
            widest = y - previous
        previous = y
    return split


@allocating
def _picks_along(grid: Grid, groups: Groups, actions: Ints, junctions: Ints) -> Ints:
    """Each pick where the tour first meets it, on a pass or on a trip from a junction."""
    rows = len(grid.cross_ys)
    cycle = np.empty(len(groups.picks), np.int64)
    length = 0
    served = np.zeros((actions.size, 2), np.bool_)
    for index in range(len(junctions) - 1):
        step, row = divmod(junctions[index], rows)
        # A pass leaves the junction, so the trips from it come first.
        for turn in range(4):
            passing = turn >= 2
            from_top = turn % 2
            block = row - from_top
            if not 0 <= block < rows - 1 or served[step * rows + block, from_top]:
                continue
            action = actions[step, block]
            if passing != (action >= PASS):
                continue
            sub_aisle = groups.visited[step] * (rows - 1) + block
            first, last = groups.ends[sub_aisle], groups.ends[sub_aisle + 1]
            if passing:
                if junctions[index + 1] - junctions[index] != 1 - 2 * from_top:
                    continue
                served[step * rows + block, 1 - from_top] = True
            elif from_top:
                first = _turning_point(grid, groups, sub_aisle, action)
            else:
                last = _turning_point(grid, groups, sub_aisle, action)
            served[step * rows + block, from_top] = True
            for offset in range(last - first):
                cycle[length] = groups.picks[last - 1 - offset if from_top else first + offset]
                length += 1
    return cycle
