"""What is left to pick, and from where, as exports come late, twice or broken."""

import pytest

from pickline import BadInput, Conflict, NotFound
from tests.support.shift_floor import at
from tests.support.shift_in_memory import ShiftInMemory
from tests.support.small_shift import RULES, alerts_of, cups, lacking, lines, taken


def started(orders, stock=None, rules=None, **maps):
    shift = ShiftInMemory(RULES | (rules or {}))
    return sent(shift, orders, stock or cups(), **maps)


def sent(shift, orders=None, stock=None, **maps):
    shift.update({"orders": orders, "stock": stock} | maps)
    shift.wait()
    return shift


def picked(shift):
    """All that can be handed out now, brought back whole."""
    found = []
    while cart := shift.next_cart("p"):
        found += taken(cart)
        shift.finish(cart.number)
        shift.wait()
    return sorted(found)


@pytest.mark.parametrize(
    ("shown", "more"), [([5], 0), ([5, 0], 0), ([0, 5], 0), ([2, 5], 0), ([3], 0), ([7], 2)]
)
def test_with_open_quantities_alone_only_what_is_surely_wanted_is_picked(shown, more):
    shift = started(lines(a=5))
    assert picked(shift) == [("a", "near", 5)]
    for units in shown:
        sent(shift, lines(a=units) if units else [])
    assert picked(shift) == ([("a", "near", more)] if more else [])


def test_an_order_that_is_cut_before_it_is_picked_is_not_picked_again_for_the_rest():
    shift = sent(started(lines(a=5)), lines(a=2))
    assert picked(shift) == [("a", "near", 2)]
    assert picked(sent(shift, lines(a=2))) == []


def test_a_line_that_rises_again_has_an_alert_which_add_settles_once():
    shift = started(lines(a=5))
    picked(shift)
    sent(sent(shift, []), lines(a=3))
    assert alerts_of(shift.status()) == {"demand_rose": ["a"]}
    for expected in [("a", "near", 3)], []:
        shift.add({"orders": lines(a=3)})
        assert picked(sent(shift, lines(a=3))) == expected
    assert not shift.status().alerts


def test_a_line_that_comes_back_under_another_id_is_not_picked_again():
    shift = started([line | {"line_id": "10"} for line in lines(a=5)])
    picked(shift)
    assert picked(sent(shift, lines(a=5))) == [] and not shift.status().alerts


def test_an_export_that_is_cut_short_has_an_alert_and_loses_nothing():
    whole = lines(**dict.fromkeys("abcdef", 1))
    shift = sent(started(whole), whole[:2])
    assert alerts_of(shift.status()) == {"export_cut_short": list("cdef")}
    assert [order for order, *_ in picked(shift) + picked(sent(shift, whole))] == list("abcdef")
    assert not shift.status().alerts


def test_an_export_that_lacks_the_orders_that_are_out_books_nothing():
    whole = lines(**dict.fromkeys("abcd", 1))
    shift = started(whole, rules={"max_orders": 4})
    shift.next_cart("p")
    assert alerts_of(sent(shift, whole[:1]).status())["export_cut_short"] == list("bcd")
    assert not sent(shift, whole).status().alerts


def test_stock_that_is_cut_short_has_an_alert_and_loses_nothing():
    stock = [cups()[0] | {"sku": sku} for sku in "wxyz"]
    orders = [{"order": sku, "sku": sku, "quantity": 1} for sku in "wxyz"]
    shift = sent(started(orders, stock), stock=stock[:1])
    assert "export_cut_short" in alerts_of(shift.status()) and len(picked(shift)) == 1
    assert len(picked(sent(shift, stock=stock))) == 3 and not shift.status().alerts


def test_stock_stays_taken_for_as_long_as_the_exports_lag():
    shift = started(lines(a=4), cups(6, 0), {"partial": True})
    picked(shift)
    for hours in range(1, 6):
        shift.update({"orders": lines(a=4), "stock": cups(6, 0)}, at=at(3600 * hours))
    assert picked(sent(shift, lines(a=4, b=9))) == [("b", "near", 2)]


