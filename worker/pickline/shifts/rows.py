"""The books' rows: reading those that a call asks for, and writing what it has changed.

A picker waits for each statement, so these go straight to the driver, and PostgreSQL gets all of a
call's changes in one round trip.
"""

from collections.abc import Collection, Sequence
from datetime import UTC, date, datetime
from functools import cache
from itertools import groupby
from typing import Any, NamedTuple

import sqlalchemy as sa
from pydantic import TypeAdapter
from pydantic_core import to_json
from sqlalchemy.dialects import postgresql

from pickline.conveyor.store import inbox
from pickline.jobs.store.rows import instances, job_tables, jobs, new_row
from pickline.shifts.machine.head import Head
from pickline.shifts.machine.register import Layout, Row
from pickline.shifts.machine.state import State
from pickline.shifts.tables import TABLES, events, shifts
from pickline.storage.database import IS_CURRENT
from pickline_models.amounts import Amount
from pickline_models.tables import UtcTime

HEADS = TypeAdapter(Head)
_ADVANCE = (
    "UPDATE shift_books SET version = version + 1, head = {0} "
    f"WHERE id = {{0}} AND version = {{0}} AND {IS_CURRENT}"
)
_READ_IN_POSTGRESQL = {date: "to_char({}, 'YYYY-MM-DD')", Amount: "CAST({} AS float8)"}


class BooksRow(NamedTuple):
    id: int
    version: int
    head: str


class StoredRows:
    """The `Source` of one set of books."""

    def __init__(self, connection: sa.Connection, books: int) -> None:
        self._run = connection.exec_driver_sql
        self._is_sqlite = connection.dialect.name == "sqlite"
        self._books = books

    def rows(
        self,
        layout: Layout[Any],
        column: str | None = None,
        values: Collection[Any] = (),
        names: Sequence[str] = (),
    ) -> Sequence[Any]:
        query = _select(layout, column, tuple(names), self._is_sqlite)
        if column is None:
            return self._run(query, (self._books,)).all()
        return (
            self._run(query, (self._books, to_json(list(values)).decode())).all() if values else ()
        )

    def first(self, layout: Layout[Any], count: int) -> Sequence[Any]:
        query = f"{_select(layout, None, (), self._is_sqlite)} ORDER BY 1 LIMIT {count}"
        return self._run(query, (self._books,)).all()


@cache
def _select(
    layout: Layout[Any], column: str | None, names: tuple[str, ...], is_sqlite: bool
) -> str:
    table, forms = TABLES[layout.record], {} if is_sqlite else _READ_IN_POSTGRESQL
    read = {one.name: forms.get(one.type, "{}").format(f'"{one.name}"') for one in layout.columns}
    query = f"SELECT {', '.join(read[name] for name in names or read)} FROM {table.name}"
    if column is None:
        return f"{query} WHERE books = {'?' if is_sqlite else '%s'}"
    if is_sqlite:
        return f'{query} WHERE books = ? AND "{column}" IN (SELECT value FROM json_each(?))'
    each = f"SELECT {_cast('wanted', table.c[column])} FROM json_array_elements_text(%s) wanted"
    return f'{query} WHERE books = %s AND "{column}" = ANY(ARRAY({each}))'


class _Change(NamedTuple):
    """Rows to write to a table, or the keys of rows to delete from it."""

    table: sa.Table
    columns: tuple[str, ...]
    is_deletion: bool = False


