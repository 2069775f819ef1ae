"""A shift as users are told of it."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from operator import attrgetter
from typing import Any, Literal

from pickline.shifts.machine import alerts, crew, stock_books
from pickline.shifts.machine.outlook import Outlook
from pickline.shifts.machine.records import STILL_OUT, UNFINISHED, Order, Pick, Picker
from pickline.shifts.machine.register import Row
from pickline.shifts.machine.state import State
from pickline_models.carts import Short
from pickline_models.shift import (
    CartState,
    CutOff,
    LocationTask,
    NextCart,
    OrderState,
    PickerStatus,
    ShiftStatus,
)

_CUT_OFFS_AHEAD, _CUT_OFFS_BEHIND, _CUT_OFFS_MISSED = 8, 2, 50
_NEXT_CARTS = 8
_COUNTED = OrderState.PICKED, *UNFINISHED


def of_shift(state: State) -> ShiftStatus:
    head, events = state.head, state.head.events
    is_latest = head.followed_by is None
    seen = alerts.review(state) if is_latest else alerts.Review(Outlook(), {})
    at_risk = {order: seconds for of_due in seen.late.values() for order, seconds in of_due.items()}
    orders = order_columns(state, "state", "due", "missed")
    by_state = Counter(row[1] for row in orders)
    cart_counts = Counter(cart_states(state).values())
    cart_counts[CartState.PLANNED] = len(state.planned.all()) if state.is_open else 0
    return ShiftStatus(
        name=state.name,
        status="open" if state.is_open else "closed",
        now=state.moment(state.now),
        is_replay=head.clock is not None,
        started_at=state.moment(head.started_at),
        closed_at=state.moment_if(head.closed_at),
        timezone=state.rules.timezone or "UTC",
        site=state.rules.site,
        line=head.line,
        followed_by=head.followed_by,
        orders={one: by_state[one] for one in OrderState},
        carts={one: cart_counts[one] for one in CartState},
        pickers=_of_pickers(state),
        at_risk={order: round(seconds, 1) for order, seconds in sorted(at_risk.items())},
        cut_offs=_cut_offs(state, orders, seen),
        alerts=alerts.in_force(state) if is_latest else [],
        dismissed_alerts=alerts.in_force(state, dismissed=True) if is_latest else [],
        next_carts=_next_carts(state) if state.is_open else [],
        locations=list(_locations(state)) if is_latest else [],
        plan=head.planning.in_force,
        is_planning=state.is_open and head.planning.known < head.planning.news,
        pace=crew.crew_pace(state),
        margin_seconds=crew.margin(state),
        export_notes=[note.text for note in state.last_export.notes] if is_latest else [],
        events=events,
        confirmations=head.confirmations,
        not_picked=None if state.is_open else _not_picked(state),
    )


def order_columns(state: State, *names: str) -> list[Row]:
    """Return the id and some columns of each order of the shift, as the shift has or left it."""
    if state.head.followed_by:
        return [attrgetter("order_id", *names)(order) for order in own_orders(state)]
    own = state.orders.columns("order_id", *names, where="period", among=[state.head.period])
    unfinished = state.orders.columns("order_id", *names, where="state", among=UNFINISHED)
    return list({row[0]: row for row in (*own, *unfinished)}.values())


def own_orders(state: State) -> list[Order]:
    """Return the orders that were worked on in the shift, or were unfinished when it began."""
    period = state.head.period
    orders = [
        *state.orders.having("period", [period]),
        *(one for one in state.orders.having("state", UNFINISHED) if one.period < period),
    ]
    for past in state.past_orders.having("replaced_in", range(period + 1, state.latest_period + 1)):
        if past.period == period or (past.period < period and past.state in UNFINISHED):
            orders.append(past)
    return orders


def cart_states(state: State) -> dict[int, CartState]:
    """Return the shift's carts by number, each with its state as the shift has or left it."""
    period = state.head.period
    since = [STILL_OUT, *range(period, state.latest_period + 1)]
    rows = state.carts.columns(
        "number", "state", "handed_in", "back_in", where="back_in", among=since
    )
    return {
        number: CartState(one if back_in == period or not state.head.followed_by else "passed_on")
        for number, one, handed_in, back_in in sorted(rows)
        if handed_in <= period
    }


def _next_carts(state: State) -> list[NextCart]:
    return [
        NextCart(
            start=state.moment(one.start),
            due=state.moment_if(min(filter(None, one.orders.values()), default=None)),
            orders=list(one.orders),
            picks=one.picks,
            zone=one.zone,
        )
        for one in sorted(state.planned.all(), key=attrgetter("turn"))[:_NEXT_CARTS]
    ]


