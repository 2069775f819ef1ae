"""Shifts in zones, and their rounds at a wall. `test_properties` adds random calls and lags."""

import pytest

from pickline import BadInput, Conflict
from tests.support.shift_floor import at
from tests.support.shift_in_memory import LineInMemory, ShiftInMemory
from tests.support.small_shift import RULES, alerts_of, lacking

ZONED = RULES | {"zones": {"chilled": {"aisles": ["2"]}}, "max_orders": None, "moves": 3000}
ZONED |= {"crew": RULES["crew"] | {"pickers": [{"name": "dry", "zones": ["rest"]}]}}
AT_WALL = ZONED | {"wall": {"slots": 2}, "crew": RULES["crew"]}
STOCK = [
    {"sku": "tea", "aisle": 0, "y": 5, "location": "T", "quantity": 50},
    {"sku": "milk", "aisle": 2, "y": 5, "location": "M1", "quantity": 50},
    {"sku": "milk", "aisle": 2, "y": 9, "location": "M2", "quantity": 50},
]


def wanted(**orders):
    lines = [(order, sku) for order, skus in orders.items() for sku in skus.split()]
    return {"orders": [{"order": order, "sku": sku, "quantity": 1} for order, sku in lines]}


def opened(rules, line=None, **orders):
    shift = ShiftInMemory(rules, line)
    shift.update(wanted(**orders) | {"stock": STOCK})
    shift.wait()
    return shift


def slots_of(cart):
    return {pick.order: (cart.round, pick.slot, pick.bin) for pick in cart.picks}


def test_an_order_waits_for_a_picker_in_its_zone_and_is_picked_once_both_carts_are_back():
    shift = opened(ZONED, a="tea milk")
    [alert] = shift.status().alerts
    assert (alert.orders, alert.action) == (["a"], "Send a picker to the zone chilled.")

    assert shift.next_cart("cold", zones=["chilled"]) is None
    shift.wait()
    cold, dry = shift.next_cart("cold"), shift.next_cart("dry")
    assert (cold.zone, dry.zone, alerts_of(shift.status())) == ("chilled", None, {})
    shift.finish(cold.number)
    assert shift.order("a").state == "picking" and shift.next_cart("cold") is None
    shift.finish(dry.number)
    assert shift.order("a").state == "picked"
    with pytest.raises(BadInput, match="zones: expected a list of 'chilled', 'rest'"):
        shift.next_cart("cold", zones=["attic"])


def test_a_cut_off_is_at_risk_if_its_zones_picker_is_busy_though_another_is_free():
    both = [{"name": "dry", "zones": ["rest"]}, {"name": "cold", "zones": ["chilled"]}]
    rules = ZONED | {"max_orders": 1, "crew": RULES["crew"] | {"pickers": both}}
    shift = ShiftInMemory(rules)
    due = dict.fromkeys("ab", at(150))
    shift.update(wanted(a="milk", b="milk") | {"stock": STOCK, "due": due}, at=at(0))
    shift.wait()
    # Each cart takes 90 s and a walk of 22.
    assert list(shift.status().at_risk.values()) == [2 * 112 - 150]


def test_a_round_keeps_its_slots_through_new_plans_and_fetches_its_own_short_pick():
    shift = opened(AT_WALL, a="tea milk", b="tea")
    cold = shift.next_cart("cold", zones=["chilled"])
    shift.add(wanted(c="tea", d="tea") | {"priority": {"c": 1, "d": 1}})
    shift.finish(cold.number, short=lacking(cold))
    shift.wait()

    again, dry = shift.next_cart("cold"), shift.next_cart("dry")
    assert (slots_of(again), again.picks[0].location) == (slots_of(cold), "M2")
    assert slots_of(dry).keys() == {"a", "b"} and slots_of(dry)["a"] == slots_of(cold)["a"]
    shift.finish(again.number)
    assert shift.rounds()[0].done_at is None
    shift.finish(dry.number)
    [done] = shift.rounds()
    assert done.done_at and done.carts == [1, 2, 3]
    assert sorted((put.order, put.sku, put.quantity) for put in done.puts) == [
        ("a", "milk", 1),
        ("a", "tea", 1),
        ("b", "tea", 1),
    ]
    assert shift.next_cart("dry").round == 2


