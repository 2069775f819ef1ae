"""New columns: batches near those that the LP uses, whose orders are worth their tour."""

import numpy as np

from pickline.batching.columns import Columns
from pickline.batching.pricing import Orders, Pricer, Seen, note, price
from pickline.compiled import Floats, Ints, below, compiled, hot


@hot
def _best_addition(
    orders: Orders,
    pricer: Pricer,
    prices: Floats,
    following: Ints,
    head: int,
    found: Seen,
    margin: float,
) -> int:
    """The order that lowers the batch's reduced cost most. Notes each batch within `margin`."""
    key, load, size, worth, member = 0, 0.0, 0, prices[-1], head
    while member >= 0:
        key, load, size = key ^ orders.keys[member], load + orders.loads[member], size + 1
        worth, member = worth + prices[member], following[member]
    best, least = -1, price(orders, pricer, following, head, key) - worth + margin
    for order in range(len(orders.loads) if size < orders.max_orders else 0):
        # Orders outside the batch are marked -2.
        if (
            following[order] != -2
            or prices[order] < 0
            or load + orders.loads[order] > orders.capacity
        ):
            continue
        following[order] = head
        length = price(orders, pricer, following, order, key ^ orders.keys[order])
        reduced = length - worth - prices[order]
        if reduced < margin:
            note(found, following, order, length)
        if reduced < least:
            best, least = order, reduced
        following[order] = -2
    return best


@compiled
def generate(
    orders: Orders,
    pricer: Pricer,
    prices: Floats,
    core: Columns,
    seeds: Ints,
    found: Seen,
    margin: float,
    random: np.ndarray,
) -> None:
    """From each seed column, drop an order or two and fill up greedily."""
    following = np.empty(len(orders.loads), np.int64)
    for column in seeds:
        following[:] = -2
        first, size = core.start[column], core.start[column + 1] - core.start[column]
        head, dropped, also_dropped = -1, below(random, size), below(random, size + 2)
        for index in range(size):
            if index != dropped and index != also_dropped:
                following[core.members[first + index]] = head
                head = core.members[first + index]
        while True:
            order = _best_addition(orders, pricer, prices, following, head, found, margin)
            if order < 0:
                break
            following[order], head = head, order
