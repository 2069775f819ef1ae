"""What a picker's page is told: once the list of their cart, and then often how far it has come."""

from collections import Counter

from pickline.shifts.machine import crew, queue, stock_books
from pickline.shifts.machine.accounts import is_for
from pickline.shifts.machine.pick_lists import as_cart, taken_of
from pickline.shifts.machine.state import State
from pickline_models import PlanRequest
from pickline_models.shift import CartSheet, CartState, Source, Walk
from pickline_models.zones import REST

_MOST_SOURCES = 30
"""Of one sku, besides those at the cart's own locations."""


def walk_of(state: State, name: str, shown: int | None) -> Walk:
    """Return a picker's progress. `shown` is the cart that their page has."""
    picker = crew.find(state, name)
    number = picker.cart if picker else None
    zones = list(dict.fromkeys([*state.rules.zones, REST])) if state.rules.zones else []
    lost = _what_became_of(state, shown) if shown and shown != number else None
    walk = Walk(is_open=state.is_open, is_known=bool(picker), zones=zones, number=number, lost=lost)
    if number is None:
        return walk
    cart, picks = state.carts[number], state.picks.having("cart", [number])
    concerned = state.orders.columns("order_id", where="concern", among=[True])
    orders = state.orders.some({name for (name,) in concerned}.intersection(cart.orders))
    goods = [one for order in orders.values() for one in order.surplus]
    progress = {
        "confirmed": [taken_of(pick) for pick in picks],
        "short": [pick.short for pick in picks],
        "struck": [pick.struck for pick in picks],
        "to_put_back": [one for one in goods if one.cart == number and one.is_sure],
        "empty": cart.empty,
    }
    return walk.model_copy(update=progress)


def _what_became_of(state: State, number: int) -> str:
    cart = state.carts.get(number)
    if cart and cart.state == CartState.OUT:
        return f"Cart {number} was passed on to {cart.picker}."
    was_finished = cart and cart.state == CartState.FINISHED
    return f"Cart {number} was {'finished elsewhere' if was_finished else 'taken back'}."


def sheet_of(state: State, number: int) -> tuple[CartSheet, PlanRequest]:
    """Return a cart's list, and the rules under which it went out."""
    cart, picks = state.known_cart(number), state.picks.having("cart", [number])
    items = state.items_with_parts({pick.sku for pick in picks})
    orders, today = state.orders.some(cart.orders), queue.today(state)
    own = {(pick.sku, pick.place) for pick in picks}
    planned = Counter[tuple[str, str, str | None]]()
    for pick in picks:
        planned[pick.sku, pick.place, pick.lot] += pick.quantity
    sources = {}
    for sku, rows in stock_books.rows_by_sku(state, {pick.sku for pick in picks}).items():
        rows = [row for row in rows if not row.gone_at and row.quantity + row.counted > 0]
        others = [row for row in rows if (sku, row.place) not in own and row.free > 0]
        found = {
            (row.place, row.lot): bool(row.expires and row.expires < today)
            for row in [row for row in rows if (sku, row.place) in own] + others[:_MOST_SOURCES]
        }
        units = Counter[tuple[str, str | None]]()
        for row in rows:
            units[row.place, row.lot] += row.quantity + row.counted
        sources[sku] = [
            Source(
                location=at,
                lot=lot,
                is_expired=is_expired,
                is_single=bool(lot) and max(units[at, lot], planned[sku, at, lot]) == 1,
            )
            for (at, lot), is_expired in found.items()
        ]
    bound = []
    for pick in picks:
        account = orders[pick.order].accounts.get(pick.sku) if pick.order in orders else None
        lines = [line for line in (account.lines if account else ()) if is_for(line, pick)]
        bound += [pick.position] if lines and all(line.lot for line in lines) else []
    listed = as_cart(cart, picks).model_copy(update={"picks": [one.as_planned() for one in picks]})
    barcodes = {sku: item.barcodes for sku, item in items.items() if item.barcodes}
    sheet = CartSheet(cart=listed, barcodes=barcodes, sources=sources, bound_to_lot=bound)
    return sheet, state.rules_of(cart.rules or state.head.rules)
