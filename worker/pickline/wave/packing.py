"""Given the aisles, choose the orders."""

import numpy as np

from pickline.compiled import Flags, Ints, compiled, hot, kernel, random_state
from pickline.wave.problem import Problem, Wave, supply_of
from pickline.wave.subset_sum import best_subset, close_subset


@hot
def fits(problem: Problem, slack: Ints, order: int) -> bool:
    lines = problem.order_items
    for line in range(lines.start[order], lines.start[order + 1]):
        if lines.units[line] > slack[lines.member[line]]:
            return False
    return True


@hot
def take_stock(problem: Problem, slack: Ints, order: int, sign: int) -> None:
    lines = problem.order_items
    for line in range(lines.start[order], lines.start[order + 1]):
        slack[lines.member[line]] -= sign * lines.units[line]


@kernel
def add_largest_first(problem: Problem, slack: Ints, chosen: Flags, room: int) -> int:
    """Add the orders that fit, and return the room left."""
    for order, units in enumerate(problem.order_units):
        if units <= room and not chosen[order] and fits(problem, slack, order):
            take_stock(problem, slack, order, 1)
            chosen[order] = True
            room -= units
    return room


@compiled
def _pack(problem: Problem, slack: Ints, wished: Flags) -> Flags:
    chosen = np.zeros(len(wished), np.bool_)
    orders = problem.item_orders
    for order in range(len(wished)):
        first_item = problem.order_items.member[problem.order_items.start[order]]
        if wished[order] and problem.table_start[first_item] < 0 and fits(problem, slack, order):
            take_stock(problem, slack, order, 1)
            chosen[order] = True
    for item in range(len(slack)):
        if problem.table_start[item] >= 0 and slack[item] > 0:
            first, last = orders.start[item], orders.start[item + 1]
            for offset, taken in enumerate(best_subset(orders.units[first:last], slack[item])):
                chosen[orders.member[first + offset]] = taken
                slack[item] -= taken * orders.units[first + offset]
    add_largest_first(problem, slack, chosen, 2**62)
    return chosen


def completed(problem: Problem, aisles: Flags, wished: Flags, seed: int = 0) -> Wave | None:
    """The wished orders, the best of each tabled item, and any others that fit, cut to size."""
    slack = supply_of(problem, aisles) - problem.reserved
    if (slack < 0).any():
        return None
    chosen = _pack(problem, slack, wished)
    room = problem.max_units - problem.base_units
    chosen[chosen] = close_subset(problem.order_units[chosen], room, random_state(seed))
    return wave_of(problem, aisles, chosen)


def wave_of(problem: Problem, aisles: Flags, chosen: Flags) -> Wave | None:
    """The wave of exactly these aisles and orders, if it is one."""
    lines = problem.order_items
    taken = np.repeat(chosen, np.diff(lines.start))
    wanted = np.bincount(lines.member[taken], lines.units[taken], len(problem.demand))
    units = problem.base_units + int(problem.order_units[chosen].sum())
    if not problem.min_units <= units <= problem.max_units:
        return None
    if (wanted + problem.reserved > supply_of(problem, aisles)).any():
        return None
    return Wave(problem.aisle_ids[aisles], problem.order_ids[chosen], units)
