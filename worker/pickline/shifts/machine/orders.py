"""A supervisor's calls on orders and stock: what overrules the exports, and answers questions."""

from dataclasses import replace

from pickline.errors import BadInput, Conflict, NotFound
from pickline.floor import zoning_of
from pickline.shifts.machine import alerts, causes, picks, reconciling, stock_books
from pickline.shifts.machine.records import Order, Sku, StockRow
from pickline.shifts.machine.sightings import sightings_of
from pickline.shifts.machine.state import State
from pickline_models import Stock
from pickline_models.plurals import counted
from pickline_models.shift import Counting, OrderChange


def cancel(state: State, name: str) -> None:
    state.require_open()
    order = state.known_order(name)
    if not order.is_cancelled:
        order.is_cancelled = True
        out = [cart.number for cart in state.carts_out() if name in cart.orders]
        state.tell("cancelled", f"Order {name} is cancelled.", order=name, carts_out=out)
        _follow(state, order, "cancelled", "It was cancelled.")


def restore(state: State, name: str) -> None:
    state.require_open()
    order = state.known_order(name)
    if order.is_cancelled:
        order.is_cancelled = False
        state.tell("restored", f"Order {name} is restored.", order=name)
        _follow(state, order, "restored", "It was restored.")


def set_order(state: State, name: str, change: OrderChange) -> None:
    state.require_open()
    order, said = state.known_order(name), []
    if change.priority is None and change.due is None:
        raise BadInput("expected priority, due or both")
    if change.priority is not None:
        order.priority = change.priority
        said.append(f"the priority {order.priority}")
    if change.due is not None:
        order.due = state.time_of(change.due)
        said.append(f"the due time {state.clock_time(order.due)}")
    order.overruled = sorted({*order.overruled, *change.model_dump(exclude_none=True)})
    given = " and ".join(said)
    state.tell("order_set", f"Order {name} was given {given}.", order=name)
    _follow(state, order, "changed", f"It was given {given}.")


def settle(state: State, alert_id: str, *, pick: bool) -> None:
    """Answer a question, for all the orders that it now names."""
    if not isinstance(pick, bool):
        raise BadInput(f"pick: expected true or false, not {pick!r:.40}")
    alert = alerts.known(state, alert_id).alert
    if not alert.is_question:
        raise Conflict(f"Alert {alert_id} is not a question. {alert.action}")
    orders = list(state.orders.some(alert.orders).values())
    for sightings in sightings_of(state, orders).values():
        for seen in sightings:
            is_meant = alert.facts.get("sku") in (None, seen.account.kit or seen.sku)
            if is_meant and causes.question_of(seen.account) == alert.code:
                seen.settle(pick=pick)
    answer = "wanted" if pick else "not wanted"
    text = f"The units in doubt for {counted(len(orders), 'order')} are {answer}."
    state.tell("settled", text, id=alert_id, pick=pick, orders=alert.orders)
    for order in orders:
        state.note(order, "changed", f"Its units in doubt were said to be {answer}.")
    reconciling.reconcile(state, orders)
    reconciling.follow_up(state, orders)


def put_back(state: State, name: str, sku: str | None) -> None:
    """Record that an order's surplus is back where it came from.

    Goods that are only in doubt count too if there are no others, as a person then says so.
    """
    order = state.known_order(name)
    goods = [one for one in order.surplus if sku in (None, one.sku)]
    for one in [one for one in goods if one.is_sure] or goods:
        account = order.accounts[one.sku]
        picks.put_back(state, one)
        if not one.is_sure:
            account.doubt = account.unproved = account.overdue = 0
        text = f"{one.quantity} of {one.sku} went back from bin {one.bin} to {one.location}."
        state.tell("put_back", text, order=name, bin=one.bin, sku=one.sku, quantity=one.quantity)
        state.note(order, "put_back", text)
    if goods:
        reconciling.reconcile(state, [order])
        state.ask_for_plan()


def count(state: State, found: Counting) -> None:
    """Believe a person rather than the exports, until one of those changes the row."""
    rows = _rows_counted(state, found)
    keys = {row.key for row in rows}
    # Units that nobody has confirmed are taken to lie there still.
    to_come = sum(
        pick.rest
        for pick in state.picks.having("cart", [cart.number for cart in state.carts_out()])
        if pick.sku == found.sku and pick.row in keys
    )
    for row in rows:
        row.counted, row.short_pick = 0, None
        row.task = None if found.quantity else "refill"
    lacking = sum(row.free for row in rows) + to_come - found.quantity
    for row in rows[1:]:
        row.counted = -max(0, min(lacking, row.free))
        lacking += row.counted
    rows[0].counted = -lacking
    text = f"{found.quantity} of {found.sku} were counted at {found.location}."
    state.tell("counted", text, **found.model_dump(mode="json"))
    state.ask_for_plan()


def _rows_counted(state: State, found: Counting) -> list[StockRow]:
    """Return the rows that a count is about. One that the exports do not know is made."""
    of_sku = state.stock.having("sku", [found.sku])
    there = [row for row in of_sku if row.place == found.location]
    there = [row for row in there if None in (found.zone, row.zone) or row.zone == found.zone]
    rows = stock_books.of_lot(there, found.lot)
    shelves = stock_books.shelves_of([row for row in rows if not row.gone_at] or rows)
    if len(shelves) > 1:
        field = "lot" if len({row.lot for row in rows}) > 1 else "zone"
        raise BadInput(f"{field}: {found.location} has {found.sku!r} of several; give the {field}")
    if shelves:
        return shelves[0].rows
    spot = Stock(found.sku, quantity=0, location=found.location, zone=found.zone)
    beside = there or state.stock.having("location", [found.location])
    if beside := [row for row in beside if found.zone in (None, row.zone)] or there:
        spot = stock_books.as_stock(beside[0], 0)
    spot = replace(spot, sku=found.sku, lot=found.lot, expires=None, received=None)
    zoning = zoning_of(state.rules, state.rules.zones)
    if not zoning.placed(spot):
        raise NotFound(f"Neither the exports nor the layout have a location {found.location!r}.")
    if not state.skus.get(found.sku):
        state.skus.add(Sku(found.sku))
    return [stock_books.row_for(state, of_sku, spot)]


def _follow(state: State, order: Order, step: str, text: str) -> None:
    state.note(order, step, text)
    reconciling.reconcile(state, [order])
    reconciling.follow_up(state, [order])
