"""What calamine does not tell of an ods workbook: hidden rows, errors and leading zeros."""

import re
from xml.etree.ElementTree import Element

from pickline.formats.workbooks.archive import Archive, readable
from pickline.formats.workbooks.grid import Marks, require_within_limits

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"


def marks_in(archive: Archive) -> dict[str, Marks]:
    marks: dict[str, Marks] = {}
    with readable():
        sheet, row = "", 0
        for element in archive.elements("content.xml", "table-row", opening="table"):
            if element.tag == f"{_TABLE}table":
                sheet, row = element.get(f"{_TABLE}name", ""), 0
                marks[sheet] = Marks()
                continue
            rows = range(row, row := row + int(element.get(f"{_TABLE}number-rows-repeated", 1)))
            if any(len(cell) for cell in element):
                require_within_limits(sheet, rows.stop, 0)
                _mark(marks[sheet], element, rows)
    return marks


def _mark(marks: Marks, element: Element, rows: range) -> None:
    if element.get(f"{_TABLE}visibility", "visible") != "visible":
        marks.hidden.update(rows)
    at = 0
    for cell in element:
        columns = range(at, at := at + int(cell.get(f"{_TABLE}number-columns-repeated", 1)))
        text = "".join(cell.itertext()).strip()
        is_error = "error" in cell.attrib.values()
        if is_error or re.fullmatch("0[0-9]+", text):
            require_within_limits("", 0, len(marks.formats) + len(rows) * len(columns))
            positions = [(row, column) for row in rows for column in columns]
            marks.errors |= dict.fromkeys(positions if is_error else (), ValueError(text))
            marks.formats |= dict.fromkeys(positions, "0" * len(text))
