"""A problem's pallets: their model of the line, and the window of each."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from pickline.batching.demand import Stacking
from pickline.batching.line.model import LineModel, make_line
from pickline.batching.line.windows import (
    PalletToPick,
    Window,
    cautious_windows,
    into_windows,
    is_safe,
)
from pickline.batching.state.capacity import bulk
from pickline.batching.state.records import Load, Part
from pickline.compiled import Floats, Ints
from pickline.compiled.records import Records

_POINTS = 12
"""Along the aisles, at which pallets are compared."""


def numbered(pallets: Iterable[str]) -> dict[str, int]:
    """From 0, in the order in which they first appear."""
    return {name: number for number, name in enumerate(dict.fromkeys(pallets))}


class PartsToStack(NamedTuple):
    parts: Records[Part]
    limits: Records[Load]
    pallets: list[str]
    priorities: Floats
    positions: Floats
    """Where each part lies along the aisles, from 0 to 1."""
    known_carts: Ints
    """Each part's cart in the start, or NONE."""


class Pallets:
    def __init__(self, stacking: Stacking, given: PartsToStack) -> None:
        self._line = stacking.line
        self._given = given
        earlier = stacking.begun
        numbers = numbered([*earlier, *given.pallets])
        self.of_parts = np.array([numbers[name] for name in given.pallets], np.int64)
        self._earlier = np.array([numbers[name] for name in earlier], np.int64)
        self._earlier_counts = np.bincount(self._earlier, minlength=len(numbers))
        new_bins = np.bincount(self.of_parts, given.parts[Part.bins], len(numbers))
        self._sizes = self._earlier_counts + new_bins.astype(np.int64)
        self._to_pick = self._described()
        self._begun = [one for one in self._to_pick if self._earlier_counts[one.number]]

    def model(self) -> LineModel:
        return make_line(self._line.capacity, self._line.places, self._sizes, self._earlier)

    @property
    def are_windows_safe(self) -> bool:
        """Not if more pallets are begun than one window holds, as the others' bins must wait."""
        return is_safe(self._line, self._begun)

    def windows(self, cautious: bool = False) -> Ints:
        """Each part's window. The pallets that have begun come first."""
        begun = {pallet.number for pallet in self._begun}
        first: list[Window] = []
        known: list[Window] = []
        for window in self._known_windows():
            if any(pallet.number in begun for pallet in window):
                first.append(window)
            else:
                known.append(window)

        in_first = {pallet.number for window in first for pallet in window}
        if self.are_windows_safe:
            together = begun | in_first
            joined = [pallet for pallet in self._to_pick if pallet.number in together]
            first = [joined if is_safe(self._line, joined) else self._begun]
        elif cautious or not begun <= in_first:
            first = cautious_windows(self.model(), self._begun)
        first = [window for window in first if window]

        window_of = np.zeros(len(self._sizes), np.int64)
        for number, window in enumerate(into_windows(self._line, self._to_pick, first, known)):
            window_of[[pallet.number for pallet in window]] = number
        return window_of[self.of_parts]

    def _described(self) -> list[PalletToPick]:
        parts, limits = self._given.parts, self._given.limits
        of_carts = (limits[part.zone] for part in parts)
        carts = np.array(
            [
                max(bulk(cart, part), part.orders / cart.orders)
                for cart, part in zip(of_carts, parts, strict=True)
            ]
        )
        points = np.minimum(self._given.positions * _POINTS, _POINTS - 1).astype(np.int64)
        progress = np.zeros((len(self._sizes), _POINTS))
        np.add.at(progress, (self.of_parts, points), carts)
        progress = progress.cumsum(axis=1)
        dues, priorities = np.full((2, len(self._sizes)), np.inf)
        np.minimum.at(dues, self.of_parts, parts[Part.due])
        np.minimum.at(priorities, self.of_parts, self._given.priorities)
        numbers, firsts, counts = np.unique(self.of_parts, return_index=True, return_counts=True)
        return [
            PalletToPick(
                number,
                (dues[number], priorities[number]),
                parts[first].group,
                self._sizes[number],
                progress[number, -1],
                progress[number],
                is_loose=count == 1 and not self._earlier_counts[number],
            )
            for number, first, count in zip(
                numbers.tolist(), firsts.tolist(), counts.tolist(), strict=True
            )
        ]

    def _known_windows(self) -> list[Window]:
        """The start's carts fall into runs that have no pallet in common."""
        carts = self._given.known_carts
        by_number = {pallet.number: pallet for pallet in self._to_pick}
        spans: dict[int, tuple[int, int]] = {}
        for number, cart in zip(self.of_parts.tolist(), carts.tolist(), strict=True):
            if cart < 0:
                continue
            first, last = spans.get(number, (cart, cart))
            spans[number] = min(first, cart), max(last, cart)
        windows: list[Window] = []
        end = -1
        for number, (first, last) in sorted(spans.items(), key=lambda entry: entry[1]):
            if first > end:
                windows.append([])
            windows[-1].append(by_number[number])
            end = max(end, last)
        return windows
