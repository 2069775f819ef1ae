"""A program that turns a workbook on standard input into the pickled fields of its grids."""

import io
import pickle
import resource
import sys
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

Sheets = dict[str, dict[str, Any]]


def _convert(most_bytes: int, most_cells: int) -> None:
    resource.setrlimit(resource.RLIMIT_DATA, (most_bytes, most_bytes))
    data = sys.stdin.buffer.read()
    sheets = None
    if not data.startswith(b"PK"):
        # Each of the two libraries refuses some xls files that the other reads.
        with suppress(Exception):
            sheets = _by_xlrd(data)
    pickle.dump(sheets or _by_calamine(data, most_cells), sys.stdout.buffer)


def _by_calamine(data: bytes, most_cells: int) -> Sheets:
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheets: Sheets = {}
    for about in book.sheets_metadata:
        if (about.typ, about.visible) == (SheetTypeEnum.WorkSheet, SheetVisibleEnum.Visible):
            sheet = book.get_sheet_by_name(about.name)
            last_row, last_column = sheet.end or (0, 0)
            if last_row * last_column > most_cells:
                raise MemoryError
            merged = sheet.merged_cell_ranges or []
            sheets[about.name] = {
                "columns": _columns(sheet.to_python(skip_empty_area=False)),
                "merges": [(top, bottom, left) for (top, left), (bottom, _) in merged],
            }
    return sheets


def _by_xlrd(data: bytes) -> Sheets:
    """It also tells an xls file's hidden rows, errors and number formats."""
    import xlrd

    book = xlrd.open_workbook(file_contents=data, logfile=sys.stderr, formatting_info=True)
    formats = [book.format_map[style.format_key].format_str for style in book.xf_list]

    def value(cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return moment.time() if cell.value < 1 else moment
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return ValueError(xlrd.error_text_from_code[cell.value])
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    sheets: Sheets = {}
    for sheet in (sheet for sheet in book.sheets() if not sheet.visibility):
        sheets[sheet.name] = {
            "columns": _columns(map(value, row) for row in sheet.get_rows()),
            "merges": [(top, end - 1, left) for top, end, left, _ in sheet.merged_cells],
            "hidden": {row for row, about in sheet.rowinfo_map.items() if about.hidden},
            "formats": {
                (row, at): formats[cell.xf_index]
                for row, cells in enumerate(sheet.get_rows())
                for at, cell in enumerate(cells)
                if cell.ctype == xlrd.XL_CELL_NUMBER and "0" in (formats[cell.xf_index] or "")
            },
        }
    return sheets


def _columns(rows: Iterable[Iterable[object]]) -> dict[int, list[object]]:
    every = enumerate(zip(*rows, strict=True))
    return {at: list(map(_plain, cells)) for at, cells in every if cells.count("") < len(cells)}


def _plain(cell: object) -> object:
    if type(cell) is float and cell.is_integer() and abs(cell) < 1e15:
        return int(cell)
    return None if cell == "" else cell


if __name__ == "__main__":
    _convert(*map(int, sys.argv[1:]))
