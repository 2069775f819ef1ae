"""The causes of alerts, each with what it says and what settles it."""

from collections.abc import Iterator, Set
from dataclasses import asdict
from typing import Any, NamedTuple

from pickline.shifts.machine import crew, inbox, sorting
from pickline.shifts.machine.accounts import Account
from pickline.shifts.machine.records import HandedCart, Order
from pickline.shifts.machine.state import State
from pickline.validation import printable
from pickline_models import Reason
from pickline_models.plurals import counted
from pickline_models.reasons import Why
from pickline_models.shift import AlertCode, OrderState, Surplus

_OVERDUE_SECONDS = 600
_OVERDUE_SHARE = 0.5
"""A cart is long overdue once it is late by both: those seconds, and this share of its time."""
_LINE_WAIT_SECONDS = 300
_NAMED_IN_TEXT = 3
_CURES_FOR_STOCK = {
    "closed": "Open its aisle in the rules",
    "to_count": "Count the location where a pick was short",
    "passed_over": "Correct its stock in the export",
    "unstaffed": "Send a picker to its zone",
    "out_of_reach": "Move its stock to where a tour can go",
    "oversized": "Raise the limits of its zone's carts in the rules",
    "expired": "Refill it with stock that has not expired",
    "unsuitable": "Refill it with the lot or the shelf life that it wants",
}
"""By the facts of a lack of stock. The first that it has is the likeliest to help."""
_CURES: dict[str, str] = {
    Why.SET_ASIDE: "Correct it and send an export",
    Why.TOO_LARGE: "Raise that limit in the rules, or correct the item",
    Why.NO_TOUR: "Correct the walkways in the rules",
    Why.NO_WAVE: "Change the bounds of the wave in the rules",
}


class Cause(NamedTuple):
    code: AlertCode
    about: object
    """What tells it from others with its code."""
    text: str
    action: str
    fields: dict[str, Any]


def question_of(account: Account) -> AlertCode | None:
    """Return the code of the question that an account is in."""
    if account.in_doubt:
        return "demand_rose"
    return "not_booked" if account.overdue and account.shown else None


def of_the_books(state: State) -> Iterator[Cause]:
    """These outlast a shift."""
    not_booked, gone = [], []
    for order in state.orders.having("concern", [True]):
        if goods := [one for one in order.surplus if one.is_sure]:
            text = f"Order {order.order_id} no longer wants {_goods(goods)}."
            action = "Put them back, and say so."
            yield Cause("put_back", order.order_id, text, action, _about([order], goods))
        accounts = {} if order.is_cancelled else order.accounts
        doubted = {sku: one for sku, one in accounts.items() if one.in_doubt}
        for ordered in {one.kit or sku for sku, one in doubted.items()}:
            parts = {sku: one for sku, one in doubted.items() if (one.kit or sku) == ordered}
            yield _in_doubt(order, ordered, parts)
        if any(question_of(one) == "not_booked" for one in accounts.values()):
            not_booked.append(order)
        if any(one.overdue and not (one.shown or one.in_doubt) for one in accounts.values()):
            gone.append(order)
    if not_booked:
        text = f"The exports still show units that were picked long ago, for {_named(not_booked)}."
        action = "Book them in the WMS. If they were booked and ordered again, settle to pick them."
        yield Cause("not_booked", "", text, action, _about(not_booked, []) | {"is_question": True})
    if goods := [one for order in gone for one in order.surplus if not one.is_sure]:
        text = f"Picked for {_named(gone)}, not booked, and no longer exported: {_goods(goods)}."
        action = "An order on hold needs nothing. If the WMS has dropped them, put the goods back."
        yield Cause("gone_unbooked", "", text, action, _about(gone, goods))


