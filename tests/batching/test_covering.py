"""Outlines price real tours, and the carts of `covering` are sound and short."""

import random

import numpy as np
import pytest

from pickline.batching.covering.diving import Diver
from pickline.batching.covering.proposals import Proposer
from pickline.batching.search import proposing
from tests.support import shifts
from tests.support.generators import any_floor, odd_floor, odd_walkways, spot_on, spots_on
from tests.support.oracles import best_schedule, held_karp
from tests.support.work import solved


def two_way_floor(rng):
    if rng.random() < 0.5:
        floor = odd_floor(rng, rng.randint(2, 4))
    else:
        ways = {name: way | {"one_way": False} for name, way in odd_walkways(rng).items()}
        floor = {"layout": {"walkways": ways}, "depot": spot_on(rng, ways)}
    if rng.random() < 0.3:
        (end,) = spots_on(rng, floor, 1)
        floor["end"] = {"aisle": end["aisle"], "y": end["y"]}
    return floor


def batch_on(rng, floor, orders):
    picks = {f"o{n}": spots_on(rng, floor, rng.randint(1, 2)) for n in range(orders)}
    return floor | {"orders": picks, "capacity": rng.randint(3, 6)}


@pytest.fixture
def made(monkeypatch):
    """What each search has made of its parts."""
    fixed, fixed_parts = [], proposing.fixed_parts

    def watched(*arguments):
        fixed.append(fixed_parts(*arguments))
        return fixed[-1]

    monkeypatch.setattr(proposing, "fixed_parts", watched)
    return fixed


def test_outlines_give_no_tour_too_short_and_nearly_always_the_shortest(made):
    rng, is_shortest = random.Random(0), []
    for _ in range(60):
        data = batch_on(rng, two_way_floor(rng), 9) | {"capacity": 6}
        solved("batch", data | {"moves": 600})
        for _ in range(4):
            cart_of = np.array(rng.sample([0, 1, 2] * 3, 9))
            carts = [[], [], []]
            for cart, picks in zip(cart_of, data["orders"].values(), strict=True):
                carts[cart] += picks
            shortest = sum(
                held_karp(data["layout"], data["depot"], picks, data.get("end")) for picks in carts
            )
            length = Proposer(made[-1], cart_of, 0).cost_of(cart_of) - 3 * made[-1].cart_cost
            assert length >= shortest * (1 - 1e-5), data
            is_shortest.append(length <= shortest * (1 + 1e-5))
    assert np.mean(is_shortest) > 0.97


def test_nine_orders_match_brute_force_with_and_without_outlines(made):
    rng = random.Random(1)
    for turn in range(12):
        data = batch_on(rng, any_floor(rng) if turn % 3 else two_way_floor(rng), 9)
        distance = solved("batch", data | {"moves": 30_000}).distance
        assert distance == pytest.approx(best_schedule(data)[1]), data
    assert None in made and any(made)


@pytest.mark.parametrize("seed", range(3))
def test_dives_keep_to_groups_weight_and_volume(seed, monkeypatch):
    rng, dives, dive = random.Random(seed), [], Diver.dive
    names = [f"o{n}" for n in range(40)]
    items = {f"s{n}": {"weight": rng.random(), "volume": rng.random()} for n in range(80)}
    lines = [
        {"order": name, "sku": sku, "quantity": 1}
        for name in names
        for sku in rng.sample([*items], 3)
    ]
    group = {name: rng.choice("xyz") for name in names}
    limits = {"max_weight": 6, "max_volume": 7, "max_orders": 5, "group": group, "items": items}

    def watched(*arguments):
        dives.append(dive(*arguments))
        return dives[-1]

    monkeypatch.setattr(Diver, "dive", watched)
    stock = shifts.shelved(rng, 80, 8, 30)
    solved("plan", shifts.grid(8, 30) | {"stock": stock, "orders": lines, "moves": 40_000} | limits)
    finished = [cart_of for cart_of in dives if cart_of is not None]
    assert len(finished) >= 3
    for cart_of in finished:
        assert len(cart_of) == len(names) and cart_of.min() >= 0
        for cart in set(cart_of):
            orders = {names[at] for at in np.flatnonzero(cart_of == cart)}
            units = [items[line["sku"]] for line in lines if line["order"] in orders]
            assert len(orders) <= 5 and len({group[order] for order in orders}) == 1
            assert sum(unit["weight"] for unit in units) <= 6 + 1e-9
            assert sum(unit["volume"] for unit in units) <= 7 + 1e-9
