"""Spoiled plans, and plans that are held to a rule that they were not made for."""

from functools import partial

from tests.checks.cases_of_jobs import GRID
from tests.checks.spoiling import Case, reason_for

EARLY = {"sku": "s", "aisle": 1, "y": 5, "quantity": 4, "location": "A", "lot": "L"}
EARLY |= {"expires": "2035-03-01", "received": "2030-01-02"}
LATE = {"sku": "s", "aisle": 0, "y": 5, "quantity": 9, "location": "B", "lot": "M"}
LATE |= {"expires": "2041-01-01", "received": "2030-01-01"}
A, B = ({"order": order, "sku": "s", "quantity": 2} for order in "ab")
PLAN = GRID | {"stock": [EARLY, LATE], "orders": [A, B], "as_of": "2035-01-01"}
PLAN |= {"items": {"s": {"weight": 1, "volume": 1}}}
CREW = {"pickers": 1, "speed": 1}
APART = PLAN | {"max_orders": 1}
"""Two carts, each of which walks 16."""


def on(request):
    return partial(Case, kind="plan", request=request)


plan, apart = on(PLAN), on(APART)

WAVES = [
    plan("as_of is not the request's", stricter={"as_of": "2035-01-02"}),
    plan("either chosen or left over", stricter={"orders": [A, B, A | {"order": "c"}]}),
    plan("the units are wrong", spoil={"units": 5}),
    plan("units are out of bounds", stricter={"max_units": 3}),
    on(PLAN | {"orders": [A, B | {"quantity": 99}]})(
        "a required order is missing", stricter={"required_orders": ["b"]}
    ),
    plan("a closed aisle is used", stricter={"closed_aisles": ["1"]}),
    plan("outside the wave's aisles", spoil={"wave.aisles": []}),
]

KITS = PLAN | {"orders": [A | {"sku": "k"}], "items": {"k": {"parts": {"s": 1, "t": 1}}}}
KITS |= {"stock": [EARLY, LATE | {"sku": "t", "quantity": 1}], "partial": True}


def _one_part_more(result):
    (cart,) = result["carts"]
    next(pick for pick in cart["picks"] if pick["sku"] == "s")["quantity"] += 1
    result["short"] = [one for one in result["short"] if one["sku"] != "s"]
    result["units"] = result["wave"]["units"] = cart["units"] = 3


WAVES += [
    plan("a pick is in the wrong unit", spoil={"carts.0.picks.0.unit": "kg"}),
    plan("a pick names the wrong kit", spoil={"carts.0.picks.0.kit": "k"}),
    on(PLAN | {"orders": [A | {"quantity": 5}]})(
        "a pick is a fraction, unasked",
        spoil={"carts.0.picks.0.quantity": 2.5, "carts.0.picks.1.quantity": 2.5},
    ),
    on(KITS)("a kit is not picked whole", spoil=_one_part_more),
]

in_bins = on(PLAN | {"orders": [A], "bin": {"units": 1}})
CARTS = [
    plan("from the depot to the end", stricter={"end": {"aisle": 1, "y": 0}}),
    apart("a cart's units are wrong", spoil={"carts.0.units": 1, "carts.1.units": 3}),
    plan("a bin is missing", spoil={"carts.0.orders": ["a"]}),
    *(
        plan("a cart is overloaded", stricter={limit: 3})
        for limit in ("capacity", "max_weight", "max_volume")
    ),
    *(
        plan("a bin is overfull", stricter={"bin": {limit: 1}})
        for limit in ("units", "weight", "volume")
    ),
    plan("too many bins", stricter={"max_bins": 1}),
    plan("too many orders", stricter={"max_orders": 1}),
    plan("a cart mixes groups", stricter={"group": {"a": "post"}}),
    plan("a cart is misnamed", stricter={"label": "early-"}),
    plan("not the sum of the tours", spoil={"distance": 1}),
    in_bins("an order has two bins on a cart", stricter={"bin": None}),
    in_bins("an order that fits a bin is split", stricter={"bin": {"units": 3}}),
    apart("a bin is on two carts", spoil={"carts.1.picks.0.bin": "C1-1"}),
    on(PLAN | {"bin": {"units": 9}})(
        "a bin has two orders", spoil={"carts.0.picks.0.bin": "X", "carts.0.picks.1.bin": "X"}
    ),
    on(PLAN | {"orders": [A], "capacity": 1})(
        "an order that fits a cart is split", stricter={"capacity": 3}
    ),
]

crewed = on(APART | {"crew": CREW, "due": {"a": 5}})
SCHEDULES = [
    crewed("the crew is not the request's", stricter={"crew": CREW | {"pickers": 2}}),
    crewed("the start is not the", stricter={"crew": CREW | {"start": "2035-01-01T08:00"}}),
    crewed("no picker of the crew", spoil={"carts.0.picker": 2}),
    crewed("a picker is misnamed", stricter={"crew": CREW | {"pickers": [{"name": "p"}]}}),
    crewed("before its picker is free", spoil={"carts.1.start": 15, "carts.1.finish": 31}),
    crewed("starts out of turn", spoil={"carts.1.start": 17, "carts.1.finish": 33}),
    crewed("a cart's time is wrong", stricter={"crew": CREW | {"pick_seconds": 1}}),
    crewed("a cart's time is wrong", stricter={"crew": CREW | {"breaks": [[3, 9]]}}),
    crewed("not the sum of the carts'", spoil={"seconds": 1}),
    crewed("late for nothing", stricter={"due": {"b": 99}}),
    crewed("lateness is wrong", stricter={"due": {"a": 4}}),
]

