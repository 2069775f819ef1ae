"""The lines of orders or pick lists."""

from collections import Counter
from collections.abc import Sequence

from pickline.formats.reading.applying.quantities import Quantities
from pickline.formats.reading.applying.rows import Rows
from pickline.formats.reading.cells import EMPTY, NOT_WHOLE, Fault, as_amount, as_whole
from pickline.formats.reading.kept_rows import TOTAL
from pickline.formats.reading.rules import HOLD, LEAVE_OUT, NO_GOODS
from pickline.formats.reading.sheet import Ids
from pickline.validation import printable

ZERO = Fault("a quantity is zero", "there is nothing to pick", is_loss=False)
NOT_TO_PICK = "a line is not to be picked"
IS_NO_GOODS = "a line is no goods"
WITH_ITS_ORDER = "its order is set aside"
_ON_HOLD = "an order is on hold"
_NO_LINE = Fault("a row is no line", "it has neither goods nor a quantity", is_loss=False)
_FARTHEST_OWNER = 1000
"""In rows, so that a table of lines with no order is not read in quadratic time."""


class Lines:
    """A line that cannot be read sets its whole order aside, and never shortens it."""

    def __init__(self, rows: Rows, owner: str) -> None:
        """`owner` is the field that groups the lines."""
        self.rows = rows
        self.set_aside = rows.set_aside
        self._columns = rows.rules.of(owner)
        self.owners: Ids = rows.sheet.ids(self._columns) if self._columns else [""] * len(rows)
        rows.owners = self.owners
        rows.leave_out_by_value(LEAVE_OUT, NOT_TO_PICK)

    def count(
        self, wanted: Quantities | None, goods: Sequence[int], in_fractions: bool = False
    ) -> list[int | Fault]:
        """Each line's amount. `goods` are the columns without which a row names nothing to pick."""
        rows, rules = self.rows, self.rows.rules
        self._leave_out_what_is_no_line(wanted, goods)
        if wanted is None:
            return [1] * len(rows)
        header = rows.sheet.headers[rules.of("quantity")[0]]

        def counted(amount: float | Fault) -> int | Fault:
            # What is open goes below zero on a line that was over-delivered.
            is_over = isinstance(amount, float) and amount < 0 and bool(rules.of("open"))
            count = as_amount(amount) if in_fractions else as_whole(amount)
            count = ZERO if amount == 0 or is_over else count
            if isinstance(count, Fault):
                return count._replace(header=count.header or header)
            return count

        known = {amount: counted(amount) for amount in set(wanted.amounts)}
        counts = list(map(known.__getitem__, wanted.amounts))
        zero = counted(0.0)
        rows.leave_out(count if count == zero else None for count in counts)
        return counts

    def to_pick(self, *values: Sequence[object], stocked: Sequence[bool] = ()) -> list[int]:
        """The rows to pick, once those with a fault among `values` have taken their orders out."""
        rows, sheet = self.rows, self.rows.sheet
        for row, fault in sheet.broken().items():
            rows.out[row] = fault
            # Only a first cell is sure to be in its column.
            if self._columns != [0] or isinstance(self.owners[row], Fault):
                rows.remarks.refuse(sheet.at_row(row, fault))
        rows.leave_out_by_value(HOLD, _ON_HOLD)
        rows.leave_out_by_value(NO_GOODS, IS_NO_GOODS, but=stocked)
        for row, owner in enumerate(self.owners):
            if isinstance(owner, Fault) and row not in rows.out:
                self._orphan(row, owner)
        for some in values:
            rows.leave_out(some)
        for row, fault in sorted(rows.out.items()):
            spoils = fault.is_loss or fault.cause in (_ON_HOLD, NOT_WHOLE)
            if spoils and isinstance(owner := self.owners[row], str):
                self._set_aside(owner, row, fault)
        for row, owner in enumerate(self.owners if self.set_aside else ()):
            if owner in self.set_aside:
                fault = Fault(WITH_ITS_ORDER, f"{owner!r} is set aside", is_loss=False)
                rows.out.setdefault(row, fault)
        return rows.in_use()

    def _leave_out_what_is_no_line(self, wanted: Quantities | None, goods: Sequence[int]) -> None:
        """Headings, footers, and rows that only add up an order's quantities or the table's."""
        rows, sheet = self.rows, self.rows.sheet
        if not goods or None not in sheet[goods[0]]:
            return
        amounts = wanted.amounts if wanted else [EMPTY] * len(rows)
        bare = [row for row in range(len(rows)) if all(sheet[at][row] is None for at in goods)]
        of_lines: dict[object, float] = {}
        for owner, named, amount in zip(self.owners, sheet[goods[0]], amounts, strict=True):
            if named is not None and isinstance(amount, float):
                of_lines[owner] = of_lines.get(owner, 0) + amount
        footer = _footer(wanted, set(bare)) if wanted else ()
        rows_of = Counter(self.owners)
        for row in bare:
            amount = amounts[row]
            is_second_header = row == 0 and isinstance(self.owners[0], Fault)
            heads_its_order = row == 0 or self.owners[row - 1] != self.owners[row]
            # Only above two lines or more, as one line with an equal quantity may be chance.
            heads_its_order &= rows_of[self.owners[row]] > 2
            if isinstance(amount, Fault) and (amount.cause == EMPTY.cause or is_second_header):
                rows.out.setdefault(row, _NO_LINE)
            elif row in footer or (heads_its_order and amount == of_lines.get(self.owners[row])):
                rows.out.setdefault(row, TOTAL)

    def _orphan(self, row: int, fault: Fault) -> None:
        """A line with no order may belong to the one above it or to the one below."""
        rows = self.rows
        if fault.cause != EMPTY.cause or "order" in rows.manners:
            rows.out[row] = fault
            rows.remarks.refuse(rows.sheet.at_row(row, fault))
            return
        rows.out[row] = fault = Fault("a line has no order", "it names no order", fault.header)
        for others in (range(row, -1, -1), range(row, len(rows))):
            for near in others[:_FARTHEST_OWNER]:
                if isinstance(owner := self.owners[near], str):
                    self._set_aside(owner, row, fault)
                    break

    def _set_aside(self, owner: str, row: int, fault: Fault) -> None:
        self.set_aside.setdefault(owner, printable(self.rows.sheet.at_row(row, fault)))


def _footer(wanted: Quantities, bare: set[int]) -> list[int]:
    """The last rows that name no goods, and add up all the others or those of one unit."""
    end = start = len(wanted.amounts)
    while start - 1 in bare:
        start -= 1
    if start < 2:
        return []
    units = wanted.units or [None] * end
    sums: dict[str | None, float] = {}
    for amount, unit in zip(wanted.amounts[:start], units, strict=False):
        sums[unit] = sums.get(unit, 0) + (amount if isinstance(amount, float) else 0)
    total = round(sum(sums.values()), 3)
    stated = {
        row: one for row in range(start, end) if isinstance(one := wanted.amounts[row], float)
    }
    if round(sum(stated.values()), 3) == total:
        return list(stated)
    return [row for row, one in stated.items() if one in (total, round(sums.get(units[row], 0), 3))]
