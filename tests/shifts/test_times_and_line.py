"""True times, the alerts that come of them, and the line."""

from datetime import UTC, datetime, timedelta

import pytest

from pickline import BadInput
from pickline.shifts.machine import alerts, crew
from tests.support import shifts
from tests.support.plain_shift import PlainShift
from tests.support.shift_floor import Floor, at, busy_day, delivery_day
from tests.support.shift_in_memory import LineInMemory, ShiftInMemory
from tests.support.small_shift import RULES, alerts_of, cups, lacking, lines

WORK = 100
"""Of a cart for the near cups."""


def started(orders, line=None, rules=None, **maps):
    shift = ShiftInMemory(RULES | (rules or {}), line)
    shift.update({"orders": orders, "stock": cups(999)} | maps, at=at(0))
    shift.wait()
    return shift


def test_it_learns_each_pickers_pace_and_leaves_breaks_out_of_it():
    rules = {"crew": RULES["crew"] | {"breaks": [[at(50), at(1850)]]}}
    shift = started(lines(**{f"o{n}": 1 for n in range(60)}), rules=rules)
    for picker, pace in ("slow", 2), ("quick", 0.8):
        now = 0
        for turn in range(25):
            cart = shift.next_cart(picker, at=at(now))
            now += pace * WORK + (1800 if turn == 0 else 0)
            shift.finish(cart.number, at=at(now))
    status = shift.status()
    assert [one.pace for one in status.pickers] == pytest.approx([1.8, 0.95], abs=0.15)
    assert 1.1 < status.pace < 1.4


def test_the_margin_grows_with_what_carts_overrun_by():
    def margin_after(stall):
        shift = started(lines(**{f"o{n}": 1 for n in range(21)}))
        now = 0
        for turn in range(21):
            cart = shift.next_cart("p", at=at(now))
            now += WORK + stall * (turn == 10)
            shift.finish(cart.number, at=at(now))
        return shift.call(crew.margin)

    assert margin_after(0) < 600 < 800 < margin_after(800)


def test_an_order_that_will_be_late_is_named_before_it_is():
    shift = started(lines(a=1, b=1, c=1), due=dict.fromkeys("abc", at(150)))
    status = shift.status()
    assert list(status.at_risk.values()) == [50] and alerts_of(status)["late"] == [*status.at_risk]
    assert [(one.orders, one.at_risk, one.done_by) for one in status.cut_offs] == [(3, 1, at(200))]
    shift.next_cart("p", at=at(0)), shift.next_cart("q", at=at(0)), shift.next_cart("r", at=at(0))
    assert not shift.status().alerts


def test_a_cart_that_is_overdue_or_cancelled_has_an_alert_until_it_is_back():
    shift = started(lines(a=1))
    shift.next_cart("p", at=at(0))
    assert not shift.status(at(WORK + 590)).alerts
    shift.update({"orders": []}, at=at(WORK + 610))
    assert alerts_of(shift.status()) == {"cancelled_while_out": ["a"], "cart_overdue": ["a"]}
    shift.call(lambda state: alerts.dismiss(state, "cart_overdue:1"))
    assert list(alerts_of(shift.status())) == ["cancelled_while_out"]
    shift.finish(1)
    shift.wait()
    told = [happening.type for happening in shift.books.happenings if "alert" in happening.type]
    assert told == ["alert", "alert", "alert_ended", "alert_ended"]


def test_a_change_of_crew_and_drifting_times_each_make_one_plan():
    shift = started(lines(a=1, b=1, c=1), due=dict.fromkeys("abc", at(9000)))
    shift.next_cart("p", at=at(0))
    for change, more_plans in (
        (lambda: shift.next_cart("q", at=at(10)), 0),
        (lambda: shift.leave("q", at=at(20)), 1),
        (lambda: shift.next_cart("p", at=at(200)), 0),
        (lambda: shift.next_cart("p", at=at(700)), 1),
    ):
        before = shift.books.plans
        change()
        shift.wait()
        assert shift.books.plans - before == more_plans


def test_bounded_waves_follow_one_another_down_to_the_last_order():
    shift = started(lines(a=2, b=2, c=2), rules={"min_units": 4, "max_units": 4})
    orders = []
    while cart := shift.next_cart("p"):
        orders += cart.orders
        shift.finish(cart.number)
        shift.wait()
    assert sorted(orders) == ["a", "b", "c"]


