"""The stack-up system of a live line, as a state machine.

Rethmann and Wanke, "An optimal algorithm for on-line palletizing at delivery industry", with:

1. A bin for an open pallet goes to that pallet, which closes with its last bin.
2. A pallet whose bins all wait is stacked and closed as soon as a place is free.
3. Otherwise nothing opens until the storage conveyor is full. Then the most frequent one opens.
4. With the conveyor full and no place free, the line is blocked and later bins queue upstream.

Stored lines are recovered by replaying events through this code, so a change to what it decides
needs a migration that snapshots every open line first.
"""

import heapq
from collections import deque
from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

from pickline_models.line import Action

_REMEMBERED_CUTS = 1000
_FULL = "the storage conveyor is full (capacity {})"


class Arrival(NamedTuple):
    bin: str
    pallet: str
    pallet_size: int | None = None
    last: bool = False


class Step(NamedTuple):
    action: Action
    bin: str | None = None
    pallet: str | None = None
    place: int | None = None
    reason: str | None = None


@dataclass(slots=True)
class Pallet:
    name: str
    serial: int
    """Rises with the arrival of each pallet's first bin."""
    size: int | None = None
    arrived: int = 0
    """Counts the bins of an earlier part that was closed early, too."""
    stacked: int = 0
    place: int | None = None
    waiting: list[str] = field(default_factory=list)


def no_free_place(capacity: int, places: int) -> str:
    return f"{_FULL.format(capacity)} and no place is free (places {places})"


