"""An order, a cart and a round, as users are told of them."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any

from pickline.shifts.machine import sorting, status
from pickline.shifts.machine.pick_lists import as_cart, missing_from, taken_of
from pickline.shifts.machine.records import STILL_OUT, HandedCart, Order, Pick, WallRound
from pickline.shifts.machine.state import State
from pickline_models.shift import (
    CartState,
    CartStatus,
    OrderEvent,
    OrderLineStatus,
    OrderState,
    OrderStatus,
    RoundStatus,
    WallPut,
    WallSlot,
)
from pickline_models.zones import slot_and_turn


def of_order(state: State, name: str) -> OrderStatus:
    order = state.known_order(name)
    steps = sorted(_history(state, order), key=lambda step: step[0])
    history = [OrderEvent(at=state.moment(at), type=type, text=text) for at, type, text in steps]
    return _of_order(state, order).model_copy(update={"history": history})


def of_orders(state: State) -> list[OrderStatus]:
    orders = sorted(status.own_orders(state), key=lambda order: (order.came_at, order.order_id))
    return [_of_order(state, order) for order in orders]


def _of_order(state: State, order: Order) -> OrderStatus:
    order_state, reason, has_left = order.state, order.reason, order.has_left
    lines = []
    for sku, account in order.accounts.items():
        handed = account.handed
        for line in account.lines:
            shown = line.quantity if account.shown else 0
            # What was handed out for lines that have gone counts for the last.
            own = handed if line is account.lines[-1] else min(handed, line.quantity - line.left)
            handed -= own
            lines.append(
                OrderLineStatus(
                    sku=sku,
                    line_id=line.line_id,
                    lot=line.lot,
                    kit=line.kit,
                    unit=account.unit,
                    shown=shown,
                    handed_out=own,
                    left=line.left if has_left else 0,
                )
            )
    return OrderStatus(
        order=order.order_id,
        state=order_state,
        due=state.moment_if(order.due),
        priority=order.priority,
        group=order.group_name,
        pallet=order.pallet,
        carts=order.carts,
        picked_at=state.moment_if(order.back_at) if order_state == OrderState.PICKED else None,
        missed=state.moment_if(order.missed),
        reason=reason.text if reason else None,
        lines=lines,
        to_put_back=order.surplus,
    )


def _history(state: State, order: Order) -> Iterator[tuple[float, Any, str]]:
    name = order.order_id
    yield order.came_at, "came", "It came."
    picks = [pick for pick in state.picks.having("cart", order.carts) if pick.order == name]
    for cart in state.carts.some(order.carts).values():
        own = [pick for pick in picks if pick.cart == cart.number]
        listed = ", ".join(f"{pick.quantity} of {pick.sku}" for pick in own)
        yield cart.handed_at, "handed_out", f"Cart {cart.number} went out for {listed}."
        for pick in own:
            if pick.short:
                text = f"{pick.short} of {pick.sku} were not at {pick.place}."
                yield cart.back_at or state.now, "short", text
        if cart.back_at is not None:
            units = Counter[str]()
            for pick in own:
                units[pick.sku] += pick.found or 0
            for one in state.confirmations.having("order", [name]):
                units[one.sku] += one.quantity * (
                    one.type == "put_back" and one.cart == cart.number
                )
            brought = ", ".join(f"{count} of {sku}" for sku, count in units.items() if count)
            text = f"{cart.picker} brought cart {cart.number} back with {brought or 'nothing'}."
            yield cart.back_at, "back", text
    for note in state.history.having("order_id", [name]):
        if note.at >= order.came_at:
            yield note.at, note.type, note.text


def of_cart(state: State, number: int) -> CartStatus:
    cart = state.known_cart(number)
    return _of_cart(state, cart, state.picks.having("cart", [number]), cart.state)


def of_carts(state: State) -> list[CartStatus]:
    states, picks = status.cart_states(state), defaultdict(list)
    for pick in state.picks.having("cart", states):
        picks[pick.cart].append(pick)
    carts = state.carts.some(states).values()
    return [_of_cart(state, cart, picks[cart.number], states[cart.number]) for cart in carts]


def _of_cart(state: State, cart: HandedCart, picks: list[Pick], seen_as: CartState) -> CartStatus:
    is_back = seen_as in (CartState.FINISHED, CartState.HANDED_BACK)
    missing = missing_from(picks if seen_as in (CartState.FINISHED, CartState.OUT) else [])
    return CartStatus(
        cart=as_cart(cart, picks),
        state=seen_as,
        picker=cart.picker,
        handed_out_at=state.moment(cart.handed_at),
        back_at=state.moment_if(cart.back_at if is_back else None),
        found=[pick.found or 0 for pick in picks] if is_back else None,
        confirmed=[taken_of(pick) for pick in picks],
        struck=[pick.struck for pick in picks],
        planned_start=state.moment(cart.planned_start),
        planned_finish=state.moment(cart.planned_finish),
        short=missing.short,
        unpicked=missing.unpicked,
    )


def of_round(state: State, number: int) -> RoundStatus:
    return _of_round(state, state.known_round(number))


def of_rounds(state: State, last: int | None) -> list[RoundStatus]:
    period, highest = state.head.period, state.head.last_round
    if last is None:
        rounds = state.rounds.having(
            "done_in", [STILL_OUT, *range(period, state.latest_period + 1)]
        )
    else:
        recent = state.rounds.some(range(max(1, highest - last + 1), highest + 1))
        recent |= {one.number: one for one in state.rounds_at_wall()}
        rounds = [one for _, one in sorted(recent.items()) if not 0 <= one.done_in < period]
    return [_of_round(state, one) for one in rounds if one.began_in <= period]


def _of_round(state: State, one: WallRound) -> RoundStatus:
    units = Counter[tuple[str, str, str, bool]]()
    for is_fetched, some in (True, one.fetched), (False, one.owed):
        for put in some:
            units[put.order, put.bin, put.sku, is_fetched] += put.quantity
    items = state.items_with_parts({key[2] for key in units})
    done, unwanted = sorting.units_sorted(state, one), sorting.units_unwanted(state, one)
    puts = [
        WallPut(
            slot=slot_and_turn(name)[0],
            order=order,
            bin=name,
            sku=sku,
            quantity=quantity,
            description=getattr(items.get(sku), "description", None),
            unit=getattr(items.get(sku), "unit", None),
            is_fetched=is_fetched,
            sorted=done[name, sku] * is_fetched,
            unwanted=unwanted[name, sku] * is_fetched,
        )
        for (order, name, sku, is_fetched), quantity in units.items()
    ]
    started_at = state.head.started_at
    return RoundStatus(
        number=one.number,
        orders=one.orders,
        carts=one.carts,
        bins=sorted(one.bins, key=slot_and_turn),
        start=one.began_at - started_at,
        finish=one.done_at and one.done_at - started_at,
        carts_out=one.carts_out,
        began_at=state.moment(one.began_at),
        back_at=state.moment_if(one.back_at),
        done_at=state.moment_if(one.done_at),
        puts=sorted(puts, key=lambda put: (put.slot, put.sku)),
        slots=list(_slots(state, one, puts)),
        barcodes={sku: item.barcodes for sku, item in items.items() if item.barcodes},
        put_ids=[put.id for put in state.puts.having("round", [one.number])],
    )


def _slots(state: State, one: WallRound, puts: list[WallPut]) -> Iterator[WallSlot]:
    orders = state.orders.some(one.orders)
    unsorted = {
        put.slot for put in puts if put.is_fetched and put.sorted + put.unwanted < put.quantity
    }
    for slot, name in enumerate(one.orders, 1):
        order = orders.get(name)
        lacks = status.not_picked_of(order) if order else []
        standing: Any = "lacking" if lacks or slot in unsorted else "complete"
        if slot in unsorted and not one.is_finished:
            standing = "sorting"
        if order is None or order.state in (OrderState.CANCELLED, OrderState.MISSING):
            standing = "cancelled"
        yield WallSlot(slot=slot, order=name, state=standing, lacks=lacks)
