"""The rows of an xlsx workbook, streamed.

openpyxl takes a minute for half a million rows. calamine is quick, but it lays a sheet out whole,
which one far cell makes gigabytes, and it tells neither an error from a blank nor 007 from 7. So
the two large parts, the sheets and their shared texts, are scanned here, a piece at a time.
"""

import html
import re
from collections.abc import Callable, Iterator
from functools import cache

from pickline.errors import BadInput
from pickline.formats.reading.cells import UNSAVED_FORMULA, Truth
from pickline.formats.workbooks import shown
from pickline.formats.workbooks.archive import Archive, readable
from pickline.formats.workbooks.book import Merge, Record, Survey, require_within_limits
from pickline_models import limits

_KNOWN_FORMS = 10_000

# A row's start, or a cell: its column, its other attributes, and its value or else its content.
_TOKEN = re.compile(
    r"""<c(?: r="([A-Z]{1,3})[0-9]+")?(\s[^>]*[^>/]|\s|)(?:/>|><v>([^<]*)</v></c>"""
    r"""|><is><t>([^<]*)</t></is></c>|>(.*?)</c>)|<(row)((?:\s[^>]*)?)/?>""",
    re.DOTALL,
)
_ATTRIBUTE = re.compile(r"""\s(\w+)\s*=\s*["']([^"']*)""")
_SHARED = re.compile(r"<si><t>([^<]*)</t></si>|<si\s*/>|<si\b[^>]*>(.*?)</si>", re.DOTALL)
_RUN = re.compile(r"<rPh\b.*?</rPh>|<[tv](?:\s[^>]*)?(?<!/)>(.*?)</[tv]>", re.DOTALL)
_VALUE = re.compile(r"<v>[^<]*</v>")
_FORMULA = re.compile(r"<f[\s/>]")
_HIDDEN_ROW = re.compile(rb"""<row\s[^>]*?hidden=["'](?:1|true)[^>]*(?<!/)>""")
_MERGE = re.compile(rb"""<mergeCell\s+ref=["']([A-Z]{1,3})([0-9]+):[A-Z]{1,3}([0-9]+)""")
_TRUE = "1", "true"
_ESCAPE = re.compile(r"<!\[CDATA\[(.*?)]]>|&#(x?)(\w+);|&\w+;|_x([0-9A-F]{4})_", re.DOTALL)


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

    def survey(self, sheet: str) -> Survey:
        """Counting is many times quicker than reading, so an oversize sheet is refused at once."""
        survey = Survey()
        rows = 0
        cells = 0
        with readable():
            for piece in self._archive.pieces(self.sheets[sheet], b"</row>"):
                rows += piece.count(b"<row ") + piece.count(b"<row>")
                cells += piece.count(b"<c")
                require_within_limits(sheet, rows, cells)
                if b"hidden=" in piece:
                    survey.hidden_rows += len(_HIDDEN_ROW.findall(piece))
                if b"<mergeCell" in piece:
                    survey.merges += [
                        Merge(int(first), int(last), _column(letters.decode()))
                        for letters, first, last in _MERGE.findall(piece)
                    ]
        return survey

    def records(self, sheet: str) -> Iterator[Record]:
        """The rows that are not empty."""
        forms: dict[str, tuple[int | None, Callable[[str], object]]] = {}
        number = 0
        at = -1
        cells: dict[int, object] = {}
        with readable():
            for piece in self._archive.pieces(self.sheets[sheet], b"</row>"):
                tokens = _TOKEN.findall(piece.decode())
                for letters, form, value, text, content, row, about in tokens:
                    if row:
                        if cells:
                            yield number, cells
                        number = _row_number(about) or number + 1
                        at = -1
                        cells = {}
                        continue
                    if form not in forms:
                        if len(forms) > _KNOWN_FORMS:
                            forms.clear()
                        forms[form] = self._form(form)
                    column, read = forms[form]
                    if letters:
                        column = _column(letters)
                    at = at + 1 if column is None else column
                    value = value or text or (content and _runs(content))
                    if content and self._is_unsaved(form, content, value):
                        cells[at] = UNSAVED_FORMULA
                    elif value:
                        cells[at] = read(value)
        if cells:
            yield number, cells

    def _is_unsaved(self, form: str, content: str, value: str) -> bool:
        """Whether it is a formula that was never worked out. One may well give an empty text."""
        if not _FORMULA.search(content):
            return False
        return (value == "0" and self._is_uncalculated) if value else '"str"' not in form

    def _form(self, attributes: str) -> tuple[int | None, Callable[[str], object]]:
        """A cell's column, if its attributes name it, and how to read its value."""
        given = dict(_ATTRIBUTE.findall(attributes))
        column = _column(given["r"].rstrip("0123456789")) if "r" in given else None
        readers: dict[str, Callable[[str], object]] = {
            "s": self._shared_text,
            "b": lambda value: Truth(value.strip().lower() in _TRUE),
            "e": ValueError,
            "d": shown.iso_moment,
            "n": shown.number_reader(
                self._formats.get(int(given.get("s", 0)), ""), self._from_1904
            ),
        }
        return column, readers.get(given.get("t", "n"), _unescaped)

    def _shared_text(self, index: str) -> str:
        return self._texts[int(index)]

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
        return {at: codes.get(int(use.get("numFmtId", 0)), "") for at, use in enumerate(uses)}

    def _shared_texts(self, part: str | None) -> Iterator[str]:
        if part is None:
            return
        count = 0
        for piece in self._archive.pieces(part, b"</si>"):
            count += piece.count(b"<si")
            if count > limits.ENTRIES:
                raise BadInput(f"the workbook has more than {limits.ENTRIES:,} different texts")
            for text, content in _SHARED.findall(piece.decode()):
                yield _unescaped(text or _runs(content))


@cache
def _column(letters: str) -> int:
    return (_column(letters[:-1]) + 1) * 26 + ord(letters[-1]) - ord("A") if letters else -1


def _row_number(attributes: str) -> int | None:
    if attributes.startswith(' r="'):
        return int(attributes[4 : attributes.index('"', 4)])
    return int(dict(_ATTRIBUTE.findall(attributes)).get("r", 0)) if attributes else None


def _runs(content: str) -> str:
    """The value beside a formula, or the runs of a rich text without their phonetic guides."""
    return "".join(_RUN.findall(_VALUE.sub("", content) if "<is" in content else content))


def _unescaped(text: str) -> str:
    return _ESCAPE.sub(_meant, text) if "&" in text or "_x" in text or "<" in text else text


def _meant(escape: re.Match[str]) -> str:
    literal, hexadecimal, code, excel_code = escape.groups()
    if code or excel_code:
        return chr(int(code or excel_code, 16 if hexadecimal or excel_code else 10))
    return html.unescape(escape[0]) if literal is None else literal
