"""A shift's books in fractions, in other units than its exports', and for kits."""

from tests.shifts.test_books import picked, sent
from tests.support.shift_in_memory import ShiftInMemory
from tests.support.small_shift import RULES, alerts_of, lacking


def row(sku, quantity, location, **fields):
    y = 5 if location == "near" else 15
    return {"sku": sku, "aisle": 0, "y": y, "location": location, "quantity": quantity} | fields


def wanting(sku, quantity, order="a", **fields):
    return [{"order": order, "sku": sku, "quantity": quantity} | fields]


def test_a_late_export_in_another_unit_picks_nothing_twice():
    stock = [row("tea", 0.1, "near", unit="kg"), row("tea", 0.2, "far", unit="kg")]
    shift = sent(ShiftInMemory(RULES), wanting("tea", 0.3), stock)
    assert picked(shift) == [("a", "far", 0.2), ("a", "near", 0.1)]
    sent(shift, wanting("tea", 300, unit="g"), [row("tea", 900, "near", unit="g")])
    assert picked(shift) == [] and shift.status().alerts == []


def test_an_item_can_change_its_unit_and_only_an_order_that_was_picked_in_the_old_one_waits():
    shift = sent(ShiftInMemory(RULES), wanting("tea", 2), [row("tea", 5, "near", unit="kg")])
    picked(shift)
    orders = wanting("tea", 8) + wanting("tea", 3, order="b")
    sent(shift, orders, [row("tea", 20, "near")], items={"tea": {"unit": "bag"}})
    assert picked(shift) == [("b", "near", 3)] and "picked in kg" in shift.order("a").reason
    shift.add({"orders": wanting("tea", 8)})
    assert picked(sent(shift, orders)) == [("a", "near", 8)]


def test_booked_parts_that_make_no_whole_kit_yet_are_not_picked_again():
    rules = RULES | {"capacity": 2, "items": {"set": {"parts": {"cup": 2, "lid": 1}}}}
    stock = [row("cup", 50, "near"), row("lid", 50, "far")]
    shift = sent(ShiftInMemory(rules), wanting("set", 1), stock)
    first = shift.next_cart("p")
    shift.finish(first.number)
    sent(shift, wanting("set", 1), booked_through=len(shift.confirmations()))
    assert first.units + sum(units for *_, units in picked(shift)) == 3


def test_a_fraction_that_was_short_is_fetched_exactly():
    stock = [row("tea", 5, "near"), row("tea", 5, "far")]
    shift = sent(ShiftInMemory(RULES), wanting("tea", 1.3), stock)
    cart = shift.next_cart("p")
    shift.finish(cart.number, short=lacking(cart, 1.1))
    shift.wait()
    assert picked(shift) == [("a", "far", 1.1)]


def test_an_order_in_an_unknown_unit_waits_until_its_size_is_given():
    orders = wanting("cup", 2, unit="case")
    shift = sent(ShiftInMemory(RULES), orders, [row("cup", 50, "near")])
    assert picked(shift) == [] and alerts_of(shift.status()) == {"cannot_be_picked": ["a"]}
    sent(shift, orders, items={"cup": {"units": {"case": 12}}})
    sent(shift, orders, items={"cup": {"description": "Cup"}})
    assert picked(shift) == [("a", "near", 24)]


def test_a_kit_is_booked_by_its_parts_and_goes_on_only_in_whole_kits():
    rules = RULES | {"partial": True, "items": {"set": {"parts": {"cup": 2, "lid": 1}}}}
    stock = [row("cup", 50, "near"), row("lid", 2, "far")]
    shift = sent(ShiftInMemory(rules), wanting("set", 3), stock)
    assert picked(shift) == [("a", "far", 2), ("a", "near", 4)]
    sent(shift, wanting("set", 1), [row("cup", 46, "near"), row("lid", 9, "far")])
    cart = shift.next_cart("p")
    assert sorted((one.kit, one.sku, one.quantity) for one in cart.picks) == [
        ("set", "cup", 2),
        ("set", "lid", 1),
    ]
