"""Fractions, units of measure and kits."""

import json
import random
from collections import Counter
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pickline import BadInput
from pickline.kinds import KINDS
from pickline.reports import job_report
from pickline_models.amounts import exact, of_thousandths
from tests.formats.exports import held, lines, read
from tests.support.generators import plan_with_all_rules
from tests.support.work import solved, start_of

FLOOR = {"layout": {"aisles": [0, 3], "cross_aisles": [0, 20]}, "depot": {"aisle": 0, "y": 0}}
KIT = {"set": {"parts": {"cup": 2, "tea": 0.25}}}


def row(sku, quantity, y=5, **fields):
    return {"sku": sku, "aisle": 1, "y": y, "quantity": quantity} | fields


def line(sku, quantity, order="o", **fields):
    return {"order": order, "sku": sku, "quantity": quantity} | fields


def plan(orders, stock, **fields):
    return solved("plan", FLOOR | {"orders": orders, "stock": stock, "moves": 200} | fields)


def picks(result):
    return sorted((one.sku, one.quantity) for cart in result.carts for one in cart.picks)


@given(st.lists(st.integers(-(10**12), 10**12), max_size=20), st.integers(0, 100))
def test_amounts_add_up_as_whole_thousandths_do(counts, times):
    amounts = [of_thousandths(count) for count in counts]
    assert Fraction(str(sum(amounts))) == Fraction(sum(counts), 1000)
    for amount, count in zip(amounts, counts, strict=True):
        assert Fraction(str(1 - times * amount)) == 1 - Fraction(times * count, 1000)
        assert isinstance(amount - amount, int) and exact(count / 1000) == amount


def test_a_tenth_and_two_tenths_fill_three_tenths_and_whole_amounts_stay_integers():
    result = plan(
        [line("tea", 0.3), line("cup", 2.0)], [row("tea", 0.1), row("tea", 0.2, 9), row("cup", 2)]
    )
    assert picks(result) == [("cup", 2), ("tea", 0.1), ("tea", 0.2)]
    assert (
        '"units":2.3,' in result.model_dump_json() and '"quantity":2,' in result.model_dump_json()
    )


def test_a_sku_is_picked_in_fractions_only_if_an_order_asks_for_one():
    stock = [row("tea", 1.5), row("tea", 1.5, 9)]
    assert "hold 2" in plan([line("tea", 3)], stock).left_over["o"]
    assert plan([line("tea", 2.5)], stock).units == 2.5


@pytest.mark.parametrize("quantity", [0.0005, 0, -1, True, "many", float("nan"), 1e300])
def test_a_quantity_that_is_none_is_refused_by_its_field(quantity):
    with pytest.raises(BadInput, match=r"orders\.0\.quantity: expected"):
        plan([line("tea", quantity)], [])


def test_amounts_are_converted_to_the_unit_in_which_the_item_is_picked():
    items = {"cup": {"units": {"case": 12}}, "tea": {"unit": "kg"}}
    orders = [
        line("cup", 2, unit="Cases"),
        line("cup", 3),
        line("tea", 250, unit="g"),
        line("tea", 2),
    ]
    result = plan(orders, [row("cup", 3, unit="case"), row("tea", 2250, unit="g")], items=items)
    assert picks(result) == [("cup", 27), ("tea", 2.25)]
    assert {one.sku: one.unit for one in result.carts[0].picks} == {"cup": None, "tea": "kg"}


@pytest.mark.parametrize(
    ("wanted", "cure"),
    [
        (line("cup", 1, unit="box"), "give the size of 'box'"),
        (line("tea", 1, unit="l"), "give the size of 'l'"),
        (line("tea", 0.5, unit="g"), "give the item another unit"),
        (line("set", 1.5), "order whole kits"),
    ],
)
def test_what_cannot_be_converted_sets_only_its_own_order_aside(wanted, cure):
    orders = [wanted, line("cup", 1), line("cup", 2, "other")]
    stock = [row("cup", 9), row("tea", 9, unit="kg")]
    result = plan(orders, stock, items=KIT, due={"o": 60, "other": 60})
    assert cure in result.left_over["o"] and picks(result) == [("cup", 2)]


def test_stock_in_a_unit_of_no_known_size_is_not_counted_and_the_reason_says_so():
    result = plan([line("cup", 5)], [row("cup", 2, unit="ea"), row("cup", 9, 9, unit="box")])
    assert "hold 2; more was passed over, as 9 box of cup" in result.left_over["o"]


def test_a_fraction_takes_its_share_of_a_cart():
    orders = [line("tea", 0.5, f"o{n}") for n in range(8)]
    items = {"tea": {"weight": 10}}
    assert len(plan(orders, [row("tea", 9)], capacity=2).carts) == 2
    assert len(plan(orders, [row("tea", 9)], max_weight=5, items=items).carts) == 8


@pytest.mark.parametrize("objective", ["aisles", "distance"])
def test_bounds_count_fractions_as_they_are(objective):
    orders = [line("tea", 0.7, f"o{n}") for n in range(9)]
    result = plan(orders, [row("tea", 9)], min_units=2, max_units=3, objective=objective)
    assert result.units == result.wave.units == 2.8


