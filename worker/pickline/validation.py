"""Turn data into a model, or into an error that names the field."""

import gc
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from typing import TypeVar

import pydantic_core
from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from pickline.errors import BadInput
from pickline_models import limits

M = TypeVar("M", bound=BaseModel)

_SHOWN_FAULTS = 5
_PLAINER = {
    "extra_forbidden": "unknown field",
    "unexpected_keyword_argument": "unknown field",
    "missing": "this field is required",
    "string_pattern_mismatch": "text may not hold a NUL character",
    "dataclass_type": "expected an object",
    "model_type": "expected an object",
}


def parse(model: type[M], data: object) -> M:
    if isinstance(data, model):
        return data
    try:
        return model.model_validate(data)
    except ValidationError as error:
        raise _naming_fields(error) from None


def parse_json(model: type[M], text: str) -> M:
    try:
        return model.model_validate_json(text)
    except ValidationError as error:
        raise _naming_fields(error) from None


def to_json(request: object, without: set[str] | None = None) -> str:
    """A request as it is stored, validated or not. Defaults are written out, as they may change."""
    try:
        text = pydantic_core.to_json(
            request,
            exclude=without,
            exclude_none=isinstance(request, BaseModel),
            inf_nan_mode="strings",
        )
    except ValueError:
        raise BadInput("the request is nested too deeply, or is not valid text") from None
    if len(text) > limits.REQUEST_BYTES:
        raise BadInput(f"the request is larger than the limit of {limits.REQUEST_BYTES >> 20} MiB")
    return text.decode()


@contextmanager
def gc_paused() -> Iterator[None]:
    """Requests and results are many small objects with no cycles, which collections only rescan."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def _naming_fields(error: ValidationError) -> BadInput:
    return BadInput(described_faults(error.errors(include_url=False, include_context=False)))


def described_faults(faults: Sequence[ErrorDetails]) -> str:
    return "; ".join(map(_describe, faults[:_SHOWN_FAULTS]))


def is_id(text: str) -> bool:
    return isinstance(text, str) and 0 < len(text) <= limits.ID_LENGTH and text.isprintable()


def moment_before(older_than: timedelta) -> datetime:
    if not timedelta(0) <= older_than <= timedelta(days=365_000):
        raise BadInput("older_than: expected a time from 0 to 1,000 years")
    return datetime.now(UTC) - older_than


def printable(text: str, most: int = 1000) -> str:
    """Text that any database and terminal can take."""
    start = text[: most + 1]
    shown = start if start.isprintable() else repr(start)[1:-1]
    return shown if len(shown) <= most else shown[:most] + "..."


def _describe(fault: ErrorDetails) -> str:
    message = _PLAINER.get(fault["type"])
    if fault["type"] == "value_error":
        message = fault["msg"].removeprefix("Value error, ")
    elif message is None:
        message = fault["msg"].replace("Input should be", "expected")
        if isinstance(given := fault["input"], str | float | bool):
            message += f", not {printable(repr(given), 40)}"
    field = ".".join(printable(str(part), 60) for part in fault["loc"])
    return f"{field}: {message}" if field else message
