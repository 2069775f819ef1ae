"""Reschedule: change the order in which carts start."""

from pickline.batching.schedule.ranks import crew_size, rank_in_window, set_rank_in_window
from pickline.batching.state.journal import touch
from pickline.batching.workshop import Workshop
from pickline.compiled import below, called, hot, uniform

_ALONE, _SWAP = 0.2, 0.3
"""The shares of two of its forms. The rest put one cart beside another."""
_DRAWS = 8


@hot
def _draw_pair(shop: Workshop) -> tuple[int, int]:
    """Among many carts, a late one if there is any, and one that starts near when it should."""
    state, random, used = shop.state, shop.random, shop.state.totals.used_carts
    cart_id, other_id = below(random, used), below(random, used)
    if not state.rules.keeps_pickers:
        return cart_id, other_id
    for _ in range(_DRAWS if state.totals.weighted_lateness else 0):
        if not state.carts[cart_id].has_late_order:
            cart_id = below(random, used)
    cart = state.carts[cart_id]
    aim = cart.start - max(0.0, cart.finish - cart.due)
    for _ in range(below(random, 2 * _DRAWS)):
        drawn = below(random, used)
        if abs(state.carts[drawn].start - aim) < abs(state.carts[other_id].start - aim):
            other_id = drawn
    return cart_id, other_id


@called
def reschedule(shop: Workshop) -> bool:
    """Start a cart just before or after another, or swap the two, or move it alone.

    Alone, it goes back to its due time, or if carts keep their pickers, to another picker.
    """
    state, rules, random = shop.state, shop.state.rules, shop.random
    cart_id, other_id = _draw_pair(shop)
    cart = state.carts[cart_id]
    other = state.carts[other_id]
    luck = uniform(random)
    if not (cart.parts and other.parts):
        return False
    touch(state, shop.journal, cart_id)
    touch(state, shop.journal, other_id)
    if luck < _ALONE:
        if rules.keeps_pickers:
            cart.picker = below(random, crew_size(shop))
        else:
            cart.bias = 0
        return True
    rank = rank_in_window(rules, cart)
    picker = cart.picker
    set_rank_in_window(rules, cart, rank_in_window(rules, other) + uniform(random) - 0.5)
    cart.picker = other.picker
    if luck > 1 - _SWAP:
        set_rank_in_window(rules, other, rank)
        other.picker = picker
    return True