def test_stock_that_never_shows_a_booking_is_believed_two_hours_after_its_line_has_gone():
    shift = started(lines(a=4), cups(6, 0))
    picked(shift)
    assert picked(sent(shift, lines(b=5))) == []
    assert picked(sent(shift, stock=cups(6, 0))) == []
    shift.update({"stock": cups(6, 0)}, at=at(7200))
    assert picked(sent(shift)) == [("b", "near", 5)]


def test_an_added_order_stays_until_an_export_has_shown_and_dropped_it():
    shift = started([])
    shift.add({"orders": lines(a=1)})
    assert sent(shift, []).order("a").state == "open"
    assert sent(sent(shift, lines(a=1)), []).order("a").state == "missing"
    assert picked(shift) == []


def test_a_cancelled_order_stays_so_until_it_is_added():
    shift = started(lines(a=1))
    shift.cancel("a")
    assert picked(sent(shift, lines(a=1))) == []
    shift.add({"orders": lines(a=2)})
    shift.wait()
    assert picked(shift) == [("a", "near", 2)]


def test_an_order_that_cannot_be_read_waits_and_keeps_its_books():
    shift = sent(started(lines(a=2)), [], set_aside={"a": "line 3 has no quantity"})
    assert picked(shift) == [] and "line 3" in shift.order("a").reason
    assert picked(sent(shift, lines(a=2))) == [("a", "near", 2)]


@pytest.mark.parametrize(
    ("orders", "near", "free"),
    [
        pytest.param(lines(a=4), 6, 2, id="not booked yet"),
        pytest.param([], 2, 2, id="booked"),
        pytest.param(lines(a=4), 2, 2, id="the stock is ahead of the orders"),
        pytest.param([], 7, 3, id="a refill hides the booking for now"),
    ],
)
def test_stock_is_taken_off_once(orders, near, free):
    shift = started(lines(a=4), cups(6, 0), {"partial": True})
    picked(shift)
    assert picked(sent(shift, orders + lines(b=9), cups(near, 0))) == [("b", "near", free)]


def test_a_short_pick_is_fetched_from_elsewhere_and_nobody_else_is_sent_there():
    shift = started(lines(a=3, b=3, c=3))
    first, second = shift.next_cart("p"), shift.next_cart("q")
    shift.finish(first.number, short=lacking(first, 2))
    assert shift.next_cart("p") is None
    (alert,) = shift.status().alerts
    assert (alert.code, alert.cart) == ("bound_for_empty_location", second.number)
    sent(shift, lines(a=3, b=3, c=3), cups())
    assert sorted((location, units) for _, location, units in picked(shift)) == [
        ("far", 2),
        ("far", 3),
    ]
    assert picked(sent(shift, lines(d=1), cups(near=60))) == [("d", "near", 1)]


def test_units_that_were_left_unpicked_are_fetched_from_the_same_location():
    shift = started(lines(a=3), cups(3, 50))
    shift.finish(1, unpicked=lacking(shift.next_cart("p"), 2))
    shift.wait()
    assert picked(shift) == [("a", "near", 2)]


def test_a_short_pick_of_which_there_is_too_little_takes_that_and_then_has_an_alert():
    shift = started(lines(a=3), cups(3, 1), {"rotation": "nearest"})
    shift.finish(1, short=lacking(shift.next_cart("p")))
    shift.wait()
    assert picked(shift) == [("a", "far", 1)]
    assert alerts_of(shift.status()) == {"cannot_be_picked": ["a"]}
    shift.close()
    assert [(one.order, one.quantity) for one in shift.status().not_picked] == [("a", 2)]


