"""Refill: clear part of a cart, and fill it with unplanned orders that lie on its way.

The cart search chooses orders only on a floor with no zones.
"""

import numpy as np

from pickline.batching.moves.allocation import best_rows, serve_part
from pickline.batching.moves.drawing import part_wanting, planned_part, take_of
from pickline.batching.moves.repricing import reprice
from pickline.batching.pricing.stops import gather_cart
from pickline.batching.state.capacity import fits, is_full, units_of
from pickline.batching.state.journal import is_lifted, lift, touch
from pickline.batching.state.loading import empty_cart, put
from pickline.batching.state.pieces import is_piece
from pickline.batching.state.records import Part, State
from pickline.batching.state.takes import detach_takes, free_takes
from pickline.batching.workshop import Workshop, clear_queue, enqueue, queued
from pickline.compiled import below, called, hot, uniform
from pickline.floor.ground import GroundSpot

_CANDIDATES = 48
"""Orders outside the plan that are weighed in each round."""
_ADDED_A_ROUND = 4
"""The candidates are weighed for the stops of the moment, which each added order outdates."""
_FRUITLESS_ROUNDS = 2
_MOST_LIFTED = 100
"""A refill ends after those rounds in a row with no order to add, or with this many moved."""
_NEAR, _REACH = 0.95, 60
"""The share of candidates from near a stop: up to so many rows away, going by their spots."""
_OPENING, _DISSOLVING = 0.02, 0.3
"""The chances of starting a new cart, and of leaving one empty that was cleared."""
_CLEARING_ALL, _CLEARING_A_SUB_AISLE, _CLEARED_AT_RANDOM = 0.03, 0.5, 2.5
"""The shares of two ways to clear a cart, and the most orders, on average, that go by chance."""
_NOISE = 0.2
_LEAST_QUANTITY = 0.001


@hot
def _is_free(part: Part) -> bool:
    """The pieces of an order come and go together, which is left to rebatching."""
    return part.is_optional and not is_piece(part)


@hot
def _has_units_to_spare(state: State) -> bool:
    return state.totals.units + _LEAST_QUANTITY <= state.rules.max_units


@hot
def _stops_beside(shop: Workshop, part: Part, centre: GroundSpot) -> bool:
    take_id = part.first_take
    while take_id >= 0:
        take = shop.state.takes[take_id]
        spot = shop.pricer.stops.ground.spots[take.spot]
        if spot.aisle == centre.aisle and spot.stretch == centre.stretch:
            return True
        take_id = take.following
    return False


@hot
def _clear(shop: Workshop, part_id: int) -> None:
    """Lift the cart's orders that stop in one sub-aisle, or a few at random, or all."""
    state = shop.state
    random = shop.random
    luck = uniform(shop.random)
    cart = state.carts[state.parts[part_id].cart]
    centre = shop.pricer.stops.ground.spots[state.takes[take_of(state, part_id, random)].spot]
    share = 1.0 if luck < _CLEARING_ALL else _CLEARED_AT_RANDOM * uniform(random) / cart.parts
    member = cart.first_part
    while member >= 0:
        part = state.parts[member]
        goes = member == part_id or uniform(random) < share
        if luck > 1 - _CLEARING_A_SUB_AISLE and _stops_beside(shop, part, centre):
            goes = True
        if goes and _is_free(part) and len(queued(shop.queue)) < _CANDIDATES:
            enqueue(shop.queue, member)
        member = state.next_part[member]
    for member in queued(shop.queue):
        lift(state, shop.journal, member)


@hot
def _draw_candidate(shop: Workshop) -> int:
    """An order that wants a sku from near one of the stops, or from anywhere."""
    stops, lookups, random = shop.pricer.stops, shop.lookups, shop.random
    rows = len(lookups.rows_by_spot)
    position = below(random, rows)
    if stops.hand.count and uniform(random) < _NEAR:
        near = lookups.first_row_at[stops.spots[below(random, stops.hand.count)]]
        # Cubing keeps most draws close to the stop.
        offset = int(_REACH * (2 * uniform(random) - 1) ** 3)
        position = min(max(near + offset, 0), rows - 1)
    return part_wanting(shop, shop.state.rows[lookups.rows_by_spot[position]].sku)


