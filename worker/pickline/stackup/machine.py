"""The stack-up system of a live line, as a state machine.

Rethmann and Wanke, "An optimal algorithm for on-line palletizing at delivery industry", with:

1. A bin for an open pallet goes to that pallet, which closes with its last bin.
2. A pallet whose bins all wait is stacked and closed as soon as a place is free.
3. Otherwise nothing opens until the storage conveyor is full. Then the most frequent one opens.
4. With the conveyor full and no place free, the line is blocked and later bins queue upstream.

`interventions` has the events for a floor that does not go to plan.

Stored lines are recovered by replaying their events through this code, and must come out as they
did. So a change to what it decides raises `RULES`, and holds only for events of that version.
"""

import heapq
from collections import deque
from collections.abc import Callable
from copy import copy
from typing import Any, Self

from pickline.stackup.expected import Expected
from pickline.stackup.just_closed import JustClosed
from pickline.stackup.pallets import Arrival, Pallet, Places, Step
from pickline_models.line import RejectionCode

RULES = 3
"""From version 2, the bins of a closed pallet are remembered, and a removed bin has not come.
From version 3, a bin that is on one open pallet may come again for another."""
_REMEMBERED_CUTS = 1000
_FULL = "the storage conveyor is full (capacity {})"


def no_free_place(capacity: int, places: int) -> str:
    return f"{_FULL.format(capacity)} and no place is free (places {places})"


