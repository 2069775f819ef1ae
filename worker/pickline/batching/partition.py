"""Set partitioning on CBC over the most promising of the batches that the search has priced."""

import numpy as np

from pickline.batching.columns import Columns, fewest_carts
from pickline.batching.pricing import Orders
from pickline.compiled import Ints
from pickline.milp.cbc import Cbc
from pickline.milp.program import Program
from pickline.monitor import Clock


def recombine(
    orders: Orders, columns: Columns, length: float, cbc: Cbc, clock: Clock
) -> Ints | None:
    """Each order's cart in a batching shorter than `length`, if CBC finds one."""
    program = Program(cutoff=length * (1 - 1e-9) - 1e-6, cuts=False)
    covering: list[list[tuple[int, float]]] = [[] for _ in orders.loads]
    for column, cost in enumerate(columns.lengths.tolist()):
        program.variable(cost=cost)
        for order in columns.batch(column).tolist():
            covering[order].append((column, 1))
    # Covering is enough, as an order that is on two carts can leave either at no cost.
    for terms in covering:
        program.require(terms, ">", 1)
    every = [(column, 1) for column in range(len(columns.lengths))]
    program.require(every, ">", fewest_carts(orders, orders.loads))
    if not all(covering) or not (values := cbc.solve(program, clock).values):
        return None
    cart_of = np.full(len(covering), -1)
    for column in np.flatnonzero(np.array(values) > 0.5).tolist():
        cart_of[columns.batch(column)] = column
    return np.unique(cart_of, return_inverse=True)[1] if cart_of.min() >= 0 else None
