"""Runs of a whole sequence, and the least places or capacity with which one gets through."""

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, partial
from math import log2
from typing import NamedTuple

import numpy as np

from pickline.compiled import Ints
from pickline.solving.monitor import Clock, OutOfTime
from pickline.stackup import sequence
from pickline.stackup.exact import Search
from pickline_models.stackup import CurvePoint, TradeOff

_QUICK_BINS = 100_000
"""Up to here a whole bisection takes a moment, so it is finished even when time is up."""
_NONE_LISTED = np.zeros(0, np.int64)


class Least(NamedTuple):
    value: int
    proved: bool


class Sizer:
    """Answers questions about one sequence of pallets."""

    def __init__(self, pallets: list[str]) -> None:
        self._sequence = sequence.Sequence.of(pallets)
        self._bins = len(pallets)
        self._possible: dict[tuple[int, int], bool] = {}
        self._found: tuple[tuple[int, int], list[int]] | None = None
        """The openings of the last search that got through, with its capacity and places."""

    def run(self, capacity: int, places: int, policy: str) -> tuple[Ints, Ints]:
        """The bins as they are stacked, and their places.

        `optimal` is MF, unless the last search has found a way at this size.
        """
        rule = sequence.FIRST_IN if policy == "first-in" else sequence.MOST_FREQUENT
        listed = _NONE_LISTED
        if policy == "optimal" and self._found and self._found[0] == (capacity, places):
            rule = sequence.AS_LISTED
            listed = np.array(self._found[1], np.int64)
        stacked, place_of = sequence.run(self._sequence, capacity, places, rule, listed)
        return stacked, place_of[self._sequence.pallet_of[stacked]]

    def works(self, capacity: int, places: int, policy: str) -> bool:
        return len(self.run(capacity, places, policy)[0]) == self._bins

    def possible(self, capacity: int, places: int, clock: Clock) -> bool:
        size = capacity, places
        if size not in self._possible:
            clock.check()
            openings = self._search.openings(capacity, places, clock)
            self._possible[size] = openings is not None
            if openings is not None:
                self._found = size, openings
        return self._possible[size]

    def least_places(self, capacity: int, policy: str, clock: Clock) -> Least:
        # More places never change a policy's choices, so bisection is exact.
        least = self._bisect(
            lambda places: self.works(capacity, places, policy), self._most_unfinished, clock
        )
        if policy != "optimal":
            return least
        return _lowered(least.value, lambda fewer: self.possible(capacity, fewer, clock))

    def least_capacity(self, places: int, policy: str, clock: Clock) -> Least:
        works = partial(self.works, places=places, policy=policy)
        capacity = self._bisect(works, self._bins + 1, clock).value
        proved = True
        # A policy can block on a conveyor longer than one that it gets through.
        for smaller in range(1, capacity):
            if not clock.left:
                proved = False
                break
            if works(smaller):
                capacity = smaller
                break
        if policy != "optimal":
            return Least(capacity, proved)
        return _lowered(capacity, lambda less: self.possible(less, places, clock))

    def curve(self, clock: Clock) -> list[CurvePoint]:
        """From one place to as many as need no storage, or as far as time allows."""
        most = self.least_places(1, "mf", clock).value
        points: list[CurvePoint] = []
        for places in range(1, most + 1):
            turn = clock.turn(most + 2 - places)
            online = self.least_capacity(places, "mf", turn)
            start = min([online.value, *(point.optimal_capacity for point in points[-1:])])
            best = _lowered(start, partial(self.possible, places=places, clock=turn))
            points.append(
                CurvePoint(
                    places=places,
                    mf_capacity=online.value,
                    optimal_capacity=best.value,
                    proved=best.proved and online.proved,
                    guaranteed_capacity=(places + 1) * best.value - places,
                    guaranteed_places=int(places * (log2(best.value) + 2)),
                    trade_off=_trade_off(places, best.value),
                )
            )
            clock.report(f"sized {places} of {most} places")
            if not clock.left:
                break
        return points

    @cached_property
    def _search(self) -> Search:
        return Search(self._sequence)

    @cached_property
    def _most_unfinished(self) -> int:
        """A place for every pallet that is under way at once, and one more, is always enough."""
        _, bins, start = self._sequence
        change = np.bincount(bins[start[:-1]], minlength=self._bins)
        change -= np.bincount(bins[start[1:] - 1], minlength=self._bins)
        return int(np.cumsum(change).max(initial=0)) + 1

    def _bisect(self, works: Callable[[int], bool], enough: int, clock: Clock) -> Least:
        """A value that works, and if proved, just above one that does not."""
        failing, working = 0, enough
        while working - failing > 1:
            if not clock.left and self._bins > _QUICK_BINS:
                return Least(working, False)
            # Small values block early, which makes doubling cheaper than halving from the top.
            trial = min(max(1, 2 * failing), (failing + working) // 2)
            if works(trial):
                working = trial
            else:
                failing = trial
        return Least(working, True)


def _trade_off(places: int, capacity: int) -> list[TradeOff]:
    """With 0, 1, 3, 7, ... more bins, up to as many again."""
    extras = sorted({2**power - 1 for power in range(capacity.bit_length())} | {capacity})
    return [
        TradeOff(
            capacity=capacity + extra,
            places=int(places + places * log2(capacity / (extra + 1) + 1) + 1),
        )
        for extra in extras
    ]


def _lowered(value: int, possible: Callable[[int], bool]) -> Least:
    """Step down from a value that works, in strides that double while they succeed."""
    stride = 1
    with suppress(OutOfTime):
        while value > 1:
            lower = max(1, value - stride)
            if possible(lower):
                value = lower
                stride = 2 * stride
            elif lower == value - 1:
                break
            else:
                stride = 1
        return Least(value, True)
    return Least(value, False)
