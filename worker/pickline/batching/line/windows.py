"""Windows: sets of pallets that are picked together, one set after another.

The line blocks only if every place has a pallet and the others fill the storage conveyor. So a
window is safe, in whatever order its bins come, if its pallets beyond the places are too small to
do that. Large windows give short tours, and so do pallets whose goods lie in the same aisles.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil

import numpy as np

from pickline.batching.line.model import LineModel, Pallet, arrive, restart
from pickline.compiled import Floats
from pickline_models.line import LineSize

_CHOICES = 24
"""The next pallets that a window chooses among, of those that are equally urgent."""
_SWAPPING_ROUNDS, _SWAPPING_REACH, _MOST_SWAPPED = 3, 6, 200
"""Pallets are swapped between windows up to so far apart, if there are at most so many windows."""
_UNLIKENESS = 0.5
"""What a cart by which two pallets are out of step along the aisles costs, in carts."""


@dataclass(frozen=True)
class PalletToPick:
    number: int
    urgency: tuple[float, float]
    """Its due time and its priority."""
    group: int
    bins: int
    """This counts those that have come, too."""
    carts: float
    """How many carts it would fill."""
    progress: Floats
    """The same up to each of some points along the aisles."""
    is_loose: bool
    """Whether it comes whole on one cart. All such pallets together need one place."""


Window = list[PalletToPick]


def is_safe(line: LineSize, window: Sequence[PalletToPick]) -> bool:
    sizes = sorted((pallet.bins for pallet in window if not pallet.is_loose), reverse=True)
    if len(sizes) < len(window):
        return len(sizes) < line.places
    return sum(sizes[: max(0, len(sizes) - line.places)]) < line.capacity


def into_windows(
    line: LineSize, pallets: list[PalletToPick], first: list[Window], known: list[Window]
) -> list[Window]:
    """`first` must come first, in its order. The `known` windows of a start are kept if safe."""
    known = [window for window in known if is_safe(line, window)]
    settled = {pallet.number for window in (*first, *known) for pallet in window}
    pending = [pallet for pallet in pallets if pallet.number not in settled]
    pending.sort(key=lambda one: (one.urgency, one.is_loose, one.group, -one.bins, one.number))
    new = _greedy(line, pending)
    if len(new) <= _MOST_SWAPPED:
        _swap(line, new)
    return _merged(line, [*first, *_interleaved(known, new)])


def _greedy(line: LineSize, pending: list[PalletToPick]) -> list[Window]:
    windows: list[Window] = []
    # The current window, but with at most one of its loose pallets.
    spanning: Window = []
    for at in range(len(pending)):
        if spanning and not pending[at].is_loose:
            _bring_forward_likest(pending, at, spanning[0])
        pallet = pending[at]
        if not windows or not is_safe(line, [*spanning, pallet]):
            windows.append([])
            spanning = []
        windows[-1].append(pallet)
        if not (pallet.is_loose and any(other.is_loose for other in spanning)):
            spanning.append(pallet)
    return windows


def _bring_forward_likest(pending: list[PalletToPick], at: int, seed: PalletToPick) -> None:
    choices = [
        index
        for index in range(at, min(at + _CHOICES, len(pending)))
        if _may_swap(pending[at], pending[index])
    ]
    likest = min(choices, key=lambda index: _out_of_step(seed, pending[index]))
    pending[at], pending[likest] = pending[likest], pending[at]


def _may_swap(one: PalletToPick, other: PalletToPick) -> bool:
    alike = one.urgency == other.urgency and one.group == other.group
    return alike and not (one.is_loose or other.is_loose)


def _out_of_step(one: PalletToPick, other: PalletToPick) -> float:
    return float(np.abs(one.progress - other.progress).mean())


def _waste(window: Window) -> float:
    """In carts: the room that stays empty on its last, and what its pallets' unlikeness costs."""
    carts = sum(pallet.carts for pallet in window)
    progress = np.array([pallet.progress for pallet in window])
    unlikeness = np.abs(progress - progress.mean(axis=0)).mean(axis=1).sum()
    return float(ceil(carts - 1e-9) - carts + _UNLIKENESS * len(window) * unlikeness)


def _swap(line: LineSize, windows: list[Window]) -> None:
    windows = [window for window in windows if not any(pallet.is_loose for pallet in window)]
    for _ in range(_SWAPPING_ROUNDS):
        for at, window in enumerate(windows):
            for other in windows[at + 1 : at + _SWAPPING_REACH]:
                _swap_between(line, window, other)


def _swap_between(line: LineSize, one: Window, other: Window) -> None:
    if len(one) * len(other) > _CHOICES * 2:
        return
    least = _waste(one) + _waste(other)
    for here in range(len(one)):
        for there in range(len(other)):
            if not _may_swap(one[here], other[there]):
                continue
            one[here], other[there] = other[there], one[here]
            waste = _waste(one) + _waste(other)
            if waste < least - 1e-9 and is_safe(line, one) and is_safe(line, other):
                least = waste
            else:
                one[here], other[there] = other[there], one[here]


def _interleaved(known: list[Window], new: list[Window]) -> list[Window]:
    """Each list keeps its order, and a new window goes before a known one if it is more urgent."""

    def urgency(window: Window) -> tuple[float, float]:
        return min(pallet.urgency for pallet in window)

    windows = []
    waiting = new[::-1]
    for window in known:
        while waiting and urgency(waiting[-1]) < urgency(window):
            windows.append(waiting.pop())
        windows.append(window)
    return windows + waiting[::-1]


def _merged(line: LineSize, windows: list[Window]) -> list[Window]:
    merged: list[Window] = []
    for window in windows:
        if merged and is_safe(line, merged[-1] + window):
            merged[-1] += window
        else:
            merged.append(list(window))
    return merged


def cautious_windows(model: LineModel, begun: list[PalletToPick]) -> list[Window]:
    """For pallets that have begun: an order that is safe however many they are.

    While there are more than places, it finishes those that are open, or else the one that
    Most-Frequently will open next.
    """
    restart(model)
    windows = []
    states = model.pallets
    while len(begun) > model.conveyor.places:
        window = [pallet for pallet in begun if states[pallet.number].is_open]
        window = window or [max(begun, key=lambda pallet: states[pallet.number].waiting)]
        for pallet in window:
            for _ in range(pallet.bins - states[Pallet.arrived][pallet.number]):
                arrive(model, pallet.number)
        windows.append(window)
        begun = [pallet for pallet in begun if states[pallet.number].arrived < pallet.bins]
    return [*windows, begun] if begun else windows
