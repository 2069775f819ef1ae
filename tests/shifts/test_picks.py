"""Picks as they are confirmed, corrected and struck off, and what they tell of the stock."""

import pytest

from pickline import BadInput, Conflict, NotFound
from tests.shifts.test_books import picked, sent, started
from tests.support.shift_floor import at
from tests.support.shift_in_memory import ShiftInMemory
from tests.support.small_shift import RULES, alerts_of, cups, lacking, lines

DAY = 86_400
LOTS = [
    cups(4)[0] | {"lot": "A", "expires": "2040-01-01"},
    cups(40)[0] | {"lot": "B", "expires": "2041-01-01"},
]


def told(shift, after=0):
    return [(one.type, one.order, one.lot, one.quantity) for one in shift.confirmations(after)]


def two_orders_out(stock=None):
    shift = started(lines(a=2, b=2), stock, {"max_orders": 2})
    cart = shift.next_cart("p")
    return shift, {pick.order: position for position, pick in enumerate(cart.picks)}


def test_a_carts_confirmations_come_when_it_is_finished_and_a_repeat_changes_nothing():
    shift, pick_of = two_orders_out(LOTS)
    for _ in range(2):
        shift.confirm(1, pick_of["a"], [{"quantity": 1}, {"quantity": 1, "lot": "B"}])
    assert not told(shift)
    for _ in range(2):
        shift.finish(1)
    assert told(shift) == [("picked", "a", "A", 1), ("picked", "a", "B", 1)]
    assert [one.quantity for one in shift.cart(1).unpicked] == [2]
    assert picked(sent(shift)) == [("b", "near", 2)]


def test_a_correction_is_a_further_pick_and_its_units_are_wanted_again():
    shift = started(lines(a=5))
    picked(shift)
    shift.confirm(1, 0, 3, "unpicked")
    assert told(shift, 1) == [("picked", "a", None, -2)]
    assert picked(sent(shift, lines(a=5), booked_through=0)) == [("a", "near", 2)]
    assert picked(sent(shift, lines(a=2), cups(47), booked_through=2)) == []


def test_undoing_a_short_pick_opens_its_location_again():
    shift = started(lines(a=5))
    shift.next_cart("p")
    shift.confirm(1, 0, 4)
    assert [(one.task, one.location) for one in shift.status().locations] == [("count", "near")]
    shift.confirm(1, 0, None)
    shift.finish(1)
    assert not told(shift) and picked(sent(shift)) == [("a", "near", 5)]


@pytest.mark.parametrize("is_on_paper", [False, True])
def test_a_cancelled_orders_picks_are_struck_off_and_paper_brings_them_all_the_same(is_on_paper):
    shift, pick_of = two_orders_out()
    shift.cancel("b")
    assert shift.cart_of("p").picks[pick_of["b"]].quantity == 0
    assert alerts_of(shift.status()) == {"cancelled_while_out": ["b"]}
    if not is_on_paper:
        shift.confirm(1, pick_of["a"], 2)
    shift.finish(1)
    assert alerts_of(shift.status()) == ({"put_back": ["b"]} if is_on_paper else {})


def test_a_confirmed_pick_of_a_cancelled_order_can_be_put_back_before_the_cart_is():
    shift, pick_of = two_orders_out()
    shift.confirm(1, pick_of["b"], 2)
    shift.cancel("b")
    assert alerts_of(shift.status()) == {"put_back": ["b"]}
    shift.put_back("b")
    shift.finish(1)
    assert not told(shift) and not shift.status().alerts


def test_a_cart_is_its_pickers_until_it_is_passed_on_with_its_picks():
    shift, pick_of = two_orders_out()
    shift.confirm(1, pick_of["a"], 2, picker=" P ")
    for call in shift.finish, shift.hand_back:
        with pytest.raises(Conflict, match="is p's"):
            call(1, picker="q")
    with pytest.raises(Conflict, match="has confirmed picks"):
        shift.hand_back(1)
    shift.pass_on(1, "q")
    assert shift.cart_of("p") is None and shift.next_cart("Q").number == 1
    shift.finish(1, picker="q")
    assert [(one.order, one.picker) for one in shift.confirmations()] == [("a", "q")]


def test_a_short_pick_closes_only_its_lot_and_must_name_it_where_two_fit():
    shift = started(lines(a=6), LOTS)
    short = lacking(shift.next_cart("p"), 2)
    with pytest.raises(BadInput, match="several lots; give its lot"):
        shift.finish(1, short)
    shift.finish(1, [short[0] | {"lot": "A"}])
    assert ("short", "a", "A", 2) in told(shift)
    assert [pick.lot for pick in sent(shift).next_cart("p").picks] == ["B"]


