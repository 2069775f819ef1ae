"""Relocate: serve some of one cart's lines from other rows of stock."""

from typing import NamedTuple

from pickline.batching.moves.allocation import has_choice, serve
from pickline.batching.moves.drawing import planned_part, take_of
from pickline.batching.moves.repricing import reprice
from pickline.batching.pricing.stops import expect_to_cross, gather
from pickline.batching.state.journal import is_lifted, lift, lifted_parts
from pickline.batching.state.loading import put
from pickline.batching.state.records import NONE, Cart, Take
from pickline.batching.state.takes import add_take, nearest_row
from pickline.batching.workshop import Workshop, enqueue, queued, shuffle
from pickline.compiled import below, called, hot, uniform
from pickline.floor.ground import between, depot_of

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
_CROSSING, _CROSSING_TWO = 0.5, 0.3
"""The share of forced rows whose aisle is taken as walked through, and of those with a second."""


class _Reach(NamedTuple):
    """Which of a cart's lines are freed. A negative number frees none."""

    centre: int
    aisles: int
    """Those with a stop up to so many aisles from the centre."""
    radius: float
    """Those with a stop this near the centre."""
    share: float
    """This share of all, by chance."""
    attracting_row: int
    """Those that could be served from the aisle of this row."""


@hot
def _far_spot(shop: Workshop, cart: Cart) -> int:
    """The cart's stop that is farthest from the depot, on a side chosen by chance."""
    state, ground = shop.state, shop.pricer.stops.ground
    depot = depot_of(cart.zone)
    side = 1 if uniform(shop.random) < 0.5 else -1
    farthest = -1.0
    best = depot
    member = cart.first_part
    while member >= 0:
        take_id = state.parts[member].first_take
        while take_id >= 0:
            spot = state.takes[take_id].spot
            on_side = side * (ground.spots[spot].aisle - ground.spots[depot].aisle) > 0
            distance = between(ground, depot, spot) * (1 + uniform(shop.random) + 2 * on_side)
            if distance > farthest:
                farthest, best = distance, spot
            take_id = state.takes[take_id].following
        member = state.next_part[member]
    return best


@hot
def _draw_reach(shop: Workshop, cart: Cart, seed: Take) -> tuple[_Reach, int]:
    """Also gives a row that the seed's line must try, or NONE."""
    random = shop.random
    luck = uniform(shop.random)
    forced = NONE
    if uniform(random) < _FORCING:
        sku = shop.state.skus[shop.state.lines[seed.line].sku]
        forced = sku.first_row + below(random, sku.end_row - sku.first_row)
    attracting = forced if forced >= 0 and uniform(random) < _ATTRACTING else NONE
    centre = seed.spot
    aisles = -1
    radius = -1.0
    share = 0.0
    if luck < _BY_AISLES:
        # Up to three on either side, and mostly none.
        aisles = int(4 * uniform(random) ** 3)
    elif luck < _BY_AISLES + _BY_FAR_END:
        centre = _far_spot(shop, cart)
        radius = between(shop.pricer.stops.ground, depot_of(cart.zone), centre) * uniform(random)
    elif luck < 1 - _ALL_LINES:
        share = min(1.0, _LINES_AT_RANDOM / cart.picks) * uniform(random)
    else:
        share = 1.0
    return _Reach(centre, aisles, radius, share, attracting), forced


@hot
def _lies_in_aisle(shop: Workshop, sku_id: int, spot: int) -> bool:
    rows, spots = shop.state.rows, shop.pricer.stops.ground.spots
    first = shop.state.skus[sku_id].first_row
    nearest = nearest_row(rows, first, rows[first].tier_end, spot)
    before, after = rows[max(first, nearest - 1)].spot, rows[nearest].spot
    return spots[spot].aisle in (spots[before].aisle, spots[after].aisle)


