"""A shift's first call and its last, and a change of its rules. The books go on through all."""

from collections.abc import Mapping
from copy import deepcopy
from dataclasses import replace
from datetime import datetime

from pickline.errors import BadInput, Conflict
from pickline.shifts.machine import alerts, crew, pallets, queue
from pickline.shifts.machine.head import Head
from pickline.shifts.machine.state import State
from pickline_models import PlanRequest
from pickline_models.zones import REST

_NOT_RULES = "orders", "stock", "due", "priority", "group", "pallet", "set_aside", "required_orders"
_NOT_OF_CARTS = {
    "crew", "time_limit", "moves", "seed", "threads", "closed_aisles", "site_version",
    "notes", "coded_notes",
}  # fmt: skip
"""A cart that was planned before one of these rules changed may still go out."""


def require_rules(rules: Mapping[str, object]) -> None:
    for field in _NOT_RULES:
        if rules.get(field):
            raise BadInput(f"{field}: a shift's rules have none. Orders and stock come by update")
    if rules.get("after"):
        raise BadInput("after: give the name of the earlier shift beside the rules, not in them")
    if rules.get("start_from"):
        raise BadInput("start_from: a shift fills this in by itself")


def hand_over(state: State, name: str, line: str | None) -> Head:
    """End the latest shift in favour of another, and return its head as it then is."""
    if state.is_open:
        if line != state.head.line:
            pallets.release_all(state)
        state.head.closed_at = state.now
        state.tell("closed", f"Shift {name} has taken over.", followed_by=name)
    return replace(deepcopy(state.head), followed_by=name)


def open_shift(state: State, name: str, rules: int, line: str | None, at: datetime | None) -> None:
    """Begin the books' next period, under a version of the rules. With `at` it is a replay."""
    head = state.head
    earlier, pickers = head.shift, state.all_pickers()
    head.line_opening = head.line_opening if line == head.line else None
    head.shift, head.period, head.line = name, head.period + 1, line
    head.closed_at, head.first_cart_at, head.events = None, None, 0
    head.clock = None if at is None else state.rules_of(rules).with_zone(at).timestamp()
    state.start_clock()
    if line and state.line.opening is None:
        raise Conflict(f"Line {line} is not open. Open it first.")
    staying = [one for one in pickers if one.cart or crew.is_present(state, one)]
    for number, picker in enumerate(staying, 1):
        state.pickers.add(replace(deepcopy(picker), period=head.period, number=number, carts=0))
    for raised in state.alerts.all():
        # What was only dismissed must not hide wanted units from the next supervisor.
        raised.is_dismissed = raised.is_dismissed and not raised.alert.is_question
    _take_rules(state, rules, is_opening=True)
    after = f", after shift {earlier}" if earlier else ""
    state.tell("opened", f"The shift is open{after}.", line=line)
    if earlier:
        state.ask_for_plan()
    pallets.reconsider(state)


def set_rules(state: State, rules: int, changed: list[str]) -> None:
    state.require_open()
    _take_rules(state, rules, is_opening=False)
    state.head.changed_rules = sorted({*state.head.changed_rules, *changed})
    state.tell("rules_set", f"The rules have changed: {', '.join(changed)}.", fields=changed)
    state.ask_for_plan()


def close(state: State, name: str) -> None:
    """Its carts that are out can still be finished. The pallets that it held close."""
    if state.is_open and state.name == name:
        head = state.head
        head.closed_at = state.now
        _drop_plan(state)
        head.planning.known = head.planning.asked = head.planning.news
        alerts.review(state)
        state.tell("closed", "The shift is closed.", followed_by=None)
        pallets.release_all(state)


def _take_rules(state: State, version: int, *, is_opening: bool) -> None:
    head = state.head
    before = state.rules if head.rules else None
    head.rules = version
    if before is None or _cart_rules(before) != _cart_rules(state.rules):
        head.cart_rules = version
        _drop_plan(state)
    if is_opening:
        head.started_at = (
            state.time_of(state.crew.start, "crew.start") if state.crew.start else state.now
        )
    zones = {*(state.rules.zones or ()), REST}
    for picker in state.all_pickers():
        picker.zones = picker.zones if zones.issuperset(picker.zones or ()) else None
    named = state.crew.pickers if isinstance(state.crew.pickers, list) else []
    for one in named if is_opening or not before or before.crew != state.rules.crew else ():
        (crew.find(state, one.name) or crew.enrol(state, one.name)).zones = one.zones
    # A time that cannot be read must refuse this call, and not every later one.
    state.time_of(state.now - head.started_at, "at")
    for moment in (*state.crew.moments(), state.rules.due_by):
        if moment is not None:
            state.time_of(moment, "crew" if moment is not state.rules.due_by else "due_by")


def _cart_rules(rules: PlanRequest) -> object:
    return rules.model_dump(exclude=_NOT_OF_CARTS)


def _drop_plan(state: State) -> None:
    """Rounds that have begun keep their planned carts."""
    planning = state.head.planning
    if planning.job:
        state.old_jobs.append(planning.job)
    planning.job = planning.failure = None
    for planned in state.planned.all():
        if not planned.has_begun:
            queue.drop(state, planned)
