"""A plan that follows a plan."""

import pytest

from pickline.errors import BadInput
from pickline.formats.results import tables_of
from pickline.kinds import KINDS
from pickline.reports import job_report
from pickline_models import Bin
from tests.support import shifts
from tests.support.work import solved

STOCK = [
    {"sku": "a", "aisle": 0, "y": 10, "quantity": 4, "location": "near"},
    {"sku": "a", "aisle": 0, "y": 40, "quantity": 2, "location": "far"},
    {"sku": "b", "aisle": 0, "y": 20, "quantity": 1, "location": "only"},
]
MORNING = shifts.grid(1, 50) | {"stock": STOCK, "max_orders": 1, "moves": 2000}


def lines(**orders):
    return [{"order": name, "sku": sku, "quantity": n} for name, (sku, n) in orders.items()]


def crew(start, pickers=1):
    return {"pickers": pickers, "speed": 1, "start": f"2031-03-04T{start}Z"}


@pytest.fixture(scope="module")
def first():
    """Cart 1 has x, from 08:00:00 to 08:00:20, and then cart 2 has y."""
    rules = {"priority": {"x": 1}, "crew": crew("08:00:00"), "pallet": {"x": "P", "y": "Q"}}
    return solved("plan", MORNING | rules | {"orders": lines(x=("a", 3), y=("b", 1))})


def following(earlier, orders, fields=(), **after):
    return solved(
        "plan", MORNING | {"orders": orders, "after": {"plan": earlier} | after} | dict(fields)
    )


def picks(result):
    return sorted((p.order, p.location, p.quantity) for cart in result.carts for p in cart.picks)


def test_an_order_that_grew_gets_the_rest_from_what_is_left(first):
    second = following(first, lines(x=("a", 5), y=("b", 1)))
    assert picks(second) in ([("x", "far", 2)], [("x", "far", 1), ("x", "near", 1)])
    assert (second.carts[0].number, second.bins) == (3, [Bin("C3-1", "P")])
    third = following(second, lines(x=("a", 5), y=("b", 1), z=("a", 2)))
    assert (third.carts, list(third.left_over)) == ([], ["z"])
    assert [cart.number for cart in third.after.under_way] == [1, 2, 3]


def test_nothing_comes_off_for_a_booked_cart(first):
    stock = [STOCK[0] | {"quantity": 1}, *STOCK[1:]]
    second = following(first, lines(y=("b", 1), z=("a", 1)), {"stock": stock}, booked=[1])
    assert picks(second) == [("z", "near", 1)] and not second.after.to_stop


def test_the_result_and_the_report_say_what_changed(first):
    data = MORNING | {"orders": lines(z=("b", 1)), "after": {"plan": first, "started": [1]}}
    second, request = solved("plan", data), KINDS["plan"].parse(data)
    assert [tuple(row[:2]) for row in tables_of("plan", request, second)["changes"].rows] == [
        ("stop", "x"),
        ("void", "carts 2"),
        ("under way", "carts 1"),
        ("cancelled", "y"),
        ("new", "z"),
    ]
    page = job_report("plan", request, second, "")
    assert "lists of carts 2 are void" in page and "Cart 3" in page


def test_a_picker_is_busy_until_their_cart_is_back_and_its_lateness_counts(first):
    due = {"x": "2031-03-04T08:00:15Z", "rush": "2031-03-04T08:00:45Z"}
    fields = {"crew": crew("08:00:05"), "due": due}
    second = following(first, lines(x=("a", 3), rush=("b", 1)), fields, started=[1])
    assert (second.carts[0].start, second.late) == (15, {"x": 5, "rush": 15})


def test_a_short_pick_is_fetched_from_elsewhere_or_else_reported(first):
    short = [{"bin": "C1-1", "sku": "a", "quantity": 2}, {"bin": "C2-1", "sku": "b", "quantity": 1}]
    orders = lines(x=("a", 3), y=("b", 1))
    second = following(first, orders, short=short)
    assert (picks(second), second.bins) == ([("x", "far", 2)], [Bin("C3-1", "P")])
    assert [(one.order, one.quantity) for one in second.after.not_fetched] == [("y", 1)]
    third = following(second, [*orders, *lines(z=("a", 1))])
    assert third.carts == [] and third.left_over.keys() == {"y", "z"}


@pytest.mark.parametrize(
    ("after", "fault"),
    [
        ({"started": [9]}, "there is no cart 9"),
        ({"short": [{"bin": "C9-1", "sku": "a", "quantity": 1}]}, "has no bin 'C9-1'"),
        ({"short": [{"bin": "C1-1", "sku": "a", "quantity": 4}]}, "4 cannot be short"),
        ({"started": [], "short": [{"bin": "C1-1", "sku": "a", "quantity": 1}]}, "not started"),
    ],
)
def test_what_the_earlier_plan_does_not_have_is_refused(first, after, fault):
    with pytest.raises(BadInput, match=fault):
        following(first, lines(x=("a", 3)), **after)


@pytest.mark.parametrize("data", [shifts.day(300), shifts.deliveries(8)], ids=["day", "deliveries"])
def test_with_nothing_new_the_shortest_search_is_no_worse_than_the_rest_of_the_earlier_plan(data):
    earlier = solved("plan", data | {"moves": 40_000})
    after = {"plan": earlier, "started": [1, 2, 3]}
    second = solved("plan", data | {"after": after, "moves": 0})
    assert second.distance <= sum(cart.distance for cart in earlier.carts[3:]) + 1e-6
    assert sum(second.late.values()) <= sum(earlier.late.values()) + 1e-6


def test_a_short_pick_of_which_there_is_no_more_holds_up_no_other():
    orders = [*lines(x=("a", 1)), *lines(x=("b", 1))]
    short = [{"bin": "C1-1", "sku": sku, "quantity": 1} for sku in "ab"]
    second = following(solved("plan", MORNING | {"orders": orders}), orders, short=short)
    assert picks(second) == [("x", "far", 1)]
    assert [one.sku for one in second.after.not_fetched] == ["b"]


def test_a_line_that_the_carts_under_way_block_still_gives_a_plan_and_says_so():
    """P holds the one place and Q's bin fills the line, so P's other bins cannot come in."""
    pallet = {"p1": "P", "p2": "P", "p3": "P", "q": "Q", "r1": "R", "r2": "R"}
    orders = lines(**dict.fromkeys(pallet, ("a", 1)))
    rules = {"pallet": pallet, "stackup": {"capacity": 1, "places": 1}}
    earlier = solved("plan", MORNING | rules | {"orders": orders})
    started = [cart.number for cart in earlier.carts if cart.orders in (["p1"], ["q"])]

    result = following(earlier, orders, rules, started=started)
    assert set(result.wave.orders) == {"p2", "p3", "r1", "r2"}
    assert any("block the line" in note for note in result.notes)
