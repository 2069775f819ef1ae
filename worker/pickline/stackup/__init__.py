"""Which bin goes to which place, and how large a stack-up system must be."""

from collections.abc import Mapping
from typing import Any

from pickline.monitor import Clock, Monitor
from pickline.stackup.exact import OutOfTime
from pickline.stackup.sizing import Sizer
from pickline.validation import parse
from pickline_models import Move, StackupRequest, StackupResult

__all__ = ["solve"]


def solve(
    request: StackupRequest | Mapping[str, Any], monitor: Monitor | None = None
) -> StackupResult:
    """Stack a whole sequence, first finding whichever of `capacity` and `places` is left out."""
    request = parse(StackupRequest, request)
    clock, sizer = Clock.start(request.time_limit, monitor), Sizer([b.pallet for b in request.bins])
    capacity, places, policy, proved = request.capacity, request.places, request.policy, True
    with_curve = request.curve or not (capacity or places)
    sizing = clock.within(clock.left / 2) if with_curve else clock
    clock.report("stacking")
    if capacity is None:
        places = places or 1
        capacity, proved = sizer.least_capacity(places, policy, sizing)
    elif places is None:
        places, proved = sizer.least_places(capacity, policy, sizing)
    machine = sizer.run(capacity, places, policy)
    if machine.blocked and policy == "optimal":
        try:
            if sizer.possible(capacity, places, sizing):
                machine = sizer.run(capacity, places, policy)
        except OutOfTime:
            proved = False
    moves = [
        Move(request.bins[int(step.bin)].bin, step.pallet, step.place)
        for step in machine.steps
        if step.bin and step.pallet and step.place
    ]
    reason = None
    if machine.blocked:
        reason = (
            f"at bin {len(moves) + capacity} of {len(request.bins)}, {machine.steps[-1].reason}"
        )
    return StackupResult(
        status="blocked" if machine.blocked else "done",
        capacity=capacity,
        places=places,
        moves=moves,
        reason=reason,
        proved=proved,
        curve=sizer.curve(clock) if with_curve else None,
    )


def warm() -> None:
    """Stack-up has no compiled code."""
