"""What cells mean as ids, numbers and flags."""

import math
import re
from collections.abc import Collection, Iterable
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

from pickline.formats.reading.words import says
from pickline.formats.workbooks.grid import UNSAVED_FORMULA, Shown
from pickline_models import limits
from pickline_models.amounts import ONE, of_thousandths

Cell = object
"""Text, a number, a date, a `Truth`, an error, or None where it is empty."""


class Fault(NamedTuple):
    """Why a row is left out."""

    cause: str
    """The same for all rows with this kind of fault."""
    detail: str = ""
    header: str = ""
    is_loss: bool = True
    """False if the row was understood, and just holds nothing to pick."""

    def __str__(self) -> str:
        return self.detail or self.cause


EMPTY = Fault("the cell is empty")
_UNSAVED = Fault(
    "a formula has no saved value",
    "its formula has no saved value; open the workbook in a spreadsheet program, and save it",
)
AMBIGUOUS = "a number has two readings"
SPACE = " \t\r\n\u00a0\u200b\ufeff"
NOT_WHOLE = "a quantity is not whole"

_PLAIN = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
_TWO_READINGS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}", re.ASCII)
_THREE_DIGITS = re.compile(r"[.,]\d{3}(?!\d)")
_GROUPED = re.compile(
    r"[+-]?[1-9]\d{0,2}([., '\u00a0\u202f\u2019])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?", re.ASCII
)
_DRESSED = re.compile(r"\(([\d.,]+)\)|([\d.,]+) ?-|([\d.,]+) ?([^\W\d]+)\.?")
_WHOLE_AS_DECIMAL = re.compile(r"(0|[1-9]\d*)[.,]0", re.ASCII)
_ROUNDED_ID = re.compile(r"\d[.,]\d+E\+\d\d", re.ASCII)
_GUARD = re.compile(r"^'(?=(?:'|[^\S\n])*[=+\-@])", re.MULTILINE)
_AS_ASCII = {0x2212: ord("-")} | {0xFF00 + at: 0x20 + at for at in range(0x0B, 0x1A)}
"""The minus sign, and the full-width digits and marks."""
_ODD_SPACES = re.compile("[\u00a0\u2000-\u200a\u202f\u3000]")
_ERRORS = "#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!"
_AS_TEXT = "save the column as text"


def cleaned(cell: Cell) -> Cell:
    return cell.strip(SPACE) or None if type(cell) is str else cell


def are_decimal_ids(cells: Collection[Cell]) -> bool:
    """Whether every id is a whole number that was saved as `3.0`."""
    texts = (cell for cell in cells if not (cell is None or _is_label(cell)))
    return all(isinstance(cell, str) and _WHOLE_AS_DECIMAL.fullmatch(cell) for cell in texts)


def _is_label(cell: Cell) -> bool:
    return isinstance(cell, str) and not cell[0].isdigit() and says(cell, "total")


def are_ids_as_they_stand(cells: Collection[Any]) -> bool:
    """Whether `as_id` would change and refuse none, which is far quicker to ask of all at once."""
    if set(map(type, cells)) != {str} or max(map(len, cells)) > limits.ID_LENGTH:
        return False
    text = "".join(cells)
    has_signs = any(sign in text for sign in ("\0", "+", "'", *_ERRORS))
    return not has_signs and (text.isascii() or not _ODD_SPACES.search(text))


def with_plain_spaces(text: str) -> str:
    return _ODD_SPACES.sub(" ", text)


def as_id(cell: Cell, guarded: bool = False) -> str | Fault:
    """With `guarded`, an apostrophe may be there to keep a spreadsheet from reading a formula."""
    if cell is None:
        return EMPTY
    if cell is UNSAVED_FORMULA:
        return _UNSAVED
    if isinstance(cell, float) and math.isfinite(cell):
        if abs(cell) >= 1e15:
            return _rounded(f"{cell:g}")
        cell = int(cell) if cell.is_integer() else str(cell)
    if not isinstance(cell, str | int):
        return Fault("a cell is no id", f"expected an id, not {str(cell)[:40]}; {_AS_TEXT}")
    text = f"{cell}"
    if len(text) > limits.ID_LENGTH or "\0" in text:
        return Fault(f"expected an id of at most {limits.ID_LENGTH} characters of text")
    if "+" in text and _ROUNDED_ID.fullmatch(text):
        return _rounded(text)
    if text in _ERRORS:
        return Fault("a cell is no id", f"it holds the error {text}")
    return _GUARD.sub("", text) if guarded and "'" in text else text


def _rounded(text: str) -> Fault:
    return Fault("an id was rounded", f"{text} is an id that was rounded as a number; {_AS_TEXT}")


