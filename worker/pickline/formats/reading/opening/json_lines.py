"""JSON Lines as a table, whose headers are its keys."""

import io
from collections.abc import Iterable, Iterator
from itertools import zip_longest
from typing import Any

from pickline.errors import BadInput
from pickline.formats.documents import parse_json
from pickline.formats.reading.cells import Cell
from pickline.formats.reading.headers import mean_the_same
from pickline.formats.reading.opening.delimited import Record, require_within_limits
from pickline.formats.reading.sheet import Sheet
from pickline.formats.workbooks.grid import Truth


def read(text: str) -> Sheet:
    require_within_limits(count := text.count("\n"), 1)
    headers: list[str] = []
    found = []
    for record in records(io.StringIO(text), headers):
        require_within_limits(count, len(headers))
        found.append(record)
    numbers, rows, faults = zip(*found, strict=True)
    if faults[-1] and not text.endswith("\n"):
        raise BadInput(f"line {numbers[-1]}: the file is cut off: {faults[-1]}")
    broken = {number: fault for number, fault in zip(numbers, faults, strict=True) if fault}
    columns = list(zip_longest(*rows))
    return Sheet.of_cells(headers, columns, numbers, noun="line", is_text=False, faults=broken)


def records(lines: Iterable[str], headers: list[str]) -> Iterator[Record]:
    """Read the lines as they come, and add their new keys to the headers.

    A key that stands in for a missing one of the same meaning fills that one's column.
    """
    header_of: dict[str, str] = {}
    for number, line in enumerate(lines, 1):
        if not line.strip():
            continue
        try:
            data = parse_json(line.rstrip())
        except BadInput as error:
            yield number, [None] * len(headers), str(error)
            continue
        data = {_text(key): value for key, value in data.items()} if "\\u" in line else data
        for key in (key for key in data if key not in header_of):
            missing = (header for header in headers if header not in data)
            header_of[key] = next((one for one in missing if mean_the_same(one, key)), key)
            if header_of[key] == key:
                headers.append(key)
        cells = {header_of[key]: value for key, value in data.items()} | data
        yield number, [_cell(cells.get(header)) for header in headers], None


def _cell(value: Any) -> Cell:
    if isinstance(value, bool):
        return Truth(value)
    if isinstance(value, str) and _text(value) != value:
        return ValueError("half a character")
    return ValueError("a list or an object") if isinstance(value, list | dict) else value


def _text(text: str) -> str:
    """JSON can spell half of a surrogate pair, which is no text."""
    return text.encode(errors="replace").decode()
