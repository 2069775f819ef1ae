"""What a WMS ordinarily does to its orders, in each way of telling what is booked."""

import pytest

from pickline import BadInput, Conflict
from tests.shifts.test_books import picked, sent, started
from tests.support.shift_floor import at
from tests.support.shift_in_memory import ShiftInMemory
from tests.support.small_shift import RULES, alerts_of, cups, lines

DAY = 86_400


def units(shift):
    return sum(quantity for *_, quantity in picked(shift))


def one_picked(quantity=10, **fields):
    shift = started([line | fields for line in lines(a=quantity)], cups(50, 0))
    assert units(shift) == quantity
    return shift


def question(shift):
    (alert,) = shift.status().alerts
    assert alert.is_question and alert.orders == ["a"]
    return alert


@pytest.mark.parametrize(
    "later",
    [
        [{"quantity": 7, "lot": "X"}, {"quantity": 3, "lot": "Y"}],
        [{"quantity": 1, "line_id": "2"}, {"quantity": 9, "line_id": "3"}],
    ],
)
def test_a_line_that_is_split_changes_nothing(later):
    shift = sent(one_picked(), [lines(a=1)[0] | line for line in later], cups(50, 0))
    assert units(shift) == 0 and not shift.status().alerts


def test_an_order_on_hold_for_days_is_not_picked_again_and_its_goods_are_named_meanwhile():
    shift = one_picked()
    for day in 1, 2, 3:
        shift = ShiftInMemory(RULES, name=f"day-{day}", after=shift, at=at(day * DAY))
        sent(shift, [], cups(50, 0))
    (alert,) = shift.status().alerts
    assert (alert.code, alert.facts["goods"][0]["bin"]) == ("gone_unbooked", "C1-1")
    assert units(sent(shift, lines(a=10), cups(50, 0))) == 0


def test_an_id_that_comes_again_after_thirty_days_is_a_new_order():
    shift = sent(one_picked(), [], cups(40, 0))
    shift.update({"orders": lines(a=10)}, at=at(31 * DAY))
    assert units(sent(shift)) == 10 and not shift.status().alerts


@pytest.mark.parametrize(("pick", "more", "surplus"), [(True, 4, []), (False, 0, [6])])
def test_a_raise_that_comes_with_the_booking_is_a_question(pick, more, surplus):
    shift = sent(one_picked(), lines(a=4), cups(40, 0))
    assert units(shift) == 0 and question(shift).facts["wanted"] == {"cup": [4, 14]}
    shift.settle(question(shift).id, pick)
    assert units(sent(shift, lines(a=4), cups(40, 0))) == more
    assert [one.quantity for one in shift.order("a").to_put_back if one.is_sure] == surplus
    assert not any(alert.is_question for alert in shift.status().alerts)


@pytest.mark.parametrize("told", [{"booked_through": 1}, {"done": 10}])
def test_the_same_raise_is_picked_at_once_where_the_export_says_what_is_booked(told):
    done, through = told.get("done"), told.get("booked_through")
    shift = one_picked(done=done and 0)
    sent(shift, [lines(a=4)[0] | {"done": done}], cups(40, 0), booked_through=through)
    assert units(shift) == 4 and not shift.status().alerts


def test_a_raise_that_equals_its_booking_is_a_question_after_two_hours():
    shift = sent(one_picked(), lines(a=10), cups(40, 0))
    assert not shift.status().alerts
    shift.update({"orders": lines(a=10)}, at=at(7200))
    assert question(shift).code == "not_booked"
    shift.settle("not_booked", True)
    assert units(sent(shift, lines(a=10))) == 10


def test_a_wms_that_is_only_slow_is_not_asked_about_again():
    shift = one_picked()
    for hours in 3, 4:
        shift.update({"orders": lines(a=10)}, at=at(3600 * hours))
        if hours == 3:
            shift.settle(question(shift).id, False)
    assert units(sent(shift)) == 0 and not shift.status().alerts


def test_adding_a_new_line_after_a_booked_one_picks_just_that_line():
    shift, new = one_picked(3, line_id="1"), [lines(a=9)[0] | {"line_id": "2"}]
    surely = units(sent(shift, new, cups(47, 0)))
    shift.add({"orders": new})
    assert surely + units(sent(shift)) == 9 and not shift.status().alerts


def test_a_cut_that_the_stock_shows_no_booking_for_is_obeyed():
    shift = started(lines(a=9), cups(50, 0), {"capacity": 5})
    first = shift.next_cart("p")
    shift.finish(first.number)
    assert first.units + units(sent(shift, lines(a=6), cups(50, 0))) == 6


def test_a_booking_that_reaches_the_stock_late_answers_its_own_question():
    shift = started(lines(a=8), cups(50, 0), {"capacity": 4})
    shift.finish(shift.next_cart("p").number)
    assert units(sent(shift, lines(a=4), cups(50, 0))) == 0 and question(shift)
    assert units(sent(shift, stock=cups(46, 0))) == 4 and not shift.status().alerts


def test_an_old_export_asks_nothing_and_frees_no_stock():
    old = lines(a=10, b=45)
    shift = started(old, cups(50, 0), priority={"a": 1})
    assert units(shift) == 10
    sent(sent(shift, lines(b=45), cups(40, 0)), old, cups(50, 0))
    assert units(shift) == 0 and list(alerts_of(shift.status())) == ["cannot_be_picked"]


