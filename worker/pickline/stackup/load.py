"""What a line holds and awaits, and whether some order of arrival could block it.

A line blocks when its conveyor is full and no place is free. By then each of its f free places has
gone to a pallet that was not complete, as a complete one closes at once. So it cannot block if
fewer than f pallets could open that way, or if the bins of the others could not fill the conveyor.
"""

from bisect import bisect_left
from collections import Counter
from collections.abc import Mapping, Set
from dataclasses import dataclass, field
from itertools import accumulate
from typing import Literal, NamedTuple


class Notice(NamedTuple):
    """What a shift tells its line. `interventions` has what each does."""

    type: Literal["follow", "expect", "withdraw", "excuse", "hold", "release"]
    pallet: str | None = None
    bin: str | None = None


@dataclass
class LineLoad:
    opening: int | None
    """The line's events before it was last opened. None while it is closed."""
    capacity: int = 0
    places: int = 0
    """Those that work."""
    open: set[str] = field(default_factory=set)
    waiting: Counter[str] = field(default_factory=Counter)
    to_come: Counter[str] = field(default_factory=Counter)
    """Both count bins by pallet."""
    held: set[str] = field(default_factory=set)
    """The pallets that stay open for bins which are not handed out yet."""

    def hear(self, notice: Notice) -> None:
        pallet = notice.pallet or ""
        if notice.type == "expect":
            self.to_come[pallet] += 1
        elif notice.type == "withdraw":
            self.to_come -= Counter([pallet])
        elif notice.type == "hold":
            self.held.add(pallet)
        elif notice.type == "release":
            self.held.discard(pallet)

    def has_begun(self, pallet: str) -> bool:
        return pallet in self.open or pallet in self.waiting or pallet in self.to_come

    def can_take(self, bins: Mapping[str, int], holds: Set[str], releases: Set[str]) -> bool:
        """Whether it cannot block with so many more bins for each pallet, and these changes."""
        # An open pallet that is not held may close before the line hears of more bins for it.
        stays_open = self.open & self.held
        if bins.keys() <= stays_open and holds <= stays_open:
            return True
        counts = Counter(
            {
                pallet: count
                for pallet, count in (self.waiting + self.to_come).items()
                if pallet not in self.open
            }
        )
        counts.update({pallet: count for pallet, count in bins.items() if pallet not in stays_open})
        held = (self.held | holds) - releases
        free = max(0, self.places - len(self.open))
        return not _can_block(counts, held, free, self.capacity)


def _can_block(counts: Counter[str], held: Set[str], free: int, capacity: int) -> bool:
    """A pallet opens incomplete only when the conveyor is full, and no other has more on it."""
    sizes = sorted(counts.values())
    sums = [0, *accumulate(sizes)]

    def can_open(pallet: str) -> bool:
        most = counts[pallet] if pallet in held else counts[pallet] - 1
        smaller = bisect_left(sizes, most)
        return sums[smaller] + most * (len(sizes) - smaller) >= capacity

    openable = sorted(counts[pallet] for pallet in counts if can_open(pallet))
    return len(openable) >= free and sums[-1] - sum(openable[:free]) >= capacity
