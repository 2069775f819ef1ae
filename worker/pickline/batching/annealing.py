"""Simulated annealing over all the moves, and building, saving and restoring its state."""

import numpy as np

from pickline.batching.allocation import cover_part
from pickline.batching.changes import (
    Changes,
    breaks_rotation,
    keep,
    open_move,
    reprice,
    touch,
    undo,
)
from pickline.batching.pricing import Pricer, begin
from pickline.batching.rebatching import Aids, rebatch
from pickline.batching.relocation import relocate
from pickline.batching.schedule import lateness, rank_of
from pickline.batching.selection import refill
from pickline.batching.state import (
    NONE,
    Solution,
    State,
    add_take,
    empty,
    fits,
    is_better,
    put,
)
from pickline.by_reference import by_reference
from pickline.compiled import Floats, Ints, Records, below, called, hot, kernel, uniform

RESTORE, FILL, ANNEAL = range(3)
_SAVED_AT_ONCE = 3000
"""Up to this many lines, each new best is saved. With more, the best at a slice's end is."""
_BLINK, _LATE_BLINK = 0.02, 0.5
"""The chance of passing a cart over. Due times are not priced in placing, so they need more."""
_POLISH_GAIN = 0.03
"""The share of the changed tours that polishing their sequences is hoped to save."""


@hot
def _score(state: State) -> float:
    now = state.now[0]
    return float(now.cost / max(1, now.units) if now.selects else now.cost)


@called
def _save_if_best(state: State, best: Solution) -> None:
    now, count = state.now[0], 0
    if not is_better(now.lateness, _score(state), best.score):
        return
    best.score[0], best.score[1] = now.lateness, _score(state)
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
def _clear(state: State, aids: Aids) -> None:
    now = state.now[0]
    now.cost = now.units = now.used = now.first_empty = now.free_take = 0
    for cart in range(len(state.carts)):
        empty(state.carts[cart])
        state.carts[cart].cost, state.carts[cart].bias, aids.in_turn[cart] = 0, 0, cart
    for piece in state.parts:
        piece.cart, piece.takes, piece.key, piece.picks = NONE, NONE, piece.salt, 0
    for take in range(len(state.takes)):
        state.takes[take].following = take + 1 if take + 1 < len(state.takes) else NONE
    for row in state.rows:
        row.left = row.quantity
    for sku in state.skus:
        sku.first_left = sku.first_row


@called
def _fill(state: State, pricer: Pricer, turn: Ints, random: np.ndarray) -> None:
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
def _restore(state: State, source: Solution) -> None:
    for take in source.takes:
        if take.line < 0:
            break
        add_take(state, take.line, take.row, take.quantity, take.turn)
    for part, cart in enumerate(source.cart_of):
        if cart >= 0:
            put(state, part, cart)
            state.carts[cart].bias = source.biases[cart]


@hot
def _reschedule(state: State, changes: Changes) -> bool:
    """Start a cart just before or after another, or swap the two, or go back to its due time."""
    random, used = changes.random, state.now[0].used
    index, other = below(random, used), below(random, used)
    touch(state, changes, index)
    touch(state, changes, other)
    cart, beside, luck = state.carts[index], state.carts[other], uniform(random)
    rank = rank_of(cart)
    cart.bias = rank_of(beside) - cart.due + uniform(random) - 0.5 if luck > 0.2 else 0
    if luck > 0.7:
        beside.bias = rank - beside.due
    return bool(cart.size and beside.size)


@called
def _anneal(
    state: State,
    pricer: Pricer,
    aids: Aids,
    changes: Changes,
    scores: Floats,
    best: Solution,
    run: Records,
) -> None:
    now, own, random = state.now[0], changes.own[0], changes.random
    is_exact = pricer.stops.own[0].exact
    for _ in range(run.moves):
        open_move(state, changes)
        # A move may cost this much more, or far more if it might make up for lateness.
        allowed, luck = -run.heat * np.log(uniform(random)), uniform(random)
        hoped = allowed + now.late_cost * now.lateness
        gain = 0.0 if is_exact else _POLISH_GAIN * min(4.0, now.used) * now.cost / max(1, now.used)
        if now.pickers and uniform(random) < (0.3 if now.lateness else 0.03):
            is_done = _reschedule(state, changes)
        elif luck < run.relocating:
            is_done = relocate(state, pricer, changes)
        elif luck < run.relocating + run.refilling:
            is_done = refill(state, pricer, aids, changes, scores)
        else:
            is_tight = now.pickers and uniform(random) < (0.5 if now.lateness else 0.1)
            blink = _LATE_BLINK if is_tight else _BLINK
            is_done = rebatch(state, pricer, aids, changes, hoped + gain, blink)
            # New carts may be in time only in another order.
            if is_done and now.lateness and uniform(random) < 0.3:
                _reschedule(state, changes)
        # With the least cost per unit as the aim, a unit is worth what it costs now.
        earned = own.cost / max(1, own.units) * (now.units - own.units) if now.selects else 0.0
        if is_done and now.selects:
            in_bounds = now.min_units <= now.units <= now.max_units
            is_done = in_bounds and not breaks_rotation(state, changes)
        if is_done and not is_exact and now.cost - own.cost - earned <= hoped + gain:
            for touched in changes.carts[: own.carts]:
                reprice(state, pricer, changes, touched.cart, True)
        change, late = now.cost - own.cost - earned, now.lateness
        if is_done and change <= hoped and now.pickers:
            late = lateness(state, aids.in_turn, aids.pickers)
        if not is_done or change + now.late_cost * (late - now.lateness) > allowed:
            undo(state, changes)
            continue
        keep(state, changes)
        now.lateness = late
        if len(state.lines) <= _SAVED_AT_ONCE:
            _save_if_best(state, best)


@kernel
def work(
    state: State,
    pricer: Pricer,
    aids: Aids,
    changes: Changes,
    scores: Floats,
    best: Solution,
    source: Solution,
    runs: Records,
) -> None:
    """Do the one task in `runs`, and keep the outcome if it is the best so far.

    These share one entry, since each would compile and load its own copy of the pricing.
    """
    state, pricer, aids = by_reference(state), by_reference(pricer), by_reference(aids)
    changes, best, source = by_reference(changes), by_reference(best), by_reference(source)
    run, now = runs[0], state.now[0]
    if run.task == ANNEAL:
        _anneal(state, pricer, aids, changes, scores, best, run)
    else:
        _clear(state, aids)
        if run.task == FILL:
            _fill(state, pricer, changes.queue[: run.moves], changes.random)
        else:
            _restore(state, source)
        for cart in range(now.used):
            open_move(state, changes)
            reprice(state, pricer, changes, cart, False)
        now.lateness = lateness(state, aids.in_turn, aids.pickers) if now.pickers else 0.0
    # Adding the costs up afresh keeps rounding from piling up.
    now.cost = 0
    for cart in range(now.used):
        now.cost += state.carts[cart].cost
    _save_if_best(state, best)
