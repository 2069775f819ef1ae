"""Connections to SQLite or PostgreSQL, and their failures as one error.

A pooler may hand each transaction to another PostgreSQL session, so nothing relies on a session's
state: timeouts and flushing are set for one transaction at a time. Only a connection that is shown
to have a session to itself keeps its plans there.
"""

import json
import os
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from functools import cache, partial
from typing import Any, ClassVar, Literal, get_args

import sqlalchemy as sa
from sqlalchemy.exc import DataError, DBAPIError, DisconnectionError
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.compiler import SQLCompiler

from pickline.errors import BadInput, ServiceUnavailable
from pickline.settings import Settings
from pickline_models.tables import REVISION

MOST_CONNECTIONS = 8
"""The limit of each of the three pools on PostgreSQL. Further threads wait for their turn."""
_SQLITE_BUSY_SECONDS = 30
_PING_AFTER_SECONDS = 0.2
_RUNS_BEFORE_PREPARING = 5

_KEY_TAKEN = ("23505", "SQLITE_CONSTRAINT_UNIQUE", "SQLITE_CONSTRAINT_PRIMARYKEY")

_STALL_SECONDS = 6
"""A worker that is paused in a transaction, or in reading a long answer, then loses its locks."""
_END_STALLED_READER = f"set_config('tcp_user_timeout', '{_STALL_SECONDS}s', true)"
_END_STALLED_TRANSACTION = (
    f"SELECT {_END_STALLED_READER}, "
    f"set_config('idle_in_transaction_session_timeout', '{_STALL_SECONDS}s', true)"
)

BE_PATIENT = "SET LOCAL idle_in_transaction_session_timeout = '60s'"
"""For a transaction whose process has much to work out between two statements."""
_BEGIN_SNAPSHOT = f"BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY; {BE_PATIENT}"

IS_CURRENT = f"(SELECT version_num FROM alembic_version) = '{REVISION}'"
"""A condition for the statements that a worker must not make once the database has moved on."""

_Use = Literal["write", "statement", "quick"]


class _KeyTaken(ServiceUnavailable):
    """A row with this key is there already."""


class Unflushed(sa.ColumnElement[bool]):
    """A condition that always holds, for a change in `Database.quick` that a power cut may undo.

    It spares the statement the wait for the disk.
    """

    # It has no parts. Unless that is said, every statement with it is compiled anew each time.
    _traverse_internals: ClassVar[list[Any]] = []  # type: ignore[misc]
    type = sa.Boolean()
    _is_implicitly_boolean = True


@compiles(Unflushed)
def _unflushed(_: Unflushed, compiler: SQLCompiler, **__: Any) -> str:
    if compiler.dialect.name != "postgresql":
        return "1"
    return f"(SELECT set_config('synchronous_commit', 'off', true) || {_END_STALLED_READER}) <> ''"


