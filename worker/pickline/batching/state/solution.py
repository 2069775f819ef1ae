"""The state as a whole: cleared, saved as a solution, and restored from one."""

from typing import NamedTuple

import numpy as np

from pickline.batching.state.loading import empty, put
from pickline.batching.state.pieces import has_pieces, measure
from pickline.batching.state.records import NONE, Line, State, Take
from pickline.batching.state.takes import add_take, forget_takes
from pickline.compiled import Floats, Ints, called, hot
from pickline.compiled.records import Records


class Solution(NamedTuple):
    """All that is needed to rebuild a state."""

    cart_of: Ints
    takes: Records[Take]
    """Part by part, up to one with the line NONE."""
    lines: Records[Line]
    """Empty unless there are pieces, whose lines change."""
    biases: Floats
    pickers: Ints
    """Both are by cart."""
    score: Floats
    """Its lateness at each level of priority, and last its cost, or its cost per unit."""

    def copy(self) -> "Solution":
        return Solution._make(member.copy() for member in self)

    @property
    def lateness(self) -> Floats:
        return self.score[:-1]

    @property
    def cost(self) -> float:
        return float(self.score[-1])

    def used_takes(self) -> Records[Take]:
        return self.takes[: int((self.takes[Take.line] < 0).argmax())]

    def cart_count(self) -> int:
        return len(np.unique(self.cart_of[self.cart_of >= 0]))

    def beats(self, other: "Solution") -> bool:
        return _is_better(self.lateness, self.cost, other.score)

    def is_later_than(self, lateness: Floats) -> bool:
        level = first_difference(self.lateness, lateness)
        return level != NONE and bool(self.lateness[level] > lateness[level])


def no_solution(state: State) -> Solution:
    """Room for one, with a score that any other beats."""
    return Solution(
        np.full(len(state.parts), NONE),
        Take.zeros(len(state.takes) + 1),
        (state.lines if has_pieces(state) else state.lines[:0]).copy(),
        np.zeros(len(state.carts)),
        np.full(len(state.carts), NONE),
        np.full(len(state.lateness) + 1, np.inf),
    )


@hot
def first_difference(lateness: Floats, other: Floats) -> int:
    """The most urgent level at which two differ by more than rounding, or NONE."""
    for level in range(len(lateness)):
        if abs(lateness[level] - other[level]) > 1e-5 + 1e-9 * min(lateness[level], other[level]):
            return level
    return NONE


@hot
def _is_better(lateness: Floats, cost: float, score: Floats) -> bool:
    level = first_difference(lateness, score)
    if level != NONE:
        return bool(lateness[level] < score[level])
    return bool(cost < score[-1] * (1 - 1e-12))


@called
def save_if_best(state: State, best: Solution) -> None:
    totals, count = state.totals, 0
    cost = totals.cost / max(1.0, totals.units) if state.rules.selects else totals.cost
    if not _is_better(state.lateness, cost, best.score):
        return
    for level in range(len(state.lateness)):
        best.score[level] = state.lateness[level]
    best.score[-1] = cost
    for slot in range(len(best.lines)):
        best.lines[slot] = state.lines[slot]
    for part_id, part in enumerate(state.parts):
        best.cart_of[part_id] = part.cart
        take_id = part.first_take
        while take_id >= 0:
            best.takes[count] = state.takes[take_id]
            take_id = state.takes[take_id].following
            count += 1
    best.takes[count].line = NONE
    for cart_id in range(totals.used_carts):
        best.biases[cart_id] = state.carts[cart_id].bias
        best.pickers[cart_id] = state.carts[cart_id].picker


@hot
def clear(state: State) -> None:
    """Empty all carts, and put all stock back."""
    totals = state.totals
    totals.cost = totals.units = 0
    totals.used_carts = totals.first_empty_cart = totals.first_free_take = 0
    for cart in state.carts:
        empty(cart)
        cart.cost = cart.bias = 0
        cart.picker = NONE
    for part in state.parts:
        part.cart = NONE
        forget_takes(part)
    for take_id, take in enumerate(state.takes):
        take.following = take_id + 1
    state.takes[-1].following = NONE
    for row in state.rows:
        row.left = row.quantity
    for sku in state.skus:
        sku.first_left = sku.first_row


@called
def restore_takes(state: State, source: Solution) -> None:
    """Into a state that has been cleared. The parts are still to be put on their carts."""
    if len(source.lines):
        for slot in range(len(source.lines)):
            state.lines[slot] = source.lines[slot]
            state.lines[slot].freed_in = 0
        for part in state.parts:
            measure(state, part)
    for take in source.takes:
        if take.line < 0:
            break
        add_take(state, take.line, take.row, take.quantity, take.turn)


@hot
def restore(state: State, source: Solution) -> None:
    """Into a state that has been cleared. The carts are still to be priced."""
    restore_takes(state, source)
    for part_id, cart_id in enumerate(source.cart_of):
        if cart_id >= 0:
            put(state, part_id, cart_id)
            state.carts[cart_id].bias = source.biases[cart_id]
            state.carts[cart_id].picker = source.pickers[cart_id]
