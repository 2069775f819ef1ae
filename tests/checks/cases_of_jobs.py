"""Spoiled results of routes, waves, stack-up jobs and batches."""

from functools import partial

from tests.checks.spoiling import Case, reason_for

GRID = {"layout": {"aisles": [0, 3], "cross_aisles": [0, 20]}, "depot": {"aisle": 0, "y": 0}}
PICKS = [{"id": "A", "aisle": 1, "y": 5, "sku": "a"}, {"id": "B", "aisle": 1, "y": 8}]
CORNER = {
    "layout": {
        "walkways": {"0": {"from": [0, 0], "to": [3, 0]}, "1": {"from": [3, 0], "to": [3, 20]}}
    }
}


def _short_of_the_picks(result):
    result.update(path=[[0, 0], [3, 0], [0, 0]], distance=6)


def _route_cases(floor):
    route = partial(Case, kind="route", request=floor | {"picks": PICKS})
    lengths = floor | {"picks": PICKS, "lengths_only": True}
    return [
        route("from the depot to the end", spoil={"path.0": [3, 0]}),
        route("path leaves the", spoil={"path.1": [1, 1]}),
        route("pass the picks in their order", spoil=_short_of_the_picks),
        route("not as long as stated", spoil={"distance": 21}),
        Case("too short to exist", "route", lengths, {"distance": 5}),
    ]


route = partial(Case, kind="route", request=GRID | {"picks": PICKS})
lists = partial(Case, kind="route", request=GRID | {"pick_lists": {"x": PICKS}})
ROUTES = [
    *_route_cases(GRID),
    *_route_cases(GRID | CORNER),
    route("each pick once", spoil={"sequence": ["A", "A"]}),
    route("mislabelled", stricter={"picks": [PICKS[0] | {"sku": "other"}, PICKS[1]]}),
    lists("not those of the pick lists", stricter={"pick_lists": {"y": PICKS}}),
    lists("not the sum of the tours", spoil={"distance": 1}),
]

WAVE = {
    "orders": {"a": {"s": 2}, "b": {"s": 1}, "c": {"t": 9}},
    "aisles": {"A": {"s": 3}, "B": {"t": 1}},
    "min_units": 1,
    "max_units": 20,
}
wave = partial(Case, kind="wave", request=WAVE)
WAVES = [
    wave("there should be no wave", spoil={"status": "infeasible"}),
    wave("an order is listed twice", spoil={"orders": ["a", "a", "b"]}),
    wave("an aisle is listed twice", spoil={"aisles": ["A", "A"]}),
    wave("an order is unknown", spoil={"orders": ["z"]}),
    wave("an aisle is unknown", spoil={"aisles": ["Z"]}),
    wave("a required order is missing", stricter={"required_orders": ["c"]}),
    wave("a closed aisle is used", stricter={"closed_aisles": ["A"]}),
    wave("do not hold all that the orders want", spoil={"aisles": ["B"]}),
    wave("a due order waits for no reason", stricter={"due": {"c": 1}, "due_by": 2}),
    wave("why 'c' is left over is not true", spoil=reason_for("c", "past_max_units")),
    wave("why 'c' is left over is not true", spoil=reason_for("c", "taken", sku="s")),
    wave("set aside are not the request's", stricter={"set_aside": {"d": "unreadable"}}),
    wave("units are not those of the orders", spoil={"units": 4}),
    wave("units are out of bounds", stricter={"max_units": 2}),
    wave("the ratio is wrong", spoil={"ratio": 2}),
    wave("upper bound is below the ratio", spoil={"upper_bound": 1}),
    wave("a gap is left", spoil={"upper_bound": 4}),
]

BINS = [{"bin": f"b{number}", "pallet": pallet} for number, pallet in enumerate("PQPQ")]
stackup = partial(Case, kind="stackup", request={"bins": BINS, "capacity": 1, "places": 2})
STACKUPS = [
    stackup("the capacity is not the request's", stricter={"capacity": 2}),
    stackup("the places are not the request's", stricter={"places": 3}),
    stackup("not on the storage conveyor", spoil=lambda result: result["moves"].reverse()),
    stackup("a place does not exist", spoil={"moves.0.place": 3}),
    stackup("a place holds two pallets", spoil={"moves.1.place": 1}),
    stackup("a pallet changes its place", spoil={"moves.2.place": 2}),
    stackup("the status does not match", spoil={"status": "blocked"}),
    stackup("the line is not blocked", spoil={"status": "blocked", "moves": []}),
]

ORDERS = {"x": PICKS[:1], "y": PICKS[1:]}
batch = partial(Case, kind="batch", request=GRID | {"orders": ORDERS, "max_orders": 1})
BATCHES = [
    batch("do not hold each order", spoil=lambda result: result["batches"].pop()),
    batch("a batch leaves an order over", spoil=reason_for("x", "more_walking")),
    batch("a sequence is wrong", spoil={"batches.0.sequence": ["Z"]}),
    batch("a pick's order is not on its cart", spoil={"batches.0.orders": ["x", "y"]}),
    batch("a pick is not the request's", spoil={"batches.0.picks.0.sku": "other"}),
    batch("not made exactly in full", spoil={"batches.0.picks.0.quantity": 2}),
    Case("a cart is overloaded", "batch", GRID | {"orders": ORDERS}, stricter={"capacity": 1}),
]
