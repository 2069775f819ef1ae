"""The WMS's calls: a full export, and single orders or rows of stock."""

from collections import defaultdict
from typing import NamedTuple

from pickline.errors import BadInput
from pickline.shifts.machine import bookings, inbox, queue, reconciling, stock_books
from pickline.shifts.machine.accounts import Account, Line
from pickline.shifts.machine.intake import ORDER_FIELDS, Difference
from pickline.shifts.machine.records import UNFINISHED, Confirmed, Order, Sku
from pickline.shifts.machine.sightings import Sighting, sightings_of
from pickline.shifts.machine.state import State
from pickline.shifts.machine.stock_books import ShownSku
from pickline_models import Note
from pickline_models.amounts import Amount
from pickline_models.plurals import counted
from pickline_models.shift import Export, OrderState
from pickline_models.units import is_same_unit

_ARRIVALS_KEPT = 6


class Sending:
    """An export as a call. If the call has to run again, the export is not compared again."""

    def __init__(self, export: Export, *, is_full: bool) -> None:
        self._export, self._is_full = export, is_full
        self._difference: Difference | None = None

    def __call__(self, state: State) -> None:
        state.require_open()
        export, head = self._export, state.head
        if self._is_old(state):
            text = "An export was passed over, as a later booked_through has come before it."
            state.last_export.notes = [Note("old_export", text)]
            state.tell("updated", text, new_orders=0, is_news=False)
            return
        if not self._difference or self._difference.since != (head.exports, head.period):
            self._difference = Difference(state, export, is_full=self._is_full)
        new, is_news = _take(state, self._difference)
        orders = list(self._difference.lines)
        if self._is_full:
            state.last_export.notes = export.coded_notes or []
            inbox.note_export(state, export)
            text = f"An export has come, with {_contents(export, len(orders), new)}."
            state.tell("updated", text, new_orders=new, is_news=is_news)
        elif is_news:
            what = f"order {orders[0]}" if len(orders) == 1 else _contents(export, len(orders), new)
            state.tell("added", f"Added {what}.", orders=orders)

    def _is_old(self, state: State) -> bool:
        """Return whether a newer export has come before this one. Otherwise it is the newest."""
        export, head, through = self._export, state.head, self._export.booked_through
        if through is None:
            return False
        if through > head.confirmations:
            raise BadInput(
                f"booked_through: the last confirmation is {head.confirmations}, not {through}"
            )
        if not self._is_full:
            return False
        orders = head.orders_through if export.orders is None else through
        stock = head.stock_through if export.stock is None else through
        if orders < head.orders_through or stock < head.stock_through:
            return True
        head.orders_through, head.stock_through = orders, stock
        return False


def _contents(export: Export, orders: int, new: int) -> str:
    parts = []
    if export.orders is not None:
        parts.append(f"{counted(orders, 'order')} ({new:,} new)")
    if export.stock is not None:
        parts.append(f"{counted(len(export.stock), 'row')} of stock")
    return " and ".join(parts) or "no orders and no stock"


def _take(state: State, news: Difference) -> tuple[int, bool]:
    """Return how many orders are new, and whether anything calls for a plan."""
    state.head.exports += 1
    through = news.export.booked_through
    watched = state.confirmations.having("is_watched", [True])
    _take_items(state, news)
    stock, free_before = _show_stock(state, news, {one.sku for one in watched})

    orders, new = _orders_touched(state, news, {one.order for one in watched})
    before = {order.order_id: _Demand.of(order) for order in orders}
    sightings = _show_orders(state, news, orders)
    has_all_stock = news.is_full and news.export.stock is not None
    unchanged = {seen.sku: ShownSku([], 0) for seen in sightings if has_all_stock}
    bookings.take(state, sightings, unchanged | stock, through)
    reconciling.reconcile(state, orders)

    watched = state.confirmations.having("is_watched", [True])
    holding = defaultdict[str, list[Confirmed]](list)
    for one in watched:
        holding[one.sku] += [one] if one.held else []
    for sku, shown in stock.items():
        stock_books.book(state, shown, holding[sku], through)
    stock_books.lapse(state, watched, stock)
    bookings.stop_watching(state, watched)
    rows = [row for shown in stock.values() for shelf in shown.shelves for row in shelf.rows]
    is_new_stock = any(free_before.get((row.sku, row.key), 0) != row.free for row in rows)
    stock_books.forget_gone(state, rows)

    if new:
        state.head.arrivals = sorted({*state.head.arrivals, state.at})[-_ARRIVALS_KEPT:]
    changed = _note_changes(state, orders, before, new)
    is_news = bool(changed or is_new_stock or news.new_items)
    if is_news:
        reconciling.follow_up(state, changed)
    return len(new), is_news


