"""When the work will be done, if each cart goes to the next picker who is free, at their pace.

A board asks for this after every change, so it reads no order that only waits on a planned cart.
"""

import heapq
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from math import inf
from typing import NamedTuple

from pickline.shifts.machine import crew, sorting
from pickline.shifts.machine.records import UNFINISHED
from pickline.shifts.machine.state import State


@dataclass
class Outlook:
    done_at: dict[str, float] = field(default_factory=dict)
    due: dict[str, float] = field(default_factory=dict)
    """Both are for the orders that are out or planned, and have a due time."""
    drift: float = 0
    """The most by which a planned cart with a due time will miss its plan, early or late."""
    slack: float = inf
    """The least time that a planned cart will leave before a due time."""


class _Return(NamedTuple):
    """A cart, and when it is expected back."""

    at: float
    due: dict[str, float | None]
    round: int | None
    picks: int = 0
    """Those that its round has not counted yet."""


def outlook_of(state: State) -> Outlook:
    outlook = Outlook()
    out = state.carts_out()
    begun = {one.number: one for one in state.rounds_being_picked()}
    names = {name for cart in out for name in cart.orders}
    names.update(name for one in begun.values() for name in one.orders)
    facts = state.orders.columns("order_id", "due", "is_cancelled", where="order_id", among=names)
    due = {name: None if is_cancelled else when for name, when, is_cancelled in facts}
    returns = [
        *(
            _Return(state.now, {name: due[name] for name in one.orders}, n, one.picks)
            for n, one in begun.items()
        ),
        *(
            _Return(
                crew.expected_back(state, one), {name: due[name] for name in one.orders}, one.round
            )
            for one in out
        ),
        *_planned_returns(state, outlook),
    ]
    # At a wall, an order is done when its whole round is back and sorted.
    last_back, picks = dict[int, float](), Counter[int]()
    for one in returns:
        if one.round:
            last_back[one.round] = max(one.at, last_back.get(one.round, 0))
            picks[one.round] += one.picks
    sorted_at = {
        number: state.working.after(
            back, sorting.seconds_for(state, begun.get(number), picks[number])
        )
        for number, back in last_back.items()
    }
    for one in returns:
        done_at = sorted_at[one.round] if one.round else one.at
        for name, when in one.due.items():
            if when is not None:
                outlook.due[name] = when
                outlook.done_at[name] = max(done_at, outlook.done_at.get(name, 0))
    return outlook


def _planned_returns(state: State, outlook: Outlook) -> Iterator[_Return]:
    working, rules = state.working, state.rules
    seats = crew.seats(state) or [crew.Seat(state.now, crew.crew_pace(state))]
    teams: dict[tuple[str, ...] | None, list[tuple[float, float]]] = {}
    for seat in sorted(seats, key=lambda seat: (seat.free_at, seat.pace)):
        zones = tuple(seat.zones) if seat.zones else None
        teams.setdefault(zones, []).append((seat.free_at, seat.pace))
    waits_for_walls = rules.wall and rules.wall.count
    for planned in state.planned.all():
        able = [team for zones, team in teams.items() if rules.may_work_in(zones, planned.zone)]
        if not able:
            continue
        free = min(able, key=lambda team: team[0])
        start, pace = free[0]
        start = max(start, planned.start) if waits_for_walls else start
        finish = working.after(start, planned.work * pace)
        heapq.heapreplace(free, (finish, pace))
        if dues := [due for due in planned.orders.values() if due is not None]:
            outlook.drift = max(outlook.drift, abs(finish - planned.finish))
            outlook.slack = min(outlook.slack, min(dues) - finish)
        yield _Return(finish, planned.orders, planned.round, planned.picks)


def lateness(state: State, outlook: Outlook) -> dict[float, dict[str, float]]:
    """Return, by due time, the seconds by which orders will be late. One on no cart is not done."""
    late: dict[float, dict[str, float]] = {}
    for name, due in state.orders.columns("order_id", "due", where="state", among=UNFINISHED):
        if due is not None and (seconds := outlook.done_at.get(name, state.now) - due) > 0:
            late.setdefault(due, {})[name] = seconds
    return late
