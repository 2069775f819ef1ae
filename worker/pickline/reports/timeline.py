"""The crew's day: a lane for each picker, with its carts and their due times, in pixels."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from math import ceil
from typing import NamedTuple

from pickline.formats.export import Table
from pickline.reports.charts import LEFT, RIGHT, TOP
from pickline_models import Batch, Cart, Round
from pickline_models.base import zone_named
from pickline_models.orders import CartRules, Scheduled

LANE = 34
_STEPS = 1, 5, 10, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10_800, 21_600, 43_200, 86_400
_MOST_PICKERS = 200
_LOOK_AHEAD = 1.6
"""The axis runs this far past the last cart, at most, to take in due times."""


class Mark(NamedTuple):
    """A cart, or with no width the earliest due time on one."""

    x: float
    y: float
    width: float
    label: str
    tip: str
    is_late: bool


@dataclass
class CrewTimeline:
    bottom: float
    lanes: list[tuple[float, str]]
    ticks: list[tuple[float, str]]
    x_of: Callable[[float], float]
    """Where a time lies."""
    carts: list[Mark] = field(default_factory=list)
    due: list[Mark] = field(default_factory=list)
    planned: list[Mark] = field(default_factory=list)
    """In a shift: where the plan had each cart."""


def origin_of(rules: CartRules, result: Scheduled) -> datetime | None:
    """When the crew starts, in the zone whose clock the report shows."""
    start = result.started_at
    if start is None:
        return None
    zone = zone_named(result.timezone) if result.timezone else start.tzinfo or rules.time_zone
    return start.astimezone(zone) if start.tzinfo else start.replace(tzinfo=zone)


def clock(seconds: float, origin: datetime | None) -> str:
    """The time of day, or else the time since the start."""
    if origin is None:
        return ("−" if seconds < 0 else "+") + duration(abs(seconds))
    try:
        # Added in UTC, because the zone's clock may be put forward or back meanwhile.
        in_utc = origin.astimezone(UTC) + timedelta(seconds=round(seconds))
        moment = in_utc.astimezone(origin.tzinfo)
    except OverflowError:
        return f"{seconds:+.3g} s"
    return f"{moment:%H:%M:%S}" if moment.date() == origin.date() else f"{moment:%m-%d %H:%M}"


def with_clock_times(tables: dict[str, Table], origin: datetime | None) -> dict[str, Table]:
    """A batch's or a plan's tables for people to read, with no bare counts of seconds."""
    readable = dict(tables)
    for name in tables.keys() & {"carts", "rounds"}:
        table = tables[name]
        is_time = [column in ("start", "finish") for column in table.header]
        rows = [
            [clock(one, origin) if timed else one for one, timed in zip(row, is_time, strict=True)]
            for row in table.rows
        ]
        readable[name] = Table(table.header, rows)
    if "late" in tables:
        latest_first = sorted(tables["late"].rows, key=lambda row: -row[1])
        late = [(order, duration(ceil(seconds))) for order, seconds in latest_first]
        readable["late"] = Table(["order", "late by"], late)
    return readable


def duration(seconds: float) -> str:
    """As hours, minutes and seconds."""
    minutes, seconds = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"


def _after(origin: datetime | None, moment: datetime | float) -> float:
    if not isinstance(moment, datetime):
        return moment
    assert origin is not None
    return moment.replace(tzinfo=moment.tzinfo or origin.tzinfo).timestamp() - origin.timestamp()


def draw_timeline(
    rules: CartRules, result: Scheduled, carts: Sequence[Batch | Cart], rounds: Sequence[Round] = ()
) -> CrewTimeline:
    origin = origin_of(rules, result)
    late = result.late or {}
    sorted_at = {order: one.finish or 0 for one in rounds for order in one.orders}
    due = {order: _after(origin, moment) for order, moment in (rules.due or {}).items()}
    last = max(cart.finish or 0 for cart in carts) or 1
    span = max([last, *(seconds for seconds in due.values() if seconds <= _LOOK_AHEAD * last)])
    step = next((step for step in _STEPS if span <= 7 * step), span / 7)
    span = step * ceil(span / step)

    def x(seconds: float) -> float:
        return LEFT + (RIGHT - LEFT - 20) * min(max(seconds / span, 0), 1)

    pickers = min(_MOST_PICKERS, max(cart.picker or 1 for cart in carts))
    names = {cart.picker: cart.picker_name and cart.picker_name[:9] for cart in carts}
    timeline = CrewTimeline(
        TOP + LANE * pickers,
        [
            (TOP + LANE * lane + 24, names.get(lane + 1) or f"picker {lane + 1}")
            for lane in range(pickers)
        ],
        [(x(step * tick), clock(step * tick, origin)) for tick in range(round(span / step) + 1)],
        x,
    )
    marks: dict[tuple[int, int], Mark] = {}
    for cart in carts:
        number = cart.number
        picker = cart.picker or 1
        if picker > pickers:
            continue
        start = cart.start or 0
        finish = cart.finish or 0
        top = TOP + LANE * (picker - 1)
        is_late = any(
            order in late and sorted_at.get(order, finish) > due[order] for order in cart.orders
        )
        tip = f"cart {number}: {clock(start, origin)} to {clock(finish, origin)}"
        if times := [(due[order], order) for order in cart.orders if order in due]:
            seconds, order = min(times)
            tip += f"; {order} is due {clock(seconds, origin)}"
            if seconds <= span:
                # Carts of one picker often share a due time, and then a mark.
                mark = Mark(x(seconds), top, 0, str(number), tip, is_late)
                key = picker, round(mark.x / 12)
                if other := marks.get(key):
                    label = other.label.rstrip("…") + ("…" if "," in other.label else f", {number}")
                    mark = other._replace(label=label, is_late=is_late or other.is_late)
                marks[key] = mark
        width = max(1, x(finish) - x(start) - 1)
        label = str(number) if width > 8 * len(str(number)) else ""
        timeline.carts.append(Mark(x(start), top + 11, width, label, tip, is_late))
    timeline.due = list(marks.values())
    return timeline
