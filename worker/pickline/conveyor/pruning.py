"""Deleting closed lines, and the old rows of any line."""

from datetime import datetime
from typing import Any

import sqlalchemy as sa

from pickline.conveyor import streams
from pickline.conveyor.history import History, oldest_state
from pickline.conveyor.store import LineStore, decisions, events, lines, pruned_lines, snapshots
from pickline.errors import NotFound
from pickline.storage.database import Database
from pickline.storage.portions import portions
from pickline.storage.redis_link import RedisLink

_FIRST_ROWS, _MOST_ROWS = 500, 8000
"""To delete in one transaction."""


def prune_closed(database: Database, link: RedisLink, before: datetime) -> int:
    """Delete the lines closed before a time, with their events and decisions."""
    old = (lines.c.status == "closed") & (lines.c.closed_at < before)
    with database.quick() as connection:
        names = connection.scalars(sa.select(lines.c.name).where(old)).all()
    return sum(_delete_line(database, link, name, old) for name in names)


def _delete_line(
    database: Database, link: RedisLink, name: str, is_old: sa.ColumnElement[bool]
) -> bool:
    """Its rows go first, a few at a time. It stays if someone opens it again meanwhile."""
    try:
        row, machine = History(database).restore(name)
    except NotFound:
        return False
    if row.status != "closed":
        return False
    # Without Redis the streams could not be deleted, and then nothing is.
    with link() as redis:
        redis.ping()
    _start_from(database, name, row.events, machine.snapshot())
    _delete_through(database, decisions.c.seq, name, row.decisions)
    _delete_through(database, events.c.number, name, row.events)
    with database.write() as connection:
        deleting = lines.delete().where(is_old, lines.c.name == name).returning(lines.c.decisions)
        if (last_seq := connection.scalar(deleting)) is None:
            return False
        connection.execute(pruned_lines.insert(), {"name": name, "decisions": last_seq})
    with link() as redis:
        streams.forget(redis, name)
    return True


def _start_from(database: Database, name: str, count: int, state: dict[str, Any]) -> None:
    """Store the state after so many events, so that recovery and replay need none of those."""
    LineStore(database).save_snapshot(name, count, state)
    with database.write() as connection:
        connection.execute(
            snapshots.update()
            .where(snapshots.c.line == name, snapshots.c.pruned_events < count)
            .values(pruned_events=count, pruned_state=state)
        )


def prune_rows(database: Database, link: RedisLink, name: str, before: datetime) -> int:
    """Delete a line's events from before a time, and their decisions. Returns their count."""
    history = History(database)
    row = history.row_with_snapshots(name)
    cut = _last_to_prune(database, link, name, before, row.events)
    if cut > row.pruned_events:
        machine, after = oldest_state(row)
        history.advance(machine, name, after, cut)
        _start_from(database, name, cut, machine.snapshot())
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
    of_line = sa.select(events.c.number).where(events.c.line == name).order_by(events.c.number)
    needed = [
        of_line.where(events.c.handled_at >= before),
        sa.select(decisions.c.event_number)
        .where(decisions.c.line == name, decisions.c.seq > published)
        .order_by(decisions.c.seq),
        *(of_line.where(events.c.stream_id == entry_id.decode()) for entry_id, _ in waiting),
    ]
    with database.quick() as connection:
        firsts = [connection.scalar(query.limit(1)) or newest for query in needed]
    return min(newest, *firsts) - 1


def _delete_through(database: Database, number: sa.ColumnElement[int], name: str, last: int) -> int:
    table: sa.Table = number.table
    of_line = table.c.line == name
    deleted = 0
    with database.quick() as connection:
        start = connection.scalar(sa.select(sa.func.min(number)).where(of_line)) or last + 1
    sizes = portions(_FIRST_ROWS, _MOST_ROWS)
    while start <= last:
        end = min(last, start + next(sizes) - 1)
        with database.write() as connection:
            deleting = table.delete().where(of_line, number.between(start, end))
            deleted += connection.execute(deleting).rowcount
        start = end + 1
    return deleted
