"""A program that turns a workbook on standard input into pickled rows."""

import io
import pickle
import resource
import sys
from collections.abc import Iterable
from typing import Any

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

Sheets = dict[str, tuple[list[Any], list[Any]]]
"""By name: its rows, and its merged cells."""


def _convert(most_bytes: int) -> None:
    resource.setrlimit(resource.RLIMIT_DATA, (most_bytes, most_bytes))
    data = sys.stdin.buffer.read()
    try:
        sheets = _by_calamine(data)
    except CalamineError:
        sheets = _by_xlrd(data)
    pickle.dump(sheets, sys.stdout.buffer)


def _by_calamine(data: bytes) -> Sheets:
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheets: Sheets = {}
    for about in book.sheets_metadata:
        if (about.typ, about.visible) == (SheetTypeEnum.WorkSheet, SheetVisibleEnum.Visible):
            sheet = book.get_sheet_by_name(about.name)
            rows = _numbered(sheet.to_python(skip_empty_area=False))
            sheets[about.name] = rows, sheet.merged_cell_ranges or []
    return sheets


def _by_xlrd(data: bytes) -> Sheets:
    """Some systems write an xls container in an order that calamine does not follow."""
    import xlrd

    book = xlrd.open_workbook(file_contents=data, logfile=sys.stderr, formatting_info=True)

    def value(cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return moment.time() if cell.value < 1 else moment
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return ""
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    sheets: Sheets = {}
    for sheet in (sheet for sheet in book.sheets() if not sheet.visibility):
        merged = [((top, left), (end - 1, left)) for top, end, left, _ in sheet.merged_cells]
        sheets[sheet.name] = _numbered(map(value, row) for row in sheet.get_rows()), merged
    return sheets


def _numbered(rows: Iterable[Iterable[object]]) -> list[Any]:
    filled = ({at: _whole(cell) for at, cell in enumerate(row) if cell != ""} for row in rows)
    return [(number, cells) for number, cells in enumerate(filled, 1) if cells]


def _whole(cell: object) -> object:
    return int(cell) if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15 else cell


if __name__ == "__main__":
    _convert(int(sys.argv[1]))
