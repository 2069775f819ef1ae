"""A table of bins, of short picks, or of a line's events."""

from collections.abc import Callable, Collection
from typing import Any

from pickline.formats.reading import cells
from pickline.formats.reading.cells import Cell, Fault
from pickline.formats.reading.sheets import Record, cleaned
from pickline.formats.reading.table import Table

BIN_FIELDS = "bin", "pallet", "pallet_size", "last"
EVENT_FIELDS = (*BIN_FIELDS, "event_id", "previous_event_id", "type", "places")
SHORT_FIELDS = "bin", "sku", "location", "quantity"
_ROLES = {"quantity": ("on_hand", "open")}
_MEANINGS: dict[str, Callable[[Cell], object]] = {
    "last": lambda cell: cells.EMPTY if cell is None else cells.as_flag(cell),
    "pallet_size": lambda cell: cells.as_whole(cells.as_number(cell)),
    "quantity": lambda cell: cells.as_whole(cells.as_number(cell)),
    "place": lambda cell: cells.as_whole(cells.as_number(cell)),
    "places": lambda cell: cells.as_whole(cells.as_number(cell)),
}


def read_fields(
    table: Table, fields: tuple[str, ...], needed: Collection[str] | None = None
) -> list[dict[str, Any] | Fault]:
    """Each row's filled cells by field, or its fault."""
    columns: dict[str, list[Any]] = {}
    for field in fields:
        if not (found := table.take(field, *_ROLES.get(field, ()))):
            continue
        meaning = _MEANINGS.get(field)
        columns[field] = table.read(found[0], meaning) if meaning else table.ids(found)
    rows: list[Any] = [{} for _ in range(len(table))]
    faulty = set[int]()
    for field, values in columns.items():
        for row, value in zip(rows, values, strict=True):
            row[field] = value
        faulty.update(at for at, value in enumerate(values) if type(value) is Fault)
    for at in faulty:
        rows[at] = _without_empty_cells(rows[at], needed)
    for at, fault in table.broken().items():
        rows[at] = fault
    return rows


def read_record(table: Table, record: Record) -> dict[str, Any] | Fault:
    """The same for one row from a pipe, with the columns that an empty table has taken."""
    _, given, fault = record
    if fault:
        return Fault("a row is broken", fault)
    row = {}
    for field, at in table.first.items():
        cell = cleaned(given[at])
        meaning = _MEANINGS.get(field)
        value = meaning(cell) if meaning else cells.as_id(cell, table.sheet.is_text)
        row[field] = value._replace(header=table.headers[at]) if isinstance(value, Fault) else value
    return _without_empty_cells(row)


def _without_empty_cells(
    row: dict[str, Any], needed: Collection[str] | None = None
) -> dict[str, Any] | Fault:
    if needed is None:
        needed = _needed_by_event(row)
    for field in needed:
        if field not in row:
            return Fault(f"it has no {field}")
    for field, value in row.items():
        if isinstance(value, Fault) and (field in needed or value.cause != cells.EMPTY.cause):
            return value._replace(is_loss=True)
    return {field: value for field, value in row.items() if not isinstance(value, Fault)}


def _needed_by_event(row: dict[str, Any]) -> Collection[str]:
    """An empty pallet is a bare scan only among events of several types. Else it is a mistake."""
    kind = row.get("type")
    if isinstance(kind, str) and kind.lower() != "bin":
        return ()
    return ("bin", "pallet") if "pallet" in row and "type" not in row else ("bin",)
