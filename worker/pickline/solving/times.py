"""What a request leaves to the clock and the time zone of whoever takes it in.

These are written into the stored request, so that every worker gives the same answer.
"""

import os
import warnings
from contextlib import suppress
from datetime import datetime, timezone
from functools import cache
from typing import Any, TypeVar, cast
from zoneinfo import ZoneInfo, available_timezones

import tzlocal

from pickline.errors import BadInput
from pickline.solving.zoneless import day_of_start, why_zone_matters
from pickline_models import PlanRequest, Request
from pickline_models.base import zone_named
from pickline_models.orders import CartRules, OrderRules

R = TypeVar("R", bound=Request)


def stamped(request: R) -> R:
    """The request as it is meant on this machine: in its time zone, and at this time."""
    stamps = {}
    if isinstance(request, OrderRules) and _depends_on_time(request):
        stamps = _stamps(request, request.timezone or zone_of_client(request))
    return cast(R, request.model_copy(update=stamps)) if stamps else request


def stamps_from_afar(request: Request) -> dict[str, Any]:
    """Return the fields to set in a request from a machine whose time zone is not known.

    This machine's zone never counts. With no other, it is UTC if any zone gives the same answer.
    """
    if not isinstance(request, OrderRules) or not _depends_on_time(request):
        return {}
    zone = request.timezone or _zone_of_start(request)
    if zone is None and (cause := why_zone_matters(request)):
        raise BadInput(
            f"timezone: the answer depends on the time zone, as {cause}. Give the request or its "
            "site a timezone, such as Europe/Berlin"
        )
    return _stamps(request, zone or "UTC")


def _stamps(request: OrderRules, zone: str) -> dict[str, Any]:
    stamps: dict[str, Any] = {} if request.timezone else {"timezone": zone}
    now = datetime.now(zone_named(zone)).replace(microsecond=0)
    if _lacks_as_of(request):
        stamps["as_of"] = max(now.date(), day_of_start(request, zone_named(zone)))
    crew = request.crew if isinstance(request, CartRules) else None
    if crew and crew.start is None and _times_in(request):
        stamps["crew"] = crew.model_copy(update={"start": now.astimezone(_offset_of(now))})
    return stamps


def _depends_on_time(request: OrderRules) -> bool:
    return bool(_times_in(request)) or _lacks_as_of(request)


def _lacks_as_of(request: OrderRules) -> bool:
    if not isinstance(request, PlanRequest) or request.as_of:
        return False
    return any(row.expires for row in request.stock)


def _times_in(request: OrderRules) -> list[datetime]:
    return [moment for moment in request.moments() if isinstance(moment, datetime)]


def _has_time_with_no_zone(request: OrderRules) -> bool:
    return any(moment.tzinfo is None for moment in _times_in(request))


def _offset_of(moment: datetime) -> timezone:
    offset = moment.utcoffset()
    assert offset is not None
    return timezone(offset)


def _zone_of_start(request: OrderRules) -> str | None:
    start = request.origin
    return str(_offset_of(start)) if start and start.tzinfo else None


def zone_of_client(request: OrderRules) -> str:
    """Where every time has its offset, reports keep the clock in which the start was given."""
    local = _local_zone(os.environ.get("TZ"))
    start = request.origin
    if start is None or _has_time_with_no_zone(request):
        return local
    is_local = start.astimezone(zone_named(local)).utcoffset() == start.utcoffset()
    return local if is_local else str(_offset_of(start))


@cache
def _local_zone(setting: str | None) -> str:
    """This machine's zone under a setting of TZ. One with no name is known by its offsets."""
    with suppress(LookupError, ValueError, OSError), warnings.catch_warnings(action="ignore"):
        tzlocal.reload_localzone()
        if (name := tzlocal.get_localzone_name()) and _keeps_local_time(name):
            return name
    alike = filter(_keeps_local_time, ["UTC", *sorted(available_timezones() - {"localtime"})])
    return next(alike, str(_offset_of(datetime.now().astimezone())))


def _keeps_local_time(name: str) -> bool:
    now = datetime.now().timestamp()
    zone = ZoneInfo(name)
    days = (datetime.fromtimestamp(now + day * 86_400, zone) for day in range(366))
    return all(day.astimezone().utcoffset() == day.utcoffset() for day in days)
