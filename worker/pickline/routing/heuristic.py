"""Tours for layouts past the exact limit: exact on some cross-aisles, then improved on all."""

import numpy as np

from pickline.compiled import Floats, Ints, below, compiled, hot, random_state
from pickline.routing.costs import Grid
from pickline.routing.path import crossing_between

_WORK = 40_000_000
"""The most moves tried, which bounds the time on any pick list."""
_REACH = 200
_LONGEST_SHIFT = 30


def thinned(grid: Grid, rows: int) -> Grid:
    """The grid with at most `rows` evenly chosen cross-aisles."""
    kept = np.unique(np.linspace(0, len(grid.cross_ys) - 1, rows).round().astype(int))
    return grid._replace(cross_ys=grid.cross_ys[kept])


def improved(grid: Grid, aisles: Ints, ys: Floats, sequence: Ints) -> Ints:
    depot = len(ys)
    spots = np.column_stack(
        [grid.xs[np.append(aisles, grid.depot_aisle)], np.append(ys, grid.depot_y)]
    )
    tour = np.concatenate([[depot], sequence, [depot]])
    _anneal(grid.cross_ys, spots, tour, random_state(0))
    return tour[1:-1]


@hot
def _leg(cross_ys: Floats, spots: Floats, one: int, other: int) -> float:
    across, from_y, to_y = abs(spots[one, 0] - spots[other, 0]), spots[one, 1], spots[other, 1]
    turn = crossing_between(cross_ys, from_y, to_y) if across else from_y
    return float(across + abs(from_y - turn) + abs(to_y - turn))


@hot
def _reverse(tour: Ints, first: int, last: int) -> None:
    while first < last:
        tour[first], tour[last] = tour[last], tour[first]
        first, last = first + 1, last - 1


@hot
def _try_move(
    cross_ys: Floats, spots: Floats, tour: Ints, cuts: tuple[int, int, int], allowed: float
) -> float:
    """Reverse `first..last` (2-opt), or swap its parts around `middle` (Or-opt). Gives the cost."""
    first, middle, last = cuts
    before, head, tail, after = tour[first - 1], tour[first], tour[last], tour[last + 1]
    change = -_leg(cross_ys, spots, before, head) - _leg(cross_ys, spots, tail, after)
    if middle == last:
        change += _leg(cross_ys, spots, before, tail) + _leg(cross_ys, spots, head, after)
    else:
        left, right = tour[middle], tour[middle + 1]
        change += _leg(cross_ys, spots, before, right) + _leg(cross_ys, spots, tail, head)
        change += _leg(cross_ys, spots, left, after) - _leg(cross_ys, spots, left, right)
    if change > allowed:
        return 0.0
    if middle < last:
        _reverse(tour, first, middle)
        _reverse(tour, middle + 1, last)
    _reverse(tour, first, last)
    return change


@compiled
def _anneal(cross_ys: Floats, spots: Floats, best: Ints, random: np.ndarray) -> None:
    """Threshold accepting from `best`, which is replaced only by a shorter tour."""
    count, tour = len(best) - 2, best.copy()
    if count < 3:
        return
    mean_leg = 0.0
    for index in range(count + 1):
        mean_leg += _leg(cross_ys, spots, tour[index], tour[index + 1]) / (count + 1)
    moves, excess = min(_WORK, 200 * count * count), 0.0
    # A list too long to cool again within the work limit is only improved.
    heat = 0.6 * mean_leg if moves < _WORK else 0.0
    for move in range(moves):
        first = 1 + below(random, count - 1)
        last = first + 1 + below(random, min(_REACH, count - first))
        shift = below(random, min(_LONGEST_SHIFT, last - first))
        middle = (last, first + shift, last - 1 - shift)[move % 3]
        allowed = heat * max(0.0, 1 - 1.1 * move / moves)
        excess += _try_move(cross_ys, spots, tour, (first, middle, last), allowed)
        if excess < 0 and (move % count == 0 or move == moves - 1):
            for index in range(len(tour)):
                best[index] = tour[index]
            excess = 0.0
