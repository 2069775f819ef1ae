"""Whether a request that names no time zone has the same answer in every zone."""

from bisect import bisect_left
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

from pickline_models import PlanRequest
from pickline_models.orders import CartRules, OrderRules

_OUTERMOST = timezone(timedelta(hours=-12)), timezone(timedelta(hours=14))
"""These are the westernmost and the easternmost zone."""
_LONGEST_STEADY = timedelta(days=200)
"""Within any longer span, some zone changes its clocks."""


def why_zone_matters(request: OrderRules) -> str | None:
    """Return the cause, or None if reading the request in UTC is as good as in any other zone."""
    times = [moment for moment in request.moments() if isinstance(moment, datetime)]
    local = [moment for moment in times if moment.tzinfo is None]
    crew = request.crew if isinstance(request, CartRules) else None
    if 0 < len(local) < len(times):
        return "some times have an offset and others have none"
    if local and crew and crew.start is None:
        return "the crew starts now, and the other times have no offset"
    if local and crew and _may_clocks_change(min(local), max(local)):
        return "its times have no offset, and some zones change their clocks between them"
    if isinstance(request, PlanRequest) and (sku := _sku_expiring_in_doubt(request)):
        return f"the day decides whether some stock of {sku!r} has expired"
    return None


def day_of_start(request: OrderRules, zone: tzinfo) -> date:
    """Return the day on which the crew starts, or the earliest of all days if that is not given."""
    start = request.origin or datetime.min
    return (start.astimezone(zone) if start.tzinfo else start).date()


def _may_clocks_change(first: datetime, last: datetime) -> bool:
    if last - first > _LONGEST_STEADY:
        return True
    moments = [first + timedelta(weeks=week) for week in range((last - first).days // 7 + 1)]
    return any(
        zone.utcoffset(moment) != zone.utcoffset(last) for zone in _zones() for moment in moments
    )


@cache
def _zones() -> list[ZoneInfo]:
    return [ZoneInfo(name) for name in available_timezones() - {"localtime"}]


def _sku_expiring_in_doubt(request: PlanRequest) -> str | None:
    """Find stock that a line may take by one reading of today or of its due day, and not by all."""
    expiries: dict[str, list[date]] = {}
    for row in request.stock:
        if row.expires and row.quantity:
            expiries.setdefault(row.sku, []).append(row.expires)
    for days in expiries.values():
        days.sort()

    todays = {
        request.as_of or max(datetime.now(zone).date(), day_of_start(request, UTC))
        for zone in _OUTERMOST
    }
    dues = request.due or {}
    by_own_clocks = {
        order: due.replace(tzinfo=None) if isinstance(due, datetime) else due
        for order, due in dues.items()
    }
    readings = [
        request.model_copy(update={"as_of": today, "due": due})
        for today in todays
        for due in (dues, by_own_clocks)
    ]
    first_days: dict[object, set[date]] = {}
    for line in request.orders:
        if days := expiries.get(line.sku, []):
            wish = dues.get(line.order), by_own_clocks.get(line.order), line.shelf_days
            if wish not in first_days:
                first_days[wish] = {one.keeps_until(line) or date.min for one in readings}
            if len({bisect_left(days, first) for first in first_days[wish]}) > 1:
                return line.sku
    return None
