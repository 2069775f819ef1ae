"""A program that turns a workbook on standard input into pickled rows, through calamine."""

import io
import pickle
import resource
import sys

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum


def _convert(most_bytes: int) -> None:
    resource.setrlimit(resource.RLIMIT_DATA, (most_bytes, most_bytes))
    book = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
    sheets = {}
    for about in book.sheets_metadata:
        if (about.typ, about.visible) == (SheetTypeEnum.WorkSheet, SheetVisibleEnum.Visible):
            sheet = book.get_sheet_by_name(about.name)
            rows = (
                (number, {at: _whole(cell) for at, cell in enumerate(row) if cell != ""})
                for number, row in enumerate(sheet.to_python(skip_empty_area=False), 1)
            )
            sheets[about.name] = [row for row in rows if row[1]], sheet.merged_cell_ranges or []
    pickle.dump(sheets, sys.stdout.buffer)


def _whole(cell: object) -> object:
    return int(cell) if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15 else cell


if __name__ == "__main__":
    _convert(int(sys.argv[1]))
