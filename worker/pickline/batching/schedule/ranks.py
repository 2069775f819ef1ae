"""A cart's rank: carts start in the order of their ranks.

Some order of starting always gives a best schedule, so the search only has to find the ranks. With
few carts, a rank follows the cart's due time, so that a cart which gains a pressing order moves up.
With many, a cart keeps its picker and its place, and orders move among the carts that are in time.
"""

from pickline.batching.pricing.costs import seconds_of
from pickline.batching.state.records import Cart, Part, Rules
from pickline.batching.workshop import Workshop
from pickline.compiled import below, hot, uniform

_FAR = 1e9
"""Seconds beyond which due times rank alike."""
_WINDOW_SPAN = 10 * _FAR


@hot
def _within(value: float, most: float) -> float:
    return min(max(value, -most), most)


@hot
def _anchor_of(rules: Rules, cart: Cart) -> float:
    return 0.0 if rules.keeps_pickers else _within(cart.due, _FAR)


@hot
def rank_in_window(rules: Rules, cart: Cart) -> float:
    return _anchor_of(rules, cart) + cart.bias


@hot
def set_rank_in_window(rules: Rules, cart: Cart, rank: float) -> None:
    cart.bias = rank - _anchor_of(rules, cart)


@hot
def rank_of(rules: Rules, cart: Cart) -> float:
    if rules.keeps_pickers:
        return rank_in_window(rules, cart)
    return cart.window * _WINDOW_SPAN + _within(rank_in_window(rules, cart), 4 * _FAR)


@hot
def crew_size(shop: Workshop) -> int:
    """The pickers that can have any use."""
    rules = shop.state.rules
    most = len(shop.roster.pickers)
    return min(rules.pickers, most, shop.state.totals.used_carts + rules.busy_pickers)


@hot
def schedule_new_cart(shop: Workshop, cart: Cart, part: Part) -> None:
    """It follows the cart that its first part came from, or if that is late, starts in time."""
    state = shop.state
    cart.bias = 0
    if not state.rules.keeps_pickers:
        return
    former = state.carts[part.last_cart]
    seconds = seconds_of(state.rules, cart)
    cart.picker = former.picker
    cart.bias = former.start + uniform(shop.random) - 0.5
    if former.finish > part.due:
        cart.picker = below(shop.random, crew_size(shop))
        cart.bias = part.due - seconds * (1 + 4 * uniform(shop.random))
    cart.start = max(0.0, cart.bias)
    cart.finish = cart.start + seconds
