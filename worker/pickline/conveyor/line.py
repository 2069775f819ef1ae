"""One line in a controller's memory: stream entries in, one transaction's change out."""

import time
from datetime import UTC, datetime
from typing import Any

from pickline.conveyor.events import OWN_PREFIX, Recorded, apply, from_entry, previous_id
from pickline.conveyor.history import Restored
from pickline.conveyor.inbox import Letter
from pickline.conveyor.repeats import SeenIds
from pickline.conveyor.status import stored_summary
from pickline.conveyor.store import ADVANCING, Change, LineStore
from pickline.conveyor.streams import Entry, id_parts
from pickline_models.line import DIVERTING

_SNAPSHOT_EVERY = 1000
_EVENTS_PER_HELD_BIN = 4
"""Snapshots of a large state are that much rarer, so that their cost per event stays the same."""
_NAMED_BINS_AN_EVENT = 20
"""The same for expected and stacked bins, which are far quicker to write."""
_COUNTED = {"stack": "stacked", "rejected": "rejected", "close": "pallets_closed"}


class LiveLine:
    """It runs ahead of the database, so it must be dropped if a change is not committed."""

    def __init__(self, restored: Restored, store: LineStore) -> None:
        row, self._machine = restored
        self.name: str = row.name
        self._store = store
        self._snapshot_at = row.snapshot_events
        self.state: dict[str, Any] = {column: getattr(row, column) for column in ADVANCING}

    @property
    def has_shift(self) -> bool:
        return self._machine.has_shift

    def take(self, letters: list[Letter], entries: list[Entry]) -> Change:
        """A shift's letters go first, as they were written before their bins could be scanned."""
        change = Change(self.name, self.state["events"], self.state)
        now = time.time()
        handled_at = datetime.fromtimestamp(now, UTC).isoformat(" ")
        for letter in letters:
            change.letters.append(letter.id)
            for notice in letter.notices:
                arrival = {"stream_id": "", "handled_at": handled_at, "latency_ms": 0}
                event = Recorded(notice.type, bin=notice.bin, pallet=notice.pallet)
                self._decide(event, change, arrival)
        if entries:
            self._take_entries(entries, change, now, handled_at)
        change.has_shift = self.has_shift
        self.state["summary"] = stored_summary(self._machine)
        return change

    def _take_entries(
        self, entries: list[Entry], change: Change, now: float, handled_at: str
    ) -> None:
        state = self.state
        parsed = [
            (entry_id.decode(), from_entry(fields), previous_id(fields))
            for entry_id, fields in entries
        ]
        stored = self._stored_already([entry_id for entry_id, _, _ in parsed])
        named = (name for _, event, before in parsed for name in (event.event_id, before))
        seen = SeenIds(self._store, self.name, named)
        for entry_id, event, previous in parsed:
            change.entries.append(entry_id)
            new = seen.to_store(event)
            if new is None or (stored and (entry_id, event.event_id, *event.content) in stored):
                continue
            if previous and event.event_id and previous not in seen:
                state["gap_event_id"] = event.event_id
                continue
            seen.add(new)
            if event.event_id:
                self._pass(event.event_id)
            latency = round(max(0, now * 1000 - id_parts(entry_id)[0]), 2)
            arrival = {"stream_id": entry_id, "handled_at": handled_at, "latency_ms": latency}
            self._decide(new, change, arrival)
            if new.type == "end":
                state["status"] = "ending"
                break
        state["stream_position"] = max(state["stream_position"], change.entries[-1], key=id_parts)

    def _pass(self, event_id: str) -> None:
        """Note how far the feeder has come."""
        if not event_id.startswith(OWN_PREFIX):
            self.state["last_event_id"] = event_id
        if event_id == self.state["gap_event_id"]:
            self.state["gap_event_id"] = None

    def _stored_already(self, entry_ids: list[str]) -> set[tuple[object, ...]]:
        """An id that is not above all earlier ones may be old or new, and only the rows can tell.

        It is old if a worker died before deleting it or Redis went back to a snapshot, and new if
        Redis made the stream anew under an earlier clock.
        """
        if id_parts(entry_ids[0]) > id_parts(self.state["stream_position"]):
            return set()
        return self._store.stored_from(self.name, entry_ids)

    def snapshot_if_due(self) -> None:
        machine = self._machine
        count = self.state["events"]
        held = machine.waiting + len(machine.upstream) + len(machine.open)
        named = (
            len(machine.expected.pallet_of) + len(machine.on_open_pallets)
        ) // _NAMED_BINS_AN_EVENT
        if count - self._snapshot_at >= max(_SNAPSHOT_EVERY, _EVENTS_PER_HELD_BIN * held, named):
            self._store.save_snapshot(self.name, count, machine.snapshot())
            self._snapshot_at = count

    def _decide(self, event: Recorded, change: Change, row: dict[str, Any]) -> None:
        """`row` is the event's, so far with what is known of its arrival."""
        state = self.state
        number = state["events"] = state["events"] + 1
        row.update(zip(Recorded._fields, event, strict=True), line=self.name, number=number)
        change.events.append(row)
        for action, name, pallet, place, reason, code in apply(self._machine, event, number):
            state["decisions"] += 1
            change.decisions.append(
                {
                    "line": self.name,
                    "seq": state["decisions"],
                    "action": action,
                    "bin": name,
                    "pallet": pallet,
                    "place": place,
                    "reason": reason,
                    "code": code,
                    "event_number": number,
                    "to_divert": (name is not None and code in DIVERTING) or None,
                }
            )
            is_of_no_bin = action == "rejected" and (name is None or code == "bad_command")
            if action in _COUNTED and not is_of_no_bin:
                state[_COUNTED[action]] += 1
