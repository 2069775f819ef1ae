"""A workbook's sheet by columns, and the cells that are more than text, numbers and dates."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import Enum
from functools import lru_cache
from typing import Any, Self

from pickline.errors import BadInput
from pickline_models import limits

Position = tuple[int, int]
"""A row and a column, both from 0."""
UNSAVED_FORMULA = ValueError("a formula with no saved value")

_FIRST_SECTION = re.compile(r'(?:"[^"]*"|\\.|\[[^\]]*\]|[^;])*')
_TOKEN = re.compile(r'"([^"]*)"|\\(.)|\[[^\]]*\]|[_*].|(.)')
"""A quoted text, an escaped character, a colour or a locale, padding, or any other character."""


class Truth(Enum):
    """A boolean cell. Python's own would pass for a number."""

    FALSE, TRUE = False, True

    def __str__(self) -> str:
        return self.name


class Shown(str):
    """A number that its format shows as an id, such as 007 or N2."""

    number: float

    def __new__(cls, text: str, number: float) -> Self:
        shown = super().__new__(cls, text)
        shown.number = number
        return shown


@dataclass
class Marks:
    """What a sheet says beyond its values."""

    hidden: set[int] = field(default_factory=set)
    formats: dict[Position, str] = field(default_factory=dict)
    errors: dict[Position, ValueError] = field(default_factory=dict)


@dataclass
class Grid:
    columns: dict[int, list[Any]]
    """Those that have a cell are here, by their position. All are equally long."""
    merges: list[tuple[int, int, int]] = field(default_factory=list)
    """Each merged cell has its first row, its last row and its column."""
    hidden: set[int] | None = field(default_factory=set)
    """The hidden rows are None in a format that does not tell them."""

    @classmethod
    def converted(cls, columns: dict[int, list[Any]], merges: list[Any], **marks: Any) -> Self:
        for at, cells in columns.items():
            if bool in set(map(type, cells)):
                columns[at] = [Truth(cell) if type(cell) is bool else cell for cell in cells]
        grid = cls(columns, merges)
        grid.take(Marks(**marks))
        return grid

    def __len__(self) -> int:
        return len(next(iter(self.columns.values()), ()))

    def take(self, marks: Marks) -> None:
        self.hidden = marks.hidden
        height = len(self)
        for (row, at), error in marks.errors.items():
            if row < height:
                if at not in self.columns:
                    self.columns[at] = [None] * height
                self.columns[at][row] = error
        for (row, at), shown_as in marks.formats.items():
            parts = id_format(shown_as)
            cell = self.columns[at][row] if at in self.columns and row < height else None
            if parts and type(cell) is int and cell >= 0:
                self.columns[at][row] = _as_shown(cell, parts)

    def unmerge(self, first_row: int) -> dict[int, list[int]]:
        """Give each row from this one on the value of a merged cell that reaches into it.

        Return those rows by their columns.
        """
        rows: dict[int, list[int]] = {}
        for top, bottom, at in self.merges:
            if at in self.columns and first_row <= top < (last := min(bottom, len(self) - 1)):
                cells = self.columns[at]
                cells[top : last + 1] = [cells[top]] * (last + 1 - top)
                rows.setdefault(at, []).extend(range(top, last + 1))
        return rows


@lru_cache(1024)
def id_format(shown_as: str) -> tuple[str | None, ...]:
    """Split a number format that makes ids into its texts, and None for each digit.

    Any other format gives nothing.
    """
    parts: list[str | None] = []
    for quoted, escaped, other in _TOKEN.findall(_FIRST_SECTION.findall(shown_as)[0]):
        if other == "0":
            parts.append(None)
        elif other not in "# /-":
            return ()
        elif text := quoted or escaped or other.replace("#", ""):
            parts.append(text)
    while parts and parts[-1] == " ":
        parts.pop()
    has_signs = any(part and not re.fullmatch(r"[\w ./-]+", part) for part in parts)
    return tuple(parts) if len(parts) > 1 and parts[-1] is None and not has_signs else ()


def _as_shown(number: int, parts: Iterable[str | None]) -> Shown:
    """The first digit of the format takes any surplus."""
    count = list(parts).count(None)
    digits = f"{number:0{count}}"
    surplus = len(digits) - count + 1
    filling = iter([digits[:surplus], *digits[surplus:]])
    return Shown("".join(next(filling) if part is None else part for part in parts), number)


def require_within_limits(sheet: str, rows: int, cells: int) -> None:
    if rows > limits.SHEET_ROWS:
        raise BadInput(f"the sheet {sheet!r} has more than {limits.SHEET_ROWS:,} rows")
    if cells > limits.SHEET_CELLS:
        raise BadInput(f"the sheet {sheet!r} has more than {limits.SHEET_CELLS:,} cells")