@hot
def _seeming_cost(shop: Workshop, part: Part, most: float) -> float:
    """What the order seems to add for each unit, or infinity once that passes `most`."""
    total = 0.0
    for line in shop.state.lines[part.first_line : part.end_line]:
        total += best_rows(shop, line.sku, line.quantity, 0.0)[0]
        if total > most * units_of(part):
            return np.inf
    return total / units_of(part)


@hot
def _weigh(shop: Workshop, cart_id: int) -> int:
    """Score the queued orders that fit and seem worth it, at the front. Returns their count."""
    state, queue, move = shop.state, shop.queue, shop.journal.move
    worth = move.cost_before / max(1.0, move.units_before)
    weighed = 0
    # An empty cart needs a first order, however dear that is alone.
    must = state.totals.units < state.rules.min_units or not state.carts[cart_id].parts
    most = np.inf if must else worth * (0.5 + 2 * uniform(shop.random))
    for part_id in queued(queue):
        part = state.parts[part_id]
        if part.cart >= 0 or not (_is_free(part) and fits(state, part_id, cart_id)):
            continue
        cost = _seeming_cost(shop, part, most)
        if cost < np.inf:
            # Many orders seem to add nothing. Among those, chance and a larger size decide.
            luck, size = 1 + uniform(shop.random), units_of(part) ** 0.2
            queue.entries[weighed] = part_id
            queue.scores[weighed] = (cost + 0.1 * worth) * luck / size
            weighed += 1
    return weighed


@hot
def _add_cheapest(shop: Workshop, weighed: int, cart_id: int) -> int:
    """Put a few of the scored orders on the cart. Returns their count."""
    state = shop.state
    scores = shop.queue.scores
    added = 0
    for _ in range(weighed):
        best = 0
        for other in range(weighed):
            if scores[other] < scores[best]:
                best = other
        part_id = shop.queue.entries[best]
        scores[best] = np.inf
        part = state.parts[part_id]
        if part.cart >= 0 or state.totals.units + units_of(part) > state.rules.max_units:
            continue
        if not fits(state, part_id, cart_id):
            continue
        if not is_lifted(state, shop.journal, part_id):
            lift(state, shop.journal, part_id)
        if not serve_part(shop, part_id, _NOISE):
            free_takes(state, detach_takes(state, part_id))
            continue
        put(state, part_id, cart_id)
        added += 1
        if added == _ADDED_A_ROUND or state.carts[cart_id].parts == 1:
            break
    return added


@hot
def _fill_up(shop: Workshop, cart_id: int) -> None:
    """The first round weighs the orders that were lifted too, as they are still queued."""
    state = shop.state
    queue = shop.queue
    move = shop.journal.move
    fruitless = 0
    gather_cart(state, shop.pricer.stops, cart_id)
    while fruitless < _FRUITLESS_ROUNDS:
        candidates = min(_CANDIDATES + move.parts, 3 * _CANDIDATES, len(queue.entries))
        while len(queued(queue)) < candidates:
            enqueue(queue, _draw_candidate(shop))
        added = _add_cheapest(shop, _weigh(shop, cart_id), cart_id)
        clear_queue(queue)
        fruitless = 0 if added else fruitless + 1
        is_done = not _has_units_to_spare(state) or move.parts > _MOST_LIFTED
        if is_done or is_full(state.limits[0], state.carts[cart_id]):
            return


@called
def refill(shop: Workshop) -> bool:
    state, totals, random = shop.state, shop.state.totals, shop.random
    part_id = planned_part(state, random)
    opens = part_id < 0 or (_has_units_to_spare(state) and uniform(random) < _OPENING)
    cart_id = empty_cart(state) if opens else state.parts[part_id].cart
    if not opens:
        _clear(shop, part_id)
    touch(state, shop.journal, cart_id)
    can_go = not opens and not state.carts[cart_id].parts and totals.units >= state.rules.min_units
    if not (can_go and uniform(random) < _DISSOLVING):
        _fill_up(shop, cart_id)
    reprice(shop, cart_id, False)
    return True
