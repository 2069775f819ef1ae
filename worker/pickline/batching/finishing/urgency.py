"""Where it makes no cart late, the more urgent one starts first."""

from typing import NamedTuple

import numpy as np

from pickline.batching.dealer import Dealer, deal, line_up
from pickline.batching.finishing.holding import Trip
from pickline.compiled import Floats, Ints, called, hot, kernel
from pickline.compiled.by_reference import by_reference
from pickline.compiled.records import Ids, Records

_MOST_STEPS = 20_000_000
"""Carts dealt, over all trials. The most urgent carts are moved first."""
_ALL_TRIED_UP_TO = 40
"""With more places to try for a cart, they are bisected."""


class _Carts(NamedTuple):
    in_turn: Ids
    trips: Records[Trip]
    deadlines: Floats
    ranks: Ids
    dealer: Dealer


def by_urgency(trips: Records[Trip], dues: Floats, ranks: Ints, dealer: Dealer) -> list[int]:
    """A new order for the carts, as near to that of their ranks as their due times allow.

    A cart that is late already may not be later.
    """
    carts = _Carts(np.arange(len(trips)), trips, dues.copy(), ranks, dealer)
    _reorder(carts, np.argsort(ranks, kind="stable"))
    return list(map(int, carts.in_turn))


@called
def _are_in_time(carts: _Carts, in_turn: Ids, relaxes: bool) -> bool:
    """With `relaxes`, each deadline that is missed is put off instead."""
    line_up(carts.dealer, len(in_turn))
    for cart in in_turn:
        trip = carts.trips[cart]
        finish = deal(carts.dealer, trip, trip.team, trip.seconds, 0.0)[1] + trip.seconds
        if finish > carts.deadlines[cart] + 1e-7:
            if not relaxes:
                return False
            carts.deadlines[cart] = finish
    return True


@hot
def _move(in_turn: Ids, source: int, target: int) -> None:
    cart = in_turn[source]
    step = 1 if target > source else -1
    for position in range(source, target, step):
        in_turn[position] = in_turn[position + step]
    in_turn[target] = cart


@called
def _may_move(carts: _Carts, source: int, target: int) -> bool:
    _move(carts.in_turn, source, target)
    is_allowed = _are_in_time(carts, carts.in_turn, False)
    _move(carts.in_turn, target, source)
    return is_allowed


@called
def _may_swap(carts: _Carts, source: int, target: int) -> bool:
    in_turn = carts.in_turn
    in_turn[source], in_turn[target] = in_turn[target], in_turn[source]
    if _are_in_time(carts, in_turn, False):
        return True
    in_turn[source], in_turn[target] = in_turn[target], in_turn[source]
    return False


@hot
def _bring_forward(carts: _Carts, position: int, first: int) -> int:
    """As near to `first` as it can be. Returns how many orders were tried."""
    in_turn, tried = carts.in_turn, 0
    if position - first > _ALL_TRIED_UP_TO:
        too_early = first - 1
        target = position
        while target - too_early > 1:
            middle = (too_early + target) // 2
            if _may_move(carts, position, middle):
                target = middle
            else:
                too_early = middle
            tried += 1
        if carts.ranks[in_turn[target]] >= carts.ranks[in_turn[position]]:
            _move(in_turn, position, target)
        return tried
    for target in range(first, position):
        if carts.ranks[in_turn[target]] <= carts.ranks[in_turn[position]]:
            continue
        tried += 2
        if _may_move(carts, position, target):
            _move(in_turn, position, target)
            break
        if _may_swap(carts, position, target):
            break
    return tried


@kernel
def _reorder(carts: _Carts, wished: Ids) -> None:
    carts = by_reference(carts)
    in_turn, steps = carts.in_turn, 0
    _are_in_time(carts, in_turn, True)
    if _are_in_time(carts, wished, False):
        for position, cart in enumerate(wished):
            in_turn[position] = cart
        return
    for cart in wished:
        position = 0
        first = len(in_turn)
        while in_turn[position] != cart:
            if carts.ranks[in_turn[position]] > carts.ranks[cart]:
                first = min(first, position)
            position += 1
        if first < position:
            steps += len(in_turn) * _bring_forward(carts, position, first)
        if steps > _MOST_STEPS:
            return