class Changes:
    """What a call has changed of books that it read at some version."""

    def __init__(self, state: State, row: BooksRow) -> None:
        self._state = state
        self._rows: dict[_Change, list[Row]] = {}
        for layout, rows, removed in state.written():
            table, key = TABLES[layout.record], layout.record.KEY
            self._rows[_Change(table, ("books", *layout.names))] = [(row.id, *one) for one in rows]
            self._rows[_Change(table, ("books", *key), is_deletion=True)] = [
                (row.id, *(one if len(key) > 1 else [one])) for one in removed
            ]
        self._rows[_Change(events, tuple(events.c.keys()))] = [
            (shift, seq, _in_utc(at), type, text, to_json(facts).decode())
            for shift, seq, at, type, text, facts in state.happenings
        ]
        self._rows[_Change(inbox, ("line", "notices"))] = [
            (line, to_json([notice for _, notice in told]).decode())
            for line, told in groupby(state.notices, key=lambda pair: pair[0])
        ]
        self._rows = {change: rows for change, rows in self._rows.items() if rows}
        head = HEADS.dump_json(state.head, exclude_none=True).decode()
        self._advance = head, row.id, row.version
        self._has_new_head = head != row.head
        self._closed = [one.shift for one in state.happenings if one.type == "closed"]

    def __bool__(self) -> bool:
        return self._has_new_head or bool(self._rows)

    @property
    def is_one_statement(self) -> bool:
        """Whether PostgreSQL needs no transaction around it."""
        return not (self._state.new_job or self._state.old_jobs or self._closed)

    def save(self, connection: sa.Connection) -> bool:
        """Save it and return True, unless the books have moved on from that version."""
        if connection.dialect.name == "sqlite":
            if not connection.exec_driver_sql(_ADVANCE.format("?"), self._advance).rowcount:
                return False
            for change, rows in self._rows.items():
                connection.exec_driver_sql(_in_sqlite(change), rows)
        else:
            values = (*self._advance, *(to_json(rows).decode() for rows in self._rows.values()))
            if not connection.exec_driver_sql(_at_once(tuple(self._rows)), values).scalar():
                return False
        self._save_rarer_changes(connection)
        return True

    def _save_rarer_changes(self, connection: sa.Connection) -> None:
        state = self._state
        if self._closed:
            closed = shifts.update().where(shifts.c.name.in_(self._closed))
            connection.execute(closed.values(closed_at=datetime.now(UTC)))
        if state.new_job and state.head.planning.job:
            row = new_row(state.head.planning.job, "plan") | {"shift": state.name}
            for table, rows in job_tables([row], [state.new_job]).items():
                connection.execute(table.insert(), rows)
        if state.old_jobs:
            connection.execute(jobs.delete().where(jobs.c.id.in_(state.old_jobs)))
            connection.execute(instances.delete().where(instances.c.id.in_(state.old_jobs)))


@cache
def _in_sqlite(change: _Change) -> str:
    marks = ", ".join("?" * len(change.columns))
    if change.is_deletion:
        return f"DELETE FROM {change.table.name} WHERE ({_listed(change.columns)}) = ({marks})"
    return _insert(change, f"VALUES ({marks})")


@cache
def _at_once(changes: tuple[_Change, ...]) -> str:
    """Return one statement that makes all changes, each from a JSON array of its rows."""
    parts = [f"held AS ({_ADVANCE.format('%s')} RETURNING 1)"]
    for number, change in enumerate(changes):
        table, names = change.table, change.columns
        values = ", ".join(_cast(f"r ->> {at}", table.c[name]) for at, name in enumerate(names))
        rows = f"SELECT {values} FROM jsonb_array_elements(%s) r, held"
        deletion = f"DELETE FROM {table.name} WHERE ({_listed(names)}) IN ({rows})"
        parts.append(
            f"change_{number} AS ({deletion if change.is_deletion else _insert(change, rows)})"
        )
    return f"WITH {', '.join(parts)} SELECT count(*) FROM held"


def _insert(change: _Change, rows: str) -> str:
    table, names = change.table, change.columns
    statement = f"INSERT INTO {table.name} ({_listed(names)}) {rows}"
    if "books" not in names:
        return statement
    key = table.primary_key.columns.keys()
    others = ", ".join(f'"{name}" = excluded."{name}"' for name in names if name not in key)
    return f"{statement} ON CONFLICT ({_listed(key)}) DO UPDATE SET {others}"


def _cast(text: str, column: sa.Column[Any]) -> str:
    if isinstance(column.type, UtcTime):
        return f"CAST({text} AS timestamp) AT TIME ZONE 'UTC'"
    return f"CAST({text} AS {column.type.compile(postgresql.dialect())})"  # type: ignore[no-untyped-call]


def _listed(names: Sequence[str]) -> str:
    return ", ".join(f'"{name}"' for name in names)


def _in_utc(unix_time: float) -> str:
    return datetime.fromtimestamp(unix_time, UTC).strftime("%Y-%m-%d %H:%M:%S.%f")
