"""The searches that a demand takes: the cart search, and with zones or a wall one before it."""

from collections import Counter

from pickline import rounds
from pickline.batching import carts
from pickline.batching.demand import Demand, DemandTake
from pickline.solving.monitor import Clock

_SHARE_FOR_ROUNDS, _SHARE_FOR_ROUNDS_IF_TIMED = 0.85, 0.7
_SHARE_FOR_ZONES = 0.2
"""Of the time. The rest goes to the cart search."""
_SECONDS_A_LINE = 1.2e-4
"""Kept back besides, to hand each line on and to route, write and check its cart."""
_SECONDS_AN_ORDER = 3e-5
"""And to say why an order is not chosen."""


def is_divided(demand: Demand) -> bool:
    return demand.has_zones or demand.sorting is not None


def draft_carts(demand: Demand, clock: Clock) -> tuple[list[list[DemandTake]], list[float]]:
    """Each cart's takes and its cost, with no final tours and no times."""
    if not is_divided(demand):
        return carts.draft_carts(demand, clock)
    chosen = sum(len(order.lines) for order in demand.orders if order.chosen)
    seconds = _SECONDS_A_LINE * chosen + _SECONDS_AN_ORDER * len(demand.orders)
    return rounds.draft_carts(demand, clock.leaving(seconds))


def divide(
    demand: Demand, packing: rounds.Packing | None, clock: Clock, is_drafted: bool
) -> rounds.Shares:
    """What `is_drafted` has had its search, unless the crew's times may change it."""
    is_timed = demand.rules.crew and demand.rules.due
    if demand.sorting:
        share = _SHARE_FOR_ROUNDS_IF_TIMED if is_timed else _SHARE_FOR_ROUNDS
    else:
        zones_of_skus = Counter(sku for sku, _ in {(row.sku, row.zone) for row in demand.rows})
        share = _SHARE_FOR_ZONES if max(zones_of_skus.values(), default=0) > 1 else 0
    if is_drafted and not (is_timed or demand.stacking):
        share = 0
    lines = sum(len(order.lines) for order in demand.orders)
    return rounds.divide(demand, packing, clock.leaving(_SECONDS_A_LINE * lines).share(share))
