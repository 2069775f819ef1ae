"""When a shift plans again, and what it does with the plan.

Plans are timed by the wall's clock, also in a replay. Only one is on its way at a time.
"""

import time
from collections import Counter
from dataclasses import replace

from pickline.floor import zoning_of
from pickline.shifts.machine import pallets, queue, stock_books, wall
from pickline.shifts.machine.head import Planning
from pickline.shifts.machine.records import Order, StockRow
from pickline.shifts.machine.requests import Draft
from pickline.shifts.machine.state import State
from pickline_models import Cart, PlanResult, Reason
from pickline_models.plurals import counted
from pickline_models.reasons import Why
from pickline_models.shift import OrderState

_QUIET_SECONDS, _LONGEST_BURST_SECONDS = 0.5, 5
_RETRY_SECONDS = 30
_JOBS_KEPT = 3
_OF_THE_ORDER = {
    Why.SET_ASIDE,
    Why.NOT_ENOUGH,
    Why.TOO_LARGE,
    Why.NO_TOUR,
    Why.NO_PICKER,
    Why.OUTRANKED,
    Why.TAKEN,
}
"""Reasons that a later wave would not mend."""


def is_due(planning: Planning, *, is_awaited: bool = False) -> bool:
    """Whether to ask for a plan now. If somebody waits for it, a burst of news is over."""
    now = time.time()
    if planning.job or planning.known == planning.news:
        return False
    if planning.asked == planning.news:
        return is_awaited or not 0 <= now - planning.failed_at < _RETRY_SECONDS
    is_quiet = not 0 <= now - planning.last_news_at < _QUIET_SECONDS
    return is_awaited or is_quiet or now - planning.first_news_at > _LONGEST_BURST_SECONDS


def ask(state: State, job: str, draft: Draft, stored_form: str | None) -> bool:
    """Have a job made of a draft, unless another call has got there first. Return whether it is."""
    head, planning = state.head, state.head.planning
    if planning.job or draft.news <= planning.known or draft.rules != head.rules:
        return False
    planning.asked, planning.asked_at = draft.news, draft.at
    planning.is_for_rounds = draft.is_for_rounds
    wall.review(state)
    if draft.request and draft.request.start_from:
        planning.rounds_asked = [one.number for one in draft.request.start_from.rounds]
        planning.asked_after_cart, planning.cut_orders = draft.last_cart, draft.cut_orders
        planning.job, state.new_job = job, stored_form
    else:
        planning.known, planning.failure, planning.has_more = planning.asked, None, False
    return planning.job is not None


def take_over(state: State, result: PlanResult) -> None:
    """Put a plan in force, less what was handed out while it was made."""
    planning = state.head.planning
    planning.in_force, planning.known, planning.failure = planning.job, planning.asked, None
    _end_job(state)
    has_all_news, needed = planning.needed <= planning.known, planning.needed
    if result.wave.reason and not planning.is_below_min_units and (state.rules.min_units or 0) > 1:
        planning.is_below_min_units = True
        state.ask_for_plan()
    else:
        planning.is_below_min_units = False
        _put_in_force(state, result)
    if has_all_news and planning.needed > needed:
        planning.needed_by_plan = planning.needed


def _put_in_force(state: State, result: PlanResult) -> None:
    planning = state.head.planning
    _note_stuck_orders(state, result)
    _replace_carts(state, result)
    queue.fit(state, _overtaken_orders(state, result.carts))
    wall.review(state)
    if planning.is_for_rounds or (planning.has_more and not state.planned.all()):
        state.ask_for_plan()
    pallets.reconsider(state)
    orders, carts = counted(len(result.wave.orders), "order"), len(result.carts)
    text = f"A plan is in force, with {orders} on {counted(carts, 'cart')}."
    state.tell("planned", text, job=planning.in_force, carts=carts)