def _of_pickers(state: State) -> list[PickerStatus]:
    pickers, picks = state.all_pickers(), defaultdict[int | None, list[Pick]](list)
    for pick in state.picks.having("cart", [one.cart for one in pickers if one.cart]):
        if pick.struck < pick.quantity or pick.found:
            picks[pick.cart].append(pick)
    return [_of_picker(state, picker, picks) for picker in pickers]


def _of_picker(state: State, picker: Picker, picks: dict[int | None, list[Pick]]) -> PickerStatus:
    doing: Literal["picking", "free", "away", "left"] = "free"
    cart, expected_back = None if state.head.followed_by else picker.cart, None
    if cart is not None:
        doing, expected_back = "picking", crew.due_back(state, state.carts[cart])
    elif picker.has_left:
        doing = "left"
    elif crew.is_away(state, picker):
        doing = "away"
    return PickerStatus(
        name=picker.name,
        state=doing,
        cart=cart,
        since=state.moment_if(picker.since),
        expected_back=state.moment_if(expected_back),
        picks=len(picks[cart]),
        confirmed=sum(pick.taken is not None for pick in picks[cart]),
        carts=picker.carts,
        pace=crew.pace_of(state, picker),
        zones=picker.zones,
    )


def _cut_offs(state: State, orders: list[Row], seen: alerts.Review) -> list[CutOff]:
    """An order that missed a due time counts against it, whatever becomes of the order."""
    now = state.now if state.is_open else state.head.closed_at or 0
    by_due: dict[float, Counter[str]] = {}
    for (order_state, due, missed), count in Counter(row[1:] for row in orders).items():
        if due is not None and order_state in _COUNTED:
            by_due.setdefault(due, Counter())[order_state] += count
        missed = (
            due if missed is None and order_state in UNFINISHED and (due or now) < now else missed
        )
        if missed is not None:
            by_due.setdefault(missed, Counter())["late"] += count
    stuck = {name: due for name, order_state, due, _ in orders if order_state == OrderState.STUCK}
    missing = Counter(due for _, order_state, due, _ in orders if order_state == OrderState.MISSING)
    done_by: dict[float, float] = {}
    for order, due in seen.outlook.due.items():
        done_by[due] = max(seen.outlook.done_at[order], done_by.get(due, 0))
    planned = Counter(seen.outlook.due.values())

    def cut_off(due: float) -> CutOff:
        counts = by_due[due]
        left = sum(counts[one] for one in UNFINISHED)
        at_risk = len({*seen.late.get(due, ()), *(one for one in stuck if stuck[one] == due)})
        standing: Any = "on_time" if planned[due] >= left else "not_planned"
        standing = "at_risk" if at_risk else standing if left else "done"
        return CutOff(
            due=state.moment(due),
            state="missed" if counts["late"] else standing,
            orders=left + counts[OrderState.PICKED],
            picked=counts[OrderState.PICKED],
            late=counts["late"],
            missing=missing[due],
            at_risk=at_risk,
            done_by=state.moment_if(done_by.get(due)),
        )

    dues = sorted(by_due)
    ahead = [due for due in dues if not by_due[due].keys().isdisjoint(UNFINISHED)]
    missed = [due for due in dues if by_due[due]["late"]]
    behind = sorted(set(dues) - set(ahead))
    shown = {*ahead[:_CUT_OFFS_AHEAD], *behind[-_CUT_OFFS_BEHIND:], *missed[-_CUT_OFFS_MISSED:]}
    return [cut_off(due) for due in sorted(shown)]


def _locations(state: State) -> Iterator[LocationTask]:
    stuck = state.orders.having("state", [OrderState.STUCK, OrderState.PICKING])
    lacking = {reason.facts.get("sku") for order in stuck if (reason := order.reason)} - {None}
    of_lacking = stock_books.rows_by_sku(state, map(str, lacking)).values()
    empty = [row for rows in of_lacking for row in rows if row.free <= 0 and not row.task]
    noted = [row for row in state.stock.having("task", ["count", "refill"]) if not row.gone_at]
    tasks = ((row.task or "refill", row.place, row.sku, row.lot, row.zone) for row in noted + empty)
    for values in sorted(set(tasks), key=lambda values: values[:3]):
        yield LocationTask(**dict(zip(LocationTask.model_fields, values, strict=True)))


def _not_picked(state: State) -> list[Short]:
    orders = sorted(own_orders(state), key=lambda order: order.order_id)
    return [short for order in orders for short in not_picked_of(order)]


def not_picked_of(order: Order) -> list[Short]:
    """Return the units of an order that were never handed out."""
    return [
        Short(order.order_id, sku, line.left, line.line_id, line.kit)
        for sku, account in order.accounts.items()
        for line in account.lines
        if line.left and not order.is_cancelled
    ]
