"""The weight and volume of one unit, from a column that may hold a whole line's."""

from collections.abc import Callable, Sequence
from math import isclose

from pickline.formats.reading.cells import Fault
from pickline.formats.reading.notes import some_of
from pickline.formats.reading.quantities import whole_lines
from pickline.formats.reading.table import Table

Sizes = list[float | Fault]
FORMS = "unit_{}", "{}", "line_{}", "some_{}"
"""A measure's roles: for a unit, plain, for a line, and those that systems use for either."""


def read_measure(
    table: Table,
    measure: str,
    skus: Sequence[object],
    quantities: Sequence[object] | None,
    matters: bool,
    fits: Callable[[int], bool] | None = None,
) -> Sizes | None:
    """Each row's size for one unit. Without `quantities`, as in an item table, rows are units."""
    per_line = table.named(f"line_{measure}")
    named = per_line or table.named(measure)
    roles = [form.format(measure) for form in FORMS]
    fits = fits or table.is_numeric
    ranked = [at for role in roles for at in table.candidates(role, fits)]
    columns = ranked[:1] if named is None else named[:1]
    if not columns:
        return None
    if named is None and matters:
        role = next(role for role in roles if columns[0] in table.roles.get(role, ()))
        table.best(role, measure, fits)  # For its doubt, if another column fits as well.
    table.note(measure, columns)
    at = columns[0]
    sizes = table.numbers(columns[0], usual=".")
    if any(isinstance(size, float) and size < 0 for size in set(sizes)):
        below = Fault(f"a {measure} is negative", header=table.headers[at])
        sizes = [below if isinstance(size, float) and size < 0 else size for size in sizes]
    if matters:
        _require_one_unit(table, measure)
    if quantities is None:
        return sizes
    quantities = whole_lines(table, quantities)
    is_total = bool(per_line) or at in table.roles.get(f"line_{measure}", ())
    if not is_total and named is None and at not in table.roles.get(f"unit_{measure}", ()):
        shown = _shown_total(skus, quantities, sizes)
        has_many = any(isinstance(units, int | float) and units > 1 for units in quantities)
        if shown is None and matters and has_many and at in table.roles.get(f"some_{measure}", ()):
            table.doubt(
                f"{table.headers[at]!r} could be for one unit or for the line; settle it with "
                f"{table.naming(measure, at)} or {table.naming(f'line_{measure}', at)}"
            )
        is_total = bool(shown)
    if not is_total:
        return sizes
    table.reading.columns[measure] += " ÷ quantity"
    table.settled_as[f"line_{measure}"] = table.settled_as.pop(measure)
    return [_for_one_unit(size, units) for size, units in zip(sizes, quantities, strict=True)]


def _for_one_unit(total: float | Fault, units: object) -> float | Fault:
    if isinstance(total, float) and isinstance(units, int | float) and units > 0:
        return total / units
    return Fault("no units")


def _require_one_unit(table: Table, measure: str) -> None:
    found = table.candidates(f"{measure}_unit")
    if found and len(units := list(table.distinct(found[0]))) > 1:
        table.doubt(
            f"{table.headers[found[0]]!r} has {some_of(units)}; give each {measure} in one unit, "
            "in a table for --items, and pass this one over with "
            f"{table.option('column', measure, '')}"
        )


def _shown_total(skus: Sequence[object], quantities: Sequence[object], sizes: Sizes) -> bool | None:
    """Told from the skus that come in two quantities, if they all agree."""
    first: dict[object, tuple[float, float]] = {}
    shown = set()
    for sku, units, size in zip(skus, quantities, sizes, strict=True):
        if sku is None or not isinstance(units, int | float) or not isinstance(size, float):
            continue
        if size * units <= 0:
            continue
        other_units, other_size = first.setdefault(sku, (units, size))
        if other_units == units:
            continue
        if isclose(size, other_size):
            shown.add(False)
        elif isclose(size / units, other_size / other_units, rel_tol=0.01):
            shown.add(True)
    return shown.pop() if len(shown) == 1 else None
