"""All rules at once, at random. `solved` runs the check, which verifies each of them."""

import random
from collections import Counter

import pytest

from pickline.kinds import KINDS
from pickline_models import StackupRequest
from tests.support.generators import plan_with_all_rules
from tests.support.work import solved, start_of


@pytest.mark.parametrize(("orders", "count"), [(7, 300), (60, 20)])
def test_every_plan_passes_its_check_and_gets_through_the_real_line(orders, count):
    rng, seen = random.Random(orders), Counter()
    for _ in range(count):
        data = plan_with_all_rules(rng, orders)
        result = solved("plan", data | {"moves": 1500})
        seen.update(carts=bool(result.carts), left_over=bool(result.left_over))
        if "stackup" in data and result.bins:
            stacked = KINDS["stackup"].solve(StackupRequest(bins=result.bins, **data["stackup"]))
            assert stacked.status == "done", data
            seen.update(lines=1)
    assert min(seen[name] for name in ("carts", "left_over", "lines")) > count / 10


def test_every_rule_holds_from_a_start_whose_orders_and_stock_have_changed():
    rng = random.Random(0)
    for _ in range(80):
        data = plan_with_all_rules(rng) | {"moves": 1000}
        start = start_of(solved("plan", data))
        start["pallets"] = sorted(set((data.get("pallet") or {}).values()))[:1]
        for field in ("orders", "stock"):
            data[field] = [one | {"quantity": rng.randint(1, 4)} for one in data[field]]
        result = solved("plan", data | {"start_from": start})
        assert [cart.number for cart in result.carts] == list(range(1, len(result.carts) + 1))
