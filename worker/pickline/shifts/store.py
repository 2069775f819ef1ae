"""Each call on a shift as one transaction, from any number of processes.

A call first runs with no lock, and is saved only if the shift's version has not changed. So a long
export keeps nobody waiting while it is read. If another call got in between, it runs again with
the shift locked.
"""

import time
from collections.abc import Callable
from datetime import UTC, datetime
from functools import lru_cache
from typing import Any, NamedTuple, TypeVar

import sqlalchemy as sa
from sqlalchemy.dialects import postgresql, sqlite

from pickline.conveyor.inbox import Inbox
from pickline.errors import Conflict, NotFound, ServiceUnavailable
from pickline.floor import placed
from pickline.jobs.intake import Intake
from pickline.kinds import kind_named
from pickline.shifts.machine import lifetime
from pickline.shifts.machine.records import Head
from pickline.shifts.machine.state import State
from pickline.shifts.rows import HEADS, Changes, StoredRecords, events, shift_rules, shifts
from pickline.storage.database import Database, as_text
from pickline.storage.database_checks import require_unchanged
from pickline.validation import gc_paused
from pickline_models import PlanRequest
from pickline_models.shift import ShiftEvent

T = TypeVar("T")
Call = Callable[[State], T]

EVENTS_A_PAGE = 1000
_RULES_CACHED = 8
_COLUMNS = "name, version, head, CAST(opened_at AS text) opening, CAST(closed_at AS text) closing"
_ROW = sa.text(f"SELECT {_COLUMNS} FROM shifts WHERE name = :name")
_LOCK = sa.text(f"UPDATE shifts SET version = version WHERE name = :name RETURNING {_COLUMNS}")
_BE_PATIENT = "SET LOCAL idle_in_transaction_session_timeout = '60s'"
"""A large export may take longer to read than a transaction is usually let idle."""


class Glance(NamedTuple):
    name: str
    version: int
    head: Head


