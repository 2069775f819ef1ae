"""Shortening a sequence on a table of distances: 3-opt, and kicks out of its local optima.

Node 0 is both ends: its row has the distances from the start, and its column those to the finish.
Cut c is the leg from `tour[c]` to `tour[c + 1]`. Every move is priced in its direction of walking,
so on a one-way floor the swap of two segments is left, and reversals are where they pay.
"""

from typing import NamedTuple

import numpy as np

from pickline.compiled import Floats, Ints, below, called, hot, kernel, uniform
from pickline.compiled.records import Flag, Int, Record, Records

_NEIGHBOURS = 8
_SWAPS, _REVERSES_FIRST, _REVERSES_SECOND = 1, 2, 4
"""What a move does to the two segments between its three cuts."""


class _Node(Record):
    position: Int
    """Where it stands in the tour."""
    neighbours: Int
    """How many of its nearest nodes are known. They are found when first needed."""
    is_pending: Flag


class Workspace(NamedTuple):
    """Room for up to so many nodes. A search uses the first `size` of everything."""

    table: Floats
    tour: Ints
    nodes: Records[_Node]
    neighbours: Ints
    backwards: Floats
    """How much longer the tour is up to each position if it is walked the other way."""
    spare: Ints
    kept: Ints
    pending: Ints
    """A stack of the nodes to look at, with its height first."""


def make_workspace(table: Floats) -> Workspace:
    size = len(table)
    tour, spare, kept, pending = np.zeros((4, size + 1), np.int64)
    nodes = _Node.zeros(size)
    neighbours = np.empty((size, _NEIGHBOURS), np.int64)
    return Workspace(table, tour, nodes, neighbours, np.zeros(size + 1), spare, kept, pending)


@hot
def _apart(table: Floats, one: int, other: int) -> float:
    return float(min(table[one, other], table[other, one]))


@called
def _find_neighbours(table: Floats, size: int, node: int, nearest: Ints) -> int:
    count = 0
    for other in range(size):
        distance = _apart(table, node, other)
        if other == node:
            continue
        if count == len(nearest) and distance >= _apart(table, node, nearest[-1]):
            continue
        at = min(count, len(nearest) - 1)
        count = at + 1
        while at and _apart(table, node, nearest[at - 1]) > distance:
            nearest[at] = nearest[at - 1]
            at -= 1
        nearest[at] = other
    return count


@hot
def _neighbours(space: Workspace, size: int, node: int) -> int:
    """How many it has. They are found when they are first needed."""
    if not space.nodes[node].neighbours:
        found = _find_neighbours(space.table, size, node, space.neighbours[node])
        space.nodes[node].neighbours = found
    return int(space.nodes[node].neighbours)


@hot
def look_at(space: Workspace, node: int) -> None:
    if not space.nodes[node].is_pending:
        space.nodes[node].is_pending = True
        space.pending[0] += 1
        space.pending[space.pending[0]] = node


@called
def _measure(space: Workspace, size: int) -> float:
    """Bring positions up to date with the tour, and return its length."""
    table = space.table
    tour = space.tour
    length = 0.0
    for cut in range(size):
        one, other = tour[cut], tour[cut + 1]
        space.nodes[one].position = cut
        length += table[one, other]
        # The legs at node 0 are never inside a segment.
        extra = table[other, one] - table[one, other] if one and other else 0.0
        space.backwards[cut + 1] = space.backwards[cut] + extra
    return length


@hot
def begin(space: Workspace, size: int) -> None:
    """Start on a new table, with the nodes in their own order."""
    for node in range(size):
        space.tour[node] = node
        space.nodes[node].neighbours = 0
    space.tour[size] = 0


@hot
def _best_move(space: Workspace, first: int, second: int, third: int) -> tuple[float, int]:
    """The least change in length for three cuts in order, and how it is made.

    The cuts are the legs from a to b, from c to d, and from e to f.
    """
    table, tour, backwards = space.table, space.tour, space.backwards
    a = tour[first]
    b = tour[first + 1]
    c = tour[second]
    d = tour[second + 1]
    e, f = tour[third], tour[third + 1]
    turn_first = backwards[second] - backwards[first + 1]
    turn_second = backwards[third] - backwards[second + 1]
    best = table[a, d] + table[e, b] + table[c, f]
    how = _SWAPS
    cost = table[a, d] + table[e, c] + table[b, f] + turn_first
    if cost < best:
        best = cost
        how = _SWAPS | _REVERSES_FIRST
    cost = table[a, e] + table[d, b] + table[c, f] + turn_second
    if cost < best:
        best = cost
        how = _SWAPS | _REVERSES_SECOND
    cost = table[a, c] + table[b, e] + table[d, f] + turn_first + turn_second
    if cost < best:
        best = cost
        how = _REVERSES_FIRST | _REVERSES_SECOND
    return best - table[a, b] - table[c, d] - table[e, f], how


@hot
def _reversal(space: Workspace, first: int, second: int) -> float:
    table, tour = space.table, space.tour
    a = tour[first]
    b = tour[first + 1]
    c = tour[second]
    d = tour[second + 1]
    turn = space.backwards[second] - space.backwards[first + 1]
    return float(table[a, c] + table[b, d] + turn - table[a, b] - table[c, d])


