"""A picker's calls: a cart is handed out, and comes back."""

from collections.abc import Sequence

from pickline.errors import Conflict, NotFound
from pickline.shifts.machine import crew, dispatch, order_books, pallets, queue, stock_books, wall
from pickline.shifts.machine.pick_lists import bins_of, numbered, take_off
from pickline.shifts.machine.records import HandedCart, Picker, PickList
from pickline.shifts.machine.state import State
from pickline.stock.netting import Shelf, shelf_of
from pickline.validation import is_id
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
    if planning.has_more and next(state.planned.in_turn(CartState.PLANNED), None) is None:
        planning.has_more = False
        state.ask_for_plan()
    return cart


def out_with(state: State, name: str) -> Cart | None:
    picker = state.pickers.get(name) if is_id(name) else None
    return state.pick_lists[str(picker.cart)].cart if picker and picker.cart else None


def finish(state: State, number: int, missing: Missing) -> None:
    cart = handed(state, number)
    if cart.state == CartState.FINISHED:
        _require_same(cart, missing)
        return
    _require_out(state, cart)
    listed = state.pick_lists[cart.key]
    picks = listed.cart.picks
    found = [pick.quantity for pick in picks]
    short = take_off(found, listed.cart, missing.short, "short")
    take_off(found, listed.cart, missing.unpicked, "unpicked")

    cart.short, cart.unpicked = missing.short, missing.unpicked
    picker = _take_back(state, cart, CartState.FINISHED, found)
    picker.carts += 1
    if not missing.unpicked:
        crew.learn(state, picker, cart)
    lacking = listed.cart.units - sum(found)
    without = f", without {counted(lacking, 'unit')}" if lacking else ""
    text = f"{cart.picker} has brought back cart {number}{without}."
    state.tell("finished", text, cart=number, picker=cart.picker, **missing.model_dump(mode="json"))
    if not lacking:
        return

    _avoid(state, {shelf_of(picks[at]) for at in short})
    state.ask_for_plan()
    bins = {} if listed.cart.round else bins_of(listed.cart)
    pallets.reconsider(state, bins.values())
    filled = {pick.bin for pick, units in zip(picks, found, strict=True) if units}
    pallets.withdraw(state, {one: bins[one] for one in bins if one not in filled}, may_come=True)


def hand_back(state: State, number: int) -> None:
    """Its picks are next in turn, on a cart with another number."""
    cart = handed(state, number)
    if cart.state == CartState.HANDED_BACK:
        return
    _require_out(state, cart)
    listed = state.pick_lists[cart.key].cart
    _take_back(state, cart, CartState.HANDED_BACK, [0] * len(listed.picks))
    text = f"{cart.picker} has handed back cart {number}."
    state.tell("handed_back", text, cart=number, picker=cart.picker)
    if state.is_open:
        first = min((planned.turn for planned in state.planned.all()), default=1)
        is_round_over = listed.round and state.orders[listed.orders[0]].round != listed.round
        if not is_round_over:
            queue.put(state, listed, first - 1, state.now, state.now + cart.work)
        queue.fit(state)
        state.ask_for_plan()
    bins = {} if listed.round else bins_of(listed)
    pallets.reconsider(state, bins.values())
    pallets.withdraw(state, bins, may_come=False)


def handed(state: State, number: int) -> HandedCart:
    cart = state.carts.get(str(number)) if type(number) is int else None
    if cart is None:
        raise NotFound(f"Shift {state.name} has handed out no cart {number!r:.80}.")
    return cart


