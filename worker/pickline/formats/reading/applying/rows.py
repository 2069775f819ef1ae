"""A table under its rules: its rows, and those of them that are left out."""

from collections.abc import Iterable, Sequence
from itertools import compress, count, repeat
from operator import is_
from typing import Any

from pickline.formats.reading import dates
from pickline.formats.reading.cells import Fault, text_of
from pickline.formats.reading.fields import QUANTITY_STEPS
from pickline.formats.reading.kept_rows import kept_rows
from pickline.formats.reading.notes import some_of
from pickline.formats.reading.rules import Rules, verdicts
from pickline.formats.reading.sheet import Numbers, Sheet
from pickline.formats.reading.table import Table

UNORDERED = Fault("stock that nobody ordered", "nobody ordered it", is_loss=False)


class Rows:
    def __init__(self, table: Table, rules: Rules) -> None:
        self.table = table
        self.rules = rules
        self.remarks = table.remarks
        self.sheet, self.dropped, is_filled_down = kept_rows(table, rules)
        self.out: dict[int, Fault] = {}
        """Each row that is left out, with the first fault that was found."""
        self.set_aside: dict[str, str] = {}
        """Orders, each with the reason."""
        self.skus: Sequence[object] = ()
        self.owners: Sequence[object] = ()
        self.amounts: Sequence[int | Fault] = ()
        self.pick_units: dict[object, str | None] = {}
        """By sku."""
        self.locations: Sequence[str | None] = ()
        self.relevant: Sequence[bool] = [True] * len(self.sheet)
        """Whether each row could bear on the answer."""
        self.manners: dict[str, str] = {}
        """What the write-up adds to a field's column."""
        if is_filled_down:
            self.manners["order"] = self.manners["pick_list"] = ", from an order's first line"
        self._verdicts = {
            at: verdicts(listed, self.sheet.values(at)) for at, listed in rules.values.items()
        }
        for at, of_cells in self._verdicts.items():
            if new := [text_of(cell) for cell, verdict in of_cells.items() if verdict is None]:
                self.remarks.refuse(
                    f"{self.sheet.headers[at]!r} has the new value {some_of(new)}; add it to keep, "
                    f"leave_out or hold under tables.{table.name}.values in the site file, or run "
                    "`pickline check --save` in a terminal"
                )

    def __len__(self) -> int:
        return len(self.sheet)

    def in_use(self) -> list[int]:
        return [row for row in range(len(self)) if row not in self.out]

    def leave_out(self, values: Iterable[object]) -> None:
        """The rows whose value is a fault."""
        listed: list[Any] = list(values)
        # This runs over millions of cells, so the loop that finds the faults stays in C.
        is_fault = map(is_, map(type, listed), repeat(Fault))
        for row in compress(count(), is_fault):
            self.out.setdefault(row, listed[row])

    def leave_out_by_value(self, verdict: str, cause: str, but: Sequence[bool] = ()) -> None:
        for at, of_cells in self._verdicts.items():
            faults = {
                cell: Fault(cause, f"it is {text_of(cell)!r:.60}", self.sheet.headers[at], False)
                for cell, given in of_cells.items()
                if given == verdict
            }
            for row, cell in enumerate(self.sheet[at] if faults else ()):
                if cell in faults and not (but and but[row]):
                    self.out.setdefault(row, faults[cell])

    def date_order(self, at: int) -> str | None:
        """The column settles day and month, or else the table's other dates do."""
        if self.rules.dates:
            return self.rules.dates
        shown = dates.orders_shown(self.sheet.distinct(at))
        for other in () if shown else self.rules.of("expires", "received", "due"):
            shown |= dates.orders_shown(self.sheet.distinct(other))
        return shown.pop() if len(shown) == 1 else None


def counts_in(sheet: Sheet, rules: Rules, at: int, blank: float | None = None) -> Numbers:
    """Without a rule, the decimal mark is the one that the column shows, or the others do."""
    decimal = rules.decimal
    if not decimal and sheet.needs_decimal_mark(at):
        marks = sheet.decimal_marks([at])
        marks = marks or sheet.decimal_marks(rules.of("quantity", *QUANTITY_STEPS))
        decimal = marks.pop() if len(marks) == 1 else None
    return sheet.numbers(at, decimal, blank)


def sizes_in(sheet: Sheet, rules: Rules, at: int) -> Numbers:
    """Positions and weights are often added by hand, so their own decimal mark comes first."""
    marks = sheet.decimal_marks([at]) if sheet.needs_decimal_mark(at) else set()
    if len(marks) == 1:
        return sheet.numbers(at, marks.pop())
    return sheet.numbers(at, rules.decimal or (None if marks else "."))
