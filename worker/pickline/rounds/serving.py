"""Serving an order in a round: each line from the row, and on the cart, where it adds least."""

from typing import NamedTuple

import numpy as np

from pickline.batching.state.capacity import units_with_room
from pickline.batching.state.records import NONE, Row
from pickline.batching.state.takes import earliest_rows
from pickline.compiled import below, called, hot, uniform
from pickline.rounds.journal import add_take, move_to
from pickline.rounds.records import Cart, Desk, Order
from pickline.rounds.tours import cheapest_leg, open_cart
from pickline_models.measures import SIZE_COUNT

_MOST_ROWS = 24
"""Of a sku that lies in more places, only so many are looked at."""
_MOST_CARTS = 12
"""The same for a pile."""
_LAST_RESORT = 1e12
"""What it costs to spread an order that should stay on one cart."""


class _Choice(NamedTuple):
    score: float
    row: int
    cart: int
    """NONE for a new one."""
    before: int
    quantity: int


@hot
def rows_to_try(desk: Desk, first: int, end: int) -> tuple[int, int]:
    """Of a tier: the span of those to try after its first."""
    if end - first <= _MOST_ROWS:
        return first + 1, end
    low = first + 1 + below(desk.hand.random, end - first - _MOST_ROWS + 1)
    return low, low + _MOST_ROWS - 1


@hot
def cost_alone(desk: Desk, row_id: int) -> float:
    """Of a new cart for one take from a row."""
    given = desk.given
    cost = given.alone[row_id] + given.rules.cart_cost + given.rules.pick_cost
    return float(given.weights[desk.state.rows[row_id].zone] * cost)


@hot
def _takes_on(desk: Desk, cart: Cart, order: Order, row: Row, quantity: int) -> bool:
    """Whether a cart that is in use may carry these units for the order."""
    limits, unit = desk.given.limits[row.zone], desk.state.skus[row.sku]
    for size in range(SIZE_COUNT):
        if cart.sizes[size] + quantity * unit.sizes[size] > limits.sizes[size]:
            return False
    if cart.served_in == desk.state.tally.serving:
        return True
    return cart.group == order.group and 0 < cart.orders < min(limits.orders, limits.bins)


@hot
def _on_new_cart(desk: Desk, row_id: int, most: int, fine: float) -> _Choice:
    row = desk.state.rows[row_id]
    limits, unit = desk.given.limits[row.zone], desk.state.skus[row.sku]
    quantity = max(1, units_with_room(limits, desk.given.nothing, unit, most))
    return _Choice((cost_alone(desk, row_id) + fine) / quantity, row_id, NONE, NONE, quantity)


@called
def _best_for_row(desk: Desk, order: Order, row_id: int, wanted: int) -> _Choice:
    state, given = desk.state, desk.given
    row = state.rows[row_id]
    quantity = min(wanted, row.left)
    own = state.own_carts[row.zone]
    cart_id, carts = state.piles[row.zone, order.round_id], _MOST_CARTS
    fine = 0.0
    if given.ways.keeps_together and own.serving == desk.state.tally.serving:
        cart_id, carts = own.cart, 1
        is_alone = state.carts[cart_id].orders == 1
        fine = 0.0 if is_alone else _LAST_RESORT
    best = _on_new_cart(desk, row_id, quantity, fine)
    scale = given.weights[row.zone] / quantity
    while cart_id >= 0 and carts:
        cart = state.carts[cart_id]
        if _takes_on(desk, cart, order, row, quantity):
            detour, before = cheapest_leg(desk, cart, row.spot)
            score = scale * (detour + given.rules.pick_cost)
            if score <= best.score:
                best = _Choice(score, row_id, cart_id, before, quantity)
        cart_id, carts = cart.next_in_pile, carts - 1
    return best


@hot
def _best_choice(desk: Desk, order: Order, sku_id: int, wanted: int, noise: float) -> _Choice:
    """Each row may seem dearer than it is by the share `noise`, so that others get their chance."""
    first, end = earliest_rows(desk.state, sku_id)
    low, end = rows_to_try(desk, first, end)
    best = _Choice(np.inf, NONE, NONE, NONE, 0)
    least = np.inf
    for turn in range(low - 1, end):
        row_id = turn if turn >= low else first
        if desk.state.rows[row_id].left:
            choice = _best_for_row(desk, order, row_id, wanted)
            score = choice.score * (1 + noise * uniform(desk.hand.random))
            if score < least:
                best, least = choice, score
    return best


@called
def serve(desk: Desk, order_id: int, round_id: int, noise: float, most_cost: float) -> bool:
    """False if its stock has gone, or once the tally's cost passes `most_cost`."""
    state, order = desk.state, desk.state.orders[order_id]
    state.tally.serving += 1
    move_to(desk, order_id, round_id)
    count = order.end_line - order.first_line
    offset = below(desk.hand.random, count)
    for turn in range(count):
        line_id = order.first_line + (turn + offset) % count
        line = state.lines[line_id]
        wanted = line.quantity
        while wanted:
            choice = _best_choice(desk, order, line.sku, wanted, noise)
            if choice.row < 0 or (most_cost < np.inf and choice.score * wanted >= _LAST_RESORT):
                return False
            zone = desk.state.rows[choice.row].zone
            cart_id = choice.cart
            if cart_id < 0:
                cart_id = open_cart(desk, zone, round_id, order.group)
            take = order_id, line_id, choice.row, choice.quantity
            if cart_id < 0 or add_take(desk, *take, cart_id, choice.before) < 0:
                return False
            if state.tally.cost > most_cost:
                return False
            state.own_carts[zone].serving, state.own_carts[zone].cart = state.tally.serving, cart_id
            wanted -= choice.quantity
    return True
