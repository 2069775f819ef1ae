"""A shift, an order and a cart, as users are told of them."""

from collections import Counter
from typing import Literal

from pickline.shifts.machine import alerts, carts, crew, exports, order_books, wall
from pickline.shifts.machine.outlook import Outlook, lateness
from pickline.shifts.machine.records import AT_WALL, HandedCart, Order, Picker, WallRound
from pickline.shifts.machine.state import State
from pickline_models.carts import Short
from pickline_models.shift import (
    CartState,
    CartStatus,
    CutOff,
    OrderLineStatus,
    OrderState,
    OrderStatus,
    PickerStatus,
    RoundStatus,
    ShiftStatus,
    WallPut,
)
from pickline_models.zones import slot_and_turn

_CUT_OFFS_AHEAD, _CUT_OFFS_BEHIND = 8, 2


def of_shift(state: State) -> ShiftStatus:
    head = state.head
    outlook = alerts.review(state)
    events = head.events - len(state.happenings)
    late = lateness(state, outlook) if state.is_open else {}
    at_risk = {order: seconds for of_due in late.values() for order, seconds in of_due.items()}
    by_due = _orders_by_due(state)
    by_state = sum(by_due.values(), Counter[OrderState]())
    cart_counts = Counter[str]()
    for (cart_state, _), count in (state.carts.counts() + state.planned.counts()).items():
        cart_counts[cart_state] += count
    pickers = sorted(state.pickers.all(), key=lambda picker: picker.number)
    return ShiftStatus(
        name=state.name,
        status="open" if state.is_open else "closed",
        now=state.moment(state.now),
        started_at=state.moment(head.started_at),
        closed_at=state.moment_if(head.closed_at),
        timezone=state.rules.timezone or "UTC",
        site=state.rules.site,
        line=head.line,
        followed_by=head.followed_by,
        orders={one: by_state[one] for one in OrderState},
        carts={one: cart_counts[one] for one in CartState},
        pickers=[_of_picker(state, picker) for picker in pickers],
        at_risk={order: round(seconds, 1) for order, seconds in sorted(at_risk.items())},
        cut_offs=_cut_offs(state, by_due, outlook, late),
        alerts=alerts.in_force(state),
        plan=head.planning.in_force,
        is_planning=head.planning.known < head.planning.news,
        pace=crew.crew_pace(state),
        margin_seconds=crew.margin(state),
        export_notes=[note.text for note in state.last_export.notes],
        events=events,
        not_picked=None if state.is_open else _not_picked(state),
    )


def of_order(state: State, name: str) -> OrderStatus:
    return _of_order(state, exports.known_order(state, name))


def of_orders(state: State) -> list[OrderStatus]:
    own = [order for order in state.orders.all() if order_books.state_of(order.index.state)]
    own.sort(key=lambda order: (order.came_at, order.key))
    return [_of_order(state, order) for order in own]


def _of_order(state: State, order: Order) -> OrderStatus:
    lines = [
        OrderLineStatus(
            sku=line.sku,
            line_id=line.line_id,
            lot=line.lot,
            kit=line.kit,
            unit=line.unit,
            shown=line.shown,
            handed_out=line.handed,
            left=line.left if order.has_left else 0,
        )
        for line in order.lines
    ]
    is_stuck = order.has_left or order.is_set_aside
    return OrderStatus(
        order=order.key,
        state=order.state,
        due=state.moment_if(order.due),
        priority=order.priority,
        group=order.group,
        pallet=order.pallet,
        carts=order.carts,
        picked_at=state.moment_if(order.back_at) if order.state == OrderState.PICKED else None,
        reason=order.why_stuck.text if order.why_stuck and is_stuck else None,
        lines=lines,
    )


def of_cart(state: State, number: int) -> CartStatus:
    return _of_cart(state, carts.handed(state, number))


def of_carts(state: State) -> list[CartStatus]:
    own = [cart for cart in state.carts.all() if not cart.is_inherited]
    state.pick_lists.some(cart.key for cart in own)
    return [_of_cart(state, cart) for cart in sorted(own, key=lambda cart: cart.number)]


