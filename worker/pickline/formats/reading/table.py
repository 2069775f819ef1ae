"""A table while it is read: its sheet, its rules, and what is said and asked about it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from pickline.formats.reading import cells, dates
from pickline.formats.reading.cells import Cell, Fault
from pickline.formats.reading.columns import Column
from pickline.formats.reading.fields import QUANTITY_STEPS, Purpose
from pickline.formats.reading.notes import Choice, Question, Reading, listing
from pickline.formats.reading.rules import Rules
from pickline.formats.reading.sheet import Numbers, Sheet

_FEW = 5


@dataclass
class Table:
    name: str
    sheet: Sheet
    rules: Rules
    purpose: Purpose
    reading: Reading
    lost_in_site: Sequence[str] = ()
    """An option may name these headers, though the table lacks them."""
    faults: list[str] = field(default_factory=list)
    """They refuse the table, and no answer mends them."""
    notices: list[str] = field(default_factory=list)
    """These are the warnings that do not refuse a strict reading."""
    offers: list[Question] = field(default_factory=list)
    """These questions change nothing for this export, but a person who confirms may answer them."""
    totals: dict[str, int] = field(default_factory=dict)
    shown: dict[str, str | None] = field(default_factory=dict)
    """The cells have shown this order of dates and this decimal mark."""
    displaced: set[int] = field(default_factory=set)
    """These columns would be read or asked about, had a person not named others, or `*`."""
    unread: dict[str, list[int]] = field(default_factory=dict)
    """These columns are named for fields that this job does not read."""
    variants: dict[str, list[int]] = field(default_factory=dict)
    """These are the columns of sizes, colours and the like, by what they hold."""
    personal: set[int] = field(default_factory=set)
    """These columns may hold names or addresses, which no message shows."""
    with_numbers: Sequence[int] = ()
    with_dates: Sequence[int] = ()
    """A system writes its numbers alike and its dates alike, also in columns that are not read."""

    @property
    def fields(self) -> list[str]:
        return self.purpose.fields(self.name)

    def warn(self, text: str, is_notice: bool = False) -> None:
        if text not in self.reading.warnings:
            self.reading.warnings.append(text)
            self.notices += [text] if is_notice else []

    def ask(
        self,
        code: str,
        at: int | None,
        text: str,
        choices: Iterable[Choice],
        values: dict[str, int] | None = None,
    ) -> None:
        """Refuse the table until a question is answered. Each is asked once."""
        column = "" if at is None else self.sheet.name_of(at)
        if all(text != one.text for one in self.reading.questions):
            question = Question(code, column, text, list(choices), values or {})
            self.reading.questions.append(question)

    def is_asked(self, at: int) -> bool:
        name = self.sheet.name_of(at)
        return any(question.column == name for question in self.reading.questions)

    def choice(self, label: str, is_example: bool = False, **rules: Any) -> Choice:
        return Choice(label, {self.name: rules}, is_example)

    def naming(self, label: str, field: str, *columns: int) -> Choice:
        """Offer to read a field from these columns, or with none to do without it."""
        return self.choice(label, columns={field: list(map(self.sheet.name_of, columns)) or [""]})

    def keeping(self, at: int, value: str | None = None) -> Choice:
        """Offer to keep only the rows with a value, or with one that is still to be given."""
        where = {self.sheet.name_of(at): ["VALUE" if value is None else value]}
        return self.choice(f"Only {value or '(blank)'}", value is None, where=where)

    def ignoring(self, at: int, label: str = "It has no bearing") -> Choice:
        return self.choice(label, ignore=[self.sheet.name_of(at)])

    def counted(self, at: int, column: Column[Cell]) -> tuple[str, dict[str, int]]:
        """Word the most frequent of some values of a column, and give them with their counts."""
        if at in self.personal:
            return "names or addresses", {}
        counts = column.counts()
        most = {cells.text_of(cell): count for cell, count in list(counts.items())[:_FEW]}
        shown = [f"{repr(one[:40]) if one else 'a blank'} ({n:,})" for one, n in most.items()]
        return listing(shown, len(counts)), most

    def counts_in(self, sheet: Sheet, at: int, blank: float | None = None) -> Numbers:
        """Read quantities from some of the rows. With `blank`, an empty cell or a dash is that."""
        has_doubt = any(map(cells.has_two_readings, sheet[at].values))
        decimal = self._decimal_mark(at) if has_doubt else None

        def meaning(cell: Cell) -> float | Fault:
            is_blank = blank is not None and cell in (None, "-")
            return (blank or 0.0) if is_blank else cells.as_number(cell, decimal)

        return sheet.read(at, meaning)

    def sizes_in(self, sheet: Sheet, at: int) -> Numbers:
        """Positions and weights are often added by hand, so their own decimal mark comes first."""
        decimal: str | None = "."
        if any(map(cells.has_two_readings, sheet[at].values)):
            marks = cells.decimal_marks(self.sheet[at].values)
            decimal = _the_one(marks) or self._decimal_mark(at) or (None if marks else ".")
        return sheet.read(at, partial(cells.as_number, decimal=decimal))

    def moments_in(self, sheet: Sheet, at: int) -> Column[Any]:
        """The column tells day from month, or else the table's other dates do."""
        order = self.rules.marks.get("dates")
        if not order and any(map(dates.needs_an_order, sheet[at].values)):
            others = (cell for one in self.with_dates for cell in self.sheet[one].values)
            own = dates.orders_shown(self.sheet[at].values)
            order = self.shown["dates"] = _the_one(own or dates.orders_shown(others))
        return sheet.read(at, partial(dates.as_moment, order=order))

    def _decimal_mark(self, at: int) -> str | None:
        if "decimal" in self.rules.marks:
            return str(self.rules.marks["decimal"])
        for columns in ([at], self.rules.of("quantity", *QUANTITY_STEPS), self.with_numbers):
            values = (cell for one in columns for cell in self.sheet[one].values)
            if marks := cells.decimal_marks(values):
                self.shown["decimal"] = _the_one(marks)
                return _the_one(marks)
        return None


def _the_one(found: set[str]) -> str | None:
    return next(iter(found)) if len(found) == 1 else None
