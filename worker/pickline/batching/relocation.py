"""The move within a cart: serve some of its lines from other rows of stock."""

import numpy as np

from pickline.batching.allocation import cover, nearest_row
from pickline.batching.changes import Changes, enqueue, lift, reprice
from pickline.batching.pricing import Pricer, expect_to_cross, gather
from pickline.batching.rebatching import planned_part, shuffle
from pickline.batching.state import NONE, State, add_take, put
from pickline.compiled import Records, below, called, hot, uniform
from pickline.floor.ground import DEPOT, between

_MOST_LINES = 40
_MOST_CONSIDERED = 90
"""Freed in one move, and looked at for that. A cart with more picks has them thinned by chance."""
_BY_AISLES, _BY_FAR_END, _ALL_LINES = 0.4, 0.35, 0.05
"""The shares of the ways to choose the lines. The rest free up to `_LINES_AT_RANDOM`."""
_LINES_AT_RANDOM = 8
_FORCING, _ATTRACTING = 0.5, 0.6
"""The share of moves that force in a row, and of those that free what its aisle could serve."""
_CAREFUL = 0.3
"""The share of moves that ask the kernel about each line's best rows: far surer, and far slower."""


@hot
def any_take(state: State, part: int, random: np.ndarray) -> int:
    take = state.parts[part].takes
    for _ in range(below(random, state.parts[part].picks)):
        take = state.takes[take].following
    return int(take)


@hot
def _far_spot(state: State, pricer: Pricer, cart: Records, random: np.ndarray) -> int:
    """The cart's stop that is farthest from the depot, on a side chosen by chance."""
    ground, side = pricer.stops.ground, 1 if uniform(random) < 0.5 else -1
    farthest, best, member = -1.0, DEPOT, cart.head
    while member >= 0:
        take, member = state.parts[member].takes, state.following[member]
        while take >= 0:
            spot, take = state.takes[take].spot, state.takes[take].following
            on_side = side * (ground.spots[spot].aisle - ground.spots[DEPOT].aisle) > 0
            distance = between(ground, DEPOT, spot) * (1 + uniform(random) + 2 * on_side)
            if distance > farthest:
                farthest, best = distance, spot
    return best


@hot
def _lies_in_aisle(state: State, pricer: Pricer, sku: int, spot: int) -> bool:
    spots, stock = pricer.stops.ground.spots, state.skus[sku]
    first = stock.first_row
    at = nearest_row(state.rows, first, state.rows[first].tier_end, spot)
    before, after = state.rows[max(first, at - 1)].spot, state.rows[at].spot
    return bool(spots[spot].aisle in (spots[before].aisle, spots[after].aisle))


@hot
def _free_lines(state: State, pricer: Pricer, changes: Changes, part: int) -> tuple[int, int]:
    """Queue the lines to serve anew. Returns one of them with a row that it must try, or NONE.

    They are those with stops in some neighbouring aisles, those near the far end of the tour, some
    at random, or those that could be served from the aisle of the row to try.
    """
    random, ground, own = changes.random, pricer.stops.ground, changes.own[0]
    cart, seed = state.carts[state.parts[part].cart], state.takes[any_take(state, part, random)]
    luck, centre, row = uniform(random), seed.spot, NONE
    if uniform(random) < _FORCING:
        sku = state.skus[state.lines[seed.line].sku]
        row = sku.first_row + below(random, sku.end_row - sku.first_row)
    aisles, radius, share, attracts = -1, -1.0, 0.0, row >= 0 and uniform(random) < _ATTRACTING
    if luck < _BY_AISLES:
        # Up to three on either side, and mostly none.
        aisles = int(4 * uniform(random) ** 3)
    elif luck < _BY_AISLES + _BY_FAR_END:
        centre = _far_spot(state, pricer, cart, random)
        radius = between(ground, DEPOT, centre) * uniform(random)
    elif luck < 1 - _ALL_LINES:
        share = min(1.0, _LINES_AT_RANDOM / cart.picks) * uniform(random)
    else:
        share = 1.0
    state.lines[seed.line].stamp = own.stamp
    enqueue(changes, seed.line)
    member, thinning = cart.head, _MOST_CONSIDERED / cart.picks
    while member >= 0:
        index, member = state.parts[member].takes, state.following[member]
        while index >= 0:
            take = state.takes[index]
            line, index = state.lines[take.line], take.following
            sku = state.skus[line.sku]
            if line.stamp == own.stamp or sku.end_row - sku.first_row == 1:
                continue
            is_freed = (
                abs(ground.spots[take.spot].aisle - ground.spots[centre].aisle) <= aisles
                or (radius >= 0 and between(ground, centre, take.spot) <= radius)
                or uniform(random) < share
                or (attracts and _lies_in_aisle(state, pricer, line.sku, state.rows[row].spot))
            )
            if is_freed and own.queued < _MOST_LINES and uniform(random) < thinning:
                line.stamp = own.stamp
                enqueue(changes, take.line)
    return seed.line, row


@hot
def _lift_queued_lines(state: State, pricer: Pricer, changes: Changes, cart: int) -> bool:
    """Their parts keep their other takes, and the stops that stay are taken in hand."""
    own = changes.own[0]
    for line in changes.queue[: own.queued]:
        if state.parts[state.lines[line].part].stamp == own.stamp:
            continue
        index = lift(state, changes, state.lines[line].part)
        while index >= 0:
            take = state.takes[index]
            is_kept, index = state.lines[take.line].stamp != own.stamp, take.following
            if is_kept and not add_take(state, take.line, take.row, take.quantity, take.turn):
                return False
    # For the gathering alone, the lifted parts are linked in ahead of the cart's own.
    head = state.carts[cart].head
    for entry in changes.parts[: own.parts]:
        state.following[entry.part], head = head, entry.part
    gather(state, pricer.stops, pricer.slots, state.following, head)
    return True


@called
def relocate(state: State, pricer: Pricer, changes: Changes) -> bool:
    own, random, stops = changes.own[0], changes.random, pricer.stops
    part = planned_part(state, random)
    if part < 0 or not state.parts[part].flexible or not state.parts[part].picks:
        return False
    cart = state.parts[part].cart
    seed_line, row = _free_lines(state, pricer, changes, part)
    if not _lift_queued_lines(state, pricer, changes, cart):
        return False
    # Mostly little noise, for the best rows, and now and then enough for any.
    noise, careful = 4 * uniform(random) ** 3, uniform(random) < _CAREFUL
    # Going through a new aisle pays only with many stops in it, so no single one would begin it.
    if row >= 0 and stops.own[0].exact and uniform(random) < 0.5:
        expect_to_cross(stops, state.rows[row].spot)
        if uniform(random) < 0.3:
            expect_to_cross(stops, state.rows[below(random, len(state.rows))].spot)
        careful = False
    if row >= 0 and not cover(state, pricer, seed_line, row, noise, careful, random):
        return False
    shuffle(changes)
    for line in changes.queue[: own.queued]:
        is_served = row >= 0 and line == seed_line
        if not is_served and not cover(state, pricer, line, NONE, noise, careful, random):
            return False
    for entry in changes.parts[: own.parts]:
        put(state, entry.part, cart)
    reprice(state, pricer, changes, cart, False)
    return True
