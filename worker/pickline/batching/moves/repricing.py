"""Keeping the cost of a changed cart up to date."""

from pickline.batching.pricing.costs import cost_of
from pickline.batching.pricing.sequences import polish
from pickline.batching.pricing.stops import gather_cart
from pickline.batching.pricing.tours import length_in_hand, length_of
from pickline.batching.state.journal import is_lifted, set_turn
from pickline.batching.workshop import Workshop
from pickline.compiled import called, hot, uniform

_LOOKED_AT_AGAIN = 0.3
"""The share of a cart's unmoved parts around whose stops polishing looks too."""


@called
def reprice(shop: Workshop, cart_id: int, polished: bool) -> None:
    """Bring a changed cart's cost up to date, and its sequence if it is priced by one."""
    state = shop.state
    cart = shop.state.carts[cart_id]
    if shop.pricer.stops.hand.is_sequence:
        length = _resequence(shop, cart_id, polished)
    else:
        length = length_of(state, shop.pricer, state.next_part, cart.first_part, cart.key)
    cost = cost_of(state.rules, length, cart.picks, cart.orders) if cart.parts else 0.0
    state.totals.cost += cost - cart.cost
    cart.cost = cost


@hot
def _resequence(shop: Workshop, cart_id: int, polished: bool) -> float:
    state, stops = shop.state, shop.pricer.stops
    gather_cart(state, stops, cart_id)
    _mark_new_stops(shop, cart_id)
    if polished:
        polish(stops, shop.pricer.polisher)
    for turn in range(stops.hand.count):
        stops.marks[stops.spots[turn]].turn = turn
    member = state.carts[cart_id].first_part
    while member >= 0:
        take_id = state.parts[member].first_take
        while take_id >= 0:
            take = state.takes[take_id]
            set_turn(state, shop.journal, take_id, stops.marks[take.spot].turn)
            take_id = take.following
        member = state.next_part[member]
    return length_in_hand(shop.pricer)


@hot
def _mark_new_stops(shop: Workshop, cart_id: int) -> None:
    state = shop.state
    member = state.carts[cart_id].first_part
    while member >= 0:
        if is_lifted(state, shop.journal, member) or uniform(shop.random) < _LOOKED_AT_AGAIN:
            take_id = state.parts[member].first_take
            while take_id >= 0:
                shop.pricer.stops.marks[state.takes[take_id].spot].is_new = True
                take_id = state.takes[take_id].following
        member = state.next_part[member]