class ShiftStore:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._intake = Intake(database)
        self._inbox = Inbox(database)
        self._rules = lru_cache(_RULES_CACHED)(self._load_rules)

    def open(
        self,
        name: str,
        rules: PlanRequest,
        line: str | None,
        after: str | None,
        at: datetime | None,
    ) -> None:
        """It changes nothing if the shift is open already, in the same way."""
        text = self._intake.sites.stored_form(rules)
        head = HEADS.dump_json(Head(started_at=time.time(), line=line)).decode()
        row = {"name": name, "follows": after, "opened_at": datetime.now(UTC), "version": 0}
        insert = sqlite.insert if self._database.is_sqlite else postgresql.insert
        adding = insert(shifts).values(row | {"head": head}).on_conflict_do_nothing()
        with gc_paused(), self._database.write() as connection:
            if not connection.scalar(adding.returning(shifts.c.name)):
                _require_open_as(connection, name, text, line, after)
                return
            connection.execute(shift_rules.insert(), {"shift": name, "rules": text})
            rows = [self._locked(connection, one) for one in (after, name) if one]
            states = [self._state(connection, one, at) for one in rows[:-1]]
            states.append(self._state(connection, rows[-1], at, rules))
            lifetime.open_shift(states[-1], states[0] if after else None)
            for state, one in zip(states, rows, strict=True):
                self._save_locked(connection, self._changes(state, one))
            if line:
                _claim_line(connection, name, line)

    def change(self, name: str, call: Call[T], at: datetime | None = None) -> T:
        return self._run(name, call, at, is_saved=True)

    def look(self, name: str, call: Call[T]) -> T:
        """Whatever the call changes is dropped."""
        return self._run(name, call, None, is_saved=False)

    def glance(self, name: str) -> Glance:
        with self._database.quick() as connection:
            row = _found(connection.execute(_ROW, {"name": name}).first(), name)
        return Glance(name, row.version, HEADS.validate_json(row.head))

    def glances(self, closed_since: datetime) -> list[Glance]:
        """At the shifts that are open, or were until then."""
        recent = shifts.c.closed_at.is_(None) | (shifts.c.closed_at >= closed_since)
        query = sa.select(*shifts.c["name", "version", "head"]).where(recent)
        with self._database.quick() as connection:
            rows = connection.execute(query.order_by(shifts.c.opened_at)).all()
        return [Glance(name, version, HEADS.validate_json(head)) for name, version, head in rows]

    def names(self) -> list[str]:
        with self._database.quick() as connection:
            return list(connection.scalars(sa.select(shifts.c.name).order_by(shifts.c.name)))

    def events(self, name: str, after: int) -> list[ShiftEvent]:
        """The next page of them."""
        query = sa.select(*(events.c[field] for field in ShiftEvent.model_fields))
        query = query.where(events.c.shift == name, events.c.seq > after).order_by(events.c.seq)
        with self._database.quick() as connection:
            rows = connection.execute(query.limit(EVENTS_A_PAGE)).all()
        return [ShiftEvent(**row._mapping) for row in rows]

    def _run(self, name: str, call: Call[T], at: datetime | None, *, is_saved: bool) -> T:
        with gc_paused():
            if done := self._run_unlocked(name, call, at, is_saved=is_saved):
                return done[0]
            with self._database.write() as connection:
                row = self._locked(connection, name)
                state = self._state(connection, row, at)
                result = call(state)
                if is_saved and (changes := self._changes(state, row)):
                    self._save_locked(connection, changes)
                return result

    def _run_unlocked(
        self, name: str, call: Call[T], at: datetime | None, *, is_saved: bool
    ) -> tuple[T] | None:
        """None if another call got in between. What was read may then not even fit together."""
        with self._database.quick() as connection:
            row = _found(connection.execute(_ROW, {"name": name}).first(), name)

            def is_unchanged() -> bool:
                return connection.execute(_ROW, {"name": name}).first() == row

            try:
                state = self._state(connection, row, at)
                result = call(state)
            except (ServiceUnavailable, sa.exc.DBAPIError):
                raise
            except Exception:
                if is_unchanged():
                    raise
                return None
            changes = self._changes(state, row) if is_saved else None
            if not changes:
                return (result,) if is_unchanged() else None
        database = self._database
        is_one = changes.is_one_statement and not database.is_sqlite
        with database.statement() if is_one else database.write() as connection:
            return (result,) if changes.save(connection) else None

    def _locked(self, connection: sa.Connection, name: str) -> sa.Row[Any]:
        if not self._database.is_sqlite:
            connection.exec_driver_sql(_BE_PATIENT)
        return _found(connection.execute(_LOCK, {"name": name}).first(), name)

    def _save_locked(self, connection: sa.Connection, changes: Changes) -> None:
        if not changes.save(connection):
            require_unchanged(self._database)
            raise ServiceUnavailable("The database is being migrated. Try again.")

    def _state(
        self,
        connection: sa.Connection,
        row: sa.Row[Any],
        at: datetime | None,
        rules: PlanRequest | None = None,
    ) -> State:
        rules = rules or self._rules(row.name, row.opening)
        source = StoredRecords(connection, row.name)
        return State(row.name, HEADS.validate_json(row.head), rules, source, self._inbox.load, at)

    def _changes(self, state: State, row: sa.Row[Any]) -> Changes:
        new_job = self._intake.sites.stored_form(state.new_job) if state.new_job else None
        return Changes(state, row, new_job)

    def _load_rules(self, name: str, opening: str) -> PlanRequest:
        """The time of its opening tells a shift from a pruned one of the same name."""
        query = sa.select(as_text(shift_rules.c.rules)).where(shift_rules.c.shift == name)
        with self._database.quick() as connection:
            (text,) = _found(connection.execute(query).first(), name)
        rules = self._intake.read(kind_named("plan"), text)
        assert isinstance(rules, PlanRequest)
        return placed(rules)


def _found(row: sa.Row[Any] | None, name: str) -> sa.Row[Any]:
    if row is None:
        raise NotFound(f"There is no shift {name}. `pickline shift open` starts one.")
    return row


def _claim_line(connection: sa.Connection, name: str, line: str) -> None:
    """A line serves one shift at a time, as each counts on what it alone has handed out."""
    serving = sa.select(shifts.c.name).where(shifts.c.line == line, shifts.c.closed_at.is_(None))
    if other := connection.scalar(serving):
        raise Conflict(f"Line {line} serves shift {other}. Close that, or open this one after it.")
    connection.execute(shifts.update().where(shifts.c.name == name).values(line=line))


def _require_open_as(
    connection: sa.Connection, name: str, rules: str, line: str | None, after: str | None
) -> None:
    query = sa.select(*shifts.c["closed_at", "line", "follows"], as_text(shift_rules.c.rules))
    query = query.join_from(shifts, shift_rules).where(shifts.c.name == name)
    closed_at, *how = connection.execute(query).one()
    if closed_at:
        raise Conflict(f"Shift {name} is closed. Open one with another name, after it.")
    if how != [line, after, rules]:
        raise Conflict(
            f"Shift {name} is open with other rules, or another line. To change them, open one "
            "with another name, after it."
        )