class Machine:
    """Each operation appends what it decides to `steps`, for the caller to take."""

    def __init__(self, capacity: int, places: int) -> None:
        self.capacity, self.places = capacity, places
        self.steps: list[Step] = []
        self.pallets: dict[str, Pallet] = {}
        self.open: dict[int, Pallet] = {}
        self.upstream: deque[Arrival] = deque()
        self.waiting = 0
        self.blocked = False
        self.on_admit: Callable[[str, Pallet], None] | None = None
        self._serial = 0
        self._vacated: list[int] = []
        """A heap of the free places below the highest one that has been used."""
        self._present: set[str] = set()
        self._complete: deque[str] = deque()
        self._cut_short: dict[str, tuple[int, int]] = {}
        """The size and the bins so far of pallets closed early, so that their rest can end."""
        self._ranking: list[tuple[int, int, str]] = []
        """A heap of waiting pallets, best first, whose outdated entries are skipped."""

    def arrive(self, arrival: Arrival) -> None:
        if arrival.bin in self._present:
            self._reject(arrival, f"bin {arrival.bin!r} is still on the conveyor")
            return
        self._present.add(arrival.bin)
        self.upstream.append(arrival)
        self._advance()

    def close_pallet(self, name: str) -> None:
        pallet = self.pallets.get(name)
        if pallet is None or pallet.place is None:
            self.steps.append(Step("rejected", pallet=name, reason=f"pallet {name!r} is not open"))
            return
        self._close(pallet, "closed early by an operator")
        self._advance()

    def set_places(self, places: int) -> None:
        """Pallets at places that no longer exist stay there until they close."""
        self.places = places
        self._advance()

    def flush(self) -> None:
        """Stack every bin that has arrived and close every pallet, complete or not."""
        oldest_first: list[tuple[int, int]] = []
        opened = list(self.open)
        while self.pallets:
            for place in filter(self.open.__contains__, opened):
                heapq.heappush(oldest_first, (self.open[place].serial, place))
            done = len(self.steps)
            if self.open:
                self._close(self._pop_oldest(oldest_first), "flushed")
            else:
                self._open(self._choose())
            self._advance(announce=False)
            opened = [step.place or 0 for step in self.steps[done:] if step.action == "open"]

    def block_reason(self) -> str:
        """A pallet at a place that was taken away still counts as one of those that may be open."""
        stray = min((place for place in self.open if place > self.places), default=None)
        if stray is None or len(self.open.keys() & range(1, self.places + 1)) == self.places:
            return no_free_place(self.capacity, self.places)
        return (
            f"{_FULL.format(self.capacity)} and no more pallets may be open "
            f"(places {self.places}), as pallet {self.open[stray].name!r} still stands at "
            f"place {stray}, which was taken away"
        )

    def _pop_oldest(self, oldest_first: list[tuple[int, int]]) -> Pallet:
        while True:
            serial, place = heapq.heappop(oldest_first)
            if place in self.open and self.open[place].serial == serial:
                return self.open[place]

    def _advance(self, announce: bool = True) -> None:
        while True:
            full = self.waiting >= self.capacity
            if len(self.open) < self.places and (full or self._complete):
                self._open(
                    self.pallets[self._complete.popleft()] if self._complete else self._choose()
                )
            elif self.upstream and not full:
                self._admit(self.upstream.popleft())
            else:
                break
        if full and announce and not self.blocked:
            self.steps.append(Step("blocked", reason=self.block_reason()))
        self.blocked = full

    def _admit(self, arrival: Arrival) -> None:
        pallet = self.pallets.get(arrival.pallet) or self._new_pallet(arrival)
        if fault := _contradiction(pallet, arrival):
            self._present.remove(arrival.bin)
            self._reject(arrival, fault)
            return
        if pallet.name not in self.pallets:
            self.pallets[pallet.name], self._serial = pallet, pallet.serial
            self._cut_short.pop(pallet.name, None)
        if self.on_admit:
            self.on_admit(arrival.bin, pallet)
        pallet.arrived += 1
        pallet.size = pallet.arrived if arrival.last else arrival.pallet_size or pallet.size
        pallet.waiting.append(arrival.bin)
        self.waiting += 1
        if pallet.place is not None:
            self._stack(pallet)
            return
        if pallet.arrived == pallet.size:
            self._complete.append(pallet.name)
        heapq.heappush(self._ranking, self._rank(pallet))
        if len(self._ranking) > 2 * self.waiting + 32:
            self._rank_afresh()

    def _new_pallet(self, arrival: Arrival) -> Pallet:
        pallet = Pallet(arrival.pallet, self._serial + 1)
        if (cut := self._cut_short.get(arrival.pallet)) and cut[0] == arrival.pallet_size:
            pallet.size, pallet.arrived = cut
        return pallet

    def _rank(self, pallet: Pallet) -> tuple[int, int, str]:
        return -len(pallet.waiting), pallet.serial, pallet.name

    def _rank_afresh(self) -> None:
        self._ranking = [self._rank(pallet) for pallet in self.pallets.values() if pallet.waiting]
        heapq.heapify(self._ranking)

    def _choose(self) -> Pallet:
        while True:
            entry = heapq.heappop(self._ranking)
            pallet = self.pallets.get(entry[2])
            if pallet and pallet.waiting and entry == self._rank(pallet):
                return pallet

    def _open(self, pallet: Pallet) -> None:
        pallet.place = heapq.heappop(self._vacated) if self._vacated else len(self.open) + 1
        self.open[pallet.place], self.blocked = pallet, False
        self.steps.append(Step("open", None, pallet.name, pallet.place))
        self._stack(pallet)

    def _stack(self, pallet: Pallet) -> None:
        for name in pallet.waiting:
            self._present.remove(name)
            self.steps.append(Step("stack", name, pallet.name, pallet.place))
        self.waiting -= len(pallet.waiting)
        pallet.stacked += len(pallet.waiting)
        pallet.waiting.clear()
        if pallet.arrived == pallet.size:
            self._close(pallet)

    def _close(self, pallet: Pallet, reason: str | None = None) -> None:
        assert pallet.place is not None
        del self.open[pallet.place], self.pallets[pallet.name]
        heapq.heappush(self._vacated, pallet.place)
        self.steps.append(Step("close", None, pallet.name, pallet.place, reason))
        if pallet.size and pallet.arrived < pallet.size:
            self._cut_short[pallet.name] = pallet.size, pallet.arrived
            if len(self._cut_short) > _REMEMBERED_CUTS:
                del self._cut_short[next(iter(self._cut_short))]

    def _reject(self, arrival: Arrival, reason: str) -> None:
        self.steps.append(Step("rejected", arrival.bin, arrival.pallet, None, reason))

    def snapshot(self) -> dict[str, Any]:
        """The state, as JSON data."""
        return {
            "capacity": self.capacity,
            "places": self.places,
            "blocked": self.blocked,
            "serial": self._serial,
            "pallets": [
                {name: copy(getattr(pallet, name)) for name in Pallet.__match_args__}
                for pallet in self.pallets.values()
            ],
            "upstream": list(self.upstream),
            "complete": list(self._complete),
            "cut_short": [[name, *cut] for name, cut in self._cut_short.items()],
        }

    @classmethod
    def restored(cls, snapshot: dict[str, Any]) -> Self:
        machine = cls(snapshot["capacity"], snapshot["places"])
        machine.blocked, machine._serial = snapshot["blocked"], snapshot["serial"]
        machine.upstream.extend(Arrival(*arrival) for arrival in snapshot["upstream"])
        machine._present.update(arrival.bin for arrival in machine.upstream)
        machine._complete.extend(snapshot["complete"])
        machine._cut_short = {name: (size, bins) for name, size, bins in snapshot["cut_short"]}
        for fields in snapshot["pallets"]:
            pallet = machine.pallets[fields["name"]] = Pallet(**fields)
            machine.waiting += len(pallet.waiting)
            machine._present.update(pallet.waiting)
            if pallet.place is not None:
                machine.open[pallet.place] = pallet
        below_highest = range(1, max(machine.open, default=0))
        machine._vacated = [place for place in below_highest if place not in machine.open]
        machine._rank_afresh()
        return machine


def _contradiction(pallet: Pallet, arrival: Arrival) -> str | None:
    number, size = pallet.arrived + 1, arrival.pallet_size or pallet.size
    if pallet.arrived == pallet.size:
        return f"pallet {pallet.name!r} has all its {pallet.size} bins and is not yet closed"
    if pallet.size and size != pallet.size:
        return f"pallet_size {size} contradicts the earlier {pallet.size}"
    if size and number > size:
        return f"pallet_size {size} contradicts the {pallet.arrived} bins that came before"
    if size and arrival.last and number != size:
        return f"last contradicts pallet_size {size}: this is bin {number} of the pallet"
    return None
