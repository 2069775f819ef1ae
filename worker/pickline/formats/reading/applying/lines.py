"""The lines of orders or pick lists."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from pickline.formats.reading.applying.quantities import Quantities
from pickline.formats.reading.applying.rows import TOTAL, Rows
from pickline.formats.reading.cells import EMPTY, NOT_WHOLE, Fault
from pickline.formats.reading.columns import Column, Mask
from pickline.formats.reading.rules import HOLD, LEAVE_OUT, NO_GOODS
from pickline.formats.reading.sheet import Ids, Numbers
from pickline.validation import printable

ZERO = Fault("a quantity is zero", "there is nothing to pick", is_loss=False)
NOT_TO_PICK = "a line is not to be picked"
IS_NO_GOODS = "a line is no goods"
_WITH_ITS_ORDER = "its order is set aside"
_ON_HOLD = "an order is on hold"
_NO_LINE = Fault("a row is no line", "it has neither goods nor a quantity", is_loss=False)


class Lines:
    """A line that cannot be read sets its whole order aside, and never shortens it."""

    def __init__(self, rows: Rows, owner: str) -> None:
        """`owner` is the field that groups the lines."""
        self.rows = rows
        self.set_aside: dict[str, str] = {}
        """These orders are left over, each with its reason."""
        self._columns = rows.rules.of(owner)
        self.owners: Ids = Column.same("", len(rows))
        if self._columns:
            self.owners = rows.sheet.ids(self._columns)
        self._has_owner = ~self.owners.where(lambda owner: isinstance(owner, Fault))
        broken = rows.sheet.broken()
        rows.leave_out(broken)
        # Only a first cell is sure to be in its column.
        self._refuse(broken, broken.where(bool) & (~self._has_owner | (self._columns != [0])))
        rows.leave_out_by_value(LEAVE_OUT, NOT_TO_PICK)

    def leave_out_what_is_no_line(self, wanted: Quantities | None, goods: Sequence[int]) -> None:
        """Leave out headings, footers, totals and lines for nothing.

        `goods` are the columns without which a row names nothing to pick.
        """
        rows = self.rows
        amounts: Numbers = wanted.amounts if wanted else Column.same(EMPTY, len(rows))
        bare = np.all([rows.sheet.is_blank(at) for at in goods], axis=0)
        if goods and bare.any():
            is_empty = amounts.where(
                lambda one: isinstance(one, Fault) and one.cause == EMPTY.cause
            )
            is_empty[0] |= isinstance(amounts[0], Fault) and not self._has_owner[0]
            rows.leave_out_for(_NO_LINE, bare & is_empty)
            rows.leave_out_for(TOTAL, bare & self._adds_up_its_order(amounts, bare))
            if wanted:
                rows.leave_out_for(TOTAL, _footer(wanted, bare))
        for at in rows.rules.of("quantity")[:1]:
            # What is open goes below zero on a line that was over-delivered.
            numbers = amounts.floats()
            is_zero = numbers <= 0 if rows.rules.of("open") else numbers == 0
            rows.leave_out_for(ZERO._replace(header=rows.sheet.label(at)), is_zero)

    def counted(self, amounts: Numbers, count: Callable[[Any], int | Fault]) -> Column[Any]:
        """Judge each line's amount. A fault names the quantity's column, unless it has its own."""
        header = self.rows.sheet.label(self.rows.rules.of("quantity")[0])
        return amounts.map(count).map(
            lambda one: one._replace(header=one.header or header) if isinstance(one, Fault) else one
        )

    def to_pick(self, *values: Column[Any], are_goods: Mask | bool = False) -> Mask:
        """Give the rows to pick, once those with a fault among `values` have taken their orders."""
        rows = self.rows
        if rows.table.purpose.fails_closed:
            rows.leave_out_by_value(HOLD, _ON_HOLD)
        rows.leave_out_by_value(NO_GOODS, IS_NO_GOODS, ~np.asarray(are_goods))
        if rows.table.purpose.fails_closed:
            rows.ask_about_values(rows.in_use, are_goods)
        self._leave_out_orphans()
        for some in values:
            rows.leave_out(some)
        faults = rows.faults()
        spoilt = np.flatnonzero(faults.where(_spoils_its_order) & self._has_owner)
        for row in sorted(spoilt[np.unique(self.owners.codes[spoilt], return_index=True)[1]]):
            self._set_aside(row, row, faults[row])
        if self.set_aside:
            rows.leave_out(self.owners.map(self._fault_of_order))
        if not (rows.in_use.any() or self.set_aside or rows.table.purpose.is_export) and len(rows):
            first = rows.sheet.at_row(0, rows.faults()[0] or ZERO)
            rows.table.warn(f"no line is left to pick, as with {first}", is_notice=True)
        return rows.in_use

    def _fault_of_order(self, owner: str | Fault) -> Fault | None:
        is_aside = owner in self.set_aside
        return (
            Fault(_WITH_ITS_ORDER, f"{owner!r} is set aside", is_loss=False) if is_aside else None
        )

    def _adds_up_its_order(self, amounts: Numbers, bare: Mask) -> Mask:
        """Only a row above two lines or more does, as one line with its quantity may be chance."""
        codes, numbers = self.owners.codes, amounts.floats()
        sums = np.bincount(codes, np.nan_to_num(numbers) * ~bare)
        heads = np.append(True, codes[1:] != codes[:-1]) & (np.bincount(codes)[codes] > 2)
        found: Mask = heads & np.isclose(numbers, sums[codes], rtol=0)
        return found

    def _leave_out_orphans(self) -> None:
        """A line with no order may belong to the one above it or to the one below."""
        rows, owners = self.rows, self.owners
        orphans = rows.in_use & ~self._has_owner
        if not orphans.any():
            return
        is_blank = owners.where(lambda one: isinstance(one, Fault) and one.cause == EMPTY.cause)
        is_blank &= "order" not in rows.manners
        self._refuse(owners, orphans & ~is_blank)
        fault = Fault(
            "a line has no order", "it names no order", rows.sheet.label(self._columns[0])
        )
        rows.leave_out_for(fault, orphans & is_blank)
        rows.leave_out(owners)
        owned = np.flatnonzero(self._has_owner)
        blank = np.flatnonzero(orphans & is_blank)
        places, firsts = np.unique(np.searchsorted(owned, blank), return_index=True)
        for place, row in zip(places, blank[firsts], strict=True):
            for neighbour in owned[max(0, place - 1) : place + 1]:
                self._set_aside(neighbour, row, fault)

    def _set_aside(self, row_of_order: Any, row: Any, fault: Any) -> None:
        reason = printable(self.rows.sheet.at_row(row, fault))
        self.set_aside.setdefault(str(self.owners[row_of_order]), reason)

    def _refuse(self, faults: Column[Any], rows: Mask) -> None:
        for row in np.flatnonzero(rows)[:5]:
            self.rows.table.faults.append(self.rows.sheet.at_row(row, faults[row]))


def _spoils_its_order(fault: Fault | None) -> bool:
    return fault is not None and (fault.is_loss or fault.cause in (_ON_HOLD, NOT_WHOLE))


def _footer(wanted: Quantities, bare: Mask) -> Mask:
    """Find the last rows that name no goods, and add up all the others or those of one unit."""
    start = np.flatnonzero(~bare).max(initial=-1) + 1
    numbers, found = wanted.amounts.floats(), np.zeros(len(bare), bool)
    if start >= 2:
        units = wanted.units.merged().codes if wanted.units else np.zeros(len(bare), int)
        sums = np.bincount(units[:start], np.nan_to_num(numbers[:start]), units.max() + 1)
        stated = numbers[start:]
        found[start:] = np.isclose(stated, sums.sum(), rtol=0, atol=1e-3)
        found[start:] |= np.isclose(stated, sums[units[start:]], rtol=0, atol=1e-3)
        found[start:] |= ~np.isnan(stated) & (abs(np.nansum(stated) - sums.sum()) < 1e-3)
    return found
