"""The stops of the cart in hand, and a quick estimate of what one more would add to its tour.

On a grid that the routing kernel can sweep, the stops are a set. Elsewhere they are a sequence,
into which each new stop is inserted where it adds least.
"""

from typing import NamedTuple

import numpy as np

from pickline.batching.state.records import NONE, State
from pickline.compiled import called, hot
from pickline.compiled.records import Flag, Float, Ids, Int, Record, Records
from pickline.floor.ground import Ground, between, depot_of, end_of

_MOST_LEGS_TRIED = 400
"""A stop is inserted into a longer sequence only among its last legs."""
_GAP_SHARE = 0.03
"""Of the way to the nearer end of a span, for a stop inside it: the tour may leave a gap there."""


class Hand(Record):
    """The cart in hand."""

    number: Int
    """It rises with each cart, which outdates the marks and spans of the last."""
    zone: Int
    count: Int
    is_sequence: Flag
    left: Float
    right: Float
    front: Float
    back: Float
    """The box around its tour."""


class Mark(Record):
    """What is known of one spot of the ground."""

    aisle: Int
    """Its number in the routing kernel's grid."""
    sub_aisle: Int
    in_hand: Int
    """The number of the last hand that stopped here."""
    turn: Int
    is_new: Flag
    """Whether polishing should look at it."""


class Span(Record):
    """The lowest and the highest stop in a sub-aisle."""

    in_hand: Int
    low: Float
    high: Float


class Stops(NamedTuple):
    ground: Ground
    hand: Hand
    spots: Ids
    """The first `hand.count` are the stops, each once."""
    marks: Records[Mark]
    spans: Records[Span]
    slots: Ids
    """Room for a spot for each turn. It is all NONE between uses."""


@hot
def _widen(stops: Stops, spot: int) -> None:
    """Take a spot into the box around the tour, and into its sub-aisle's span."""
    hand = stops.hand
    at = stops.ground.spots[spot]
    hand.left, hand.right = min(hand.left, at.x), max(hand.right, at.x)
    hand.front, hand.back = min(hand.front, at.y), max(hand.back, at.y)
    span = stops.spans[stops.marks[spot].sub_aisle]
    if span.in_hand != hand.number:
        span.in_hand, span.low, span.high = hand.number, at.y, at.y
    span.low, span.high = min(span.low, at.y), max(span.high, at.y)


@hot
def begin(stops: Stops, zone: int) -> None:
    """Take an empty cart in hand."""
    hand = stops.hand
    hand.number += 1
    hand.zone = zone
    hand.count = 0
    hand.left = hand.front = np.inf
    hand.right = hand.back = -np.inf
    _widen(stops, depot_of(zone))
    _widen(stops, end_of(zone))


@hot
def expect_to_cross(stops: Stops, spot: int) -> None:
    """Let the estimates take it that the tour goes through the whole of a spot's sub-aisle."""
    _widen(stops, spot)
    hand = stops.hand
    at = stops.ground.spots[spot]
    hand.front = min(hand.front, at.low_y)
    hand.back = max(hand.back, at.high_y)
    span = stops.spans[stops.marks[spot].sub_aisle]
    span.low, span.high = at.low_y, at.high_y


@called
def _cheapest_leg(stops: Stops, spot: int) -> tuple[float, int]:
    """The least detour for a spot, and the position in the sequence that gives it."""
    ground, spots, zone = stops.ground, stops.spots[: stops.hand.count], stops.hand.zone
    first = max(0, len(spots) - _MOST_LEGS_TRIED)
    least, best = np.inf, first
    before = spots[first - 1] if first else depot_of(zone)
    for position in range(first, len(spots) + 1):
        after = spots[position] if position < len(spots) else end_of(zone)
        detour = between(ground, before, spot) - between(ground, before, after)
        if detour < least:
            detour += between(ground, spot, after)
            if detour < least:
                least, best = detour, position
        before = after
    return least, best


@hot
def add_stop(stops: Stops, spot: int) -> None:
    hand = stops.hand
    mark = stops.marks[spot]
    if mark.in_hand == hand.number:
        return
    position = hand.count
    if hand.is_sequence:
        position = _cheapest_leg(stops, spot)[1]
        for later in range(hand.count, position, -1):
            stops.spots[later] = stops.spots[later - 1]
    else:
        _widen(stops, spot)
    stops.spots[position] = spot
    mark.in_hand, mark.is_new = hand.number, True
    hand.count += 1


@hot
def estimate(stops: Stops, spot: int) -> float:
    """Roughly what one more spot would add. On a grid, that is told from the tour's outline."""
    hand = stops.hand
    mark = stops.marks[spot]
    if mark.in_hand == hand.number:
        return 0.0
    if hand.is_sequence:
        return max(0.0, _cheapest_leg(stops, spot)[0])
    at, span = stops.ground.spots[spot], stops.spans[mark.sub_aisle]
    if span.in_hand == hand.number:
        # Past the span it costs twice the way there, or nothing if the tour goes through.
        inside = min(at.y - span.low, span.high - at.y)
        return _GAP_SHARE * inside if inside >= 0 else -inside
    # A sub-aisle is entered from one of its cross-aisles, which the tour may have to reach first.
    to_low = max(0.0, hand.front - at.low_y, at.low_y - hand.back)
    to_high = max(0.0, hand.front - at.high_y, at.high_y - hand.back)
    into = min(to_low + at.y - at.low_y, to_high + at.high_y - at.y)
    return 2 * (into + max(0.0, hand.left - at.x, at.x - hand.right))


@called
def add_stops_of(state: State, stops: Stops, part_id: int) -> None:
    take_id = state.parts[part_id].first_take
    while take_id >= 0:
        add_stop(stops, state.takes[take_id].spot)
        take_id = state.takes[take_id].following


@hot
def _resume_sequence(state: State, stops: Stops, next_part: Ids, member: int) -> None:
    """Take in hand, in their order, the stops that have a turn."""
    hand = stops.hand
    slots = stops.slots
    turns = 0
    while member >= 0:
        take_id = state.parts[member].first_take
        while take_id >= 0:
            take = state.takes[take_id]
            if take.turn >= 0:
                slots[take.turn] = take.spot
                turns = max(turns, take.turn + 1)
            take_id = take.following
        member = next_part[member]
    for turn in range(turns):
        spot = slots[turn]
        if spot >= 0 and stops.marks[spot].in_hand != hand.number:
            # Where a stop has gone, there may be a better way on.
            stops.marks[spot].is_new = turn + 1 < turns and slots[turn + 1] < 0
            stops.marks[spot].in_hand = hand.number
            stops.spots[hand.count] = spot
            hand.count += 1
        slots[turn] = NONE


@called
def gather(state: State, stops: Stops, next_part: Ids, first_part: int, zone: int) -> None:
    """Take in hand the stops of a linked list of parts."""
    begin(stops, zone)
    if stops.hand.is_sequence:
        _resume_sequence(state, stops, next_part, first_part)
    member = first_part
    while member >= 0:
        add_stops_of(state, stops, member)
        member = next_part[member]


@hot
def gather_cart(state: State, stops: Stops, cart_id: int) -> None:
    cart = state.carts[cart_id]
    gather(state, stops, state.next_part, cart.first_part, cart.zone)


@hot
def gather_for(state: State, stops: Stops, part_id: int, cart_id: int) -> None:
    """The stops of a cart that a part is to join. An empty one has no zone of its own."""
    first_part = state.carts[cart_id].first_part
    gather(state, stops, state.next_part, first_part, state.parts[part_id].zone)
