"""A batch keeps to the zones."""

import random

import pytest

from pickline import BadInput
from pickline.formats.results import tables_of
from pickline.kinds import KINDS
from pickline.reports import job_report
from tests.support import shifts
from tests.support.work import solved

FLOOR = {
    "layout": {"aisles": {"A": 0, "B": 3, "C": 6}, "cross_aisles": [0, 20]},
    "depot": {"aisle": "A", "y": 0},
    "zones": {
        "chilled": {"aisles": ["C"], "depot": {"aisle": "C", "y": 0}, "capacity": 2},
        "upstairs": shifts.grid(2, 20),
        "level-2": {},
    },
}
PICKS = {
    "tea": {"aisle": "B", "y": 5},
    "milk": {"aisle": "C", "y": 4},
    "mug": {"aisle": "1", "y": 2},
    "pot": {"aisle": "A", "y": 1, "zone": "level-2"},
}
"""Fetched alone, they take 16, 8, 10 and 2."""


def orders(**goods):
    picks = {name: [PICKS[one] | {"id": one} for one in goods[name].split()] for name in goods}
    return {"orders": picks, "moves": 2000}


def test_an_order_gets_a_bin_on_a_cart_in_each_of_its_zones():
    data = FLOOR | orders(a="tea milk mug pot", b="milk", c="")
    result, request = solved("batch", data), KINDS["batch"].parse(data)
    assert {cart.zone: cart.distance for cart in result.batches} == {
        None: 16,
        "chilled": 8,
        "upstairs": 10,
        "level-2": 2,
    }
    assert len({pick.bin for cart in result.batches for pick in cart.picks}) == 5
    assert tables_of("batch", request, result)["picks"].header[-1] == "zone"
    assert "Zone upstairs" in job_report("batch", request, result, "")


def test_a_zone_has_its_own_carts_and_pickers():
    crew = {"pickers": "fewest", "speed": 1}
    result = solved("batch", FLOOR | orders(a="milk tea", b="milk", c="milk") | {"crew": crew})
    assert sorted(cart.zone or "" for cart in result.batches) == ["", "chilled", "chilled"]
    assert result.pickers_by_zone == {"rest": 1, "chilled": 1}


@pytest.mark.parametrize(
    ("change", "refusal"),
    [
        ({"crew": {"pickers": [{"name": "p", "zones": ["rest"]}], "speed": 1}}, "no picker may"),
        ({"crew": {"pickers": [{"name": "p", "zones": ["cold"]}], "speed": 1}}, "no zone 'cold'"),
        ({"orders": {"a": [PICKS["milk"] | {"id": "m", "quantity": 3}]}}, "zone 'chilled' is 2"),
        ({"orders": {"a": [PICKS["milk"] | {"id": "m", "zone": "cold"}]}}, "orders.a.0: .*'cold'"),
        ({"orders": {"a": [{"id": "m", "aisle": "Q", "y": 1}]}}, "orders.a.0: 'm'"),
    ],
)
def test_what_cannot_be_picked_in_its_zone_is_refused(change, refusal):
    with pytest.raises(BadInput, match=refusal):
        KINDS["batch"].parse(FLOOR | orders(a="milk") | change)


def test_every_rule_holds_in_zones():
    """`solved` runs the check, which verifies each of them."""
    rng = random.Random(0)
    pickers = [{"name": "cold", "zones": ["chilled"]}, {"name": "anywhere"}]
    for _ in range(60):
        goods = {f"o{at}": " ".join(rng.sample([*PICKS], rng.randint(0, 3))) for at in range(8)}
        rules = {
            "crew": {"pickers": rng.choice([2, "fewest", pickers]), "speed": 1},
            "due": {name: rng.randrange(60) for name in goods},
            "group": {name: rng.choice("xy") for name in goods},
            "max_orders": rng.randint(1, 4),
            "bin": {"units": 1},
        }
        some = dict(rng.sample(sorted(rules.items()), rng.randint(0, len(rules))))
        result = solved("batch", FLOOR | orders(**goods) | some)
        assert all(pick.zone == cart.zone for cart in result.batches for pick in cart.picks)


def test_a_stored_site_gives_a_batch_its_zones(service):
    service.client.add_site("cold store", FLOOR)
    job = service.client.submit("batch", {"site": "cold store"} | orders(a="tea milk"))
    service.client.wait(job, 60)
    zones = service.sql("SELECT zone FROM carts WHERE job_id = :id", id=job.id)
    assert set(zones) == {(None,), ("chilled",)}
