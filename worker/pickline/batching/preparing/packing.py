"""An order's lines into as few bins as hold them. A line may be cut between bins.

Where only one limit binds and its units are alike, filling bin after bin is least. Anything else is
bin packing: a greedy fill that balances the limits, and for a few units an exact search.
"""

from collections import Counter
from collections.abc import Sequence
from math import ceil
from operator import le
from typing import NamedTuple

import numpy as np

from pickline_models.measures import SIZE_COUNT, Sizes

_MOST_UNITS_SEARCHED = 60
_STEPS_AN_ORDER, _STEPS_IN_ALL = 20_000, 300_000
"""Of the exact search."""
_MOST_BALANCING_STEPS = 50_000
"""Over all orders of a request."""


class Portion(NamedTuple):
    """Units of one of the order's lines."""

    line: int
    quantity: int
    unit: Sizes


Bins = list[list[Portion]]


def size_of(portions: Sequence[Portion]) -> Sizes:
    totals = []
    for size in range(SIZE_COUNT):
        total = 0.0
        for _, quantity, unit in portions:
            total += quantity * unit[size]
        totals.append(total)
    return tuple(totals)


def is_within(size: Sizes, limits: Sizes) -> bool:
    return all(map(le, size, limits))


def units_that_fit(room: Sizes, unit: Sizes, most: int) -> int:
    fitting = [free / size for free, size in zip(room, unit, strict=True) if size > 0]
    return int(max(0.0, min([most, *fitting])))


def _less(room: Sizes, unit: Sizes, count: int) -> Sizes:
    return tuple([free - count * size for free, size in zip(room, unit, strict=True)])


class Packer:
    """It counts its steps over all orders, so that a request of many hard ones is not held up."""

    def __init__(self, limits: Sizes) -> None:
        self._limits = limits
        self._search_steps = _STEPS_IN_ALL
        self._balancing_steps = _MOST_BALANCING_STEPS

    def pack(self, lines: list[Portion]) -> Bins:
        """Where it costs no bin, lines that are neighbours in the list stay together."""
        size = size_of(lines)
        if is_within(size, self._limits):
            return [lines]
        least = ceil(max(held / limit for held, limit in zip(size, self._limits, strict=True)))
        bins = self._in_turn(lines)
        if len(bins) > least:
            bins = min(bins, self._balanced(lines) or bins, key=len)
        while len(bins) > least and (fewer := self._searched(lines, len(bins) - 1)):
            bins = fewer
        return bins

    def with_whole_lines(self, lines: list[Portion], count: int) -> Bins | None:
        """The largest line first, each into the first of so many bins that holds all of it."""
        bins: Bins = [[] for _ in range(count)]
        rooms = [self._limits] * count

        def fullness(line: Portion) -> float:
            measures = zip(line.unit, self._limits, strict=True)
            return max(line.quantity * size / limit for size, limit in measures)

        for line in sorted(lines, key=fullness, reverse=True):
            for at, room in enumerate(rooms):
                if units_that_fit(room, line.unit, line.quantity) == line.quantity:
                    bins[at].append(line)
                    rooms[at] = _less(room, line.unit, line.quantity)
                    break
            else:
                return None
        return [one for one in bins if one]

    def _in_turn(self, lines: list[Portion]) -> Bins:
        bins: Bins = [[]]
        room = self._limits
        for line, quantity, unit in lines:
            while quantity:
                fitting = units_that_fit(room, unit, quantity)
                if not fitting and bins[-1]:
                    bins.append([])
                    room = self._limits
                    continue
                # An empty bin takes a unit in any case, so that rounding cannot make this endless.
                fitting = max(1, fitting)
                bins[-1].append(Portion(line, fitting, unit))
                room = _less(room, unit, fitting)
                quantity -= fitting
        return bins

    def _balanced(self, lines: list[Portion]) -> Bins | None:
        """Bin by bin, always with the unit that is largest in the measures that have most room."""
        shares = np.array([line.unit for line in lines]) / np.array(self._limits)
        left = np.array([line.quantity for line in lines])
        bins = Bins()
        while left.any():
            room = np.ones(SIZE_COUNT)
            held = Counter[int]()
            while (fitting := (left > 0) & (shares <= room).all(axis=1)).any():
                if self._balancing_steps <= 0:
                    return None
                self._balancing_steps -= 1 + len(lines) // 500
                best = int(np.where(fitting, shares @ room, -1).argmax())
                most = units_that_fit(tuple(room), tuple(shares[best]), int(left[best]))
                count = max(1, most // 2)
                held[best] += count
                left[best] -= count
                room -= count * shares[best]
            if not held:
                return None
            bins.append([lines[at]._replace(quantity=count) for at, count in sorted(held.items())])
        return bins

    def _shares_of_a_bin(self, line: Portion) -> list[float]:
        """What one unit takes of each limit, the largest share first."""
        return sorted(np.divide(line.unit, self._limits), reverse=True)

    def _searched(self, lines: list[Portion], count: int) -> Bins | None:
        """A packing into so many bins, by depth-first search over the units, largest first."""
        if sum(line.quantity for line in lines) > _MOST_UNITS_SEARCHED:
            return None
        units = [line for line in lines for _ in range(line.quantity)]
        units.sort(key=self._shares_of_a_bin, reverse=True)
        rooms, bin_of = [self._limits] * count, [0] * len(units)
        last_step = max(0, self._search_steps - _STEPS_AN_ORDER)

        def place(index: int) -> bool:
            if index == len(units):
                return True
            unit = units[index].unit
            tried = set()
            # Units of one size are alike, so they go into the bins in order.
            first = bin_of[index - 1] if index and units[index - 1].unit == unit else 0
            for at in range(first, count):
                room = rooms[at]
                if room in tried or not is_within(unit, room) or self._search_steps <= last_step:
                    continue
                tried.add(room)
                self._search_steps -= 1
                rooms[at] = _less(room, unit, 1)
                bin_of[index] = at
                if place(index + 1):
                    return True
                rooms[at] = room
            return False

        if not place(0):
            return None
        held = [Counter[Portion]() for _ in range(count)]
        for line, at in zip(units, bin_of, strict=True):
            held[at][line] += 1
        return [
            [line._replace(quantity=quantity) for line, quantity in in_bin.items()]
            for in_bin in held
            if in_bin
        ]
