"""A plan's bins, or a file's, as a line's events: announced, or fed as if they came.

The events' ids come from the plan or the file, and from the line's opening. So a line takes each
once while it is open, and again after it is opened anew.
"""

from contextlib import suppress
from hashlib import blake2b
from typing import NamedTuple

from pickline.conveyor.events import OWN_PREFIX, apply, recorded
from pickline.conveyor.history import History
from pickline.conveyor.store import LineStore
from pickline.errors import Conflict, NotFound
from pickline.stackup.machine import Machine
from pickline.validation import to_json
from pickline_models import Bin, Event, PlanResult, limits


class Announcement(NamedTuple):
    events: list[Event]
    """Those that the line has not had yet."""
    bins: int
    """All that the plan has."""
    added: int
    """Those that the line comes to expect."""


def bin_event(one: Bin) -> dict[str, object]:
    fields = {"bin": one.bin, "pallet": one.pallet, "pallet_size": one.pallet_size}
    return fields | {"last": bool(one.last)}


class PlanEvents:
    def __init__(self, name: str, store: LineStore, history: History) -> None:
        self._name = name
        self._store = store
        self._history = history

    def arrivals(self, plan: PlanResult) -> list[Event]:
        """Return an event for each bin that the line has not had, from the plan or as a list.

        The last of several has its id as in a list, by which the line later knows that list.
        """
        opening = self._opening()
        machine = self._machine_in(opening)
        events = [Event.model_validate(bin_event(one)) for one in plan.bins]
        prefix = _prefix(plan, opening)
        own_ids = [f"{prefix}:bin-{at}" for at in range(len(events))]
        list_ids, _ = _list_ids(opening, events)
        stored = self._store.contents(self._name, own_ids + list_ids)
        has_had = [
            own in stored or listed in stored for own, listed in zip(own_ids, list_ids, strict=True)
        ]
        if len(events) > 1:
            own_ids[-1] = list_ids[-1]
            if list_ids[-1] in stored and not has_had[0]:
                raise self._same_ids(events[-1])
        new = [_named(event, own_ids[at]) for at, event in enumerate(events) if not has_had[at]]
        for event in new:
            if any(step.code == "double_scan" for step in apply(machine, recorded(event), 0)):
                raise self._same_ids(event)
        return new

    def taken_once(self, events: list[Event]) -> list[Event]:
        """Give each event of a list an id, and leave out those that the line has had.

        If the list starts with the whole of an earlier one, only the rest is new.
        """
        ids, ids_as_last = _list_ids(self._opening(), events)
        stored = self._store.contents(self._name, ids + ids_as_last)
        earlier = max((at for at, one in enumerate(ids_as_last, 1) if one in stored), default=0)
        return [
            event if event.event_id else _named(event, ids[at])
            for at, event in enumerate(events)
            if event.event_id or (at >= earlier and ids[at] not in stored)
        ]

    def announcement(self, plan: PlanResult | list[Bin]) -> Announcement:
        opening = self._opening()
        machine = self._machine_in(opening)
        bins = plan if isinstance(plan, list) else plan.bins
        prefix = _prefix(plan, opening)
        removals = self._history.removals(self._name, opening)
        events = []
        for at, one in enumerate(bins):
            # A bin that an operator has removed gets a new id, so that it is expected again.
            removal = removals.get((one.bin, one.pallet))
            event_id = f"{prefix}:{at}:{removal}" if removal else f"{prefix}:{at}"
            events.append(Event(type="expect", bin=one.bin, pallet=one.pallet, event_id=event_id))
        events = self._unstored(events)
        if isinstance(plan, PlanResult):
            for event in events:
                name = str(event.bin)
                if name in machine.expected.pallet_of or machine.holds(name, event.pallet):
                    raise self._same_ids(event)
        return Announcement(events, len(bins), self._try_out(machine, events))

    def _same_ids(self, event: Event) -> Conflict:
        return Conflict(
            f"Line {self._name} has a bin {event.bin!r} already, which is not of this plan. "
            "Nothing was sent. Give each plan a label of its own, which its bins' ids start with."
        )

    def _machine_in(self, opening: int) -> Machine:
        """Return the line's state in that opening. One that is still to come has no bins."""
        with suppress(NotFound):
            row, machine = self._history.restore(self._name)
            if row.opened_after == opening:
                return machine
        return Machine(capacity=1, places=1)

    def _try_out(self, machine: Machine, events: list[Event]) -> int:
        """Refuse what the line would reject. Returns how many more bins it would expect."""
        before = len(machine.expected.pallet_of)
        for event in events:
            for step in apply(machine, recorded(event), 0):
                if step.code == "bad_command":
                    raise Conflict(f"Line {self._name}: {step.reason}.")
                if step.code == "forgotten":
                    raise Conflict(
                        f"Line {self._name} expects {before:,} bins, and {len(events):,} more "
                        f"would pass its limit of {limits.EXPECTED_BINS:,}. None was announced. "
                        "Announce fewer at a time, as the earlier ones come."
                    )
        return len(machine.expected.pallet_of) - before

    def _opening(self) -> int:
        """The events before the opening in which the line will take what is sent now."""
        try:
            row = self._history.row(self._name)
        except NotFound:
            return 0
        return int(row.opened_after if row.status == "open" else row.events)

    def _unstored(self, events: list[Event]) -> list[Event]:
        stored = self._store.contents(self._name, [str(event.event_id) for event in events])
        return [event for event in events if event.event_id not in stored]


def _named(event: Event, event_id: str) -> Event:
    return event.model_copy(update={"event_id": event_id})


def _list_ids(opening: int, events: list[Event]) -> tuple[list[str], list[str]]:
    """Return each event's id in this list, and the id that it has in a list that ends with it."""
    digest = blake2b(str(opening).encode(), digest_size=10)
    prefix = ""
    ids_as_last = []
    for at, event in enumerate(events):
        digest.update(to_json(recorded(event).content).encode())
        prefix = f"{OWN_PREFIX}list:{digest.hexdigest()}"
        ids_as_last.append(f"{prefix}:{at}")
    return [f"{prefix}:{at}" for at in range(len(events))], ids_as_last


def _prefix(plan: PlanResult | list[Bin], opening: int) -> str:
    """A plan is known by its bins and their goods, whatever other fields its result has."""
    if isinstance(plan, list):
        return _digest(opening, plan)
    goods = [(pick.bin, pick.order, pick.sku) for cart in plan.carts for pick in cart.picks]
    return _digest(opening, [*((one.bin, one.pallet) for one in plan.bins), *goods])


def _digest(opening: int, rows: object) -> str:
    text = f"{opening} {to_json(rows)}"
    return f"{OWN_PREFIX}plan:{blake2b(text.encode(), digest_size=10).hexdigest()}"
