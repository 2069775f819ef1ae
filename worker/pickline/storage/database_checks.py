"""Whether a database can serve this pickline, and if not, what the cure is."""

import sqlite3
from pathlib import Path

import sqlalchemy as sa

from pickline.errors import Unsupported, WrongRevision
from pickline.storage.database import Database
from pickline_models.tables import REVISION, Base

_OLDEST_SQLITE = (3, 35)
"""The first with RETURNING."""
_OLDEST_POSTGRESQL = 12
"""The first with MATERIALIZED."""
_IN_EVERY_REVISION = {"instances", "jobs", "line_snapshots"}
_REVISION = sa.text("SELECT version_num FROM alembic_version")
_MAY_UPDATE = sa.text("SELECT has_table_privilege('alembic_version', 'UPDATE')")
_NOT_GRANTED = sa.text("""
    SELECT name FROM unnest(CAST(:tables AS text[])) name
    WHERE has_table_privilege('jobs', 'INSERT') AND EXISTS (
        SELECT FROM unnest(ARRAY['SELECT', 'INSERT', 'UPDATE', 'DELETE']) privilege
        WHERE NOT has_table_privilege(name, privilege)
    )""")


def revision(database: Database) -> str | None:
    """None for a database without pickline's tables. Another application's is refused."""
    if database.is_sqlite and not Path(database.url.database or "").exists():
        return None
    with database.quick() as connection:
        tables = set(sa.inspect(connection).get_table_names())
        found = connection.scalar(_REVISION) if "alembic_version" in tables else None
    if found and tables >= _IN_EVERY_REVISION:
        return str(found)
    taken = ["alembic_version"] if found else sorted(tables & Base.metadata.tables.keys())
    if taken:
        schema = ", or a schema of its own with ?options=-csearch_path=NAME in the URL"
        raise Unsupported(
            f"The database's table {taken[0]} belongs to another application. "
            f"Give pickline a database of its own{'' if database.is_sqlite else schema}."
        )
    return None


def require_supported(database: Database) -> None:
    """Refuse a database that would fail only once a job or a bin is on its way."""
    if database.is_sqlite:
        if sqlite3.sqlite_version_info < _OLDEST_SQLITE:
            found = ".".join(map(str, sqlite3.sqlite_version_info))
            raise Unsupported(
                f"This Python has SQLite {found}, and pickline needs 3.35 or later. Use a "
                "Python with a newer SQLite, or set PICKLINE_DATABASE_URL to a PostgreSQL."
            )
        return
    with database.quick() as connection:
        encoding = connection.scalar(sa.text("SHOW server_encoding"))
        version = int(connection.scalar(sa.text("SHOW server_version_num")) or 0) // 10_000
    if version < _OLDEST_POSTGRESQL:
        raise Unsupported(
            f"This is PostgreSQL {version}, and pickline needs {_OLDEST_POSTGRESQL} or later."
        )
    if encoding != "UTF8":
        raise Unsupported(
            f"The database {database.url.database} has the encoding {encoding}, which cannot hold "
            "every id. Make one with `createdb --encoding=UTF8 --template=template0 "
            "--locale=C NAME`, and move any data there with pg_dump and pg_restore."
        )


def require_current(database: Database) -> None:
    require_supported(database)
    found = revision(database)
    settings = database.settings
    if found is None and settings.database_url is None:
        raise WrongRevision(
            f"{settings.not_running()} To create only its database, run `pickline migrate`."
        )
    if found is None:
        raise WrongRevision("The database has no pickline tables yet. Run `pickline migrate`.")
    _require_ours(found)


def require_unchanged(database: Database) -> None:
    """The quick form, for a worker that found the database current when it started."""
    with database.quick() as connection:
        _require_ours(connection.scalar(_REVISION))


def require_writable(database: Database) -> None:
    """Change a row to what it is. A role that may only read cannot tell, and passes."""
    with database.quick() as connection:
        if database.is_sqlite or connection.scalar(_MAY_UPDATE):
            connection.execute(sa.text("UPDATE alembic_version SET version_num = version_num"))


def require_grants(database: Database) -> None:
    """A worker's role that does not own the tables lacks the rights on any that are new."""
    if database.is_sqlite:
        return
    with database.quick() as connection:
        lacking = connection.scalars(_NOT_GRANTED, {"tables": sorted(Base.metadata.tables)}).all()
    if lacking:
        raise Unsupported(
            f"The role {database.url.username} may not read and write {', '.join(lacking)}. As the "
            "tables' owner, run: GRANT SELECT, INSERT, UPDATE, DELETE ON ALL TABLES IN SCHEMA "
            f"public TO {database.url.username}"
        )


def _require_ours(found: str | None) -> None:
    if found != REVISION:
        raise WrongRevision(
            f"The database is at revision {found}, and this pickline needs {REVISION}. "
            "Run `pickline migrate`, or upgrade pickline if the database is the newer one."
        )
