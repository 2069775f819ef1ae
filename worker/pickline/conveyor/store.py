"""Every change to a line's stored state. `quota` has its leases."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, datetime
from operator import itemgetter
from typing import Any, cast

import sqlalchemy as sa
from pydantic_core import to_json
from sqlalchemy.dialects import postgresql, sqlite

from pickline.conveyor.events import CONTENT
from pickline.conveyor.status import stored_summary
from pickline.conveyor.streams import START
from pickline.errors import Conflict
from pickline.stackup.machine import Machine
from pickline.storage.database import IS_CURRENT, Database, Unflushed
from pickline_models.line import LineSetup
from pickline_models.tables import (
    TO_DIVERT,
    DecisionRow,
    EventRow,
    InboxRow,
    LineRow,
    PrunedLineRow,
    SnapshotRow,
)

lines, snapshots, events, decisions, pruned_lines, inbox = (
    cast(sa.Table, row.__table__)
    for row in (LineRow, SnapshotRow, EventRow, DecisionRow, PrunedLineRow, InboxRow)
)
COUNTERS = ("events", "decisions", "stacked", "rejected", "pallets_closed")
ADVANCING = (*COUNTERS, "status", "last_event_id", "gap_event_id", "stream_position", "summary")
LIVE = lines.c.status.in_(["open", "ending"])

# A line that has no shift is spared a look at its inbox before each scan. If a shift's first letter
# has come meanwhile, the commit fails instead.
_ADVANCE = f"""
    UPDATE lines SET {", ".join(f"{column} = :{column}" for column in ADVANCING)}
    WHERE name = :line AND lease_token = :token AND events = :events_before AND {IS_CURRENT}
        AND (:has_shift OR NOT EXISTS (SELECT 1 FROM line_inbox WHERE line = :line))"""


def _row_insertion(table: sa.Table) -> tuple[str, Callable[[Any], Any]]:
    """A statement for SQLite's driver, and what puts a row's values in its order."""
    names = table.c.keys()
    marks = ", ".join("?" * len(names))
    return f"INSERT INTO {table.name} ({', '.join(names)}) VALUES ({marks})", itemgetter(*names)


# A commit is on every bin's path. SQLite gets its rows straight through the driver, and
# PostgreSQL gets everything in one round trip.
_ADD_ROWS = _row_insertion(events), _row_insertion(decisions)
_COMMIT_AT_ONCE = sa.text(f"""
    WITH held AS ({_ADVANCE} RETURNING 1),
    added_events AS (
        INSERT INTO events
        SELECT fresh.* FROM json_populate_recordset(NULL::events, :new_events) fresh, held
    ), added_decisions AS (
        INSERT INTO decisions
        SELECT fresh.* FROM json_populate_recordset(NULL::decisions, :new_decisions) fresh, held
    ), read_letters AS (
        DELETE FROM line_inbox USING held WHERE line = :line AND id = ANY(:letters)
    )
    SELECT count(*) FROM held""")
# The line is compared as an expression, so that only the index on event ids can serve. A planner
# that has no statistics on a new line would otherwise read all its events.
_SEEN = f"SELECT event_id, {', '.join(CONTENT)} FROM events WHERE line || '' = :line AND event_id "
_SEEN_IN_SQLITE = sa.text(_SEEN + "IN (SELECT value FROM json_each(:ids))")
_SEEN_IN_POSTGRESQL = sa.text(_SEEN + "= ANY(ARRAY(SELECT json_array_elements_text(:ids)))")


@dataclass
class Change:
    """What one transaction adds to a line."""

    line: str
    events_before: int
    values: dict[str, Any]
    entries: list[str] = field(default_factory=list)
    """The ids of the stream entries that it settles, repeats too."""
    letters: list[int] = field(default_factory=list)
    """The same for its inbox."""
    has_shift: bool = False
    events: list[dict[str, Any]] = field(default_factory=list)
    decisions: list[dict[str, Any]] = field(default_factory=list)


class LineStore:
    def __init__(self, database: Database) -> None:
        self._database = database

    def open(self, name: str, size: LineSetup, disabled_places: list[int]) -> None:
        """Create a line, or start a closed one again. Its `seq` goes on where it stopped."""
        setup = dict(size) | {"unique_bins": size.unique_bins is not False}
        machine = Machine(**setup)
        machine.places.disabled.update(disabled_places)
        fresh = setup | {"status": "open", "opened_at": datetime.now(UTC), "lease_until": 0}
        fresh["summary"] = stored_summary(machine)
        fresh["disabled_places"] = to_json(disabled_places).decode()
        state = machine.snapshot()
        # Pruning may delete the line between the two tries.
        while not self._create(name, fresh, state):
            if now := self._reopen(name, fresh, state):
                _require_open_as(now, size)
                return

    def _create(self, name: str, fresh: dict[str, Any], state: dict[str, Any]) -> bool:
        row = {"name": name, "stream_position": START, "opened_after": 0} | fresh
        row |= dict.fromkeys(COUNTERS, 0)
        insert = sqlite.insert if self._database.is_sqlite else postgresql.insert
        with self._database.write() as connection:
            adding = insert(lines).values(row).on_conflict_do_nothing().returning(lines.c.name)
            if not connection.scalar(adding):
                return False
            connection.execute(snapshots.insert(), {"line": name, "events": 0, "state": state})
            earlier = pruned_lines.delete().where(pruned_lines.c.name == name)
            if last_seq := connection.scalar(earlier.returning(pruned_lines.c.decisions)):
                going_on = lines.update().where(lines.c.name == name).values(decisions=last_seq)
                connection.execute(going_on)
        return True

    def _reopen(self, name: str, fresh: dict[str, Any], state: dict[str, Any]) -> Any:
        """Start the line again if it is closed. Returns its row as it then is, if it has one."""
        this = lines.c.name == name
        reopening = (
            lines.update()
            .where(this, lines.c.status == "closed")
            .values(closed_at=None, gap_event_id=None, opened_after=lines.c.events, **fresh)
            .returning(lines.c.events)
        )
        with self._database.write() as connection:
            if (count := connection.scalar(reopening)) is not None:
                saving = snapshots.update().where(snapshots.c.line == name)
                connection.execute(saving.values(events=count, state=state))
                connection.execute(inbox.delete().where(inbox.c.line == name))
            return connection.execute(lines.select().where(this)).first()

    def contents(self, name: str, event_ids: list[str]) -> dict[str | None, tuple[object, ...]]:
        """What the stored events with these ids said."""
        if not event_ids:
            return {}
        query = _SEEN_IN_SQLITE if self._database.is_sqlite else _SEEN_IN_POSTGRESQL
        values = {"line": name, "ids": to_json(event_ids).decode()}
        with self._database.quick() as connection:
            return {row[0]: row[1:] for row in connection.execute(query, values)}

    def stored_from(self, name: str, entry_ids: list[str]) -> set[tuple[object, ...]]:
        """The entry's id, the id and the content of each event that came in these entries."""
        query = sa.select(*events.c["stream_id", "event_id", *CONTENT])
        query = query.where(events.c.line + "" == name, events.c.stream_id.in_(entry_ids))
        with self._database.quick() as connection:
            return set(map(tuple, connection.execute(query)))

    def commit(self, change: Change, token: str) -> bool:
        """Store events, decisions and the stream position together, if the lease is still held."""
        values = {"line": change.line, "token": token, "events_before": change.events_before}
        values |= change.values | {"has_shift": change.has_shift}
        if self._database.is_sqlite:
            return self._commit_to_sqlite(change, values)
        values["letters"] = change.letters
        values["new_events"] = to_json(change.events).decode()
        values["new_decisions"] = to_json(change.decisions).decode()
        with self._database.statement() as connection:
            return bool(connection.scalar(_COMMIT_AT_ONCE, values))

    def _commit_to_sqlite(self, change: Change, values: dict[str, Any]) -> bool:
        with self._database.write() as connection:
            if not connection.exec_driver_sql(_ADVANCE, values).rowcount:
                return False
            new_rows = change.events, change.decisions
            for (statement, in_order), rows in zip(_ADD_ROWS, new_rows, strict=True):
                if rows:
                    connection.exec_driver_sql(statement, list(map(in_order, rows)))
            if change.letters:
                connection.execute(inbox.delete().where(inbox.c.id.in_(change.letters)))
        return True

    def acknowledge(self, name: str, first: int, last: int) -> None:
        """Note that an operator has seen to the bins to divert in this range of `seq`."""
        meant = decisions.c.line == name, decisions.c.seq.between(first, last), TO_DIVERT
        with self._database.write() as connection:
            connection.execute(decisions.update().where(*meant).values(to_divert=None))

    def save_snapshot(self, name: str, count: int, state: dict[str, Any]) -> None:
        """The state after `count` committed events. Without it, recovery only replays more."""
        with self._database.quick() as connection:
            older = snapshots.update().where(snapshots.c.line == name, snapshots.c.events < count)
            connection.execute(older.where(Unflushed()).values(events=count, state=state))


def _require_open_as(line: sa.Row[Any], size: LineSetup) -> None:
    if line.status == "ending":
        raise Conflict(f"Line {line.name} is closing. Open it again once it is closed.")
    if (line.capacity, line.places) != (size.capacity, size.places):
        raise Conflict(
            f"Line {line.name} was opened with capacity {line.capacity} and places {line.places}. "
            "Close it first, or use `pickline line set-places`."
        )
    if line.pallet_bins != size.pallet_bins or size.unique_bins not in (
        None,
        bool(line.unique_bins),
    ):
        raise Conflict(
            f"Line {line.name} was opened with pallet_bins {line.pallet_bins} and unique_bins "
            f"{bool(line.unique_bins)}. Close it first."
        )
