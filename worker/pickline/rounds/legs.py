"""An index of all legs in each zone, by columns, so that many detours are priced at once.

It shows the state as of the last move that was kept. It only serves estimates, so it is in single
precision, and a leg for which a zone has no room is left out.
"""

import numpy as np

from pickline.batching.state.records import NONE, Load
from pickline.compiled import called, hot
from pickline.floor.ground import between, depot_of, end_of
from pickline.rounds.records import LEG_COLUMNS, Cart, Desk, Order, Take
from pickline_models.measures import SIZE_COUNT

Single = np.float32
_FROM_X, _FROM_Y, _TO_X, _TO_Y, _LENGTH, ROUND, _GROUP, _ROOM = range(8)
"""The columns. The last is the first of those for the room that the cart has in each size."""


@hot
def _write(
    desk: Desk, owner: Take | Cart, owner_id: int, cart_id: int, start: int, goal: int
) -> None:
    """A take owns the leg that leads to it, and a cart its last one."""
    state, cart = desk.state, desk.state.carts[cart_id]
    zone = cart.zone
    if owner.entry < 0:
        if state.leg_counts[zone] == state.legs.shape[1]:
            return
        owner.entry = state.leg_counts[zone]
        state.leg_counts[zone] += 1
    entry = state.legs[zone][owner.entry]
    entry.owner, entry.cart, entry.start, entry.goal = owner_id, cart_id, start, goal
    columns, spots = state.leg_columns[zone], desk.given.ground.spots
    columns[_FROM_X, owner.entry], columns[_FROM_Y, owner.entry] = spots[start].x, spots[start].y
    columns[_TO_X, owner.entry], columns[_TO_Y, owner.entry] = spots[goal].x, spots[goal].y
    columns[_LENGTH, owner.entry] = owner.leg
    limits = desk.given.limits[zone]
    columns[ROUND, owner.entry] = cart.round_id
    columns[_GROUP, owner.entry] = (
        cart.group if cart.orders < min(limits.orders, limits.bins) else NONE
    )
    for size in range(SIZE_COUNT):
        columns[_ROOM + size, owner.entry] = limits.sizes[size] * (1 + 1e-6) - cart.sizes[size]


@called
def index_cart(desk: Desk, cart_id: int) -> None:
    cart = desk.state.carts[cart_id]
    start, take_id = depot_of(cart.zone), cart.first_take
    while take_id >= 0:
        take = desk.state.takes[take_id]
        _write(desk, take, take_id, cart_id, start, take.spot)
        start, take_id = take.spot, take.after
    _write(desk, cart, NONE, cart_id, start, end_of(cart.zone))


@called
def drop_entry(desk: Desk, zone: int, gone: int) -> None:
    """The zone's last entry takes its place."""
    if gone < 0:
        return
    state = desk.state
    last = state.leg_counts[zone] = state.leg_counts[zone] - 1
    entry = state.legs[zone][last]
    if entry.owner >= 0:
        desk.state.takes[entry.owner].entry = gone
    else:
        desk.state.carts[entry.cart].entry = gone
    state.legs[zone][gone] = entry
    for column in range(LEG_COLUMNS):
        state.leg_columns[zone, column, gone] = state.leg_columns[zone, column, last]


@hot
def _on_grid(x: Single, y: Single, low: Single, high: Single, to_x: Single, to_y: Single) -> Single:
    """`floor.ground.on_grid`, with no branch."""
    around = min(abs(y - low) + abs(to_y - low), abs(y - high) + abs(to_y - high))
    return abs(y - to_y) if x == to_x else abs(x - to_x) + around


@called
def _detours_on_grid(
    desk: Desk, zone: int, x: Single, y: Single, low: Single, high: Single
) -> None:
    state = desk.state
    columns, detours = state.leg_columns[zone], desk.hand.detours
    from_x, from_y, to_x, to_y = columns[_FROM_X], columns[_FROM_Y], columns[_TO_X], columns[_TO_Y]
    lengths = columns[_LENGTH]
    for at in range(state.leg_counts[zone]):
        inward = _on_grid(x, y, low, high, from_x[at], from_y[at])
        detours[at] = inward + _on_grid(x, y, low, high, to_x[at], to_y[at]) - lengths[at]


@hot
def price_detours(desk: Desk, row_id: int) -> None:
    """Fill the hand's `detours` with what a row would add to each leg of its zone."""
    state, ground, place = desk.state, desk.given.ground, desk.given.places[row_id]
    zone, spot = desk.state.rows[row_id].zone, desk.state.rows[row_id].spot
    if desk.given.ways.are_grids or ground.spots[spot].is_on_grid:
        _detours_on_grid(desk, zone, place[0], place[1], place[2], place[3])
        return
    for index in range(state.leg_counts[zone]):
        entry = state.legs[zone][index]
        by_spot = between(ground, entry.start, spot) + between(ground, spot, entry.goal)
        desk.hand.detours[index] = by_spot - state.leg_columns[zone, _LENGTH, index]


@hot
def bar_legs(desk: Desk, zone: int, order: Order, old_round: int, unit: Load, count: int) -> None:
    """Make the detours endless on the carts that may not take so many units for an order."""
    state = desk.state
    columns, detours, endless = state.leg_columns[zone], desk.hand.detours, Single(np.inf)
    rounds, groups = columns[ROUND], columns[_GROUP]
    first, last = Single(order.first_round), Single(order.last_round)
    old, group = Single(old_round), Single(order.group)
    for at in range(state.leg_counts[zone]):
        is_open = (rounds[at] >= first) & (rounds[at] <= last) & (rounds[at] != old)
        detours[at] = detours[at] if is_open & (groups[at] == group) else endless
    for size in range(SIZE_COUNT):
        rooms, needed = columns[_ROOM + size], Single(count * unit.sizes[size])
        if needed and rooms[0] < endless:
            for at in range(state.leg_counts[zone]):
                detours[at] = detours[at] if rooms[at] >= needed else endless
