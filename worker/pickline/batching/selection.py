"""The move that chooses orders: clear part of a cart, and refill it with what lies on its way."""

import numpy as np

from pickline.batching.allocation import best_rows, cover_part
from pickline.batching.changes import Changes, enqueue, lift, reprice, touch
from pickline.batching.pricing import Pricer, Stops, gather
from pickline.batching.rebatching import Aids, planned_part
from pickline.batching.relocation import any_take
from pickline.batching.state import NONE, State, detach_takes, empty_cart, fits, free_takes, put
from pickline.compiled import Floats, Records, below, called, hot, uniform
from pickline.floor.ground import FIRST_SPOT

CANDIDATES = 48
"""Orders outside the plan that are weighed for each refill."""
_ADDED_A_ROUND = 4
_MOST_TOUCHED = 100
_REACH = 60
"""Rows on either side of a stop, in the order of their spots, that candidates are drawn from."""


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
    share = 1.0 if luck < 0.03 else 2.5 * uniform(random) / cart.size
    member = cart.head
    while member >= 0:
        piece, is_lifted = state.parts[member], member == part or uniform(random) < share
        take = piece.takes if luck > 0.5 else NONE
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
        at = min(max(near + int(_REACH * (2 * uniform(random) - 1) ** 3), 0), rows - 1)
    sku = state.skus[state.rows[aids.rows_by_spot[at]].sku]
    line = aids.lines_by_sku[sku.first_line + below(random, sku.end_line - sku.first_line)]
    return int(state.lines[line].part)


@hot
def _seeming_cost(state: State, stops: Stops, part: int, most: float, random: np.ndarray) -> float:
    """What the order seems to add for each unit, or infinity once that passes `most`."""
    piece, total = state.parts[part], 0.0
    for line in state.lines[piece.first_line : piece.end_line]:
        total += best_rows(state, stops, line.sku, line.quantity, 0.0, random)[0]
        if total > most * piece.units:
            return np.inf
    return float(total / piece.units)


@called
def refill(state: State, pricer: Pricer, aids: Aids, changes: Changes, scores: Floats) -> bool:
    own, now, random, stops = changes.own[0], state.now[0], changes.random, pricer.stops
    part = planned_part(state, random)
    opens = part < 0 or (now.units < now.max_units and uniform(random) < 0.02)
    cart = empty_cart(state) if opens else state.parts[part].cart
    if not opens:
        _clear(state, pricer, changes, part)
    touch(state, changes, cart)
    gather(state, stops, pricer.slots, state.following, state.carts[cart].head)
    worth, queue = own.cost / max(1, own.units), changes.queue
    # An emptied cart may stay so. Else it needs a first order, however dear that is alone.
    if (
        not state.carts[cart].size
        and now.units >= now.min_units
        and not opens
        and uniform(random) < 0.3
    ):
        reprice(state, pricer, changes, cart, False)
        return True
    patience = 0
    while patience < 2:
        while own.queued < min(CANDIDATES + own.parts, len(scores), len(queue)):
            enqueue(changes, _draw(state, stops, aids, random))
        must = now.units < now.min_units or not state.carts[cart].size
        limit = np.inf if must else worth * (0.5 + 2 * uniform(random))
        weighed, added = 0, 0
        for part in queue[: own.queued]:
            piece = state.parts[part]
            if piece.cart < 0 and _is_free(piece) and fits(state, part, cart):
                cost = _seeming_cost(state, stops, part, limit, random)
                if cost < np.inf:
                    scores[weighed] = (
                        (cost + 0.1 * worth) * (1 + uniform(random)) / piece.units**0.2
                    )
                    queue[weighed], weighed = part, weighed + 1
        for _ in range(weighed):
            best = 0
            for other in range(weighed):
                best = other if scores[other] < scores[best] else best
            part, scores[best] = queue[best], np.inf
            piece = state.parts[part]
            if piece.cart >= 0 or now.units + piece.units > now.max_units:
                continue
            if not fits(state, part, cart):
                continue
            if piece.stamp != own.stamp:
                lift(state, changes, part)
            if not cover_part(state, pricer, part, 0.2, random):
                free_takes(state, detach_takes(state, part))
                continue
            put(state, part, cart)
            added += 1
            # The estimates were made for fewer stops, and are soon out of date.
            if added == _ADDED_A_ROUND or state.carts[cart].size == 1:
                break
        own.queued = 0
        is_full = state.carts[cart].load + 1 > now.capacity or now.units == now.max_units
        patience = 2 if is_full or own.parts > _MOST_TOUCHED else 0 if added else patience + 1
    reprice(state, pricer, changes, cart, False)
    return True
