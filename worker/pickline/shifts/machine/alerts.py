"""What needs a person. Alerts are worked out afresh from the state, so each goes with its cause."""

from collections.abc import Iterator
from typing import Any, NamedTuple, get_args

from pickline.errors import NotFound
from pickline.shifts.machine import crew, pallets, wall
from pickline.shifts.machine.outlook import Outlook, lateness, outlook_of
from pickline.shifts.machine.records import HandedCart, Order, RaisedAlert
from pickline.shifts.machine.state import State
from pickline.validation import printable
from pickline_models.plurals import counted
from pickline_models.reasons import Why
from pickline_models.shift import Alert, AlertCode, CartState, OrderState

_DRIFT_SECONDS = 300
_OVERDUE_SECONDS = 600
_OVERDUE_SHARE = 0.5
"""A cart is long overdue once it is late by both: those seconds, and this share of its time."""
_LINE_WAIT_SECONDS = 300
_NAMED_IN_TEXT = 3
_RANK = {code: rank for rank, code in enumerate(get_args(AlertCode))}


class _Cause(NamedTuple):
    code: AlertCode
    about: object
    """What tells it from others with its code."""
    text: str
    action: str
    fields: dict[str, Any]


def review(state: State) -> Outlook:
    """Look ahead: raise and end alerts, and plan again if the times have drifted."""
    outlook = outlook_of(state)
    if state.is_open:
        pallets.is_in_step(state)
        wall.review(state)
        _notice_stale_plan(state, outlook)
    causes = _causes(state, outlook) if state.is_open else ()
    current = {f"{one.code}:{one.about}".removesuffix(":"): one for one in causes}
    for raised in state.alerts.all():
        if raised.key not in current:
            state.alerts.remove(raised.key)
            state.tell("alert_ended", f"Ended: {raised.alert.text}", id=raised.key)
    for key, cause in current.items():
        _raise(state, key, cause)
    return outlook


def in_force(state: State) -> list[Alert]:
    alerts = [raised.alert for raised in state.alerts.all() if not raised.is_dismissed]
    return sorted(alerts, key=lambda alert: (_RANK[alert.code], alert.since, alert.id))


def dismiss(state: State, alert_id: str) -> None:
    """It stays out of sight until it comes to name another order, or ends and comes again."""
    review(state)
    raised = next((one for one in state.alerts.all() if one.key == alert_id), None)
    if raised is None:
        raise NotFound(f"Shift {state.name} has no alert {alert_id!r:.80}.")
    raised.is_dismissed = True


def _raise(state: State, key: str, cause: _Cause) -> None:
    earlier = state.alerts.get(key)
    since = earlier.alert.since if earlier else state.moment(state.now)
    alert = Alert(
        id=key, code=cause.code, text=cause.text, action=cause.action, since=since, **cause.fields
    )
    is_news = earlier is None or not set(alert.orders) <= set(earlier.alert.orders)
    is_dismissed = earlier is not None and earlier.is_dismissed and not is_news
    state.alerts.add(RaisedAlert(key=key, alert=alert, is_dismissed=is_dismissed))
    if is_news:
        state.tell(
            "alert", alert.text, id=key, code=alert.code, orders=alert.orders, cart=alert.cart
        )


def _notice_stale_plan(state: State, outlook: Outlook) -> None:
    planning = state.head.planning
    if planning.known < planning.news:
        return
    if outlook.drift > _DRIFT_SECONDS and state.now - planning.asked_at > _DRIFT_SECONDS:
        state.ask_for_plan(is_needed=False)
    elif not state.planned.all() and state.orders.in_state(OrderState.OPEN):
        state.ask_for_plan()


def _causes(state: State, outlook: Outlook) -> Iterator[_Cause]:
    yield from _of_the_shift(state)
    yield from _of_due_times(state, outlook)
    for cart in state.carts.in_state(CartState.OUT):
        yield from _of_cart(state, cart)
    yield from _of_stuck_orders(state.orders.in_state(OrderState.STUCK, OrderState.PICKING))
    doubted = sorted(doubt.key for doubt in state.doubts.all())
    if doubted:
        text = f"The exports show units again that were picked, for {_named(doubted)}."
        action = "If they are wanted again, add the order. An old export needs nothing."
        yield _Cause("demand_rose", "", text, action, {"orders": doubted})


