"""The WMS's calls: a full export, single orders, and a cancellation."""

from typing import NamedTuple

from pickline.errors import BadInput, NotFound
from pickline.shifts.machine import goods, order_books, pallets, queue, stock_intake, wall
from pickline.shifts.machine.records import Order, looks_cut_short
from pickline.shifts.machine.state import State
from pickline.validation import is_id
from pickline_models import OrderLine
from pickline_models.plurals import counted
from pickline_models.reasons import Why, because
from pickline_models.shift import Export

_ARRIVALS_KEPT = 6
_FIELDS = {"due": "due", "priority": "priority", "group": "group", "pallet": "named_pallet"}
"""An export's maps, each with the field of an order that it sets."""


class _Taken(NamedTuple):
    new_orders: list[str]
    is_news: bool


def update(state: State, export: Export) -> None:
    taken = _take(state, export, is_full=True)
    state.last_export.notes = export.coded_notes or []
    parts = []
    if export.orders is not None:
        orders = counted(len(_lines_by_order(export)), "order")
        parts.append(f"{orders} ({len(taken.new_orders):,} new)")
    if export.stock is not None:
        parts.append(counted(len(export.stock), "row") + " of stock")
    text = f"An export has come, with {' and '.join(parts) or 'no orders and no stock'}."
    state.tell("updated", text, new_orders=len(taken.new_orders), is_news=taken.is_news)


def add(state: State, export: Export) -> None:
    if _take(state, export, is_full=False).is_news:
        orders = list(_lines_by_order(export))
        what = f"order {orders[0]}" if len(orders) == 1 else counted(len(orders), "order")
        state.tell("added", f"Added {what}.", orders=orders)


def cancel(state: State, name: str) -> None:
    state.require_open()
    order = known_order(state, name)
    if order.is_cancelled:
        return
    order.is_cancelled, order.is_added = True, False
    state.tell("cancelled", f"Order {name} is cancelled.", order=name, carts_out=order.carts_out[:])
    order_books.note_doubts(state, [order])
    queue.strike_orders(state, {name})
    wall.review(state)
    pallets.reconsider(state, [order.pallet])
    state.ask_for_plan()


def known_order(state: State, name: str) -> Order:
    order = state.orders.get(name) if is_id(name) else None
    if order is None:
        raise NotFound(f"Shift {state.name} has no order {name!r:.80}.")
    return order


def _take(state: State, export: Export, *, is_full: bool) -> _Taken:
    """Unless it is full, what it does not name stays."""
    state.require_open()
    export = goods.in_pick_units(state, export)
    lines = _lines_by_order(export)
    orders = _orders_touched(state, export, lines, is_full=is_full)
    before = {name: _Demand.of(order) for name, order in orders.items()}
    new = [name for name in (*lines, *(export.set_aside or ())) if name not in orders]
    orders |= {name: state.orders.add(Order(key=name, came_at=state.at)) for name in new}

    is_whole = True
    if not is_full:
        _add_lines(orders, lines)
    elif export.orders is not None:
        is_whole = _show_lines(state, orders, lines, export.set_aside or {})
    for name, fault in (export.set_aside or {}).items():
        orders[name].why_stuck = because(Why.SET_ASIDE, fault=fault)
    _set_fields(state, export, orders, listed=lines if is_full else {})
    order_books.note_doubts(state, orders.values())

    changed = [order for name, order in orders.items() if _Demand.of(order) != before.get(name)]
    is_new_stock = stock_intake.take(state, export, changed, is_full=is_full, is_whole=is_whole)
    if new:
        state.head.arrivals = sorted({*state.head.arrivals, state.at})[-_ARRIVALS_KEPT:]
    if changed or is_new_stock:
        _follow(state, changed, before, may_change_carts=is_full or export.stock is not None)
    return _Taken(new, is_news=bool(changed or is_new_stock))


