"""Counting lateness from the carts' finishes, and what it costs."""

import numpy as np

from pickline.batching.state.records import NONE, Cart, Part
from pickline.batching.state.solution import first_difference
from pickline.batching.workshop import Workshop
from pickline.compiled import called, hot

_TICKS = 2.0**20
"""In a second. Lateness is in whole ticks, so it can be added and taken away with no rounding."""


@called
def count_order(shop: Workshop, part: Part, is_afresh: bool) -> bool:
    """Bring the lateness of a part's order up to date, once in a count. True if it is late."""
    state, roster = shop.state, shop.roster
    order = state.parts[part.first_of_order]
    if order.counted_in != roster.tally.number:
        finish = -np.inf
        for piece in state.parts[part.first_of_order : part.end_of_order]:
            if piece.cart >= 0:
                finish = max(finish, state.carts[piece.cart].finish)
        late = np.floor(max(0.0, finish - order.due) * _TICKS) / _TICKS
        roster.lateness[order.level] += order.orders * (late if is_afresh else late - order.late)
        order.late, order.counted_in = late, roster.tally.number
    return order.late > 0


@hot
def count_cart(shop: Workshop, cart: Cart, is_afresh: bool) -> None:
    """With `is_afresh`, the count started from nothing and not from the last."""
    was_late = cart.has_late_order and not is_afresh
    cart.has_late_order = False
    if cart.finish <= cart.due and not was_late:
        return
    member = cart.first_part
    while member >= 0:
        if count_order(shop, shop.state.parts[member], is_afresh):
            cart.has_late_order = True
        member = shop.state.next_part[member]


@hot
def cost_of_change(shop: Workshop) -> float:
    """Only the most urgent level that has changed counts, so none is traded for a later one."""
    counted, accepted = shop.roster.lateness, shop.state.lateness
    level = first_difference(counted, accepted)
    if level == NONE:
        return 0.0
    weight = shop.roster.tally.late_cost * shop.lookups.level_weights[level]
    return float(weight * (counted[level] - accepted[level]))


@hot
def accept_count(shop: Workshop) -> None:
    state, weighted = shop.state, 0.0
    for level in range(len(state.lateness)):
        state.lateness[level] = shop.roster.lateness[level]
        weighted += shop.lookups.level_weights[level] * state.lateness[level]
    state.totals.weighted_lateness = weighted


@hot
def cost_of_lateness(shop: Workshop) -> float:
    return shop.roster.tally.late_cost * shop.state.totals.weighted_lateness
