"""A table's cells, held by Arrow. Columns go by their position, and rows by their index."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pickline.formats.reading import cells
from pickline.formats.reading.cells import SPACE, Cell, Fault
from pickline.formats.reading.columns import Column, Indexes, Mask, combined, zipped
from pickline.formats.reading.headers import columns_named
from pickline_models import limits

_T = TypeVar("_T")
Numbers = Column[float | Fault]
Ids = Column[str | Fault]
HEADING = "(heading)"
"""This is the header of a column that is made of the headings between a file's rows."""
_SAMPLE = 2000


class Ending(NamedTuple):
    """How a text file ends, which may show that it was cut off."""

    number: int
    """This is the last row's number, and `cells` is how many it has."""
    cells: int
    has_line_break: bool
    has_other_short_rows: bool


@dataclass
class Sheet:
    """A cell becomes a Python object only when its column is asked for."""

    headers: list[str]
    texts: list[Any]
    """Each column is an Arrow array of its cells as text, not yet trimmed."""
    row_numbers: Indexes
    typed: dict[int, Column[Cell]] = field(default_factory=dict)
    """The columns that are at hand as Python's objects, such as a workbook's numbers and dates."""
    noun: str = "row"
    is_text: bool = True
    faults: dict[int, str] = field(default_factory=dict)
    """Why rows could not be split into cells, by their numbers."""
    titles: list[str] = field(default_factory=list)
    """The rows above the header."""
    hidden: Collection[int] | None = ()
    """The numbers of the hidden rows, or None if the format does not tell them."""
    ending: Ending | None = None
    merged: dict[int, list[int]] = field(default_factory=dict)
    """By column, the numbers of the rows that share their cell with another row."""

    @classmethod
    def of_cells(
        cls, headers: list[str], columns: Sequence[Sequence[Cell]], numbers: Any, **more: Any
    ) -> Self:
        typed = {at: Column.of(one).map(cells.cleaned).merged() for at, one in enumerate(columns)}
        texts = list(map(_as_texts, typed.values()))
        return cls(headers, texts, np.array(numbers, np.int64), typed, **more)

    def __len__(self) -> int:
        return len(self.row_numbers)

    def __getitem__(self, at: int) -> Column[Cell]:
        """Give a column's trimmed cells, with None for the empty ones."""
        if at not in self.typed:
            column = Column.of_array(pc.utf8_trim(self.texts[at], SPACE))
            if "" in column.values:
                column.values[column.values.index("")] = None
            self.typed[at] = column
        return self.typed[at]

    @property
    def named(self) -> list[int]:
        """The columns that have a header in the file."""
        return [at for at, header in enumerate(self.headers) if header not in ("", HEADING)]

    def take(self, rows: Mask) -> Self:
        if rows.all():
            return self
        mask = pa.array(rows)
        return replace(
            self,
            texts=[column.filter(mask) for column in self.texts],
            row_numbers=self.row_numbers[rows],
            typed={at: column.take(rows) for at, column in self.typed.items()},
        )

    def with_columns(self, new: Mapping[int, Column[Cell]]) -> Self:
        texts = [_as_texts(new[at]) if at in new else old for at, old in enumerate(self.texts)]
        return replace(self, texts=texts, typed={**self.typed, **new})

    def with_further(self, header: str, column: Column[Any]) -> Self:
        headers, texts = [*self.headers, header], [*self.texts, _as_texts(column)]
        return replace(self, headers=headers, texts=texts, typed=dict(self.typed))

    def without_blank_rows(self) -> Self:
        return self.take(~self.are_blank_from(0) | self.are_numbered(self.faults))

    def are_blank_from(self, at: int) -> Mask:
        """Find the rows that have nothing in this column or a later one."""
        blank = np.ones(len(self), bool)
        for column in self.texts[at:]:
            if blank.any():
                blank[blank.copy()] = _is_blank(column.filter(pa.array(blank)))
        return blank

    def are_numbered(self, numbers: Collection[int]) -> Mask:
        return np.isin(self.row_numbers, list(numbers)) if numbers else np.zeros(len(self), bool)

    def is_blank(self, at: int) -> Mask:
        return _is_blank(self.texts[at])

    def repeats_header(self, at: int) -> Mask:
        is_equal = pc.equal(pc.utf8_trim(self.texts[at], SPACE), self.headers[at])
        return _as_mask(is_equal)

    def is_filled(self, at: int) -> bool:
        return bool(self.sample(at))

    def sample(self, at: int) -> list[Cell]:
        """List the different values among a column's first filled cells."""
        rows = np.flatnonzero(~_is_blank(self.texts[at][:_SAMPLE]))
        if not len(rows):
            rows = np.flatnonzero(~self.is_blank(at))[:_SAMPLE]
        if at in self.typed:
            return self.typed[at].distinct(rows)
        texts: list[Cell] = pc.utf8_trim(self.texts[at].take(rows), SPACE).unique().to_pylist()
        return texts

    def is_numeric(self, at: int) -> bool:
        return not len(self) or any(map(cells.is_number, self.sample(at)))

    def agree(self, one: int, other: int) -> bool:
        """Tell whether two columns say the same in each row."""

        def are_equal(cell: Cell, twin: Cell) -> bool:
            number = cells.as_number(cell, ".")
            return cell == twin or (type(number) is float and number == cells.as_number(twin, "."))

        # Most columns that differ do so in their first rows, which spares reading the rest.
        starts = (self.texts[at][:20].to_pylist() for at in (one, other))
        if not all(map(are_equal, *(map(cells.cleaned, start) for start in starts))):
            return False
        return all(combined(are_equal, self[one], self[other]).values)

    def splits(self, one: int, other: int) -> bool:
        """Tell whether a column has two values beside one value of another."""
        pairs = [pair for pair in zipped(self[other], self[one]).values if None not in pair]
        return len(dict(pairs)) < len(pairs)

    def likenesses(self, at: int) -> Any:
        """Give Arrow's dictionary array of what stays of each sku, however a system writes it."""
        encoded = self.texts[at].dictionary_encode()
        return pa.DictionaryArray.from_arrays(encoded.indices, _likeness(encoded.dictionary))

    def may_name(self, at: int, skus: Collection[str]) -> Mask:
        """Find the rows that may be about one of these skus, or whose own cannot be read."""
        column = self.likenesses(at)
        wanted = _likeness(pa.array([*skus, ""], pa.string()))
        is_wanted = _as_mask(pc.is_in(column.dictionary, wanted))
        is_rounded = _as_mask(pc.match_substring(column.dictionary, "e+"))
        found: Mask = (is_wanted | is_rounded)[column.indices.to_numpy()]
        return found

    def read(self, at: int, meaning: Callable[[Any], _T | Fault]) -> Column[_T | Fault]:
        """Give what each cell means. A fault names the column."""

        def read(cell: Cell) -> _T | Fault:
            value = meaning(cell)
            return value._replace(header=self.label(at)) if isinstance(value, Fault) else value

        return self[at].map(read)

    def ids(self, columns: Sequence[int]) -> Ids:
        """Several columns are joined, and only the first of them must be filled."""
        found: Column[Any] = self[columns[0]]
        is_decimal = cells.are_decimal_ids(found.values)
        if is_decimal or not cells.are_ids_as_they_stand(found.values):
            different = set(found.values)

            def meaning(cell: Cell) -> str | Fault:
                if isinstance(cell, str) and (usual := cells.with_plain_spaces(cell)) in different:
                    cell = usual
                text = cells.as_id(cell, self.is_text)
                is_cut = is_decimal and isinstance(text, str) and text[0].isdigit()
                return str(text)[:-2] if is_cut else text

            found = self.read(columns[0], meaning).merged()
        for at in columns[1:]:
            found = combined(_joined, found, self.read(at, cells.as_id)).merged()
        return found

    def labels(self, columns: Sequence[int]) -> Column[str | None]:
        """Read ids that a row can do without."""
        if not columns:
            return Column.same(None, len(self))
        return self.ids(columns).map(lambda label: None if isinstance(label, Fault) else label)

    def broken(self) -> Column[Fault | None]:
        """Give the fault of each row that could not be split into cells."""
        numbers = Column.of_array(self.row_numbers * self.are_numbered(self.faults))
        return numbers.map(lambda at: Fault("a row is broken", self.faults[at]) if at else None)

    def label(self, at: int) -> str:
        """Name a column for a person."""
        return self.headers[at] or f"#{at + 1}"

    def name_of(self, at: int) -> str:
        """Name a column as an option or a site file can."""
        name = " ".join(self.headers[at].split())
        is_typable = name.isprintable() and "=" not in name and len(name) <= limits.ID_LENGTH
        is_clear = name not in ("", "*") and columns_named(name, self.headers) == [at]
        return name if is_typable and is_clear else f"#{at + 1}"

    def at_row(self, row: Any, fault: Fault) -> str:
        """Word a fault with its row and column."""
        return self.at_number(int(self.row_numbers[row]), fault)

    def at_number(self, number: int, fault: Fault) -> str:
        column = f", column {fault.header!r}" if fault.header else ""
        return f"{self.noun} {number}{column}: {fault}"


def _as_texts(column: Column[Cell]) -> Any:
    texts = [cell if type(cell) is str else cells.text_of(cell) for cell in column.values]
    return pa.array(texts, pa.string()).take(column.codes)


def _as_mask(array: Any) -> Mask:
    mask: Mask = array.to_numpy(zero_copy_only=False)
    return mask


def _is_blank(texts: Any) -> Mask:
    return _as_mask(pc.equal(pc.utf8_trim(texts, SPACE), ""))


def _likeness(texts: Any) -> Any:
    """`[N1] Nut` is like `n1`, and `007.0` is like `7`. Of a joined id, the first part counts."""
    plain = pc.utf8_lower(pc.utf8_trim(texts, SPACE))
    return pc.utf8_ltrim(
        pc.replace_substring_regex(plain, r"^\[([^\]/]+).*|([.,]0)?/.*|[.,]0$|\pZ", r"\1"), "0'"
    )


def _joined(first: str | Fault, part: str | Fault) -> str | Fault:
    if isinstance(first, Fault):
        return first
    if isinstance(part, Fault):
        return first if part.cause == cells.EMPTY.cause else part
    text = f"{first}/{part}"
    return text if len(text) <= limits.ID_LENGTH else cells.as_id(text)
