"""A picker's calls on a whole cart: it is handed out, changes hands, and comes back."""

from collections.abc import Sequence

from pickline.errors import Conflict
from pickline.shifts.machine import crew, dispatch, pallets, picks, queue, reconciling, wall
from pickline.shifts.machine.pick_lists import (
    CART_FIELDS,
    as_cart,
    bins_of,
    missing_from,
    numbered,
    units_named,
)
from pickline.shifts.machine.records import PICK_FIELDS, HandedCart, Pick, Picker
from pickline.shifts.machine.state import State
from pickline_models import Cart
from pickline_models.plurals import counted
from pickline_models.shift import CartState, Missing


def next_cart(state: State, name: str, zones: Sequence[str] | None = None) -> Cart | None:
    state.require_open()
    picker = crew.join(state, name, zones)
    if picker.cart is not None:
        return out_with(state, name)
    choice = dispatch.choose(state, picker)
    cart = _hand_out(state, picker, choice) if choice else None
    planning = state.head.planning
    if planning.has_more and next(state.planned.in_turn(), None) is None:
        planning.has_more = False
        state.ask_for_plan()
    return cart


def out_with(state: State, name: str) -> Cart | None:
    picker = crew.find(state, name)
    if picker is None or picker.cart is None:
        return None
    return as_cart(state.carts[picker.cart], state.picks.having("cart", [picker.cart]))


def finish(
    state: State, number: int, missing: Missing, name: str | None, only_confirmed: bool
) -> None:
    cart = state.known_cart(number)
    crew.require_theirs(cart, name)
    listed = state.picks.having("cart", [number])
    short, unpicked = units_named(cart, listed, missing)
    if cart.state == CartState.FINISHED:
        for pick, not_there, left in zip(listed, short, unpicked, strict=True):
            if not_there > pick.short or not_there + left > pick.quantity - (pick.found or 0):
                raise Conflict(
                    f"Cart {number} was finished with other units missing. To correct a pick, "
                    "confirm it."
                )
        return
    _require_out(cart)
    cart.is_confirmed |= only_confirmed
    for pick, not_there, left in zip(listed, short, unpicked, strict=True):
        most = pick.quantity - not_there - left
        takes = pick.taken
        if takes is None or (pick.found or 0) > most:
            takes = picks.own_take(pick, 0 if takes is None and cart.is_confirmed else most)
        found = sum(take.quantity for take in takes)
        picks.set_taken(
            state, pick, takes, min(pick.quantity - found, not_there or pick.short), is_back=True
        )

    picker = _take_back(state, cart, listed, CartState.FINISHED)
    picker.carts += 1
    lacking = sum(pick.quantity - (pick.found or 0) for pick in listed)
    if not cart.is_passed_on and lacking == sum(pick.short for pick in listed):
        crew.learn(state, picker, cart)
    without = f", without {counted(lacking, 'unit')}" if lacking else ""
    text = f"{cart.picker} has brought back cart {number}{without}."
    facts = missing_from(listed).model_dump(mode="json")
    state.tell("finished", text, cart=number, picker=cart.picker, **facts)
    if lacking:
        state.ask_for_plan()
        bins = {} if cart.round else bins_of(listed)
        pallets.reconsider(state, bins.values())
        filled = {pick.bin for pick in listed if pick.found}
        pallets.withdraw(
            state, {one: bins[one] for one in bins if one not in filled}, may_come=True
        )


def hand_back(state: State, number: int, name: str | None = None) -> None:
    """Its picks are next in turn, on a cart with another number."""
    cart = state.known_cart(number)
    crew.require_theirs(cart, name)
    if cart.state == CartState.HANDED_BACK:
        return
    _require_out(cart)
    listed = state.picks.having("cart", [number])
    if any(pick.found or pick.short for pick in listed):
        raise Conflict(f"Cart {number} has confirmed picks. Finish it, or pass it on.")
    for pick in listed:
        picks.set_taken(state, pick, [], 0, is_back=True)
    _take_back(state, cart, listed, CartState.HANDED_BACK)
    text = f"{cart.picker} has handed back cart {number}."
    state.tell("handed_back", text, cart=number, picker=cart.picker)
    if state.is_open:
        if cart.rules >= state.head.cart_rules or cart.round:
            first = next((planned.turn for planned in state.planned.in_turn()), 1)
            queue.put_first(state, as_cart(cart, listed), first - 1, cart.work)
        state.ask_for_plan()
    bins = {} if cart.round else bins_of(listed)
    pallets.reconsider(state, bins.values())
    pallets.withdraw(state, bins, may_come=False)


