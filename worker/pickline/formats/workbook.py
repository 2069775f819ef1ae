"""The cells of an xlsx workbook."""

import io
import re
import warnings
import zipfile
from typing import Any

from pickline.errors import BadInput
from pickline_models import limits

_UNPACKED_BYTES = 4 * limits.REQUEST_BYTES
_MOST_COLUMNS = 1000

Sheet = list[tuple[int, list[object]]]
"""The rows that are not empty, with their numbers."""


def looks_like(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04")


def read_sheets(data: bytes) -> dict[str, Sheet]:
    import openpyxl

    try:
        if (
            sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist())
            > _UNPACKED_BYTES
        ):
            raise BadInput(f"the workbook unpacks to more than {_UNPACKED_BYTES >> 20} MiB")
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            return {
                sheet.title: _rows(sheet)
                for sheet in book.worksheets
                if sheet.sheet_state == "visible"
            }
    except BadInput:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise.
        raise BadInput(f"not a readable xlsx workbook ({type(error).__name__})") from None


def _rows(sheet: Any) -> Sheet:
    # Some programs store wrong dimensions, which would cut rows off.
    sheet.reset_dimensions()
    rows = []
    for number, cells in enumerate(sheet.iter_rows(), 1):
        if number > limits.ENTRIES:
            raise BadInput(f"the sheet has more than {limits.ENTRIES:,} rows")
        values = [_value(cell) for cell in cells[:_MOST_COLUMNS]]
        if any(value is not None for value in values):
            rows.append((number, values))
    return rows


def _value(cell: Any) -> object:
    if cell.data_type == "e":
        return ValueError(cell.value)
    if cell.data_type == "n" and cell.value is not None and re.fullmatch("00+", cell.number_format):
        # A number that is shown with leading zeros is an id with leading zeros.
        return (
            f"{int(cell.value):0{len(cell.number_format)}}" if cell.value % 1 == 0 else cell.value
        )
    return cell.value
