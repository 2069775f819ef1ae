"""Reading a line back: its state, its decisions, and the bins that it took."""

import json
import time
from collections.abc import Iterator
from typing import Any, NamedTuple

import sqlalchemy as sa

from pickline.conveyor.events import Recorded, apply
from pickline.conveyor.replay import Replay
from pickline.conveyor.status import summary_of, waiting_since, with_ages
from pickline.conveyor.store import COUNTERS, LIVE, decisions, events, lines, snapshots
from pickline.errors import Conflict, NotFound
from pickline.stackup.machine import Machine
from pickline.stackup.timeline import Timeline
from pickline.storage.database import Database
from pickline_models import Bin, Decision, LineStatus
from pickline_models.tables import TO_DIVERT

PAGE = 2000
_LATENCY_SAMPLE = 1000
_DECISIONS = sa.select(*decisions.c[*Decision.model_fields]).order_by(decisions.c.seq)
_ROW = sa.select(lines).where(lines.c.name == sa.bindparam("name"))
_ROW_WITH_SNAPSHOTS = _ROW.join(snapshots).add_columns(
    snapshots.c.events.label("snapshot_events"),
    *snapshots.c["state", "pruned_events", "pruned_state"],
)


class Restored(NamedTuple):
    row: sa.Row[Any]
    machine: Machine


def oldest_state(row: sa.Row[Any]) -> tuple[Machine, int]:
    """The line as it was when it was last opened or pruned, and its events until then."""
    if row.pruned_events > row.opened_after:
        return Machine.restored(row.pruned_state), row.pruned_events
    machine = Machine(row.capacity, row.places, row.pallet_bins, bool(row.unique_bins))
    machine.places.disabled.update(json.loads(row.disabled_places))
    return machine, row.opened_after


