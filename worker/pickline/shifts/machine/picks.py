"""What became of each pick: a picker's word on it, and the confirmations that the WMS gets."""

from collections import Counter
from dataclasses import replace
from typing import Literal

from pickline.errors import BadInput, Conflict
from pickline.shifts.machine import crew, queue, reconciling, stock_books, wall
from pickline.shifts.machine.accounts import is_for
from pickline.shifts.machine.records import Confirmed, HandedCart, Pick, StockRow, Take
from pickline.shifts.machine.state import State
from pickline_models.amounts import Amount
from pickline_models.shift import CartState, Confirming, Surplus, Taken


def confirm(state: State, number: int, said: Confirming, picker: str | None) -> None:
    cart = state.known_cart(number)
    crew.require_theirs(cart, picker)
    if cart.state == CartState.HANDED_BACK:
        raise Conflict(f"Cart {number} is not out: it was handed back.")
    pick = state.picks.get((number, said.pick))
    if pick is None:
        last = len(state.picks.having("cart", [number])) - 1
        raise BadInput(f"pick: those of cart {number} count from 0 to {last}, not {said.pick}")
    takes = _takes(state, pick, said.taken)
    found = sum(take.quantity for take in takes or ())
    if found > pick.quantity:
        raise BadInput(f"taken: pick {said.pick} is for {pick.quantity}, not {found}")
    is_short = takes is not None and said.rest == "short"
    short = max(0, pick.quantity - pick.struck - found) if is_short else 0
    if cart.state == CartState.FINISHED:
        _correct(state, cart, pick, takes or [], short)
        return
    # Nothing can be too much or too little while a pick only grows, and nothing is struck off.
    is_as_planned = not (cart.struck or short or pick.short) and found >= (pick.found or 0)
    cart.is_confirmed = cart.is_confirmed or takes is not None
    set_taken(state, pick, takes, short)
    if not is_as_planned:
        reconciling.reconcile(state, [state.orders[pick.order]])


def set_taken(
    state: State, pick: Pick, takes: list[Take] | None, short: Amount, *, is_back: bool = False
) -> None:
    """Note what was taken for a pick. Until its cart is back, it holds its rest too."""
    before = _units_by_row(pick)
    before[pick.row] += pick.rest
    pick.taken = takes
    _note_short(state, pick, short)
    after = _units_by_row(pick)
    after[pick.row] += 0 if is_back else pick.rest
    for key in before.keys() | after.keys():
        if (more := after[key] - before[key]) and (row := state.stock.get((pick.sku, key))):
            row.held += more


def own_take(pick: Pick, units: Amount) -> list[Take]:
    return [Take(pick.row, pick.place, pick.lot, units)] if units else []


def record(state: State, cart: HandedCart, pick: Pick) -> None:
    """Tell the WMS of a pick whose cart is back."""
    account = state.orders[pick.order].accounts[pick.sku]
    for take in pick.taken or ():
        one = _confirmation(state, cart, pick, "picked", take)
        one.held = take.quantity
        # The WMS may have booked it while the cart was out.
        early = account.booked - (account.handed - account.out)
        one.unbooked = take.quantity - min(take.quantity, max(0, early))
        one.line_gone_at = one.line_gone_at if one.unbooked else state.now
        account.out -= take.quantity
    for take in own_take(pick, pick.short):
        _confirmation(state, cart, pick, "short", take)


def put_back(state: State, goods: Surplus) -> None:
    cart, pick = state.carts[goods.cart], state.picks[goods.cart, goods.pick]
    left, takes = goods.quantity, []
    for take in pick.taken or ():
        units = min(left, take.quantity) * (
            (take.location, take.lot) == (goods.location, goods.lot)
        )
        left -= units
        takes += [replace(take, quantity=take.quantity - units)] * (units < take.quantity)
    if cart.state == CartState.OUT:
        set_taken(state, pick, takes, pick.short)
    else:
        _change_finished(state, cart, pick, takes, "put_back")


def _correct(state: State, cart: HandedCart, pick: Pick, takes: list[Take], short: Amount) -> None:
    order = state.orders.get(pick.order)
    if order is None or cart.number not in order.carts:
        raise Conflict(f"Cart {cart.number} is too old to be corrected. Correct it in the WMS.")
    _note_short(state, pick, short)
    if takes != pick.taken:
        _change_finished(state, cart, pick, takes, "picked")
        text = f"Cart {cart.number} was corrected: bin {pick.bin} got {pick.found} of {pick.sku}."
        state.tell("corrected", text, cart=cart.number, pick=pick.position)
        state.note(order, "changed", text)
        reconciling.reconcile(state, [order])
        reconciling.follow_up(state, [order])