def test_only_whole_kits_are_picked_and_each_pick_names_its_kit():
    stock = [row("cup", 9), row("tea", 0.6)]
    assert picks(plan([line("set", 3)], stock, items=KIT)) == []
    result = plan([line("set", 3), line("cup", 1)], stock, items=KIT, partial=True)
    named = {(one.kit, one.sku): one.quantity for one in result.carts[0].picks}
    assert named == {("set", "cup"): 4, ("set", "tea"): 0.5, (None, "cup"): 1}
    assert [(one.kit, one.sku, one.quantity) for one in result.short] == [
        ("set", "cup", 2),
        ("set", "tea", 0.25),
    ]


def test_a_kit_may_hold_kits_but_not_itself():
    items = KIT | {"hamper": {"parts": {"set": 2, "cup": 1}}}
    result = plan([line("hamper", 2)], [row("cup", 99), row("tea", 9)], items=items)
    assert picks(result) == [("cup", 10), ("tea", 1)]
    with pytest.raises(BadInput, match="has itself as a part"):
        plan(
            [line("set", 1)], [], items={"set": {"parts": {"box": 1}}, "box": {"parts": {"set": 1}}}
        )


def test_a_sheet_names_units_and_kits_and_adds_up_no_two_units():
    fields = {"orders": [line("set", 2)], "stock": [row("cup", 9), row("tea", 9, unit="kg")]}
    request = KINDS["plan"].parse(FLOOR | fields | {"items": KIT, "moves": 10})
    page = job_report("plan", request, KINDS["plan"].solve(request), "")
    assert ">0.5 kg<" in page and "C1-1, kit set" in page and "4 + 0.5 kg" in page


def test_tables_give_fractions_units_and_packs(tmp_path):
    orders = "order,sku,quantity,unit / O1,TEA,2,kg / O1,TEA,250,g / O2,CUP,2,Case / O3,CUP,1,Box"
    stock = "sku,location,quantity,unit / TEA,A-01,2.5,KG / CUP,A-05,30,ea"
    request = read(tmp_path, orders, stock, items="sku,pack,pack_size / CUP,case,12").request
    assert lines(request) == [("O1", "TEA", 2), ("O1", "TEA", 0.25), ("O2", "CUP", 24)]
    assert held(request, "TEA") == [("A-01", 2.5)] and request.items["TEA"].unit == "kg"
    assert "row 5, column 'unit': 1 box of CUP cannot be converted" in request.set_aside["O3"]


def test_two_units_with_no_sign_of_the_stocks_are_not_added(tmp_path):
    request = read(tmp_path, "order,sku,quantity,uom / O1,CUP,2,kg / O1,CUP,250,g").request
    assert list(request.set_aside) == ["O1"]


def test_a_named_count_of_packs_is_added_to_the_quantity(tmp_path):
    orders = "order,sku,quantity,Kisten,Case Pack / O1,CUP,30,2,12 / O1,LID,,1,6 / O2,LID,1,,"
    request = read(tmp_path, orders, columns=["packs=Kisten"]).request
    assert lines(request) == [("O1", "CUP", 54), ("O1", "LID", 6), ("O2", "LID", 1)]


def with_fractions_and_kits(rng):
    data = plan_with_all_rules(rng)
    data["items"]["kit"] = {"parts": {"a": 1, "b": rng.choice([2, 0.3])}}
    for one in data["stock"]:
        one["quantity"] += rng.choice([0, 0.1, 0.25])
    for one in data["orders"]:
        if "lot" not in one and rng.random() < 0.3:
            one["sku"] = "kit"
        elif rng.random() < 0.3:
            one["quantity"] = rng.choice([0.001, 0.3, 1.75])
    return data | {"moves": 800}


def test_with_all_rules_the_books_balance_to_the_thousandth():
    """Counted apart from pickline's own arithmetic, from the JSON."""
    rng, fractions = random.Random(3), 0
    for _ in range(250):
        data = with_fractions_and_kits(rng)
        first = solved("plan", data)
        result = json.loads(first.model_dump_json(), parse_float=Fraction)
        owed, left = Counter(), Counter()
        for one in data["orders"]:
            parts = data["items"][one["sku"]].get("parts", {one["sku"]: 1})
            for sku, count in parts.items() if one["order"] in result["wave"]["orders"] else ():
                owed[one["order"], sku] += Fraction(str(one["quantity"])) * Fraction(str(count))
        for one in data["stock"]:
            left[one["location"]] += Fraction(str(one["quantity"]))
        picked = [pick for cart in result["carts"] for pick in cart["picks"]]
        for one in picked + (result["short"] or []):
            owed[one["order"], one["sku"]] -= one["quantity"]
        for pick in picked:
            left[pick["location"]] -= pick["quantity"]
        assert not any(owed.values()) and min(left.values()) >= 0, data
        fractions += any(isinstance(pick["quantity"], Fraction) for pick in picked)
        solved("plan", data | {"start_from": start_of(first)})
    assert fractions > 50
