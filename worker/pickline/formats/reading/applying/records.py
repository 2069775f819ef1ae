"""Tables in which each row is one record: bins, short picks, locations and a line's events."""

from collections.abc import Callable, Collection, Sequence
from typing import Any

from pickline.formats.reading import cells
from pickline.formats.reading.applying.quantities import quantities_in
from pickline.formats.reading.applying.rows import Rows
from pickline.formats.reading.cells import Cell, Fault
from pickline.formats.reading.columns import Column, grouped, zipped
from pickline.formats.reading.fields import TABLES
from pickline.formats.reading.table import Table
from pickline_models import Bin

Fields = dict[str, Any]
_MEANINGS: dict[str, Callable[[Cell], object]] = {
    "last": lambda cell: cells.EMPTY if cell is None else cells.as_flag(cell),
    "pallet_size": lambda cell: cells.as_whole(cells.as_number(cell)),
    "place": lambda cell: cells.as_whole(cells.as_number(cell)),
    "places": lambda cell: cells.as_whole(cells.as_number(cell)),
}
"""Any other field of a record is an id."""


def bins(rows: Rows) -> list[Bin]:
    columns = _checked(rows, _columns(rows, rows.table.fields))
    rows.table.totals = {"rows": int(rows.in_use.sum())}
    return rows.objects(Bin, rows.in_use, columns)


def short_picks(rows: Rows) -> list[Fields]:
    """A row of which nothing is missing says nothing."""
    amounts = quantities_in(rows).amounts
    rows.leave_out_for(Fault("nothing is missing", is_loss=False), amounts.floats() == 0)
    columns = _columns(rows, ["bin", "sku", "location", "lot"])
    columns = _checked(rows, columns | {"quantity": amounts.map(cells.as_amount)})
    return rows.entries(rows.in_use, columns)


def locations(rows: Rows) -> dict[str, Fields]:
    """Give each code its aisle and y, or else its x and y."""
    across = "x" if rows.rules.of("x") else "aisle"
    columns = _columns(rows, ["location", across, "y"])
    for field in columns.keys() & {"x", "y"}:
        columns[field] = rows.table.sizes_in(rows.sheet, rows.rules.of(field)[0])
    for column in (rows.sheet.broken(), *columns.values()):
        rows.leave_out(column)
    codes = columns["location"]
    groups, firsts = grouped(codes)
    spots = zipped(columns[across].merged(), columns["y"].merged())
    second = codes.map(lambda code: Fault("a code has two places", f"{code!r} has a second place"))
    rows.leave_out(second, spots.codes != spots.codes[firsts[groups]])
    entries = zip(codes.tolist(rows.in_use), spots.tolist(rows.in_use), strict=True)
    return {code: {across: other, "y": y} for code, (other, y) in entries}


def events(rows: Rows) -> list[Fields | Fault]:
    """Give each row's filled cells by field, or its fault."""
    columns = _columns(rows, rows.table.fields)
    entries = zip(rows.sheet.broken().tolist(), *map(Column.tolist, columns.values()), strict=True)
    return [fault or _event(dict(zip(columns, entry, strict=True))) for fault, *entry in entries]


def event(table: Table, given: Sequence[Cell]) -> Fields | Fault:
    """Do the same for one row from a pipe, by the rules of a table that has only headers."""
    row = {}
    for field, found in table.rules.columns.items():
        for at in found[:1]:
            cell, meaning = cells.cleaned(given[at]), _MEANINGS.get(field)
            row[field] = value = (
                meaning(cell) if meaning else cells.as_id(cell, table.sheet.is_text)
            )
            if isinstance(value, Fault):
                row[field] = value._replace(header=table.sheet.label(at))
    return _event(row)


def _columns(rows: Rows, fields: Collection[str]) -> dict[str, Column[Any]]:
    sheet, found = rows.sheet, {field: rows.rules.of(field) for field in fields}
    return {
        field: sheet.read(some[0], _MEANINGS[field]) if field in _MEANINGS else sheet.ids(some)
        for field, some in found.items()
        if some
    }


def _checked(rows: Rows, columns: dict[str, Column[Any]]) -> dict[str, Column[Any]]:
    """Leave out the rows with a fault. An empty cell is one only if its field is needed."""
    rows.leave_out(rows.sheet.broken())
    for field, column in columns.items():
        if field not in TABLES[rows.table.name].needed:
            columns[field] = column = column.map(lambda one: None if _is_empty(one) else one)
        rows.leave_out(column)
    return columns


def _is_empty(value: object) -> bool:
    return isinstance(value, Fault) and value.cause == cells.EMPTY.cause


def _event(row: Fields) -> Fields | Fault:
    """An empty pallet is a bare scan only among events of several types. Else it is a mistake."""
    kind, needed = row.get("type"), ["bin"]
    if isinstance(kind, str) and kind.lower() != "bin":
        needed = []
    elif "pallet" in row and "type" not in row:
        needed.append("pallet")
    if needed and "bin" not in row:
        return Fault("it has no bin")
    for field, value in row.items():
        if isinstance(value, Fault) and (field in needed or not _is_empty(value)):
            return value
    return {field: value for field, value in row.items() if not _is_empty(value)}
