"""When the work will be done, if each cart goes to the next picker who is free, at their pace.

A board asks for this after every change, so it reads no order that only waits on a planned cart.
"""

import heapq
from collections import Counter
from dataclasses import dataclass, field
from math import inf

from pickline.shifts.machine import crew, order_books, queue
from pickline.shifts.machine.state import State
from pickline_models.shift import CartState


@dataclass
class Outlook:
    done_at: dict[str, float] = field(default_factory=dict)
    due: dict[str, float] = field(default_factory=dict)
    """Both are for the orders that are out or planned, and have a due time."""
    drift: float = 0
    """The most by which a planned cart with a due time will miss its plan, early or late."""
    slack: float = inf
    """The least time that a planned cart will leave before a due time."""

    def note(self, order: str, due: float, finish: float) -> None:
        self.due[order] = due
        self.done_at[order] = max(finish, self.done_at.get(order, finish))


def outlook_of(state: State) -> Outlook:
    outlook = Outlook()
    out = state.carts.in_state(CartState.OUT)
    orders = state.orders.some(name for cart in out for name in cart.orders)
    for cart in out:
        back = crew.expected_back(state, cart)
        for order in (orders[name] for name in cart.orders):
            if order.due is not None and not order.is_cancelled:
                outlook.note(order.key, order.due, back)

    working = state.working
    seats = crew.seats(state) or [crew.Seat(state.now, crew.crew_pace(state))]
    teams: dict[tuple[str, ...] | None, list[tuple[float, float]]] = {}
    for seat in sorted(seats, key=lambda seat: (seat.free_at, seat.pace)):
        teams.setdefault(tuple(seat.zones) if seat.zones else None, []).append(
            (seat.free_at, seat.pace)
        )
    may_work_in = state.rules.may_work_in
    waits_for_walls = state.rules.wall and state.rules.wall.count
    for planned in queue.in_turn(state):
        able = [team for zones, team in teams.items() if may_work_in(zones, planned.zone)]
        if not able:
            continue
        free = min(able, key=lambda team: team[0])
        start, pace = free[0]
        start = max(start, planned.start) if waits_for_walls else start
        finish = working.after(start, planned.work * pace)
        heapq.heapreplace(free, (finish, pace))
        dues = {name: due for name, due in planned.orders.items() if due is not None}
        for name, due in dues.items():
            outlook.note(name, due, finish)
        if dues:
            outlook.drift = max(outlook.drift, abs(finish - planned.finish))
            outlook.slack = min(outlook.slack, min(dues.values()) - finish)
    return outlook


def lateness(state: State, outlook: Outlook) -> dict[float, dict[str, float]]:
    """By due time: the seconds by which orders will be late. One on no cart is not done yet."""
    late: dict[float, dict[str, float]] = {}
    for name, due in (_overdue_on_no_cart(state, outlook) | outlook.due).items():
        if (seconds := outlook.done_at.get(name, state.now) - due) > 0:
            late.setdefault(due, {})[name] = seconds
    return late


def _overdue_on_no_cart(state: State, outlook: Outlook) -> dict[str, float]:
    unfinished = Counter[float]()
    for (stored, due), count in state.orders.counts().items():
        if stored in order_books.UNFINISHED and due is not None and due < state.now:
            unfinished[due] += count
    if not unfinished - Counter(outlook.due.values()):
        return {}
    orders = state.orders.in_state(*order_books.UNFINISHED)
    return {order.key: order.due for order in orders if order.due is not None}
