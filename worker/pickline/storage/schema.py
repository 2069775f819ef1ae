"""Bring a database to the current schema with Alembic."""

from importlib.resources import files

import sqlalchemy as sa
from alembic import command
from alembic.config import Config
from alembic.util import CommandError

from pickline.errors import WrongRevision
from pickline.storage.database import Database
from pickline.storage.database_checks import require_supported, revision

_ADVISORY_LOCK = 0x7069636B


def alembic_config(connection: sa.Connection | None = None) -> Config:
    config = Config(attributes={"connection": connection})
    folder = str(files("pickline_migrations"))
    config.set_main_option("script_location", folder.replace("%", "%%"))
    return config


def migrate(database: Database) -> str | None:
    """All or nothing, and one caller at a time. Returns the revision that it found."""
    if database.settings.database_url is None:
        database.settings.make_folder()
    require_supported(database)
    found = revision(database)
    with database.write() as connection:
        if database.is_sqlite:
            connection.exec_driver_sql("PRAGMA journal_mode = WAL")
            # Rebuilding a table must not cascade into the rows that refer to it.
            connection.exec_driver_sql("PRAGMA foreign_keys = OFF")
            connection.exec_driver_sql("BEGIN IMMEDIATE")
        else:
            connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_ADVISORY_LOCK)))
        try:
            command.upgrade(alembic_config(connection), "head")
        except CommandError as error:
            raise WrongRevision(
                f"{error}. The database is newer than this pickline; upgrade pickline."
            ) from None
    database.close()
    return found
