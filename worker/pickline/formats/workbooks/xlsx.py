"""The rows of an xlsx workbook, streamed.

openpyxl takes a minute for half a million rows. calamine is quick, but it lays a sheet out whole,
which one far cell makes gigabytes, and it tells neither an error from a blank nor 007 from 7. So
the standard library's parser reads the XML, a few rows at a time, and the cells are made here.
"""

import re
from collections.abc import Callable, Iterator
from functools import cache, lru_cache
from xml.etree.ElementTree import Element

from pickline.errors import BadInput
from pickline.formats.reading.cells import UNSAVED_FORMULA, Truth
from pickline.formats.workbooks import shown
from pickline.formats.workbooks.archive import Archive, name_of, readable
from pickline.formats.workbooks.book import Merge, Record, Survey, require_within_limits
from pickline_models import limits

_KNOWN_READERS = 10_000
_TRUE = "1", "true"
_DIGITS = "0123456789"
_RANGE = re.compile(r"([A-Z]{1,3})([0-9]+):[A-Z]{1,3}([0-9]+)")
_ESCAPE = re.compile(r"_x([0-9A-Fa-f]{4})_")
"""Excel's own, for characters that XML cannot hold."""


class Xlsx:
    is_text = False

    def __init__(self, archive: Archive) -> None:
        self._archive = archive
        with readable():
            has_root = archive.has("_rels/.rels")
            main = archive.related("")["officeDocument"] if has_root else "xl/workbook.xml"
            book = archive.small_part(main)
            parts = archive.related(main)
            self.sheets = {
                sheet.attrib["name"]: parts[link]
                for sheet in book.iterfind(".//{*}sheet")
                for name, link in sheet.attrib.items()
                if name.endswith("}id") and sheet.get("state", "visible") == "visible"
            }
            """The visible ones' parts, by name."""
            self._from_1904 = any(
                one.get("date1904") in _TRUE for one in book.iterfind("{*}workbookPr")
            )
            self._is_uncalculated = any(
                one.get("fullCalcOnLoad") in _TRUE for one in book.iterfind("{*}calcPr")
            )
            """Programs that write formulas and cannot work them out say so, and save a 0."""
            self._formats = self._number_formats(parts.get("styles"))
            self._texts = list(self._shared_texts(parts.get("sharedStrings")))
        self._reader = lru_cache(_KNOWN_READERS)(self._new_reader)

    def survey(self, sheet: str) -> Survey:
        survey = Survey()
        with readable():
            if not self._may_merge_or_hide(sheet):
                return survey
            for element in self._archive.elements(self.sheets[sheet], "row", "mergeCell"):
                if name_of(element) == "row":
                    survey.hidden_rows += element.get("hidden") in _TRUE and len(element) > 0
                elif merged := _RANGE.fullmatch(element.get("ref", "").replace("$", "").upper()):
                    survey.merges.append(Merge(int(merged[2]), int(merged[3]), _column(merged[1])))
        return survey

    def records(self, sheet: str) -> Iterator[Record]:
        """The rows that are not empty."""
        number = count = 0
        with readable():
            for rows, row in enumerate(self._archive.elements(self.sheets[sheet], "row"), 1):
                number = int(row.get("r") or number + 1)
                count += len(row)
                require_within_limits(sheet, rows, count)
                if cells := self._cells(row):
                    yield number, cells

    def _may_merge_or_hide(self, sheet: str) -> bool:
        """A glance at the bytes. It also refuses most oversize sheets, long before a parser."""
        rows = cells = 0
        may = False
        end = b""
        for chunk in self._archive.chunks(self.sheets[sheet]):
            chunk = chunk.replace(b"\0", b"")
            rows += chunk.count(b"<row ") + chunk.count(b"<row>")
            cells += chunk.count(b"<c")
            require_within_limits(sheet, rows, cells)
            may = may or any(word in end + chunk for word in (b"mergeCell", b"hidden"))
            end = chunk[-10:]
        return may

    def _cells(self, row: Element) -> dict[int, object]:
        space = row.tag.removesuffix("row")
        cell_tag, value_tag = space + "c", space + "v"
        cells: dict[int, object] = {}
        at = -1
        for cell in row:
            if cell.tag != cell_tag:
                continue
            name, kind = cell.get("r"), cell.get("t")
            at = _column(name.rstrip(_DIGITS)) if name else at + 1
            value = cell.findtext(value_tag)
            if value is None or len(cell) > 1:
                if (inline := cell.find(space + "is")) is not None:
                    value, kind = _text(inline), "inlineStr"
                if cell.find(space + "f") is not None and self._is_unsaved(kind, value):
                    cells[at] = UNSAVED_FORMULA
                    continue
            if value:
                cells[at] = self._reader(kind, cell.get("s"))(value)
        return cells

    def _is_unsaved(self, kind: str | None, value: str | None) -> bool:
        """Whether a formula was never worked out. One may well give an empty text."""
        return (value == "0" and self._is_uncalculated) if value else kind != "str"

    def _new_reader(self, kind: str | None, style: str | None) -> Callable[[str], object]:
        match kind or "n":
            case "n":
                return shown.number_reader(self._formats.get(int(style or 0), ""), self._from_1904)
            case "s":
                return self._shared_text
            case "b":
                return lambda value: Truth(value.strip().lower() in _TRUE)
            case "e":
                return ValueError
            case "d":
                return shown.iso_moment
        return _unescaped

    def _shared_text(self, index: str) -> str:
        if (at := int(index)) < 0:
            raise IndexError(at)
        return self._texts[at]

    def _number_formats(self, part: str | None) -> dict[int, str]:
        """How each style shows a number."""
        if part is None:
            return {}
        styles = self._archive.small_part(part)
        codes = shown.built_in_formats() | {
            int(code.attrib["numFmtId"]): code.get("formatCode", "")
            for code in styles.iterfind("{*}numFmts/{*}numFmt")
        }
        uses = styles.iterfind("{*}cellXfs/{*}xf")
        return {at: codes.get(int(use.get("numFmtId") or 0), "") for at, use in enumerate(uses)}

    def _shared_texts(self, part: str | None) -> Iterator[str]:
        if part is None:
            return
        for count, item in enumerate(self._archive.elements(part, "si"), 1):
            if count > limits.ENTRIES:
                raise BadInput(f"the workbook has more than {limits.ENTRIES:,} different texts")
            yield _unescaped(_text(item))


@cache
def _column(letters: str) -> int:
    if not re.fullmatch("[A-Za-z]{1,3}", letters):
        raise ValueError(letters)
    number = 0
    for letter in letters.upper():
        number = 26 * number + ord(letter) - ord("A") + 1
    return number - 1


def _text(rich: Element) -> str:
    """Its own text and that of its runs, without their phonetic guides."""
    space = rich.tag[:-2]
    text_tag = space + "t"
    if len(rich) == 1 and rich[0].tag == text_tag:
        return rich[0].text or ""
    return "".join(run.findtext(text_tag) or "" for run in (rich, *rich.findall(space + "r")))


def _unescaped(text: str) -> str:
    if "_x" not in text:
        return text
    halves = _ESCAPE.sub(lambda escape: chr(int(escape[1], 16)), text)
    return halves.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
