"""A day with cut-offs, and the order in which carts are picked."""

import math

import pytest

from tests.support import plain, shifts
from tests.support.work import solved

AISLE = {"layout": {"aisles": [0], "cross_aisles": [0, 200]}, "depot": {"aisle": 0, "y": 0}}


def at(y, **fields):
    return [{"id": "p", "aisle": 0, "y": y} | fields]


@pytest.mark.parametrize("cut_offs", [4, 12, None])
@pytest.mark.parametrize("moves", [1500, 20_000])
def test_a_day_is_never_worse_than_taking_the_orders_by_due_time(cut_offs, moves):
    data = shifts.day(600, cut_offs)
    result, rule = solved("plan", data | {"moves": moves}), plain.by_due_time(data)
    assert sum(result.late.values()) <= sum(rule.late.values())
    assert result.seconds <= rule.seconds
    assert moves < 20_000 or not result.late


def test_the_fewest_pickers_are_no_more_than_if_each_cut_off_were_planned_alone():
    data = shifts.day(900)
    work, needed = 0, 0
    for cut_off in sorted(set(data["due"].values())):
        orders = [line for line in data["orders"] if data["due"][line["order"]] == cut_off]
        work += solved("plan", data | {"orders": orders, "due": None, "moves": 15_000}).seconds
        needed = max(needed, math.ceil(work / cut_off))

    result = solved("plan", data | {"crew": data["crew"] | {"pickers": "fewest"}})
    assert not result.late
    assert result.pickers <= needed


def test_moves_make_a_search_repeatable():
    data = shifts.day(200) | {"moves": 5000}
    assert solved("plan", data) == solved("plan", data) != solved("plan", data | {"seed": 1})


def test_the_first_of_many_priorities_is_not_made_late_for_the_second():
    orders = {"first": at(50), "second": at(10), "third": at(10)} | {n: at(1) for n in range(8)}
    priority = {"first": 1, "second": 2, "third": 2} | {n: 3 + n for n in range(8)}
    due = {"first": 100, "second": 0, "third": 0} | dict.fromkeys(range(8), 10**6)
    rules = {"priority": priority, "due": due, "max_orders": 1, "crew": {"pickers": 1, "speed": 1}}
    assert solved("batch", AISLE | {"orders": orders} | rules).late.keys() == {"second", "third"}


@pytest.mark.parametrize("crew", [{}, {"crew": {"pickers": 1, "speed": 1}}])
def test_the_more_urgent_cart_starts_first_where_that_costs_nothing(crew):
    orders = {"a": at(5), "b": at(9), "rush": at(90)}
    data = AISLE | {"orders": orders, "max_orders": 1, "priority": {"rush": 1}} | crew
    assert solved("batch", data).batches[0].orders == ["rush"]


def test_a_split_order_is_timed_by_its_picks():
    crew = {"pickers": 1, "speed": 1, "pick_seconds": 10}
    data = AISLE | {"orders": {"big": at(5, quantity=20)}, "capacity": 10, "split": True}
    result = solved("batch", data | {"crew": crew})
    assert ([len(cart.picks) for cart in result.batches], result.seconds) == ([1, 1], 40)


@pytest.mark.parametrize("split", [False, True])
@pytest.mark.parametrize(("weight", "capacity"), [(0.1, 0.3), (0.7, 2.1), (1.1, 3.3)])
def test_a_load_that_fits_but_for_rounding_is_one_cart(split, weight, capacity):
    orders = {"o": at(6, quantity=3, weight=weight)}
    result = solved("batch", AISLE | {"orders": orders, "capacity": capacity, "split": split})
    assert (len(result.batches), result.distance) == (1, 12)


def test_a_cart_stands_still_in_a_break_and_a_late_picker_starts_later():
    pickers = [{"name": "Ann"}, {"name": "Bo", "start": 30}]
    crew = {"pickers": pickers, "speed": 1, "breaks": [[50, 70]]}
    orders = {"a": at(40), "b": at(5)}
    data = AISLE | {"orders": orders, "max_orders": 1, "due": {"a": 100, "b": 40}, "crew": crew}
    times = [(c.picker_name, c.start, c.finish) for c in solved("batch", data).batches]
    assert times == [("Ann", 0, 100), ("Bo", 30, 40)]