def _take_items(state: State, news: Difference) -> None:
    known = state.skus.some([*news.new_items, *news.skus])
    for name in {*news.new_items, *news.skus} - known.keys():
        known[name] = state.skus.add(Sku(name))
    for name in news.new_items:
        before, item = state.item_of(name), news.items[name]
        known[name].item = item
        if before and not is_same_unit(before.unit, item.unit):
            # Its rows are in the old unit, so only those that come with the new one count.
            known[name].digest = ""
            for row in state.stock.having("sku", [name]):
                row.gone_at, row.counted = state.now, 0


def _show_stock(
    state: State, news: Difference, watched: set[str]
) -> tuple[dict[str, ShownSku], dict[tuple[str, str], Amount]]:
    """Return what has become of the skus that changed or have picks waiting, and what was free."""
    if news.export.stock is None:
        return {}, {}
    if news.is_full:
        state.last_export.lacking_skus = news.lacking_skus
    skus = state.skus.some({*news.skus, *(watched if news.is_full else ())})
    rows = stock_books.rows_by_sku(state, skus)
    free = {(row.sku, row.key): row.free for of_sku in rows.values() for row in of_sku}
    for name, digest in news.skus.items():
        skus[name].digest = digest if news.is_full else ""
        skus[name].passed_over = news.passed_over.get(name)
    shown = {
        name: stock_books.show(state, rows[name], news.rows.get(name, []), is_full=news.is_full)
        for name in skus
    }
    return shown, free


def _orders_touched(
    state: State, news: Difference, watched: set[str]
) -> tuple[list[Order], set[str]]:
    """Return the orders that have changed or have picks waiting, and the names of the new ones."""
    mapped = {name for given in news.maps.values() for name in given}
    mapped -= {*news.lines, *news.faults}
    orders = state.orders.some({*news.orders, *mapped, *watched})
    for name, field in ORDER_FIELDS.items():
        if unknown := (mapped - orders.keys()).intersection(news.maps.get(field, ())):
            raise BadInput(f"{name}: there is no order {min(unknown)!r}")
    new = {name for name in news.orders if name not in orders or _is_forgotten(state, orders[name])}
    for name in new:
        orders[name] = state.orders.add(Order(name, state.head.period, state.at, state.at))
    for name, digest in news.orders.items():
        order = orders[name]
        order.seen_at = state.now
        if news.has_all_orders:
            order.digest, order.is_added = digest, False
        elif order.digest is not None:
            order.digest = ""
        else:
            order.is_added = True
    for name in (*news.orders, *mapped):
        is_listed = news.has_all_orders and name in news.lines
        for field, given in news.maps.items():
            if (is_listed or name in given) and field not in orders[name].overruled:
                setattr(orders[name], field, given.get(name))
    return list(orders.values()), new


def _is_forgotten(state: State, order: Order) -> bool:
    """Return whether an order of this name would now be another one."""
    is_old = state.now - max(order.seen_at, order.back_at or 0) > bookings.REMEMBERED_SECONDS
    has_surplus = any(one.is_sure for one in order.surplus)
    return is_old and not (order.is_listed or order.state in UNFINISHED or has_surplus)


def _show_orders(state: State, news: Difference, orders: list[Order]) -> list[Sighting]:
    given = {order.order_id: news.lines_of(order.order_id) for order in orders}
    for order in orders:
        if order.order_id in news.orders:
            order.fault = news.faults.get(order.order_id)
        _open_accounts(state, news, order, given[order.order_id])
    sightings = sightings_of(state, orders)
    for order in orders:
        name = order.order_id
        if order.fault is not None:
            continue
        if news.has_all_orders and not order.is_added:
            _show_whole(news, sightings[name], given[name])
        elif not news.is_full and given[name]:
            _show_added(order, sightings[name], given[name])
    if news.has_all_orders:
        state.last_export.vanished = news.vanished
    return [seen for of_order in sightings.values() for seen in of_order]