def has_two_readings(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(_THREE_DIGITS.search(cell))


def decimal_marks(cells: Iterable[Cell]) -> set[str]:
    """Those that the cells with only one reading show."""
    marks = set()
    for cell in cells:
        if not isinstance(cell, str) or cell.isdigit() or _TWO_READINGS.fullmatch(cell):
            continue
        if grouped := _GROUPED.fullmatch(cell):
            other = {".": ",", ",": "."}.get(grouped[1])
            marks |= {other} if other else {mark for mark in ".," if mark in cell}
        elif _PLAIN.fullmatch(cell):
            marks |= {mark for mark in ".," if mark in cell}
    return marks


def as_number(cell: Cell, decimal: str | None = None) -> float | Fault:
    if cell is None:
        return EMPTY
    if cell is UNSAVED_FORMULA:
        return _UNSAVED
    cell = cell.number if isinstance(cell, Shown) else cell
    value = _spelled(cell.translate(_AS_ASCII), decimal) if isinstance(cell, str) else cell
    if isinstance(value, Fault):
        return value
    if not isinstance(value, int | float) or not abs(value) <= limits.QUANTITY:
        detail = f"expected a number up to {limits.QUANTITY:,}, not {str(cell)!r:.40}"
        return Fault("a cell is no number", detail)
    return float(value)


def _spelled(text: str, decimal: str | None) -> float | Fault | None:
    sign = 1
    if dressed := _DRESSED.fullmatch(text):
        in_brackets, with_minus_after, with_unit, unit = dressed.groups()
        if unit and not says(unit, "each"):
            return None
        text = in_brackets or with_minus_after or with_unit
        sign = 1 if with_unit else -1
    if doubt := _TWO_READINGS.fullmatch(text):
        whole = text.replace(doubt[1], "")
        if decimal is None:
            small = float(text.replace(",", "."))
            return Fault(AMBIGUOUS, f"{text!r} is ambiguous: it could be {whole} or {small:g}")
        text = text if decimal == doubt[1] else whole
    elif grouped := _GROUPED.fullmatch(text):
        text = text.replace(grouped[1], "")
    return sign * float(text.replace(",", ".")) if _PLAIN.fullmatch(text) else None


def is_number(cell: Cell) -> bool:
    return not isinstance(as_number(cell, "."), Fault)


def as_whole(value: float | Fault, least: int = 1) -> int | Fault:
    if isinstance(value, Fault):
        return value
    detail = f"expected a whole number of {least} or more, not {value:g}"
    if abs(value - round(value)) > 1e-6:
        return Fault(NOT_WHOLE, detail, is_loss=False)
    if not least <= value <= limits.QUANTITY:
        return Fault("a quantity is out of range", detail)
    return round(value)


def as_amount(value: float | Fault) -> int | Fault:
    """Round a quantity that is wanted up to three decimals."""
    if isinstance(value, Fault):
        return value
    if not 0 < value <= limits.QUANTITY:
        detail = f"expected a number above 0 and up to {limits.QUANTITY:,}, not {value:g}"
        return Fault("a quantity is out of range", detail)
    return of_thousandths(max(1, math.ceil(round(value * ONE, 3))))


def as_held(value: float | Fault) -> int | Fault:
    """Stock is rounded down to three decimals."""
    if isinstance(value, Fault):
        return value
    if value < 0:
        return Fault("a quantity is negative", f"it holds {value:g}", is_loss=False)
    return of_thousandths(math.floor(min(value + 1e-6, limits.QUANTITY) * ONE))


def as_flag(cell: Cell) -> bool | Fault:
    word = re.sub(r"[.,]0+$", "", str(cell))
    if word.isalnum() and (says(word, "yes") or says(word, "no")):
        return says(word, "yes")
    return Fault("a cell is no yes or no", f"expected 1 or 0, or yes or no, not {word!r:.40}")


def text_of(cell: Cell) -> str:
    """As a user would name the value."""
    name = "" if cell is None else as_id(cell)
    return name if isinstance(name, str) else str(cell)


def spellings(cell: Cell) -> tuple[str, str]:
    """The ways in which a rule may name a value, whatever its case and its spaces."""
    text = " ".join(text_of(cell).casefold().split())
    return text, text.removesuffix(".0")


def matches(cell: Cell, wanted: str) -> bool:
    """A `*` stands for any text."""
    texts, wanted = spellings(cell), spellings(wanted)[0]
    if "*" in wanted:
        return fnmatchcase(texts[0], wanted.replace("[", "[[]").replace("?", "[?]"))
    return wanted in texts
