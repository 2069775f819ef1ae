"""What a result should tell its user about the request, although that could be answered."""

import math

from pickline.floor import far_off_locations
from pickline_models import Floor, Request, limits

_GRACE_SECONDS = 2
"""So that any time limit will do for a request of ordinary size."""
_MOST_NAMED = 5


def notes_on(request: Request) -> list[str]:
    notes = []
    if request.time_limit:
        entries = request.entries_searched()
        least = entries / limits.ENTRIES_A_SECOND - _GRACE_SECONDS
        if request.time_limit < least:
            notes.append(
                f"time_limit: {request.time_limit:g} s may be too short to read and answer a "
                f"request of {entries:,} entries, so it was answered as soon as could be. To leave "
                f"time for the search, give it more than {math.ceil(least)} s."
            )
    if isinstance(request, Floor) and (far_off := far_off_locations(request)):
        named = ", ".join(
            f"{code!r} by {gap:,.4g}" for code, gap in list(far_off.items())[:_MOST_NAMED]
        )
        more = f", and {len(far_off) - _MOST_NAMED:,} more" if len(far_off) > _MOST_NAMED else ""
        notes.append(
            f"These locations lie far off the floor, and were taken to its nearest point: {named}"
            f"{more}. Check their x and y."
        )
    return notes
