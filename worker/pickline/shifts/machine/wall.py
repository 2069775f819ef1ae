"""Rounds at the put wall.

A round *begins* when its first cart is handed out, and gets its number then. From there on it keeps
its orders and slots, and every plan is told so. It is done once no cart is out for it, and none of
its orders has more that can be picked.
"""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

from pickline.errors import NotFound
from pickline.shifts.machine import crew, pallets, queue, unloading
from pickline.shifts.machine.pick_lists import bins_of
from pickline.shifts.machine.records import AT_WALL, PlannedCart, WallRound
from pickline.shifts.machine.state import State
from pickline_models import Cart, PlannedPick
from pickline_models.plurals import counted
from pickline_models.zones import BegunRound, Put, round_bin, slot_and_turn


def has_begun(state: State, planned: PlannedCart) -> bool:
    return state.orders[next(iter(planned.orders))].round is not None


def has_room(state: State) -> bool:
    """Whether a wall is free for another round."""
    assert state.rules.wall
    count = state.rules.wall.count
    state.head.walls_busy = [until for until in state.head.walls_busy if until > state.now]
    return not count or len(state.rounds.in_state(AT_WALL)) + len(state.head.walls_busy) < count


def begin(state: State, first: PlannedCart) -> bool:
    """The round of a planned cart, unless the line could not take it yet.

    Its carts get its number, and slots with no gaps, in which each pallet's orders stand together.
    """
    planned = [one for one in queue.in_turn(state) if one.round == first.round]
    state.orders.some(order for one in planned for order in one.orders)
    planned = [one for one in planned if not has_begun(state, one)]
    carts = queue.lists_of(state, planned)
    by_pallet: dict[str, list[str]] = {}
    for pick in sorted(
        (one for cart in carts for one in cart.picks), key=lambda one: one.slot or 0
    ):
        by_pallet.setdefault(pick.pallet or pick.order, []).append(pick.order)
    orders = list(dict.fromkeys(order for of_pallet in by_pallet.values() for order in of_pallet))
    slots = {order: slot for slot, order in enumerate(orders, 1)}
    holds = unloading.holds_for(state, list(by_pallet), slots.keys()) if state.head.line else set()
    if holds is None:
        return False
    number = state.head.last_round = state.head.last_round + 1

    def at_wall(pick: PlannedPick) -> PlannedPick:
        slot, turn = slots[pick.order], slot_and_turn(pick.bin)[1]
        return replace(pick, slot=slot, bin=round_bin(state.rules.label, number, slot, turn))

    one = state.rounds.add(WallRound(key=str(number), orders=orders, began_at=state.at))
    for order in state.orders.some(orders).values():
        order.round = number
    for record, cart in zip(planned, carts, strict=True):
        cart = cart.model_copy(update={"round": number, "picks": list(map(at_wall, cart.picks))})
        state.pick_lists[record.key].cart, record.round = cart, number
        one.owed += _puts(cart.picks)
        one.bins |= bins_of(cart)
    if state.head.line:
        pallets.announce(state, one.bins, holds)
    text = f"Round {number} has begun, with {counted(len(orders), 'order')}."
    state.tell("round_begun", text, round=number, orders=orders)
    return True


def hand_out(state: State, cart: Cart) -> None:
    one = state.rounds[str(cart.round)]
    one.carts.append(cart.number or 0)
    one.carts_out.append(cart.number or 0)
    one.picks += len(cart.picks)
    one.owed = _less(one.owed, _puts(cart.picks))
    one.fetched += _puts(cart.picks)
    new_bins = {name: pallet for name, pallet in bins_of(cart).items() if name not in one.bins}
    one.bins |= new_bins
    if state.head.line:
        pallets.announce(state, new_bins, state.line.held)


def take_back(state: State, cart: Cart, found: list[int]) -> None:
    """The bins keep their room for what is missing."""
    one = state.rounds.get(str(cart.round))
    if one is None:
        return
    lacking = zip(_puts(cart.picks), found, strict=True)
    missing = [replace(put, quantity=put.quantity - units) for put, units in lacking]
    one.carts_out.remove(cart.number or 0)
    one.fetched = _less(one.fetched, missing)
    one.owed += [put for put in missing if put.quantity]
    _end_if_done(state, one)


def review(state: State) -> None:
    """After orders were cancelled or found stuck."""
    for one in state.rounds.in_state(AT_WALL) if state.rules.wall else ():
        _end_if_done(state, one)


def begun_rounds(state: State) -> list[BegunRound]:
    """For a plan."""
    rounds = []
    for one in sorted(state.rounds.in_state(AT_WALL), key=lambda one: one.number):
        out = state.carts.some(map(str, one.carts_out)).values()
        back = max((crew.expected_back(state, cart) for cart in out), default=state.now)
        begun = BegunRound(
            number=one.number,
            orders=one.orders,
            carts=one.carts,
            bins=list(one.bins),
            finish=back - state.now,
            picks=one.picks,
            owed=one.owed,
        )
        rounds.append(begun)
    return rounds


def known_round(state: State, number: int) -> WallRound:
    one = state.rounds.get(str(number)) if type(number) is int else None
    if one is None:
        raise NotFound(f"Shift {state.name} has begun no round {number!r:.80}.")
    return one


def _end_if_done(state: State, one: WallRound) -> None:
    if one.carts_out:
        return
    orders = state.orders.some(one.orders).values()
    if any(order.is_awaited for order in orders):
        return
    one.done_at, one.owed = state.at, []
    for order in orders:
        order.round = None
    if state.rules.wall and state.rules.wall.count:
        state.head.walls_busy.append(
            state.working.after(state.at, state.rules.wall.put_seconds * one.picks)
        )
    filled = {put.bin for put in one.fetched}
    empty = {name: pallet for name, pallet in one.bins.items() if name not in filled}
    pallets.withdraw(state, empty, may_come=True)
    state.tell("round_done", f"All carts of round {one.number} are back.", round=one.number)


def _puts(picks: Iterable[PlannedPick]) -> list[Put]:
    return [Put(pick.order, pick.sku, pick.quantity, pick.bin) for pick in picks]


def _less(puts: list[Put], taken: list[Put]) -> list[Put]:
    left = Counter[tuple[str, str, str]]()
    for sign, some in (1, puts), (-1, taken):
        for put in some:
            left[put.order, put.sku, put.bin] += sign * put.quantity
    return [Put(order, sku, units, name) for (order, sku, name), units in (+left).items()]
