"""The lines of orders or pick lists."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from pickline.formats.reading import filters, quantities, statuses
from pickline.formats.reading.cells import EMPTY, NOT_WHOLE, Fault, as_whole
from pickline.formats.reading.order_fields import by_order
from pickline.formats.reading.settled import ON_HOLD
from pickline.formats.reading.table import Table
from pickline.validation import printable

_ZERO = Fault("a quantity is zero", "there is nothing to pick", is_loss=False)
_NO_LINE = Fault("a row is no line", "it has neither goods nor a quantity", is_loss=False)
_NO_OWNER = "a line has no order"
_WITH_ITS_ORDER = "its order is set aside"
_FARTHEST_OWNER = 1000
"""In rows, so that a table of lines with no order is not read in quadratic time."""


class Lines:
    """A line that cannot be read sets its whole order aside, and never shortens it."""

    def __init__(self, table: Table, owner: str, required: bool = True) -> None:
        """`owner` is the field that groups the lines."""
        self.table = table
        self.set_aside: dict[str, str] = {}
        roles = ("order", "pick_list") if owner == "order" else (owner,)
        is_filled = None if required else table.is_filled
        self.columns = table.take(owner, *roles, fits=is_filled)
        if required and not self.columns:
            table.ask_for(owner, table.candidates("maybe_order"))
        filters.drop_headers_and_totals(table)
        self._ownerless = set(filters.fill_orders_down(table, self.columns) if self.columns else ())
        filters.apply_where(table)
        self.owners: list[str | Fault] = (
            table.ids(self.columns) if self.columns else [""] * len(table)
        )

    def count(
        self, wanted: quantities.Quantities | None, goods: Sequence[int]
    ) -> list[int | Fault]:
        """Each line's units. `goods` are the columns without which a row names nothing to pick."""
        table = self.table
        if wanted is None:
            units: list[int | Fault] = [1] * len(table)
        else:
            header = table.headers[table.first["quantity"]]
            known = {amount: _units(amount, header) for amount in set(wanted.amounts)}
            if table.first["quantity"] in table.roles.get("open", ()):
                # What is open goes below zero on a line that was over-delivered.
                table.settled_as["open"] = [table.first["quantity"]]
                for amount in known:
                    if isinstance(amount, float) and amount < 0:
                        known[amount] = _units(0, header)
            units = list(map(known.__getitem__, wanted.amounts))
        self._leave_out_what_is_no_line(wanted, goods)
        for row, count in enumerate(units):
            if isinstance(count, Fault) and count.cause == _ZERO.cause:
                table.out.setdefault(row, count)
        return units

    def _leave_out_what_is_no_line(
        self, wanted: quantities.Quantities | None, goods: Sequence[int]
    ) -> None:
        """Headings, footers, and rows that only add up an order's quantities or the table's."""
        table = self.table
        if not goods or None not in table[goods[0]]:
            return
        of_lines: dict[object, float] = {}
        for row, amount in enumerate(wanted.amounts if wanted else ()):
            if table[goods[0]][row] is not None and isinstance(amount, float):
                of_lines[self.owners[row]] = of_lines.get(self.owners[row], 0) + amount
        rows_of = Counter(self.owners)
        for row in range(len(table)):
            names_goods = any(table[at][row] is not None for at in goods)
            if names_goods or table.sheet.numbers[row] in table.sheet.faults:
                continue
            amount = wanted.amounts[row] if wanted else EMPTY
            is_second_header = row == 0 and isinstance(self.owners[0], Fault)
            if isinstance(amount, Fault) and (amount.cause == EMPTY.cause or is_second_header):
                table.out[row] = _NO_LINE
            elif self._heads_its_order(row, rows_of) and amount == of_lines.get(self.owners[row]):
                table.out[row] = filters.TOTAL
            elif wanted and row == len(table) - 1 and row > 1:
                total = sum(above for above in wanted.amounts[:row] if isinstance(above, float))
                if amount == total:
                    table.out[row] = filters.TOTAL

    def _heads_its_order(self, row: int, rows_of: Counter[str | Fault]) -> bool:
        """Only above two lines or more, as one line with an equal quantity may be chance."""
        is_first = row == 0 or self.owners[row - 1] != self.owners[row]
        return is_first and rows_of[self.owners[row]] > 2

    def rows_to_pick(
        self,
        *values: Sequence[object],
        stocked: Sequence[bool] | None = None,
        may_be_none: bool = False,
    ) -> list[int]:
        """The rows to pick, once those with a fault among `values` have taken their orders out."""
        table = self.table
        for row, fault in table.broken().items():
            table.out[row] = fault
            # Only a first cell is sure to be in its column.
            if self.columns != [0] or isinstance(self.owners[row], Fault):
                table.doubt(table.at_row(row, fault))
        statuses.leave_out_finished_lines(table, stocked)
        for row, owner in enumerate(self.owners):
            if isinstance(owner, Fault) and row not in table.out:
                self._orphan(row, owner)
        for some in values:
            table.leave_out(some)
        for row, fault in sorted(table.out.items()):
            spoils = fault.is_loss or fault.cause in (ON_HOLD, NOT_WHOLE)
            if spoils and isinstance(owner := self.owners[row], str):
                self._set_aside(owner, row, fault)
        if self.set_aside:
            for row, owner in enumerate(self.owners):
                if owner in self.set_aside and row not in table.out:
                    table.out[row] = Fault(
                        _WITH_ITS_ORDER, f"{owner!r} is set aside", is_loss=False
                    )
        rows = [row for row in range(len(table)) if row not in table.out]
        if len(table) and not (rows or self.set_aside or may_be_none):
            self._ask_about_nothing()
        return rows

    def rules(
        self, rows: Sequence[int], fields: Sequence[str], settings: Mapping[str, Any]
    ) -> dict[str, Any]:
        """The request's `set_aside`, and those of these fields that the table has."""
        is_timed = bool(settings.get("crew")) or settings.get("due_by") is not None
        found = {
            field: by_order(self.table, field, self.owners, rows, is_timed) for field in fields
        }
        found["set_aside"] = self.set_aside
        return {field: values for field, values in found.items() if values}

    def _orphan(self, row: int, fault: Fault) -> None:
        """A line with no order may belong to the one above it or to the one below."""
        table = self.table
        if table.sheet.numbers[row] not in self._ownerless:
            table.out[row] = fault
            table.doubt(table.at_row(row, fault))
            return
        table.out[row] = fault = Fault(_NO_OWNER, "it names no order", fault.header)
        for rows in (range(row, -1, -1), range(row, len(table))):
            for near in rows[:_FARTHEST_OWNER]:
                if isinstance(owner := self.owners[near], str):
                    self._set_aside(owner, row, fault)
                    break

    def _set_aside(self, owner: str, row: int, fault: Fault) -> None:
        self.set_aside.setdefault(owner, printable(self.table.at_row(row, fault)))

    def _ask_about_nothing(self) -> None:
        table = self.table
        row, fault = min(table.out.items())
        cures = [table.naming("quantity", at) for at in table.roles.get("ordered", ())][:1]
        if cures and fault.cause == _ZERO.cause:
            cure = cures[0]
        else:
            cure = table.option("column", "status", "")
        table.doubt(
            f"no line is left to pick, as with {table.at_row(row, fault)}; "
            f"to pick them anyway, use {cure}"
        )


def _units(amount: float | Fault, header: str) -> int | Fault:
    units = _ZERO if amount == 0 else as_whole(amount)
    return units._replace(header=units.header or header) if isinstance(units, Fault) else units
