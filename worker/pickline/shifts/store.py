"""Each call on the books as one transaction, from any number of processes.

A call first runs on a snapshot, with no lock, and is saved only if the books' version has not
changed. If another call got in between, it runs again with the books locked. It never holds two
connections at once.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from functools import lru_cache, partial
from typing import NamedTuple, TypeVar

import sqlalchemy as sa

from pickline.conveyor.inbox import Inbox
from pickline.errors import NotFound, ServiceUnavailable
from pickline.floor import placed
from pickline.jobs.intake import Intake
from pickline.kinds import kind_named
from pickline.shifts.machine.head import Head
from pickline.shifts.machine.records import Confirmed
from pickline.shifts.machine.state import State
from pickline.shifts.rows import HEADS, BooksRow, Changes, StoredRows
from pickline.shifts.tables import TABLES, book_rules, books, events, shifts
from pickline.storage.database import BE_PATIENT, Database, as_text
from pickline.storage.database_checks import require_unchanged
from pickline.validation import gc_paused
from pickline_models import Confirmation, PlanRequest, ShiftEvent

T = TypeVar("T")
Call = Callable[[State], T]

ROWS_A_PAGE = 1000
_RULES_CACHED = 8
_OF_SHIFT = """id = coalesce(
    (SELECT books FROM shifts WHERE name = :name),
    (SELECT books FROM shift_aliases WHERE name = :name)
)"""
_BOOKS = sa.text(f"SELECT id, version, head, shift FROM shift_books WHERE {_OF_SHIFT}")
_LOCK = sa.text(
    "UPDATE shift_books SET version = version WHERE id = :id RETURNING id, version, head"
)
_WHILE_LOCKED = f"{BE_PATIENT}; SET LOCAL enable_seqscan = off; SET LOCAL jit = off"


class Glance(NamedTuple):
    books: int
    version: int
    head: Head


class ShiftStore:
    def __init__(self, database: Database) -> None:
        self.database = database
        self._intake = Intake(database)
        self.sites = self._intake.sites
        self._inbox = Inbox(database)
        self._rules = lru_cache(_RULES_CACHED)(self._load_rules)

    def change(self, name: str, call: Call[T]) -> T:
        """Run a call on the latest shift of a shift's books, and save what it changes."""
        database = self.database
        with gc_paused():
            with database.snapshot() as connection:
                row = self.books_of(connection, name)
                state = self.state(connection, row)
                result = call(state)
            if not (changes := Changes(state, row)):
                return result
            is_one = changes.is_one_statement and not database.is_sqlite
            with database.statement() if is_one else database.write() as connection:
                if changes.save(connection):
                    return result
            with self.transaction() as connection:
                row = self.lock(connection, row.id, name)
                state = self.state(connection, row)
                result = call(state)
                self.save(connection, state, row)
                return result

    def look(self, name: str, call: Call[T], *, is_own: bool = False) -> T:
        """Run a call on the latest shift, or on that very shift. Whatever it changes is dropped."""
        with gc_paused(), self.database.snapshot() as connection:
            state = self.state(connection, self.books_of(connection, name))
            if is_own and state.name != name:
                state.head = _head_when_followed(connection, name)
                state.now = state.at = state.head.closed_at or state.now
            return call(state)

    def glance(self, name: str, *, is_own: bool = False) -> Glance:
        """Return the head alone, which costs next to nothing."""
        with self.database.quick() as connection:
            row = self.books_of(connection, name)
            head = HEADS.validate_json(row.head)
            if is_own and head.shift != name:
                head = _head_when_followed(connection, name)
        return Glance(row.id, row.version, head)

    def glances(self, closed_since: datetime) -> list[Glance]:
        """Glance at the shifts that are open or were until then, and at each site's last one."""
        recent = shifts.c.closed_at.is_(None) | (shifts.c.closed_at >= closed_since)
        recent |= books.c.site.is_not(None) & (books.c.shift == shifts.c.name)
        head = sa.case((shifts.c.head == "", books.c.head), else_=shifts.c.head)
        query = sa.select(books.c.id, books.c.version, head).where(
            recent, shifts.c.books == books.c.id
        )
        with self.database.quick() as connection:
            rows = connection.execute(query.order_by(shifts.c.opened_at)).all()
        return [Glance(id, version, HEADS.validate_json(text)) for id, version, text in rows]

    def names(self) -> list[str]:
        with self.database.quick() as connection:
            return list(connection.scalars(sa.select(shifts.c.name).order_by(shifts.c.name)))

    def events(self, name: str, after: int) -> list[ShiftEvent]:
        """Return the next page of a shift's events."""
        query = sa.select(*(events.c[field] for field in ShiftEvent.model_fields))
        query = query.where(events.c.shift == name, events.c.seq > after).order_by(events.c.seq)
        with self.database.quick() as connection:
            rows = connection.execute(query.limit(ROWS_A_PAGE)).all()
        return [ShiftEvent(**row._mapping) for row in rows]

    def confirmations(self, name: str, after: int) -> list[Confirmation]:
        """Return the next page of the confirmations of a shift's books, even if it was pruned."""
        table = TABLES[Confirmed]
        query = sa.select(*(table.c[field] for field in Confirmation.model_fields))
        with self.database.quick() as connection:
            row = connection.execute(_BOOKS, {"name": name}).first()
            if row is None:
                raise _unknown(name)
            query = query.where(table.c.books == row.id, table.c.seq > after).order_by(table.c.seq)
            rows = connection.execute(query.limit(ROWS_A_PAGE)).all()
        return [
            Confirmation(**{**one._mapping, "at": datetime.fromtimestamp(one.at, UTC)})
            for one in rows
        ]

    def stored_rules(self, books_id: int, version: int) -> str:
        wanted = (book_rules.c.books == books_id) & (book_rules.c.version == version)
        with self.database.quick() as connection:
            return str(connection.scalar(sa.select(as_text(book_rules.c.rules)).where(wanted)))

    def books_of(self, connection: sa.Connection, name: str) -> BooksRow:
        row = connection.execute(_BOOKS, {"name": name}).first()
        if row is None or row.shift is None:
            raise _unknown(name)
        return BooksRow(row.id, row.version, row.head)

    @contextmanager
    def transaction(self) -> Iterator[sa.Connection]:
        with self.database.write() as connection, self.database.lent(connection):
            if not self.database.is_sqlite:
                connection.exec_driver_sql(_WHILE_LOCKED)
            yield connection

    def lock(self, connection: sa.Connection, books_id: int, name: str) -> BooksRow:
        if row := connection.execute(_LOCK, {"id": books_id}).first():
            return BooksRow(*row)
        raise _unknown(name)

    def state(self, connection: sa.Connection, row: BooksRow) -> State:
        head, source = HEADS.validate_json(row.head), StoredRows(connection, row.id)
        return State(head, source, partial(self._rules, row.id), self._inbox.load)

    def save(self, connection: sa.Connection, state: State, row: BooksRow) -> None:
        """Save a call that has the books locked."""
        if (changes := Changes(state, row)) and not changes.save(connection):
            require_unchanged(self.database)
            raise ServiceUnavailable("The database is being migrated. Try again.")

    def _load_rules(self, books_id: int, version: int) -> PlanRequest:
        rules = self._intake.read(kind_named("plan"), self.stored_rules(books_id, version))
        assert isinstance(rules, PlanRequest)
        return placed(rules)


def _head_when_followed(connection: sa.Connection, name: str) -> Head:
    if text := connection.scalar(sa.select(shifts.c.head).where(shifts.c.name == name)):
        return HEADS.validate_json(text)
    raise _unknown(name)


def _unknown(name: str) -> NotFound:
    return NotFound(f"There is no shift {name}. `pickline shift open` starts one.")
