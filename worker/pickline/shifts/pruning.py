"""Deleting closed shifts, and what their books no longer need."""

import time
from datetime import datetime
from typing import Any

import sqlalchemy as sa

from pickline.shifts import stream
from pickline.shifts.machine import records
from pickline.shifts.machine.bookings import REMEMBERED_SECONDS
from pickline.shifts.machine.head import Head
from pickline.shifts.rows import HEADS
from pickline.shifts.tables import TABLES, aliases, book_rules, books, events, shifts
from pickline.storage.database import Database
from pickline.storage.portions import portions
from pickline.storage.redis_link import RedisLink

_FIRST_ROWS, _MOST_ROWS = 200, 4000
"""To delete in one transaction."""
_Condition = sa.ColumnElement[bool]


def prune_shifts(database: Database, link: RedisLink, before: datetime) -> int:
    """Delete the shifts that were closed before a time, and return their count.

    A site's books go on, with the orders and carts of the last 30 days.
    """
    with database.quick() as connection:
        old = sa.select(shifts.c.name, shifts.c.books).where(shifts.c.closed_at < before)
        pruned = connection.execute(old).all()
    for name, books_id in pruned:
        with link() as redis:
            redis.delete(*stream.keys_of(name))
        _delete(database, events, events.c.shift == name)
        with database.write() as connection:
            if connection.execute(shifts.delete().where(shifts.c.name == name)).rowcount:
                connection.execute(aliases.insert(), {"name": name, "books": books_id})
            latest = books.update().where(books.c.id == books_id, books.c.shift == name)
            connection.execute(latest.values(shift=None, version=books.c.version + 1))
    first = sa.select(sa.func.min(shifts.c.period)).where(shifts.c.books == books.c.id)
    with database.quick() as connection:
        every = connection.execute(sa.select(books, first.scalar_subquery().label("first"))).all()
    for row in every:
        _prune_books(database, link, row)
    return len(pruned)


def _prune_books(database: Database, link: RedisLink, row: sa.Row[Any]) -> None:
    head, told = HEADS.validate_json(row.head), TABLES[records.Confirmed]
    with database.quick() as connection:
        unshown = sa.select(told.c.seq).where(
            told.c.books == row.id, ~_is_shown(head), told.c.seq > 0
        )
        is_awaited = connection.scalar(unshown.limit(1)) is not None
    if row.site is None and row.first is None and not is_awaited:
        with link() as redis:
            redis.delete(stream.confirmations_key(row.id))
        for table in (*TABLES.values(), book_rules, aliases):
            _delete(database, table, table.c.books == row.id)
        _delete(database, books, books.c.id == row.id)
    elif row.first != 1:
        for table, condition in _forgotten(head, row.first or head.period + 1):
            _delete(database, table, (table.c.books == row.id) & condition)


def _is_shown(head: Head) -> _Condition:
    """Return the condition that the exports have shown a confirmation, or never will."""
    told, orders = TABLES[records.Confirmed].c, TABLES[records.Order].c
    is_listed = sa.exists().where(
        orders.books == told.books, orders.order_id == told.order, orders.is_listed.is_not(None)
    )
    is_passed = told.seq <= head.orders_through if head.orders_through else sa.true()
    return told.is_watched.is_(None) & is_passed & ~((told.unbooked != 0) & is_listed)


def _forgotten(head: Head, first: int) -> list[tuple[sa.Table, _Condition]]:
    """Return what only the shifts before a period had, and the books no longer need."""
    long_ago = (head.clock or time.time()) - REMEMBERED_SECONDS
    orders, past, notes, carts, picks, told, rounds, pickers = (
        TABLES[record]
        for record in (
            records.Order, records.PastOrder, records.OrderNote, records.HandedCart, records.Pick,
            records.Confirmed, records.WallRound, records.Picker,
        )
    )  # fmt: skip
    is_ended = orders.c.state.not_in(records.UNFINISHED) & (orders.c.period < first)
    is_gone = orders.c.is_listed.is_(None) & (orders.c.seen_at < long_ago)
    is_old = sa.func.coalesce(orders.c.back_at, 0) < long_ago
    of_order = (orders.c.books == notes.c.books) & (orders.c.order_id == notes.c.order_id)
    of_cart = (carts.c.books == picks.c.books) & (carts.c.number == picks.c.cart)
    of_pick = (orders.c.books == picks.c.books) & (orders.c.order_id == picks.c.order)
    is_live = orders.c.state.in_(records.UNFINISHED) | orders.c.is_listed | orders.c.concern
    is_spent = ~sa.exists().where(of_cart, of_pick, is_live) & (carts.c.back_at < long_ago)
    puts = TABLES[records.SortedPut]
    of_round = (rounds.c.books == puts.c.books) & (rounds.c.number == puts.c.round)
    return [
        (orders, is_ended & is_gone & is_old & orders.c.concern.is_(None)),
        (notes, ~sa.exists().where(of_order)),
        (past, past.c.replaced_in <= first),
        (carts, carts.c.back_in.between(0, first - 1) & is_spent),
        (picks, ~sa.exists().where(of_cart)),
        (told, (told.c.period < first) & (told.c.at < long_ago) & _is_shown(head)),
        (rounds, rounds.c.done_in.between(0, first - 1) & (rounds.c.done_at < long_ago)),
        (puts, ~sa.exists().where(of_round)),
        (pickers, pickers.c.period < min(first, head.period)),
    ]


def _delete(database: Database, table: sa.Table, condition: _Condition) -> None:
    """Delete a few rows at a time, so that lines and other shifts are not held up."""
    key = table.primary_key.columns
    for size in portions(first=_FIRST_ROWS, most=_MOST_ROWS):
        some = sa.select(*key).where(condition).limit(size).correlate(None)
        with database.write() as connection:
            deleted = connection.execute(table.delete().where(sa.tuple_(*key).in_(some), condition))
            if deleted.rowcount < size:
                return
