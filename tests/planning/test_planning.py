import random
from collections import Counter

from pickline.kinds import KINDS
from pickline.solving.monitor import Monitor
from pickline_models import PlanRequest, StackupRequest
from tests.support.generators import odd_floor, odd_picks

PLAN = KINDS["plan"]
SMALL = {
    "layout": {"aisles": {"A": 0, "B": 5}, "cross_aisles": [0, 50]},
    "depot": {"aisle": "A", "y": 0},
    "stock": [
        {"sku": "bolt", "aisle": "A", "y": 40, "quantity": 9},
        {"sku": "bolt", "aisle": "A", "y": 3, "quantity": 9, "location": "A-03"},
        {"sku": "nut", "aisle": "B", "y": 1, "quantity": 1},
    ],
    "orders": [
        {"order": "big", "sku": "bolt", "quantity": 4},
        {"order": "big", "sku": "bolt", "quantity": 3},
        {"order": "elsewhere", "sku": "nut", "quantity": 1},
        {"order": "greedy", "sku": "nut", "quantity": 2},
        {"order": "extra", "sku": "bolt", "quantity": 2},
    ],
    "min_units": 1,
    "max_units": 8,
    "capacity": 5,
}


def test_a_big_order_is_split_and_picked_from_the_nearer_location():
    stages = set()
    result = PLAN.solve(PlanRequest(**SMALL), Monitor(lambda progress: stages.add(progress.stage)))
    assert sorted(cart.units for cart in result.carts) == [2, 5]
    assert {pick.location for cart in result.carts for pick in cart.picks} == {"A-03"}
    assert result.distance == 12
    assert [(arrival.pallet, arrival.pallet_size) for arrival in result.bins] == [("big", 2)] * 2
    assert result.left_over == {
        "elsewhere": "it needs nut from an aisle outside the wave",
        "greedy": "not enough stock: it wants 2 of nut, and open aisles hold 1",
        "extra": "it would take the wave past max_units",
    }
    assert stages == {"selecting the wave", "forming carts", "routing the carts"}


def test_without_a_wave_every_order_is_left_over():
    result = PLAN.solve(PlanRequest(**SMALL | {"min_units": 50, "max_units": 60}))
    assert (result.wave.status, result.carts, len(result.left_over)) == ("infeasible", [], 4)


def test_orders_are_picked_in_full_from_real_stock_and_their_bins_stack():
    rng, split = random.Random(0), 0
    for _ in range(20):
        floor, capacity = odd_floor(rng, rng.randint(2, 4)), rng.randint(2, 9)
        stock = [
            {
                "sku": f"s{rng.randrange(8)}",
                "aisle": s["aisle"],
                "y": s["y"],
                "quantity": rng.randint(0, 9),
            }
            for s in odd_picks(rng, floor, 30)
        ]
        lines = [
            {
                "order": f"o{rng.randrange(12)}",
                "sku": f"s{rng.randrange(9)}",
                "quantity": rng.randint(1, 4),
            }
            for _ in range(25)
        ]
        sizes = {"min_units": 0, "max_units": 40, "capacity": capacity, "time_limit": 0.4}
        result = PLAN.solve(PlanRequest(**floor, stock=stock, orders=lines, **sizes))

        owed, held = Counter(), Counter()
        for line in lines:
            owed[line["order"], line["sku"]] += line["quantity"] * (
                line["order"] in result.wave.orders
            )
        for place in stock:
            held[place["sku"], place["aisle"], place["y"]] += place["quantity"]
        for cart in result.carts:
            assert sum(pick.quantity for pick in cart.picks) <= capacity
            for pick in cart.picks:
                owed[pick.order, pick.sku] -= pick.quantity
                held[pick.sku, pick.aisle, pick.y] -= pick.quantity
        assert not any(owed.values()) and min(held.values()) >= 0
        stacked = KINDS["stackup"].solve(StackupRequest(bins=result.bins, capacity=3))
        assert len(stacked.moves) == sum(len(cart.orders) for cart in result.carts)
        split += len(result.bins) > len(result.wave.orders)
    assert split > 5
