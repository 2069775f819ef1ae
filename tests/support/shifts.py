"""Requests of a real shift's size and shape, for tests and benchmarks."""

import random
from itertools import accumulate

CREW = {"speed": 1, "setup_seconds": 60, "pick_seconds": 8}
_SECONDS_AN_ORDER = 75
"""Roughly, with plain carts. It sets the crew's size, so that a day is tight but can be met."""


def grid(aisles, depth):
    layout = {"aisles": [3 * aisle for aisle in range(aisles)], "cross_aisles": [0, depth]}
    return {"layout": layout, "depot": {"aisle": "0", "y": 0}}


def shelved(rng, skus, aisles, depth, most_places=1, quantity=10_000):
    places = (
        (f"s{sku}", rng.randrange(aisles), rng.randrange(1, depth))
        for sku in range(skus)
        for _ in range(rng.randint(1, most_places))
    )
    return [
        {"sku": sku, "aisle": str(aisle), "y": y, "quantity": quantity, "location": f"{aisle}-{y}"}
        for sku, aisle, y in dict.fromkeys(places)
    ]


def small_orders(rng, count, skus):
    """Of one to six lines. A few skus are in most of them."""
    demand = list(accumulate(1 / (rank + 10) for rank in range(skus)))
    return [
        {"order": f"o{order}", "sku": f"s{sku}", "quantity": rng.choice([1, 1, 1, 2, 5])}
        for order in range(count)
        for sku in set(rng.choices(range(skus), cum_weights=demand, k=rng.choice([1, 1, 2, 3, 6])))
    ]


def day(orders, cut_offs=4, seed=0):
    """Small orders for carriers' cut-offs. With no `cut_offs`, each has a due time of its own."""
    rng, pickers = random.Random(seed), max(2, orders // 150)
    span, count = orders * _SECONDS_AN_ORDER / pickers, cut_offs or orders
    first = span / 8 if count > 8 else span / count
    times = [first + (span - first) * turn / max(1, count - 1) for turn in range(count)]
    return grid(24, 60) | {
        "stock": shelved(rng, 2000, 24, 60, most_places=4),
        "orders": small_orders(rng, orders, 2000),
        "due": {f"o{order}": round(rng.choice(times)) for order in range(orders)},
        "capacity": 60,
        "max_orders": 12,
        "crew": CREW | {"pickers": pickers},
    }


def deliveries(stores, seed=0, orders_a_store=1, lines=(50, 110)):
    """Each store's orders fill one pallet with so many `lines`, which make some fourteen bins."""
    rng, pallet, wanted = random.Random(seed), {}, []
    for number in range(stores * orders_a_store):
        pallet[f"o{number}"] = f"store {rng.randrange(stores) if orders_a_store > 1 else number}"
        for sku in rng.sample(range(600), max(1, rng.randint(*lines) // orders_a_store)):
            wanted.append({"order": f"o{number}", "sku": f"s{sku}", "quantity": rng.randint(1, 3)})
    return grid(20, 41) | {
        "stock": shelved(rng, 600, 20, 41),
        "orders": wanted,
        "pallet": pallet,
        "bin": {"units": 12},
        "max_bins": 4,
        "crew": CREW | {"pickers": 8},
        "stackup": {"capacity": 12, "places": 4},
    }
