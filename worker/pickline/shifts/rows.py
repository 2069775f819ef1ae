"""A shift's rows: reading the records that a call asks for, and writing what it changed."""

from collections.abc import Collection, Iterable
from datetime import UTC, datetime
from functools import cache
from typing import Any, cast

import sqlalchemy as sa
from pydantic import TypeAdapter
from pydantic_core import to_json

from pickline.jobs.store.rows import instances, job_tables, jobs, new_row
from pickline.shifts.machine.records import Head
from pickline.shifts.machine.register import Column, Counts
from pickline.shifts.machine.state import State
from pickline.storage.database import IS_CURRENT
from pickline_models.tables import ShiftEventRow, ShiftRecordRow, ShiftRow, ShiftRulesRow

shifts, shift_rules, records, events = (
    cast(sa.Table, row.__table__)
    for row in (ShiftRow, ShiftRulesRow, ShiftRecordRow, ShiftEventRow)
)
HEADS = TypeAdapter(Head)

_OF_KIND = "FROM shift_records WHERE shift = :shift AND kind = :kind"
_READ = f"SELECT key, CAST(data AS text) {_OF_KIND}"
_ALL = sa.text(_READ)
_HAS_STATE = "state <> ''"
"""Only queries that say this can use the index on states. A planner that has no statistics on a
new shift would otherwise take it for keys too, and read all records of a kind."""
_FIRST = sa.text(f"{_READ} AND {_HAS_STATE} AND state = :state ORDER BY turn LIMIT :count")
_COUNTS = sa.text(f"SELECT state, turn, count(*) {_OF_KIND} AND {_HAS_STATE} GROUP BY state, turn")

_ADVANCE = f"""
    UPDATE shifts SET version = version + 1, head = :head
    WHERE name = :shift AND version = :version AND {IS_CURRENT}"""
_ON_CONFLICT = """ON CONFLICT (shift, kind, key) DO UPDATE
    SET state = excluded.state, tag = excluded.tag, turn = excluded.turn, data = excluded.data"""
# A picker waits for each commit. SQLite gets its rows straight through the driver, and PostgreSQL
# gets them in one round trip.
_SAVE_TO_SQLITE = {
    "written": f"INSERT INTO shift_records VALUES (?, ?, ?, ?, ?, ?, ?) {_ON_CONFLICT}",
    "removed": "DELETE FROM shift_records WHERE shift = ? AND kind = ? AND key = ?",
    "events": "INSERT INTO shift_events VALUES (?, ?, ?, ?, ?, ?)",
    "letters": "INSERT INTO line_inbox (line, notices) VALUES (?, ?)",
}
_SAVE_AT_ONCE = sa.text(f"""
    WITH held AS ({_ADVANCE} RETURNING 1),
    written AS (
        INSERT INTO shift_records
        SELECT r ->> 0, r ->> 1, r ->> 2, r ->> 3, r ->> 4, (r ->> 5)::float8, (r ->> 6)::json
        FROM jsonb_array_elements(:written) r, held {_ON_CONFLICT}
    ), removed AS (
        DELETE FROM shift_records WHERE ctid = ANY(ARRAY(
            SELECT (
                SELECT ctid FROM shift_records
                WHERE shift = r ->> 0 AND kind = r ->> 1 AND key = r ->> 2
            ) FROM jsonb_array_elements(:removed) r, held
        ))
    ), told AS (
        INSERT INTO shift_events
        SELECT r ->> 0, (r ->> 1)::bigint, (r ->> 2)::timestamp AT TIME ZONE 'UTC', r ->> 3,
            r ->> 4, (r ->> 5)::json
        FROM jsonb_array_elements(:events) r, held
    ), sent AS (
        INSERT INTO line_inbox (line, notices)
        SELECT r ->> 0, r ->> 1 FROM jsonb_array_elements(:letters) r, held
    )
    SELECT count(*) FROM held""")


