"""What calamine does not tell of an xlsx workbook.

That is its hidden rows, its errors, its formulas with no saved value, and the numbers that are
shown as ids. openpyxl tells all four only if it loads the workbook whole, twice, which takes
minutes for a large one. Most workbooks have none of them, and then their cells are not parsed here.
"""

import re
from collections.abc import Mapping
from functools import cache

from pickline.formats.workbooks.archive import Archive, readable
from pickline.formats.workbooks.grid import UNSAVED_FORMULA, Marks, id_format, require_within_limits

_TRUE = "1", "true"
_SIGN_OF_A_MARK = re.compile(rb"""hidden=["'][1t]|t=["']e["']|[<:]f[ >/]""")


def marks_in(archive: Archive) -> dict[str, Marks]:
    """Look at each visible sheet. One that is too large is refused, long before it is parsed."""
    with readable():
        has_root = archive.has("_rels/.rels")
        main = archive.related("")["officeDocument"] if has_root else "xl/workbook.xml"
        book, parts = archive.small_part(main), archive.related(main)
        formats = _id_formats(archive, parts.get("styles"))
        # Programs that write formulas and cannot work them out say so, and save a 0.
        is_uncalculated = any(
            one.get("fullCalcOnLoad") in _TRUE for one in book.iterfind("{*}calcPr")
        )
        return {
            sheet.attrib["name"]: _marks(archive, parts[link], formats, is_uncalculated)
            for sheet in book.iterfind(".//{*}sheet")
            for name, link in sheet.attrib.items()
            if name.endswith("}id") and sheet.get("state", "visible") == "visible"
            if _may_have_marks(archive, sheet.attrib["name"], parts[link]) or formats
        }


def _id_formats(archive: Archive, part: str | None) -> dict[str, str]:
    """Find the styles that show a number as an id. No built-in format does."""
    if part is None:
        return {}
    styles = archive.small_part(part)
    codes = {
        code.get("numFmtId"): code.get("formatCode", "")
        for code in styles.iterfind("{*}numFmts/{*}numFmt")
    }
    used = (codes.get(use.get("numFmtId"), "") for use in styles.iterfind("{*}cellXfs/{*}xf"))
    return {str(style): code for style, code in enumerate(used) if id_format(code)}


def _may_have_marks(archive: Archive, sheet: str, part: str) -> bool:
    rows = cells = 0
    may, end = False, b""
    for chunk in archive.chunks(part):
        rows += chunk.count(b"<row ") + chunk.count(b"<row>")
        cells += chunk.count(b"<c")
        require_within_limits(sheet, rows, cells)
        may = may or bool(_SIGN_OF_A_MARK.search(end + chunk))
        end = chunk[-10:]
    return may


def _marks(archive: Archive, part: str, formats: Mapping[str, str], is_uncalculated: bool) -> Marks:
    marks = Marks()
    row = -1
    for element in archive.elements(part, "row"):
        row = int(element.get("r") or row + 2) - 1
        if element.get("hidden") in _TRUE:
            marks.hidden.add(row)
        space = element.tag.removesuffix("row")
        at = -1
        for cell in element.findall(space + "c"):
            name, kind = cell.get("r"), cell.get("t")
            at = _column(name.rstrip("0123456789")) if name else at + 1
            if kind == "e":
                marks.errors[row, at] = ValueError(cell.findtext(space + "v"))
            elif shown_as := formats.get(cell.get("s", "0")):
                marks.formats[row, at] = shown_as
            if cell.find(space + "f") is not None:
                value = cell.findtext(space + "v")
                # A formula may well give an empty text.
                if (value == "0" and is_uncalculated) if value else kind != "str":
                    marks.errors[row, at] = UNSAVED_FORMULA
    return marks


@cache
def _column(letters: str) -> int:
    from openpyxl.utils import column_index_from_string

    return column_index_from_string(letters) - 1
