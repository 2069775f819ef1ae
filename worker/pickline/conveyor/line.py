"""One line in a controller's memory: stream entries in, one transaction's change out."""

import time
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

from pickline.conveyor.events import Recorded, apply, from_entry
from pickline.conveyor.history import Restored
from pickline.conveyor.store import ADVANCING, Change, LineStore

Entry = tuple[bytes, Mapping[bytes, bytes]]

_SNAPSHOT_EVERY = 1000
_EVENTS_PER_HELD_BIN = 4
"""Snapshots of a large state are that much rarer, so that their cost per event stays the same."""
_COUNTED = {"stack": "stacked", "rejected": "rejected", "close": "pallets_closed"}


class LiveLine:
    """It runs ahead of the database, so it must be dropped if a change is not committed."""

    def __init__(self, restored: Restored, store: LineStore) -> None:
        row, self._machine = restored
        self.name: str = row.name
        self._store, self._snapshot_at = store, row.snapshot_events
        self.state: dict[str, Any] = {column: getattr(row, column) for column in ADVANCING}

    def take(self, entries: list[Entry]) -> Change:
        state = self.state
        change = Change(self.name, state["events"], state)
        parsed = [(entry_id.decode(), from_entry(fields)) for entry_id, fields in entries]
        seen = self._store.seen(
            self.name, [event.event_id for _, event in parsed if event.event_id]
        )
        now = time.time()
        handled_at = datetime.fromtimestamp(now, UTC).isoformat(" ")
        for entry_id, event in parsed:
            state["stream_position"] = entry_id
            if event.event_id in seen:
                continue
            if event.event_id:
                seen.add(event.event_id)
                state["last_event_id"] = event.event_id
            # A stream id starts with the time of arrival, cut to whole milliseconds.
            latency = round(max(0, now * 1000 - int(entry_id.partition("-")[0])), 2)
            self._decide(event, change, {"handled_at": handled_at, "latency_ms": latency})
            if event.type == "end":
                state["status"] = "ending"
                break
        return change

    def snapshot_if_due(self) -> None:
        machine, count = self._machine, self.state["events"]
        held = machine.waiting + len(machine.upstream) + len(machine.open)
        if count - self._snapshot_at >= max(_SNAPSHOT_EVERY, _EVENTS_PER_HELD_BIN * held):
            self._store.save_snapshot(self.name, count, machine.snapshot())
            self._snapshot_at = count

    def _decide(self, event: Recorded, change: Change, timing: dict[str, Any]) -> None:
        state = self.state
        number = state["events"] = state["events"] + 1
        change.events.append(dict(event._asdict(), line=self.name, number=number, **timing))
        for step in apply(self._machine, event):
            seq = state["decisions"] = state["decisions"] + 1
            change.decisions.append(
                dict(step._asdict(), line=self.name, seq=seq, event_number=number)
            )
            if counter := _COUNTED.get(step.action):
                state[counter] += 1
