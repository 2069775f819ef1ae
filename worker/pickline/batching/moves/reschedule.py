"""Reschedule: change the order in which carts start."""

from pickline.batching.dealer import may_work_in
from pickline.batching.schedule.choice import draw_pair, move_alone
from pickline.batching.schedule.ranks import rank_in_window, set_rank_in_window
from pickline.batching.state.journal import touch
from pickline.batching.state.records import Cart
from pickline.batching.workshop import Workshop
from pickline.compiled import called, hot, uniform

_ALONE, _SWAP = 0.2, 0.3
"""The shares of two of its forms. The rest put one cart beside another."""


@hot
def _hand_to(shop: Workshop, cart: Cart, picker: int) -> None:
    if picker >= 0 and may_work_in(shop.roster.dealer, picker, cart.zone):
        cart.picker = picker


@called
def reschedule(shop: Workshop) -> bool:
    """Start a cart just before or after another, or swap the two, or move it alone."""
    state, rules, random = shop.state, shop.state.rules, shop.random
    cart_id, other_id = draw_pair(shop)
    cart = state.carts[cart_id]
    other = state.carts[other_id]
    luck = uniform(random)
    if not (cart.parts and other.parts):
        return False
    touch(state, shop.journal, cart_id)
    touch(state, shop.journal, other_id)
    if luck < _ALONE:
        move_alone(shop, cart)
        return True
    rank = rank_in_window(rules, cart)
    picker = cart.picker
    set_rank_in_window(rules, cart, rank_in_window(rules, other) + uniform(random) - 0.5)
    _hand_to(shop, cart, other.picker)
    if luck > 1 - _SWAP:
        set_rank_in_window(rules, other, rank)
        _hand_to(shop, other, picker)
    return True
