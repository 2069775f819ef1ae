"""What tables say about the skus themselves: sizes, descriptions, units and kits."""

import re
from dataclasses import replace
from math import isclose
from typing import Any

import numpy as np

from pickline.formats.reading.applying.optional import OF_AN_ITEM, read_optional
from pickline.formats.reading.applying.rows import UNORDERED, Rows
from pickline.formats.reading.applying.skus import aligned
from pickline.formats.reading.cells import Fault, as_amount
from pickline.formats.reading.columns import Column, combined, zipped
from pickline.formats.reading.fields import Purpose
from pickline.formats.reading.sheet import Numbers
from pickline.formats.reading.words import says
from pickline_models import Item, limits
from pickline_models.goods import Barcode
from pickline_models.measures import MEASURES


class Items:
    """What an earlier table has said is kept."""

    def __init__(self, purpose: Purpose) -> None:
        self._purpose = purpose
        self._given = purpose.items
        self.found: dict[str, dict[str, Any]] = {}

    def set(self, sku: str, field: str, value: object) -> None:
        self.found.setdefault(sku, {}).setdefault(field, value)

    def known(self) -> dict[str, Item]:
        """Give the items, with those that the site or the shift has."""
        given = self._given
        return given | {
            sku: replace(given[sku], **fields) if sku in given else Item(**fields)
            for sku, fields in self.found.items()
        }

    def take_units_and_kits(self, rows: Rows, ordered: frozenset[str]) -> None:
        """In a table of items, a sku has a row for each pack, and a kit for each part."""
        sheet, rules = rows.sheet, rows.rules
        rows.skus = skus = aligned(rows, ordered)
        rows.leave_out(broken := sheet.broken())
        for sku, unit in zipped(skus, sheet.labels(rules.of("unit"))).distinct(rows.in_use):
            if unit and isinstance(sku, str):
                self.set(sku, "unit", unit)
        for field, name, number in (("units", "pack", "pack_size"), ("parts", "part", "quantity")):
            if not (rules.of(name) and rules.of(number)):
                continue
            labels = sheet.labels(rules.of(name))
            amounts = rows.table.counts_in(sheet, rules.of(number)[0])
            for row in np.flatnonzero(labels.where(bool) & skus.where(lambda s: type(s) is str)):
                size = broken[row] or amounts[row]
                amount = as_amount(size)
                if not isinstance(amount, Fault):
                    of_sku = self.found.setdefault(str(skus[row]), {}).setdefault(field, {})
                    is_part = field == "parts"
                    of_sku[labels[row]] = of_sku.get(labels[row], 0) + amount if is_part else size
                elif field == "parts":
                    rows.table.faults.append(
                        f"{sheet.at_row(row, amount)}; a kit needs all its parts"
                    )

    def take_table(self, rows: Rows, wanted: frozenset[str]) -> None:
        """Take the rest of a table of items."""
        rows.skus = aligned(rows, wanted)
        rows.relevant = rows.skus.where(wanted.__contains__)
        self.take(rows, wanted, None)
        sizes = None
        for at in rows.rules.of("pack_size")[:1]:
            packs = rows.sheet.labels(rows.rules.of("pack"))
            counts = rows.table.counts_in(rows.sheet, at)
            sizes = combined(lambda pack, count: count if pack else 1.0, packs, counts)
        self.take_barcodes(rows, wanted, sizes)
        rows.leave_out_for(UNORDERED, ~rows.relevant)

    def take(self, rows: Rows, wanted: frozenset[str], amounts: Column[Any] | None) -> None:
        """Take sizes and other fields. A line's total is for `amounts`, or else for one unit."""
        is_wanted = rows.skus.where(wanted.__contains__)
        for measure in MEASURES:
            if sizes := unit_sizes(rows, measure, amounts):
                pairs = zipped(rows.skus, sizes).distinct(is_wanted & rows.in_use)
                self._take_sizes(rows, measure, pairs)
        for field, values in read_optional(rows, OF_AN_ITEM).items():
            given = is_wanted & values.where(lambda one: not isinstance(one, Fault | None))
            for sku, value in zipped(rows.skus, values).distinct(given):
                self.set(sku, field, value)

    def take_barcodes(self, rows: Rows, wanted: frozenset[str], sizes: Numbers | None) -> None:
        """A code on a row of a pack, or of another unit, stands for `sizes` units.

        One that several skus share is not the goods' own.
        """
        sizes = sizes or Column.same(1.0, len(rows))
        found: dict[str, dict[str, int]] = {}
        for at in rows.rules.of("barcodes"):
            given = rows.in_use & rows.skus.where(wanted.__contains__) & ~rows.sheet.is_blank(at)
            for sku, cell, size in zipped(rows.skus, rows.sheet.ids([at]), sizes).distinct(given):
                if isinstance(cell, Fault):
                    header = rows.sheet.label(at)
                    rows.table.warn(f"some codes in {header!r} are passed over, as {cell.cause}")
                elif not says(cell, "nothing") and not isinstance(units := as_amount(size), Fault):
                    for code in (one for one in re.split(r"\s*[,;|]\s*", cell) if one.strip("0-")):
                        found.setdefault(code, {}).setdefault(sku, units)
        for code, of_skus in found.items():
            for sku, units in of_skus.items() if len(of_skus) == 1 else ():
                codes = self.found.setdefault(sku, {}).setdefault("barcodes", [])
                is_new = all(getattr(one, "code", one) != code for one in codes)
                if is_new and len(codes) < limits.BARCODES:
                    codes.append(code if units == 1 else Barcode(code, units))

    def _take_sizes(self, rows: Rows, measure: str, pairs: list[tuple[Any, ...]]) -> None:
        """Of two in one table, the larger is taken."""
        found: dict[str, float] = {}
        clash = None
        for sku, size in pairs:
            if not isinstance(size, Fault) and measure not in self.found.get(sku, ()):
                if not isclose(found.setdefault(sku, size), size, rel_tol=0.01):
                    clash = sku
                found[sku] = max(found[sku], size)
        if clash and self._purpose.limits(measure):
            rows.table.warn(
                f"a unit of {clash!r} has more than one {measure}; the largest is taken"
            )
        for sku, size in found.items():
            self.set(sku, measure, size)


def unit_sizes(rows: Rows, measure: str, amounts: Column[Any] | None) -> Numbers | None:
    """Give each row's weight or volume for one unit, from a column that may hold a whole line's."""
    table, sheet = rows.table, rows.sheet
    per_line = rows.rules.of(f"line_{measure}")
    if not (columns := per_line or rows.rules.of(measure)):
        return None
    below = Fault(f"a {measure} is negative", header=sheet.label(columns[0]))
    sizes = table.sizes_in(sheet, columns[0])
    sizes = sizes.map(lambda size: below if isinstance(size, float) and size < 0 else size)
    if not per_line or amounts is None:
        return sizes
    return combined(_for_one_unit, sizes, amounts)


def _for_one_unit(total: float | Fault, amount: object) -> float | Fault:
    if isinstance(total, float) and isinstance(amount, int | float) and amount > 0:
        return total / amount
    return Fault("no units")
