"""Drawing parts and takes by chance, for a move to start from."""

import numpy as np

from pickline.batching.pricing.aisles import aisles_added
from pickline.batching.schedule.choice import known_finish
from pickline.batching.state.capacity import fits, may_join
from pickline.batching.state.records import NONE, Cart, Part, State
from pickline.batching.workshop import Workshop
from pickline.compiled import Random, below, called, hot, uniform

_TRIES = 8
_FEW_CARTS = 16
"""Up to here, every part is near every other."""
_MANY_CARTS = 40
"""From here on, carts are found for a part by the aisles that they visit."""
_CARTS_LOOKED_AT = 24
_ROAMING = 0.1
"""The share of near parts that are drawn from anywhere, so that far carts can still trade."""


@hot
def part_on(state: State, cart: Cart, random: Random) -> int:
    part_id = cart.first_part
    for _ in range(below(random, cart.parts)):
        part_id = state.next_part[part_id]
    return part_id


@hot
def planned_part(state: State, random: Random) -> int:
    """Any part that is on a cart, or NONE if none is found at once."""
    if not state.rules.selects:
        return below(random, len(state.parts))
    for _ in range(_TRIES):
        cart = state.carts[below(random, state.totals.used_carts)]
        if cart.parts:
            return part_on(state, cart, random)
    return NONE


@called
def near_part(shop: Workshop, centre: int) -> int:
    """Any part in a small problem, and else mostly one close to a place in the sweep."""
    state, sweep, random = shop.state, shop.lookups.sweep, shop.random
    count = len(sweep)
    carts = state.totals.used_carts
    if state.rules.selects or carts <= _FEW_CARTS or uniform(random) < _ROAMING:
        return planned_part(state, random)
    reach = max(8, int(count ** uniform(random)), 2 * count // carts)
    return int(sweep[(centre + below(random, 2 * reach) - reach) % count])


@hot
def many_carts(state: State) -> bool:
    return state.totals.used_carts >= _MANY_CARTS and not state.rules.selects


@hot
def is_in_time(state: State, part: Part, cart: Cart, finish_now: float) -> bool:
    """Whether a part would be no later on this cart."""
    return known_finish(state.rules, cart) <= max(part.due, finish_now)


@called
def neighbour_cart(shop: Workshop, part: Part) -> int:
    """Any cart. Where there are windows or zones, it is one of the part's own, or NONE."""
    state, sweep = shop.state, shop.lookups.sweep
    mates = part.end_mate - part.first_mate
    if mates == len(sweep):
        return below(shop.random, state.totals.used_carts)
    return state.parts[sweep[part.first_mate + below(shop.random, mates)]].cart


@called
def suitable_cart(shop: Workshop, part_id: int, needs_room: bool) -> int:
    """Of some carts that are in time for a lifted part, the one that it adds fewest aisles to."""
    state = shop.state
    part = shop.state.parts[part_id]
    finish_now = state.carts[part.last_cart].finish
    least = np.inf
    best = NONE
    for _ in range(_CARTS_LOOKED_AT):
        cart_id = neighbour_cart(shop, part)
        cart = state.carts[cart_id]
        if cart_id < 0 or not cart.parts or cart.touched_in == shop.journal.move.number:
            continue
        if not (may_join(part, cart) and is_in_time(state, part, cart, finish_now)):
            continue
        if needs_room and not fits(state, part_id, cart_id):
            continue
        added = aisles_added(state, part, cart.aisles)
        if added < least:
            least, best = added, cart_id
    return best


@hot
def part_wanting(shop: Workshop, sku_id: int) -> int:
    sku = shop.state.skus[sku_id]
    position = sku.first_line + below(shop.random, sku.end_line - sku.first_line)
    return shop.state.lines[shop.lookups.lines_by_sku[position]].part


@hot
def take_of(state: State, part_id: int, random: Random) -> int:
    take_id = state.parts[part_id].first_take
    for _ in range(below(random, state.parts[part_id].picks)):
        take_id = state.takes[take_id].following
    return take_id
