"""Plans with zones and walls: worked by hand, against brute force, and with all rules at random."""

import random
from collections import Counter
from functools import cache
from itertools import product

import pytest

from pickline import BadInput
from pickline.kinds import KINDS
from pickline.reports import job_report
from pickline_models import StackupRequest
from tests.support import plain, shifts
from tests.support.generators import any_floor, in_zones, plan_with_all_rules, spots_on
from tests.support.oracles import held_karp, partitions, subsets
from tests.support.work import solved, start_of

FLOOR = {
    "layout": {"aisles": {"A": 0, "B": 3, "C1": 20}, "cross_aisles": [0, 20]},
    "depot": {"aisle": "A", "y": 0},
    "zones": {
        "chilled": {"aisles": ["C1"], "depot": {"aisle": "C1", "y": 0}},
        "upstairs": shifts.grid(2, 20),
        "level-2": {},
    },
    "moves": 3000,
    "threads": 1,
}
STOCK = [
    {"sku": "tea", "aisle": "B", "y": 5, "quantity": 9},
    {"sku": "milk", "aisle": "C1", "y": 4, "quantity": 9},
    {"sku": "mug", "aisle": "1", "y": 2, "quantity": 9},
    {"sku": "pot", "aisle": "A", "y": 1, "quantity": 9, "zone": "level-2"},
]
"""Fetched alone, they take 16, 8, 10 and 2."""


def planned(stock=STOCK, **fields):
    """An order is given by its name, with its skus as one text."""
    orders = {name: fields.pop(name) for name in "abcd" if name in fields}
    lines = [
        {"order": name, "sku": sku, "quantity": 1}
        for name, skus in orders.items()
        for sku in skus.split()
    ]
    return solved("plan", FLOOR | {"stock": stock, "orders": lines} | fields)


def crew(*zones_of_pickers):
    pickers = [{"name": f"p{at}", "zones": own} for at, own in enumerate(zones_of_pickers)]
    return {"pickers": pickers, "speed": 1}


def test_an_order_gets_a_bin_in_each_zone_on_a_cart_from_that_zones_depot():
    result = planned(a="tea milk mug pot")
    distances = {cart.zone: cart.distance for cart in result.carts}
    assert distances == {None: 16, "chilled": 8, "upstairs": 10, "level-2": 2}
    assert [(one.pallet, one.pallet_size) for one in result.bins] == [("a", 4)] * 4
    assert result.wave.aisles == ["B", "C1", "upstairs/1", "level-2/A"]


def test_a_sku_in_two_zones_comes_from_the_one_that_is_visited_anyway():
    beside_tea = {"sku": "pot", "aisle": "B", "y": 4, "quantity": 9}
    assert planned([*STOCK, beside_tea], a="tea pot").distance == 16
    assert planned([*STOCK, beside_tea], a="pot").distance == 2


def test_the_earlier_lot_goes_first_whatever_its_zone():
    old = {"sku": "pot", "aisle": "B", "y": 9, "quantity": 1, "expires": "2099-01-01"}
    result = planned([*STOCK, old], a="pot pot")
    assert {cart.zone: cart.units for cart in result.carts} == {None: 1, "level-2": 1}


def test_a_zone_has_its_own_cart_limits():
    zones = FLOOR["zones"] | {"chilled": FLOOR["zones"]["chilled"] | {"capacity": 1}}
    result = planned(a="tea milk", b="tea milk", capacity=5, zones=zones)
    assert Counter(cart.zone for cart in result.carts) == {None: 1, "chilled": 2}


def test_an_order_is_as_late_as_its_last_cart_and_pickers_keep_to_their_zones():
    result = planned(a="tea milk", due={"a": 10}, crew=crew(["chilled"], ["rest"]))
    assert {cart.zone: cart.picker_name for cart in result.carts} == {"chilled": "p0", None: "p1"}
    assert result.late == {"a": pytest.approx(6)}
    alone = planned(a="tea milk", due={"a": 10}, crew={"pickers": 1, "speed": 1})
    assert alone.late == {"a": pytest.approx(14)}


