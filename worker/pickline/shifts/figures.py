"""What was picked on a range of days, over all shifts of the books."""

from datetime import date, datetime, time
from typing import Any, NamedTuple

import sqlalchemy as sa

from pickline.errors import BadInput
from pickline.shifts.machine.records import UNFINISHED, Confirmed, HandedCart, Order, Pick
from pickline.shifts.store import ShiftStore
from pickline.shifts.tables import TABLES
from pickline_models.floor import place_name
from pickline_models.shift import CartState, OrderState

_CARTS, _PICKS, _TOLD, _ORDERS = (TABLES[one].c for one in (HandedCart, Pick, Confirmed, Order))


class Work(NamedTuple):
    """A finished cart. It counts for the picker who brought it back, on that day."""

    day: date
    picker: str
    seconds: float
    distance: float
    lines: int
    units: float


class Shortage(NamedTuple):
    location: str
    sku: str
    lot: str | None
    units: float


class Figures(NamedTuple):
    first: date
    last: date
    timezone: str
    carts: list[Work]
    orders: list[tuple[date, bool]]
    """Each order that was picked or has missed its due time: that day, and if it was on time."""
    short_picks: list[Shortage]


def of_days(store: ShiftStore, name: str, first: date | None, last: date | None) -> Figures:
    """Return the figures from the `first` day to the `last`, which is today unless it is given."""
    with store.database.snapshot() as connection:
        books = store.books_of(connection, name)
        state = store.state(connection, books)
        last = last or state.moment(state.now).date()
        first = first or last
        if first > last:
            raise BadInput(f"expected a first day that is not after the last: {first} to {last}")
        start, end = (
            datetime.combine(day, time_of_day, state.rules.time_zone).timestamp()
            for day, time_of_day in ((first, time.min), (last, time.max))
        )
        is_finished = (_CARTS.books == books.id) & (_CARTS.state == CartState.FINISHED.value)
        is_meant = is_finished & (_CARTS.back_at >= start) & (_CARTS.back_at <= end)
        carts = connection.execute(_work(books.id, is_meant)).all()
        shortages = sa.select(*_PICKS["location", "aisle", "y", "sku", "lot", "short"]).where(
            is_meant, _PICKS.books == books.id, _PICKS.cart == _CARTS.number, _PICKS.short > 0
        )
        short = connection.execute(shortages).all()
        orders = connection.execute(_punctuality(books.id, start, end, state.now)).all()
        return Figures(
            first,
            last,
            state.rules.timezone or "UTC",
            [
                Work(state.moment(back).date(), picker, back - out, distance, lines, float(units))
                for picker, out, back, distance, lines, units in carts
            ],
            [(state.moment(due).date(), bool(is_on_time)) for due, is_on_time in orders],
            [Shortage(place_name(*row[:3]), row.sku, row.lot, float(row.short)) for row in short],
        )


def _work(books: int, is_meant: sa.ColumnElement[bool]) -> "sa.Select[*tuple[Any, ...]]":
    """An order's line counts once on a cart. Goods that were put back later were still picked."""
    about = _CARTS["number", "picker", "handed_at", "back_at", "distance"]
    line = "order", "sku", "line_id"
    taken = sa.union_all(
        sa.select(*about, *_PICKS[line], _PICKS.found).where(
            is_meant, _PICKS.books == books, _PICKS.cart == _CARTS.number
        ),
        sa.select(*about, *_TOLD[line], _TOLD.quantity).where(
            is_meant, _TOLD.books == books, _TOLD.cart == _CARTS.number, _TOLD.type == "put_back"
        ),
    ).subquery()
    *of_line, found = taken.c
    total = sa.func.coalesce(sa.func.sum(found), 0).label("units")
    by_line = sa.select(*taken.c[*about.keys()], total).group_by(*of_line).subquery()
    number, *cart, units = by_line.c
    lines = sa.func.count(sa.case((units > 0, 1)))
    return sa.select(*cart, lines, sa.func.sum(units)).group_by(number, *cart)


def _punctuality(books: int, start: float, end: float, now: float) -> "sa.Select[Any, bool]":
    """An order that has missed a due time counts against that one, whatever became of it."""
    due = sa.func.coalesce(_ORDERS.missed, _ORDERS.due)
    is_on_time = _ORDERS.missed.is_(None) & (_ORDERS.state == OrderState.PICKED.value)
    is_overdue = _ORDERS.state.in_([one.value for one in UNFINISHED]) & (_ORDERS.due < now)
    is_decided = is_on_time | is_overdue | _ORDERS.missed.is_not(None)
    return sa.select(due, is_on_time).where(
        _ORDERS.books == books, due >= start, due <= end, is_decided
    )
