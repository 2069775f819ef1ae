"""Bins, pallets and the line, against brute force and the line's own machine."""

import math
import random
from collections import Counter
from functools import cache
from itertools import permutations, product

import numpy as np
import pytest

from pickline.batching.line.model import arrive, make_line
from pickline.checks.line import blocks
from pickline.kinds import KINDS
from pickline_models import Bin, StackupRequest
from pickline_models.line import LineSize
from tests.support import plain, shifts
from tests.support.generators import any_floor, bins_of, pallet_stream, spots_on
from tests.support.oracles import held_karp, partitions
from tests.support.work import solved


def gets_through(bins, line):
    return KINDS["stackup"].solve(StackupRequest(bins=bins, **line)).status == "done"


def test_the_search_and_the_check_block_just_when_the_line_does():
    rng, outcomes = random.Random(0), Counter()
    for _ in range(300):
        pallets = pallet_stream(rng, 6, spread=rng.choice([2, 4]), least=1)
        line = {"capacity": rng.randint(1, 4), "places": rng.randint(1, 3)}
        expected = gets_through(bins_of(pallets), line)
        model = make_line(*line.values(), np.bincount(pallets), np.zeros(0, np.int64))
        assert all(arrive(model, pallet) for pallet in pallets) == expected
        assert blocks([one["pallet"] for one in bins_of(pallets)], LineSize(**line)) != expected
        outcomes[expected] += 1
    assert min(outcomes.values()) > 50


def least_distance(data):
    """Over all ways to put units into the fewest bins, bins on carts, and carts in an order."""
    spot, size, most = (
        {row["sku"]: row for row in data["stock"]},
        data["bin"]["units"],
        data["max_bins"],
    )
    units = {}
    for line in data["orders"]:
        units.setdefault(line["order"], []).append((line["order"], line["sku"]))

    @cache
    def walk(skus):
        return held_karp(data["layout"], data["depot"], [spot[s] for s in skus], data.get("end"))

    def packings(own):
        fewest = math.ceil(len(own) / size)
        return [way for way in partitions(own) if len(way) == fewest and max(map(len, way)) <= size]

    def is_allowed(carts):
        orders = [{one[0][0] for one in cart} for cart in carts]
        whole = [order for order, own in units.items() if len(own) <= size * most]
        return (
            max(map(len, carts)) <= most
            and all(sum(order in own for own in orders) == 1 for order in whole)
            and all(len({data.get("group", {}).get(o) for o in own}) == 1 for own in orders)
        )

    def can_be_stacked(carts):
        pallets = [[data["pallet"][one[0][0]] for one in cart] for cart in carts]
        return any(
            not blocks([p for cart in bins for p in cart], LineSize(**data["stackup"]))
            for turn in permutations(pallets)
            for bins in product(*map(permutations, turn))
        )

    ways = [
        (sum(walk(frozenset(sku for one in cart for _, sku in one)) for cart in carts), carts)
        for packed in product(*map(packings, units.values()))
        for carts in partitions([tuple(one) for bins in packed for one in bins])
        if is_allowed(carts)
    ]
    return next(length for length, carts in sorted(ways) if can_be_stacked(carts))


@pytest.mark.parametrize("crew", [{}, {"crew": {"pickers": 5, "speed": 1}}], ids=["alone", "crew"])
def test_bins_and_carts_for_one_place_match_brute_force(crew):
    rng, excess = random.Random(0), []
    for _ in range(25):
        floor, sizes = any_floor(rng), rng.choice([(5, 2), (3, 3, 1), (5, 1, 1), (2, 2, 2, 2)])
        owners = [f"o{n}" for n, size in enumerate(sizes) for _ in range(size)]
        spots = spots_on(rng, floor, len(owners))
        data = floor | {
            "stock": [
                {"sku": s["id"], "aisle": s["aisle"], "y": s["y"], "quantity": 1} for s in spots
            ],
            "orders": [{"order": o, "sku": f"p{n}", "quantity": 1} for n, o in enumerate(owners)],
            "pallet": {order: rng.choice("PQ") for order in owners},
            "group": {order: rng.choice("xxy") for order in owners},
            "bin": {"units": 2},
            "max_bins": 2,
            "stackup": {"capacity": 1, "places": 1},
        }
        result = solved("plan", data | crew | {"moves": 20_000})
        assert len(result.bins) == sum(math.ceil(size / 2) for size in sizes)
        assert gets_through(result.bins, data["stackup"])
        excess.append(result.distance - least_distance(data))
    assert excess == pytest.approx([0] * len(excess), abs=1e-6)


@pytest.mark.parametrize("orders_a_store", [1, 16])
@pytest.mark.parametrize("pickers", [8, 40])
def test_a_morning_of_deliveries_has_the_fewest_bins_and_seldom_blocks(orders_a_store, pickers):
    data = shifts.deliveries(12, orders_a_store=orders_a_store)
    data["crew"]["pickers"] = pickers
    result, (rule, fewest) = solved("plan", data | {"moves": 20_000}), plain.pallet_by_pallet(data)
    assert len(result.bins) == fewest and result.distance <= rule.distance
    assert gets_through(result.bins, data["stackup"])
    rng = random.Random(0)
    passed = sum(
        gets_through(plain.uneven_shift(rng, data, result), data["stackup"]) for _ in range(200)
    )
    assert passed >= 190 and result.stackup.share_blocked <= 0.05


def test_the_line_comes_before_due_times_lots_and_groups():
    data = shifts.deliveries(6) | {"stackup": {"capacity": 2, "places": 1}, "as_of": "2031-01-01"}
    data["stock"] += [
        row | {"y": 1, "quantity": 1, "expires": "2031-02-01"} for row in data["stock"]
    ]
    data |= {"due": dict.fromkeys(data["pallet"], 600), "group": {"o0": "cold", "o3": "cold"}}
    result = solved("plan", data | {"moves": 5000})
    assert result.late and gets_through(result.bins, data["stackup"])


def test_a_bin_holds_no_more_than_its_volume_and_ids_carry_the_label():
    data = shifts.grid(1, 10) | {
        "stock": [{"sku": "can", "aisle": 0, "y": 2, "quantity": 10}],
        "orders": [{"order": "o", "sku": "can", "quantity": 10}],
        "items": {"can": {"volume": 10, "description": "Oil, 10 l"}},
    }
    result = solved("plan", data | {"bin": {"volume": 40}, "label": "AM-", "pallet": {"o": "R1"}})
    assert result.bins == [Bin(f"AM-C1-{number}", "R1", 3) for number in (1, 2, 3)]
    assert sorted(pick.quantity for pick in result.carts[0].picks) == [2, 4, 4]
    assert {pick.description for pick in result.carts[0].picks} == {"Oil, 10 l"}


def test_with_no_bin_a_large_order_goes_on_as_few_carts_as_hold_it():
    data = shifts.deliveries(3) | {"bin": None, "max_bins": None, "stackup": None, "capacity": 48}
    result, units = solved("plan", data | {"moves": 5000}), Counter()
    for line in data["orders"]:
        units[line["order"]] += line["quantity"]
    carts = Counter(order for cart in result.carts for order in cart.orders)
    assert carts == {order: math.ceil(count / 48) for order, count in units.items()}
