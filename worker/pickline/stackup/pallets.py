"""What a line's state machine is made of: arrivals, steps, pallets and places."""

import heapq
from dataclasses import dataclass, field
from typing import NamedTuple

from pickline_models.line import Action, RejectionCode


class Arrival(NamedTuple):
    bin: str
    pallet: str
    pallet_size: int | None = None
    last: bool = False
    is_removed: bool = False
    """The bin is gone, and this only keeps its turn, so that its pallet's count comes out."""


class Step(NamedTuple):
    action: Action
    bin: str | None = None
    pallet: str | None = None
    place: int | None = None
    reason: str | None = None
    code: RejectionCode | None = None


@dataclass(slots=True)
class Pallet:
    name: str
    serial: int
    """Rises with the arrival of each pallet's first bin."""
    size: int | None = None
    arrived: int = 0
    """Counts the bins that were removed, and those of an earlier part that was closed, too."""
    stacked: int = 0
    place: int | None = None
    waiting: list[str] = field(default_factory=list)
    removed: int = 0
    is_corrected: bool = False
    """Whether an operator has set its size, so that what its bins say no longer counts."""
    declared: int | None = None
    """What they said until then."""
    held: list[str] = field(default_factory=list)
    """The bins on it, on a line that takes each only once."""
    since: int = 0
    """The event since which it has waited: for a place, or at one for its next bin."""

    @property
    def is_complete(self) -> bool:
        return self.arrived == self.size

    def contradiction(self, arrival: Arrival) -> str | None:
        number = self.arrived + 1
        size = arrival.pallet_size or self.size
        if self.is_complete:
            return f"pallet {self.name!r} has all its {self.size} bins and is not yet closed"
        if self.size and size != self.size:
            return f"pallet_size {size} contradicts the earlier {self.size}"
        if size and number > size:
            return f"pallet_size {size} contradicts the {self.arrived} bins that came before"
        if size and arrival.last and number != size:
            return f"last contradicts pallet_size {size}: this is bin {number} of the pallet"
        return None


class Places:
    """A pallet at a place that was taken away still counts as one of those that may be open."""

    def __init__(self, count: int) -> None:
        self.count = count
        self.open: dict[int, Pallet] = {}
        self.disabled: set[int] = set()
        self._highest = 0
        self._vacated: list[int] = []
        """A heap of the places up to the highest that have no pallet."""

    def has_room(self) -> bool:
        if not self.disabled:
            return len(self.open) < self.count
        idle = sum(place <= self.count and place not in self.open for place in self.disabled)
        return len(self.open) + idle < self.count

    def stalled_bins(self) -> int:
        """Those that wait for pallets at disabled places."""
        return sum(len(self.open[place].waiting) for place in self.disabled if place in self.open)

    def put(self, pallet: Pallet) -> None:
        """At the lowest place that is free and works."""
        skipped = []
        while (place := self._lowest_vacant()) in self.disabled:
            skipped.append(place)
        for other in skipped:
            heapq.heappush(self._vacated, other)
        self.open[place] = pallet
        pallet.place = place

    def vacate(self, place: int) -> None:
        self.open.pop(place).place = None
        heapq.heappush(self._vacated, place)

    def restore(self, pallets: list[Pallet]) -> None:
        self.open |= {pallet.place: pallet for pallet in pallets if pallet.place is not None}
        self._highest = max(self.open, default=0)
        self._vacated = [place for place in range(1, self._highest) if place not in self.open]

    def _lowest_vacant(self) -> int:
        if self._vacated:
            return heapq.heappop(self._vacated)
        self._highest += 1
        return self._highest
