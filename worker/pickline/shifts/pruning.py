"""Deleting closed shifts."""

from datetime import datetime

import sqlalchemy as sa

from pickline.shifts import stream
from pickline.shifts.rows import events, records, shifts
from pickline.storage.database import Database
from pickline.storage.portions import portions
from pickline.storage.redis_link import RedisLink

_FIRST_ROWS, _MOST_ROWS = 200, 4000
"""To delete in one transaction."""


def prune_shifts(database: Database, link: RedisLink, before: datetime) -> int:
    """Delete the shifts closed before a time. One that took them over has its own books."""
    with database.quick() as connection:
        old = sa.select(shifts.c.name).where(shifts.c.closed_at < before)
        names = connection.scalars(old).all()
    for name in names:
        with link() as redis:
            redis.delete(stream.key_of(name))
        for table in (events, records):
            _empty(database, table, name)
        with database.write() as connection:
            connection.execute(shifts.delete().where(shifts.c.name == name))
    return len(names)


def _empty(database: Database, table: sa.Table, name: str) -> None:
    """A few rows at a time, so that lines and other shifts are not held up."""
    key = table.primary_key.columns
    for size in portions(first=_FIRST_ROWS, most=_MOST_ROWS):
        some = sa.select(*key).where(table.c.shift == name).limit(size)
        with database.write() as connection:
            if not connection.execute(table.delete().where(sa.tuple_(*key).in_(some))).rowcount:
                return
