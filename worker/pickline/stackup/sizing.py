"""Runs of a whole sequence, and the least places or capacity with which one gets through."""

from bisect import bisect_left
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from math import log2
from typing import NamedTuple

from pickline.monitor import Clock
from pickline.stackup.exact import OutOfTime, find_openings
from pickline.stackup.machine import Arrival, Machine
from pickline_models.stackup import CurvePoint


class Least(NamedTuple):
    value: int
    proved: bool


class Sizer:
    """Answers questions about one sequence of pallets. Its bins are named by position."""

    def __init__(self, pallets: list[str]) -> None:
        self._pallets = pallets
        last = {pallet: position for position, pallet in enumerate(pallets)}
        self._arrivals = [
            Arrival(str(position), pallet, None, last[pallet] == position)
            for position, pallet in enumerate(pallets)
        ]
        self._openings: dict[tuple[int, int], list[str] | None] = {}

    def run(self, capacity: int, places: int, policy: str) -> Machine:
        """Run to the end or to the block. `optimal` is MF unless a search has found better."""
        openings = self._openings.get((capacity, places)) if policy == "optimal" else None
        rule = "mf" if policy == "optimal" else policy
        machine = Machine(capacity, places, rule if openings is None else iter(openings))
        for arrival in self._arrivals:
            machine.arrive(arrival)
            if machine.blocked:
                return machine
        machine.flush()
        return machine

    def possible(self, capacity: int, places: int, clock: Clock) -> bool:
        if (capacity, places) not in self._openings:
            self._openings[capacity, places] = find_openings(self._pallets, capacity, places, clock)
        return self._openings[capacity, places] is not None

    def least_places(self, capacity: int, policy: str, clock: Clock) -> Least:
        # More places never change a policy's choices, so bisection is exact.
        places = _bisect(lambda places: not self.run(capacity, places, policy).blocked)
        if policy != "optimal":
            return Least(places, True)
        return _lowered(places, lambda fewer: self.possible(capacity, fewer, clock))

    def least_capacity(self, places: int, policy: str, clock: Clock) -> Least:
        def works(capacity: int) -> bool:
            return not self.run(capacity, places, "mf" if policy == "optimal" else policy).blocked

        # A policy can block on a conveyor longer than one that it gets through.
        capacity, proved = _bisect(works), True
        for smaller in range(1, capacity):
            if not (proved := bool(clock.left)):
                break
            if works(smaller):
                capacity = smaller
                break
        if policy != "optimal":
            return Least(capacity, proved)
        return _lowered(capacity, lambda less: self.possible(less, places, clock))

    def curve(self, clock: Clock) -> list[CurvePoint]:
        """From one place to as many as need no storage, or as far as time allows."""
        most, points = self.least_places(1, "mf", clock).value, list[CurvePoint]()
        for places in range(1, most + 1):
            share = clock.within(2 * clock.left / (most + 2 - places))
            online = self.least_capacity(places, "mf", share).value
            start = min([online, *(point.optimal_capacity for point in points[-1:])])
            best = _lowered(start, partial(self.possible, places=places, clock=share))
            points.append(
                CurvePoint(
                    places=places,
                    mf_capacity=online,
                    optimal_capacity=best.value,
                    proved=best.proved,
                    guaranteed_capacity=(places + 1) * best.value - places,
                    guaranteed_places=int(places * (log2(best.value) + 2)),
                )
            )
            clock.report(f"sized {places} of {most} places")
            if not clock.left:
                break
        return points


def _bisect(works: Callable[[int], bool]) -> int:
    """A value that works, just above one that does not."""
    high = 1
    while not works(high):
        high *= 2
    return bisect_left(range(high), True, high // 2 + 1, key=works)


def _lowered(value: int, possible: Callable[[int], bool]) -> Least:
    """Step down from a value that works, in strides that double while they succeed."""
    stride = 1
    with suppress(OutOfTime):
        while value > 1:
            if possible(lower := max(1, value - stride)):
                value, stride = lower, 2 * stride
            elif lower == value - 1:
                break
            else:
                stride = 1
        return Least(value, True)
    return Least(value, False)
