"""The rows of an xlsx workbook, streamed.

openpyxl takes a minute for half a million rows. calamine is quick, but it lays a sheet out whole,
which one far cell makes gigabytes, and it tells neither an error from a blank nor 007 from 7. So
the two large parts, the sheets and their shared texts, are scanned here, a piece at a time.
"""

import html
import io
import posixpath
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime
from functools import cache, partial
from xml.etree import ElementTree

from pickline.errors import BadInput
from pickline.formats.reading.cells import Truth
from pickline_models import limits

Record = tuple[int, dict[int, object]]
"""A row's number, and its cells that are not empty by their column, from 0."""

_UNPACKED_BYTES = 4 * limits.REQUEST_BYTES
_SMALL_PART_BYTES = 32 * 2**20
_PIECE_BYTES = 2**20
_LONGEST_ROW_BYTES = 4 * 2**20
_KNOWN_FORMS = 10_000

_PREFIX = re.compile(rb"(?<=<)(/?)\w+:(?=\w)")
_ROOT_HAS_PREFIX = re.compile(rb"<\w+:(worksheet|sst)\b")
# A row's start, or a cell: its column, its other attributes, and its value or else its content.
_TOKEN = re.compile(
    r"""<c(?: r="([A-Z]{1,3})[0-9]+")?(\s[^>]*[^>/]|\s|)(?:/>|><v>([^<]*)</v></c>"""
    r"""|><is><t>([^<]*)</t></is></c>|>(.*?)</c>)|<(row)((?:\s[^>]*)?)/?>""",
    re.DOTALL,
)
_ATTRIBUTE = re.compile(r"""\s(\w+)\s*=\s*["']([^"']*)""")
_SHARED = re.compile(r"<si><t>([^<]*)</t></si>|<si\s*/>|<si\b[^>]*>(.*?)</si>", re.DOTALL)
_RUN = re.compile(r"<rPh\b.*?</rPh>|<[tv](?:\s[^>]*)?(?<!/)>(.*?)</[tv]>", re.DOTALL)
_ESCAPE = re.compile(r"<!\[CDATA\[(.*?)]]>|&#(x?)(\w+);|&\w+;|_x([0-9A-F]{4})_", re.DOTALL)


