"""When the work will be done, if each cart goes to the next picker who is free, at their pace."""

import heapq
from collections.abc import Iterable
from dataclasses import dataclass
from math import inf

from pickline.shifts.machine import crew, queue
from pickline.shifts.machine.records import Order
from pickline.shifts.machine.state import State
from pickline_models.shift import CartState


@dataclass
class Outlook:
    done_at: dict[str, float]
    """For the orders that are out or planned."""
    drift: float = 0
    """The most by which a planned cart with a due time will miss its plan, early or late."""
    slack: float = inf
    """The least time that a planned cart will leave before a due time."""


def outlook_of(state: State) -> Outlook:
    outlook = Outlook({})

    def note(order: str, finish: float) -> None:
        outlook.done_at[order] = max(finish, outlook.done_at.get(order, finish))

    seats = crew.seats(state) or [crew.Seat(state.now, crew.crew_pace(state))]
    for cart in state.carts.in_state(CartState.OUT):
        back = crew.expected_back(state, cart)
        for order in cart.orders:
            note(order, back)

    working = state.working
    free = sorted((seat.free_at, seat.pace) for seat in seats)
    for planned in queue.in_turn(state):
        start, pace = free[0]
        finish = working.after(start, planned.work * pace)
        heapq.heapreplace(free, (finish, pace))
        for order, due in planned.orders.items():
            note(order, finish)
            if due is not None:
                outlook.drift = max(outlook.drift, abs(finish - planned.finish))
                outlook.slack = min(outlook.slack, due - finish)
    return outlook


def lateness(state: State, outlook: Outlook, orders: Iterable[Order]) -> dict[str, float]:
    """The seconds by which each order will be late. One that is on no cart is not done yet."""
    late = {}
    for order in orders:
        seconds = outlook.done_at.get(order.key, state.now) - (order.due or inf)
        if seconds > 0:
            late[order.key] = seconds
    return late
