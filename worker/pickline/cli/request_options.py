"""The options of `submit`, `solve` and `check` as fields of a request."""

import re
from contextlib import suppress
from typing import Any

from pickline.cli.options import PARTS, kinds_taking
from pickline.errors import BadInput

_NOT_FOR_READING = {"kind", "files", "output", "wait", "idempotency_key", "as_json", "save"}


def given_options(kind: str, params: dict[str, Any]) -> dict[str, Any]:
    """Give the options that were typed, as `read_with_notes` takes them."""
    options = {
        name: value
        for name, value in params.items()
        if name not in _NOT_FOR_READING and value is not None and value is not False and value != ()
    }
    for name in options:
        if kind not in kinds_taking(name):
            raise BadInput(f"--{name.replace('_', '-')} does not apply to a {kind} job")
    for name, number in (("pickers", int), ("due_by", float)):
        with suppress(KeyError, ValueError):
            options[name] = number(options[name])
    if "picker_names" in options:
        if "pickers" in options:
            raise BadInput("--picker names the crew, and --pickers counts it; give one of them")
        options["pickers"] = [{"name": name} for name in options.pop("picker_names")]
    if "breaks" in options:
        options["breaks"] = list(map(_break, options["breaks"]))
    fields: dict[str, dict[str, Any]] = {}
    for name in PARTS.keys() & options.keys():
        field, part = PARTS[name]
        fields.setdefault(field, {})[part] = options.pop(name)
    return options | fields


def _break(text: str) -> list[str | float]:
    ends = text.split("/")
    if len(ends) != 2:
        raise BadInput(f"--break: expected two times as FROM/TO, not {text!r}")
    return [float(end) if re.fullmatch(r"[0-9]+(\.[0-9]+)?", end) else end for end in ends]