def _in_doubt(order: Order, ordered: str, accounts: dict[str, Account]) -> Cause:
    """The accounts are those of one sku, or of the parts of one kit."""
    more = {sku: one.most - max(one.wanted, one.handed) for sku, one in accounts.items()}
    more = {sku: units for sku, units in more.items() if units > 0}
    goods = [one for one in order.surplus if not one.is_sure and one.sku in accounts]
    readings = [f"want {units} more of {sku}" for sku, units in more.items()]
    readings += [f"no longer want {_goods(goods)}"] if goods else []
    text = (
        f"The exports do not tell whether the {ordered} of order {order.order_id} was booked or "
        f"changed. It may {', or '.join(readings) or 'still want what is out'}."
    )
    sku, first = next(iter(accounts.items()))
    action = (
        f"Look up how much {sku} it wants in all, booked or not. If that is {first.most}, settle "
        f"to pick. If it is {first.wanted}, settle not to."
    )
    totals = {sku: [one.wanted, one.most] for sku, one in accounts.items()}
    fields = _about([order], goods)
    fields["facts"] |= {"sku": ordered, "units": more, "wanted": totals}
    about = f"{order.order_id} {ordered}"
    return Cause("demand_rose", about, text, action, fields | {"is_question": True})


def of_the_floor(state: State, late: dict[float, dict[str, float]]) -> Iterator[Cause]:
    of_the_shift = list(_of_the_shift(state))
    yield from of_the_shift
    yield from (Cause(*trouble, {}) for trouble in inbox.troubles(state))
    orders = state.orders.having("state", [OrderState.STUCK, OrderState.PICKING])
    stuck = [(order, reason) for order in orders if (reason := order.reason)]
    yield from _of_stuck_orders(stuck, state.last_export.lacking_skus)
    stoppage = next((one for one in of_the_shift if one.code != "export_cut_short"), None)
    yield from _of_due_times(state, late, {order.order_id for order, _ in stuck}, stoppage)
    for cart in state.carts_out():
        yield from _of_cart(state, cart)
    for one in state.rounds_at_wall():
        if (
            one.back_at
            and state.working.between(max(one.back_at, sorting.last_put_at(state, one)), state.now)
            > _OVERDUE_SECONDS
        ):
            left = [
                f"{units} of {sku} for bin {name}"
                for (name, sku), units in sorting.units_left(state, one).items()
            ]
            text = f"Round {one.number} holds its wall, and nobody has put {_some(left)}."
            action = "Scan them at the wall, or finish the round there without them."
            yield Cause(
                "round_unsorted", one.number, text, action, {"facts": {"round": one.number}}
            )


def _of_the_shift(state: State) -> Iterator[Cause]:
    head = state.head
    if failure := head.planning.failure:
        text = f"The last plan failed, and the one before it stays in force: {printable(failure)}"
        yield Cause("plan_failed", "", text, "Mend the cause. It is tried again by itself.", {})
    has_work = bool(state.planned.all())
    if head.line and state.line.opening is None:
        text = f"Line {head.line} is not open, so no cart goes out."
        yield Cause("line_closed", "", text, "Open the line again.", {})
    elif head.line and has_work and (lacking := _bins_overdue(state)):
        text = f"No cart is out, and the line still waits for {counted(lacking, 'bin')}."
        action = "Put them on the line, or remove them. The line's status names them."
        yield Cause("line_waits", "", text, action, {})
    if has_work and head.first_cart_at and not crew.seats(state):
        text = "Carts are planned, and nobody is there to take them."
        yield Cause("no_pickers", "", text, "Send a picker.", {})
    export = state.last_export
    if export.vanished:
        text = f"The last export looks cut short: it lacks {_names(export.vanished)}."
        action = "Send a whole export. Until then they are not handed out."
        yield Cause("export_cut_short", "orders", text, action, {"orders": export.vanished})
    if skus := export.lacking_skus:
        text = f"The last export looks cut short: it lacks {counted(len(skus), 'sku')} in demand."
        action = "Send a whole export. Until then their orders wait."
        yield Cause("export_cut_short", "stock", text, action, {"facts": {"skus": skus}})


def _bins_overdue(state: State) -> int:
    pickers = state.all_pickers()
    last_back = max((picker.since or 0 for picker in pickers), default=0)
    is_idle = not any(one.cart for one in pickers) and state.now - last_back > _LINE_WAIT_SECONDS
    return state.line.to_come.total() if is_idle else 0