@cache
def _having(column: Column, is_sqlite: bool) -> sa.TextClause:
    """PostgreSQL is made to look each value up by itself, for the same reason."""
    read = f"{_READ} AND {_HAS_STATE}" if column == "state" else _READ
    if is_sqlite:
        return sa.text(f"{read} AND {column} IN (SELECT value FROM json_each(:values))")
    each = f"LATERAL ({read} AND {column} = wanted OFFSET 0) found"
    return sa.text(f"SELECT found.* FROM json_array_elements_text(:values) wanted, {each}")


class StoredRecords:
    """The `Source` of a shift's registers."""

    def __init__(self, connection: sa.Connection, shift: str) -> None:
        self._connection = connection
        self._shift = shift

    def fetch(self, kind: str, column: Column, values: Collection[str] | None) -> Iterable[Any]:
        if values is None:
            return self._rows(_ALL, kind)
        query = _having(column, self._connection.dialect.name == "sqlite")
        return self._rows(query, kind, values=to_json(list(values)).decode())

    def first(self, kind: str, state: str, count: int) -> Iterable[Any]:
        return self._rows(_FIRST, kind, state=str(state), count=count)

    def counts(self, kind: str) -> Counts:
        return Counts({(state, turn): count for state, turn, count in self._rows(_COUNTS, kind)})

    def _rows(self, query: sa.TextClause, kind: str, **values: object) -> Iterable[Any]:
        return self._connection.execute(query, {"shift": self._shift, "kind": kind} | values).all()


class Changes:
    """What a call has changed of a shift that it read at some version."""

    def __init__(self, state: State, row: sa.Row[Any], new_job: str | None) -> None:
        """`new_job` is the stored form of the state's."""
        name = state.name
        self._state, self._new_job = state, new_job
        head = HEADS.dump_json(state.head, exclude_none=True).decode()
        self._advance = {"shift": name, "version": row.version, "head": head}
        self._has_new_head = head != row.head
        self._closes = row.closing is None and not state.is_open
        self._rows: dict[str, list[tuple[object, ...]]] = {
            "written": [
                (name, kind, key, str(index.state), index.tag, index.turn, text)
                for register in state.registers
                for kind, key, index, text in register.written()
            ],
            "removed": [(name, one.kind, key) for one in state.registers for key in one.removed()],
            "events": [
                (name, seq, _in_utc(at), type, text, to_json(facts).decode())
                for seq, at, type, text, facts in state.happenings
            ],
            "letters": [(state.head.line, to_json(state.notices).decode())] * bool(state.notices),
        }

    def __bool__(self) -> bool:
        return self._has_new_head or any(self._rows.values())

    @property
    def is_one_statement(self) -> bool:
        """On PostgreSQL."""
        return not (self._new_job or self._state.old_jobs or self._closes)

    def save(self, connection: sa.Connection) -> bool:
        """Unless the shift has moved on from that version."""
        if connection.dialect.name == "sqlite":
            if not connection.exec_driver_sql(_ADVANCE, self._advance).rowcount:
                return False
            for name, rows in self._rows.items():
                if rows:
                    connection.exec_driver_sql(_SAVE_TO_SQLITE[name], rows)
        else:
            values = {name: to_json(rows).decode() for name, rows in self._rows.items()}
            if not connection.scalar(_SAVE_AT_ONCE, self._advance | values):
                return False
        self._save_rarer_changes(connection)
        return True

    def _save_rarer_changes(self, connection: sa.Connection) -> None:
        state = self._state
        if self._closes:
            this = shifts.update().where(shifts.c.name == state.name)
            connection.execute(this.values(closed_at=datetime.now(UTC)))
        if self._new_job and state.head.planning.job:
            row = new_row(state.head.planning.job, "plan")
            for table, rows in job_tables([row], [self._new_job]).items():
                connection.execute(table.insert(), rows)
        if state.old_jobs:
            connection.execute(jobs.delete().where(jobs.c.id.in_(state.old_jobs)))
            connection.execute(instances.delete().where(instances.c.id.in_(state.old_jobs)))


def _in_utc(unix_time: float) -> str:
    return datetime.fromtimestamp(unix_time, UTC).strftime("%Y-%m-%d %H:%M:%S.%f")
