"""A table's cells, by columns. Columns go by their position, and rows by their index."""

import re
from collections.abc import Callable, Collection, Container, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress
from typing import Any, Self, TypeVar

from pickline.formats.reading import cells
from pickline.formats.reading.cells import Cell, Fault
from pickline.formats.reading.words import plain
from pickline_models import limits

_T = TypeVar("_T")
Numbers = list[float | Fault]
Ids = list[str | Fault]
Record = tuple[int, Sequence[Cell], str | None]
"""A row's number, its cells, and why it cannot be read as a whole, if it cannot."""


@dataclass
class Sheet:
    """Each cell is trimmed, and each different one is parsed once. No step changes a sheet."""

    headers: list[str]
    noun: str = "row"
    is_text: bool = True
    columns: list[list[Cell]] = field(default_factory=list)
    row_numbers: list[int] = field(default_factory=list)
    faults: dict[int, str] = field(default_factory=dict)
    """Why rows could not be cut into cells, by their numbers."""
    hidden_rows: int = 0
    _distinct: dict[int, dict[Cell, None]] = field(default_factory=dict, init=False)

    def __len__(self) -> int:
        return len(self.row_numbers)

    def __getitem__(self, at: int) -> list[Cell]:
        return self.columns[at] if at < len(self.columns) else []

    def without(self, rows: Container[int]) -> Self:
        if not rows:
            return self
        kept = [row not in rows for row in range(len(self))]
        columns = [list(compress(column, kept)) for column in self.columns]
        return replace(self, columns=columns, row_numbers=list(compress(self.row_numbers, kept)))

    def with_columns(self, new: dict[int, list[Cell]]) -> Self:
        columns = [new.get(at, column) for at, column in enumerate(self.columns)]
        return replace(self, columns=columns) if new else self

    def name_of(self, at: int) -> str:
        """As an option or a site file can name the column."""
        name = " ".join(self.headers[at].split())
        is_typable = name.isprintable() and "=" not in name and len(name) <= limits.ID_LENGTH
        return name if is_typable and columns_named(name, self.headers) == [at] else f"#{at + 1}"

    def distinct(self, at: int) -> Collection[Cell]:
        """The column's values as they first stand, without the empty one."""
        if at not in self._distinct:
            self._distinct[at] = dict.fromkeys(self[at])
            self._distinct[at].pop(None, None)
        return self._distinct[at]

    def values(self, at: int) -> list[Cell]:
        """The same with the empty one, if the column has it."""
        return [*self.distinct(at), None] if None in self[at] else list(self.distinct(at))

    def is_filled(self, at: int) -> bool:
        return bool(self.distinct(at))

    def is_numeric(self, at: int) -> bool:
        return not len(self) or any(map(cells.is_number, self.distinct(at)))

    def agree(self, one: int, other: int, as_labels: bool) -> bool:
        """As labels, two columns agree if they tell the same rows apart."""
        if one == other:
            return True
        pairs = set(zip(self[one], self[other], strict=True))
        if as_labels:
            return len(pairs) == len(set(self[one])) == len(set(self[other]))
        numbers = ((cells.as_number(a, "."), cells.as_number(b, ".")) for a, b in pairs if a != b)
        return all(a == b and isinstance(a, float) for a, b in numbers)

    def read(self, at: int, meaning: Callable[[Cell], _T | Fault]) -> list[_T | Fault]:
        known = {cell: meaning(cell) for cell in (None, *self.distinct(at))}
        for cell, value in known.items():
            if isinstance(value, Fault):
                known[cell] = value._replace(header=self.headers[at])
        return list(map(known.__getitem__, self[at]))

    def ids(self, columns: Sequence[int]) -> Ids:
        """Several columns are joined, and only the first of them must be filled."""
        different = self.distinct(columns[0])
        is_decimal = cells.are_decimal_ids(different)

        def meaning(cell: Cell) -> str | Fault:
            if isinstance(cell, str) and (usual := cells.with_plain_spaces(cell)) in different:
                cell = usual
            text = cells.as_id(cell, self.is_text)
            return text[:-2] if is_decimal and isinstance(text, str) and text[0].isdigit() else text

        first: list[Any] = self[columns[0]]
        is_plain = not is_decimal and cells.are_ids_as_they_stand(different)
        found = first if is_plain and None not in first else self.read(columns[0], meaning)
        for at in columns[1:]:
            found = list(map(_joined, found, self.read(at, cells.as_id)))
        return found

    def labels(self, columns: Sequence[int]) -> list[str | None]:
        """Ids that a row can do without."""
        if not columns:
            return [None] * len(self)
        return [None if isinstance(label, Fault) else label for label in self.ids(columns)]

    def numbers(self, at: int, decimal: str | None = ".", blank: float | None = None) -> Numbers:
        """With `blank`, an empty cell or a dash counts as that."""

        def meaning(cell: Cell) -> float | Fault:
            is_blank = cell is None or cell == "-"
            return blank if is_blank and blank is not None else cells.as_number(cell, decimal)

        return self.read(at, meaning)

    def needs_decimal_mark(self, at: int) -> bool:
        return any(map(cells.has_two_readings, self.distinct(at)))

    def decimal_marks(self, columns: Collection[int]) -> set[str]:
        return {mark for at in columns for mark in cells.decimal_marks(self.distinct(at))}

    def broken(self) -> dict[int, Fault]:
        """The rows that could not be cut into cells."""
        return {
            row: Fault("a row is broken", self.faults[number])
            for row, number in enumerate(self.row_numbers if self.faults else ())
            if number in self.faults
        }

    def at_row(self, row: int, fault: Fault) -> str:
        """A fault with its row and column, as a message names them."""
        return self.at_number(self.row_numbers[row], fault)

    def at_number(self, number: int, fault: Fault) -> str:
        column = f", column {fault.header!r}" if fault.header else ""
        return f"{self.noun} {number}{column}: {fault}"


def columns_named(name: str, headers: Sequence[str]) -> list[int]:
    """That with this header, or `#3`, or several, as in `Article+Size`."""
    if name in headers:
        return [headers.index(name)]
    if re.fullmatch(r"#[1-9][0-9]{0,5}", name) and int(name[1:]) <= len(headers):
        return [int(name[1:]) - 1]
    # A message shows a line break in a header as \n, and a user may copy that.
    wanted = {plain(name), plain(name.replace("\\r", "").replace("\\n", ""))} - {""}
    if alike := [at for at, header in enumerate(headers) if plain(header) in wanted]:
        return alike[:1]
    for mark in "+,/":
        parts = [part.strip() for part in name.split(mark)]
        if len(parts) > 1 and set(parts) <= set(headers):
            return [headers.index(part) for part in parts]
    return []


def _joined(first: str | Fault, part: str | Fault) -> str | Fault:
    if isinstance(first, Fault):
        return first
    if isinstance(part, Fault):
        return first if part.cause == cells.EMPTY.cause else part
    text = f"{first}/{part}"
    return text if len(text) <= limits.ID_LENGTH else cells.as_id(text)
