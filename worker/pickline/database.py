"""Connections to SQLite or PostgreSQL, and their failures as one error."""

import json
import os
import sqlite3
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from functools import cache, partial
from pathlib import Path
from typing import Any, Literal, get_args

import sqlalchemy as sa
from sqlalchemy.exc import DataError, DBAPIError, DisconnectionError

from pickline.errors import BadInput, ServiceUnavailable, Unsupported, WrongRevision
from pickline.settings import Settings
from pickline_models.tables import REVISION

_SQLITE_BUSY_SECONDS = 30
_PING_AFTER_SECONDS = 0.2

_OLDEST_SQLITE = (3, 35)
"""The first with RETURNING."""
_OLDEST_POSTGRESQL = 12
"""The first with MATERIALIZED."""
_KEY_TAKEN = ("23505", "SQLITE_CONSTRAINT_UNIQUE", "SQLITE_CONSTRAINT_PRIMARYKEY")

_Use = Literal["write", "statement", "quick"]


class _KeyTaken(ServiceUnavailable):
    """A row with this key is there already."""


class Database:
    """JSON columns take JSON text as it is, so that it is not parsed just to be written again."""

    def __init__(self, settings: Settings) -> None:
        self.settings, self.url = settings, sa.make_url(settings.database())
        self.is_sqlite = self.url.get_backend_name() == "sqlite"
        self._engines = {use: self._engine(use) for use in get_args(_Use)}
        self._pid = os.getpid()

    def write(self) -> AbstractContextManager[sa.Connection]:
        """A transaction, flushed to disk.

        On SQLite it begins with its first change, so it must not rely on what it read before.
        """
        return self._connection("write")

    def quick(self) -> AbstractContextManager[sa.Connection]:
        """For reads, and single changes that a power cut may undo. Each commits by itself."""
        return self._connection("quick")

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
                joined = _joined_insertion(tuple((table, *some[0]) for table, some in rows.items()))
                values = {
                    f"{t.name}_{name}": v for t, some in rows.items() for name, v in some[0].items()
                }
                with self.statement() as connection:
                    connection.execute(joined, values)
        except _KeyTaken:
            return False
        return True

    def revision(self) -> str | None:
        if self.is_sqlite and not Path(self.url.database or "").exists():
            return None
        with self.quick() as connection:
            if not sa.inspect(connection).has_table("alembic_version"):
                return None
            found = connection.scalar(sa.text("SELECT version_num FROM alembic_version"))
        return str(found) if found else None

    def require_supported(self) -> None:
        """Refuse a database that would fail only once a job or a bin is on its way."""
        if self.is_sqlite:
            if sqlite3.sqlite_version_info < _OLDEST_SQLITE:
                found = ".".join(map(str, sqlite3.sqlite_version_info))
                raise Unsupported(
                    f"This Python has SQLite {found}, and pickline needs 3.35 or later. Use a "
                    "Python with a newer SQLite, or set PICKLINE_DATABASE_URL to a PostgreSQL."
                )
            return
        with self.quick() as connection:
            encoding = connection.scalar(sa.text("SHOW server_encoding"))
            version = int(connection.scalar(sa.text("SHOW server_version_num")) or 0) // 10_000
        if version < _OLDEST_POSTGRESQL:
            raise Unsupported(
                f"This is PostgreSQL {version}, and pickline needs {_OLDEST_POSTGRESQL} or later."
            )
        if encoding != "UTF8":
            raise Unsupported(
                f"The database {self.url.database} has the encoding {encoding}, which cannot hold "
                "every id. Make one with `createdb --encoding=UTF8 --template=template0 "
                "--locale=C NAME`, and move any data there with pg_dump and pg_restore."
            )

    def require_writable(self) -> None:
        """Change a row to what it is. A role that may only read cannot tell, and passes."""
        allowed = sa.text("SELECT has_table_privilege('alembic_version', 'UPDATE')")
        with self.quick() as connection:
            if self.is_sqlite or connection.scalar(allowed):
                connection.execute(sa.text("UPDATE alembic_version SET version_num = version_num"))

    def require_current(self) -> None:
        self.require_supported()
        found = self.revision()
        if found is None and self.settings.database_url is None:
            raise WrongRevision(
                f"{self.settings.not_running()} "
                "To create only its database, run `pickline migrate`."
            )
        if found is None:
            raise WrongRevision("The database has no pickline tables yet. Run `pickline migrate`.")
        if found != REVISION:
            raise WrongRevision(
                f"The database is at revision {found}, and this pickline needs {REVISION}. "
                "Run `pickline migrate`, or upgrade pickline if the database is the newer one."
            )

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
                yield connection
                if use == "write":
                    connection.commit()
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
        durable = use != "quick"
        if self.is_sqlite:
            options: dict[str, Any] = {"timeout": _SQLITE_BUSY_SECONDS}
            setup = [
                "PRAGMA foreign_keys = ON",
                f"PRAGMA synchronous = {'FULL' if durable else 'NORMAL'}",
            ]
        else:
            options = {"connect_timeout": 5, "tcp_user_timeout": 15_000, "keepalives_idle": 10}
            options["client_encoding"] = "utf8"
            # A worker that is paused in a transaction, or in reading a long answer, must not hold
            # its locks for good.
            timeouts = "idle_in_transaction_session_timeout", "tcp_user_timeout"
            setup = [f"SET {name} = '6s'" for name in timeouts]
            setup += [] if durable else ["SET synchronous_commit = off"]
            # Plans are kept, and one made for a table that was still empty would scan it.
            setup += [] if use == "write" else ["SET enable_seqscan = off"]
        engine = sa.create_engine(
            self.url,
            connect_args=options,
            isolation_level=None if use == "write" else "AUTOCOMMIT",
            pool_use_lifo=True,
            max_overflow=-1,
            hide_parameters=True,
            json_serializer=lambda value: value if isinstance(value, str) else json.dumps(value),
        )

        @sa.event.listens_for(engine, "connect")
        def set_up(connection: Any, _: object) -> None:
            for statement in setup:
                connection.execute(statement)
            connection.commit()

        if not self.is_sqlite:
            sa.event.listen(engine, "checkout", partial(_ping_if_idle, engine))
        return engine


@cache
def _insertion(table: sa.Table) -> sa.Insert:
    return table.insert()


@cache
def _joined_insertion(shapes: tuple[tuple[Any, ...], ...]) -> sa.Executable:
    """One statement that adds a row to each table. A shape is a table and its columns."""
    parts = [
        table.insert()
        .values(
            {name: sa.bindparam(f"{table.name}_{name}", type_=table.c[name].type) for name in names}
        )
        .cte(f"new_{table.name}")
        for table, *names in shapes
    ]
    return sa.select(1).add_cte(*parts)


def _ping_if_idle(engine: sa.Engine, connection: Any, record: Any, _: object) -> None:
    """Replace a connection that a restart has broken, without a round trip for each busy use."""
    now = time.monotonic()
    idle, record.info["used"] = now - record.info.get("used", now), now
    try:
        if idle > _PING_AFTER_SECONDS:
            engine.dialect.do_ping(connection)
    except Exception as error:
        raise DisconnectionError from error


def as_text(column: sa.SQLColumnExpression[Any]) -> sa.Cast[str]:
    """A JSON column unparsed, for pydantic to read."""
    return sa.cast(column, sa.Text)