def looks_like(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04")


class Workbook:
    def __init__(self, data: bytes) -> None:
        with _readable():
            self._zip = zipfile.ZipFile(io.BytesIO(data))
            if sum(part.file_size for part in self._zip.infolist()) > _UNPACKED_BYTES:
                raise BadInput(f"the workbook unpacks to more than {_UNPACKED_BYTES >> 20} MiB")
            has_root = "_rels/.rels" in self._zip.namelist()
            main = self._related("")["officeDocument"] if has_root else "xl/workbook.xml"
            book, parts = self._small_part(main), self._related(main)
            self.sheets = {
                sheet.attrib["name"]: parts[link]
                for sheet in book.iterfind(".//{*}sheet")
                for name, link in sheet.attrib.items()
                if name.endswith("}id") and sheet.get("state", "visible") == "visible"
            }
            """The visible ones' parts, by name."""
            self._from_1904 = any(
                one.get("date1904") in ("1", "true") for one in book.iterfind("{*}workbookPr")
            )
            self._formats = self._number_formats(parts.get("styles"))
            self._texts = list(self._shared_texts(parts.get("sharedStrings")))

    def require_within_limits(self, sheet: str) -> None:
        """Counting is many times quicker than reading, so an oversize sheet is refused at once."""
        rows = cells = 0
        with _readable():
            for piece in self._pieces(self.sheets[sheet], b"</row>"):
                rows += piece.count(b"<row ") + piece.count(b"<row>")
                cells += piece.count(b"<c")
                if rows > limits.SHEET_ROWS:
                    raise BadInput(f"the sheet {sheet!r} has more than {limits.SHEET_ROWS:,} rows")
                if cells > limits.SHEET_CELLS:
                    raise BadInput(
                        f"the sheet {sheet!r} has more than {limits.SHEET_CELLS:,} cells"
                    )

    def records(self, sheet: str) -> Iterator[Record]:
        """The rows that are not empty."""
        forms: dict[str, tuple[int | None, Callable[[str], object]]] = {}
        number, at, cells = 0, -1, dict[int, object]()
        with _readable():
            for piece in self._pieces(self.sheets[sheet], b"</row>"):
                for letters, form, value, text, content, row, about in _TOKEN.findall(
                    piece.decode()
                ):
                    if row:
                        if cells:
                            yield number, cells
                        number, at, cells = _row_number(about) or number + 1, -1, {}
                        continue
                    if form not in forms:
                        if len(forms) > _KNOWN_FORMS:
                            forms.clear()
                        forms[form] = self._form(form)
                    column, read = forms[form]
                    at = _column(letters) if letters else at + 1 if column is None else column
                    if value := value or text or (content and _runs(content)):
                        cells[at] = read(value)
        if cells:
            yield number, cells

    def _form(self, attributes: str) -> tuple[int | None, Callable[[str], object]]:
        """A cell's column, if its attributes name it, and how to read its value."""
        given = dict(_ATTRIBUTE.findall(attributes))
        column = _column(given["r"].rstrip("0123456789")) if "r" in given else None
        readers: dict[str, Callable[[str], object]] = {
            "s": self._shared_text,
            "b": lambda value: Truth(value == "1"),
            "e": ValueError,
            "d": datetime.fromisoformat,
            "n": self._number_reader(self._formats.get(int(given.get("s", 0)), "")),
        }
        return column, readers.get(given.get("t", "n"), _unescaped)

    def _shared_text(self, index: str) -> str:
        return self._texts[int(index)]

    def _number_reader(self, shown_as: str) -> Callable[[str], object]:
        from openpyxl.styles.numbers import is_date_format

        if re.fullmatch("00+", shown_as):
            return partial(_with_zeros, len(shown_as))
        return partial(_date, self._from_1904) if is_date_format(shown_as) else _number

    def _number_formats(self, part: str | None) -> dict[int, str]:
        """How each style shows a number."""
        from openpyxl.styles.numbers import BUILTIN_FORMATS

        if part is None:
            return {}
        styles = self._small_part(part)
        codes = dict(BUILTIN_FORMATS) | {
            int(code.attrib["numFmtId"]): code.get("formatCode", "")
            for code in styles.iterfind("{*}numFmts/{*}numFmt")
        }
        uses = styles.iterfind("{*}cellXfs/{*}xf")
        return {at: codes.get(int(use.get("numFmtId", 0)), "") for at, use in enumerate(uses)}

    def _shared_texts(self, part: str | None) -> Iterator[str]:
        count = 0
        for piece in self._pieces(part, b"</si>") if part else ():
            if (count := count + piece.count(b"<si")) > limits.ENTRIES:
                raise BadInput(f"the workbook has more than {limits.ENTRIES:,} different texts")
            for text, content in _SHARED.findall(piece.decode()):
                yield _unescaped(text or _runs(content))

    def _related(self, part: str) -> dict[str, str]:
        """The parts that a part refers to, by their id and by their type."""
        folder, name = posixpath.split(part)
        related = {}
        for link in self._small_part(posixpath.join(folder, "_rels", f"{name}.rels")):
            target = posixpath.normpath(posixpath.join("/", folder, link.attrib["Target"]))[1:]
            related[link.attrib["Id"]] = related[link.attrib["Type"].rpartition("/")[2]] = target
        return related

    def _small_part(self, part: str) -> ElementTree.Element:
        if self._zip.getinfo(part).file_size > _SMALL_PART_BYTES:
            raise BadInput(f"the workbook's {part} is larger than {_SMALL_PART_BYTES >> 20} MiB")
        return ElementTree.fromstring(self._zip.read(part))

    def _pieces(self, part: str, end: bytes) -> Iterator[bytes]:
        """A part's XML without namespace prefixes, cut only after the tag `end`."""
        with self._zip.open(part) as file:
            rest = file.read(_PIECE_BYTES)
            prefixed = _ROOT_HAS_PREFIX.search(rest[:2000])
            while rest:
                rest = _PREFIX.sub(rb"\1", rest) if prefixed else rest
                more = file.read(_PIECE_BYTES)
                whole, found, rest = rest.rpartition(end) if more else (rest, b"", b"")
                if len(rest) > _LONGEST_ROW_BYTES:
                    raise BadInput(
                        f"a row or text in the workbook takes more than {_LONGEST_ROW_BYTES >> 20} "
                        "MiB; copy the table into a new workbook, or save it as CSV"
                    )
                yield whole + found
                rest += more


@contextmanager
def _readable() -> Iterator[None]:
    try:
        yield
    except BadInput:
        raise
    except (
        ValueError,
        LookupError,
        EOFError,
        RuntimeError,
        ElementTree.ParseError,
        zipfile.BadZipFile,
        zlib.error,
    ) as error:
        raise BadInput(f"not a readable xlsx workbook ({type(error).__name__})") from None


@cache
def _column(letters: str) -> int:
    return (_column(letters[:-1]) + 1) * 26 + ord(letters[-1]) - ord("A") if letters else -1


def _row_number(attributes: str) -> int | None:
    if attributes.startswith(' r="'):
        return int(attributes[4 : attributes.index('"', 4)])
    return int(dict(_ATTRIBUTE.findall(attributes)).get("r", 0)) if attributes else None


def _runs(content: str) -> str:
    """The value beside a formula, or the runs of a rich text without their phonetic guides."""
    return "".join(_RUN.findall(content))


def _unescaped(text: str) -> str:
    return _ESCAPE.sub(_meant, text) if "&" in text or "_x" in text or "<" in text else text


def _meant(escape: re.Match[str]) -> str:
    literal, hexadecimal, code, excel_code = escape.groups()
    if code or excel_code:
        return chr(int(code or excel_code, 16 if hexadecimal or excel_code else 10))
    return html.unescape(escape[0]) if literal is None else literal


def _number(text: str) -> float:
    return int(text) if text.isdecimal() else float(text)


def _with_zeros(width: int, text: str) -> object:
    """A number that is shown with leading zeros is an id with leading zeros."""
    number = _number(text)
    return f"{int(number):0{width}}" if number % 1 == 0 else number


def _date(from_1904: bool, text: str) -> object:
    from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_excel

    try:
        return from_excel(float(text), MAC_EPOCH if from_1904 else WINDOWS_EPOCH)
    except (OverflowError, ValueError):
        return ValueError("#VALUE!")
