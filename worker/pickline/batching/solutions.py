"""The search's state as a whole: built from nothing, saved as a solution, and restored from one."""

import numpy as np

from pickline.batching.allocation import cover_part
from pickline.batching.pricing import Pricer, begin
from pickline.batching.state import NONE, Solution, State, add_take, empty, fits, is_better, put
from pickline.compiled import Ints, called, hot


@called
def save_if_best(state: State, best: Solution) -> None:
    now, count = state.now[0], 0
    cost = now.cost / max(1, now.units) if now.selects else now.cost
    if not is_better(now.lateness, cost, best.score):
        return
    best.score[0], best.score[1] = now.lateness, cost
    for part in range(len(state.parts)):
        best.cart_of[part], index = state.parts[part].cart, state.parts[part].takes
        while index >= 0:
            saved, take = best.takes[count], state.takes[index]
            saved.line, saved.row, saved.quantity = take.line, take.row, take.quantity
            saved.turn, index, count = take.turn, take.following, count + 1
    best.takes[count].line = NONE
    for cart in range(now.used):
        best.biases[cart] = state.carts[cart].bias


@hot
def clear(state: State) -> None:
    """Empty all carts, and put all stock back."""
    now = state.now[0]
    now.cost = now.units = now.used = now.first_empty = now.free_take = 0
    for cart in state.carts:
        empty(cart)
        cart.cost = cart.bias = 0
    for piece in state.parts:
        piece.cart, piece.takes, piece.key, piece.picks = NONE, NONE, piece.salt, 0
    for take in range(len(state.takes)):
        state.takes[take].following = take + 1 if take + 1 < len(state.takes) else NONE
    for row in state.rows:
        row.left = row.quantity
    for sku in state.skus:
        sku.first_left = sku.first_row


@called
def fill(state: State, pricer: Pricer, turn: Ints, random: np.ndarray) -> None:
    """Take these parts in turn, and fill each cart until the next does not fit."""
    cart = 0
    begin(pricer.stops)
    for part in turn:
        if state.carts[cart].size and not fits(state, part, cart):
            cart += 1
            begin(pricer.stops)
        cover_part(state, pricer, part, 0.0, random)
        put(state, part, cart)


@hot
def restore(state: State, source: Solution) -> None:
    for take in source.takes:
        if take.line < 0:
            break
        add_take(state, take.line, take.row, take.quantity, take.turn)
    for part, cart in enumerate(source.cart_of):
        if cart >= 0:
            put(state, part, cart)
            state.carts[cart].bias = source.biases[cart]