def test_a_sku_comes_from_the_farther_zone_if_the_nearer_ones_picker_has_no_time():
    stock = [*STOCK, {"sku": "tea", "aisle": "C1", "y": 9, "quantity": 9}]
    rules = {"max_orders": 1, "due": {"a": 20, "b": 20}, "crew": crew(["chilled"], ["rest"])}
    result = planned(stock, a="tea", b="tea", **rules)
    assert (result.late, result.distance) == ({}, 16 + 18)


def test_an_order_that_needs_a_zone_with_no_picker_is_left_over_for_that():
    result = planned(a="tea milk", b="tea", crew=crew(["rest"]))
    why = result.why_left_over["a"]
    assert (why.code, why.facts) == ("no_picker", {"sku": "milk", "zone": "chilled"})
    assert result.wave.orders == ["b"]


def test_the_fewest_pickers_are_counted_for_each_zone():
    due = dict.fromkeys("abc", 17)
    fewest = {"pickers": "fewest", "speed": 1}
    result = planned(a="tea milk", b="tea milk", c="tea", max_orders=1, due=due, crew=fewest)
    assert (result.pickers_by_zone, result.pickers) == ({"rest": 3, "chilled": 1}, 4)
    assert not result.late


def test_rounds_join_the_orders_that_share_their_zones():
    result = planned(a="tea", b="milk", c="tea", d="milk", wall={"slots": 2})
    assert sorted(sorted(one.orders) for one in result.rounds) == [["a", "c"], ["b", "d"]]
    assert result.distance == 16 + 8
    for one in result.rounds:
        [cart] = (cart for cart in result.carts if cart.number in one.carts)
        assert {pick.order: pick.slot for pick in cart.picks} == {
            one.orders[0]: 1,
            one.orders[1]: 2,
        }
    assert [one.bin for one in result.bins] == ["R1-1", "R1-2", "R2-1", "R2-2"]


def test_a_round_waits_for_a_wall_until_the_one_before_it_is_sorted():
    wall = {"slots": 1, "count": 1, "put_seconds": 5}
    result = planned(a="milk", b="milk", wall=wall, crew={"pickers": 2, "speed": 1})
    assert [(one.start, one.finish) for one in result.rounds] == [(0, 13), (13, 26)]


def test_an_order_is_done_when_its_round_is_sorted():
    """The cart is back after 16 s, and its two picks are sorted 20 s later."""
    rules = {"wall": {"slots": 2, "put_seconds": 10}, "crew": {"pickers": 1, "speed": 1}}
    data = FLOOR | rules | {"stock": STOCK, "due": {"a": 30}}
    data["orders"] = [{"order": "a", "sku": "tea", "quantity": 1, "line_id": at} for at in "12"]
    result = solved("plan", data)
    assert (result.carts[0].finish, result.late) == (16, {"a": 6})
    page = job_report("plan", KINDS["plan"].parse(data), result, "")
    assert "<dt>all done</dt><dd>+0:00:36" in page


@pytest.mark.parametrize("pickers", [1, "fewest"])
def test_a_pressing_order_gets_a_smaller_round_if_a_full_one_takes_too_long_to_sort(pickers):
    rules = {"wall": {"slots": 4, "put_seconds": 10}, "crew": {"pickers": pickers, "speed": 1}}
    orders = dict.fromkeys("abcd", "tea")
    pressed, at_ease = (planned(**orders, **rules, due={"c": due}) for due in (30, 60))
    assert not pressed.late and pressed.rounds[0].orders == ["c"] and len(pressed.rounds) == 2
    assert not at_ease.late and len(at_ease.rounds) == 1


