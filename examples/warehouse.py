"""Made-up warehouses and orders of any size, for plan requests."""

import random
from dataclasses import replace
from itertools import accumulate
from typing import Any

from pickline_models import Stock

_SLOTS = 40
_LENGTH = 42


def example_plan(
    orders: int = 150, aisles: int = 12, wave_units: int = 200, seed: int = 0
) -> dict[str, Any]:
    """Two blocks, skus stored in a few places each, and orders that favour some skus."""
    rng = random.Random(seed)
    names = [f"A{number:02}" for number in range(1, aisles + 1)]
    skus = [f"SKU-{number:04}" for number in range(1, aisles * 12 + 1)]
    stock = []
    for sku in skus:
        for _ in range(rng.randint(1, 4)):
            aisle = rng.choice(names)
            slot = rng.randint(1, _SLOTS)
            spot = {
                "aisle": aisle,
                "y": slot + (slot > _SLOTS // 2),
                "location": f"{aisle}-{slot:02}",
            }
            stock.append({"sku": sku, "quantity": rng.randint(2, 30), **spot})
    popularity = list(accumulate(1 / (rank + 10) ** 0.7 for rank in range(len(skus))))
    lines = [
        {"order": f"SO-{1000 + order}", "sku": sku, "quantity": rng.choice([1, 1, 1, 2, 3])}
        for order in range(orders)
        for sku in rng.choices(skus, cum_weights=popularity, k=rng.choice([1, 1, 2, 3, 4]))
    ]
    return {
        "layout": {
            "aisles": {name: 3 * index for index, name in enumerate(names)},
            "cross_aisles": [0, _LENGTH / 2, _LENGTH],
        },
        "depot": {"aisle": names[0], "y": -2},
        "stock": stock,
        "orders": lines,
        "min_units": wave_units,
        "max_units": wave_units * 5 // 4,
        "capacity": 30,
    }


def example_deliveries(stock: list[Stock], stores: int = 12, seed: int = 0) -> dict[str, Any]:
    """A large order for each store, from these locations well filled, and a reserve for each."""
    rng = random.Random(seed)
    skus = sorted({row.sku for row in stock})
    lines = [
        {"order": f"Store {number}", "sku": sku, "quantity": rng.randint(1, 5)}
        for number in range(1, stores + 1)
        for sku in rng.sample(skus, rng.randint(8, 14))
    ]
    filled = [replace(row, quantity=500) for row in stock]
    for sku in skus:
        taken = {row.location for row in stock if row.sku == sku}
        elsewhere = rng.choice([row for row in filled if row.location not in taken])
        filled.append(replace(elsewhere, sku=sku, lot=None, expires=None, preference=1))
    return {"stock": filled, "orders": lines}
