"""The offline optimum: a search over which pallet to open whenever the conveyor is full.

Stacking a bin of an open pallet never hurts, nor does stacking a complete pallet, nor waiting
until the conveyor is full. So the position and the open pallets determine all else.
"""

import heapq
import random
from dataclasses import dataclass, field

from pickline.solving.monitor import Clock, OutOfTime
from pickline.stackup.sequence import Sequence

_MOST_REMEMBERED = 2_000_000
_CHOICES_KEPT = 16
"""At each depth. The others are ranked again when they are needed, which keeps memory linear."""
_MARK_BITS = 128
"""A state is remembered by the XOR of its pallets' marks. Two agree by a chance below 10⁻²⁵."""


@dataclass(slots=True)
class _Choice:
    """A moment when the conveyor is full and a place is free, or the end."""

    position: int
    in_use: int
    held: int
    mark: int
    tried: int = 0
    untried: list[int] = field(default_factory=list)
    opened: int = -1


class Search:
    """Depth first on one state, which is changed on the way down and changed back on the way up."""

    def __init__(self, sequence: Sequence) -> None:
        self._pallet_of: list[int] = sequence.pallet_of.tolist()
        self._last: list[int] = sequence.bins[sequence.start[1:] - 1].tolist()
        bits = random.Random(0).getrandbits
        self._marks = [bits(_MARK_BITS) for _ in self._last]

    def openings(self, capacity: int, places: int, clock: Clock) -> list[int] | None:
        """The pallets to open, in turn, that get every bin stacked; None if there is no way."""
        self._capacity = capacity
        self._places = places
        self._arrived = [0] * len(self._last)
        self._is_open = [False] * len(self._last)
        self._waiting: set[int] = set()
        first = self._advance(_Choice(0, 0, 0, 0))
        seen: set[int] = set()
        trail = [first] if first.in_use < places else []
        while trail:
            choice = trail[-1]
            if choice.position == len(self._pallet_of):
                return [earlier.opened for earlier in trail[:-1]]
            if not clock.left or len(seen) > _MOST_REMEMBERED:
                raise OutOfTime
            if not self._choose_next(choice):
                trail.pop()
                if trail:
                    self._go_back(trail[-1], choice.position)
                continue
            after = self._advance(choice)
            state = after.position << _MARK_BITS | after.mark
            if after.in_use < places and state not in seen:
                seen.add(state)
                trail.append(after)
            else:
                self._go_back(choice, after.position)
        return None

    def _choose_next(self, choice: _Choice) -> bool:
        """The most promising first: pallets that free much room and end soon."""
        if not choice.untried:
            arrived, last, position = self._arrived, self._last, choice.position
            ranks = (
                (arrived[pallet] / (last[pallet] + 1 - position), pallet)
                for pallet in self._waiting
            )
            best = heapq.nlargest(choice.tried + _CHOICES_KEPT, ranks)
            choice.untried = [pallet for _, pallet in reversed(best[choice.tried :])]
        if not choice.untried:
            return False
        choice.opened = choice.untried.pop()
        choice.tried += 1
        return True

    def _advance(self, choice: _Choice) -> _Choice:
        """Open the chosen pallet, and go on until the conveyor is full again or the bins end."""
        arrived, is_open, waiting = self._arrived, self._is_open, self._waiting
        position, in_use, held, mark = choice.position, choice.in_use, choice.held, choice.mark
        pallet = choice.opened
        if pallet >= 0:
            is_open[pallet] = True
            waiting.remove(pallet)
            in_use += 1
            held -= arrived[pallet]
            mark ^= self._marks[pallet]
        complete = []
        while position < len(self._pallet_of) and held < self._capacity:
            pallet = self._pallet_of[position]
            arrived[pallet] += 1
            ends = self._last[pallet] == position
            if not is_open[pallet]:
                waiting.add(pallet)
                held += 1
                if ends:
                    complete.append(pallet)
            elif ends:
                in_use, mark = in_use - 1, mark ^ self._marks[pallet]
            while complete and in_use < self._places:
                pallet = complete.pop()
                waiting.remove(pallet)
                held -= arrived[pallet]
            position += 1
        return _Choice(position, in_use, held, mark)

    def _go_back(self, choice: _Choice, position: int) -> None:
        """At a choice no complete pallet waits, so all that wait are those begun and not open."""
        arrived, is_open, waiting = self._arrived, self._is_open, self._waiting
        is_open[choice.opened] = False
        waiting.add(choice.opened)
        for pallet in self._pallet_of[choice.position : position]:
            arrived[pallet] -= 1
            if not arrived[pallet]:
                waiting.discard(pallet)
            elif not is_open[pallet]:
                waiting.add(pallet)
