"""A table's row, and what its cells mean as ids, numbers and flags."""

import math
import re
from dataclasses import dataclass, field

from pickline.errors import BadInput
from pickline.validation import printable
from pickline_models import limits

_PLAIN = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
_TWO_READINGS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}", re.ASCII)
_GROUPED = re.compile(
    r"[+-]?[1-9]\d{0,2}([., '\u00a0\u202f\u2019])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?", re.ASCII
)
_WHOLE_AS_DECIMAL = re.compile(r"(0|[1-9]\d*)[.,]0", re.ASCII)
_ROUNDED_ID = re.compile(r"\d[.,]\d+E\+\d\d", re.ASCII)
_GUARDED = re.compile(r"'+[=+\-@]")
_FLAGS = dict.fromkeys(("1", "true", "yes", "y", "x"), True) | dict.fromkeys(
    ("0", "false", "no", "n"), False
)


@dataclass
class Habits:
    """What a whole table shows about how it was saved."""

    decimal_marks: set[str] = field(default_factory=set)
    decimal_ids: set[str] = field(default_factory=set)
    """Fields whose every cell is a whole number saved as `3.0`."""
    guarded: bool = False
    """Whether a leading apostrophe may be there to keep a spreadsheet from reading a formula."""

    def learn(self, rows: list["Row"]) -> None:
        for name in {name for row in rows[:1] for name in row.cells}:
            cells = [cell for row in rows if (cell := row.cells.get(name)) is not None]
            if all(isinstance(cell, str) and _WHOLE_AS_DECIMAL.fullmatch(cell) for cell in cells):
                self.decimal_ids.add(name)
            if name in ("y", "weight"):
                for cell in cells:
                    if (
                        isinstance(cell, str)
                        and _PLAIN.fullmatch(cell)
                        and not _TWO_READINGS.fullmatch(cell)
                    ):
                        self.decimal_marks.update(mark for mark in ".," if mark in cell)


@dataclass(slots=True)
class Row:
    where: str
    cells: dict[str, object]
    """By field. None is an empty cell."""
    headers: dict[str, str]
    habits: Habits
    fault: str | None = None
    """Why the row as a whole cannot be read."""

    def has(self, name: str) -> bool:
        if self.fault:
            raise BadInput(f"{self.where}: {self.fault}")
        return self.cells.get(name) is not None

    def refuse(self, name: str, cause: str) -> BadInput:
        return BadInput(
            f"{self.where}, column {self.headers.get(name, name)!r}: {printable(cause)}"
        )

    def text(self, name: str) -> str:
        cell = self._cell(name)
        if isinstance(cell, float) and math.isfinite(cell):
            if abs(cell) >= 1e15:
                raise self.refuse(
                    name, f"{cell:g} is an id that was rounded as a number; save the column as text"
                )
            cell = int(cell) if cell.is_integer() else str(cell)
        if isinstance(cell, bool) or not isinstance(cell, str | int):
            raise self.refuse(
                name, f"expected an id, not {str(cell)[:40]}; save the column as text"
            )
        text = str(cell)
        if len(text) > limits.ID_LENGTH or "\0" in text:
            raise self.refuse(
                name, f"expected an id of at most {limits.ID_LENGTH} characters of text"
            )
        if _ROUNDED_ID.fullmatch(text):
            raise self.refuse(
                name, f"{text} is an id that was rounded as a number; save the column as text"
            )
        if name in self.habits.decimal_ids:
            return text[:-2]
        return text[1:] if self.habits.guarded and _GUARDED.match(text) else text

    def number(self, name: str, whole: bool = False) -> float:
        cell = self._cell(name)
        if isinstance(cell, str):
            cell = self._spelled(name, cell.replace("\u2212", "-"), whole)
        if (
            isinstance(cell, bool)
            or not isinstance(cell, int | float)
            or not abs(cell) <= limits.QUANTITY
        ):
            raise self.refuse(
                name, f"expected a number up to {limits.QUANTITY:,}, not {cell!r:.40}"
            )
        return float(cell)

    def whole(self, name: str, least: int = 1) -> int:
        value = self.number(name, whole=True)
        if value % 1 or value < least:
            raise self.refuse(
                name, f"expected a whole number of {least} or more, not {self.cells[name]}"
            )
        return int(value)

    def flag(self, name: str) -> bool:
        word = re.sub(r"[.,]0+$", "", str(self._cell(name)).lower())
        if word not in _FLAGS:
            raise self.refuse(name, f"expected 1 or 0, or yes or no, not {word!r:.40}")
        return _FLAGS[word]

    def _cell(self, name: str) -> object:
        if not self.has(name):
            raise self.refuse(name, "the cell is empty")
        return self.cells[name]

    def _spelled(self, name: str, text: str, whole: bool) -> float | str:
        if doubt := _TWO_READINGS.fullmatch(text):
            if whole or (self.habits.decimal_marks or {"."}) != {doubt[1]}:
                as_decimal = float(text.replace(",", "."))
                raise self.refuse(
                    name,
                    f"{text!r} is ambiguous: it could be {text.replace(doubt[1], '')} or "
                    f"{as_decimal:g}; write it without a thousands separator or a third decimal",
                )
        elif grouped := _GROUPED.fullmatch(text):
            text = text.replace(grouped[1], "")
        return float(text.replace(",", ".")) if _PLAIN.fullmatch(text) else text