def test_an_export_with_an_earlier_booked_through_is_passed_over_and_a_later_one_is_refused():
    shift = sent(one_picked(), [], cups(40, 0), booked_through=1)
    assert units(sent(shift, lines(a=12), cups(50, 0), booked_through=0)) == 0
    assert "passed over" in shift.status().export_notes[0]
    with pytest.raises(BadInput, match="the last confirmation is 1, not 2"):
        shift.update({"booked_through": 2})


@pytest.mark.parametrize(
    ("change", "surplus"),
    [
        (lambda shift: shift.cancel("a"), 10),
        (lambda shift: sent(shift, [lines(a=7)[0] | {"line_id": "1"}], cups(50, 0)), 3),
        (
            lambda shift: sent(
                shift, [lines(a=1)[0] | {"line_id": "1", "sku": "jug"}], cups(50, 0)
            ),
            10,
        ),
    ],
    ids=["cancelled", "cut", "another sku"],
)
def test_goods_that_are_no_longer_wanted_are_named_until_they_are_put_back(change, surplus):
    shift = one_picked(line_id="1")
    change(shift)
    shift = ShiftInMemory(RULES, name="next", after=shift)
    (alert,) = [one for one in shift.status().alerts if one.code == "put_back"]
    assert f"{surplus} of cup in bin C1-1" in alert.text
    with pytest.raises(Conflict, match="not a question"):
        shift.settle(alert.id, True)
    for _ in range(2):
        shift.put_back("a")
    assert "put_back" not in alerts_of(shift.status())
    assert [(one.type, one.quantity) for one in shift.confirmations(1)] == [("put_back", surplus)]


def test_a_surplus_stays_named_when_the_wms_books_all_of_it():
    shift = sent(one_picked(), lines(a=7), booked_through=0)
    sent(shift, [], cups(40, 0), booked_through=1)
    assert [one.quantity for one in shift.order("a").to_put_back] == [3]


def test_a_file_that_breaks_off_inside_an_order_sends_no_goods_back():
    stock = [*cups(50, 0), cups()[0] | {"sku": "jug"}]
    whole = [*lines(a=2), lines(a=3)[0] | {"sku": "jug"}]
    shift = started([*whole, *lines(b=1)], stock)
    picked(shift)
    sent(sent(shift, whole[:1], booked_through=0), [], booked_through=3)
    assert not shift.status().alerts


def test_a_line_that_is_deleted_from_the_last_order_is_put_back():
    whole = [*lines(a=2), lines(a=3)[0] | {"sku": "jug"}]
    shift = started(whole, [*cups(50, 0), cups()[0] | {"sku": "jug"}])
    picked(shift)
    sent(sent(shift, whole[:1], booked_through=0), [], booked_through=2)
    assert [(one.sku, one.quantity) for one in shift.order("a").to_put_back] == [("jug", 3)]


@pytest.mark.parametrize("is_back", [False, True])
@pytest.mark.parametrize("left", [{"A": 5}, {"B": 5}, {"A": 4, "B": 3}])
def test_the_units_that_go_are_those_of_the_line_that_was_cut(left, is_back):
    def of_lots(units):
        return [lines(a=n)[0] | {"lot": lot} for lot, n in units.items()]

    stock = [cups()[0] | {"lot": lot} for lot in "AB"]
    shift = started(of_lots({"A": 5, "B": 5}), stock)
    cart = shift.next_cart("p")
    if is_back:
        shift.finish(cart.number)
    sent(shift, of_lots(left), stock, booked_through=0)
    gone = {one.lot: one.quantity for one in shift.order("a").to_put_back}
    gone |= {one.lot: n for one, n in zip(cart.picks, shift.cart(1).struck, strict=True) if n}
    assert gone == {lot: 5 - left.get(lot, 0) for lot in "AB" if left.get(lot) != 5}


def test_the_history_still_has_goods_that_were_put_back():
    shift = one_picked()
    shift.cancel("a")
    shift.put_back("a")
    assert any("back with 10 of cup" in step.text for step in shift.order("a").history)


def test_a_dismissed_question_is_put_to_the_next_shift():
    shift = sent(one_picked(), lines(a=4), cups(40, 0))
    shift.dismiss(question(shift).id)
    assert not shift.status().alerts
    assert question(ShiftInMemory(RULES, name="next", after=shift, at=at(60)))


@pytest.mark.parametrize("through", [None, 0])
@pytest.mark.parametrize("stock", [cups(0, 50), cups(0, 50)[1:], cups(20, 30)])
def test_picked_units_that_the_wms_moves_are_not_promised_again(stock, through):
    shift = started(lines(a=10), cups(50, 0), {"partial": True})
    assert units(shift) == 10
    assert units(sent(shift, lines(a=10, b=50), stock, booked_through=through)) == 40


def test_a_restored_order_is_picked_and_its_history_tells_all():
    shift = started(lines(a=2))
    shift.cancel("a", at=at(1))
    shift.restore("a", at=at(2))
    shift.set_order("a", priority=1, due=at(900), at=at(3))
    sent(shift, lines(a=2), priority={"a": 7}, due={})
    shift.finish(shift.next_cart("p", at=at(4)).number, at=at(5))
    order = shift.order("a")
    assert (order.priority, order.due, order.state) == (1, at(900), "picked")
    steps = ["came", "cancelled", "restored", "changed", "handed_out", "back"]
    assert [step.type for step in order.history] == steps
