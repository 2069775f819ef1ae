"""The move that chooses orders: clear part of a cart, and refill it with what lies on its way."""

import numpy as np

from pickline.batching.allocation import best_rows, cover_part
from pickline.batching.changes import Changes, enqueue, lift, reprice, touch
from pickline.batching.pricing import Pricer, Stops, gather
from pickline.batching.rebatching import Aids, part_wanting, planned_part
from pickline.batching.relocation import any_take
from pickline.batching.state import NONE, State, detach_takes, empty_cart, fits, free_takes, put
from pickline.compiled import Floats, Records, below, called, hot, uniform
from pickline.floor.ground import FIRST_SPOT

CANDIDATES = 48
"""Orders outside the plan that are weighed for each refill."""
_ADDED_A_ROUND = 4
"""The candidates are weighed for the stops of the moment, which each added order outdates."""
_FRUITLESS_ROUNDS = 2
_MOST_TOUCHED = 100
"""A refill ends after those rounds in a row with no order to add, or with this many moved."""
_REACH = 60
"""Rows on either side of a stop, in the order of their spots, that candidates are drawn from."""
_OPENING, _DISSOLVING = 0.02, 0.3
"""The chances of starting a new cart, and of leaving one empty that was cleared."""
_CLEARING_ALL, _CLEARING_A_SUB_AISLE, _CLEARED_AT_RANDOM = 0.03, 0.5, 2.5
"""The shares of two ways to clear a cart, and the most orders, on average, that go by chance."""
_NOISE = 0.2


@hot
def _is_free(piece: Records) -> bool:
    """The pieces of a split order come and go together, which is left to the other move."""
    return bool(piece.optional and piece.end - piece.first == 1)


@hot
def _clear(state: State, pricer: Pricer, changes: Changes, part: int) -> None:
    """Lift the cart's orders that stop in one sub-aisle, or a few at random, or all."""
    random, spots, luck = changes.random, pricer.stops.ground.spots, uniform(changes.random)
    cart = state.carts[state.parts[part].cart]
    centre = spots[state.takes[any_take(state, part, random)].spot]
    share = 1.0 if luck < _CLEARING_ALL else _CLEARED_AT_RANDOM * uniform(random) / cart.size
    member = cart.head
    while member >= 0:
        piece, is_lifted = state.parts[member], member == part or uniform(random) < share
        take = piece.takes if luck > 1 - _CLEARING_A_SUB_AISLE else NONE
        while take >= 0:
            at, take = spots[state.takes[take].spot], state.takes[take].following
            is_lifted |= at.aisle == centre.aisle and at.stretch == centre.stretch
        if is_lifted and _is_free(piece) and changes.own[0].queued < CANDIDATES:
            enqueue(changes, member)
        member = state.following[member]
    for member in changes.queue[: changes.own[0].queued]:
        lift(state, changes, member)


@hot
def _draw(state: State, stops: Stops, aids: Aids, random: np.ndarray) -> int:
    """An order that wants a sku from near one of the stops, or from anywhere."""
    rows, count = len(aids.rows_by_spot), stops.own[0].count
    at = below(random, rows)
    if count and uniform(random) < 0.95:
        near = aids.first_row_at[stops.spots[below(random, count)] - FIRST_SPOT]
        # Cubing keeps most draws close to the stop.
        offset = int(_REACH * (2 * uniform(random) - 1) ** 3)
        at = min(max(near + offset, 0), rows - 1)
    return part_wanting(state, aids, state.rows[aids.rows_by_spot[at]].sku, random)


@hot
def _seeming_cost(state: State, stops: Stops, part: int, most: float, random: np.ndarray) -> float:
    """What the order seems to add for each unit, or infinity once that passes `most`."""
    piece, total = state.parts[part], 0.0
    for line in state.lines[piece.first_line : piece.end_line]:
        total += best_rows(state, stops, line.sku, line.quantity, 0.0, random)[0]
        if total > most * piece.units:
            return np.inf
    return float(total / piece.units)


@hot
def _weigh(state: State, stops: Stops, changes: Changes, scores: Floats, cart: int) -> int:
    """Move the queued orders that fit and seem worth it to the front, and score them. How many?"""
    own, now, random, queue = changes.own[0], state.now[0], changes.random, changes.queue
    worth, weighed = own.cost / max(1, own.units), 0
    # An empty cart needs a first order, however dear that is alone.
    must = now.units < now.min_units or not state.carts[cart].size
    limit = np.inf if must else worth * (0.5 + 2 * uniform(random))
    for part in queue[: own.queued]:
        piece = state.parts[part]
        if piece.cart >= 0 or not (_is_free(piece) and fits(state, part, cart)):
            continue
        cost = _seeming_cost(state, stops, part, limit, random)
        if cost < np.inf:
            # Many orders seem to add nothing. Among those, chance and a larger size decide.
            luck, size = 1 + uniform(random), piece.units**0.2
            queue[weighed], scores[weighed] = part, (cost + 0.1 * worth) * luck / size
            weighed += 1
    return weighed


@hot
def _add_cheapest(state: State, pricer: Pricer, changes: Changes, scores: Floats, cart: int) -> int:
    """Put a few of the scored orders on the cart. How many?"""
    now, added = state.now[0], 0
    for _ in range(len(scores)):
        best = 0
        for other in range(len(scores)):
            best = other if scores[other] < scores[best] else best
        part, scores[best] = changes.queue[best], np.inf
        piece = state.parts[part]
        if (
            piece.cart >= 0
            or now.units + piece.units > now.max_units
            or not fits(state, part, cart)
        ):
            continue
        if piece.stamp != changes.own[0].stamp:
            lift(state, changes, part)
        if not cover_part(state, pricer, part, _NOISE, changes.random):
            free_takes(state, detach_takes(state, part))
            continue
        put(state, part, cart)
        added += 1
        if added == _ADDED_A_ROUND or state.carts[cart].size == 1:
            break
    return added


@hot
def _fill_up(
    state: State, pricer: Pricer, aids: Aids, changes: Changes, scores: Floats, cart: int
) -> None:
    """The first round weighs the orders that were lifted too, as they are still queued."""
    own, now, stops, fruitless = changes.own[0], state.now[0], pricer.stops, 0
    gather(state, stops, pricer.slots, state.following, state.carts[cart].head)
    while fruitless < _FRUITLESS_ROUNDS:
        while own.queued < min(CANDIDATES + own.parts, len(scores), len(changes.queue)):
            enqueue(changes, _draw(state, stops, aids, changes.random))
        weighed = _weigh(state, stops, changes, scores, cart)
        added = _add_cheapest(state, pricer, changes, scores[:weighed], cart)
        own.queued, fruitless = 0, 0 if added else fruitless + 1
        is_full = state.carts[cart].load + 1 > now.capacity or now.units == now.max_units
        if is_full or own.parts > _MOST_TOUCHED:
            return


@called
def refill(state: State, pricer: Pricer, aids: Aids, changes: Changes, scores: Floats) -> bool:
    now, random = state.now[0], changes.random
    part = planned_part(state, random)
    opens = part < 0 or (now.units < now.max_units and uniform(random) < _OPENING)
    cart = empty_cart(state) if opens else state.parts[part].cart
    if not opens:
        _clear(state, pricer, changes, part)
    touch(state, changes, cart)
    can_go = not opens and not state.carts[cart].size and now.units >= now.min_units
    if not (can_go and uniform(random) < _DISSOLVING):
        _fill_up(state, pricer, aids, changes, scores, cart)
    reprice(state, pricer, changes, cart, False)
    return True