def pass_on(state: State, number: int, name: str) -> None:
    cart = state.known_cart(number)
    _require_out(cart)
    taker, giver = crew.join(state, name, None), crew.picker_of(state, cart)
    if taker is giver:
        return
    if taker.cart is not None:
        raise Conflict(f"{taker.name} has cart {taker.cart} out. They must finish that first.")
    cart.picker, cart.picker_number, cart.is_passed_on = taker.name, taker.number, True
    giver.cart, giver.since, giver.seen_at = None, state.at, state.now
    taker.cart, taker.since, taker.seen_at = number, state.at, state.now
    text = f"{giver.name} has passed cart {number} on to {taker.name}."
    state.tell("passed_on", text, cart=number, picker=taker.name, before=giver.name)


def _hand_out(state: State, picker: Picker, choice: dispatch.Choice) -> Cart:
    head, planned = state.head, choice.planned
    number = head.last_number = head.last_number + 1
    head.first_cart_at = head.first_cart_at or state.at
    cart = numbered(choice.cart, number, state.rules)
    record = HandedCart(
        number=number,
        cart_id=cart.id,
        picker=picker.name,
        picker_number=picker.number,
        group_name=cart.group,
        **{name: getattr(cart, name) for name in CART_FIELDS},
        work=state.crew.seconds(cart.distance, len(cart.picks)),
        planned_start=planned.start,
        planned_finish=planned.finish,
        handed_at=state.at,
        handed_in=head.period,
        rules=head.rules,
    )
    state.carts.add(record)
    record.start = state.at - head.started_at
    record.finish = crew.due_back(state, record) - head.started_at
    picker.cart, picker.since, picker.seen_at = number, state.at, state.now

    listed = []
    for position, (pick, row) in enumerate(zip(cart.picks, choice.rows, strict=True)):
        given = {name: getattr(pick, name) for name in PICK_FIELDS}
        listed.append(state.picks.add(Pick(number, position, row.key, **given)))
        state.orders[pick.order].accounts[pick.sku].serve(pick, pick.quantity)
        row.held += pick.quantity
    for order in state.orders.some(cart.orders).values():
        order.carts.append(number)
        order.carts_out += 1
    queue.keep(state, planned, choice.rest)
    if planned.leaves_rest or choice.rest:
        state.ask_for_plan(is_needed=planned.leaves_rest)
    if cart.round:
        wall.hand_out(state, cart)
    elif head.line:
        pallets.announce(state, bins_of(cart.picks), choice.holds)
    text = f"{picker.name} has taken cart {number}, with {counted(len(cart.orders), 'order')}."
    state.tell("handed_out", text, cart=number, picker=picker.name, orders=cart.orders)
    return as_cart(record, listed)


def _take_back(state: State, cart: HandedCart, listed: list[Pick], ending: CartState) -> Picker:
    """The units that were not taken are wanted again."""
    orders = state.orders.some(cart.orders)
    cart.state, cart.back_at, cart.back_in = (
        ending,
        max(state.at, cart.handed_at),
        state.head.period,
    )
    for pick in listed:
        account, lacking = orders[pick.order].accounts[pick.sku], pick.quantity - (pick.found or 0)
        account.handed -= lacking
        account.out -= lacking
        picks.record(state, cart, pick)
    for order in orders.values():
        order.carts_out -= 1
        if ending == CartState.FINISHED:
            order.back_at = max(cart.back_at, order.back_at or 0)
    unusual = {pick.order for pick in listed if pick.struck or pick.found != pick.quantity}
    reconciling.reconcile(state, [orders[name] for name in unusual])
    if cart.round:
        wall.take_back(state, cart, listed)
    picker = crew.picker_of(state, cart)
    picker.cart, picker.since, picker.seen_at = None, cart.back_at, state.now
    return picker


def _require_out(cart: HandedCart) -> None:
    if cart.state != CartState.OUT:
        raise Conflict(f"Cart {cart.number} is not out: it was {cart.state.replace('_', ' ')}.")
