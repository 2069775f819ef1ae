"""A shift as tables by name, the main one first."""

from collections.abc import Sequence
from datetime import datetime

from pickline.formats.export import Table
from pickline_models.shift import CartStatus, OrderStatus


def shift_tables(carts: Sequence[CartStatus], orders: Sequence[OrderStatus]) -> dict[str, Table]:
    return {"picks": _picks(carts), "carts": _carts(carts), "orders": _orders(orders)}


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