def _replace_carts(state: State, result: PlanResult) -> None:
    """The carts of rounds that the plan did not know of stay, and go first."""
    planning = state.head.planning
    for planned in state.planned.all():
        is_asked = planned.has_begun and planned.round in planning.rounds_asked
        if is_asked or not (planned.has_begun or planning.is_for_rounds):
            queue.drop(state, planned)
    turns = [planned.turn for planned in state.planned.all()] or [0]
    first = min(turns) - len(result.carts) if planning.is_for_rounds else max(turns) + 1
    facts = state.orders.columns(
        "order_id", "due", "priority", where="order_id", among=result.wave.orders
    )
    due = {order: when for order, when, _ in facts}
    urgent = {order for order, _, priority in facts if priority is not None}
    with_rest = {*planning.cut_orders, *(short.order for short in result.short or ())}
    planning.cut_orders = []
    carts = result.carts if result.rounds else sorted(result.carts, key=lambda one: one.start or 0)
    for turn, cart in enumerate(carts, first):
        dues = {order: due[order] for order in cart.orders}
        planned = queue.planned_for(state, cart, dues, is_urgent=not urgent.isdisjoint(dues))
        planned.turn, planned.leaves_rest = turn, not with_rest.isdisjoint(dues)
        planned.start, planned.finish = (
            planning.asked_at + (at or 0) for at in (cart.start, cart.finish)
        )
        if cart.round and cart.round not in planning.rounds_asked:
            planned.round = -cart.round
        queue.put(state, planned, cart)


def _overtaken_orders(state: State, carts: list[Cart]) -> set[str]:
    """Return the orders whose units, or whose stock, went out while the plan was made."""
    since = range(state.head.planning.asked_after_cart + 1, state.head.last_number + 1)
    gone = state.picks.having("cart", since)
    orders = {pick.order for pick in gone}
    rounds = state.rounds.some({cart.round for cart in state.carts.some(since).values()} - {None})
    orders.update(order for one in rounds.values() for order in one.orders)
    rows = stock_books.rows_by_sku(state, {pick.sku for pick in gone})
    drawn = Counter[tuple[str, str]]()
    for pick in (pick for cart in carts for pick in cart.picks if pick.sku in rows):
        for row in rows[pick.sku]:
            if pick.order not in orders and queue.is_from(pick, row):
                drawn[row.sku, row.key] += pick.quantity
                if drawn[row.sku, row.key] > row.free:
                    orders.add(pick.order)
    return orders


def fail(state: State, error: str) -> None:
    """The earlier plan stays in force."""
    planning = state.head.planning
    planning.failure, planning.failed_at = error, time.time()
    _end_job(state)


def give_up_asking(state: State, error: str) -> None:
    """The request could not even be stored."""
    planning = state.head.planning
    planning.asked = planning.news
    planning.failure, planning.failed_at = error, time.time()


def _end_job(state: State) -> None:
    """Only the last few jobs are kept, as each holds a copy of the stock."""
    planning = state.head.planning
    assert planning.job
    jobs, planning.job = [*planning.jobs_kept, planning.job], None
    state.old_jobs += [job for job in jobs[:-_JOBS_KEPT] if job != planning.in_force]
    planning.jobs_kept = [job for job in jobs if job not in state.old_jobs]


def _note_stuck_orders(state: State, result: PlanResult) -> None:
    planning, left_over = state.head.planning, result.why_left_over or {}
    stuck = {
        order: reason
        for order, reason in left_over.items()
        if reason.code in _OF_THE_ORDER or not result.carts
    }
    rows = stock_books.rows_by_sku(state, {str(one.facts.get("sku")) for one in stuck.values()})
    planned = {*result.wave.orders, *left_over}
    earlier = state.orders.having("state", [OrderState.STUCK, OrderState.PICKING])
    for order in {**state.orders.some(stuck), **{one.order_id: one for one in earlier}}.values():
        if order.order_id in planned:
            reason = stuck.get(order.order_id) if order.has_left else None
            _set_stuck(state, order, reason and _with_true_cause(state, reason, rows))
    planning.has_more = len(stuck) < len(left_over)


def _set_stuck(state: State, order: Order, reason: Reason | None) -> None:
    if reason and reason.code != (order.why_stuck and order.why_stuck.code):
        state.note(order, "stuck", f"It cannot be picked: {reason.text}.")
    order.why_stuck = reason


def _with_true_cause(state: State, reason: Reason, rows: dict[str, list[StockRow]]) -> Reason:
    """Add the stock that a plan does not count: in closed aisles, and where a pick was short."""
    if reason.code != Why.NOT_ENOUGH:
        return reason
    rules, besides = state.rules, Counter[str]()
    zoning = zoning_of(rules, rules.zones)
    for row in rows[reason.facts["sku"]]:
        spot = stock_books.as_stock(row, 0)
        if row.task == "count" and not row.gone_at:
            besides["to_count"] += row.quantity - row.held
        elif rules.closed_aisles and rules.is_closed(zoning.placed(spot) or spot):
            besides["closed"] += row.free
    return replace(reason, facts=reason.facts | +besides)
