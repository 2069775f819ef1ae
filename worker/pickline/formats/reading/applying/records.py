"""Tables in which each row is one record: bins, a line's events, and short picks."""

from collections.abc import Callable, Collection
from typing import Any

from pickline.formats.reading import cells
from pickline.formats.reading.applying.quantities import quantities_in
from pickline.formats.reading.applying.rows import Rows
from pickline.formats.reading.cells import Cell, Fault
from pickline.formats.reading.fields import NEEDED
from pickline.formats.reading.sheet import Record

Fields = dict[str, Any]
_MEANINGS: dict[str, Callable[[Cell], object]] = {
    "last": lambda cell: cells.EMPTY if cell is None else cells.as_flag(cell),
    "pallet_size": lambda cell: cells.as_whole(cells.as_number(cell)),
    "place": lambda cell: cells.as_whole(cells.as_number(cell)),
    "places": lambda cell: cells.as_whole(cells.as_number(cell)),
}


def bins(rows: Rows) -> list[Fields | Fault]:
    found = read_records(rows, NEEDED["bins"])
    rows.leave_out(found)
    return found


def short_picks(rows: Rows) -> list[Fields | Fault]:
    """A row of which nothing is missing says nothing."""
    sheet, rules = rows.sheet, rows.rules
    amounts = quantities_in(sheet, rules).amounts
    columns = {
        name: sheet.ids(rules.of(name)) for name in ("bin", "sku", "location") if rules.of(name)
    }
    quantities = {"quantity": list(map(cells.as_amount, amounts))}
    found = _by_row(rows, {**columns, **quantities}, NEEDED["short"])
    rows.leave_out(None if amount == 0 else one for one, amount in zip(found, amounts, strict=True))
    return [one for one, amount in zip(found, amounts, strict=True) if amount != 0]


def read_records(rows: Rows, needed: Collection[str] | None = None) -> list[Fields | Fault]:
    """Each row's filled cells by field, or its fault."""
    columns: dict[str, list[Any]] = {}
    for field, found in rows.rules.columns.items():
        if found and (meaning := _MEANINGS.get(field)):
            columns[field] = rows.sheet.read(found[0], meaning)
        elif found:
            columns[field] = rows.sheet.ids(found)
    return _by_row(rows, columns, needed)


def read_record(rows: Rows, record: Record) -> Fields | Fault:
    """The same for one row from a pipe, by the rules of a table that has only headers."""
    _, given, fault = record
    if fault:
        return Fault("a row is broken", fault)
    row = {}
    for field, found in rows.rules.columns.items():
        for at in found[:1]:
            cell = cells.cleaned(given[at])
            meaning = _MEANINGS.get(field)
            row[field] = value = meaning(cell) if meaning else cells.as_id(cell, rows.sheet.is_text)
            if isinstance(value, Fault):
                row[field] = value._replace(header=rows.sheet.headers[at])
    return _without_empty_cells(row, None)


def _by_row(
    rows: Rows, columns: dict[str, list[Any]], needed: Collection[str] | None
) -> list[Fields | Fault]:
    found: list[Any] = [{} for _ in range(len(rows))]
    faulty = set[int]()
    for field, values in columns.items():
        for row, value in zip(found, values, strict=True):
            row[field] = value
        faulty.update(at for at, value in enumerate(values) if type(value) is Fault)
    for at in faulty:
        found[at] = _without_empty_cells(found[at], needed)
    for at, fault in rows.sheet.broken().items():
        found[at] = fault
    return found


def _without_empty_cells(row: Fields, needed: Collection[str] | None) -> Fields | Fault:
    if needed is None:
        needed = _needed_by_event(row)
    for field in needed:
        if field not in row:
            return Fault(f"it has no {field}")
    for field, value in row.items():
        if isinstance(value, Fault) and (field in needed or value.cause != cells.EMPTY.cause):
            return value._replace(is_loss=True)
    return {field: value for field, value in row.items() if not isinstance(value, Fault)}


def _needed_by_event(row: Fields) -> Collection[str]:
    """An empty pallet is a bare scan only among events of several types. Else it is a mistake."""
    kind = row.get("type")
    if isinstance(kind, str) and kind.lower() != "bin":
        return ()
    return ("bin", "pallet") if "pallet" in row and "type" not in row else ("bin",)
