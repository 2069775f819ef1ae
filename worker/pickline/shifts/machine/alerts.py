"""What needs a person. Alerts are worked out afresh from the state, so each goes with its cause."""

from typing import NamedTuple, get_args

from pickline.errors import NotFound
from pickline.shifts.machine import causes, pallets, wall
from pickline.shifts.machine.outlook import Outlook, lateness, outlook_of
from pickline.shifts.machine.records import RaisedAlert
from pickline.shifts.machine.state import State
from pickline_models.shift import Alert, AlertCode, OrderState

_DRIFT_SECONDS = 300
_RANK = {code: rank for rank, code in enumerate(get_args(AlertCode))}


class Review(NamedTuple):
    outlook: Outlook
    late: dict[float, dict[str, float]]
    """The seconds by which orders will be late, by their due times."""


def review(state: State) -> Review:
    """Look ahead: raise and end alerts, and plan again if the times have drifted."""
    seen, found = Review(Outlook(), {}), list(causes.of_the_books(state))
    if state.is_open:
        pallets.is_in_step(state)
        wall.review(state)
        outlook = outlook_of(state)
        seen = Review(outlook, lateness(state, outlook))
        _notice_stale_plan(state, outlook)
        found += causes.of_the_floor(state, seen.late)
    current = {f"{one.code}:{one.about}".removesuffix(":"): one for one in found}
    for raised in state.alerts.all():
        if raised.id not in current:
            state.alerts.remove(raised.id)
            state.tell("alert_ended", f"Ended: {raised.alert.text}", id=raised.id)
    for key, cause in current.items():
        _raise(state, key, cause)
    return seen


def in_force(state: State, *, dismissed: bool = False) -> list[Alert]:
    alerts = [raised.alert for raised in state.alerts.all() if raised.is_dismissed == dismissed]
    return sorted(alerts, key=lambda alert: (_RANK[alert.code], alert.since, alert.id))


def known(state: State, alert_id: str) -> RaisedAlert:
    review(state)
    raised = next((one for one in state.alerts.all() if one.id == alert_id), None)
    if raised is None:
        raise NotFound(f"Shift {state.name} has no alert {alert_id!r:.80}.")
    return raised


def dismiss(state: State, alert_id: str) -> None:
    """It stays out of sight until it comes to name another order, or ends and comes again."""
    known(state, alert_id).is_dismissed = True


def _raise(state: State, key: str, cause: causes.Cause) -> None:
    earlier = state.alerts.get(key)
    since = earlier.alert.since if earlier else state.moment(state.now)
    alert = Alert(
        id=key, code=cause.code, text=cause.text, action=cause.action, since=since, **cause.fields
    )
    is_news = earlier is None or not set(alert.orders) <= set(earlier.alert.orders)
    is_dismissed = earlier is not None and earlier.is_dismissed and not is_news
    state.alerts.add(RaisedAlert(key, alert, is_dismissed))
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
    elif not state.planned.all() and state.orders.having("state", [OrderState.OPEN]):
        state.ask_for_plan()