class Database:
    """JSON columns take JSON text as it is, so that it is not parsed just to be written again."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.url = sa.make_url(settings.database())
        self.is_sqlite = self.url.get_backend_name() == "sqlite"
        self._engines = {use: self._engine(use) for use in get_args(_Use)}
        self._pid = os.getpid()
        self._lent = threading.local()

    def write(self) -> AbstractContextManager[sa.Connection]:
        """A transaction, flushed to disk.

        On SQLite it begins with its first change, so it must not rely on what it read before.
        """
        return self._connection("write")

    def quick(self) -> AbstractContextManager[sa.Connection]:
        """For reads, and for single changes that are `Unflushed`. Each commits by itself."""
        lent = getattr(self._lent, "connection", None)
        return self._connection("quick") if lent is None else nullcontext(lent)

    @contextmanager
    def snapshot(self) -> Iterator[sa.Connection]:
        """For reads that must fit together. It takes no lock, and it is `lent`."""
        with self._connection("quick") as connection, self.lent(connection):
            connection.exec_driver_sql("BEGIN" if self.is_sqlite else _BEGIN_SNAPSHOT)
            try:
                yield connection
            finally:
                # A rollback would make psycopg forget its prepared statements.
                with suppress(sa.exc.SQLAlchemyError):
                    connection.exec_driver_sql("COMMIT")

    @contextmanager
    def lent(self, connection: sa.Connection) -> Iterator[None]:
        """Let this thread's `quick` reads use a connection that it holds.

        Behind a pooler, a holder of a lock that asked for a second one could wait for ever.
        """
        self._lent.connection = connection
        try:
            yield
        finally:
            self._lent.connection = None

    def statement(self) -> AbstractContextManager[sa.Connection]:
        """For one change that is flushed to disk, without round trips to begin and commit."""
        return self._connection("statement")

    def insert(self, rows: Mapping[sa.Table, Sequence[Mapping[str, Any]]]) -> bool:
        """Add all rows, or none if a key is taken. PostgreSQL gets single rows in one trip."""
        rows = {table: some for table, some in rows.items() if some}
        try:
            if self.is_sqlite or any(len(some) > 1 for some in rows.values()):
                with self.write() as connection:
                    for table, some in rows.items():
                        connection.execute(_insertion(table), some)
            else:
                self._insert_at_once({table: some[0] for table, some in rows.items()})
        except _KeyTaken:
            return False
        return True

    def _insert_at_once(self, row_for: Mapping[sa.Table, Mapping[str, Any]]) -> None:
        shapes = tuple((table, *row.keys()) for table, row in row_for.items())
        values = {
            f"{table.name}_{column}": value
            for table, row in row_for.items()
            for column, value in row.items()
        }
        with self.statement() as connection:
            connection.execute(_joined_insertion(shapes), values)

    def close(self) -> None:
        for engine in self._engines.values():
            engine.dispose(close=self._pid == os.getpid())
        self._pid = os.getpid()

    @contextmanager
    def _connection(self, use: _Use) -> Iterator[sa.Connection]:
        if self._pid != os.getpid():
            self.close()
        try:
            with self._engines[use].connect() as connection:
                if use == "write" and not self.is_sqlite:
                    connection.exec_driver_sql(_END_STALLED_TRANSACTION)
                yield connection
                if use == "write":
                    connection.commit()
        except sa.exc.TimeoutError:
            raise ServiceUnavailable("The database is busy: no connection came free.") from None
        except DBAPIError as error:
            failure = self._failure(error)
            if type(failure) is ServiceUnavailable:
                # After a failover, a kept connection would stay with the server that only reads.
                self._engines[use].dispose()
            raise failure from None

    def _failure(self, error: DBAPIError) -> Exception:
        """Whatever is not the data's fault is worth waiting out: read-only, full, locked, gone."""
        cause = str(error.orig).strip().split("\n")[0]
        if isinstance(error, DataError):
            return BadInput(f"the database cannot hold this: {cause}")
        code = getattr(error.orig, "sqlite_errorname" if self.is_sqlite else "sqlstate", None)
        message = self.settings.redact(f"The database at {self.url} is not available: {cause}")
        return _KeyTaken(message) if code in _KEY_TAKEN else ServiceUnavailable(message)

    def _engine(self, use: _Use) -> sa.Engine:
        options: dict[str, Any] = {"timeout": _SQLITE_BUSY_SECONDS}
        if not self.is_sqlite:
            options = {"connect_timeout": 5, "tcp_user_timeout": 15_000, "keepalives_idle": 10}
            options |= {"client_encoding": "utf8", "prepare_threshold": None}
        engine = sa.create_engine(
            self.url,
            connect_args=options,
            isolation_level=None if use == "write" else "AUTOCOMMIT",
            pool_use_lifo=True,
            pool_size=MOST_CONNECTIONS,
            max_overflow=-1 if self.is_sqlite else 0,
            hide_parameters=True,
            json_serializer=lambda value: value if isinstance(value, str) else json.dumps(value),
        )
        if self.is_sqlite:
            sa.event.listen(engine, "connect", partial(_set_up_sqlite, use != "quick"))
        else:
            sa.event.listen(engine, "connect", partial(_keep_plans_if_direct, use != "write"))
            sa.event.listen(engine, "checkout", partial(_ping_if_idle, engine))
        return engine


def _set_up_sqlite(is_flushed: bool, connection: Any, _: object) -> None:
    connection.execute("PRAGMA foreign_keys = ON")
    connection.execute(f"PRAGMA synchronous = {'FULL' if is_flushed else 'NORMAL'}")
    connection.commit()


def _keep_plans_if_direct(is_on_hot_path: bool, connection: Any, _: object) -> None:
    """Planning costs more than running the statements. A pooler makes up the pid that it gives."""
    (pid,) = connection.execute("SELECT pg_backend_pid()").fetchone()
    if pid == connection.info.backend_pid:
        connection.prepare_threshold = _RUNS_BEFORE_PREPARING
        if is_on_hot_path:
            # A plan that was made for a table that was still empty would scan it.
            connection.execute("SET enable_seqscan = off")
            # That makes a scan that cannot be avoided look so costly that it would be compiled.
            connection.execute("SET jit = off")
    connection.commit()


@cache
def _insertion(table: sa.Table) -> sa.Insert:
    return table.insert()


@cache
def _joined_insertion(shapes: tuple[tuple[Any, ...], ...]) -> sa.Executable:
    """One statement that adds a row to each table. A shape is a table and its columns."""
    parts = []
    for table, *names in shapes:
        values = {
            name: sa.bindparam(f"{table.name}_{name}", type_=table.c[name].type) for name in names
        }
        parts.append(table.insert().values(values).cte(f"new_{table.name}"))
    return sa.select(1).add_cte(*parts)


def _ping_if_idle(engine: sa.Engine, connection: Any, record: Any, _: object) -> None:
    """Replace a connection that a restart has broken, without a round trip for each busy use."""
    now = time.monotonic()
    idle = now - record.info.get("used", now)
    record.info["used"] = now
    try:
        if idle > _PING_AFTER_SECONDS:
            engine.dialect.do_ping(connection)
    except Exception as error:
        raise DisconnectionError from error


def as_text(column: sa.SQLColumnExpression[Any]) -> sa.Cast[str]:
    """A JSON column unparsed, for pydantic to read."""
    return sa.cast(column, sa.Text)