def _of_due_times(
    state: State, late: dict[float, dict[str, float]], stuck: Set[str], stoppage: Cause | None
) -> Iterator[Cause]:
    """More pickers do not help an order that is stuck, which has its own alert."""
    for due, seconds in late.items():
        if names := sorted(seconds.keys() - stuck):
            minutes = max(1, round(max(map(seconds.__getitem__, names)) / 60))
            text = f"Late for {state.clock_time(due)}, by up to {minutes:,} min: {_names(names)}."
            cause, action = "few_pickers", "Send more pickers, or move the due time."
            if stoppage:
                cause, action = stoppage.code, f"{stoppage.text} {stoppage.action}"
            elif all(planned.orders.keys().isdisjoint(names) for planned in state.planned.all()):
                cause = "carts_out"
                action = "No cart waits for a picker. Tell the carrier, or move the due time."
            facts = {"due": state.moment(due).isoformat(), "cause": cause}
            yield Cause("late", facts["due"], text, action, {"orders": names, "facts": facts})


def _of_cart(state: State, cart: HandedCart) -> Iterator[Cause]:
    fields: dict[str, Any] = {"cart": cart.number, "facts": {"picker": cart.picker}}
    which = f"{cart.picker}'s cart {cart.number}"
    if cart.struck:
        text = f"Cancelled, cut or missing while {which} is out: {_names(cart.struck)}."
        action = (
            "Those picks are struck off. A picker with a paper list must be told not to pick them."
        )
        yield Cause(
            "cancelled_while_out", cart.number, text, action, fields | {"orders": cart.struck}
        )
    if cart.empty:
        text = f"{which} is bound for {', '.join(cart.empty)}, where a pick was short."
        action = "Tell the picker, and finish the cart with what is short."
        yield Cause("bound_for_empty_location", cart.number, text, action, fields)
    due_back = crew.due_back(state, cart)
    grace = max(_OVERDUE_SECONDS, _OVERDUE_SHARE * (due_back - cart.handed_at))
    if state.working.between(due_back, state.now) > grace:
        text = f"{which} was due back at {state.clock_time(due_back)}."
        action = "Find the cart. Finish it, pass it on, or hand it back."
        yield Cause("cart_overdue", cart.number, text, action, fields | {"orders": cart.orders})


def _of_stuck_orders(stuck: list[tuple[Order, Reason]], cut_off: list[str]) -> Iterator[Cause]:
    """Orders that lack the same sku, or a picker in the same zone, share an alert."""
    alike: dict[str, list[tuple[Order, Reason]]] = {}
    for order, why in stuck:
        lacking = why.facts.get("zone") or why.facts.get("sku", "")
        alike.setdefault(f"{why.code} {lacking}".strip(), []).append((order, why))
    for about, some in alike.items():
        names, why = [order.order_id for order, _ in some], some[0][1]
        text = f"Cannot pick {_names(names)}. For {names[0]}, {why.text}."
        cures = (cure for fact, cure in _CURES_FOR_STOCK.items() if fact in why.facts)
        cure = _CURES.get(why.code) or next(cures, "Refill it and send an export")
        action = f"{cure}, or cancel the order."
        if why.facts.get("sku") in cut_off:
            action = "Send a whole export, as the last one lacks this stock and looks cut short."
        elif why.code == Why.NO_PICKER:
            action = f"Send a picker to the zone {why.facts['zone']}."
        fields = {"orders": names, "facts": {"reason": why.code} | why.facts}
        yield Cause("cannot_be_picked", about, text, action, fields)


def _about(orders: list[Order], goods: list[Surplus]) -> dict[str, Any]:
    names = [order.order_id for order in orders]
    return {"orders": names, "facts": {"goods": [asdict(one) for one in goods]}}


def _goods(goods: list[Surplus]) -> str:
    return _some([f"{one.quantity} of {one.sku} in bin {one.bin}" for one in goods])


def _named(orders: list[Order]) -> str:
    return _names([order.order_id for order in orders])


def _names(orders: list[str]) -> str:
    return f"order {orders[0]}" if len(orders) == 1 else f"orders {_some(orders)}"


def _some(texts: list[str]) -> str:
    more = len(texts) - _NAMED_IN_TEXT
    return ", ".join(texts[:_NAMED_IN_TEXT]) + (f" and {more:,} more" if more > 0 else "")
