"""From open orders and stock to pick lists, with the least walking."""

from collections.abc import Mapping
from typing import Any

from pickline import batching, rounds, routing, wave
from pickline.errors import BadInput
from pickline.floor import placed
from pickline.planning.planner import Planner
from pickline.solving.monitor import Clock, Monitor
from pickline.solving.times import stamped
from pickline.solving.trimming import parsed_trimmed
from pickline.validation import gc_paused, parse
from pickline_models import PlanRequest, PlanResult
from pickline_models.plan import AFTER_REFUSED

__all__ = ["solve"]

_SECONDS_A_LINE, _SECONDS_A_ROW = 1.5e-5, 7e-6
"""Kept back from the search, to explain and check the orders."""


def solve(request: PlanRequest | Mapping[str, Any], monitor: Monitor | None = None) -> PlanResult:
    """Plan within one time limit. The cart search gets whatever the wave leaves of it."""
    with gc_paused():
        request = stamped(parsed_trimmed(lambda given: placed(parse(PlanRequest, given)), request))
        if request.after:
            raise BadInput(f"after: {AFTER_REFUSED}")
        _warm_for(request)
        clock = Clock.start(request.time_limit, monitor)
        kept_back = _SECONDS_A_LINE * len(request.orders) + _SECONDS_A_ROW * len(request.stock)
        return Planner(request).plan(clock.leaving(kept_back))


def warm() -> None:
    wave.warm()
    batching.warm()
    rounds.warm()


def _warm_for(request: PlanRequest) -> None:
    """At a first start, a plan should not wait for searches that it will hardly need."""
    wave.warm()
    routing.warm()
    batching.warm_annealing()
    has_choice_of_rows = len({row.sku for row in request.stock}) < len(request.stock)
    if not has_choice_of_rows or request.is_bounded:
        batching.warm_covering()
    if request.zones or request.wall:
        rounds.warm()
