"""The order of the picks on a shortest tour that ends elsewhere, along an Euler path."""

import numpy as np

from pickline.compiled import Floats, Ints, allocating, compiled, sort_pairs
from pickline.floor.grid import Grid
from pickline.routing.costs import Groups, group_picks, nearest_inside, sub_aisle_of
from pickline.routing.ends import best_way, ends_in, is_walked_once
from pickline.routing.kernel import best_choices, make_scratch
from pickline.routing.table import Table

_Edges = list[tuple[int, int]]


def best_open_sequence(grid: Grid, table: Table, aisles: Ints, ys: Floats) -> Ints:
    if grid.depot_aisle == grid.end_aisle and (aisles == grid.depot_aisle).all():
        # Out to the far side of the depot first, and back to the end from the other.
        return np.argsort(ys if grid.depot_y <= grid.end_y else -ys, kind="stable")
    return _traced(grid, table, aisles, ys)


@compiled
def _traced(grid: Grid, table: Table, aisles: Ints, ys: Floats) -> Ints:
    """Nodes are the positions of the grouped picks, and then the junctions."""
    count, rows = len(ys), len(grid.cross_ys)
    scratch = make_scratch(grid, table, count, True)
    groups = scratch.groups
    visited = group_picks(grid, aisles, ys, groups)
    actions, across = best_choices(grid, table, scratch, visited)
    edges = [(0, 0)][:0]  # An empty list, whose type Numba can tell.
    for step in range(visited):
        for row in range(rows):
            junction = count + 2 + step * rows + row
            for _ in range(across[step, row]):
                edges.append((junction, junction + rows))
            if row < rows - 1:
                sub_aisle = groups.visited[step] * (rows - 1) + row
                _add_sub_aisle(grid, groups, sub_aisle, actions[step, row], junction, edges)
    # Of the nodes at the depot's spot, the first is the one with an odd degree.
    depot_y = nearest_inside(grid, grid.depot_y)
    depot: int = groups.ends[sub_aisle_of(grid, grid.depot_aisle, depot_y)]
    while groups.ys[depot] < depot_y:
        depot += 1
    sequence = np.empty(count, np.int64)
    length = 0
    met = np.zeros(count + 2, np.bool_)
    for node in _euler_path(edges, count + 2 + visited * rows, depot):
        if node < count + 2 and not met[node] and groups.picks[node] < count:
            met[node] = True
            sequence[length] = groups.picks[node]
            length += 1
    return sequence


@allocating
def _add_sub_aisle(
    grid: Grid, groups: Groups, sub_aisle: int, action: int, bottom: int, edges: _Edges
) -> None:
    first, last = groups.ends[sub_aisle], groups.ends[sub_aisle + 1]
    ys = groups.ys[first:last]
    block = sub_aisle % (len(grid.cross_ys) - 1)
    sort_pairs(ys, groups.picks[first:last])
    ends = ends_in(grid, sub_aisle)
    left_out = best_way(action, ends, grid.cross_ys[block], grid.cross_ys[block + 1], ys)[1]
    for gap in range(len(ys) + 1):
        if gap != left_out:
            lower = first + gap - 1 if gap else bottom
            upper = first + gap if gap < len(ys) else bottom + 1
            for _ in range(1 if is_walked_once(action, ends, ys, gap) else 2):
                edges.append((lower, upper))


@allocating
def _euler_path(edges: _Edges, nodes: int, start: int) -> list[int]:
    """Hierholzer's algorithm. Half-edges 2e and 2e + 1 leave the two nodes of edge e."""
    unwalked = np.full(nodes, -1)
    following = np.empty(2 * len(edges), np.int64)
    for edge, (one, other) in enumerate(edges):
        following[2 * edge] = unwalked[one]
        unwalked[one] = 2 * edge
        following[2 * edge + 1] = unwalked[other]
        unwalked[other] = 2 * edge + 1
    walked = np.zeros(len(edges), np.bool_)
    trail = [start]
    path = [start][:0]
    while trail:
        half = unwalked[trail[-1]]
        if half < 0:
            path.append(trail.pop())
            continue
        unwalked[trail[-1]] = following[half]
        if not walked[half // 2]:
            walked[half // 2] = True
            trail.append(edges[half // 2][1 - half % 2])
    return path[::-1]