def test_a_round_that_begins_while_a_plan_is_made_keeps_its_orders():
    shift = opened(AT_WALL, a="tea milk", b="tea")
    shift.add(wanted(c="tea milk"))
    shift.start_plan()
    cold = shift.next_cart("cold", zones=["chilled"])
    shift.end_plan()
    assert slots_of(shift.next_cart("dry")).keys() == {"a", "b"}
    shift.wait()
    assert cold.round == 1 and shift.next_cart("third").round == 2


def test_no_round_begins_until_a_wall_is_free():
    wall = {"slots": 1, "count": 1, "put_seconds": 30}
    shift = opened(AT_WALL | {"wall": wall}, a="tea", b="tea")
    first = shift.next_cart("p", at=at(0))
    assert shift.next_cart("q", at=at(1)) is None
    shift.finish(first.number, at=at(100))
    assert shift.next_cart("q", at=at(129)) is None
    assert shift.next_cart("q", at=at(130)).round == 2


def test_the_line_expects_a_rounds_bins_from_its_first_cart_on_and_the_next_shift_ends_it():
    line = LineInMemory(capacity=1, places=1)
    first = opened(AT_WALL, line, a="tea milk", b="tea")
    cold = first.next_cart("cold", zones=["chilled"])
    assert sorted(line.machine.expected.pallet_of) == ["R1-1", "R1-2"]

    second = ShiftInMemory(AT_WALL, line, "second", after=first)
    second.wait()
    for cart in (cold, second.next_cart("dry")):
        second.finish(cart.number)
    line.scan(second.rounds()[0].bins)
    assert len(line.did("close")) == 2 and not line.machine.expected.pallet_of


@pytest.mark.parametrize(
    "changes", [{"bin": {"units": 1}}, {"wall": {"slots": 1}}, {"wall": None}, {"zones": None}]
)
def test_a_round_keeps_its_rules_and_fetches_its_short_pick_under_them(changes):
    shift = ShiftInMemory(AT_WALL | {"bin": {"units": 4}})
    orders = [line | {"quantity": 2} for line in wanted(a="tea milk", b="tea")["orders"]]
    shift.update({"orders": orders, "stock": STOCK})
    shift.wait()
    cold = shift.next_cart("cold", zones=["chilled"])
    shift.set_rules(changes)
    shift.add(wanted(c="tea"))
    shift.finish(cold.number, short=lacking(cold))
    shift.wait()
    while cart := shift.next_cart("anywhere"):
        shift.finish(cart.number)
        shift.wait()
    assert shift.round(1).bins == ["R1-1", "R1-2"] and shift.status().orders["picked"] == 3
    assert sum(put.quantity for put in shift.round(1).puts) == 6


def test_an_order_at_a_wall_is_late_if_it_is_sorted_late():
    shift = ShiftInMemory(AT_WALL | {"wall": {"slots": 2, "put_seconds": 60}})
    shift.update(wanted(a="tea") | {"stock": STOCK, "due": {"a": at(130)}})
    shift.wait()
    shift.next_cart("p")
    # The cart takes 90 s and a walk of 10.
    assert shift.status().at_risk == {"a": 30}
    shift.finish(1, at=at(100))
    assert shift.order("a").picked_at == at(160) and shift.status().cut_offs[0].state == "missed"


def test_puts_free_a_wall_when_its_round_is_sorted_however_long_the_rules_allow():
    shift = opened(
        AT_WALL | {"wall": {"slots": 1, "count": 1, "put_seconds": 30}}, a="tea", b="tea"
    )
    (order,) = shift.next_cart("p", at=at(0)).orders
    shift.finish(1, at=at(100))
    for _ in range(2):
        shift.put(1, "R1-1", "tea", 0.5, id="first half", at=at(101))
    assert shift.next_cart("q", at=at(900)) is None and shift.order(order).state == "picking"
    assert list(alerts_of(shift.status())) == ["round_unsorted"]
    with pytest.raises(Conflict, match=r"takes 0\.5 more of tea"):
        shift.put(1, "R1-1", "tea")
    shift.put(1, "R1-1", "tea", 0.5, at=at(901))
    assert shift.order(order).picked_at == shift.round(1).done_at == at(901)
    assert shift.next_cart("q").round == 2