class Machine:
    """Each operation appends what it decides to `steps`, for the caller to take."""

    def __init__(
        self, capacity: int, places: int, pallet_bins: int | None = None, unique_bins: bool = False
    ) -> None:
        self.capacity = capacity
        self.places = Places(places)
        self.pallet_bins = pallet_bins
        self.unique_bins = unique_bins
        self.steps: list[Step] = []
        self.pallets: dict[str, Pallet] = {}
        self.open = self.places.open
        self.upstream: deque[Arrival] = deque()
        self.expected = Expected()
        """A bin stays expected while it is upstream."""
        self.present: dict[str, str] = {}
        """The bins on the conveyor and upstream, with their pallets."""
        self.waiting = 0
        self.blocked = False
        self.event_number = 0
        self.rules = RULES
        self.has_shift = False
        """Whether a shift has told it what to expect."""
        self.on_admit: Callable[[str, Pallet], None] | None = None
        self._serial = 0
        self.on_open_pallets: dict[str, list[str]] = {}
        """With `unique_bins`, each bin that was stacked has those of its pallets that are open."""
        self._just_closed = JustClosed()
        self._complete: deque[str] = deque()
        self._cut_short: dict[str, tuple[int, int]] = {}
        """The size and the bins so far of pallets closed early, so that their rest can end."""
        self._ranking: list[tuple[int, int, str]] = []
        """A heap of waiting pallets, best first, whose outdated entries are skipped."""

    def arrive(self, arrival: Arrival) -> None:
        self._just_closed.count_scan()
        if objection := self._objection(arrival):
            self.reject(*objection, arrival.bin, arrival.pallet)
            return
        self.present[arrival.bin] = arrival.pallet
        self.upstream.append(arrival)
        self.advance()

    def close_pallet(self, name: str) -> None:
        pallet = self.pallets.get(name)
        if pallet is None or pallet.place is None:
            self.reject("bad_command", f"pallet {name!r} is not open", pallet=name)
            return
        self._close(pallet, "closed early by an operator")
        self.advance()

    def set_places(self, places: int) -> None:
        """Pallets at places that no longer exist stay there until they close."""
        self.places.count = places
        self.advance()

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
            elif self.places.has_room():
                self._open(self._choose())
            else:
                self._turn_away(next(iter(self.pallets.values())))
            self.advance(announce=False)
            opened = [step.place or 0 for step in self.steps[done:] if step.action == "open"]
        self._just_closed = JustClosed()

    def reject(
        self, code: RejectionCode, reason: str, name: str | None = None, pallet: str | None = None
    ) -> None:
        self.steps.append(Step("rejected", name, pallet, None, reason, code))

    def holds(self, name: str, pallet: str | None = None) -> bool:
        """Say whether a scan of this bin, for this pallet if it names one, is a second one."""
        stacked_on = self.on_open_pallets.get(name, ())
        if pallet and self.rules >= 3:
            return name in self.present or pallet in stacked_on
        return name in self.present or bool(stacked_on)

    def block_reason(self) -> str:
        full = _FULL.format(self.capacity)
        count = self.places.count
        if disabled := sorted(self.places.disabled):
            return f"{full} and no bin can move, with place {disabled[0]} disabled (places {count})"
        stray = min((place for place in self.open if place > count), default=None)
        if stray is None or len(self.open.keys() & range(1, count + 1)) == count:
            return no_free_place(self.capacity, count)
        return (
            f"{full} and no more pallets may be open (places {count}), as pallet "
            f"{self.open[stray].name!r} still stands at place {stray}, which was taken away"
        )

    def advance(self, announce: bool = True) -> None:
        """Apply the rules until none applies."""
        while True:
            full = self.waiting >= self.capacity
            if self._complete and self.places.has_room():
                self._open(self.pallets[self._complete.popleft()])
            elif full and self.places.has_room() and self.waiting > self.places.stalled_bins():
                self._open(self._choose())
            elif self.upstream and not full:
                self._admit(self.upstream.popleft())
            else:
                break
        if full and announce and not self.blocked:
            self.steps.append(Step("blocked", reason=self.block_reason()))
        self.blocked = full

    def reconsider(self, pallet: Pallet) -> None:
        """After its size, its waiting bins or its place have changed other than by an arrival."""
        if pallet.place is not None:
            self._stack(pallet)
            return
        is_ready = pallet.is_complete and bool(pallet.waiting)
        if is_ready and pallet.name not in self._complete:
            self._complete.append(pallet.name)
        elif not is_ready and pallet.name in self._complete:
            self._complete.remove(pallet.name)
        if pallet.waiting:
            heapq.heappush(self._ranking, self._rank(pallet))
        else:
            self._let_go(pallet)

    def _objection(self, arrival: Arrival) -> tuple[RejectionCode, str] | None:
        name = arrival.bin
        if name in self.present:
            return "double_scan", f"bin {name!r} is still on the conveyor"
        if self.holds(name, arrival.pallet):
            return "double_scan", f"bin {name!r} is on pallet {arrival.pallet!r} already"
        pallet = self.expected.pallet_of.get(name, arrival.pallet)
        if pallet != arrival.pallet:
            return "wrong_pallet", f"bin {name!r} is expected for pallet {pallet!r}"
        if self.expected.came.get(name) == arrival.pallet:
            return "double_scan", f"bin {name!r} has come before"
        if name not in self.expected.pallet_of and self._just_closed.holds(pallet, name):
            return "double_scan", f"bin {name!r} is on pallet {pallet!r}, which has just closed"
        return None

    def _admit(self, arrival: Arrival) -> None:
        to_come = len(self.expected.bins_of(arrival.pallet))
        if to_come:
            arrival = arrival._replace(pallet_size=None, last=False)
        pallet = self.pallets.get(arrival.pallet) or self._new_pallet(arrival)
        if pallet.is_corrected:
            arrival = arrival._replace(pallet_size=None, last=False)
        if to_come:
            is_expected = not arrival.is_removed and arrival.bin in self.expected.pallet_of
            self._make_room(pallet, to_come if is_expected else to_come + 1)
            if is_expected:
                self.expected.note_arrival(arrival.bin)
        if fault := pallet.contradiction(arrival):
            if not arrival.is_removed:
                del self.present[arrival.bin]
                self.reject("wrong_size", fault, arrival.bin, arrival.pallet)
            return
        if pallet.name not in self.pallets:
            self.pallets[pallet.name] = pallet
            self._serial = pallet.serial
            self._cut_short.pop(pallet.name, None)
            self._just_closed.forget(pallet.name)
        pallet.arrived += 1
        pallet.size = pallet.arrived if arrival.last else arrival.pallet_size or pallet.size
        if arrival.is_removed:
            pallet.removed += 1
            self.reconsider(pallet)
        else:
            self._take_on(arrival.bin, pallet)

    def _make_room(self, pallet: Pallet, to_come: int) -> None:
        was_complete = pallet.is_complete
        pallet.size = max(pallet.size or 0, pallet.arrived + to_come)
        if was_complete:
            self.reconsider(pallet)

    def _take_on(self, name: str, pallet: Pallet) -> None:
        if self.on_admit:
            self.on_admit(name, pallet)
        if not pallet.waiting:
            pallet.since = self.event_number
        pallet.waiting.append(name)
        self.waiting += 1
        if pallet.place is not None:
            self._stack(pallet)
            return
        if pallet.is_complete:
            self._complete.append(pallet.name)
        heapq.heappush(self._ranking, self._rank(pallet))
        if len(self._ranking) > 2 * self.waiting + 32:
            self._rank_afresh()

    def _new_pallet(self, arrival: Arrival) -> Pallet:
        pallet = Pallet(arrival.pallet, self._serial + 1)
        cut = self._cut_short.get(arrival.pallet)
        if cut and cut[0] == arrival.pallet_size:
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
            if pallet and pallet.waiting and pallet.place is None and entry == self._rank(pallet):
                return pallet

    def _pop_oldest(self, oldest_first: list[tuple[int, int]]) -> Pallet:
        while True:
            serial, place = heapq.heappop(oldest_first)
            if place in self.open and self.open[place].serial == serial:
                return self.open[place]

    def _open(self, pallet: Pallet) -> None:
        self.places.put(pallet)
        self.blocked = False
        self.steps.append(Step("open", None, pallet.name, pallet.place))
        self._stack(pallet)

    def _stack(self, pallet: Pallet) -> None:
        if pallet.place in self.places.disabled:
            return
        for name in pallet.waiting:
            del self.present[name]
            self.steps.append(Step("stack", name, pallet.name, pallet.place))
            pallet.stacked += 1
            pallet.since = self.event_number
            if self.unique_bins:
                pallet.held.append(name)
                self.on_open_pallets.setdefault(name, []).append(pallet.name)
            is_last = pallet.is_complete and name == pallet.waiting[-1]
            if pallet.stacked == self.pallet_bins and not is_last:
                self.steps.append(Step("close", None, pallet.name, pallet.place, "full"))
                self.steps.append(Step("open", None, pallet.name, pallet.place))
                pallet.stacked = 0
        self.waiting -= len(pallet.waiting)
        pallet.waiting.clear()
        if pallet.is_complete:
            self._close(pallet)

    def _close(self, pallet: Pallet, reason: str | None = None) -> None:
        """Bins that wait for it, as its place is disabled, go on as a pallet that is not open."""
        assert pallet.place is not None
        self.steps.append(Step("close", None, pallet.name, pallet.place, reason))
        self.places.vacate(pallet.place)
        for name in pallet.held:
            self.on_open_pallets[name].remove(pallet.name)
            if not self.on_open_pallets[name]:
                del self.on_open_pallets[name]
        if pallet.held and self.rules >= 2:
            self._just_closed.add(pallet.name, pallet.held)
        pallet.stacked = 0
        pallet.held = []
        if pallet.waiting:
            self.reconsider(pallet)
        else:
            self._let_go(pallet)

    def _let_go(self, pallet: Pallet) -> None:
        del self.pallets[pallet.name]
        if self.expected.excused and not self.expected.bins_of(pallet.name):
            self.expected.forget_excused(pallet.name)
        if pallet.size and (to_come := pallet.size - pallet.arrived) > 0:
            declared = pallet.declared or pallet.size
            self._cut_short[pallet.name] = declared, declared - to_come
            if len(self._cut_short) > _REMEMBERED_CUTS:
                del self._cut_short[next(iter(self._cut_short))]

    def _turn_away(self, pallet: Pallet) -> None:
        for name in pallet.waiting:
            del self.present[name]
            self.reject("no_place", "flushed while every place is disabled", name, pallet.name)
        self.waiting -= len(pallet.waiting)
        pallet.waiting.clear()
        self.reconsider(pallet)

    def snapshot(self) -> dict[str, Any]:
        """The state, as JSON data."""
        return {
            "capacity": self.capacity,
            "places": self.places.count,
            "pallet_bins": self.pallet_bins,
            "unique_bins": self.unique_bins,
            "disabled": sorted(self.places.disabled),
            "blocked": self.blocked,
            "serial": self._serial,
            "pallets": [
                {name: copy(getattr(pallet, name)) for name in Pallet.__match_args__}
                for pallet in self.pallets.values()
            ],
            "upstream": list(self.upstream),
            "complete": list(self._complete),
            "cut_short": [[name, *cut] for name, cut in self._cut_short.items()],
            "expected": self.expected.snapshot(),
            "just_closed": self._just_closed.snapshot(),
            "has_shift": self.has_shift,
        }

    @classmethod
    def restored(cls, snapshot: dict[str, Any]) -> Self:
        rules = snapshot["pallet_bins"], snapshot["unique_bins"]
        machine = cls(snapshot["capacity"], snapshot["places"], *rules)
        machine.blocked = snapshot["blocked"]
        machine.has_shift = snapshot["has_shift"]
        machine._serial = snapshot["serial"]
        machine.upstream.extend(Arrival(*arrival) for arrival in snapshot["upstream"])
        machine.present |= {one.bin: one.pallet for one in machine.upstream if not one.is_removed}
        machine._complete.extend(snapshot["complete"])
        machine._cut_short = {name: (size, bins) for name, size, bins in snapshot["cut_short"]}
        machine._just_closed = JustClosed.restored(snapshot["just_closed"])
        machine.expected = Expected.restored(snapshot["expected"])
        for fields in snapshot["pallets"]:
            pallet = machine.pallets[fields["name"]] = Pallet(**fields)
            machine.waiting += len(pallet.waiting)
            machine.present |= dict.fromkeys(pallet.waiting, pallet.name)
            for name in pallet.held:
                machine.on_open_pallets.setdefault(name, []).append(pallet.name)
        machine.places.restore(list(machine.pallets.values()))
        machine.places.disabled.update(snapshot["disabled"])
        machine._rank_afresh()
        return machine
