"""Units of measure: their spellings, and how many of one make another."""

from collections import Counter
from collections.abc import Iterable, Mapping
from fractions import Fraction
from functools import lru_cache

EACH = "each"

_SPELLINGS = {
    EACH: "ea eaches pc pcs pce piece pieces unit units un st stk nos no item items",
    "g": "gr gram grams gramm grm",
    "kg": "kgs kgm kilo kilos kilogram kilograms kilogramm",
    "t": "tonne tonnes",
    "ml": "millilitre millilitres milliliter milliliters",
    "l": "ltr litre litres liter liters",
    "m": "mtr metre metres meter meters",
    "m2": "m² sqm",
    "m3": "m³ cbm",
}
_NAMES = {spelling: name for name, some in _SPELLINGS.items() for spelling in some.split()}
_METRIC = (
    {"mg": 1, "g": 10**3, "kg": 10**6, "t": 10**9},
    {"ml": 1, "cl": 10, "dl": 100, "l": 10**3, "hl": 10**5, "m3": 10**6},
    {"mm": 1, "cm": 10, "dm": 100, "m": 10**3, "km": 10**6},
    {"cm2": 1, "m2": 10**4},
)
"""For each dimension, the sizes of its units."""


@lru_cache(1024)
def unit_named(text: str) -> str:
    """One name for all spellings of a unit."""
    name = text.strip().lower()
    return _NAMES.get(name.removesuffix("."), name)


def size_in(pick_unit: str, unit: str, sizes: Mapping[str, float]) -> Fraction | None:
    """How many pick units one `unit` is, if that is known. `sizes` are an item's `units`."""
    known = [(pick_unit, 1.0), *sizes.items()]
    ratios = [(_ratio(unit_named(unit), unit_named(name)), size) for name, size in known]
    # A unit that is named itself comes before one that is only of the same dimension.
    for ratio, size in sorted(ratios, key=lambda pair: pair[0] != 1):
        if ratio is not None:
            return ratio * Fraction(str(size))
    return None


def _ratio(unit: str, other: str) -> Fraction | None:
    for sizes in _METRIC:
        if unit in sizes and other in sizes:
            return Fraction(sizes[unit], sizes[other])
    shorter, longer = sorted((unit, other), key=len)
    is_plural = len(shorter) > 2 and longer in (f"{shorter}s", f"{shorter}es")
    return Fraction(1) if unit == other or is_plural else None


def shown_unit(unit: str | None) -> str | None:
    """Pieces go without saying."""
    return None if unit is None or unit_named(unit) == EACH else unit


def with_unit(quantity: float, unit: str | None) -> str:
    return f"{quantity:,} {shown_unit(unit) or ''}".strip()


def total_by_unit(amounts: Iterable[tuple[int, str | None]]) -> int | str:
    """Such as 12, or "12 + 2.5 kg"."""
    totals = Counter[str]()
    for quantity, unit in amounts:
        totals[unit_named(unit or EACH)] += quantity
    if totals.keys() <= {EACH}:
        return totals[EACH]
    units = sorted(totals, key=lambda unit: (unit != EACH, unit))
    return " + ".join(with_unit(totals[unit], unit) for unit in units)


def is_same_unit(one: str | None, other: str | None) -> bool:
    """Return whether two names may mean one unit. None may mean any."""
    return one is None or other is None or unit_named(one) == unit_named(other)
