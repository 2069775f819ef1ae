"""Deleting closed lines, and the old rows of any line."""

import time
from datetime import datetime

import sqlalchemy as sa

from pickline.conveyor import streams
from pickline.conveyor.history import History, oldest_state
from pickline.conveyor.store import LineStore, decisions, events, lines, snapshots
from pickline.database import Database
from pickline.redis_link import RedisLink

_ROWS_AT_ONCE = 2000
_PAUSE_SECONDS = 0.01
"""Between deletions, for the live lines' commits."""


def prune_closed(database: Database, link: RedisLink, before: datetime) -> int:
    """Delete the lines closed before a time, with their events and decisions.

    The streams go first, or a new line of the same name would find old decisions in them.
    """
    old = (lines.c.status == "closed") & (lines.c.closed_at < before)
    with database.quick() as connection:
        names = connection.scalars(sa.select(lines.c.name).where(old)).all()
    for name in names:
        with link() as redis:
            streams.forget(redis, name)
        with database.write() as connection:
            connection.execute(lines.delete().where(old, lines.c.name == name))
    return len(names)


def prune_rows(database: Database, link: RedisLink, name: str, before: datetime) -> int:
    """Delete a line's events from before a time, and their decisions. Returns the events' count.

    The state after the last of them is stored first, for recovery and replay to start from.
    """
    history = History(database)
    row = history.row(name)
    cut = _last_to_prune(database, link, name, before, row.events)
    if cut > row.pruned_events:
        machine, after = oldest_state(row)
        history.advance(machine, name, after, cut)
        state = machine.snapshot()
        LineStore(database).save_snapshot(name, cut, state)
        with database.write() as connection:
            connection.execute(
                snapshots.update()
                .where(snapshots.c.line == name, snapshots.c.pruned_events < cut)
                .values(pruned_events=cut, pruned_state=state)
            )
    later = sa.select(decisions.c.seq).where(
        decisions.c.line == name, decisions.c.event_number > cut
    )
    with database.quick() as connection:
        # The newest decision stays, so that a stream that Redis has lost can show where it stands.
        first_kept = connection.scalar(later.order_by(decisions.c.seq).limit(1)) or row.decisions
    _delete_through(database, decisions.c.seq, name, first_kept - 1)
    return _delete_through(database, events.c.number, name, cut)


def _last_to_prune(
    database: Database, link: RedisLink, name: str, before: datetime, newest: int
) -> int:
    """Short of the newest event, and of any that Redis still holds or has had no decision for."""
    with link() as redis:
        waiting = redis.xrange(streams.events_key(name), count=1)
        published = streams.last_seq(redis, name)
    own = sa.select(events.c.number).where(events.c.line == name).order_by(events.c.number)
    needed = [
        own.where(events.c.handled_at >= before),
        sa.select(decisions.c.event_number)
        .where(decisions.c.line == name, decisions.c.seq > published)
        .order_by(decisions.c.seq),
        *(own.where(events.c.stream_id == entry_id.decode()) for entry_id, _ in waiting),
    ]
    with database.quick() as connection:
        firsts = [connection.scalar(query.limit(1)) or newest for query in needed]
    return min(newest, *firsts) - 1


def _delete_through(database: Database, number: sa.ColumnElement[int], name: str, last: int) -> int:
    table: sa.Table = number.table
    own, deleted = table.c.line == name, 0
    with database.quick() as connection:
        first = connection.scalar(sa.select(sa.func.min(number)).where(own)) or 1
    for start in range(first, last + 1, _ROWS_AT_ONCE):
        some = number.between(start, min(last, start + _ROWS_AT_ONCE - 1))
        with database.write() as connection:
            deleted += connection.execute(table.delete().where(own, some)).rowcount
        time.sleep(_PAUSE_SECONDS)
    return deleted
