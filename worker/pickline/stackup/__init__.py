"""Which bin goes to which place, and how large a stack-up system must be."""

from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from typing import Any

from pickline.solving.monitor import Clock, Monitor, OutOfTime
from pickline.solving.notes import notes_on
from pickline.stackup.machine import no_free_place
from pickline.validation import parse
from pickline_models import Move, StackupRequest, StackupResult

__all__ = ["solve"]

_SECONDS_A_MOVE = 5e-6
"""Kept back from the search, to write the moves and check them."""


def solve(
    request: StackupRequest | Mapping[str, Any], monitor: Monitor | None = None
) -> StackupResult:
    """Stack a whole sequence, first finding whichever of `capacity` and `places` is left out."""
    # Clients of live lines import this package too, and must not have to load Numba.
    from pickline.stackup.sizing import Sizer

    warm()
    request = parse(StackupRequest, request)
    bins = request.bins
    clock = Clock.start(request.time_limit, monitor).leaving(_SECONDS_A_MOVE * len(bins))
    sizer = Sizer([arrival.pallet for arrival in bins])
    capacity = request.capacity
    places = request.places
    policy = request.policy
    proved = True
    with_curve = request.curve or not (capacity or places)
    sizing = clock.share(1 / 2) if with_curve else clock
    clock.report("stacking")
    if capacity is None:
        places = places or 1
        capacity, proved = sizer.least_capacity(places, policy, sizing)
    elif places is None:
        places, proved = sizer.least_places(capacity, policy, sizing)
    elif policy == "optimal" and not sizer.works(capacity, places, policy):
        proved = False
        with suppress(OutOfTime):
            sizer.possible(capacity, places, sizing)
            proved = True
    stacked, at_places = sizer.run(capacity, places, policy)
    moves = [
        Move(bins[position].bin, bins[position].pallet, place)
        for position, place in zip(stacked.tolist(), at_places.tolist(), strict=True)
    ]
    reason = None
    if len(moves) < len(bins):
        reason = f"at bin {len(moves) + capacity} of {len(bins)}, {no_free_place(capacity, places)}"
    return StackupResult(
        status="blocked" if reason else "done",
        capacity=capacity,
        places=places,
        moves=moves,
        reason=reason,
        proved=proved,
        curve=sizer.curve(clock) if with_curve else None,
        coded_notes=notes_on(request) or None,
    )


@cache
def warm() -> None:
    """Compile the kernel, or load it from the cache."""
    from pickline.stackup.sizing import Sizer

    Sizer(["P"]).run(1, 1, "mf")
