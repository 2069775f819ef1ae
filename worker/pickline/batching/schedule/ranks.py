"""A cart's rank: carts start in the order of their ranks.

Some order of starting always gives a best schedule, so the search only has to find the ranks. With
few carts, a rank follows the cart's due time, so that a cart which gains a pressing order moves up.
With many, a cart keeps its picker and its place, and orders move among the carts that are in time.
"""

from pickline.batching.state.records import Cart, Rules
from pickline.compiled import hot

FAR = 1e9
"""Seconds beyond which due times rank alike."""
_WINDOW_SPAN = 10 * FAR


@hot
def _within(value: float, most: float) -> float:
    return min(max(value, -most), most)


@hot
def _anchor_of(rules: Rules, cart: Cart) -> float:
    return _within(cart.due, rules.due_reach)


@hot
def rank_in_window(rules: Rules, cart: Cart) -> float:
    return _anchor_of(rules, cart) + cart.bias


@hot
def set_rank_in_window(rules: Rules, cart: Cart, rank: float) -> None:
    cart.bias = rank - _anchor_of(rules, cart)


@hot
def rank_of(rules: Rules, cart: Cart) -> float:
    return cart.window * _WINDOW_SPAN + _within(rank_in_window(rules, cart), 4 * FAR)
