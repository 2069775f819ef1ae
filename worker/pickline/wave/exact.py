"""The best orders for given aisles, by branch and bound in whole numbers.

This proves what CBC cannot be trusted with, and settles small cases before CBC has even started.
"""

from typing import NamedTuple

import numpy as np

from pickline.compiled import Flags, Ints, hot, kernel, starts_of
from pickline.solving.monitor import Clock
from pickline.wave.packing import fits, take_stock
from pickline.wave.problem import Problem, Wave, supply_of
from pickline.wave.record import Record

_WORK_A_SLICE = 200_000
"""Order lines looked at between two readings of the clock; a few milliseconds."""
_COST_OF_A_FIND = 0.05
"""In slices, so that a brief search cannot go on by finding one wave after another."""
_ORDER, _UNITS = range(2)
_EXHAUSTED, _PAUSED, _FOUND = range(3)


class _Descent(NamedTuple):
    """Each order, largest first, is taken if it fits and later left out. It can be resumed."""

    taken: Flags
    slack: Ints
    cursor: Ints
    """The next order to decide, and the units so far."""
    before: Ints
    """The units of all orders before each one."""


def pack_exactly(problem: Problem, record: Record, clock: Clock, briefly: bool = False) -> bool:
    """Offer the record every better wave that uses all of the problem's aisles.

    Returns whether none is left. `briefly` gives up after one slice of work.
    """
    descent = _Descent(
        np.zeros(len(problem.order_ids), np.bool_),
        supply_of(problem, None) - problem.reserved,
        np.array([0, problem.base_units]),
        starts_of(problem.order_units),
    )
    most = problem.base_units + int(np.minimum(descent.slack, problem.demand).sum())
    size = len(problem.aisle_ids)
    slices = 0.0
    while (need := record.need(size)) <= min(most, problem.max_units):
        outcome = _descend(problem, descent, need, _WORK_A_SLICE)
        if outcome == _EXHAUSTED:
            break
        if outcome == _FOUND:
            orders = problem.order_ids[descent.taken]
            units = int(descent.cursor[_UNITS])
            record.offer(Wave(problem.aisle_ids, orders, units), "branching")
        slices += 1 if outcome == _PAUSED else _COST_OF_A_FIND
        if (briefly and slices >= 1) or not clock.left:
            return record.need(size) > min(most, problem.max_units)
    return True


@hot
def _most_from(descent: _Descent, order: int, room: int) -> int:
    """No more orders fit the room than of the smallest, and none are larger than the next ones."""
    before = descent.before
    count = len(descent.taken)
    low = 0
    high = count - order
    while low < high:
        middle = (low + high + 1) // 2
        if before[count] - before[count - middle] <= room:
            low = middle
        else:
            high = middle - 1
    return int(before[order + low] - before[order])


@hot
def _are_alike(problem: Problem, order: int, other: int) -> bool:
    lines = problem.order_items
    first, second = lines.start[order], lines.start[other]
    count = lines.start[order + 1] - first
    if count != lines.start[other + 1] - second:
        return False
    for line in range(count):
        if lines.member[first + line] != lines.member[second + line]:
            return False
        if lines.units[first + line] != lines.units[second + line]:
            return False
    return True


@kernel
def _descend(problem: Problem, descent: _Descent, need: int, work: int) -> int:
    """Go on to the next set of orders with at least `need` units."""
    taken, start = descent.taken, problem.order_items.start
    order, units = descent.cursor[_ORDER], descent.cursor[_UNITS]
    while work > 0 and units < need:
        room = problem.max_units - units
        if units + _most_from(descent, order, room) >= need:
            # Of equal orders the first are taken, or each set would be met in many guises.
            repeats = order > 0 and not taken[order - 1] and _are_alike(problem, order, order - 1)
            size = problem.order_units[order]
            if size <= room and not repeats and fits(problem, descent.slack, order):
                take_stock(problem, descent.slack, order, 1)
                taken[order] = True
                units += size
            work -= 4 + start[order + 1] - start[order]
        else:
            order -= 1
            while order >= 0 and not taken[order]:
                order -= 1
            if order < 0:
                return _EXHAUSTED
            take_stock(problem, descent.slack, order, -1)
            taken[order] = False
            units -= problem.order_units[order]
        order += 1
    descent.cursor[_ORDER], descent.cursor[_UNITS] = order, units
    return _FOUND if units >= need else _PAUSED
