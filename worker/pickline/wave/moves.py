"""A wave under change: open or shut an aisle, force an order in, and undo.

Tabled items are always served as well as their supply allows. The other orders are packed one by
one: evicted when their stock goes, and refilled from the items that a move has freed.
"""

from typing import NamedTuple

import numpy as np

from pickline.compiled import Flags, Ints, below, hot
from pickline.wave.packing import fits, take_stock
from pickline.wave.problem import Problem

UNITS, SHORTAGE, SIZE, LOGGED, FREED = range(5)


class Draft(NamedTuple):
    """A wave that may be too small, too large, or short of stock for the required orders."""

    aisles: Ints
    """All aisles, the `totals[SIZE]` open ones first."""
    position: Ints
    packed: Flags
    supply: Ints
    """Each item's units in open aisles, less those reserved."""
    slack: Ints
    """The supply less the packed orders' units."""
    totals: Ints
    log: Ints
    """The orders packed or evicted by the current move."""
    freed: Ints
    is_freed: Flags
    """Each item is listed once, or evicting its many orders would have it refilled as often."""
    random: np.ndarray


def empty_draft(problem: Problem, random: np.ndarray) -> Draft:
    aisles, room = len(problem.aisle_ids), len(problem.order_items.member)
    return Draft(
        np.arange(aisles),
        np.arange(aisles),
        np.zeros(len(problem.order_ids), np.bool_),
        -problem.reserved,
        -problem.reserved,
        np.array([problem.base_units, problem.base_units, 0, 0, 0]),
        np.empty(4 * room + 4, np.int64),
        np.empty(len(problem.demand), np.int64),
        np.zeros(len(problem.demand), np.bool_),
        random,
    )


@hot
def _toggle(problem: Problem, draft: Draft, order: int) -> None:
    sign = -1 if draft.packed[order] else 1
    draft.packed[order] = sign > 0
    draft.totals[UNITS] += sign * problem.order_units[order]
    take_stock(problem, draft.slack, order, sign)


@hot
def _logged_toggle(problem: Problem, draft: Draft, order: int) -> None:
    _toggle(problem, draft, order)
    draft.log[draft.totals[LOGGED]] = order
    draft.totals[LOGGED] += 1


@hot
def _free(draft: Draft, item: int) -> None:
    if not draft.is_freed[item]:
        draft.is_freed[item], draft.freed[draft.totals[FREED]] = True, item
        draft.totals[FREED] += 1


@hot
def _evict(problem: Problem, draft: Draft, item: int, kept: int, skip: int) -> None:
    """Evict the item's orders, smallest first after skipping some, until its stock suffices."""
    orders, lines = problem.item_orders, problem.order_items
    first = orders.start[item]
    count = orders.start[item + 1] - orders.start[item]
    for turn in range(skip, skip + count):
        order = orders.member[first + count - 1 - (turn if turn < count else turn - count)]
        if draft.packed[order] and order != kept:
            _logged_toggle(problem, draft, order)
            for line in range(lines.start[order], lines.start[order + 1]):
                _free(draft, lines.member[line])
            if draft.slack[item] >= 0:
                return


@hot
def _refill(problem: Problem, draft: Draft) -> None:
    orders = problem.item_orders
    for index in range(draft.totals[FREED]):
        item = draft.freed[index]
        draft.is_freed[item] = False
        for entry in range(orders.start[item], orders.start[item + 1]):
            if draft.slack[item] <= 0:
                break
            order = orders.member[entry]
            if not draft.packed[order] and fits(problem, draft.slack, order):
                _logged_toggle(problem, draft, order)
    draft.totals[FREED] = 0


@hot
def _shift_stock(problem: Problem, draft: Draft, aisle: int, repack: bool) -> None:
    """Open the aisle if it is shut, else shut it."""
    stock, totals = problem.aisle_items, draft.totals
    sign = -1 if draft.position[aisle] < totals[SIZE] else 1
    edge = totals[SIZE] - 1 if sign < 0 else totals[SIZE]
    other = draft.aisles[edge]
    draft.aisles[edge], draft.aisles[draft.position[aisle]] = aisle, other
    draft.position[other] = draft.position[aisle]
    draft.position[aisle] = edge
    totals[SIZE] += sign
    gained = shortage = 0
    for entry in range(stock.start[aisle], stock.start[aisle + 1]):
        item = stock.member[entry]
        change = sign * stock.units[entry]
        before = draft.supply[item]
        after = draft.supply[item] = before + change
        shortage += min(before, 0) - min(after, 0)
        table = problem.table_start[item]
        if table >= 0:
            most = problem.demand[item]
            gained += problem.table[table + max(0, min(after, most))]
            gained -= problem.table[table + max(0, min(before, most))]
            continue
        draft.slack[item] += change
        if repack and sign > 0 and before < problem.demand[item]:
            _free(draft, item)
        elif repack and sign < 0 and draft.slack[item] < 0:
            _evict(problem, draft, item, -1, 0)
    totals[UNITS] += gained
    totals[SHORTAGE] += shortage


@hot
def flip_aisle(problem: Problem, draft: Draft, aisle: int) -> None:
    _shift_stock(problem, draft, aisle, True)
    _refill(problem, draft)


@hot
def force_order(problem: Problem, draft: Draft, order: int) -> None:
    """Pack an order that the supply covers, at the expense of others."""
    lines, orders = problem.order_items, problem.item_orders
    _logged_toggle(problem, draft, order)
    for line in range(lines.start[order], lines.start[order + 1]):
        item = lines.member[line]
        if draft.slack[item] < 0:
            skip = below(draft.random, orders.start[item + 1] - orders.start[item])
            _evict(problem, draft, item, order, skip)
    _refill(problem, draft)


@hot
def undo(problem: Problem, draft: Draft, shut: int, opened: int) -> None:
    """Take back the current move, which flipped these aisles (-1 for none)."""
    for index in range(draft.totals[LOGGED]):
        _toggle(problem, draft, draft.log[index])
    for aisle in (shut, opened):
        if aisle >= 0:
            _shift_stock(problem, draft, aisle, False)
