"""What tables say about the skus themselves: sizes, descriptions, units and kits."""

from collections.abc import Sequence
from dataclasses import replace
from math import isclose
from typing import Any

from pickline.formats.reading.applying.rows import UNORDERED, Rows, counts_in, sizes_in
from pickline.formats.reading.applying.skus import aligned
from pickline.formats.reading.cells import Fault, as_amount
from pickline.formats.reading.fields import Purpose
from pickline.formats.reading.rules import Rules
from pickline.formats.reading.sheet import Numbers, Sheet
from pickline.validation import printable
from pickline_models import Item
from pickline_models.measures import MEASURES

_DESCRIPTION_LENGTH = 200


class Items:
    """What an earlier table has said is kept."""

    def __init__(self, purpose: Purpose) -> None:
        self._purpose = purpose
        self.found: dict[str, dict[str, Any]] = {}

    def set(self, sku: str, field: str, value: object) -> None:
        self.found.setdefault(sku, {}).setdefault(field, value)

    def known(self) -> dict[str, Item]:
        """With those that the site or the shift has."""
        given = self._purpose.items
        return given | {
            sku: replace(given.get(sku) or Item(), **fields) for sku, fields in self.found.items()
        }

    def take_units_and_kits(self, rows: Rows, ordered: frozenset[str]) -> None:
        """In a table of items, a sku has a row for each pack, and a kit for each part."""
        sheet, rules = rows.sheet, rows.rules
        rows.skus = skus = aligned(rows, ordered)
        for sku, unit in zip(skus, sheet.labels(rules.of("unit")), strict=True):
            if unit and isinstance(sku, str):
                self.set(sku, "unit", unit)
        for field, name, number in (("units", "pack", "pack_size"), ("parts", "part", "quantity")):
            if not (rules.of(name) and rules.of(number)):
                continue
            amounts = map(as_amount, counts_in(sheet, rules, rules.of(number)[0]))
            entries = zip(skus, sheet.labels(rules.of(name)), amounts, strict=True)
            for row, (sku, label, amount) in enumerate(entries):
                if label is None or not isinstance(sku, str):
                    continue
                if not isinstance(amount, Fault):
                    of_sku = self.found.setdefault(sku, {}).setdefault(field, {})
                    before = of_sku.get(label, 0) if field == "parts" else 0
                    of_sku[label] = before + amount
                elif field == "parts":
                    rows.remarks.refuse(f"{sheet.at_row(row, amount)}; a kit needs all its parts")

    def take_table(self, rows: Rows, wanted: frozenset[str]) -> None:
        """The rest of a table of items."""
        rows.skus = aligned(rows, wanted)
        self.take(rows, wanted, None)
        rows.leave_out(None if sku in wanted else UNORDERED for sku in rows.skus)

    def take(self, rows: Rows, wanted: frozenset[str], amounts: Sequence[object] | None) -> None:
        """Sizes and descriptions. Without `amounts`, each row is for one unit."""
        for measure in MEASURES:
            sought = wanted - {sku for sku, item in self.found.items() if measure in item}
            if sizes := unit_sizes(rows.sheet, rows.rules, measure, amounts):
                self._take_sizes(rows, measure, sizes, sought)
        for at in rows.rules.of("description")[:1]:
            texts = dict(zip(reversed(rows.skus), reversed(rows.sheet[at]), strict=True))
            for sku in sorted(wanted):
                if texts.get(sku) is not None:
                    self.set(sku, "description", printable(str(texts[sku]), _DESCRIPTION_LENGTH))

    def _take_sizes(self, rows: Rows, measure: str, sizes: Numbers, sought: frozenset[str]) -> None:
        """Of two in one table, the larger is taken."""
        found: dict[Any, float] = {}
        clash = None
        for row, (sku, size) in enumerate(zip(rows.skus, sizes, strict=True)):
            if isinstance(size, float) and sku in sought and row not in rows.out:
                if not isclose(found.setdefault(sku, size), size, rel_tol=0.01):
                    clash = sku
                found[sku] = max(found[sku], size)
        if sought and self._purpose.limits(measure):
            rows.remarks.rely_on(measure)
            if clash:
                text = f"a unit of {clash!r} has more than one {measure}; the largest is taken"
                rows.remarks.warn(text)
        for sku, size in found.items():
            self.set(sku, measure, size)


def unit_sizes(
    sheet: Sheet, rules: Rules, measure: str, amounts: Sequence[object] | None
) -> Numbers | None:
    """Each row's weight or volume for one unit, from a column that may hold a whole line's."""
    per_line = rules.of(f"line_{measure}")
    if not (columns := per_line or rules.of(measure)):
        return None
    below = Fault(f"a {measure} is negative", header=sheet.headers[columns[0]])
    sizes = sizes_in(sheet, rules, columns[0])
    sizes = [below if isinstance(size, float) and size < 0 else size for size in sizes]
    if not per_line or amounts is None:
        return sizes
    for at in rules.of("whole")[:1]:
        amounts = counts_in(sheet, rules, at)
    return list(map(_for_one_unit, sizes, amounts))


def _for_one_unit(total: float | Fault, amount: object) -> float | Fault:
    if isinstance(total, float) and isinstance(amount, int | float) and amount > 0:
        return total / amount
    return Fault("no units")
