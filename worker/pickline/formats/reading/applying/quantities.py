"""How much a row wants or holds, from whichever columns say so."""

import operator
from collections.abc import Callable
from functools import lru_cache, reduce
from typing import NamedTuple

from pickline.formats.reading.applying.rows import Rows
from pickline.formats.reading.cells import EMPTY, Fault
from pickline.formats.reading.columns import Column, combined
from pickline.formats.reading.sheet import Numbers
from pickline.formats.reading.words import says
from pickline_models.units import unit_named

Units = Column[str | None]
_RATIOS = "pack_size", "factor"
_MERGED = Fault("a quantity is merged", "it is merged over several rows; give each row its own")


class Quantities(NamedTuple):
    amounts: Numbers
    """This is what is open, or what is free to be picked."""
    whole: Numbers
    """This is all that was ordered or is on hand, which a line's total weight is for."""
    units: Units | None = None
    """Each row has its unit of measure, unless all are known to be the stock's own."""
    done: Numbers | None = None
    """This is what the WMS has booked of a line."""
    with_reserved: Numbers | None = None
    """This is what a row of stock holds if its reservation is for these orders."""
    size: Numbers | None = None
    """So many of the stock's units are in one of the row's own, if that has been converted."""

    def times(self, factors: Numbers) -> "Quantities":
        """Bring all of it into the stock's own unit."""
        amounts, whole = (each(operator.mul, one, factors) for one in (self.amounts, self.whole))
        done = self.done and each(operator.mul, self.done, factors)
        with_reserved = self.with_reserved and each(operator.mul, self.with_reserved, factors)
        size = each(operator.mul, self.size, factors) if self.size else factors
        return Quantities(amounts, whole, None, done, with_reserved, size)


def quantities_in(rows: Rows) -> Quantities:
    """Take the quantity and any packs, less what comes off, in the stock's unit as far as known."""
    rules = rows.rules

    def numbers(field: str, blank: float | None = 0.0) -> list[Numbers]:
        columns = ((at, rows.table.counts_in(rows.sheet, at, blank)) for at in rules.of(field))
        return [one if field in _RATIOS else _unshared(rows, at, one) for at, one in columns]

    is_in_packs = rules.of("packs") == rules.of("quantity")
    packs, sizes = [] if is_in_packs else numbers("packs"), numbers("pack_size", None)
    gross = numbers("quantity", 0.0 if packs else None)[0]
    if packs:
        packed = combined(lambda count, size: count and _times(count, size), packs[0], sizes[0])
        gross = each(operator.add, gross, packed)
    whole = next(iter(numbers("whole", None)), gross)
    gross = reduce(_less, numbers("less"), gross)
    # What was picked is shipped next, so the largest of such columns counts.
    done, booked = _largest(numbers("done")), _largest(numbers("booked"))
    amounts = _less(gross, done)
    if booked and rules.of("whole"):
        amounts = combined(_open_at_most, amounts, _less(whole, booked))
    done = done or booked

    with_reserved = None
    if reserved := _reserved(amounts, numbers):
        is_net = bool(rules.of("open"))
        with_reserved = each(operator.add, amounts, reserved) if is_net else amounts
        amounts = amounts if is_net else _less(amounts, reserved)

    units: Units | None = Column.same("pack", len(rows)) if is_in_packs else _units(rows)
    found = Quantities(amounts, whole, units, done, with_reserved)
    if factors := _factors(numbers, units, [] if packs else sizes):
        gross, found = each(operator.mul, gross, factors), found.times(factors)
        if units and not (is_in_packs or rules.of("factor", "per")):
            found = found._replace(units=units.map(lambda one: None if is_pack(one) else one))
        if rules.of("whole") == rules.of("base") != []:
            found = found._replace(whole=whole)
    if done_base := _largest(numbers("done_base")):
        amounts = each(min, found.amounts, _less(gross, done_base))
        done = each(max, found.done, done_base) if found.done else done_base
        found = found._replace(amounts=amounts, done=done)
    return found


@lru_cache(1024)
def is_pack(unit: str | None) -> bool:
    return says(unit, "pack")


def each(join: Callable[[float, float], float], ones: Numbers, others: Numbers) -> Numbers:
    """Join two columns' numbers row by row. A fault in either is the result's."""

    def joined(one: float | Fault, other: float | Fault) -> float | Fault:
        if isinstance(one, Fault):
            return one
        return other if isinstance(other, Fault) else join(one, other)

    return combined(joined, ones, others).merged()


def _unshared(rows: Rows, at: int, numbers: Numbers) -> Numbers:
    """A merged cell may hold each row's amount, or that of all its rows together."""
    if at not in rows.sheet.merged:
        return numbers
    fault = _MERGED._replace(header=rows.sheet.label(at))
    are_merged = Column.of_array(rows.sheet.are_numbered(rows.sheet.merged[at]))
    return combined(lambda one, is_merged: fault if is_merged and one else one, numbers, are_merged)


def _times(count: float | Fault, size: float | Fault) -> float | Fault:
    return count if isinstance(count, Fault) else size if isinstance(size, Fault) else count * size


def _open_at_most(amount: float | Fault, rest: float | Fault) -> float | Fault:
    """A system may count a line as open until it is shipped, though some of it is picked."""
    return amount if isinstance(amount, Fault) or isinstance(rest, Fault) else min(amount, rest)


def _reserved(free: Numbers, numbers: Callable[..., list[Numbers]]) -> Numbers | None:
    """With no column of its own, it is what is on hand and not available."""
    for on_hand in numbers("on_hand")[:1]:
        return each(lambda total, amount: max(0, total - amount), on_hand, free)
    return _largest(numbers("reserved"))


def _factors(
    numbers: Callable[..., list[Numbers]], units: Units | None, sizes: list[Numbers]
) -> Numbers | None:
    """Give what turns each row's quantity into the stock's unit."""
    if (base := numbers("base", None)) and (per := numbers("per", None)):
        return each(lambda amount, of: amount / of if of else 0, base[0], per[0])
    for factors in numbers("factor", None)[:1]:
        return factors.map(
            lambda one: 1 if isinstance(one, Fault) and one.cause == EMPTY.cause else one
        )
    if sizes and units:
        return combined(lambda size, unit: size if is_pack(unit) else 1, sizes[0], units)
    return sizes[0] if sizes else None


def _units(rows: Rows) -> Units | None:
    for at in rows.rules.of("unit")[:1]:
        return rows.sheet[at].map(lambda cell: None if cell is None else unit_named(str(cell)[:40]))
    return None


def _largest(columns: list[Numbers]) -> Numbers | None:
    sizes = [
        column.map(lambda one: one if isinstance(one, Fault) else abs(one)) for column in columns
    ]
    return reduce(lambda ones, others: each(max, ones, others), sizes) if sizes else None


def _less(amounts: Numbers, gone: Numbers | None) -> Numbers:
    if gone is None:
        return amounts
    return each(
        lambda amount, part: max(min(amount, 0), round(amount - abs(part), 9)), amounts, gone
    )
