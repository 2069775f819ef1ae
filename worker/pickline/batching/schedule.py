"""The crew's schedule: carts start in the order of their ranks, each with the first free picker.

Some order of starting always gives a best schedule, so the search only has to find the ranks.
"""

from typing import NamedTuple

import numpy as np

from pickline.batching.changes import Changes, touch
from pickline.batching.state import NONE, State
from pickline.compiled import (
    Floats,
    Ints,
    Records,
    below,
    called,
    hot,
    records,
    sort_pairs,
    uniform,
)

_BACK_TO_DUE, _SWAP = 0.2, 0.3
"""The shares of a reschedule's moves. The rest put one cart beside another."""


class Roster(NamedTuple):
    """Room to work a schedule out in."""

    in_turn: Ints
    """The carts by rank. A move hardly changes that, so it is kept to be sorted again."""
    ranks: Floats
    pickers: Records
    """A heap, with the one who is free first on top."""


def make_roster(carts: int) -> Roster:
    return Roster(np.arange(carts), np.empty(carts), records(carts, free_at=float, number=int))


@hot
def _rank_of(cart: Records) -> float:
    return float(cart.due + cart.bias)


@called
def reschedule(state: State, changes: Changes) -> bool:
    """Start a cart just before or after another, or swap the two, or go back to its due time."""
    random, used = changes.random, state.now[0].used
    index, other = below(random, used), below(random, used)
    touch(state, changes, index)
    touch(state, changes, other)
    cart, beside, luck = state.carts[index], state.carts[other], uniform(random)
    if luck < _BACK_TO_DUE:
        cart.bias = 0
    else:
        rank = _rank_of(cart)
        cart.bias = _rank_of(beside) - cart.due + uniform(random) - 0.5
        if luck > 1 - _SWAP:
            beside.bias = rank - beside.due
    return bool(cart.size and beside.size)


@hot
def _occupy(pickers: Records, seconds: float) -> None:
    """Give the picker at the top of the heap more work, and let the next free one rise."""
    free_at, number, at = pickers[0].free_at + seconds, pickers[0].number, 0
    while 2 * at + 1 < len(pickers):
        child = 2 * at + 1
        child += child + 1 < len(pickers) and pickers[child + 1].free_at < pickers[child].free_at
        if pickers[child].free_at >= free_at:
            break
        pickers[at].free_at, pickers[at].number = pickers[child].free_at, pickers[child].number
        at = child
    pickers[at].free_at, pickers[at].number = free_at, number


@hot
def _lateness_added(state: State, cart: Records, finish: float) -> float:
    """An order on several carts is as late as the last, which its first part keeps."""
    stamp, added = state.now[0].stamp, 0.0
    member = cart.head if finish > cart.due else NONE
    while member >= 0:
        order = state.parts[state.parts[member].first]
        counted = order.late if order.late_stamp == stamp else 0.0
        if finish - order.due > counted:
            added += order.urgency * (finish - order.due - counted)
            order.late, order.late_stamp = finish - order.due, stamp
        member = state.following[member]
    return added


@called
def lateness(state: State, roster: Roster) -> float:
    """Give each cart its picker, and add up each order's lateness times its urgency."""
    now, total = state.now[0], 0.0
    in_turn, pickers = roster.in_turn[: now.used], roster.pickers[: min(now.pickers, now.used)]
    for turn in range(now.used):
        roster.ranks[turn] = _rank_of(state.carts[in_turn[turn]])
    sort_pairs(roster.ranks[: now.used], in_turn)
    for number in range(len(pickers)):
        pickers[number].free_at, pickers[number].number = 0, number
    now.stamp += 1
    for index in in_turn:
        cart = state.carts[index]
        if cart.size:
            tie_breaks = now.bin_cost * (1 + cart.orders + cart.picks)
            seconds = (cart.cost - tie_breaks) / now.speed
            # A cart that is done on the very second must not be late by rounding.
            cart.picker, finish = pickers[0].number, (pickers[0].free_at + seconds) * (1 - 1e-12)
            _occupy(pickers, seconds)
            total += _lateness_added(state, cart, finish)
    return total