def test_a_round_that_has_begun_keeps_its_slots_and_fetches_its_own_short_picks():
    stock = [*STOCK, {"sku": "milk", "aisle": "1", "y": 9, "quantity": 9}]
    begun = {"number": 4, "orders": ["b", "a"], "carts": [7], "bins": ["R4-1", "R4-2"]}
    start = {"rounds": [begun], "last_round": 5}
    result = planned(stock, c="tea", a="milk", wall={"slots": 3}, start_from=start)

    assert [(one.number, one.orders) for one in result.rounds] == [(4, ["b", "a"]), (6, ["c"])]
    [again] = (cart for cart in result.carts if cart.orders == ["a"])
    assert (again.round, again.picks[0].slot, again.picks[0].bin) == (4, 2, "R4-2")


@pytest.mark.parametrize(
    ("change", "refusal"),
    [
        ({"zones": {"x": {"aisles": ["Q"]}}}, "zones.x.aisles: the layout has no aisle 'Q'"),
        ({"zones": {"x": {"aisles": ["A"]}, "y": {"aisles": ["A"]}}}, "in the zone 'x' too"),
        ({"zones": {"x": {"layout": FLOOR["layout"]}}}, "zones.x: depot"),
        ({"zones": {"x": {"depot": {"aisle": "Q", "y": 0}}}}, "zones.x.depot.aisle"),
        ({"stock": [STOCK[0] | {"zone": "attic"}]}, "stock.0: 'tea' is in the zone 'attic'"),
        ({"stock": [STOCK[0] | {"zone": "chilled"}]}, "not in the zone 'chilled'"),
        (
            {"stock": [STOCK[0] | {"zone": "x"}], "zones": None},
            "give the request or its site zones",
        ),
        ({"crew": crew(["attic"])}, "crew.pickers.0.zones: there is no zone 'attic'"),
        (
            {
                "stock": [STOCK[0] | {"aisle": "1"}],
                "zones": dict.fromkeys("xy", shifts.grid(2, 20)),
            },
            "could be in 'x' or 'y'; give its zone",
        ),
    ],
)
def test_a_fault_in_the_zones_is_named(change, refusal):
    with pytest.raises(BadInput, match=refusal):
        planned(**{"stock": STOCK[:1], "a": "tea"} | change)


def small_case(rng):
    """Each line is one unit, and its sku has enough at each of its places."""
    floor, upstairs = any_floor(rng), any_floor(rng)
    floors = {None: floor, "copy": floor, "upstairs": upstairs}
    stock = [
        {"sku": sku, "zone": zone, "aisle": spot["aisle"], "y": spot["y"], "quantity": 9}
        for sku in "stuv"
        for zone in rng.choices(list(floors), k=rng.randint(1, 2))
        for spot in spots_on(rng, floors[zone], 1)
    ]
    orders = [
        {"order": f"o{order}", "sku": sku, "quantity": 1}
        for order in range(rng.randint(2, 4))
        for sku in rng.sample("stuv", rng.randint(1, 2))
    ]
    rules = rng.choice([{"max_orders": 2}, {"wall": {"slots": 2}, "capacity": rng.choice([2, 9])}])
    if rng.random() < 0.3:
        rules |= {"objective": "distance", "min_units": 2, "max_units": 4}
    zones = {"copy": {}, "upstairs": upstairs}
    return floor | {"zones": zones, "stock": stock, "orders": orders} | rules, floors


def least_walking(request, floors, orders):
    """Over all rows for each line, all rounds, and all carts in each zone."""
    stock, wall = request["stock"], request.get("wall")
    lines = [line for line in request["orders"] if line["order"] in orders]

    @cache
    def tour(rows):
        floor = floors[stock[min(rows)]["zone"]]
        return held_karp(
            floor["layout"], floor["depot"], [stock[row] for row in rows], floor.get("end")
        )

    def in_one_zone(picks):
        if wall:
            parts, most = [[row] for _, row in picks], request["capacity"]
        else:
            parts = [[row for one, row in picks if one == order] for order in dict(picks)]
            most = request["max_orders"]
        return min(
            sum(tour(frozenset(row for part in cart for row in part)) for cart in carts)
            for carts in partitions(parts)
            if max(map(len, carts), default=0) <= most
        )

    choices = [[at for at, row in enumerate(stock) if row["sku"] == line["sku"]] for line in lines]
    ways = [one for one in partitions(orders) if max(map(len, one)) <= 2] if wall else [[orders]]
    return min(
        sum(
            in_one_zone(
                [
                    (line["order"], row)
                    for line, row in zip(lines, rows, strict=True)
                    if line["order"] in members and stock[row]["zone"] == zone
                ]
            )
            for members in rounds
            for zone in floors
        )
        for rows in product(*choices)
        for rounds in ways
    )