def test_a_cart_that_is_handed_out_while_a_plan_runs_is_respected():
    shift = started(lines(a=4), cups(4, 4))
    shift.update({"orders": lines(a=4, b=4), "priority": {"b": 1}})
    shift.start_plan()
    assert taken(shift.next_cart("q")) == [("a", "near", 4)]
    shift.end_plan()
    shift.wait()
    assert picked(shift) == [("b", "far", 4)]


def test_a_cart_that_is_handed_back_is_next_under_a_new_number_with_no_new_plan():
    shift = started(lines(a=1, b=1))
    first = shift.next_cart("p")
    for _ in range(2):
        shift.hand_back(first.number)
    again = shift.next_cart("q")
    assert (again.number, again.picks[0].bin, taken(again)) == (2, "C2-1", taken(first))
    with pytest.raises(Conflict, match="handed back"):
        shift.finish(first.number)


def test_the_next_shift_takes_over_the_carts_and_what_no_export_has_shown():
    early = started(lines(a=2, b=2, c=2), cups(5, 50), priority={"a": 1, "b": 2})
    early.finish(early.next_cart("p").number)
    out = early.next_cart("q")
    late = ShiftInMemory(RULES, name="late", after=early)
    assert late.next_cart("q") == out
    early.finish(out.number)
    found = picked(sent(late, lines(a=2, b=2, c=2), cups(5, 50)))
    assert {order for order, *_ in found} == {"c"} and ("c", "near", 2) not in found
    assert late.status().orders["picked"] == 2 and early.status().carts["passed_on"] == 1


@pytest.mark.parametrize(
    ("call", "error", "named"),
    [
        (lambda s: s.update({"due": {"z": at(9)}}), BadInput, "due: there is no order 'z'"),
        (lambda s: s.update({"order": []}), BadInput, "order: unknown field"),
        (lambda s: s.add({"orders": lines(z=0)}), BadInput, "orders.0: quantity"),
        (lambda s: s.update({"stock": [cups()[0] | {"aisle": 7}]}), BadInput, "stock.0: 'cup'"),
        (lambda s: s.update({"due": {"a": 1e12}}), BadInput, "due.a"),
        (lambda s: s.cancel("z"), NotFound, "no order 'z'"),
        (lambda s: s.leave("z"), NotFound, "no picker 'z'"),
        (lambda s: s.next_cart(""), BadInput, "picker"),
        (lambda s: s.next_cart("p", at="noon"), BadInput, "at"),
        (lambda s: s.finish(2), NotFound, "no cart 2"),
        (lambda s: s.finish(1, [{"bin": "x", "sku": "cup", "quantity": 1}]), BadInput, "no bin"),
        (lambda s: s.finish(1, [{"bin": "C1-1", "sku": "x", "quantity": 1}]), BadInput, "no 'x'"),
        (
            lambda s: s.finish(1, [], [{"bin": "C1-1", "sku": "cup", "quantity": 3}]),
            BadInput,
            "unp",
        ),
    ],
)
def test_bad_input_is_refused_by_name(call, error, named):
    shift = started(lines(a=2, b=2))
    shift.next_cart("p")
    with pytest.raises(error, match=named):
        call(shift)


def test_a_limit_on_weight_needs_the_weight_of_what_is_ordered():
    assert "no weight for 'cup'" in started(lines(a=1), rules={"max_weight": 5}).order("a").reason
    shift = started(lines(a=3), rules={"max_weight": 5}, items={"cup": {"weight": 2}})
    assert sorted(units for *_, units in picked(shift)) == [1, 2]


def test_a_spot_with_no_code_can_be_found_empty():
    spots = [{"sku": "cup", "aisle": 0, "y": y, "quantity": 2} for y in (5, 9, 15)]
    shift = started(lines(a=4), spots)
    cart = shift.next_cart("p")
    shift.finish(cart.number, short=[lacking(cart)[0] | {"location": cart.picks[0].place}])
    shift.wait()
    assert [(pick.y, pick.quantity) for pick in shift.next_cart("p").picks] == [(15, 2)]
