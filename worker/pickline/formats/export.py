"""Tables into CSV and xlsx files."""

import csv
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from pickline.errors import BadInput

_XLSX_ROWS = 2**20 - 1
_FORMULA = re.compile(r"'*[=+\-@]|[\t\r]")
# A spreadsheet may trim spaces. One that expects semicolons starts a row at any line break.
_BEFORE_FORMULA = re.compile(r"(?:^|(?<=[\r\n]))(?=(?:'|[^\S\r\n])*[=+\-@])|^(?=[\t\r])")
_XLSX_ESCAPE = re.compile(r"_(?=x[0-9A-Fa-f]{1,4}_)")
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


class Table(NamedTuple):
    header: Sequence[str]
    rows: Sequence[Sequence[Any]]


def write_csv(path: Path, table: Table) -> None:
    """UTF-8 with a mark, for Excel. An apostrophe keeps text from being taken for a formula."""

    def cell(value: object) -> object:
        if isinstance(value, float) and value.is_integer():
            return int(value)
        return _BEFORE_FORMULA.sub("'", value) if isinstance(value, str) else value

    with path.open("w", newline="", encoding="utf-8-sig") as file:
        csv.writer(file).writerows([table.header, *(map(cell, row) for row in table.rows)])


def write_xlsx(path: Path, tables: dict[str, Table]) -> None:
    import openpyxl
    from openpyxl.cell import WriteOnlyCell

    for name, table in tables.items():
        if len(table.rows) > _XLSX_ROWS:
            raise BadInput(f"the table {name} has more rows than a sheet holds; export it as CSV")
    with path.open("wb") as file:
        book = openpyxl.Workbook(write_only=True)
        for name, table in tables.items():
            sheet = book.create_sheet(name)
            sheet.freeze_panes = "A2"
            for column in range(len(table.header)):
                longest = max(len(str(row[column])) for row in [table.header, *table.rows[:200]])
                sheet.column_dimensions[chr(ord("A") + column)].width = min(80, longest + 3)
            for row in [table.header, *table.rows]:
                cells = list(row)
                for at, value in enumerate(row):
                    if isinstance(value, str):
                        cells[at] = text = WriteOnlyCell(sheet, _in_xlsx(value))
                        text.data_type = "s"
                        text.quotePrefix = bool(_FORMULA.match(value))
                sheet.append(cells)
        book.save(file)


def _in_xlsx(text: str) -> str:
    """The format reads `_x0041_` as the letter A, unless its first underscore is escaped."""
    return _XLSX_ESCAPE.sub("_x005F_", _NOT_IN_XML.sub("\ufffd", text))
