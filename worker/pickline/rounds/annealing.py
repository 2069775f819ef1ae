"""Simulated annealing over the orders' rounds, and the one compiled entry to it.

Most moves end at their estimate, which only reads. So threads make those side by side, and take
the lock only to try a move that has promise. What they read without it may be half changed, which
can spoil an estimate and nothing else.
"""

import numpy as np

from pickline.batching.state.records import NONE
from pickline.compiled import below, hot, kernel, uniform
from pickline.compiled.by_reference import by_reference
from pickline.compiled.locks import acquire, release
from pickline.compiled.records import Float, Int, Record, Records
from pickline.rounds.journal import add_take, keep, lift, move_to, undo
from pickline.rounds.offers import best_offer, saved_without
from pickline.rounds.prices import adjust_prices, energy, energy_of_units
from pickline.rounds.records import Desk
from pickline.rounds.serving import serve
from pickline.rounds.tours import open_cart

_MOVES_A_PRICE = 32
_BLIND = 0.01
"""The share of moves to any round. Estimates do not see what an order's lines save each other."""
_SKIPPING, _MOST_SKIPS = 0.3, 20
"""An order is passed over so many more times for each time that it has stayed out of the plan."""


class Run(Record):
    """A slice of moves at one heat."""

    moves: Int
    heat: Float
    staying: Float
    """The share of moves that serve an order anew in its own round."""


class Step(Record):
    """One step of a start: a known take, or with NONE for its line all of an order."""

    order: Int
    round_id: Int
    line: Int
    row: Int
    quantity: Int
    cart: Int
    """A number that the known takes of one cart share. They come together, in walking order."""


@hot
def _draw_order(desk: Desk) -> int:
    """Most orders of a large pool never have a chance, and should take little time."""
    orders, random = desk.state.orders, desk.hand.random
    while True:
        order_id = below(random, len(orders))
        order = orders[order_id]
        if order.round_id >= 0:
            order.misses = 0
        if uniform(random) * (1 + min(_MOST_SKIPS, _SKIPPING * order.misses)) < 1:
            order.misses += 1
            return order_id


@hot
def _try(desk: Desk, order_id: int, round_id: int, allowed: float) -> None:
    """With NONE for the round, the order leaves the plan."""
    order, tally = desk.state.orders[order_id], desk.state.tally
    acquire(desk.state.lock)
    most_energy = energy(desk, 0.0) + allowed
    lift(desk, order_id)
    # Mostly little noise, for the best rows, and now and then enough for any.
    noise = 2 * uniform(desk.hand.random) ** 4
    most_cost = tally.cost + most_energy - energy(desk, order.units)
    is_served = round_id < 0 or serve(desk, order_id, round_id, noise, most_cost)
    if is_served and energy(desk, 0.0) <= most_energy:
        keep(desk)
    else:
        undo(desk)
    release(desk.state.lock)


@hot
def _move(desk: Desk, run: Run) -> None:
    order_id, random = _draw_order(desk), desk.hand.random
    order = desk.state.orders[order_id]
    old_round, luck = order.round_id, uniform(random)
    allowed = -run.heat * np.log(uniform(random))
    rounds = order.last_round + 1 - order.first_round
    may_drop = False
    if old_round >= 0 and (luck < run.staying or (rounds == 1 and not order.is_optional)):
        round_id = old_round
    elif luck > 1 - _BLIND:
        round_id = order.first_round + below(random, rounds)
    else:
        units_now = energy_of_units(desk, 0.0)
        if old_round >= 0:
            budget = allowed + saved_without(desk, order, old_round)
            dropping = energy_of_units(desk, -order.units) - units_now
            may_drop = order.is_optional and dropping <= budget
        else:
            budget = allowed - (energy_of_units(desk, order.units) - units_now)
        round_id = best_offer(desk, order, old_round, budget, run.heat)
    if round_id >= 0 or may_drop:
        _try(desk, order_id, round_id, allowed)


@hot
def _add_known_take(desk: Desk, step: Step, cart_id: int, before: int) -> int:
    """A start fills one cart after another, so only the order's latest take can be on this one."""
    state = desk.state
    order = state.orders[step.order]
    if order.round_id < 0:
        move_to(desk, step.order, step.round_id)
    state.tally.serving += 1
    if order.first_take >= 0 and state.takes[order.first_take].cart == cart_id:
        state.carts[cart_id].served_in = state.tally.serving
    return add_take(desk, step.order, step.line, step.row, step.quantity, cart_id, before)


@hot
def _start(desk: Desk, steps: Records[Step]) -> None:
    known_cart = cart_id = before = NONE
    for step in steps:
        if step.line < 0:
            serve(desk, step.order, step.round_id, 0.0, np.inf)
        else:
            if step.cart != known_cart:
                zone, group = desk.state.rows[step.row].zone, desk.state.orders[step.order].group
                known_cart, before = step.cart, NONE
                cart_id = open_cart(desk, zone, step.round_id, group)
            before = _add_known_take(desk, step, cart_id, before)
        keep(desk)


@kernel
def work(desk: Desk, run: Run, steps: Records[Step]) -> None:
    """Take the steps of a start, if there are any, and then make the run's moves."""
    desk = by_reference(desk)
    _start(desk, steps)
    for move in range(run.moves):
        _move(desk, run)
        if move % _MOVES_A_PRICE == 0:
            acquire(desk.state.lock)
            adjust_prices(desk, _MOVES_A_PRICE)
            release(desk.state.lock)