@called
def _apply(space: Workspace, first: int, second: int, third: int, how: int) -> None:
    tour = space.tour
    spare = space.spare
    at = first + 1
    for cut in (first, second, third):
        look_at(space, tour[cut])
        look_at(space, tour[cut + 1])
    for position in range(first + 1, third + 1):
        spare[position] = tour[position]
    for turn in range(2):
        is_first = turn == how & _SWAPS
        low, high = (first + 1, second) if is_first else (second + 1, third)
        reverses = how & (_REVERSES_FIRST if is_first else _REVERSES_SECOND)
        for offset in range(high - low + 1):
            tour[at] = spare[high - offset if reverses else low + offset]
            at += 1


@hot
def _cut_at(space: Workspace, size: int, node: int, before: int) -> tuple[int, int, float]:
    """The cut after or before a node, the node at its other end, and its length."""
    cut = space.nodes[node].position - before if node or not before else size - 1
    one, other = space.tour[cut], space.tour[cut + 1]
    return cut, one if before else other, space.table[one, other]


@hot
def _improve_at(space: Workspace, size: int, node: int, least: float) -> bool:
    """Lin and Kernighan's rule: at every step, what is cut must exceed what is joined."""
    table = space.table
    for side in range(2):
        cut, loose, length = _cut_at(space, size, node, side)
        for rank in range(_neighbours(space, size, node)):
            near = space.neighbours[node, rank]
            gain = length - _apart(table, node, near)
            if gain <= least:
                break
            for near_side in range(2):
                near_cut, freed, near_length = _cut_at(space, size, near, near_side)
                if near_cut == cut:
                    continue
                low, high = min(cut, near_cut), max(cut, near_cut)
                if near_side == side and _reversal(space, low, high) < -least:
                    _apply(space, low, high, high, _REVERSES_FIRST)
                    return True
                for far_rank in range(_neighbours(space, size, freed)):
                    far = space.neighbours[freed, far_rank]
                    more = gain + near_length - _apart(table, freed, far)
                    if more <= least:
                        break
                    for far_side in range(2):
                        far_cut, last, far_length = _cut_at(space, size, far, far_side)
                        closing = more + far_length - _apart(table, last, loose)
                        if closing <= least or (far_cut - low) * (far_cut - high) == 0:
                            continue
                        first, third = min(low, far_cut), max(high, far_cut)
                        second = low + high + far_cut - first - third
                        change, how = _best_move(space, first, second, third)
                        if change < -least:
                            _apply(space, first, second, third, how)
                            return True
    return False


@called
def descend(space: Workspace, size: int) -> float:
    """Improve around the pending nodes until nothing does, and return the tour's length."""
    length = _measure(space, size)
    # Sums of backward legs lose precision in proportion to the longest of them.
    least = 1e-11 * (length + abs(space.backwards[size]))
    while space.pending[0]:
        node = space.pending[space.pending[0]]
        space.pending[0] -= 1
        space.nodes[node].is_pending = False
        if _improve_at(space, size, node, least):
            before = length
            length = _measure(space, size)
            least = 1e-11 * (length + abs(space.backwards[size])) if length < before else np.inf
    return length


@hot
def _kick(space: Workspace, size: int, random: np.ndarray) -> None:
    """A double bridge, which no single move undoes, on cuts that are mostly near each other."""
    cuts = space.spare[:4]
    node = below(random, size)
    roams = uniform(random) < 0.3
    count = 0
    while count < 4:
        for _ in range(1 + below(random, 3)):
            node = space.neighbours[node, below(random, _neighbours(space, size, node))]
        if roams or uniform(random) < 0.1:
            node = below(random, size)
        cut = space.nodes[node].position
        at = count
        is_new = True
        for earlier in range(count):
            is_new &= cuts[earlier] != cut
        if is_new:
            while at and cuts[at - 1] > cut:
                cuts[at] = cuts[at - 1]
                at -= 1
            cuts[at] = cut
            count += 1
    first, second, third, fourth = cuts[0], cuts[1], cuts[2], cuts[3]
    _apply(space, first, third, fourth, _SWAPS)
    _apply(space, first + fourth - third, second + fourth - third, fourth, _SWAPS)


@kernel
def search(space: Workspace, kicks: int, random: np.ndarray, afresh: bool) -> float:
    """Improve the workspace's tour, keeping each kick that leads to one no longer."""
    size = len(space.table)
    if afresh:
        for node in range(size):
            look_at(space, node)
    length = descend(space, size)
    if size <= 4:
        return length
    for _ in range(kicks):
        for position in range(size):
            space.kept[position] = space.tour[position]
        _kick(space, size, random)
        kicked = descend(space, size)
        if kicked <= length * (1 + 1e-12):
            length = kicked
            continue
        for position in range(size):
            space.tour[position] = space.kept[position]
        _measure(space, size)
    return length


@kernel
def insert_farthest_first(space: Workspace) -> None:
    """A first tour. Taking the farthest node each time gives it its outline early."""
    table, tour, away = space.table, space.tour, space.backwards
    size = len(table)
    tour[0] = tour[1] = 0
    for node in range(size):
        away[node] = _apart(table, 0, node) if node else -1
    for count in range(1, size):
        node = 0
        for other in range(size):
            node = other if away[other] > away[node] else node
        least, best = np.inf, 0
        for cut in range(count):
            one, other = tour[cut], tour[cut + 1]
            detour = table[one, node] + table[node, other] - table[one, other]
            if detour < least:
                least, best = detour, cut
        for position in range(count, best, -1):
            tour[position + 1] = tour[position]
        tour[best + 1] = node
        for other in range(size):
            away[other] = min(away[other], _apart(table, node, other)) if other != node else -1
    away[0] = 0
