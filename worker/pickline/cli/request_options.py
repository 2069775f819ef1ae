"""The options of `submit`, `solve` and `check` as fields of a request."""

import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from pickline.cli.options import PARTS, kinds_taking
from pickline.errors import BadInput
from pickline_models import limits

_NOT_FOR_READING = {"kind", "files", "output", "wait", "idempotency_key", "as_json", "save"}


def given_options(kind: str, params: dict[str, Any]) -> dict[str, Any]:
    """The arguments for `read_with_notes`."""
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
    for name in options.keys() & {"started", "booked"}:
        options[name] = _cart_numbers(name, options[name])
    fields: dict[str, dict[str, Any]] = {}
    for name in PARTS.keys() & options.keys():
        field, part = PARTS[name]
        value = options.pop(name)
        fields.setdefault(field, {}).update(_earlier(value) if name == "after" else {part: value})
    return options | fields


def _break(text: str) -> list[str | float]:
    ends = text.split("/")
    if len(ends) != 2:
        raise BadInput(f"--break: expected two times as FROM/TO, not {text!r}")
    return [float(end) if re.fullmatch(r"[0-9]+(\.[0-9]+)?", end) else end for end in ends]


def _cart_numbers(option: str, texts: list[str]) -> list[int]:
    numbers: list[int] = []
    for part in ",".join(texts).replace(" ", "").split(","):
        if part in ("", "none"):
            continue
        found = re.fullmatch(r"([0-9]{1,9})(?:-([0-9]{1,9}))?", part)
        carts = range(int(found[1]), int(found[2] or found[1]) + 1) if found else range(0)
        if not 0 < len(carts) <= limits.CARTS + 1:
            raise BadInput(f"--{option}: expected cart numbers such as 1-4,7 or none, not {part!r}")
        numbers += carts
    return numbers


def _earlier(text: str) -> dict[str, Any]:
    """A job's id, or a file with a plan's result, alone or as `--json` prints it."""
    from pickline.formats.documents import read_result

    if not (Path(text).is_file() or text.endswith(".json")):
        return {"job": text}
    job_id, result = read_result(Path(text))
    return {"job": job_id, "plan": result}
