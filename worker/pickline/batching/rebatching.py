"""The move between carts: take a few parts out, and put each back where it adds least."""

from typing import NamedTuple

import numpy as np

from pickline.batching.allocation import cover_part
from pickline.batching.changes import Changes, cost_of, enqueue, lift, reprice, touch
from pickline.batching.pricing import Pricer, add_stops_of, gather, price, tour
from pickline.batching.state import (
    NONE,
    State,
    attach_takes,
    detach_takes,
    empty_cart,
    fits,
    free_takes,
    put,
)
from pickline.compiled import Ints, Records, below, called, hot, uniform

_MOST_RUINED = 12
_MOST_CARTS_RUINED = 4
"""Larger moves reach further, but take longer and are hardly ever kept."""
_ALL_CARTS_UP_TO, _ALL_DEAR_CARTS_UP_TO = 64, 10
"""With more carts, only some are tried. A trial is dear if it chooses rows or builds a sequence."""
_NEAR_CARTS = 8
"""Those tried then: the ones that the move has touched, and this many from near in the sweep."""
_ROAMING = 0.1
"""The share of parts that are drawn from anywhere, so that far carts can still trade."""
_RIVALRY = 0.2
"""The share of carts that are ruined for the stock that they hold, not for where they go."""
_CHANGING_ORDERS = 0.4
"""The share of moves that also drop or add an order, where the search chooses them."""
_NOISE = 0.3
"""A row may seem this much dearer than it is, so that the same rows are not always chosen."""


class Aids(NamedTuple):
    """What the moves look things up in."""

    sweep: Ints
    """The parts, sorted so that neighbours lie near each other on the floor."""
    lines_by_sku: Ints
    rows_by_spot: Ints
    first_row_at: Ints
    """Where each spot's rows start in `rows_by_spot`."""


@hot
def planned_part(state: State, random: np.ndarray) -> int:
    """Any one on a cart, or NONE if none is found at once."""
    if not state.now[0].selects:
        return below(random, len(state.parts))
    for _ in range(8):
        cart = state.carts[below(random, state.now[0].used)]
        if cart.size:
            return member_of(state, cart, random)
    return NONE


@hot
def member_of(state: State, cart: Records, random: np.ndarray) -> int:
    part = cart.head
    for _ in range(below(random, cart.size)):
        part = state.following[part]
    return int(part)


