"""Orders and stock in one unit for each sku. Boxes are not pieces."""

from collections.abc import Iterable, Sequence
from functools import cache

from pickline.formats.reading.applying.items import Items
from pickline.formats.reading.applying.quantities import is_pack
from pickline.formats.reading.applying.rows import Rows
from pickline.formats.reading.cells import Fault
from pickline_models import Item
from pickline_models.catalogue import Catalogue, Unpickable
from pickline_models.units import EACH, size_in

Units = Sequence[str | None] | None


def units_by_sku(rows: Rows, units: Units) -> dict[str, list[str]]:
    """Of the rows that matter, as they first stand."""
    pairs = (
        (sku, unit)
        for row, (sku, unit) in enumerate(zip(rows.skus, units or (), strict=False))
        if unit and rows.relevant[row] and row not in rows.out
    )
    found: dict[str, list[str]] = {}
    for sku, unit in dict.fromkeys(pairs):
        found.setdefault(str(sku), []).append(unit)
    return found


def name_pick_units(
    items: Items, asked: dict[str, list[str]], stocked: dict[str, list[str]]
) -> Catalogue:
    """A sku whose item names no unit is picked in that of its stock, or else in that of its orders.

    Where the stock has several, one that is asked for comes first.
    """
    known = items.known()
    for sku in sorted(asked.keys() | stocked.keys()):
        item = known.get(sku) or Item()
        if item.unit:
            continue
        held, wanted = (_unsized(units.get(sku, ()), item) for units in (stocked, asked))
        if held:
            liked = (*wanted, EACH, min(held))
            items.set(sku, "unit", next(unit for unit in liked if unit in held))
        elif len(wanted) == 1 and sku not in stocked:
            items.set(sku, "unit", wanted[0])
    return Catalogue(items.known())


def unsized_packs(asked: dict[str, list[str]], known: dict[str, Item]) -> list[str]:
    """The packs in which skus are ordered whose items say nothing of units."""
    unknown = (sku for sku in asked if not (sku in known and (known[sku].unit or known[sku].units)))
    return sorted({unit for sku in unknown for unit in asked[sku] if is_pack(unit)})


def converted(
    catalogue: Catalogue,
    rows: Rows,
    amounts: Sequence[int | Fault],
    units: Units,
    *,
    is_exact: bool,
) -> Sequence[int | Fault]:
    if units is None:
        return amounts
    header = rows.sheet.headers[rows.rules.of("unit", "packs")[0]]

    @cache
    def one(sku: object, amount: int | Fault, unit: str | None) -> int | Fault:
        if isinstance(amount, Fault) or not isinstance(sku, str):
            return amount
        try:
            count = catalogue.in_pick_unit(sku, amount, unit, is_exact=is_exact)
        except Unpickable as fault:
            return Fault("a unit differs", str(fault), header)
        if count != amount and rows.rules.of("done_base"):
            detail = f"what is done of it is not in {unit!r}; name its factor with --column factor="
            return Fault("a unit differs", detail, header)
        return count

    entries = zip(rows.skus, amounts, units, rows.relevant, strict=True)
    return [one(sku, amount, unit) if matters else amount for sku, amount, unit, matters in entries]


def _unsized(units: Iterable[str], item: Item) -> list[str]:
    return [unit for unit in units if unit == EACH or not size_in(EACH, unit, item.units or {})]