def _hand_out(state: State, picker: Picker, choice: dispatch.Choice) -> Cart:
    head, planned = state.head, choice.planned
    number = head.last_number = head.last_number + 1
    head.first_cart_at = head.first_cart_at or state.at
    record = HandedCart(
        key=str(number),
        number=number,
        picker=picker.key,
        orders=choice.cart.orders,
        work=state.crew.seconds(choice.cart.distance, len(choice.cart.picks)),
        planned_start=planned.start,
        planned_finish=planned.finish,
        handed_at=state.at,
    )
    schedule = {
        "picker": picker.number,
        "picker_name": picker.key,
        "start": state.at - head.started_at,
        "finish": crew.due_back(state, record) - head.started_at,
    }
    cart = numbered(choice.cart, number, state.rules).model_copy(update=schedule)
    state.carts.add(record)
    state.pick_lists.add(PickList(key=record.key, cart=cart, draws=choice.draws))
    picker.cart, picker.since, picker.seen_at = number, state.at, state.now

    for draw in choice.draws:
        line = state.orders[cart.picks[draw.pick].order].lines[draw.line]
        line.handed += draw.units
        line.out += draw.units
    for order in state.orders.some(cart.orders).values():
        order.carts.append(number)
        order.carts_out.append(number)
    queue.keep(state, planned, choice.rest)
    if planned.leaves_rest or choice.rest:
        state.ask_for_plan(is_needed=planned.leaves_rest)
    if cart.round:
        wall.hand_out(state, cart)
    elif head.line:
        pallets.announce(state, bins_of(cart), choice.holds)
    text = f"{picker.key} has taken cart {number}, with {counted(len(cart.orders), 'order')}."
    state.tell("handed_out", text, cart=number, picker=picker.key, orders=cart.orders)
    return cart


def _take_back(state: State, cart: HandedCart, ending: CartState, found: list[int]) -> Picker:
    """The units that were not found are wanted again, and are back in the stock's books."""
    listed = state.pick_lists[cart.key]
    orders = state.orders.some(cart.orders)
    cart.state, cart.back_at = ending, max(state.at, cart.handed_at)
    listed.found = found
    lacking = [pick.quantity - units for pick, units in zip(listed.cart.picks, found, strict=True)]
    for draw in reversed(listed.draws):
        line = orders[listed.cart.picks[draw.pick].order].lines[draw.line]
        line.out -= draw.units
        if units := min(draw.units, lacking[draw.pick]):
            draw.units -= units
            lacking[draw.pick] -= units
            order_books.give_back(line, units)
    listed.draws = [draw for draw in listed.draws if draw.units]
    for order in orders.values():
        order.carts_out.remove(cart.number)
        if ending == CartState.FINISHED:
            order.back_at = max(cart.back_at, order.back_at or 0)
    if sum(found) < listed.cart.units:
        order_books.note_doubts(state, orders.values())
    if listed.cart.round:
        wall.take_back(state, listed.cart, found)
    picker = state.pickers[cart.picker]
    picker.cart, picker.since, picker.seen_at = None, cart.back_at, state.now
    return picker


def _avoid(state: State, empty: set[Shelf]) -> None:
    """Nobody else is sent there, and those who are on their way are named."""
    if not empty:
        return
    for shelf in empty:
        stock_books.note_empty(state.skus[shelf[0]], shelf)
    queue.strike_shelves(state, empty)
    out = state.carts.in_state(CartState.OUT)
    lists = state.pick_lists.some(cart.key for cart in out)
    for cart in out:
        there = [pick for pick in lists[cart.key].cart.picks if shelf_of(pick) in empty]
        named = (f"{one.sku} at {one.place}" for one in there)
        cart.empty = list(dict.fromkeys([*cart.empty, *named]))


def _require_out(state: State, cart: HandedCart) -> None:
    if cart.state == CartState.PASSED_ON:
        state.require_open()
    if cart.state != CartState.OUT:
        ending = cart.state.replace("_", " ")
        raise Conflict(f"Cart {cart.number} is not out: it was {ending}.")


def _require_same(cart: HandedCart, missing: Missing) -> None:
    if not (missing.short or missing.unpicked):
        return
    for stored, given in (cart.short, missing.short), (cart.unpicked, missing.unpicked):
        if sorted(map(repr, stored)) != sorted(map(repr, given)):
            raise Conflict(
                f"Cart {cart.number} was finished with other units missing. "
                "To have more of an order picked, add it."
            )
