"""A table of order lines, for a wave, a plan or a shift's export."""

from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import numpy as np

from pickline.formats.reading.applying import units
from pickline.formats.reading.applying.lines import NOT_TO_PICK, ZERO, Lines
from pickline.formats.reading.applying.optional import OF_A_LINE, read_optional
from pickline.formats.reading.applying.order_fields import OrderFields
from pickline.formats.reading.applying.quantities import Quantities, quantities_in
from pickline.formats.reading.applying.rows import Rows
from pickline.formats.reading.applying.skus import aligned
from pickline.formats.reading.cells import Fault, as_amount, as_held, as_whole
from pickline.formats.reading.columns import Column, combined
from pickline.formats.reading.table import Table
from pickline_models import OrderLine
from pickline_models.catalogue import Catalogue


class OrderRows:
    def __init__(self, table: Table, has_stock: bool) -> None:
        self.rows = rows = Rows(table)
        self.lines = Lines(rows, "order")
        skus = rows.rules.of("sku")
        rows.skus = rows.sheet.ids(skus) if has_stock else aligned(rows, table.purpose.skus)
        self.named = frozenset(sku for sku in rows.skus.values if isinstance(sku, str))
        self.quantities: Quantities = quantities_in(rows)
        self.lines.leave_out_what_is_no_line(self.quantities, skus[:1])
        self.fields = OrderFields(self.lines)
        self._optional = read_optional(rows, OF_A_LINE)

    def pick(self, catalogue: Catalogue, stocked: Iterable[object]) -> dict[str, float]:
        """Judge the lines in their pick units. Return what is wanted of each sku and part."""
        rows = self.rows
        self.quantities = units.in_pick_units(catalogue, rows, self.quantities)
        is_wave = rows.table.purpose.kind == "wave"
        self.amounts = self.lines.counted(
            self.quantities.amounts, as_whole if is_wave else as_amount
        )
        goods = {*stocked, *(sku for sku, item in catalogue.items.items() if item.parts)}
        self.matters = self.lines.to_pick(
            rows.skus,
            self.amounts,
            *self._optional.values(),
            *self.fields.needed,
            are_goods=rows.skus.where(goods.__contains__),
        )
        amounts = np.where(self.matters, self.amounts.floats(), 0)
        self._note_rounding(amounts)
        sums = np.bincount(rows.skus.codes, amounts).tolist()
        demand = Counter({sku: n for sku, n in zip(rows.skus.values, sums, strict=True) if n})
        for kit in [sku for sku in demand if catalogue.item(sku).parts]:
            demand.update(dict.fromkeys(catalogue.with_parts([kit]) - {kit}, 0))
            with suppress(ValueError):  # The request refuses a kit that is a part of itself.
                demand.update({sku: n * demand[kit] for sku, n in catalogue.parts_of(kit).items()})
        return dict(demand)

    def as_lines(self) -> list[OrderLine]:
        return self.rows.objects(OrderLine, self.matters, self._columns(self.amounts))

    def as_export(self) -> list[dict[str, Any]]:
        """A line that is all done is kept, so that the shift sees what the WMS has booked."""
        rows, lines = self.rows, self.lines
        if self.quantities.done is None:
            return rows.entries(self.matters, self._columns(self.amounts))
        done = self.quantities.done.map(_as_done)
        causes = rows.faults().map(lambda fault: fault and fault.cause)
        is_done = causes.where(lambda cause: cause == ZERO.cause) & done.where(
            lambda one: one is not None
        )
        is_done |= causes.where(lambda cause: cause == NOT_TO_PICK) & done.where(bool)
        is_done &= ~lines.owners.where(lines.set_aside.__contains__)
        for column in (lines.owners, rows.skus, *self._optional.values()):
            is_done &= ~column.where(lambda one: isinstance(one, Fault))
        amounts = combined(
            lambda one, gone: 0 if gone else one, self.amounts, Column.of_array(is_done)
        )
        columns = self._columns(amounts) | {"done": done}
        return rows.entries(self.matters | is_done, columns)

    def _columns(self, amounts: Column[Any]) -> dict[str, Column[Any]]:
        return {
            "order": self.lines.owners,
            "sku": self.rows.skus,
            "quantity": amounts,
        } | self._optional

    def _note_rounding(self, amounts: Any) -> None:
        exact = self.quantities.amounts.floats()
        rounded = np.flatnonzero(self.matters & (amounts - exact > 1e-6))
        for row in rounded[:1]:
            more = f", and likewise in {len(rounded) - 1:,} more" if len(rounded) > 1 else ""
            self.rows.table.warn(
                f"{self.rows.sheet.noun} {self.rows.sheet.row_numbers[row]}: {exact[row]:.10g} has "
                f"more than three decimals, and is rounded up to {amounts[row]:.10g}{more}"
            )


def _as_done(amount: float | Fault) -> int | None:
    done = as_held(amount if isinstance(amount, Fault) else round(amount, 3))
    return None if isinstance(done, Fault) else done