def _of_the_shift(state: State) -> Iterator[_Cause]:
    head = state.head
    if failure := head.planning.failure:
        text = f"The last plan failed, and the one before it stays in force: {printable(failure)}"
        yield _Cause("plan_failed", "", text, "Mend the cause. It is tried again by itself.", {})
    has_work = bool(state.planned.all())
    if head.line and state.line.opening is None:
        text = f"Line {head.line} is not open, so no cart goes out."
        yield _Cause("line_closed", "", text, "Open the line again.", {})
    elif head.line and has_work and (lacking := _bins_overdue(state)):
        text = f"No cart is out, and the line still waits for {counted(lacking, 'bin')}."
        action = "Put them on the line, or remove them. `pickline line status` names them."
        yield _Cause("line_waits", "", text, action, {})
    if has_work and head.first_cart_at and not crew.seats(state):
        text = "Carts are planned, and nobody is there to take them."
        yield _Cause("no_pickers", "", text, "Send a picker.", {})
    export = state.last_export
    if export.vanished:
        text = f"The last export looks cut short: it lacks {_named(export.vanished)}."
        action = "Send a whole export. Until then they are not handed out."
        yield _Cause("export_cut_short", "orders", text, action, {"orders": export.vanished})
    if skus := export.lacking_skus:
        text = f"The last export looks cut short: it lacks {counted(len(skus), 'sku')} in demand."
        action = "Send a whole export. Until then their orders wait."
        yield _Cause("export_cut_short", "stock", text, action, {"facts": {"skus": skus}})


def _bins_overdue(state: State) -> int:
    pickers = state.pickers.all()
    last_back = max((picker.since or 0 for picker in pickers), default=0)
    is_idle = not any(one.cart for one in pickers) and state.now - last_back > _LINE_WAIT_SECONDS
    return state.line.to_come.total() if is_idle else 0


def _of_due_times(state: State, outlook: Outlook) -> Iterator[_Cause]:
    for due, late in lateness(state, outlook).items():
        names = sorted(late)
        minutes = max(1, round(max(late.values()) / 60))
        text = f"Late for {state.clock_time(due)}, by up to {minutes:,} min: {_named(names)}."
        action = "Send more pickers, or move the due time."
        facts = {"due": state.moment(due).isoformat()}
        yield _Cause("late", facts["due"], text, action, {"orders": names, "facts": facts})


def _of_cart(state: State, cart: HandedCart) -> Iterator[_Cause]:
    fields: dict[str, Any] = {"cart": cart.number, "facts": {"picker": cart.picker}}
    which = f"{cart.picker}'s cart {cart.number}"
    orders = state.orders.some(cart.orders).values()
    if gone := sorted(one.key for one in orders if one.is_cancelled or one.wants_less):
        text = f"Cancelled or cut while {which} is out: {_named(gone)}."
        action = "Tell the picker, and finish the cart with those units unpicked."
        yield _Cause("cancelled_while_out", cart.number, text, action, fields | {"orders": gone})
    if cart.empty:
        text = f"{which} is bound for {', '.join(cart.empty)}, which was found empty."
        action = "Tell the picker, and finish the cart with what is short."
        yield _Cause("bound_for_empty_location", cart.number, text, action, fields)
    due_back = crew.due_back(state, cart)
    grace = max(_OVERDUE_SECONDS, _OVERDUE_SHARE * (due_back - cart.handed_at))
    if state.working.between(due_back, state.now) > grace:
        text = f"{which} was due back at {state.clock_time(due_back)}."
        action = "Find the cart, and finish it or hand it back."
        yield _Cause("cart_overdue", cart.number, text, action, fields | {"orders": cart.orders})


def _of_stuck_orders(orders: list[Order]) -> Iterator[_Cause]:
    """Orders that lack the same sku, or a picker in the same zone, share an alert."""
    alike: dict[str, list[Order]] = {}
    for order in sorted(orders, key=lambda order: order.key):
        if (why := order.why_stuck) and (order.has_left or order.is_set_aside):
            lacking = why.facts.get("zone") or why.facts.get("sku", "")
            alike.setdefault(f"{why.code} {lacking}".strip(), []).append(order)
    for about, stuck in alike.items():
        why = stuck[0].why_stuck
        assert why
        names = [order.key for order in stuck]
        text = f"Cannot pick {_named(names)}. For {names[0]}, {why.text}."
        action = "Refill or correct it and send an export, or cancel the order."
        if why.code == Why.NO_PICKER:
            action = f"Send a picker to the zone {why.facts['zone']}."
        fields = {"orders": names, "facts": {"reason": why.code} | why.facts}
        yield _Cause("cannot_be_picked", about, text, action, fields)


def _named(orders: list[str]) -> str:
    more = len(orders) - _NAMED_IN_TEXT
    names = ", ".join(orders[:_NAMED_IN_TEXT]) + (f" and {more:,} more" if more > 0 else "")
    return f"order {names}" if len(orders) == 1 else f"orders {names}"
