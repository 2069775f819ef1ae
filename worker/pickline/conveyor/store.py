"""Every change to a line's stored state, and its leases."""

import time
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any, cast

import sqlalchemy as sa
from sqlalchemy.exc import IntegrityError

from pickline.conveyor.streams import START
from pickline.database import Database
from pickline.errors import Conflict
from pickline.stackup.machine import Machine
from pickline_models.line import LineSize
from pickline_models.tables import DecisionRow, EventRow, LineRow, SnapshotRow

lines, snapshots, events, decisions = (
    cast(sa.Table, row.__table__) for row in (LineRow, SnapshotRow, EventRow, DecisionRow)
)
COUNTERS = ("events", "decisions", "stacked", "rejected", "pallets_closed")
LIVE = lines.c.status.in_(["open", "ending"])

_ADVANCE = lines.update().where(
    lines.c.name == sa.bindparam("line"),
    lines.c.lease_token == sa.bindparam("token"),
    lines.c.events == sa.bindparam("events_before"),
)
_ADD_EVENTS, _ADD_DECISIONS = events.insert(), decisions.insert()
_OF_LINE = events.c.line == sa.bindparam("line")
_SEEN = sa.select(events.c.event_id).where(
    _OF_LINE, events.c.event_id.in_(sa.bindparam("ids", expanding=True))
)


@dataclass
class Change:
    """What one transaction adds to a line."""

    line: str
    events_before: int
    values: dict[str, Any]
    events: list[dict[str, Any]] = field(default_factory=list)
    decisions: list[dict[str, Any]] = field(default_factory=list)
    snapshot: dict[str, Any] | None = None


class LineStore:
    def __init__(self, database: Database) -> None:
        self._database = database

    def open(self, name: str, size: LineSize) -> None:
        """Create a line, or start a closed one again. Its `seq` goes on where it stopped."""
        fresh = dict(size) | {"status": "open", "opened_at": datetime.now(UTC), "lease_until": 0}
        state, this = Machine(size.capacity, size.places).snapshot(), lines.c.name == name
        try:
            with self._database.write() as connection:
                counters = dict.fromkeys((*COUNTERS, "opened_after"), 0)
                connection.execute(
                    lines.insert().values(name=name, stream_position=START, **fresh, **counters)
                )
                connection.execute(snapshots.insert().values(line=name, events=0, state=state))
                return
        except IntegrityError:
            pass
        with self._database.write() as connection:
            reopening = (
                lines.update().where(this, lines.c.status == "closed").returning(lines.c.events)
            )
            count = connection.scalar(
                reopening.values(closed_at=None, opened_after=lines.c.events, **fresh)
            )
            if count is not None:
                _save_snapshot(connection, name, count, state)
            row = connection.execute(lines.select().where(this)).one()
        if row.status == "ending":
            raise Conflict(f"Line {name} is closing. Open it again once it is closed.")
        if (row.capacity, row.places) != (size.capacity, size.places):
            raise Conflict(
                f"Line {name} was opened with capacity {row.capacity} and places {row.places}. "
                "Close it first, or use `pickline line set-places`."
            )

    def lease_all(self, token: str, worker: str) -> set[str]:
        """Renew this controller's leases and take those that have run out. Returns all it holds."""
        now = time.time()
        takeable = LIVE & ((lines.c.lease_token == token) | (lines.c.lease_until < now))
        with self._database.read() as connection:
            if not connection.scalar(sa.select(sa.exists().where(takeable))):
                return set()
        free = (
            sa.select(lines.c.name)
            .where(takeable)
            .with_for_update(skip_locked=True, key_share=True)
        )
        until = now + self._database.settings.line_lease_seconds
        taking = lines.update().where(lines.c.name.in_(free)).returning(lines.c.name)
        with self._database.write(durable=False) as connection:
            return set(
                connection.scalars(
                    taking.values(lease_token=token, worker=worker, lease_until=until)
                )
            )

    def release_all(self, token: str) -> None:
        self._release(lines.c.lease_token == token)

    def mark_closed(self, name: str, token: str) -> None:
        held = (lines.c.name == name) & (lines.c.lease_token == token)
        self._release(held, status="closed", closed_at=datetime.now(UTC))

    def seen(self, name: str, event_ids: Collection[str]) -> set[str]:
        if not event_ids:
            return set()
        with self._database.read() as connection:
            return set(connection.scalars(_SEEN, {"line": name, "ids": list(event_ids)}))

    def commit(self, change: Change, token: str) -> bool:
        """Store events, decisions and the stream position together, if the lease is still held."""
        guard = {"line": change.line, "token": token, "events_before": change.events_before}
        with self._database.write() as connection:
            if not connection.execute(_ADVANCE, guard | change.values).rowcount:
                return False
            if change.events:
                connection.execute(_ADD_EVENTS, change.events)
            if change.decisions:
                connection.execute(_ADD_DECISIONS, change.decisions)
            if change.snapshot:
                _save_snapshot(connection, change.line, change.values["events"], change.snapshot)
        return True

    def prune(self, before: datetime, clear_streams: Callable[[str, str], None]) -> int:
        """Delete the lines closed before a time, with their events and decisions.

        The streams go first, or a new line of the same name would find old decisions in them.
        """
        old = (lines.c.status == "closed") & (lines.c.closed_at < before)
        with self._database.read() as connection:
            found = connection.execute(
                sa.select(lines.c.name, lines.c.stream_position).where(old)
            ).all()
        for name, position in found:
            clear_streams(name, position)
            with self._database.write() as connection:
                connection.execute(lines.delete().where(old, lines.c.name == name))
        return len(found)

    def _release(self, which: sa.ColumnElement[bool], **values: Any) -> None:
        with self._database.write() as connection:
            releasing = lines.update().where(which)
            connection.execute(
                releasing.values(lease_token=None, worker=None, lease_until=0, **values)
            )


def _save_snapshot(connection: sa.Connection, name: str, count: int, state: dict[str, Any]) -> None:
    saving = snapshots.update().where(snapshots.c.line == name)
    connection.execute(saving.values(events=count, state=state))
