"""The checks catch wrong results, and a solver's failure fails its job alone."""

import json
from importlib import import_module

import pytest

from pickline.errors import WrongResult
from pickline.kinds import KINDS
from tests.support.work import example_request, route_to

SPOILERS = {
    "route": [
        lambda r: r.update(distance=r["distance"] - 1),
        lambda r: r["sequence"].pop(),
        lambda r: r["sequence"].reverse(),
        lambda r: r["path"].pop(2),
    ],
    "wave": [
        lambda r: r["aisles"].pop(),
        lambda r: r["orders"].pop(),
        lambda r: r.update(upper_bound=1),
    ],
    "stackup": [
        lambda r: r["moves"].pop(),
        lambda r: r["moves"].reverse(),
        lambda r: [move.update(place=1) for move in r["moves"]],
    ],
    "batch": [
        lambda r: r["batches"][0]["orders"].pop(),
        lambda r: r["batches"][0]["sequence"].reverse(),
    ],
    "plan": [
        lambda r: r["carts"].pop(),
        lambda r: r["carts"][0]["picks"][0].update(location="elsewhere"),
        lambda r: r["bins"].pop(),
    ],
}


@pytest.mark.parametrize("kind", KINDS)
def test_a_spoiled_result_fails_its_check(kind):
    request = example_request(kind)
    sound = KINDS[kind].solve(request).model_dump_json()
    for spoil in SPOILERS[kind]:
        spoil(result := json.loads(sound))
        with pytest.raises(WrongResult):
            import_module(f"pickline.checks.{kind}").check(request, KINDS[kind].result(**result))


FAULTY_WORKER = """
import pickline.cli, pickline.routing as routing
sound = routing.solve
def faulty(request, monitor=None):
    result = sound(request, monitor)
    if result.distance in (8, 10):
        return result.model_copy(update={"distance": 1 / (result.distance - 10)})
    return result
routing.solve = faulty
pickline.cli.main()
"""


def test_a_solver_that_raises_or_lies_fails_that_job_alone(empty):
    empty.start("up", "-Q", "route", program=("-c", FAULTY_WORKER))
    lied, raised, sound = empty.client.wait_many(
        empty.client.submit_many("route", map(route_to, (1, 2, 3))), 60
    )
    assert "failed its check" in lied.error and lied.result is None
    assert "ZeroDivisionError" in raised.error
    assert sound.result.distance == 12


RULED = {
    "layout": {"aisles": [0, 3], "cross_aisles": [0, 20]},
    "depot": {"aisle": 0, "y": 0},
    "stock": [
        {
            "sku": "s",
            "aisle": 1,
            "y": 5,
            "quantity": 4,
            "lot": "L",
            "expires": "2040-01-01",
            "received": "2030-01-02",
        },
        {
            "sku": "s",
            "aisle": 0,
            "y": 5,
            "quantity": 9,
            "lot": "M",
            "expires": "2041-01-01",
            "received": "2030-01-01",
        },
    ],
    "orders": [{"order": order, "sku": "s", "quantity": 2} for order in "ab"],
    "items": {"s": {"weight": 1, "volume": 1}},
    "due": {"a": 5},
    "crew": {"pickers": 1, "speed": 1},
    "as_of": "2035-01-01",
}


@pytest.mark.parametrize(
    "stricter",
    [
        {"max_weight": 3},
        {"max_volume": 3},
        {"max_orders": 1},
        {"group": {"a": "post"}},
        {"rotation": "fifo"},
        {"as_of": "2040-06-01"},
        {"due": {"a": 4}},
        {"due": {"a": 5, "b": 5}},
        {"crew": {"pickers": 1, "speed": 1, "pick_seconds": 1}},
        {"end": {"aisle": 1, "y": 0}},
        {"orders": [*RULED["orders"], {"order": "c", "sku": "s", "quantity": 1}]},
    ],
    ids=str,
)
def test_a_plan_fails_the_check_of_a_rule_that_it_was_not_made_for(stricter):
    result = KINDS["plan"].solve(KINDS["plan"].parse(RULED))
    with pytest.raises(WrongResult):
        import_module("pickline.checks.plan").check(KINDS["plan"].parse(RULED | stricter), result)
