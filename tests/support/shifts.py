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


def zoned_day(orders, seed=0, wall=None):
    """A day in four unlike zones, each with its own pickers. A fifth of the skus lie in two."""
    rng, request = random.Random(seed), day(orders, seed=seed)
    mezzanine = {"aisles": [2 * aisle for aisle in range(14)], "cross_aisles": [0, 16, 32]}
    zones = {
        "chilled": {"aisles": list("012345"), "capacity": 40},
        "ambient": {
            "aisles": [str(aisle) for aisle in range(6, 24)],
            "depot": {"aisle": "15", "y": 0},
        },
        "mezzanine": {"layout": mezzanine, "depot": {"aisle": "0", "y": 16}},
        "bulky": grid(5, 90) | {"capacity": 20},
    }
    spots = {
        "chilled": (range(6), 60),
        "ambient": (range(6, 24), 60),
        "mezzanine": (range(14), 32),
        "bulky": (range(5), 90),
    }
    shares, stock = {"chilled": 2, "ambient": 4, "mezzanine": 3, "bulky": 1}, {}
    for sku in range(2000):
        for zone in rng.choices(list(shares), shares.values(), k=rng.choice([1, 1, 1, 1, 2])):
            for _ in range(rng.randint(1, 2)):
                aisle, y = str(rng.choice(spots[zone][0])), rng.randrange(1, spots[zone][1])
                row = {"sku": f"s{sku}", "zone": zone, "aisle": aisle, "y": y, "quantity": 10_000}
                stock[sku, zone, aisle, y] = row | {"location": f"{zone}-{aisle}-{y}"}
    crew = {"chilled": 2, "ambient": 4, "mezzanine": 2.4, "bulky": 1.6}
    pickers = [
        {"name": f"{zone}-{number}", "zones": [zone]}
        for zone, share in crew.items()
        for number in range(max(1, round(share * orders / 1250)))
    ]
    request |= {"zones": zones, "stock": list(stock.values()), "crew": CREW | {"pickers": pickers}}
    return request | ({"wall": wall, "max_orders": None} if wall else {})
