"""Orders into carts, for the least sum of tour lengths.

`demand` is what the search is asked, and `carts` has its steps: `preparing`, `search` and
`finishing`. The search anneals from `starts` with `moves`, which work in a `workshop` on the
`state`. They are judged by `pricing`, the `schedule` and the `line`.

Where no part has a choice of rows, `covering` finds better carts, which it prices by `outlines`.
"""

from collections.abc import Mapping
from functools import cache
from typing import Any, cast

import numpy as np

from pickline import routing
from pickline.batching.carts import Carts, find_carts
from pickline.batching.covering.diving import Diver
from pickline.batching.covering.proposals import Proposer
from pickline.batching.covering.sets import fixed_parts
from pickline.batching.demand import NO_ROW, Demand, DemandRow, DemandZone, Order
from pickline.batching.finishing.touring import RoutedCart
from pickline.batching.preparing.problem import Problem
from pickline.floor import placed, zoning_of
from pickline.solving.monitor import Clock, Monitor
from pickline.solving.notes import notes_on
from pickline.solving.times import stamped
from pickline.validation import gc_paused, parse
from pickline_models import Batch, BatchRequest, BatchResult, OrderPick
from pickline_models.batch import BatchedPick
from pickline_models.measures import sizes_of
from pickline_models.reasons import set_aside

__all__ = ["solve"]


def solve(request: BatchRequest | Mapping[str, Any], monitor: Monitor | None = None) -> BatchResult:
    """Search until nothing improves, the time limit passes, or the monitor stops it."""
    warm()
    with gc_paused():
        request = stamped(placed(parse(BatchRequest, request)))
        found = find_carts(_demand(request), Clock.start(request.time_limit, monitor))
        picks = cast(list[OrderPick], [row.spot for row in found.demand.rows])
        return BatchResult(
            distance=found.distance,
            batches=[
                _batch(found, number, cart, picks) for number, cart in enumerate(found.carts, 1)
            ],
            saving=found.saving,
            why_left_over=set_aside(request.set_aside) or None,
            coded_notes=notes_on(request) or None,
            **found.schedule({}),
        )


def warm() -> None:
    """Compile the kernels, or load them from the cache."""
    warm_annealing()
    warm_covering()
    routing.warm()


@cache
def warm_annealing() -> None:
    find_carts(_small_demand(), Clock.start(0))


@cache
def warm_covering() -> None:
    problem, clock = Problem.of(_small_demand()), Clock.start(600)
    fixed, apart = fixed_parts(problem.state, problem.ground, clock), np.arange(2)
    assert fixed
    Proposer(fixed, apart, 0).propose(apart, [], clock)
    Diver(fixed, 1, 0).refresh([], 1, clock)


def _small_demand() -> Demand:
    floor = {"layout": {"aisles": [0, 1], "cross_aisles": [0, 2]}, "depot": {"aisle": 0, "y": 0}}
    orders = {name: [{"id": name, "aisle": 1, "y": 1}] for name in "AB"}
    return _demand(BatchRequest.model_validate(floor | {"orders": orders}))


def _demand(request: BatchRequest) -> Demand:
    """Each pick is a sku of its own, with just its quantity in stock at its spot."""
    orders: list[Order] = []
    rows: list[DemandRow] = []
    sizes = []
    unit_of = cache(lambda weight: sizes_of(1.0, 0.0, weight=weight))
    floors = zoning_of(request, request.zones).floors
    zones = []
    for zone, (name, of_zone) in enumerate(request.orders_by_zone().items()):
        limits, pickers = request.cart_limits(name), request.pickers_in(name)
        zones.append(DemandZone(name, floors[name], limits, pickers))
        for order, picks in of_zone.items():
            lines = []
            for pick in picks:
                sku = len(rows)
                lines.append((sku, pick.quantity))
                rows.append(DemandRow(sku, pick, pick.quantity, zone=zone))
                sizes.append(unit_of(pick.weight))
            orders.append(Order(order, lines, zone=zone))
    return Demand(
        rules=request,
        orders=orders,
        rows=rows,
        sizes=sizes,
        zones=zones,
        has_zones=bool(request.zones),
    )


def _batch(found: Carts, number: int, cart: RoutedCart, picks: list[OrderPick]) -> Batch:
    orders = found.demand.orders
    bins = found.bin_ids(cart, number)
    taken = [(take, picks[take.row]) for take in cart.takes if take.row != NO_ROW]
    return Batch(
        orders=[orders[order].name for order in sorted(cart.orders)],
        load=sum(take.quantity * pick.weight for take, pick in taken),
        distance=cart.walk.distance,
        sequence=[pick.id for _, pick in taken],
        sequence_orders=[orders[take.order].name for take, _ in taken],
        picks=[
            BatchedPick(
                orders[take.order].name,
                pick.id,
                pick.aisle,
                pick.y,
                take.quantity,
                bins[take.order, take.bin],
                pick.location,
                pick.sku,
                pick.zone,
            )
            for take, pick in taken
        ],
        path=cart.walk.path,
        **found.fields_of(cart, number),
    )