def test_small_plans_walk_no_more_than_brute_force_finds():
    rng, compared = random.Random(0), 0
    for _ in range(60):
        request, floors = small_case(rng)
        result = solved("plan", request | {"threads": 1, "moves": 10**6})
        units = Counter(line["order"] for line in request["orders"])
        if {"not_enough_stock", "no_tour"} & {
            why.code for why in (result.why_left_over or {}).values()
        }:
            continue
        waves = [list(units)]
        if "objective" in request:
            waves = [
                list(one) for one in subsets(list(units)) if 2 <= sum(map(units.get, one)) <= 4
            ]
        best = min(least_walking(request, floors, one) / sum(map(units.get, one)) for one in waves)
        assert result.distance / result.units == pytest.approx(best), request
        compared += 1
    assert compared > 40


@pytest.mark.parametrize(("orders", "count"), [(7, 70), (40, 10)])
def test_every_rule_holds_in_zones_and_from_rounds_that_have_begun(orders, count):
    rng, seen = random.Random(orders), Counter()
    for _ in range(count):
        data = in_zones(rng, plan_with_all_rules(rng, orders)) | {"moves": 600, "threads": 1}
        result = solved("plan", data)
        if "stackup" in data and result.bins:
            stacked = KINDS["stackup"].solve(StackupRequest(bins=result.bins, **data["stackup"]))
            assert stacked.status == "done", data
        start = start_of(result, begun=rng.randint(0, 2))
        slots = {one["number"]: one["orders"] for one in start["rounds"]}
        result = solved("plan", data | {"start_from": start})
        assert slots.items() <= {one.number: one.orders for one in result.rounds or ()}.items()
        zones = {cart.zone for cart in result.carts}
        seen.update(begun=bool(slots), zones=len(zones) > 1)
    assert min(seen.values()) >= count / 10


@pytest.mark.parametrize("wall", [None, {"slots": 30}])
def test_a_day_in_four_zones_takes_less_work_than_the_plain_rule_and_is_no_later(wall):
    request = shifts.zoned_day(1250, wall=wall)
    result = solved("plan", request | {"moves": 60_000, "threads": 1, "time_limit": 300})
    rule = plain.zone_by_zone(request)
    assert result.seconds < 0.9 * rule.seconds
    assert sum(result.late.values()) <= rule.late.total()


def test_threads_that_share_their_rounds_give_a_sound_plan():
    request = shifts.zoned_day(600, wall={"slots": 10})
    request["stock"] = [row | {"quantity": 12} for row in request["stock"]]
    wave = {"objective": "distance", "min_units": 900, "max_units": 905, "time_limit": 1.5}
    assert 900 <= solved("plan", request | wave | {"due": None}).units <= 905


def test_rows_that_nobody_has_ordered_are_dropped_from_a_large_request_but_still_counted():
    unordered = [
        {"sku": f"x{at}", "aisle": "nowhere", "y": 1, "quantity": 1} for at in range(50_000)
    ]
    lines = [{"order": "a", "sku": "kit", "quantity": 1}]
    request = FLOOR | {"orders": lines, "items": {"kit": {"parts": {"tea": 2}}}}
    assert len(KINDS["plan"].parse(request | {"stock": [*unordered, *STOCK]}).stock) == 1
    with pytest.raises(BadInput, match=r"stock\.50000: 'tea'"):
        KINDS["plan"].parse(request | {"stock": [*unordered, STOCK[0] | {"y": 99}]})
