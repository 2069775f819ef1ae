"""From open orders and stock to pick lists, with the least walking."""

from collections.abc import Mapping
from typing import Any

from pickline import batching, wave
from pickline.floor import placed
from pickline.planning.planner import Planner
from pickline.solving.monitor import Clock, Monitor
from pickline.solving.times import stamped
from pickline.validation import gc_paused, parse
from pickline_models import PlanRequest, PlanResult

__all__ = ["solve"]

_SECONDS_A_LINE = 1.5e-5
"""Kept back from the search, to explain and check the orders."""


def solve(request: PlanRequest | Mapping[str, Any], monitor: Monitor | None = None) -> PlanResult:
    """Plan within one time limit. The cart search gets whatever the wave leaves of it."""
    warm()
    with gc_paused():
        request = stamped(placed(parse(PlanRequest, request)))
        clock = Clock.start(request.time_limit, monitor)
        return Planner(request).plan(clock.leaving(_SECONDS_A_LINE * len(request.orders)))


def warm() -> None:
    wave.warm()
    batching.warm()
