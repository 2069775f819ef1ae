"""Repack: divide the units of two pieces of one order between them anew.

A cart is spared an aisle only if all its pieces give up their stops there. So the move may also do
the same for every other order that has a piece on both carts.
"""

from typing import NamedTuple

from pickline.batching.moves.drawing import planned_part
from pickline.batching.moves.repricing import reprice
from pickline.batching.pricing.stops import estimate, gather_cart
from pickline.batching.state.capacity import fits, units_with_room
from pickline.batching.state.journal import is_lifted, lift_and_empty
from pickline.batching.state.loading import put
from pickline.batching.state.pieces import add_to_piece, is_piece
from pickline.batching.state.records import NONE, Part, Take
from pickline.batching.state.takes import add_take
from pickline.batching.workshop import Workshop, clear_queue, enqueue, queued
from pickline.compiled import below, called, hot, sort_pairs, uniform

_TOGETHER = 0.3
"""The share of moves that repack every order that the two carts have in common."""
_BY_CHANCE = 0.15
"""The share of the others that go by chance alone, and not by where the carts go."""
_ANY_PIECE, _NEAR_PIECES = 0.2, 2
"""How often the second piece is any, and how far from the first it is otherwise."""
_CUTTING = 0.5
"""The share of moves that cut a take which does not fit whole, though the other piece has room."""


class _Divide(NamedTuple):
    """A line across the floor. Stops on one side go to one cart, and the others to the other."""

    spot: int
    direction: float
    """1 or -1. At 0 there is no line, and takes go to the cart that they add less to."""
    slope: float
    """The same, for the stops in the aisle of `spot`."""


@hot
def _draw_partner(shop: Workshop, part_id: int) -> int:
    """An order's pieces start out along the aisles, so neighbours have most to trade."""
    part = shop.state.parts[part_id]
    random = shop.random
    first, end = part.first_of_order, part.end_of_order
    if uniform(random) > _ANY_PIECE:
        first = max(first, part_id - _NEAR_PIECES)
        end = min(end, part_id + _NEAR_PIECES + 1)
    partner = first + below(random, end - first - 1)
    return partner + 1 if partner >= part_id else partner


@hot
def _draw_divide(shop: Workshop, part: Part, partner: Part) -> _Divide:
    spots, takes = shop.pricer.stops.ground.spots, shop.state.takes
    spot = takes[part.first_take].spot
    other = takes[partner.first_take].spot
    direction = 1.0 if spots[spot].aisle > spots[other].aisle else -1.0
    slope = 1.0 if uniform(shop.random) < 0.5 else -1.0
    return _Divide(spot if uniform(shop.random) < 0.5 else other, direction, slope)


@hot
def _score_takes(shop: Workshop, cart_id: int, other_id: int, divide: _Divide) -> None:
    """A queued take's score is the lower, the more it belongs on the first cart."""
    state, stops, scores = shop.state, shop.pricer.stops, shop.queue.scores
    take_ids = queued(shop.queue)
    if divide.direction:
        centre = stops.ground.spots[divide.spot]
        for index, take_id in enumerate(take_ids):
            spot = stops.ground.spots[state.takes[take_id].spot]
            along = (spot.y - centre.y) / (1 + abs(spot.y - centre.y))
            across = centre.aisle - spot.aisle
            scores[index] = divide.direction * across + 0.4 * divide.slope * along
        return
    gather_cart(state, stops, cart_id)
    for index, take_id in enumerate(take_ids):
        scores[index] = estimate(stops, state.takes[take_id].spot)
    gather_cart(state, stops, other_id)
    by_chance = uniform(shop.random) < _BY_CHANCE
    for index, take_id in enumerate(take_ids):
        score = scores[index] - estimate(stops, state.takes[take_id].spot)
        luck = uniform(shop.random)
        scores[index] = luck - 0.5 if by_chance else score * (0.5 + luck) + 1e-3 * (luck - 0.5)


