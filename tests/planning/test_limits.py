"""Whatever is accepted can be stored and read back, and the rest is refused."""

import json

import pytest

from pickline import BadInput
from pickline.kinds import KINDS
from pickline.sites.applying import checked
from pickline.solving.times import stamped
from pickline.validation import parse, to_json
from pickline_models import Export, Note, OrderLine, Stock
from pickline_models.shift import ShiftRules
from tests.support import shifts

FLOOR = shifts.grid(2, 20)
ROW = {"sku": "s", "aisle": 1, "y": 2, "quantity": 5}
LINE = {"order": "o", "sku": "s", "quantity": 1}
PLAN = FLOOR | {"stock": [ROW], "orders": [LINE]}
UNPRINTABLE = "\U000e0001" * 200


def nested(levels):
    return json.loads('{"a":' * levels + "1" + "}" * levels)


def kit_of(skus):
    return {"parts": dict.fromkeys(skus, 1)}


@pytest.mark.parametrize(
    ("note", "refusal"),
    [
        ({"code": "c", "text": "t", "facts": nested(198)}, "nest 20 deep at most"),
        (Note("c", "t", nested(21)), "nest 20 deep at most"),
        (Note("c", "t", {"a": 10**5000}), "finite number"),
        (Note("c", "t", {"a": float("nan")}), "finite number"),
        (Note("c", "a\0"), "NUL"),
        (Note("c", None), "text"),
    ],
)
def test_a_note_that_could_not_be_read_back_is_refused_wherever_it_is_given(note, refusal):
    notes = {"coded_notes": [note]}
    for take in (
        lambda: KINDS["plan"].parse(PLAN | notes),
        lambda: parse(Export, notes),
        lambda: parse(ShiftRules, FLOOR | notes),
        lambda: checked(FLOOR | {"defaults": notes}),
    ):
        with pytest.raises(BadInput, match=f"coded_notes.0.*{refusal}"):
            take()


def test_kits_that_would_make_too_many_lines_are_refused_before_they_are_taken_apart(monkeypatch):
    items = {"kit": kit_of(f"p{at}" for at in range(3000))}
    orders = [{"order": at, "sku": "kit", "quantity": 1} for at in range(3000)]
    with pytest.raises(BadInput, match="9,000,000 lines, and the limit is 5,000,000"):
        KINDS["plan"].parse(PLAN | {"items": items, "orders": orders})

    monkeypatch.setattr("pickline_models.limits.ENTRIES", 10_000)
    items |= {name: kit_of(["kit"]) for name in "abcd"} | {"s": kit_of("abcd")}
    with pytest.raises(BadInput, match="over 10,000 parts in all"):
        KINDS["plan"].parse(PLAN | {"items": items})


@pytest.mark.parametrize(
    ("fields", "refusal"),
    [
        ({"stock": [Stock("s", "1", 2.0, quantity=-5)]}, "stock.0.quantity"),
        ({"orders": [OrderLine("o\0", "s", 1)]}, "orders.0.order"),
        ({"crew": {"pickers": 1, "speed": 1, "start": "9999-12-31T23:59-12:00"}}, "crew.start"),
    ],
)
def test_objects_and_times_that_could_not_be_read_back_are_refused(fields, refusal):
    with pytest.raises(BadInput, match=refusal):
        KINDS["plan"].parse(PLAN | fields)


@pytest.mark.parametrize(
    "fields",
    [
        {"coded_notes": [Note("c", "t", nested(20))]},
        {"stock": [ROW | {"unit": " "}]},
        {"stock": [ROW | {"unit": "İ" * 200}]},
        {"stock": [ROW | {"unit": UNPRINTABLE}], "items": {"s": {"unit": "kg"}}},
        {"orders": [LINE | {"unit": UNPRINTABLE}]},
        {"orders": [LINE | {"kit": "not among the items"}]},
        {"crew": {"pickers": [{"name": "p", "start": "9998-12-31T23:59-12:00"}], "speed": 1e-6}},
    ],
)
def test_what_is_accepted_is_read_back_and_solved(fields):
    plan = KINDS["plan"]
    text = to_json(stamped(plan.parse(PLAN | fields | {"moves": 0})))
    result = plan.solve(plan.parse_json(text)).model_dump_json(exclude_none=True)
    assert plan.result.model_validate_json(result).model_dump_json(exclude_none=True) == result