def _open_accounts(
    state: State, news: Difference, order: Order, given: dict[str, list[Line]]
) -> None:
    for sku in given:
        account, unit = order.accounts.setdefault(sku, Account()), news.items[sku].unit
        if not is_same_unit(account.unit, unit) and account.handed:
            if news.is_full or account.out:
                order.fault = (
                    f"its {sku} was picked in {account.unit}, and is now counted in {unit}; add "
                    "the order to have all that it shows picked"
                )
                return
            account = order.accounts[sku] = Account()
            for one in state.confirmations.having("order", [order.order_id]):
                one.unbooked = 0 if one.sku == sku else one.unbooked
        account.unit = unit


def _show_whole(news: Difference, sightings: list[Sighting], given: dict[str, list[Line]]) -> None:
    came = [line for one in sightings if not one.account.lines for line in given.get(one.sku, ())]
    for seen in sightings:
        account, seen.lines = seen.account, given.get(seen.sku, [])
        seen.is_cut_off = bool(news.vanished) and not seen.lines
        if any(line.quantity for line in seen.lines):
            account.is_missing = False
        elif account.shown or (given and account.is_missing):
            account.is_missing = not given
            if given and not seen.is_cut_off:
                seen.successors = [line for line in came if line.quantity]
                seen.is_dropped = bool(seen.successors) or not news.may_end_in(seen.order.order_id)


def _show_added(order: Order, sightings: list[Sighting], given: dict[str, list[Line]]) -> None:
    """The lines that `add` does not name stay, unless the order was cancelled."""
    for seen in sightings:
        lines = given.get(seen.sku, [])
        if lines or order.is_cancelled:
            named, account = {line.key for line in lines}, seen.account
            stays = account.shown and not order.is_cancelled
            seen.lines = [one for one in account.lines if stays and one.key not in named] + lines
            seen.is_added = seen.is_dropped = True
            account.is_missing = False
    order.is_cancelled = False


class _Demand(NamedTuple):
    """All that a plan needs to know of an order, and what its history tells of."""

    left: set[tuple[object, ...]]
    rules: tuple[object, ...]
    wanted: dict[str, Amount]
    state: OrderState

    @classmethod
    def of(cls, order: Order) -> "_Demand":
        accounts = order.accounts.items()
        left: set[tuple[object, ...]] = {
            (sku, line.key, line.shelf_days, line.left)
            for sku, account in (accounts if order.has_left else ())
            for line in account.lines
            if line.left
        }
        rules = tuple(getattr(order, field) for field in ORDER_FIELDS.values()) if left else ()
        return cls(left, rules, {sku: account.wanted for sku, account in accounts}, order.state)


def _note_changes(
    state: State, orders: list[Order], before: dict[str, _Demand], new: set[str]
) -> list[Order]:
    """Return the orders that a plan would now see otherwise."""
    changed, grown = [], set()
    for order in orders:
        was, now = before[order.order_id], _Demand.of(order)
        if order.order_id not in new:
            _write_history(state, order, was, now)
            if now.left - was.left:
                grown.add(order.order_id)
        if (was.left, was.rules) != (now.left, now.rules):
            order.why_stuck = None
            changed.append(order)
    # An order that has grown waits for the next plan, so that it is picked in one go.
    queue.strike(state, grown)
    return changed


def _write_history(state: State, order: Order, was: _Demand, now: _Demand) -> None:
    for sku, wanted in now.wanted.items():
        if (earlier := was.wanted.get(sku, 0)) != wanted:
            state.note(
                order, "changed", f"It now wants {wanted} of {sku}, and no longer {earlier}."
            )
    if was.rules and now.rules and was.rules != now.rules:
        state.note(order, "changed", "Its due time, priority, group or pallet has changed.")
    if now.state != was.state:
        if now.state == OrderState.MISSING:
            state.note(order, "missing", "It has left the exports before it was picked.")
        elif was.state in (OrderState.MISSING, OrderState.CANCELLED):
            state.note(order, "restored", "The WMS shows it again.")
        if order.fault is not None:
            state.note(order, "stuck", f"It is set aside: {order.fault}.")