class _Demand(NamedTuple):
    """All that a plan needs to know of an order."""

    left: list[tuple[object, ...]]
    rules: tuple[object, ...]

    @classmethod
    def of(cls, order: Order) -> "_Demand":
        lines = order.lines if order.has_left else []
        left: list[tuple[object, ...]] = [
            (one.sku, one.line_id, one.lot, one.kit, one.shelf_days, one.left)
            for one in lines
            if one.left
        ]
        rules = tuple(getattr(order, field) for field in _FIELDS.values()) if left else ()
        return cls(left, (*rules, order.is_set_aside))


def _follow(
    state: State, changed: list[Order], before: dict[str, _Demand], *, may_change_carts: bool
) -> None:
    """An order that has grown waits for the next plan, so that it is picked in one go."""
    state.ask_for_plan()
    to_strike = set()
    for order in changed:
        order.is_inherited = order.is_inherited and not order.has_left
        if not order.is_set_aside:
            order.why_stuck = None
        if order.key in before:
            has_grown = not set(_Demand.of(order).left) <= set(before[order.key].left)
            if has_grown or not may_change_carts:
                to_strike.add(order.key)
    if to_strike:
        queue.strike_orders(state, to_strike)
    if may_change_carts:
        queue.fit(state)
    wall.review(state)
    pallets.reconsider(state)


def _lines_by_order(export: Export) -> dict[str, list[OrderLine]]:
    lines: dict[str, list[OrderLine]] = {}
    for line in export.orders or ():
        lines.setdefault(line.order, []).append(line)
    return lines


def _orders_touched(
    state: State, export: Export, lines: dict[str, list[OrderLine]], *, is_full: bool
) -> dict[str, Order]:
    """Those that the shift knows already."""
    set_aside = export.set_aside or {}
    if both := set_aside.keys() & lines.keys():
        raise BadInput(f"set_aside: {min(both)!r} is among the orders too")
    orders = {}
    if is_full and export.orders is not None:
        orders = {order.key: order for order in state.orders.in_state(*order_books.IN_EXPORTS)}
    in_maps = {field: getattr(export, field) or () for field in _FIELDS}
    named = {*lines, *set_aside, *(name for names in in_maps.values() for name in names)}
    orders |= state.orders.some(named)
    for field, names in in_maps.items():
        for name in names:
            if name not in lines and name not in orders and name not in set_aside:
                raise BadInput(f"{field}: there is no order {name!r}")
    return orders


def _add_lines(orders: dict[str, Order], lines: dict[str, list[OrderLine]]) -> None:
    for name, given in lines.items():
        order = orders[name]
        if order.is_cancelled:
            order_books.show(order, [], "doubtful export")
        order_books.show(order, given, "add")
        order.is_added, order.is_cancelled = True, False
        order.why_stuck = None if order.is_set_aside else order.why_stuck


def _show_lines(
    state: State,
    orders: dict[str, Order],
    lines: dict[str, list[OrderLine]],
    set_aside: dict[str, str],
) -> bool:
    """An export that looks cut short is obeyed, but books nothing. Returns whether it looks whole.

    Obeying it loses nothing, as the next export brings its orders back.
    """
    waiting = [
        order.key
        for order in orders.values()
        if order.state in order_books.UNFINISHED and order.is_shown and not order.is_added
    ]
    vanished = [name for name in waiting if name not in lines and name not in set_aside]
    is_whole = not looks_cut_short(len(vanished), len(waiting))
    state.last_export.vanished = [] if is_whole else sorted(vanished)

    for name, order in orders.items():
        if name in set_aside or (order.is_added and name not in lines):
            continue
        order.is_added = False
        order.why_stuck = None if order.is_set_aside else order.why_stuck
        source: order_books.Source = "export" if is_whole else "doubtful export"
        order_books.show(order, lines.get(name, ()), source)
    return is_whole


def _set_fields(
    state: State, export: Export, orders: dict[str, Order], listed: dict[str, list[OrderLine]]
) -> None:
    """A map that is given holds for all the `listed` orders, also for those that it lacks."""
    for name, field in _FIELDS.items():
        if (given := getattr(export, name)) is None:
            continue
        for order in listed.keys() | given.keys():
            value = given.get(order)
            if name == "due" and value is not None:
                value = state.time_of(value, f"due.{order}")
            setattr(orders[order], field, value)
