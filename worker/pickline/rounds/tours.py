"""Carts as sequences of takes. A take goes in where it adds least, and comes out where it is."""

import numpy as np

from pickline.batching.state.capacity import clear_load
from pickline.batching.state.records import NONE
from pickline.batching.state.takes import earliest_rows, give_back
from pickline.compiled import called, hot
from pickline.floor.ground import between, depot_of, end_of, on_grid
from pickline.rounds.legs import drop_entry
from pickline.rounds.records import Cart, Desk, Given, Take
from pickline_models.measures import SIZE_COUNT

_MOST_LEGS_TRIED = 200


@hot
def distance(given: Given, start: int, goal: int) -> float:
    one = given.ground.spots[start]
    if one.is_on_grid:
        return on_grid(one, given.ground.spots[goal])
    return between(given.ground, start, goal)


@called
def cheapest_leg(desk: Desk, cart: Cart, spot: int) -> tuple[float, int]:
    """The least detour for a spot, and the take after which it comes, or NONE for the depot."""
    given, takes = desk.given, desk.state.takes
    least, best = np.inf, NONE
    before, take_id = NONE, cart.first_take
    inward = float(given.away[spot])
    for _ in range(_MOST_LEGS_TRIED):
        if take_id < 0:
            detour = inward + distance(given, spot, end_of(cart.zone)) - cart.leg
            return (detour, before) if detour < least else (least, best)
        take = takes[take_id]
        outward = distance(given, spot, take.spot)
        if inward + outward - take.leg < least:
            least, best = inward + outward - take.leg, before
        inward = outward if given.ways.is_symmetric else distance(given, take.spot, spot)
        before, take_id = take_id, take.after
    return least, best


@hot
def cost_of(given: Given, cart: Cart) -> float:
    if not cart.picks:
        return 0.0
    cost = cart.distance + given.rules.cart_cost + given.rules.pick_cost * cart.picks
    return float(given.weights[cart.zone] * cost)


@hot
def _join(desk: Desk, cart: Cart, before: int, after: int) -> None:
    """Make two stops neighbours. The leg that ended at the second is replaced."""
    takes = desk.state.takes
    start = takes[before].spot if before >= 0 else depot_of(cart.zone)
    leg = distance(desk.given, start, takes[after].spot if after >= 0 else end_of(cart.zone))
    if before >= 0:
        takes[before].after = after
    else:
        cart.first_take = after
    if after >= 0:
        cart.distance += leg - takes[after].leg
        takes[after].before, takes[after].leg = before, leg
    else:
        cart.distance += leg - cart.leg
        cart.leg = leg


@hot
def _load(desk: Desk, cart: Cart, take: Take, sign: int) -> None:
    unit = desk.state.skus[desk.state.rows[take.row].sku]
    for size in range(SIZE_COUNT):
        cart.sizes[size] += sign * take.quantity * unit.sizes[size]
    cart.orders += sign * take.adds_order
    cart.bins = cart.orders
    cart.picks += sign


@called
def link(desk: Desk, take_id: int) -> None:
    """Draw a take's stock, and put it on its cart, after its `before`."""
    state = desk.state
    take = state.takes[take_id]
    cart, order = state.carts[take.cart], state.orders[take.order]
    cost_before = cost_of(desk.given, cart)
    after = state.takes[take.before].after if take.before >= 0 else cart.first_take
    take.leg = 0
    _join(desk, cart, take.before, take_id)
    _join(desk, cart, take_id, after)
    _load(desk, cart, take, 1)
    state.rows[take.row].left -= take.quantity
    state.lines[take.line].row = take.row
    earliest_rows(state, state.lines[take.line].sku)  # This moves its `first_left` on.
    take.next_of_order, order.first_take = order.first_take, take_id
    desk.state.tally.cost += cost_of(desk.given, cart) - cost_before


@called
def unlink(desk: Desk, take_id: int) -> None:
    """The reverse, for its order's first take. It remembers its place."""
    state = desk.state
    take = state.takes[take_id]
    cart = state.carts[take.cart]
    cost_before = cost_of(desk.given, cart)
    cart.distance -= take.leg
    _join(desk, cart, take.before, take.after)
    _load(desk, cart, take, -1)
    give_back(state, take.row, take.quantity)
    state.orders[take.order].first_take = take.next_of_order
    desk.state.tally.cost += cost_of(desk.given, cart) - cost_before


@called
def open_cart(desk: Desk, zone: int, round_id: int, group: int) -> int:
    """An empty cart on top of its pile, or NONE if there is no record left for one."""
    state, tally = desk.state, desk.state.tally
    if not tally.free_carts:
        return NONE
    tally.free_carts -= 1
    cart_id = state.free_carts[tally.free_carts]
    cart = state.carts[cart_id]
    clear_load(cart)
    cart.zone, cart.round_id, cart.group = zone, round_id, group
    cart.first_take = cart.served_in = cart.entry = NONE
    cart.picks = 0
    cart.distance = cart.leg = 0
    cart.next_in_pile, state.piles[zone, round_id] = state.piles[zone, round_id], cart_id
    return cart_id


@called
def close_if_empty(desk: Desk, cart_id: int) -> None:
    state, tally = desk.state, desk.state.tally
    cart = state.carts[cart_id]
    if cart.picks or cart.round_id < 0:
        return
    above = state.piles[cart.zone, cart.round_id]
    if above == cart_id:
        state.piles[cart.zone, cart.round_id] = cart.next_in_pile
    else:
        while state.carts[above].next_in_pile != cart_id:
            above = state.carts[above].next_in_pile
        state.carts[above].next_in_pile = cart.next_in_pile
    drop_entry(desk, cart.zone, cart.entry)
    cart.round_id = NONE
    state.free_carts[tally.free_carts] = cart_id
    tally.free_carts += 1
