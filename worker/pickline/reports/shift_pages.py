"""A shift as it really went, beside its plans, and the sheet of one of its carts."""

from collections.abc import Sequence
from datetime import datetime
from math import ceil

from pickline.formats.export import Table
from pickline.formats.shift_tables import figure_tables
from pickline.reports.charts import TOP
from pickline.reports.page import Page
from pickline.reports.pick_lists import add_pictures, cart_list, notes_on_codes
from pickline.reports.timeline import LANE, CrewTimeline, Mark, clock, draw_timeline, duration
from pickline.shifts.figures import Figures
from pickline.shifts.machine.records import UNFINISHED
from pickline_models import Cart, PlanRequest
from pickline_models.orders import Scheduled
from pickline_models.shift import CartState, CartStatus, OrderState, OrderStatus, ShiftStatus
from pickline_models.units import total_by_unit

_HOW_IT_IS_COUNTED = (
    "Hours are those for which carts were out. A cart counts on the day when it came back, for "
    "the picker who brought it. An order counts on its due day, once it is picked or late."
)


def sheet(status: ShiftStatus, rules: PlanRequest, cart: Cart) -> Page:
    sheets = [cart_list(cart.number or 0, cart, cart.picks, status.started_at)]
    notes = notes_on_codes(sheets) + add_pictures(sheets, rules)
    return Page(f"Cart {cart.number}", {}, notes=notes, pick_lists=sheets)


def shift(
    status: ShiftStatus, rules: PlanRequest, carts: list[CartStatus], orders: list[OrderStatus]
) -> Page:
    worked = [one for one in carts if one.state != CartState.HANDED_BACK]
    late = {
        one.order: one.picked_at.timestamp() - one.missed.timestamp()
        for one in orders
        if one.picked_at and one.missed
    }
    found = (
        (units, pick.unit)
        for one in worked
        for units, pick in zip(one.found or (), one.cart.picks, strict=False)
    )
    facts: dict[str, object] = {
        "orders picked": status.orders[OrderState.PICKED],
        "picked late": len(late),
        "not picked": sum(status.orders[one] for one in UNFINISHED),
        "missing from the exports": status.orders[OrderState.MISSING],
        "carts": len(worked),
        "units": total_by_unit(found),
        "distance": round(sum(one.cart.distance for one in worked)),
        "time for a cart, against the rules": f"{status.pace:.0%}",
    }
    page = Page(f"Shift {status.name}", facts)
    page.questions = [f"{alert.text} {alert.action}" for alert in status.alerts]
    if worked:
        page.timeline = _timeline(status, rules, worked, orders, late | status.at_risk)
    latest_first = sorted(late, key=late.__getitem__, reverse=True)
    page.tables = {
        "Late orders": Table(
            ["order", "late by"], [(order, duration(ceil(late[order]))) for order in latest_first]
        ),
        "Orders not picked": _unpicked(status, orders),
        "Missing from carts": _missing(carts),
        "Pickers": Table(
            ["picker", "carts", "time against the rules"],
            [(one.name, one.carts, f"{one.pace:.0%}") for one in status.pickers],
        ),
        "Carts": _carts(status, carts),
    }
    return page


def days(figures: Figures) -> Page:
    tables = figure_tables(figures)
    total = tables.pop("total")
    names = (name.replace("_", " ") for name in total.header)
    facts = {name: one for name, one in zip(names, total.rows[0], strict=True) if one is not None}
    titles = "By day", "By picker", "By day and picker", "Short picks by location"
    return Page(
        f"Picking from {figures.first} to {figures.last}",
        facts,
        notes=[_HOW_IT_IS_COUNTED],
        tables=dict(zip(titles, tables.values(), strict=True)),
    )


def _timeline(
    status: ShiftStatus,
    rules: PlanRequest,
    carts: Sequence[CartStatus],
    orders: Sequence[OrderStatus],
    late: dict[str, float],
) -> CrewTimeline:
    origin = min(one.handed_out_at for one in carts).replace(minute=0, second=0, microsecond=0)

    def seconds(moment: datetime) -> float:
        return moment.timestamp() - origin.timestamp()

    lanes = {name: lane for lane, name in enumerate(dict.fromkeys(one.picker for one in carts), 1)}
    as_it_went = [
        one.cart.model_copy(
            update={
                "picker": lanes[one.picker],
                "start": seconds(one.handed_out_at),
                "finish": seconds(one.back_at or status.now),
            }
        )
        for one in carts
    ]
    due = {one.order: one.due for one in orders if one.due}
    schedule = Scheduled(late={one: late[one] for one in late.keys() & due}, started_at=origin)
    timeline = draw_timeline(rules.model_copy(update={"due": due}), schedule, as_it_went)
    for one in carts:
        if lanes[one.picker] <= len(timeline.lanes):
            start, finish = seconds(one.planned_start), seconds(one.planned_finish)
            tip = (
                f"cart {one.cart.number}: planned {clock(start, origin)} to {clock(finish, origin)}"
            )
            x, y = timeline.x_of(start), TOP + LANE * lanes[one.picker] - 4
            timeline.planned.append(
                Mark(x, y, max(1, timeline.x_of(finish) - x - 1), "", tip, False)
            )
    return timeline


def _unpicked(status: ShiftStatus, orders: Sequence[OrderStatus]) -> Table:
    rows = [
        (one.order, one.state.value, _clock(status, one.due), one.left_in_all(), one.reason)
        for one in orders
        if one.state in (*UNFINISHED, OrderState.MISSING)
    ]
    return Table(["order", "state", "due", "units left", "reason"], rows)


def _missing(carts: Sequence[CartStatus]) -> Table:
    rows = [
        (one.cart.number, how, pick.bin, pick.sku, pick.location, pick.quantity)
        for one in carts
        for how, picks in (("short", one.short), ("unpicked", one.unpicked))
        for pick in picks
    ]
    return Table(["cart", "how", "bin", "sku", "location", "units"], rows)


def _carts(status: ShiftStatus, carts: Sequence[CartStatus]) -> Table:
    header = ["cart", "picker", "state", "out", "planned", "back", "planned back", "orders"]
    rows = []
    for one in carts:
        times = one.handed_out_at, one.planned_start, one.back_at, one.planned_finish
        state = one.state.replace("_", " ")
        shown = (_clock(status, moment) for moment in times)
        rows.append((one.cart.number, one.picker, state, *shown, len(one.cart.orders)))
    return Table(header, rows)


def _clock(status: ShiftStatus, moment: datetime | None) -> str | None:
    if moment is None:
        return None
    return clock(moment.timestamp() - status.started_at.timestamp(), status.started_at)