SHORT = {"short": [{"order": "a", "sku": "s", "quantity": 1}]}
STOCK = [
    plan("an order is short", spoil=SHORT),
    plan("not picked exactly in full", stricter={"orders": [A, B | {"quantity": 3}]}),
    plan("a line gets more than it wants", stricter={"orders": [A, B | {"line_id": "10"}]}),
    plan("of the wrong lot", stricter={"orders": [A, B | {"lot": "M"}]}),
    plan("does not keep long enough", stricter={"orders": [A, B | {"shelf_days": 90}]}),
    plan("does not keep long enough", stricter={"shelf_days": 90}),
    plan("does not keep long enough", stricter={"due": {"a": "2035-04-01"}}),
    plan("a location is overdrawn", stricter={"stock": [EARLY | {"quantity": 3}, LATE]}),
    plan("a later lot is picked before", stricter={"rotation": "fifo"}),
    plan("a later lot is picked before", stricter={"stock": [EARLY | {"preference": 1}, LATE]}),
    plan(
        "short of what is there",
        spoil=SHORT,
        stricter={"orders": [A | {"quantity": 3}, B], "partial": True},
    ),
]

scarce = on(PLAN | {"stock": [EARLY | {"quantity": 3}], "priority": {"a": 1}})
ONE_AISLE = PLAN | {"stock": [EARLY, LATE | {"sku": "t"}], "items": None, "max_units": 2}
ONE_AISLE |= {"orders": [A, B | {"sku": "t", "quantity": 1}]}
OUTSIDE = reason_for("b", "outside_wave", sku="t")
LEFT_OVER = [
    *(
        scarce("why 'b' is left over is not true", spoil=reason_for("b", code, **facts))
        for code, facts in (
            ("not_enough_stock", {"sku": "s", "units": 2, "held": 3}),
            ("too_large", {"sku": "s", "measure": "weight", "size": 1, "holder": "", "limit": 1}),
            ("taken", {"sku": "t"}),
            ("outside_wave", {"sku": "s"}),
            ("rotation", {"sku": "s"}),
            ("no_wave", {"reason": "none"}),
            ("no_tour", {}),
            ("past_max_units", {}),
            ("more_walking", {}),
            ("none_found", {}),
        )
    ),
    scarce("why 'b' is left over is not true", stricter={"priority": {"b": 1}}),
    scarce(
        "less urgent orders take",
        spoil=reason_for("b", "taken", sku="s"),
        stricter={"priority": {"b": 1}},
    ),
    on(ONE_AISLE)("waits that stock allows", spoil=OUTSIDE, stricter={"max_units": None}),
    on(ONE_AISLE)("waits that is due", spoil=OUTSIDE, stricter={"due": {"b": 1}, "due_by": 2}),
]

WITH_ISLAND = {
    "0": {"from": [0, 0], "to": [0, 20]},
    "1": {"from": [0, 0], "to": [20, 0]},
    "island": {"from": [9, 9], "to": [9, 15]},
}
UNREACHED = PLAN | {"layout": {"walkways": WITH_ISLAND}, "items": None}
UNREACHED |= {"stock": [EARLY, LATE, LATE | {"sku": "t", "aisle": "island"}]}
UNREACHED |= {"orders": [A, B | {"sku": "t"}]}
LEFT_OVER += [
    # The plan's note on stock that is out of reach excuses nothing else.
    on(UNREACHED)("a later lot is picked before", stricter={"rotation": "fifo"}),
    on(UNREACHED)(
        "why 'b' is left over is not true",
        stricter={"layout": {"walkways": WITH_ISLAND | {"bridge": {"from": [9, 0], "to": [9, 9]}}}},
    ),
]

LINE = {"capacity": 1, "places": 1}
THREE = APART | {"orders": [A, B, A | {"order": "c"}], "priority": {"a": 1, "b": 2, "c": 3}}
THREE |= {"pallet": {"a": "P", "b": "Q", "c": "P"}}
BINS = [
    plan("the wrong pallet", stricter={"pallet": {"a": "P"}}),
    plan("the bins are wrong", spoil={"bins.0.pallet_size": 2}),
    crewed("in which their carts finish", spoil=lambda result: result["bins"].reverse()),
    on(THREE)("the bins block the line", stricter={"stackup": LINE}),
    # A note does not excuse a block that could have been avoided.
    on(THREE | {"start_from": {"pallets": ["P"]}})(
        "the bins block the line",
        spoil={"coded_notes": [{"code": "line_blocks", "text": ""}]},
        stricter={"stackup": LINE},
    ),
    on(THREE | {"start_from": {"pallets": ["P", "Q"]}, "stackup": LINE})(
        "no note says so", spoil={"coded_notes": None}
    ),
]
