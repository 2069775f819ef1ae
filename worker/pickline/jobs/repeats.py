"""Whether a request that comes again under an idempotency key is the one that was stored."""

import json
from typing import Any

from pickline.validation import to_json
from pickline_models import Request

_REMARKS = {"notes", "coded_notes", "passed_over"}
"""They change no answer, and their wording differs from file to file and release to release."""
_LABELS = ("sku", "location")
"""Release 0.1.0 did not keep these from a table of picks."""
_RELEASES_WITHOUT_LOT_RULES = ("0.1.0", "0.2.0")


def is_repeat(stored: Request, new: Request, solver_version: str | None) -> bool:
    """The new one has no stamps yet. The version is that which solved the stored one, if any."""
    without = _REMARKS | {"layout"} if getattr(new, "site", None) else _REMARKS
    old, given = (json.loads(to_json(request, without)) for request in (stored, new))
    for stamp in {"as_of", "timezone"} - given.keys():
        old.pop(stamp, None)
    if "start" not in given.get("crew", ()):
        old.get("crew", {}).pop("start", None)
    if "stock" in old and "stock" in given:
        _drop_what_was_not_kept(old, given)
        if solver_version in _RELEASES_WITHOUT_LOT_RULES:
            _drop_lot_rules(given)
    return bool(old == given or _agrees(old, given))


def _drop_what_was_not_kept(old: dict[str, Any], given: dict[str, Any]) -> None:
    """Releases 0.1.0 and 0.2.0 took no descriptions and no line ids from a plan's tables."""
    if not any("line_id" in line for line in old["orders"]):
        for line in given["orders"]:
            line.pop("line_id", None)
    for request in (old, given):
        items = request.pop("items", {})
        sizes = {sku: (item.get("weight"), item.get("volume")) for sku, item in items.items()}
        request["items"] = {sku: size for sku, size in sizes.items() if size != (None, None)}


def _drop_lot_rules(plan: dict[str, Any]) -> None:
    """They change the answer, so they count unless the release could not have read them."""
    for line in plan["orders"]:
        line.pop("lot", None)
        line.pop("shelf_days", None)
    for row in plan["stock"]:
        row.pop("preference", None)


def _agrees(old: Any, new: Any) -> bool:
    if isinstance(old, list) and isinstance(new, list):
        return len(old) == len(new) and all(map(_agrees, old, new))
    if isinstance(old, dict) and isinstance(new, dict):
        is_pick = isinstance(new.get("id"), str)
        keys = new.keys() - {label for label in _LABELS if is_pick and label not in old}
        return keys == old.keys() and all(_agrees(old[key], new[key]) for key in keys)
    return bool(old == new)
