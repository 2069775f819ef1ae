"""Putting parts on carts, and taking them off."""

from pickline.batching.state.capacity import add_load, clear_load, orders_added, units_of
from pickline.batching.state.records import NEVER, NONE, Cart, State
from pickline.compiled import called, hot


@hot
def empty(cart: Cart) -> None:
    clear_load(cart)
    cart.first_part, cart.due = NONE, NEVER
    cart.parts = cart.key = cart.picks = cart.aisles = 0


@hot
def _add(state: State, part_id: int, cart_id: int) -> None:
    part, cart = state.parts[part_id], state.carts[cart_id]
    add_load(cart, part, orders_added(state, part_id, cart_id))
    part.cart = cart_id
    state.next_part[part_id] = cart.first_part
    cart.first_part = part_id
    cart.parts += 1
    cart.picks += part.picks
    cart.key += part.key
    cart.aisles |= part.aisles
    cart.zone, cart.group, cart.window = part.zone, part.group, part.window
    cart.due = min(cart.due, part.due)


@called
def put(state: State, part_id: int, cart_id: int) -> None:
    _add(state, part_id, cart_id)
    state.totals.units += units_of(state.parts[part_id])
    state.totals.used_carts = max(state.totals.used_carts, cart_id + 1)


@called
def take_off(state: State, part_id: int) -> None:
    """The cart is loaded anew, so that rounding in its sums does not pile up."""
    part = state.parts[part_id]
    totals = state.totals
    cart_id = part.cart
    part.cart = NONE
    member = state.carts[cart_id].first_part
    empty(state.carts[cart_id])
    while member >= 0:
        following = state.next_part[member]
        if member != part_id:
            _add(state, member, cart_id)
        member = following
    totals.units -= units_of(part)
    if not state.carts[cart_id].parts:
        totals.first_empty_cart = min(totals.first_empty_cart, cart_id)


@hot
def empty_cart(state: State) -> int:
    totals = state.totals
    while state.carts[totals.first_empty_cart].parts:
        totals.first_empty_cart += 1
    return totals.first_empty_cart