@pytest.mark.parametrize(
    ("opening", "free"),
    [
        pytest.param(lambda shift: sent(shift, stock=cups(46, 0)), 0, id="the booking"),
        pytest.param(lambda shift: sent(shift, stock=cups(30, 0)), 30, id="a recount"),
        pytest.param(lambda shift: shift.count("near", "cup", 7), 7, id="a count"),
    ],
)
def test_a_count_or_a_recount_opens_a_location_and_a_booking_does_not(opening, free):
    shift = started(lines(a=5), cups(50, 0), {"partial": True})
    shift.finish(1, lacking(shift.next_cart("p"), 1))
    assert sent(shift).status().alerts[0].action.startswith("Count the location")
    shift.cancel("a")
    opening(shift)
    assert sum(units for *_, units in picked(sent(shift, lines(a=5, b=99)))) == free


def test_a_count_holds_through_bookings_until_the_wms_changes_the_row():
    shift = started(lines(a=2), cups(50, 0), {"partial": True})
    shift.count("near", "cup", 5)
    picked(sent(shift))
    assert picked(sent(shift, lines(b=99), cups(48, 0))) == [("b", "near", 3)]
    assert {one.task for one in sent(shift).status().locations} == {"refill"}
    assert picked(sent(shift, lines(b=96), cups(20, 0))) == [("b", "near", 20)]


def test_a_system_that_only_adds_has_its_refills_believed_and_its_picks_forgotten():
    shift = ShiftInMemory(RULES)
    for day in range(3):
        shift.add({"stock": cups(10, 0)}, at=at(day * DAY))
        shift.add({"orders": lines(**{f"o{day}": 10})})
        assert picked(sent(shift)) == [(f"o{day}", "near", 10)]
    assert [bool(one.is_watched) for one in shift.confirmations()] == [False, False, True]


def test_a_lot_that_expires_after_it_was_planned_does_not_go_out():
    stock = [cups()[0] | {"expires": at(0).date()}, cups()[1] | {"expires": "2040-01-01"}]
    shift = started(lines(a=1), stock)
    assert shift.next_cart("p", at=at(2 * DAY)) is None
    assert picked(sent(shift)) == [("a", "far", 1)]


def test_an_aisle_that_is_closed_takes_its_carts_and_is_named_as_the_cause():
    shift = started(lines(a=1), cups(50, 0), due={"a": at(10)})
    shift.set_rules({"closed_aisles": ["0"]})
    assert shift.next_cart("p", at=at(60)) is None
    (alert,) = sent(shift).status().alerts
    assert "50 more lie in closed aisles" in alert.text and alert.action.startswith(
        "Open its aisle"
    )


@pytest.mark.parametrize(
    ("call", "error", "named"),
    [
        (lambda s: s.confirm(1, 1, 1), BadInput, "from 0 to 0, not 1"),
        (lambda s: s.confirm(1, 0, 3), BadInput, "is for 2, not 3"),
        (lambda s: s.confirm(1, 0, -1), BadInput, "taken"),
        (lambda s: s.confirm(1, 0, 1, "gone"), BadInput, "rest"),
        (lambda s: s.confirm(1, 0, [{"quantity": 1, "location": "x"}]), BadInput, "taken.0.loc"),
        (lambda s: s.confirm(1, 0, [{"quantity": 1, "lot": "B"}]), BadInput, "wants the lot 'A'"),
        (lambda s: s.confirm(9, 0, 1), NotFound, "no cart 9"),
        (lambda s: s.count("near", "cup", 1), BadInput, "give the lot"),
        (lambda s: s.count("nowhere", "cup", 1), NotFound, "have a location 'nowhere'"),
        (lambda s: s.set_order("a"), BadInput, "priority, due or both"),
        (lambda s: s.settle("x", True), NotFound, "no alert"),
    ],
)
def test_bad_input_is_refused_by_name(call, error, named):
    shift = started([lines(a=2)[0] | {"lot": "A"}], LOTS)
    shift.next_cart("p")
    with pytest.raises(error, match=named):
        call(shift)


def test_a_lot_may_be_typed_in_any_case_and_a_sku_be_found_beside_another():
    shift = started(lines(a=2), [*LOTS, cups()[1] | {"sku": "jug"}])
    shift.count("far", "cup", 1)
    shift.confirm(
        shift.next_cart("p").number,
        0,
        [{"quantity": 1, "lot": "b"}, {"quantity": 1, "location": "far"}],
    )
    shift.finish(1)
    assert told(shift) == [("picked", "a", "B", 1), ("picked", "a", None, 1)]


def test_a_short_pick_where_nothing_was_counted_asks_for_no_second_count():
    shift = started(lines(a=2))
    shift.next_cart("p")
    shift.count("near", "cup", 0)
    shift.confirm(1, 0, 0)
    assert [(one.location, one.task) for one in shift.status().locations] == [("near", "refill")]


def test_an_export_with_no_stock_is_the_cause_that_an_alert_gives():
    shift = sent(started(lines(a=2)), lines(a=2), [])
    alerts = shift.status().alerts
    assert [alert.action.startswith("Send a whole export") for alert in alerts] == [True, True]
