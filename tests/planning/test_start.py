"""A plan that starts from work that is going on."""

import pytest

from pickline import planning
from pickline.errors import BadInput
from pickline.kinds import KINDS
from tests.support import shifts
from tests.support.work import solved, start_of

STOCK = [{"sku": "a", "aisle": 0, "y": 10, "quantity": 9}]
MORNING = shifts.grid(1, 50) | {"stock": STOCK, "max_orders": 1, "moves": 2000}


def for_pallets(**pallet):
    orders = [{"order": name, "sku": "a", "quantity": 1} for name in pallet]
    return MORNING | {"orders": orders, "pallet": pallet, "stackup": {"capacity": 1, "places": 1}}


def test_a_request_that_follows_a_plan_is_refused_and_pointed_to_shifts():
    data = for_pallets(x="P")
    with pytest.raises(BadInput, match=r"^after: .* shift"):
        KINDS["plan"].parse(data | {"after": {"job": "earlier"}})
    as_stored = KINDS["plan"].parse(data | {"after": None}).model_copy(update={"after": {"job": 1}})
    with pytest.raises(BadInput, match=r"^after: .* shift"):
        planning.solve(as_stored)


@pytest.mark.parametrize("data", [shifts.day(300), shifts.deliveries(8)], ids=["day", "deliveries"])
def test_the_shortest_search_is_no_worse_than_the_carts_that_it_starts_from(data):
    earlier = solved("plan", data | {"moves": 40_000})
    second = solved("plan", data | {"start_from": start_of(earlier), "moves": 0})
    assert second.distance <= earlier.distance + 1e-6
    assert sum(second.late.values()) <= sum(earlier.late.values()) + 1e-6


def test_a_pallet_that_has_begun_is_ended_first_and_gets_no_size():
    data = for_pallets(p1="P", p2="P", q1="Q", q2="Q") | {"start_from": {"pallets": ["Q"]}}
    bins = [(one.pallet, one.pallet_size) for one in solved("plan", data).bins]
    assert bins == [("Q", None), ("Q", None), ("P", 2), ("P", 2)]


def test_a_line_that_the_begun_pallets_block_still_gives_a_plan_and_says_so():
    """P holds the one place and Q's bin fills the line, so P's other bins cannot come in."""
    data = for_pallets(p="P", q="Q") | {"start_from": {"pallets": ["P", "Q"]}}
    result = solved("plan", data)
    assert set(result.wave.orders) == {"p", "q"}
    assert any("block the line" in note for note in result.notes)
