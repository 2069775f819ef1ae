"""Reschedule: change the order in which carts start."""

from pickline.batching.schedule.choice import draw_pair, move_alone
from pickline.batching.schedule.ranks import rank_in_window, set_rank_in_window
from pickline.batching.state.journal import touch
from pickline.batching.workshop import Workshop
from pickline.compiled import called, uniform

_ALONE, _SWAP = 0.2, 0.3
"""The shares of two of its forms. The rest put one cart beside another."""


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
    cart.picker = other.picker
    if luck > 1 - _SWAP:
        set_rank_in_window(rules, other, rank)
        other.picker = picker
    return True
