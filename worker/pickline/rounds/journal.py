"""A move's changes, noted so that they can be kept or taken back."""

from pickline.batching.state.records import NONE
from pickline.compiled import called, hot
from pickline.rounds.legs import drop_entry, index_cart
from pickline.rounds.prices import slot_price
from pickline.rounds.records import Desk, Round, Tally
from pickline.rounds.tours import close_if_empty, link, unlink

_ADDED, _REMOVED, _MOVED = range(3)


@hot
def _count(tally: Tally, one: Round, units: float, sign: int) -> None:
    one.orders += min(0, sign)
    tally.fines += sign * slot_price(tally, one, 0)
    tally.units += sign * units
    one.orders += max(0, sign)


@hot
def _set_round(desk: Desk, order_id: int, round_id: int) -> None:
    order = desk.state.orders[order_id]
    if order.round_id >= 0:
        _count(desk.state.tally, desk.state.rounds[order.round_id], order.units, -1)
    if round_id >= 0:
        _count(desk.state.tally, desk.state.rounds[round_id], order.units, 1)
    order.round_id = round_id


@hot
def _note(desk: Desk, kind: int, subject: int, round_id: int) -> None:
    change = desk.state.changes[desk.state.tally.changes]
    change.kind, change.subject, change.round_id = kind, subject, round_id
    desk.state.tally.changes += 1


@called
def move_to(desk: Desk, order_id: int, round_id: int) -> None:
    """For an order that has no takes."""
    _note(desk, _MOVED, order_id, desk.state.orders[order_id].round_id)
    _set_round(desk, order_id, round_id)


@called
def lift(desk: Desk, order_id: int) -> None:
    """Take an order out of the plan."""
    order = desk.state.orders[order_id]
    while order.first_take >= 0:
        _note(desk, _REMOVED, order.first_take, NONE)
        unlink(desk, order.first_take)
    move_to(desk, order_id, NONE)


@called
def add_take(
    desk: Desk, order_id: int, line_id: int, row_id: int, quantity: int, cart_id: int, before: int
) -> int:
    """NONE if there is no record left for it."""
    state, tally = desk.state, desk.state.tally
    if not tally.free_takes:
        close_if_empty(desk, cart_id)
        return NONE
    tally.free_takes -= 1
    take_id = state.free_takes[tally.free_takes]
    take, cart = state.takes[take_id], state.carts[cart_id]
    take.order, take.line, take.row, take.quantity = order_id, line_id, row_id, quantity
    take.cart, take.before, take.spot = cart_id, before, state.rows[row_id].spot
    take.adds_order = cart.served_in != tally.serving
    take.entry = NONE
    cart.served_in = tally.serving
    link(desk, take_id)
    _note(desk, _ADDED, take_id, NONE)
    return take_id


@hot
def _release(desk: Desk, kind: int) -> None:
    """End the move. The takes of one kind are no longer in use."""
    state, tally = desk.state, desk.state.tally
    for change in state.changes[: tally.changes]:
        if change.kind == kind:
            take = desk.state.takes[change.subject]
            drop_entry(desk, desk.state.carts[take.cart].zone, take.entry)
            close_if_empty(desk, take.cart)
            take.cart = NONE
            state.free_takes[tally.free_takes] = change.subject
            tally.free_takes += 1
    tally.changes = 0


@called
def keep(desk: Desk) -> None:
    for change in desk.state.changes[: desk.state.tally.changes]:
        if change.kind != _MOVED:
            index_cart(desk, desk.state.takes[change.subject].cart)
    _release(desk, _REMOVED)


@called
def undo(desk: Desk) -> None:
    for index in range(desk.state.tally.changes - 1, -1, -1):
        change = desk.state.changes[index]
        if change.kind == _ADDED:
            unlink(desk, change.subject)
        elif change.kind == _REMOVED:
            link(desk, change.subject)
        else:
            _set_round(desk, change.subject, change.round_id)
    _release(desk, _ADDED)
