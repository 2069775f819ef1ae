"""Connections to SQLite or PostgreSQL, and their failures as one error."""

import json
import os
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any

import sqlalchemy as sa
from sqlalchemy.exc import DBAPIError, InterfaceError, OperationalError

from pickline.errors import ServiceUnavailable, WrongRevision
from pickline.settings import Settings
from pickline_models.tables import REVISION

_SQLITE_BUSY_SECONDS = 30


class Database:
    """JSON columns take JSON text as it is, so that it is not parsed just to be written again."""

    def __init__(self, settings: Settings) -> None:
        self.settings, self.url = settings, sa.make_url(settings.database())
        self.is_sqlite = self.url.get_backend_name() == "sqlite"
        self._engines = {durable: self._engine(durable) for durable in (False, True)}
        self._pid = os.getpid()

    def write(self, durable: bool = True) -> AbstractContextManager[sa.Connection]:
        """A transaction. One that is not durable skips the disk flush: a power cut may undo it.

        On SQLite it begins with its first change, so it must not rely on what it read before.
        """
        return self._connection(durable, commit=True)

    def read(self) -> AbstractContextManager[sa.Connection]:
        return self._connection(durable=False, commit=False)

    def revision(self) -> str | None:
        if self.is_sqlite and not Path(self.url.database or "").exists():
            return None
        with self.read() as connection:
            if not sa.inspect(connection).has_table("alembic_version"):
                return None
            found = connection.scalar(sa.text("SELECT version_num FROM alembic_version"))
        return str(found) if found else None

    def require_current(self) -> None:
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
    def _connection(self, durable: bool, commit: bool) -> Iterator[sa.Connection]:
        if self._pid != os.getpid():
            self.close()
        try:
            with self._engines[durable].connect() as connection:
                yield connection
                if commit:
                    connection.commit()
        except DBAPIError as error:
            if not (
                isinstance(error, OperationalError | InterfaceError) or error.connection_invalidated
            ):
                raise
            cause = str(error.orig).strip().split("\n")[0]
            message = f"The database at {self.url} is not available: {cause}"
            raise ServiceUnavailable(self.settings.redact(message)) from None

    def _engine(self, durable: bool) -> sa.Engine:
        if self.is_sqlite:
            options = {"timeout": _SQLITE_BUSY_SECONDS}
            setup = [
                "PRAGMA foreign_keys = ON",
                f"PRAGMA synchronous = {'FULL' if durable else 'NORMAL'}",
            ]
        else:
            options = {"connect_timeout": 5, "tcp_user_timeout": 15_000, "keepalives_idle": 10}
            # A worker that is paused in a transaction must not hold its locks for good.
            setup = ["SET idle_in_transaction_session_timeout = '6s'"]
            setup += [] if durable else ["SET synchronous_commit = off"]
        engine = sa.create_engine(
            self.url,
            connect_args=options,
            pool_pre_ping=not self.is_sqlite,
            max_overflow=-1,
            hide_parameters=True,
            json_serializer=lambda value: value if isinstance(value, str) else json.dumps(value),
        )

        @sa.event.listens_for(engine, "connect")
        def set_up(connection: Any, _: object) -> None:
            for statement in setup:
                connection.execute(statement)
            connection.commit()

        return engine


def as_text(column: sa.SQLColumnExpression[Any]) -> sa.Cast[str]:
    """A JSON column unparsed, for pydantic to read."""
    return sa.cast(column, sa.Text)
