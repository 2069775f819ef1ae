"""Exchange: swap a part with one on another cart, or move it there.

Among hundreds of full carts, hardly any swap that is drawn by chance is any good. So many are
weighed by the aisles that they would add and spare, and only the best one is priced.
"""

import numpy as np

from pickline.batching.moves.drawing import is_in_time, neighbour_cart, part_on, planned_part
from pickline.batching.moves.placing import place_on
from pickline.batching.moves.repricing import reprice
from pickline.batching.pricing.aisles import aisles_added, count_of
from pickline.batching.schedule.choice import known_finish
from pickline.batching.state.capacity import fits, has_room_in_place_of, may_join
from pickline.batching.state.journal import lift
from pickline.batching.state.records import NONE, Cart, Part, State
from pickline.batching.workshop import Workshop
from pickline.compiled import called, hot, uniform

_CARTS_LOOKED_AT = 48
_NOISE = 1.0
"""In aisles. The count is blind to how deep a tour goes, so near ties are left to chance."""
_URGENCY = 2.0
"""In aisles: what it counts for that a late part would be earlier."""


@hot
def _aisles_of_several(state: State, cart: Cart) -> int:
    """The aisles in which more than one of the cart's parts stops."""
    once = several = 0
    member = cart.first_part
    while member >= 0:
        several |= once & state.parts[member].aisles
        once |= state.parts[member].aisles
        member = state.next_part[member]
    return several


@hot
def _draw_part(shop: Workshop) -> int:
    """Of two parts of one cart, the one that is late, or has more aisles to itself."""
    state = shop.state
    part_id = planned_part(shop.state, shop.random)
    cart = state.carts[state.parts[part_id].cart]
    several = _aisles_of_several(state, cart)
    other_id = part_on(state, cart, shop.random)
    part, other = state.parts[part_id], state.parts[other_id]
    if known_finish(state.rules, cart) > min(part.due, other.due):
        return part_id if part.due <= other.due else other_id
    has_more = count_of(other.aisles & ~several) > count_of(part.aisles & ~several)
    return other_id if has_more else part_id


@hot
def _best_partner(shop: Workshop, part: Part, staying: int, cart: Cart) -> tuple[float, int]:
    """The fewest aisles that a swap with one of this cart's parts adds, and that part.

    `staying` are the aisles that the part's own cart visits without it.
    """
    state = shop.state
    own_cart = shop.state.carts[part.cart]
    limits = state.limits[part.zone]
    several = _aisles_of_several(state, cart)
    least = np.inf
    best = NONE
    member = cart.first_part
    while member >= 0:
        other_id = member
        other = state.parts[member]
        member = state.next_part[member]
        if not (
            has_room_in_place_of(limits, cart, part, other)
            and has_room_in_place_of(limits, own_cart, other, part)
            and is_in_time(state, other, own_cart, cart.finish)
        ):
            continue
        spared = other.aisles & ~several
        added = aisles_added(state, other, staying) - count_of(spared)
        if added < least:
            noise = _NOISE * uniform(shop.random)
            added += aisles_added(state, part, cart.aisles & ~spared) + noise
            if added < least:
                least, best = added, other_id
    return least, best


@hot
def _best_exchange(shop: Workshop, part_id: int) -> tuple[int, int]:
    """A cart, and the part to swap with or NONE. The cart is NONE if none was found."""
    state = shop.state
    part = shop.state.parts[part_id]
    own_cart = state.carts[part.cart]
    staying = own_cart.aisles & ~(part.aisles & ~_aisles_of_several(state, own_cart))
    is_late = known_finish(state.rules, own_cart) > part.due
    least, fewest_added, best_cart, best_partner = np.inf, np.inf, NONE, NONE
    for _ in range(_CARTS_LOOKED_AT):
        cart_id = neighbour_cart(shop, part)
        cart = state.carts[cart_id]
        if cart_id == part.cart or not cart.parts or not may_join(part, cart):
            continue
        if not is_in_time(state, part, cart, own_cart.finish):
            continue
        gain = _URGENCY if is_late and cart.finish <= part.due else 0.0
        added = aisles_added(state, part, cart.aisles) - gain
        if added > fewest_added:
            continue
        fewest_added = added
        swapped, partner = _best_partner(shop, part, staying, cart)
        if swapped - gain < least:
            least = swapped - gain
            best_cart = cart_id
            best_partner = partner
        added += _NOISE * uniform(shop.random)
        if added < least and fits(state, part_id, cart_id):
            least, best_cart, best_partner = added, cart_id, NONE
    return best_cart, best_partner


@called
def exchange(shop: Workshop) -> bool:
    state = shop.state
    part_id = _draw_part(shop)
    own_cart = state.parts[part_id].cart
    cart_id, partner = _best_exchange(shop, part_id)
    if cart_id < 0:
        return False
    lift(state, shop.journal, part_id)
    if partner < 0:
        reprice(shop, own_cart, False)
        return place_on(shop, part_id, cart_id)
    lift(state, shop.journal, partner)
    return place_on(shop, part_id, cart_id) and place_on(shop, partner, own_cart)
