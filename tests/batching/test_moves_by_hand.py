"""Each move alone takes a poor start to a cost that is worked out by hand.

The aisles lie at x = 0, 10 and 20, and are so long that every tour comes back the way it went. A
tour to y = 1 in one aisle is then 2x + 2 long.
"""

import pytest

from pickline.batching.demand import Demand, DemandRow, DemandTake, DemandZone, Order
from pickline.batching.preparing.problem import Problem
from pickline.batching.search import tasks
from pickline.batching.search.annealing import Mix
from pickline.batching.search.lane import Lane
from pickline_models import Depot
from pickline_models.measures import sizes_of
from pickline_models.orders import CartLimits, CartRules

FLOOR = {"layout": {"aisles": [0, 10, 20], "cross_aisles": [0, 99]}, "depot": {"aisle": 0, "y": 0}}
NEAR, MIDDLE, FAR = 0, 1, 2
"""Skus that lie in just that aisle, each in the row of the same number."""


def searched(move, orders, start, rows=(), units_a_cart=99, bounds=None, **rules):
    """The best solution at the start, and after so many moves of one kind that lose nothing."""
    rules = CartRules(**FLOOR, **rules)
    own_rows = [DemandRow(sku, Depot(aisle=sku, y=1), 9) for sku in (NEAR, MIDDLE, FAR)]
    limits = CartLimits(sizes_of(units_a_cart, float("inf")), rules.max_orders, rules.max_bins)
    demand = Demand(
        rules=rules,
        orders=orders,
        rows=[*own_rows, *rows],
        sizes=[sizes_of(1, 0)] * 3,
        zones=[DemandZone(None, rules, limits)],
        bounds=bounds,
        start=[[DemandTake(*take) for take in cart] for cart in start],
    )
    problem = Problem.of(demand)
    lane = Lane(problem, 0)
    lane.resume(problem.chosen, problem.known, (1, 1), by_due_time=False)
    before = lane.best.copy()
    lane.mix, lane.task.heat = Mix.one(), 0
    setattr(lane.mix, move, 1)
    lane.work(tasks.ANNEAL, 500)
    return before, lane.best


def costs(*solutions):
    return pytest.approx([solution.cost for solution in solutions], abs=1e-3)


@pytest.mark.parametrize("move", ["rebatch", "exchange"])
def test_two_carts_that_both_go_far_become_a_near_one_and_a_far_one(move):
    skus = NEAR, FAR, NEAR, FAR
    orders = [Order(f"o{number}", [(sku, 1)]) for number, sku in enumerate(skus)]
    start = [[(order, 0, skus[order], 1) for order in cart] for cart in ((0, 1), (2, 3))]
    assert costs(*searched(move, orders, start, max_orders=2)) == [44 + 44, 2 + 42]


def test_relocate_takes_a_sku_from_an_aisle_that_the_cart_visits_anyway():
    orders = [Order("o", [(MIDDLE, 1), (FAR, 1)])]
    also_in_the_middle = DemandRow(FAR, Depot(aisle=1, y=3), 9)
    start = [[(0, 0, MIDDLE, 1), (0, 1, FAR, 1)]]
    found = searched("relocate", orders, start, rows=[also_in_the_middle])
    assert costs(*found) == [40 + 2 + 2, 20 + 6]


def test_repack_gives_each_piece_of_an_order_one_aisle():
    orders = [Order("o", [(NEAR, 2), (FAR, 2)])]
    start = [[(0, 0, NEAR, 1, piece), (0, 1, FAR, 1, piece)] for piece in (0, 1)]
    assert costs(*searched("repack", orders, start, units_a_cart=2)) == [44 + 44, 2 + 42]


def test_refill_trades_a_far_order_for_one_on_the_way():
    orders = [
        Order("far", [(FAR, 1)], optional=True),
        Order("near", [(NEAR, 1)], optional=True),
        Order("waiting", [(NEAR, 1)], optional=True, chosen=False),
    ]
    start = [[(0, 0, FAR, 1), (1, 0, NEAR, 1)]]
    assert costs(*searched("refill", orders, start, bounds=(2, 2))) == [44 / 2, 2 / 2]


def test_reschedule_starts_the_cart_that_is_due_first():
    orders = [Order("far", [(FAR, 1)]), Order("urgent", [(MIDDLE, 1)])]
    start = [[(0, 0, FAR, 1)], [(1, 0, MIDDLE, 1)]]
    rules = {"crew": {"pickers": 1, "speed": 1}, "due": {"urgent": 20, "far": 64}}
    before, after = searched("reschedule", orders, start, **rules)
    assert [*before.lateness, *after.lateness] == pytest.approx([42 + 22 - 20, 22 - 20], abs=1e-3)
    assert costs(before, after) == [64, 64]
