"""How much a row wants or holds, from whichever columns say so."""

import operator
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

from pickline.formats.reading.applying.rows import counts_in
from pickline.formats.reading.cells import EMPTY, Fault
from pickline.formats.reading.rules import Rules
from pickline.formats.reading.sheet import Numbers, Sheet
from pickline.formats.reading.words import says
from pickline_models.units import unit_named


class Quantities(NamedTuple):
    amounts: Numbers
    units: list[str | None] | None = None
    """Each row's unit of measure, unless all are known to be the stock's own."""


def quantities_in(sheet: Sheet, rules: Rules) -> Quantities:
    """The quantity, plus any packs, less what comes off, in the stock's unit as far as known."""

    def numbers(field: str, blank: float | None = None) -> list[Numbers]:
        return [counts_in(sheet, rules, at, blank) for at in rules.of(field)]

    is_in_packs = rules.of("packs") == rules.of("quantity")
    packs = [] if is_in_packs else numbers("packs", blank=0.0)
    pack_size = numbers("pack_size")
    gross = numbers("quantity", blank=0.0 if packs else None)[0]
    if packs and pack_size:
        packed = _each(operator.mul, packs[0], pack_size[0])
        packed = [0.0 if count == 0 else all_ for count, all_ in zip(packs[0], packed, strict=True)]
        gross = _each(operator.add, gross, packed)
    for gone in numbers("less", blank=0.0):
        gross = _less(gross, [gone])
    amounts = _less(gross, numbers("done", blank=0.0))

    units: list[str | None] | None = ["pack"] * len(sheet) if is_in_packs else _units(sheet, rules)
    if factors := _factors(numbers, units, [] if packs else pack_size):
        gross, amounts = _each(operator.mul, gross, factors), _each(operator.mul, amounts, factors)
        is_by_unit = units and not (is_in_packs or rules.of("factor", "per"))
        units = [None if is_pack(unit) else unit for unit in units or ()] if is_by_unit else None
    if done := numbers("done_base", blank=0.0):
        amounts = _each(min, amounts, _less(gross, done))
    return Quantities(amounts, units)


@cache
def is_pack(unit: str | None) -> bool:
    return says(unit, "pack")


def _factors(
    numbers: Callable[[str], list[Numbers]], units: list[str | None] | None, sizes: list[Numbers]
) -> Numbers | None:
    """What turns each row's quantity into the stock's unit."""
    if (base := numbers("base")) and (per := numbers("per")):
        return _each(lambda amount, of: amount / of if of else 0, base[0], per[0])
    if factors := numbers("factor"):
        return [
            1 if isinstance(one, Fault) and one.cause == EMPTY.cause else one for one in factors[0]
        ]
    if sizes and units:
        return [size if is_pack(unit) else 1 for size, unit in zip(sizes[0], units, strict=True)]
    return sizes[0] if sizes else None


def _units(sheet: Sheet, rules: Rules) -> list[str | None] | None:
    at = rules.first("unit")
    if at is None:
        return None
    names = {cell: unit_named(str(cell)[:40]) for cell in sheet.distinct(at)}
    return list(map(names.get, sheet[at]))


def _less(amounts: Numbers, columns: list[Numbers]) -> Numbers:
    """Less the largest of these columns: what was picked is shipped next."""
    if not columns:
        return amounts
    most = columns[0]
    for numbers in columns[1:]:
        most = _each(lambda one, other: max(abs(one), abs(other)), most, numbers)
    return _each(lambda amount, gone: max(min(amount, 0), amount - abs(gone)), amounts, most)


def _each(join: Callable[[float, float], float], ones: Numbers, others: Numbers) -> Numbers:
    """Each different pair is worked out once."""

    @cache
    def joined(one: float | Fault, other: float | Fault) -> float | Fault:
        if isinstance(one, Fault):
            return one
        return other if isinstance(other, Fault) else join(one, other)

    return list(map(joined, ones, others))
