"""Changing a shift's rules in a form."""

import tomllib
from datetime import datetime, time, timedelta
from typing import Annotated, Any

from fastapi import APIRouter, Body, Response

from pickline.errors import BadInput
from pickline.sites.applying import merged
from pickline.web.api.answers import answer
from pickline.web.context import Given
from pickline.web.pages.rendering import page
from pickline_models import ShiftStatus

router = APIRouter(prefix="/shifts/{name}/rules")
_Text = Annotated[str | None, Body()]
_LONGEST_SHIFT = timedelta(hours=12)


@router.get("")
def rules_page(context: Given, name: str) -> Response:
    shift = context.client.shift(name).latest()
    status, rules = shift.status(), shift.rules()

    def clock(moment: datetime | float) -> str:
        if not isinstance(moment, datetime):
            moment = status.started_at + timedelta(seconds=moment)
        return f"{rules.with_zone(moment).astimezone(rules.time_zone):%H:%M}"

    breaks = rules.crew.breaks if rules.crew else None
    return page(
        "rules.html",
        shift=status,
        rules=rules.model_dump(include={*type(rules).model_fields} - {"layout", "items"}),
        breaks=", ".join(f"{clock(start)}-{clock(end)}" for start, end in breaks or ()),
    )


@router.post("")
def set_rules(
    context: Given,
    name: str,
    rules: Annotated[dict[str, Any] | None, Body()] = None,
    aisles: _Text = None,
    breaks: _Text = None,
    other: _Text = None,
) -> Response:
    """The form sends only what was changed in it."""
    shift = context.client.shift(name).latest()
    changes = rules or {}
    if aisles is not None:
        changes["closed_aisles"] = _listed(aisles)
    if breaks is not None:
        status = shift.status()
        pairs = [_next_break(text, status) for text in _listed(breaks)]
        changes = merged(changes, {"crew": {"breaks": pairs}})
    try:
        shift.set_rules(merged(changes, tomllib.loads(other or "")))
    except tomllib.TOMLDecodeError as error:
        raise BadInput(f"Other rules: {error}") from None
    return answer(None)


def _listed(text: str) -> list[str]:
    return [one.strip() for one in text.split(",") if one.strip()]


def _next_break(text: str, status: ShiftStatus) -> list[str]:
    """Return the first break at these times of day that does not end before the shift's start."""
    try:
        begins, ends = (time.fromisoformat(one.strip().zfill(5)) for one in text.split("-"))
    except ValueError:
        raise BadInput(f"Breaks: expected times such as 12:00-12:30, not {text!r:.40}") from None
    earliest = max(status.started_at, status.now - _LONGEST_SHIFT).replace(tzinfo=None)
    end = datetime.combine(earliest.date() + timedelta(ends <= earliest.time()), ends)
    start = datetime.combine(end.date() - timedelta(begins > ends), begins)
    return [start.isoformat(), end.isoformat()]
