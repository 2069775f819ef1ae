"""Rounds at the put wall.

A round *begins* when its first cart is handed out, and gets its number then. From there on it keeps
its orders, slots and rules, and every plan is told so. It is *back* once no cart is out for it,
and none of its orders has more that can be picked. `sorting` says when it is done.
"""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

from pickline.shifts.machine import crew, pallets, queue, sorting, unloading
from pickline.shifts.machine.pick_lists import bins_of
from pickline.shifts.machine.records import HandedCart, Pick, PlannedCart, WallRound
from pickline.shifts.machine.state import State
from pickline_models import Cart, PlannedPick
from pickline_models.amounts import Amount
from pickline_models.plurals import counted
from pickline_models.zones import BegunRound, Put, round_bin, slot_and_turn


def has_room(state: State) -> bool:
    """Return whether a wall is free for another round."""
    assert state.rules.wall
    count = state.rules.wall.count
    state.head.walls_busy = [until for until in state.head.walls_busy if until > state.now]
    return not count or len(state.rounds_at_wall()) + len(state.head.walls_busy) < count


def begin(state: State, first: PlannedCart) -> bool:
    """Begin the round of a planned cart, unless the line could not take it yet.

    Its carts get its number, and slots with no gaps, in which each pallet's orders stand together.
    """
    planned = [one for one in state.planned.all() if one.round == first.round]
    queue.fit(state, {order for one in planned for order in one.orders})
    planned = [one for one in planned if state.planned.get(one.turn)]
    carts = queue.lists_of(state, planned)
    by_pallet: dict[str, list[str]] = {}
    picks = [pick for cart in carts for pick in cart.picks]
    for pick in sorted(picks, key=lambda pick: pick.slot or 0):
        by_pallet.setdefault(pick.pallet, []).append(pick.order)
    orders = list(dict.fromkeys(order for of_pallet in by_pallet.values() for order in of_pallet))
    slots = {order: slot for slot, order in enumerate(orders, 1)}
    head = state.head
    holds = unloading.holds_for(state, list(by_pallet), slots.keys()) if head.line else set()
    if holds is None or not state.planned.get(first.turn):
        return False
    number = head.last_round = head.last_round + 1

    def at_wall(pick: PlannedPick) -> PlannedPick:
        slot, turn = slots[pick.order], slot_and_turn(pick.bin)[1]
        return replace(pick, slot=slot, bin=round_bin(state.rules.label, number, slot, turn))

    one = state.rounds.add(WallRound(number, head.rules, orders, state.at, head.period))
    for order in state.orders.some(orders).values():
        order.round = number
    for record, cart in zip(planned, carts, strict=True):
        cart = cart.model_copy(update={"round": number, "picks": list(map(at_wall, cart.picks))})
        state.planned_lists[record.turn].cart, record.round = cart, number
        one.owed += _puts(cart.picks)
        one.bins |= bins_of(cart.picks)
    if head.line:
        pallets.announce(state, one.bins, holds)
    text = f"Round {number} has begun, with {counted(len(orders), 'order')}."
    state.tell("round_begun", text, round=number, orders=orders)
    return True


def hand_out(state: State, cart: Cart) -> None:
    one = state.rounds[cart.round]
    one.carts.append(cart.number)
    one.carts_out.append(cart.number)
    one.picks += len(cart.picks)
    one.owed = _less(one.owed, _puts(cart.picks))
    one.fetched += _puts(cart.picks)
    new_bins = {
        name: pallet for name, pallet in bins_of(cart.picks).items() if name not in one.bins
    }
    one.bins |= new_bins
    if state.head.line:
        pallets.announce(state, new_bins, state.line.held)


def take_back(state: State, cart: HandedCart, picks: list[Pick]) -> None:
    if one := state.rounds.get(cart.round):
        for pick in picks:
            correct(state, cart, pick, (pick.found or 0) - pick.quantity)
        one.carts_out.remove(cart.number)
        _end_if_done(state, one)


def correct(state: State, cart: HandedCart, pick: Pick, more: Amount) -> None:
    """A pick has brought more than its round had counted on, or less. Its bin keeps that room."""
    if more and cart.round and (one := state.rounds.get(cart.round)):
        one.fetched = _less(one.fetched, [Put(pick.order, pick.sku, -more, pick.bin)])
        if one.back_at is None:
            one.owed = _less(one.owed, [Put(pick.order, pick.sku, more, pick.bin)])


def review(state: State) -> None:
    """End the rounds whose last orders were cancelled or found stuck."""
    for one in state.rounds_at_wall():
        _end_if_done(state, one)


def has_other_rules(state: State, one: WallRound) -> bool:
    return one.rules < state.head.cart_rules


def as_begun(state: State, one: WallRound) -> BegunRound:
    """Return a round as a plan is told of it."""
    out = state.carts.some(one.carts_out).values()
    back = max((crew.expected_back(state, cart) for cart in out), default=state.now)
    return BegunRound(
        number=one.number,
        orders=one.orders,
        carts=one.carts,
        bins=list(one.bins),
        finish=back - state.now,
        picks=one.picks,
        owed=one.owed,
    )


def _end_if_done(state: State, one: WallRound) -> None:
    if one.back_at is None and not one.carts_out:
        orders = state.orders.some(one.orders).values()
        if not any(order.is_awaited for order in orders):
            one.back_at, one.owed = state.at, []
            for order in orders:
                order.round = None
            filled = {put.bin for put in one.fetched}
            empty = {name: pallet for name, pallet in one.bins.items() if name not in filled}
            pallets.withdraw(state, empty, may_come=True)
    sorting.review(state, one)


def _puts(picks: Iterable[PlannedPick]) -> list[Put]:
    return [Put(pick.order, pick.sku, pick.quantity, pick.bin) for pick in picks]


def _less(puts: list[Put], taken: list[Put]) -> list[Put]:
    left = Counter[tuple[str, str, str]]()
    for sign, some in (1, puts), (-1, taken):
        for put in some:
            left[put.order, put.sku, put.bin] += sign * put.quantity
    return [Put(order, sku, units, name) for (order, sku, name), units in (+left).items()]
