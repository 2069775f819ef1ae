"""When a shift plans again, and what it does with the plan.

Plans are timed by the wall's clock, also in a replay. Only one is on its way at a time.
"""

import time

from pickline.shifts.machine import order_books, pallets, queue, wall
from pickline.shifts.machine.pick_lists import with_picks
from pickline.shifts.machine.records import AT_WALL, PlannedCart, Planning
from pickline.shifts.machine.requests import request_of
from pickline.shifts.machine.state import State
from pickline_models import Cart, PlanResult
from pickline_models.plurals import counted
from pickline_models.reasons import Why

_QUIET_SECONDS, _LONGEST_BURST_SECONDS = 0.5, 5
_RETRY_SECONDS = 30
_JOBS_KEPT = 3
_OF_THE_ORDER = {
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


def ask(state: State, job: str) -> None:
    """Have the job made, unless there is nothing to plan."""
    planning = state.head.planning
    planning.asked, planning.asked_at = planning.news, state.now
    wall.review(state)
    if request := request_of(state):
        at_wall = request.start_from.rounds if request.start_from else []
        planning.rounds_asked = [one.number for one in at_wall]
        planning.job, state.new_job = job, request
    else:
        planning.known, planning.failure, planning.has_more = planning.asked, None, False


def take_over(state: State, result: PlanResult) -> None:
    """The plan comes into force, less what was handed out, cancelled or lost while it was made."""
    planning = state.head.planning
    planning.in_force, planning.known, planning.failure = planning.job, planning.asked, None
    _end_job(state)
    has_all_news, needed = planning.needed <= planning.known, planning.needed
    _put_in_force(state, result)
    if has_all_news and planning.needed > needed:
        planning.needed_by_plan = planning.needed


def _put_in_force(state: State, result: PlanResult) -> None:
    planning = state.head.planning
    if result.wave.reason and not planning.is_below_min_units and (state.rules.min_units or 0) > 1:
        planning.is_below_min_units = True
        state.ask_for_plan()
        return
    planning.is_below_min_units = False

    staying = _of_rounds_begun_meanwhile(state)
    for planned in state.planned.all():
        queue.drop(state, planned)
    _note_stuck_orders(state, result)
    for turn, (planned, cart) in enumerate(staying, 1):
        queue.put(state, cart, turn, planned.start, planned.finish)
    carts = _in_their_rounds(state, result.carts) if state.rules.wall else result.carts
    if not state.rules.wall:
        carts = sorted(carts, key=lambda cart: cart.start or 0)
    for turn, cart in enumerate(carts, len(staying) + 1):
        start, finish = (planning.asked_at + (when or 0) for when in (cart.start, cart.finish))
        queue.put(state, cart, turn, start, finish)
    queue.fit(state)
    wall.review(state)
    if planning.has_more and not state.planned.all():
        state.ask_for_plan()
    pallets.reconsider(state)
    orders = counted(len(result.wave.orders), "order")
    text = f"A plan is in force, with {orders} on {counted(len(carts), 'cart')}."
    state.tell("planned", text, job=planning.in_force, carts=len(carts))


def _of_rounds_begun_meanwhile(state: State) -> list[tuple[PlannedCart, Cart]]:
    """The plan did not know of them, so they keep the carts that they have."""
    if not state.rules.wall:
        return []
    at_wall = state.rounds.in_state(AT_WALL)
    asked = state.head.planning.rounds_asked
    orders = {order for one in at_wall if one.number not in asked for order in one.orders}
    planned = [one for one in queue.in_turn(state) if not orders.isdisjoint(one.orders)]
    return list(zip(planned, queue.lists_of(state, planned), strict=True))


def _in_their_rounds(state: State, carts: list[Cart]) -> list[Cart]:
    """Without the orders whose rounds have begun or ended while the plan was made."""
    asked = state.head.planning.rounds_asked
    orders = state.orders.some({order for cart in carts for order in cart.orders})
    kept = []
    for cart in carts:
        expected = cart.round if cart.round in asked else None
        picks = [pick for pick in cart.picks if orders[pick.order].round == expected]
        if len(picks) < len(cart.picks):
            state.ask_for_plan()
        kept += [with_picks(cart, picks)] if picks else []
    return kept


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
    left_over = result.why_left_over or {}
    stuck = {
        order: reason
        for order, reason in left_over.items()
        if reason.code in _OF_THE_ORDER or not result.carts
    }
    for order in state.orders.in_state(*order_books.UNFINISHED):
        if not order.is_set_aside:
            order.why_stuck = stuck.get(order.key) if order.has_left else None
    state.head.planning.has_more = len(stuck) < len(left_over)