@called
def _near(state: State, sweep: Ints, centre: int, random: np.ndarray) -> int:
    """A part: any one in a small problem, else mostly one close to a place in the sweep."""
    count, now = len(sweep), state.now[0]
    if now.selects or now.used <= _ALL_CARTS_UP_TO // 4 or uniform(random) < _ROAMING:
        return planned_part(state, random)
    reach = max(8, int(count ** uniform(random)), 2 * count // now.used)
    return int(sweep[(centre + below(random, 2 * reach) - reach) % count])


@hot
def _rival(state: State, aids: Aids, part: int, random: np.ndarray) -> int:
    """A part that wants one of the same skus, and may hold the stock that this one would like."""
    piece = state.parts[part]
    line = state.lines[piece.first_line + below(random, piece.end_line - piece.first_line)]
    return part_wanting(state, aids, line.sku, random)


@hot
def part_wanting(state: State, aids: Aids, sku: int, random: np.ndarray) -> int:
    first, end = state.skus[sku].first_line, state.skus[sku].end_line
    return int(state.lines[aids.lines_by_sku[first + below(random, end - first)]].part)


@hot
def _ruin(state: State, aids: Aids, changes: Changes, centre: int) -> None:
    """Lift some parts off a few carts, and queue them."""
    random, own = changes.random, changes.own[0]
    part = planned_part(state, random) if state.now[0].selects else aids.sweep[centre]
    for turn in range(2 + below(random, _MOST_CARTS_RUINED - 1)):
        has_choice = own.queued > 0 and state.parts[changes.queue[0]].flexible
        if has_choice and uniform(random) < _RIVALRY:
            part = _rival(state, aids, changes.queue[below(random, own.queued)], random)
        elif turn:
            part = _near(state, aids.sweep, centre, random)
        if part < 0 or state.parts[part].cart < 0:
            continue
        cart = state.carts[state.parts[part].cart]
        for _ in range(1 + below(random, min(cart.size, _MOST_RUINED // 2))):
            if own.queued < _MOST_RUINED:
                lift(state, changes, part)
                enqueue(changes, part)
                part = member_of(state, cart, random)


@hot
def _change_orders(state: State, changes: Changes) -> None:
    """Leave the order of a lifted part out of the plan, or bring one in, or both."""
    own, luck = changes.own[0], uniform(changes.random)
    wanted = state.parts[below(changes.random, len(state.parts))]
    dropped = state.parts[changes.queue[0] if own.queued else 0]
    drops, adds = luck < 0.7, luck > 0.3
    if drops and own.queued and dropped.optional:
        for part in range(dropped.first, dropped.end):
            if state.parts[part].cart >= 0:
                lift(state, changes, part)
        queued, own.queued = own.queued, 0
        for part in changes.queue[:queued]:
            if state.parts[part].first != dropped.first:
                enqueue(changes, part)
    if adds and wanted.cart < 0 and wanted.stamp != own.stamp:
        for part in range(wanted.first, wanted.end):
            lift(state, changes, part)
            enqueue(changes, part)


@hot
def shuffle(changes: Changes) -> None:
    queue = changes.queue
    for index in range(changes.own[0].queued):
        other = below(changes.random, index + 1)
        queue[index], queue[other] = queue[other], queue[index]


@hot
def _heavy_first(state: State, changes: Changes) -> None:
    queue, now = changes.queue, state.now[0]
    for index in range(1, changes.own[0].queued):
        part, slot = queue[index], index
        while slot and _bulk(state.parts[queue[slot - 1]], now) < _bulk(state.parts[part], now):
            queue[slot], slot = queue[slot - 1], slot - 1
        queue[slot] = part


@hot
def _bulk(piece: Records, now: Records) -> float:
    by_weight = max(piece.weight / now.max_weight, piece.volume / now.max_volume)
    return float(max(piece.load / now.capacity, by_weight))


@called
def _tried(state: State, pricer: Pricer, part: int, index: int, random: np.ndarray) -> float:
    """The cart's tour with the part. A flexible one is left with the takes for that cart."""
    piece, cart = state.parts[part], state.carts[index]
    gather(state, pricer.stops, pricer.slots, state.following, cart.head)
    if not piece.flexible:
        add_stops_of(state.takes, pricer.stops, piece.takes)
    elif not cover_part(state, pricer, part, _NOISE, random):
        return np.inf
    return tour(pricer)


@hot
def _near_cart(state: State, aids: Aids, changes: Changes, turn: int, centre: int) -> int:
    """First the carts that the move has touched, and then any near the centre; or NONE."""
    if turn < changes.own[0].carts:
        return int(changes.carts[turn].cart)
    near = _near(state, aids.sweep, centre, changes.random)
    return state.parts[near].cart if near >= 0 else NONE


@hot
def _place(
    state: State, pricer: Pricer, aids: Aids, changes: Changes, part: int, centre: int, blink: float
) -> bool:
    """Put a part on the cart whose cost grows least by it, which may be an empty one."""
    piece, own, now = state.parts[part], changes.own[0], state.now[0]
    is_quick = pricer.stops.own[0].exact and not piece.flexible
    everywhere = now.used <= (_ALL_CARTS_UP_TO if is_quick else _ALL_DEAR_CARTS_UP_TO)
    tries = now.used if everywhere else own.carts + _NEAR_CARTS
    least, best, best_takes = np.inf, NONE, NONE
    for turn in range(tries + 1):
        if turn == tries:
            index = empty_cart(state)
        else:
            index = turn if everywhere else _near_cart(state, aids, changes, turn, centre)
            if index < 0 or not state.carts[index].size:
                continue
            if not fits(state, part, index) or uniform(changes.random) < blink:
                continue
        cart = state.carts[index]
        if is_quick:
            state.following[part] = cart.head
            length = price(state, pricer, state.following, part, cart.key + piece.key)
        else:
            length = _tried(state, pricer, part, index, changes.random)
        added = cost_of(state, length, cart.picks + piece.picks, cart.orders + 1) - cart.cost
        takes = detach_takes(state, part) if piece.flexible else NONE
        if added < least:
            least, best, best_takes, takes = added, index, takes, best_takes
        free_takes(state, takes)
    if best < 0:
        return False
    if piece.flexible:
        attach_takes(state, part, best_takes)
    touch(state, changes, best)
    if not state.carts[best].size:
        state.carts[best].bias = 0
    put(state, part, best)
    reprice(state, pricer, changes, best, False)
    return True


@called
def rebatch(
    state: State, pricer: Pricer, aids: Aids, changes: Changes, allowed: float, blink: float
) -> bool:
    """False if the move fails, or is lost because it has already cost more than is `allowed`."""
    own, now, centre = changes.own[0], state.now[0], below(changes.random, len(aids.sweep))
    _ruin(state, aids, changes, centre)
    if now.selects and uniform(changes.random) < _CHANGING_ORDERS:
        _change_orders(state, changes)
        allowed = np.inf
    for touched in changes.carts[: own.carts]:
        reprice(state, pricer, changes, touched.cart, False)
    shuffle(changes)
    if uniform(changes.random) < 0.5:
        _heavy_first(state, changes)
    # No part shortens a tour, so the cost only rises from here.
    for part in changes.queue[: own.queued]:
        if now.cost - own.cost > allowed:
            return False
        if not _place(state, pricer, aids, changes, part, centre, blink):
            return False
    return True