class History:
    def __init__(self, database: Database) -> None:
        self._database = database

    def names(self, live_only: bool = False) -> list[str]:
        query = sa.select(lines.c.name).order_by(lines.c.name)
        return [row.name for row in self._rows(query.where(LIVE) if live_only else query)]

    def row(self, name: str) -> sa.Row[Any]:
        return self._only_row(_ROW, name)

    def row_with_snapshots(self, name: str) -> sa.Row[Any]:
        """As of one moment. It grows with the bins that the line holds and expects."""
        return self._only_row(_ROW_WITH_SNAPSHOTS, name)

    def restore(self, name: str) -> Restored:
        while True:
            row = self.row_with_snapshots(name)
            machine = Machine.restored(row.state)
            try:
                self.advance(machine, name, row.snapshot_events, row.events)
            except Conflict:
                # Pruning moves the snapshot past the events before it deletes them.
                if self.row_with_snapshots(name).snapshot_events == row.snapshot_events:
                    raise
            else:
                return Restored(row, machine)

    def advance(self, machine: Machine, name: str, after: int, last: int) -> None:
        for number, event in enumerate(self._events(name, after, last), after + 1):
            apply(machine, event, number)

    def decisions(self, name: str, after: int) -> list[dict[str, Any]]:
        """The next page of decisions after a `seq`."""
        query = _DECISIONS.where(decisions.c.line == name, decisions.c.seq > after)
        return [row._asdict() for row in self._rows(query.limit(PAGE))]

    def decisions_on(self, name: str, event_id: str, after: int) -> list[Decision]:
        """Return the decisions that an event led to. They all come after that `seq`."""
        event = sa.select(events.c.number).where(events.c.event_id == event_id).scalar_subquery()
        query = _DECISIONS.where(decisions.c.line == name, decisions.c.seq > after)
        rows = self._rows(query.where(decisions.c.event_number == event))
        return [Decision(**row._asdict()) for row in rows]

    def to_divert(self, name: str) -> list[Decision]:
        """Return the oldest page of the bins to divert that no operator has acknowledged."""
        query = _DECISIONS.where(decisions.c.line == name, TO_DIVERT).limit(PAGE)
        return [Decision(**row._asdict()) for row in self._rows(query)]

    def status(self, name: str, backlog: int | None, problem: str | None) -> LineStatus:
        row = self.row(name)
        if row.summary:
            summary = json.loads(row.summary)
        else:
            row, machine = self.restore(name)
            summary = summary_of(machine)
        state = "blocked" if summary["reason"] else "open"
        recent = (events.c.line == name) & (events.c.number > row.events - _LATENCY_SAMPLE)
        recent &= events.c.stream_id.is_distinct_from("")
        latencies = sorted(ms for (ms,) in self._rows(sa.select(events.c.latency_ms).where(recent)))
        return LineStatus(
            name=name,
            status="closed" if row.status == "closed" else state,
            worker=row.worker if row.lease_until > time.time() else None,
            backlog=backlog,
            last_event_id=row.last_event_id,
            gap_event_id=row.gap_event_id,
            problem=problem,
            latency_median_ms=latencies[len(latencies) // 2] if latencies else None,
            latency_p99_ms=latencies[len(latencies) * 99 // 100] if latencies else None,
            **with_ages(summary, self._ages(name, waiting_since(summary))),
            **{counter: getattr(row, counter) for counter in COUNTERS},
        )

    def replay(self, name: str, with_lacking: bool = False) -> tuple[list[Bin], Timeline]:
        """The bins taken since the line was last opened or pruned, and what became of them."""
        row = self.row_with_snapshots(name)
        machine, after = oldest_state(row)
        replay = Replay(machine)
        for number, event in enumerate(self._events(name, after, row.events), after + 1):
            replay.take(event, number)
        return replay.bins(with_lacking), replay.timeline

    def removals(self, name: str, after: int) -> dict[tuple[str, str], int]:
        """The bins that an operator has removed since an event, with their pallets.

        Each has the number of its last such event.
        """
        query = (
            sa.select(*decisions.c["bin", "pallet", "event_number"])
            .where(decisions.c.line == name, decisions.c.code == "removed")
            .where(decisions.c.event_number > after)
            .order_by(decisions.c.seq)
        )
        return {(row.bin, row.pallet): row.event_number for row in self._rows(query)}

    def rejections(self, name: str, after: int) -> int:
        later = decisions.c.line == name, decisions.c.seq > after
        query = sa.select(sa.func.count()).where(*later, decisions.c.action == "rejected")
        return int(self._rows(query)[0][0])

    def _ages(self, name: str, numbers: set[int]) -> dict[int, float]:
        """How many seconds ago these events came. A pruned one counts as the oldest one left."""
        wanted = sorted(numbers - {0})[:PAGE]
        if not wanted:
            return {}
        of_line = sa.select(events.c.number, events.c.handled_at).where(events.c.line == name)
        oldest = self._rows(of_line.order_by(events.c.number).limit(1))
        if not oldest:
            return {}
        found = self._rows(of_line.where(events.c.number.in_(wanted)))
        handled_at = dict.fromkeys(wanted, oldest[0].handled_at)
        handled_at |= {row.number: row.handled_at for row in found}
        now = time.time()
        return {number: round(max(0, now - at.timestamp()), 1) for number, at in handled_at.items()}

    def _events(self, name: str, after: int, last: int) -> Iterator[Recorded]:
        query = sa.select(*(events.c[field] for field in Recorded._fields))
        query = query.where(events.c.line == name).order_by(events.c.number)
        for first in range(after + 1, last + 1, PAGE):
            end = min(last, first + PAGE - 1)
            page = self._rows(query.where(events.c.number.between(first, end)))
            if len(page) <= end - first:
                raise Conflict(f"Events {first} to {end} of line {name} are no longer all stored.")
            yield from map(Recorded._make, page)

    def _only_row(self, query: sa.Select[Any], name: str) -> sa.Row[Any]:
        for row in self._rows(query, name=name):
            return row
        raise NotFound(f"There is no line {name}. Open it with `pickline line open`.")

    def _rows(self, query: sa.Select[Any], **values: object) -> list[sa.Row[Any]]:
        with self._database.quick() as connection:
            return list(connection.execute(query, values))