def _change_finished(
    state: State,
    cart: HandedCart,
    pick: Pick,
    takes: list[Take],
    type: Literal["picked", "put_back"],
) -> None:
    """Confirm the difference, row by row."""
    order = state.orders[pick.order]
    before, by_row = _units_by_row(pick), {one.row: one for one in (*(pick.taken or ()), *takes)}
    pick.taken = takes
    after = _units_by_row(pick)
    for key, take in by_row.items():
        if more := after[key] - before[key]:
            told = replace(take, quantity=more if type == "picked" else -more)
            one = _confirmation(state, cart, pick, type, told)
            one.unbooked = more
            stock_books.hold(state, one, more)
            order.accounts[pick.sku].handed += more
            wall.correct(state, cart, pick, more)


def _confirmation(
    state: State,
    cart: HandedCart,
    pick: Pick,
    type: Literal["picked", "short", "put_back"],
    take: Take,
) -> Confirmed:
    state.head.confirmations += 1
    one = Confirmed(
        seq=state.head.confirmations,
        period=state.head.period,
        at=state.at,
        type=type,
        order=pick.order,
        line_id=pick.line_id,
        sku=pick.sku,
        kit=pick.kit,
        lot=take.lot,
        location=take.location,
        quantity=take.quantity,
        unit=pick.unit,
        bin=pick.bin,
        pallet=pick.pallet,
        cart=cart.number,
        picker=cart.picker,
        zone=pick.zone,
        row=take.row,
        # No export will show that the line of an added order was booked.
        line_gone_at=state.now if state.orders[pick.order].is_added else None,
        is_watched=None if type == "short" else True,
    )
    return state.confirmations.add(one)


def _units_by_row(pick: Pick) -> Counter[str]:
    units = Counter[str]()
    for take in pick.taken or ():
        units[take.row] += take.quantity
    return units


def _note_short(state: State, pick: Pick, short: Amount) -> None:
    """A short pick closes its lot at its location, and undoing it opens that again."""
    was_short, pick.short = bool(pick.short), short
    if was_short == bool(short):
        return
    name, of_sku = f"{pick.cart}/{pick.position}", state.stock.having("sku", [pick.sku])
    shelves = (shelf.rows for shelf in stock_books.shelves_of(of_sku))
    rows = next((rows for rows in shelves if any(row.key == pick.row for row in rows)), [])
    rows = [row for row in rows if row.key == pick.row or row.expires == pick.expires]
    for row in rows:
        if short and not row.task:
            row.task, row.short_pick = "count", name
        elif not short and row.short_pick == name:
            row.task = row.short_pick = None
    state.ask_for_plan()
    _warn_others(state, pick, rows)


def _warn_others(state: State, short: Pick, rows: list[StockRow]) -> None:
    """Name the location on the other carts that are on their way there."""
    named, closed = f"{short.sku} at {short.place}", {row.key for row in rows if row.task}
    others = [cart for cart in state.carts_out() if cart.number != short.cart]
    bound = {
        pick.cart
        for pick in state.picks.having("cart", [cart.number for cart in others])
        if pick.sku == short.sku and pick.row in closed and pick.rest
    }
    for cart in others:
        cart.empty = [one for one in cart.empty if one != named] + [named] * (cart.number in bound)


def _takes(state: State, pick: Pick, taken: list[Taken] | None) -> list[Take] | None:
    if taken is None:
        return None
    takes: dict[str, Take] = {}
    for index, one in enumerate(taken):
        if one.quantity:
            take = _take_of(state, pick, one, f"taken.{index}")
            takes.setdefault(take.row, take).quantity += one.quantity
    return list(takes.values())


def _take_of(state: State, pick: Pick, given: Taken, field: str) -> Take:
    """Return an empty take from the row that a picker means."""
    place = given.location or pick.place
    if place == pick.place and given.lot in (None, pick.lot):
        return Take(pick.row, place, pick.lot, 0)
    of_sku = state.stock.having("sku", [pick.sku])
    there = [row for row in of_sku if row.place == place]
    if not there:
        raise BadInput(
            f"{field}.location: no {pick.sku!r} is known at {place!r}. Check the name. If it is "
            "right, have it counted there first"
        )
    rows = stock_books.of_lot(there, given.lot)
    rows = [row for row in rows if not row.gone_at] or rows
    if len({row.lot for row in rows}) > 1:
        raise BadInput(f"{field}.lot: {place} has several lots of {pick.sku!r}; give the lot")
    if not rows:
        # It is in the picker's hand, whatever the exports know.
        unknown = replace(stock_books.as_stock(there[0], 0), lot=given.lot, expires=None)
        rows = [stock_books.row_for(state, of_sku, unknown)]
    row = max(rows, key=lambda row: row.free)
    lines = [one for one in state.orders[pick.order].accounts[pick.sku].lines if is_for(one, pick)]
    if row.lot != pick.lot and lines and all(line.lot for line in lines):
        raise BadInput(f"{field}.lot: order {pick.order} wants the lot {pick.lot!r}, and no other")
    if row.expires and row.expires < queue.today(state):
        raise BadInput(f"{field}: that {pick.sku!r} expired on {row.expires}")
    return Take(row.key, place, row.lot, 0)
