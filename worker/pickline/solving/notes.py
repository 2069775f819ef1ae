"""What a result should tell its user about the request, although that could be answered."""

import math

from pickline.floor import far_off_locations
from pickline_models import Floor, Note, Request, limits

_GRACE_SECONDS = 2
"""So that any time limit will do for a request of ordinary size."""
_MOST_NAMED = 5


def notes_on(request: Request) -> list[Note]:
    return list(filter(None, (_on_time_limit(request), _on_locations(request))))


def _on_time_limit(request: Request) -> Note | None:
    if not request.time_limit:
        return None
    entries = request.entries_searched()
    least = entries / limits.ENTRIES_A_SECOND - _GRACE_SECONDS
    if request.time_limit >= least:
        return None
    return Note(
        "time_limit_too_short",
        f"time_limit: {request.time_limit:g} s may be too short to read and answer a "
        f"request of {entries:,} entries, so it was answered as soon as could be. To leave "
        f"time for the search, give it more than {math.ceil(least)} s.",
        {"entries": entries, "least_seconds": math.ceil(least)},
    )


def _on_locations(request: Request) -> Note | None:
    if not (isinstance(request, Floor) and (far_off := far_off_locations(request))):
        return None
    named = ", ".join(
        f"{code!r} by {gap:,.4g}" for code, gap in list(far_off.items())[:_MOST_NAMED]
    )
    more = f", and {len(far_off) - _MOST_NAMED:,} more" if len(far_off) > _MOST_NAMED else ""
    return Note(
        "locations_off_the_floor",
        f"These locations lie far off the floor, and were taken to its nearest point: {named}"
        f"{more}. Check their x and y.",
        {"locations": list(far_off)},
    )
