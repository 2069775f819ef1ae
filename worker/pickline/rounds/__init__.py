"""The step before the cart search where there are zones or a wall: each order's round and rows.

Read `records` first. `turns` and `problem` lay the rounds out. `annealing` moves orders between
them: it asks for `offers`, from an index of `legs`, and then `serving` puts the order on `tours`,
which a `journal` can take back. `prices` say what a move is worth. `search` runs that in threads,
`pacing` tells it of the crew, and `overflow` mends a run that ends with too many orders in a round.
`shares` hands the outcome on to the cart search.
"""

from functools import cache

import numpy as np

from pickline.batching.carts import search_clock
from pickline.batching.demand import Demand, DemandRow, DemandTake, DemandZone, Order
from pickline.rounds.problem import Problem
from pickline.rounds.records import Cart, Take
from pickline.rounds.search import Found, search
from pickline.rounds.shares import Packing, Shares, shares_of
from pickline.solving.monitor import Clock
from pickline_models.measures import sizes_of
from pickline_models.orders import CartLimits, CartRules

__all__ = ["Packing", "Shares", "divide", "draft_carts"]


def draft_carts(demand: Demand, clock: Clock) -> tuple[list[list[DemandTake]], list[float]]:
    """Each cart's takes, with their rounds, and its cost. Bins and times are only estimated."""
    if not any(order.chosen for order in demand.orders):
        return [], []
    problem = Problem.of(demand)
    found = search(demand, problem, search_clock(demand, clock) if clock.left else clock)
    rules, carts = problem.given.rules, found.carts[found.carts[Cart.round_id] >= 0]
    costs = carts[Cart.distance] + rules.cart_cost + rules.pick_cost * carts[Cart.picks]
    costs[carts[Cart.distance] >= problem.given.ground.no_way] = np.inf
    return _takes_by_cart(problem, found), costs.tolist()


def divide(demand: Demand, packing: Packing | None, clock: Clock) -> Shares:
    """The same orders as a demand for the cart search."""
    return shares_of(demand, draft_carts(demand, clock)[0], packing)


@cache
def warm() -> None:
    """Compile the kernel, or load it from the cache."""
    floor = {"layout": {"aisles": [0], "cross_aisles": [0, 2]}, "depot": {"aisle": 0, "y": 0}}
    rules = CartRules.model_validate(floor)
    demand = Demand(
        rules=rules,
        orders=[Order("A", [(0, 1)])],
        rows=[DemandRow(0, rules.depot, 1)],
        sizes=[sizes_of(1, 0)],
        zones=[DemandZone(None, rules, CartLimits(sizes_of(1, 1), None, None))],
    )
    draft_carts(demand, Clock.start(0))


def _takes_by_cart(problem: Problem, found: Found) -> list[list[DemandTake]]:
    takes = found.takes
    orders = takes[Take.order]
    lines = takes[Take.line] - problem.first_lines[orders]
    rows = problem.row_of[takes[Take.row]]
    fields = list(
        zip(*(one.tolist() for one in (orders, lines, rows, takes[Take.quantity])), strict=True)
    )
    following = takes[Take.after].tolist()
    carts = found.carts[found.carts[Cart.round_id] >= 0]
    by_cart: list[list[DemandTake]] = []
    for take_id, round_id in zip(
        carts[Cart.first_take].tolist(), carts[Cart.round_id].tolist(), strict=True
    ):
        by_cart.append([])
        while take_id >= 0:
            by_cart[-1].append(DemandTake(*fields[take_id])._replace(round=round_id))
            take_id = following[take_id]
    return by_cart
