"""A plan's bins as a line's events: announced, or fed as if they came.

The events' ids come from the plan and from the line's opening. So a line takes each once while it
is open, and again after it is opened anew.
"""

from hashlib import blake2b
from typing import NamedTuple

from pickline.conveyor.events import PLAN_PREFIX, apply, recorded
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


def bin_event(one: Bin, event_id: str | None = None) -> dict[str, object]:
    fields = {"bin": one.bin, "pallet": one.pallet, "pallet_size": one.pallet_size}
    return fields | {"last": bool(one.last), "event_id": event_id}


class PlanEvents:
    def __init__(self, name: str, store: LineStore, history: History) -> None:
        self._name = name
        self._store = store
        self._history = history

    def arrivals(self, plan: PlanResult) -> list[Event]:
        """An event for each bin that has not been fed to the line since it was opened."""
        prefix = _prefix(plan, self._opening())
        events = [bin_event(one, f"{prefix}:bin-{at}") for at, one in enumerate(plan.bins)]
        return self._unstored([Event.model_validate(fields) for fields in events])

    def announcement(self, plan: PlanResult | list[Bin]) -> Announcement:
        row, machine = self._history.restore(self._name)
        opening = self._opening()
        if opening != row.opened_after:
            machine = Machine(row.capacity, row.places)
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
        return Announcement(events, len(bins), self._try_out(machine, events))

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


def _prefix(plan: PlanResult | list[Bin], opening: int) -> str:
    text = f"{opening} {to_json(plan)}"
    return PLAN_PREFIX + blake2b(text.encode(), digest_size=10).hexdigest()
