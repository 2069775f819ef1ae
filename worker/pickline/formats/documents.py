"""JSON and TOML."""

import json
import re
import tomllib
from typing import Any

from pickline.errors import BadInput
from pickline.formats.text import decode
from pickline_models.base import first_repeat

_TOO_DEEP = "the data is nested far more deeply than any request"


def parse_json(text: str) -> dict[str, Any]:
    try:
        data = json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        ends = not text[error.pos :].strip()
        fault = "the JSON ends early" if ends else f"not valid JSON: {error.msg}"
        where = f"line {error.lineno}, " if "\n" in text else ""
        raise BadInput(f"{where}column {error.colno}: {fault}") from None
    except RecursionError:
        raise BadInput(_TOO_DEEP) from None
    except BadInput:
        raise
    except ValueError:
        raise BadInput("a number has too many digits") from None
    if not isinstance(data, dict):
        raise BadInput("expected a JSON object, in { }")
    return data


def parse_toml(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise BadInput(_TOO_DEEP) from None
    except ValueError as error:
        raise BadInput(f"not valid TOML: {error}") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    data = dict(pairs)
    if len(data) < len(pairs):
        twice = first_repeat(key for key, _ in pairs)
        raise BadInput(f"the key {twice!r:.60} stands twice in one object; keep one")
    return data


def parse_json_or_toml(data: bytes) -> dict[str, Any]:
    text = decode(data)
    return parse_json(text) if text.lstrip().startswith("{") else parse_toml(text)


def is_json_lines(text: str) -> bool:
    """Tell whether the text starts with a line that holds a whole object of plain values."""
    if not (first := re.match(r"\s*(\{.{0,100000}\})[^\S\n]*(\n|$)", text)):
        return False
    try:
        values = parse_json(first[1]).values()
    except BadInput:
        return False
    more = re.compile(r"\s*\{").match(text, first.end())
    return bool(more or (values and not any(isinstance(value, dict | list) for value in values)))
