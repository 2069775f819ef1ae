"""Orders into carts, for the least sum of tour lengths."""

from collections.abc import Mapping
from contextlib import closing
from functools import cache
from typing import Any

import numpy as np

from pickline import routing
from pickline.batching.diving import Diver
from pickline.batching.portfolio import Portfolio
from pickline.batching.pricing import Orders, orders_of
from pickline.batching.search import Search, filled_in_turn
from pickline.compiled import Ints
from pickline.milp.cbc import Cbc
from pickline.monitor import Clock, Monitor
from pickline.routing import Router
from pickline.threads import run_lanes
from pickline.validation import parse
from pickline_models import Batch, BatchRequest, BatchResult, Saving

__all__ = ["solve"]


def solve(request: BatchRequest | Mapping[str, Any], monitor: Monitor | None = None) -> BatchResult:
    """Search until the time limit passes or the monitor stops it."""
    warm()
    request = parse(BatchRequest, request)
    clock, router = Clock.start(request.time_limit, monitor), Router(request)
    orders = orders_of(request, router)
    names, picks = list(request.orders), list(request.orders.values())
    s_shape = Router(request, "s-shape")
    first_come = _members(filled_in_turn(orders, np.arange(len(picks))))
    baseline = sum(
        s_shape.walk([pick for order in cart for pick in picks[order]]).distance
        for cart in first_come
    )
    carts = first_come
    if len(picks) > 1:
        # Walking the carts at the end takes about as long as it takes for a sample of them.
        began = clock.elapsed
        _batch(request, names, router, orders, first_come[0])
        reserve = (clock.elapsed - began) * len(first_come)
        carts = _members(_search(request, orders, clock.within(clock.left - reserve)))
    batches = [_batch(request, names, router, orders, cart) for cart in carts]
    distance = sum(batch.distance for batch in batches)
    return BatchResult(distance=distance, batches=batches, saving=Saving.over(baseline, distance))


@cache
def warm() -> None:
    """Compile the kernels, or load them from the cache."""
    routing.warm()
    request = parse(
        BatchRequest,
        {
            "layout": {"aisles": [0, 1], "cross_aisles": [0, 2]},
            "depot": {"aisle": 0, "y": 0},
            "orders": {name: [{"id": name, "aisle": 1, "y": 1}] for name in "AB"},
            "capacity": 2,
        },
    )
    orders = orders_of(request, Router(request))
    search = Search(orders, 0)
    search.cool(Clock.start(0.005))
    diver, clock = Diver(orders, search.pricer, search.length, 0), Clock.start(600)
    diver.refresh([], 1, clock)
    diver.dive(search.cart_of, clock)


def _search(request: BatchRequest, orders: Orders, clock: Clock) -> Ints:
    with closing(Cbc(request.seed)) as cbc:
        portfolio = Portfolio(orders, cbc, request.seed, request.threads)
        run_lanes(portfolio.lanes(), clock, lambda: clock.report("batching", portfolio.length))
    return portfolio.cart_of


def _members(cart_of: Ints) -> list[list[int]]:
    carts: dict[int, list[int]] = {}
    for order, cart in enumerate(cart_of.tolist()):
        carts.setdefault(cart, []).append(order)
    return list(carts.values())


def _batch(
    request: BatchRequest, names: list[str], router: Router, orders: Orders, cart: list[int]
) -> Batch:
    owners = [names[order] for order in cart]
    stops = [(owner, pick) for owner in owners for pick in request.orders[owner]]
    walk = router.walk([pick for _, pick in stops])
    return Batch(
        orders=owners,
        load=orders.loads[cart].sum(),
        distance=walk.distance,
        sequence=[stops[stop][1].id for stop in walk.sequence],
        sequence_orders=[stops[stop][0] for stop in walk.sequence],
        path=walk.path,
    )