def _of_cart(state: State, cart: HandedCart) -> CartStatus:
    return CartStatus(
        cart=state.pick_lists[cart.key].cart,
        state=cart.state,
        picker=cart.picker,
        handed_out_at=state.moment(cart.handed_at),
        back_at=state.moment_if(cart.back_at),
        found=state.pick_lists[cart.key].found,
        planned_start=state.moment(cart.planned_start),
        planned_finish=state.moment(cart.planned_finish),
        short=cart.short,
        unpicked=cart.unpicked,
    )


def of_round(state: State, number: int) -> RoundStatus:
    return _of_round(state, wall.known_round(state, number))


def of_rounds(state: State, last: int | None) -> list[RoundStatus]:
    highest = state.head.last_round
    numbers = range(1 if last is None else max(1, highest - last + 1), highest + 1)
    rounds = state.rounds.some(map(str, numbers)) | {
        one.key: one for one in state.rounds.in_state(AT_WALL)
    }
    return [_of_round(state, one) for one in sorted(rounds.values(), key=lambda one: one.number)]


def _of_round(state: State, one: WallRound) -> RoundStatus:
    units = Counter[tuple[str, str, str, bool]]()
    for is_fetched, some in (True, one.fetched), (False, one.owed):
        for put in some:
            units[put.order, put.bin, put.sku, is_fetched] += put.quantity
    items = {
        key: state.item_of(sku) for key, sku in state.skus.some(key[2] for key in units).items()
    }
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
        done_at=state.moment_if(one.done_at),
        puts=sorted(puts, key=lambda put: (put.slot, put.sku)),
    )


def _of_picker(state: State, picker: Picker) -> PickerStatus:
    doing: Literal["picking", "free", "away", "left"] = "free"
    expected_back = None
    if picker.cart is not None:
        doing, expected_back = "picking", crew.due_back(state, state.carts[str(picker.cart)])
    elif picker.has_left:
        doing = "left"
    elif crew.is_away(state, picker):
        doing = "away"
    return PickerStatus(
        name=picker.key,
        state=doing,
        cart=picker.cart,
        since=state.moment_if(picker.since),
        expected_back=state.moment_if(expected_back),
        carts=picker.carts,
        pace=crew.pace_of(state, picker),
        zones=picker.zones,
    )


def _orders_by_due(state: State) -> dict[float | None, Counter[OrderState]]:
    by_due: dict[float | None, Counter[OrderState]] = {}
    for (stored, due), count in state.orders.counts().items():
        if order_state := order_books.state_of(stored):
            by_due.setdefault(due, Counter())[order_state] += count
    return by_due


def _cut_offs(
    state: State,
    by_due: dict[float | None, Counter[OrderState]],
    outlook: Outlook,
    late: dict[float, dict[str, float]],
) -> list[CutOff]:
    dues = sorted(due for due in by_due if due is not None)
    waiting = {due for due in dues if not by_due[due].keys().isdisjoint(order_books.UNFINISHED)}
    ahead = sorted(waiting)[:_CUT_OFFS_AHEAD]
    behind = [due for due in dues if due not in waiting and by_due[due][OrderState.PICKED]]
    stuck = state.orders.in_state(OrderState.STUCK)
    done_by: dict[float, float] = {}
    for order, due in outlook.due.items():
        done_by[due] = max(outlook.done_at[order], done_by.get(due, 0))

    def cut_off(due: float) -> CutOff:
        return CutOff(
            due=state.moment(due),
            orders=by_due[due].total() - by_due[due][OrderState.CANCELLED],
            picked=by_due[due][OrderState.PICKED],
            at_risk=len({*late.get(due, ()), *(one.key for one in stuck if one.due == due)}),
            done_by=state.moment_if(done_by.get(due)),
        )

    return [cut_off(due) for due in sorted([*behind[-_CUT_OFFS_BEHIND:], *ahead])]


def _not_picked(state: State) -> list[Short]:
    orders = state.orders.in_state(*order_books.UNFINISHED)
    return [
        Short(order.key, line.sku, line.left, line.line_id, line.kit)
        for order in sorted(orders, key=lambda order: order.key)
        for line in order.lines
        if line.left and not order.is_cancelled
    ]
