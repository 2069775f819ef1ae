"""Whether a request that comes again under an idempotency key is the one that was stored."""

import json

from pickline.validation import to_json
from pickline_models import Request

_REMARKS = {"notes", "coded_notes", "passed_over"}
"""They change no answer, and their wording differs from file to file."""


def is_repeat(stored: Request, new: Request) -> bool:
    """Compare the two but for their remarks, and for the stamps that the new one lacks."""
    without = _REMARKS | {"layout"} if getattr(new, "site", None) else _REMARKS
    old, given = (json.loads(to_json(request, without)) for request in (stored, new))
    for stamp in {"as_of", "timezone"} - given.keys():
        old.pop(stamp, None)
    if "start" not in given.get("crew", ()):
        old.get("crew", {}).pop("start", None)
    return bool(old == given)