def test_a_busy_day_has_none_late_and_less_work_than_the_plain_rule():
    day = busy_day(250, hours=1, pickers=5)
    floor = Floor(day, ShiftInMemory(day.rules | {"moves": 2000})).run().check()
    assert not floor.late() and floor.work < 0.95 * Floor(day, PlainShift(day.rules)).run().work


def test_deliveries_with_stalls_never_block_and_each_pallet_closes_once():
    day = delivery_day(shifts.deliveries(10), stall_share=0.2, export_every=3600)
    line = LineInMemory(**day.rules["stackup"])
    Floor(day, ShiftInMemory(day.rules, line), line.scan).run().check()
    assert not line.did("blocked") and not line.did("rejected")
    assert sorted(step.pallet for step in line.did("close")) == [f"store {n}" for n in range(10)]


@pytest.fixture
def line():
    return LineInMemory(capacity=2, places=1)


def test_a_pallet_stays_open_for_a_short_pick_and_closes_when_its_rest_is_cancelled(line):
    shift = started(lines(a=2, b=2, c=2), line, pallet=dict.fromkeys("abc", "P"))
    first = shift.next_cart("p")
    shift.finish(1, short=lacking(first, 1))
    line.scan(["C1-1"])
    shift.wait()
    for number in 2, 3:
        shift.finish(shift.next_cart("p").number)
        line.scan([f"C{number}-1"])
    assert len(line.did("stack")) == 3 and not line.did("close")
    for order in "abc":
        shift.cancel(order)
    assert len(line.did("close")) == 1 and not line.did("rejected")


@pytest.mark.parametrize("is_put_on", [False, True])
def test_an_empty_bin_is_not_waited_for_but_is_taken(line, is_put_on):
    shift = started(lines(a=2), line)
    shift.finish(1, short=lacking(shift.next_cart("p")))
    line.scan(["C1-1"] * is_put_on)
    shift.wait()
    shift.finish(shift.next_cart("p").number)
    line.scan(["C2-1"])
    assert [step.action for step in line.steps] == ["open", *["stack"] * (1 + is_put_on), "close"]


def test_a_cart_waits_while_it_could_block_the_line(line):
    rules = {"bin": {"units": 1}, "max_bins": 2}
    shift = started(lines(a=2, b=2), line, rules)
    first = shift.next_cart("p")
    assert shift.next_cart("q") is None
    shift.finish(first.number)
    line.scan(["C1-1", "C1-2"])
    assert shift.next_cart("q").orders != first.orders


def test_closing_the_shift_lets_its_pallets_close(line):
    shift = started(lines(a=1, b=1), line, pallet=dict.fromkeys("ab", "P"))
    shift.next_cart("p")
    shift.close()
    shift.finish(1)
    line.scan(["C1-1"])
    assert [step.action for step in line.steps] == ["open", "stack", "close"]


@pytest.mark.parametrize("ending", ["picked late", "cancelled", "moved"])
def test_a_cut_off_that_was_missed_stays_missed(ending):
    shift = started(lines(a=1), due={"a": at(50)})
    if ending == "picked late":
        shift.finish(shift.next_cart("p", at=at(0)).number, at=at(WORK))
    elif ending == "cancelled":
        shift.cancel("a", at=at(WORK))
    else:
        shift.set_order("a", due=at(9000), at=at(WORK))
    first = shift.close().cut_offs[0]
    assert (first.due, first.state, first.late) == (at(50), "missed", 1)


@pytest.mark.parametrize("trouble", [{"orders": lines(a=1, b=9999)}, {"set_aside": {"b": "torn"}}])
def test_a_cut_off_with_an_order_that_cannot_be_picked_is_not_done(trouble):
    shift = started(lines(a=1), due={"a": at(9000)})
    shift.update({"orders": lines(a=1), "due": dict.fromkeys("ab", at(9000))} | trouble)
    shift.wait()
    shift.finish(shift.next_cart("p").number)
    assert [one.state for one in shift.status().cut_offs] == ["at_risk"]
    assert list(alerts_of(shift.status(at(9999)))) == ["cannot_be_picked"]


def test_a_live_shift_keeps_its_clock_and_the_floor_cannot_move_a_replays():
    live, now = ShiftInMemory(RULES, at=None), datetime.now(UTC)
    for wrong in now + timedelta(minutes=1), now - timedelta(days=2):
        with pytest.raises(BadInput, match="is live"):
            live.next_cart("p", at=wrong)
    live.next_cart("p", at=now - timedelta(hours=1))
    assert live.status().now >= now

    replay = started([])
    replay.for_the_floor().next_cart("p", at=at(9000))
    assert replay.status().now == at(0)