@hot
def _is_within(shop: Workshop, reach: _Reach, take: Take) -> bool:
    ground = shop.pricer.stops.ground
    if abs(ground.spots[take.spot].aisle - ground.spots[reach.centre].aisle) <= reach.aisles:
        return True
    if reach.radius >= 0 and between(ground, reach.centre, take.spot) <= reach.radius:
        return True
    if uniform(shop.random) < reach.share:
        return True
    if reach.attracting_row < 0:
        return False
    spot = shop.state.rows[reach.attracting_row].spot
    return _lies_in_aisle(shop, shop.state.lines[take.line].sku, spot)


@hot
def _free(shop: Workshop, line_id: int) -> None:
    shop.state.lines[line_id].freed_in = shop.journal.move.number
    enqueue(shop.queue, line_id)


@hot
def _is_freed(shop: Workshop, line_id: int) -> bool:
    return shop.state.lines[line_id].freed_in == shop.journal.move.number


@hot
def _free_lines(shop: Workshop, cart: Cart, reach: _Reach) -> None:
    state = shop.state
    member = cart.first_part
    thinning = _MOST_CONSIDERED / cart.picks
    while member >= 0:
        take_id = state.parts[member].first_take
        while take_id >= 0:
            take = state.takes[take_id]
            take_id = take.following
            if _is_freed(shop, take.line) or not has_choice(state, take.line):
                continue
            if not _is_within(shop, reach, take) or len(queued(shop.queue)) == _MOST_LINES:
                continue
            if uniform(shop.random) < thinning:
                _free(shop, take.line)
        member = state.next_part[member]


@hot
def _lift_freed_lines(shop: Workshop, cart_id: int) -> bool:
    """Their parts keep their other takes, and the stops that stay are taken in hand."""
    state = shop.state
    for line_id in queued(shop.queue):
        if is_lifted(state, shop.journal, state.lines[line_id].part):
            continue
        take_id = lift(state, shop.journal, state.lines[line_id].part)
        while take_id >= 0:
            take = state.takes[take_id]
            take_id = take.following
            if _is_freed(shop, take.line):
                continue
            if not add_take(state, take.line, take.row, take.quantity, take.turn):
                return False
    # For the gathering alone, the lifted parts are linked in ahead of the cart's own.
    first_part = state.carts[cart_id].first_part
    for lifted in lifted_parts(shop.journal):
        state.next_part[lifted.part] = first_part
        first_part = lifted.part
    gather(state, shop.pricer.stops, state.next_part, first_part, state.carts[cart_id].zone)
    return True


@hot
def _serve_freed_lines(shop: Workshop, seed_line: int, forced: int) -> bool:
    rows, stops, random = shop.state.rows, shop.pricer.stops, shop.random
    # Mostly little noise, for the best rows, and now and then enough for any.
    noise = 4 * uniform(random) ** 3
    careful = uniform(random) < _CAREFUL
    if forced >= 0:
        # Going through a new aisle pays only with many stops in it, so none would begin it.
        if not stops.hand.is_sequence and uniform(random) < _CROSSING:
            expect_to_cross(stops, rows[forced].spot)
            if uniform(random) < _CROSSING_TWO:
                other = rows[below(random, len(rows))]
                if other.zone == stops.hand.zone:
                    expect_to_cross(stops, other.spot)
            careful = False
        if not serve(shop, seed_line, forced, noise, careful):
            return False
    shuffle(queued(shop.queue), random)
    for line_id in queued(shop.queue):
        is_served = forced >= 0 and line_id == seed_line
        if not is_served and not serve(shop, line_id, NONE, noise, careful):
            return False
    return True


@called
def relocate(shop: Workshop) -> bool:
    state = shop.state
    part_id = planned_part(state, shop.random)
    if part_id < 0 or not state.parts[part_id].is_flexible or not state.parts[part_id].picks:
        return False
    cart_id = state.parts[part_id].cart
    seed = state.takes[take_of(state, part_id, shop.random)]
    reach, forced = _draw_reach(shop, state.carts[cart_id], seed)
    _free(shop, seed.line)
    _free_lines(shop, state.carts[cart_id], reach)
    if not (_lift_freed_lines(shop, cart_id) and _serve_freed_lines(shop, seed.line, forced)):
        return False
    for lifted in lifted_parts(shop.journal):
        put(state, lifted.part, cart_id)
    reprice(shop, cart_id, False)
    return True
