"""A shift, or its books on a range of days, as tables by name, the main one first."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from datetime import datetime
from typing import Any, TypeVar

from pickline.formats.export import Table
from pickline.shifts.figures import Figures, Work
from pickline_models.shift import CartStatus, OrderStatus

_T = TypeVar("_T")
_OF_WORK = ["carts", "hours", "lines", "units", "lines_an_hour", "units_an_hour", "distance"]
_OF_ORDERS = ["orders_due", "on_time", "percent_on_time"]


def shift_tables(carts: Sequence[CartStatus], orders: Sequence[OrderStatus]) -> dict[str, Table]:
    return {"picks": _picks(carts), "carts": _carts(carts), "orders": _orders(orders)}


def figure_tables(figures: Figures) -> dict[str, Table]:
    names = {one.picker.casefold(): one.picker for one in figures.carts}
    carts = [one._replace(picker=names[one.picker.casefold()]) for one in figures.carts]
    by_day = _grouped(carts, lambda one: one.day)
    due = _grouped(figures.orders, lambda one: one[0])
    by_picker = _grouped(carts, lambda one: one.picker)
    by_both = _grouped(carts, lambda one: (str(one.day), one.picker))
    short = [
        (*spot, len(picks), round(sum(one.units for one in picks), 3))
        for spot, picks in _grouped(figures.short_picks, lambda one: one[:3]).items()
    ]
    return {
        "days": Table(
            ["day", *_OF_WORK, *_OF_ORDERS],
            [
                (str(day), *_work(by_day[day]), *_punctual(due[day]))
                for day in sorted({*by_day, *due})
            ],
        ),
        "pickers": Table(
            ["picker", *_OF_WORK], [(name, *_work(by_picker[name])) for name in sorted(by_picker)]
        ),
        "picker-days": Table(
            ["day", "picker", *_OF_WORK], [(*key, *_work(by_both[key])) for key in sorted(by_both)]
        ),
        "short-picks": Table(
            ["location", "sku", "lot", "short_picks", "units"],
            sorted(short, key=lambda row: (-row[3], *row[:2])),
        ),
        "total": Table([*_OF_WORK, *_OF_ORDERS], [(*_work(carts), *_punctual(figures.orders))]),
    }


def _grouped(rows: Iterable[_T], key: Callable[[_T], Any]) -> dict[Any, list[_T]]:
    groups = defaultdict(list)
    for row in rows:
        groups[key(row)].append(row)
    return groups


def _work(carts: list[Work]) -> tuple[float | None, ...]:
    hours = sum(one.seconds for one in carts) / 3600
    lines, units = sum(one.lines for one in carts), round(sum(one.units for one in carts), 3)
    rates = (round(count / hours, 1) if hours else None for count in (lines, units))
    distance = round(sum(one.distance for one in carts))
    return len(carts), round(hours, 2), lines, units, *rates, distance


def _punctual(orders: list[tuple[Any, bool]]) -> tuple[float | None, ...]:
    on_time = sum(is_on_time for _, is_on_time in orders)
    return len(orders), on_time, round(100 * on_time / len(orders), 1) if orders else None


def _picks(carts: Sequence[CartStatus]) -> Table:
    header = "cart stop location aisle y sku lot quantity found order line_id bin pallet unit kit"
    header += " zone round slot"
    rows = []
    for one in carts:
        for stop, pick in enumerate(one.cart.picks):
            found = one.found[stop] if one.found else None
            what = pick.location, pick.aisle, pick.y, pick.sku, pick.lot, pick.quantity, found
            whose = pick.order, pick.line_id, pick.bin, pick.pallet, pick.unit, pick.kit
            rows.append(
                (one.cart.number, stop + 1, *what, *whose, pick.zone, one.cart.round, pick.slot)
            )
    return Table(header.split(), rows)


def _carts(carts: Sequence[CartStatus]) -> Table:
    header = "cart picker state handed_out back planned_start planned_finish orders units distance"
    header += " zone round"
    rows = []
    for one in carts:
        times = map(_text, (one.handed_out_at, one.back_at, one.planned_start, one.planned_finish))
        sizes = (
            len(one.cart.orders),
            one.cart.units,
            one.cart.distance,
            one.cart.zone,
            one.cart.round,
        )
        rows.append((one.cart.number, one.picker, one.state.value, *times, *sizes))
    return Table(header.split(), rows)


def _orders(orders: Sequence[OrderStatus]) -> Table:
    rows = [
        (
            one.order,
            one.state.value,
            _text(one.due),
            _text(one.picked_at),
            " ".join(map(str, one.carts)),
            one.left_in_all(),
            one.reason,
        )
        for one in orders
    ]
    return Table(["order", "state", "due", "picked_at", "carts", "units_left", "reason"], rows)


def _text(moment: datetime | None) -> str | None:
    return moment.isoformat(timespec="seconds") if moment else None
