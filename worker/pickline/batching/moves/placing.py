"""Putting a lifted part on the cart whose cost grows least by it."""

import numpy as np

from pickline.batching.moves.allocation import serve_part
from pickline.batching.moves.drawing import many_carts, near_part, suitable_cart
from pickline.batching.moves.repricing import reprice
from pickline.batching.pricing.costs import cost_of
from pickline.batching.pricing.stops import add_stops_of, gather_for
from pickline.batching.pricing.tours import length_in_hand, length_of
from pickline.batching.schedule.choice import known_finish, schedule_new_cart
from pickline.batching.state.capacity import fits
from pickline.batching.state.journal import touch
from pickline.batching.state.loading import empty_cart, put
from pickline.batching.state.records import NONE, Cart, Part
from pickline.batching.state.takes import attach_takes, detach_takes, free_takes
from pickline.batching.workshop import Workshop
from pickline.compiled import called, hot, uniform

_ALL_CARTS_UP_TO, _ALL_DEAR_CARTS_UP_TO = 64, 10
"""With more carts, only some are tried. A trial is dear if it chooses rows or builds a sequence."""
_NEAR_CARTS = 8
"""Those tried then: the ones that the move has touched, and this many from near in the sweep."""
_SUITABLE_CARTS = 1
"""In their place where there are many carts, of which the near ones are mostly full."""
_NOISE = 0.3


@hot
def _is_quick(shop: Workshop, part_id: int) -> bool:
    return not (shop.pricer.stops.hand.is_sequence or shop.state.parts[part_id].is_flexible)


@called
def _length_with_new_stops(shop: Workshop, part_id: int, cart_id: int) -> float:
    state, stops = shop.state, shop.pricer.stops
    gather_for(state, stops, part_id, cart_id)
    if not state.parts[part_id].is_flexible:
        add_stops_of(state, stops, part_id)
    elif not serve_part(shop, part_id, _NOISE):
        return np.inf
    return length_in_hand(shop.pricer)


@hot
def _cost_added(shop: Workshop, part_id: int, cart_id: int) -> float:
    """A flexible part is left with the takes for that cart."""
    state = shop.state
    part = shop.state.parts[part_id]
    cart = shop.state.carts[cart_id]
    if _is_quick(shop, part_id):
        state.next_part[part_id] = cart.first_part
        length = length_of(state, shop.pricer, state.next_part, part_id, cart.key + part.key)
    else:
        length = _length_with_new_stops(shop, part_id, cart_id)
    cost = cost_of(state.rules, length, cart.picks + part.picks, cart.orders + part.orders)
    return cost - cart.cost


@hot
def _cost_of_waiting(shop: Workshop, part: Part, cart: Cart) -> float:
    """The part's own lateness on a cart that finishes when it does now. A new one can be early."""
    if not cart.parts or known_finish(shop.state.rules, cart) <= part.due:
        return 0.0
    weight = shop.roster.tally.late_cost * shop.lookups.level_weights[part.level]
    return float(weight * (cart.finish - part.due))


@hot
def _near_cart(shop: Workshop, part_id: int, turn: int, centre: int) -> int:
    """First the carts that the move has touched, and then any near the centre; or NONE."""
    if turn < shop.journal.move.carts:
        return shop.journal.carts[turn].cart
    if many_carts(shop.state):
        return suitable_cart(shop, part_id, True)
    near = near_part(shop, centre)
    return shop.state.parts[near].cart if near >= 0 else NONE


@hot
def place(shop: Workshop, part_id: int, centre: int, blink: float) -> bool:
    """An empty cart is tried last. Any other is passed over with the chance `blink`."""
    state = shop.state
    part = shop.state.parts[part_id]
    used = shop.state.totals.used_carts
    everywhere = used <= (_ALL_CARTS_UP_TO if _is_quick(shop, part_id) else _ALL_DEAR_CARTS_UP_TO)
    others = _SUITABLE_CARTS if many_carts(state) else _NEAR_CARTS
    tries = used if everywhere else shop.journal.move.carts + others
    least, best, best_takes = np.inf, NONE, NONE
    for turn in range(tries + 1):
        if turn == tries:
            cart_id = empty_cart(state)
        else:
            cart_id = turn if everywhere else _near_cart(shop, part_id, turn, centre)
            if cart_id < 0 or not state.carts[cart_id].parts:
                continue
            if not fits(state, part_id, cart_id) or uniform(shop.random) < blink:
                continue
        added = _cost_added(shop, part_id, cart_id)
        added += _cost_of_waiting(shop, part, state.carts[cart_id])
        takes = detach_takes(state, part_id) if part.is_flexible else NONE
        if added < least:
            least, best = added, cart_id
            best_takes, takes = takes, best_takes
        free_takes(state, takes)
    if best < 0:
        return False
    if part.is_flexible:
        attach_takes(state, part_id, best_takes)
    _put_down(shop, part_id, best)
    return True


@called
def place_on(shop: Workshop, part_id: int, cart_id: int) -> bool:
    """On this cart and no other. False if it does not fit, or its stock has gone."""
    state = shop.state
    if not fits(state, part_id, cart_id):
        return False
    if state.parts[part_id].is_flexible:
        gather_for(state, shop.pricer.stops, part_id, cart_id)
        if not serve_part(shop, part_id, 0.0):
            return False
    _put_down(shop, part_id, cart_id)
    return True


@hot
def _put_down(shop: Workshop, part_id: int, cart_id: int) -> None:
    state = shop.state
    cart = shop.state.carts[cart_id]
    touch(state, shop.journal, cart_id)
    is_new = not cart.parts
    put(state, part_id, cart_id)
    reprice(shop, cart_id, False)
    if is_new:
        schedule_new_cart(shop, cart, state.parts[part_id])