@called
def _put_into(shop: Workshop, part: Part, old: Take, source: int, quantity: int) -> bool:
    """Units of an old take join a piece: as part of its take from the same row, if it has one."""
    state = shop.state
    line_id = add_to_piece(state, part, source, state.rows[old.row].sku, quantity)
    take_id = part.first_take
    while take_id >= 0:
        take = state.takes[take_id]
        if take.line == line_id and take.row == old.row:
            take.quantity += quantity
            state.rows[old.row].left -= quantity
            return True
        take_id = take.following
    return line_id >= 0 and add_take(state, line_id, old.row, quantity, NONE)


@hot
def _source_of(shop: Workshop, old: Take) -> int:
    """The line of an old take, as it was before its piece was emptied."""
    for before in shop.journal.lines[: shop.journal.move.lines]:
        if before.slot == old.line:
            return before.source
    return NONE


@called
def _pack(shop: Workshop, old: Take, wished: Part, other: Part, cuts: bool) -> bool:
    state = shop.state
    sku = state.skus[state.rows[old.row].sku]
    source = _source_of(shop, old)
    here = units_with_room(state.piece_limits[wished.zone], wished, sku, old.quantity)
    there = units_with_room(state.piece_limits[wished.zone], other, sku, old.quantity)
    if here < old.quantity and there == old.quantity and not cuts:
        here = 0
    rest = old.quantity - here
    if rest > there or (here and not _put_into(shop, wished, old, source, here)):
        return False
    return not rest or _put_into(shop, other, old, source, rest)


@called
def _repack_pair(shop: Workshop, part_id: int, partner_id: int, divide: _Divide) -> bool:
    state, scores = shop.state, shop.queue.scores
    part, partner = state.parts[part_id], state.parts[partner_id]
    cart_id, other_id = part.cart, partner.cart
    clear_queue(shop.queue)
    for lifted in (part_id, partner_id):
        take_id = lift_and_empty(state, shop.journal, lifted)
        while take_id >= 0:
            enqueue(shop.queue, take_id)
            take_id = state.takes[take_id].following
    _score_takes(shop, cart_id, other_id, divide)
    take_ids = queued(shop.queue)
    cuts = uniform(shop.random) < _CUTTING
    sort_pairs(scores[: len(take_ids)], take_ids)
    # From both ends inwards, so that the takes that care most get their wish.
    low = 0
    high = len(take_ids) - 1
    while low <= high:
        if -scores[low] >= scores[high]:
            index = low
            low += 1
        else:
            index = high
            high -= 1
        wished, other = (part, partner) if scores[index] < 0 else (partner, part)
        if not _pack(shop, state.takes[take_ids[index]], wished, other, cuts):
            return False
    if not (part.picks and partner.picks and fits(state, part_id, cart_id)):
        return False
    put(state, part_id, cart_id)
    if not fits(state, partner_id, other_id):
        return False
    put(state, partner_id, other_id)
    return True


@hot
def _untouched_pair(shop: Workshop, cart_id: int, other_id: int) -> tuple[int, int]:
    """Pieces of one order on two carts, which this move has not repacked yet; or NONE."""
    state = shop.state
    member = shop.state.carts[cart_id].first_part
    while member >= 0:
        other = state.carts[other_id].first_part
        while other >= 0 and not is_lifted(state, shop.journal, member):
            is_pair = state.parts[other].first_of_order == state.parts[member].first_of_order
            if is_pair and other != member and not is_lifted(state, shop.journal, other):
                return member, other
            other = state.next_part[other]
        member = state.next_part[member]
    return NONE, NONE


@called
def repack(shop: Workshop) -> bool:
    state = shop.state
    part_id = planned_part(shop.state, shop.random)
    if part_id < 0 or not is_piece(state.parts[part_id]):
        return False
    partner_id = _draw_partner(shop, part_id)
    cart_id = state.parts[part_id].cart
    other_id = state.parts[partner_id].cart
    is_together = uniform(shop.random) < _TOGETHER
    divide = _Divide(0, 0.0, 0.0)
    if is_together:
        divide = _draw_divide(shop, state.parts[part_id], state.parts[partner_id])
    while part_id >= 0:
        if not _repack_pair(shop, part_id, partner_id, divide):
            return False
        if not is_together:
            break
        part_id, partner_id = _untouched_pair(shop, cart_id, other_id)
    reprice(shop, cart_id, False)
    reprice(shop, other_id, False)
    return True
