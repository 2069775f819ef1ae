"""The optional fields of an order line, a row of stock and an item. A new one is an entry here."""

from collections.abc import Callable, Sequence
from datetime import date
from typing import Any

from pickline.formats.reading import dates
from pickline.formats.reading.applying.rows import Rows
from pickline.formats.reading.cells import Cell, Fault, as_number, text_of
from pickline.formats.reading.columns import Column, combined
from pickline.formats.reading.notes import some_of
from pickline.formats.reading.words import says
from pickline.validation import printable

Reader = Callable[[Rows, Sequence[int]], Column[Any]]
"""It gives each row's value from a field's columns: None if it has none, or a fault."""
_PICK_FACE, _RESERVE = 0, 1
_DESCRIPTION_LENGTH = 200


def read_optional(rows: Rows, readers: dict[str, Reader]) -> dict[str, Column[Any]]:
    """Read those of the fields that have a column."""
    found = {field: rows.rules.of(field) for field in readers}
    return {field: readers[field](rows, columns) for field, columns in found.items() if columns}


def _by_cell(meaning: Callable[[Cell], object]) -> Reader:
    def read(cell: Cell) -> object:
        return None if cell is None or says(cell, "nothing") else meaning(cell)

    return lambda rows, columns: rows.sheet.read(columns[0], read)


def _label(rows: Rows, columns: Sequence[int]) -> Column[Any]:
    return rows.sheet.labels(columns)


def _wanted_lot(rows: Rows, columns: Sequence[int]) -> Column[Any]:
    is_given = _by_cell(lambda _: True)(rows, columns)
    return combined(lambda given, lot: given and lot, is_given, rows.sheet.ids(columns))


def _day(rows: Rows, columns: Sequence[int]) -> Column[Any]:
    moments = rows.table.moments_in(rows.sheet, columns[0])
    return moments.map(lambda one: dates.day_of(one) if isinstance(one, date) else one)


def _description(rows: Rows, columns: Sequence[int]) -> Column[Any]:
    lines = rows.sheet[columns[0]].map(lambda cell: " ".join(text_of(cell).split()))
    return lines.map(lambda line: printable(line, _DESCRIPTION_LENGTH) or None)


def _whole_days(cell: Cell) -> int | Fault:
    days = as_number(cell, ".")
    if isinstance(days, Fault) or days < 0 or days % 1:
        return Fault("a shelf life is unknown", f"{some_of([cell])} is no whole number of days")
    return int(days)


def _preference(cell: Cell) -> int | Fault:
    if says(cell, "pick_face") or says(cell, "reserve"):
        return _RESERVE if says(cell, "reserve") else _PICK_FACE
    number = as_number(cell, ".")
    if isinstance(number, Fault) or number % 1:
        return Fault("a preference is unknown", f"{some_of([cell])} is no known preference")
    return int(number)


OF_A_LINE: dict[str, Reader] = {
    "line_id": _label,
    "lot": _wanted_lot,
    "shelf_days": _by_cell(_whole_days),
}
OF_STOCK: dict[str, Reader] = {
    "lot": _label,
    "expires": _day,
    "received": _day,
    "preference": _by_cell(_preference),
}
OF_AN_ITEM: dict[str, Reader] = {"description": _description}
"""Any of a plan's tables may give these, and the table of items comes first."""
