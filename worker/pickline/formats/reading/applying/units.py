"""Orders and stock in one unit for each sku. Boxes are not pieces."""

from collections.abc import Iterable
from functools import lru_cache

from pickline.formats.reading.applying.items import Items
from pickline.formats.reading.applying.quantities import Quantities, Units, is_pack
from pickline.formats.reading.applying.rows import Rows
from pickline.formats.reading.cells import Fault
from pickline.formats.reading.columns import Column, combined, zipped
from pickline_models import Item
from pickline_models.catalogue import Catalogue
from pickline_models.units import EACH, size_in

BySku = dict[str, list[str]]
_NO_ITEM = Item()


def units_by_sku(rows: Rows, units: Units | None) -> BySku:
    """List the units of the rows that matter, as they first stand."""
    found: BySku = {}
    pairs = zipped(rows.skus, units).distinct(rows.relevant & rows.in_use) if units else ()
    for sku, unit in pairs:
        if unit and isinstance(sku, str):
            found.setdefault(sku, []).append(unit)
    return found


def name_pick_units(items: Items, asked: BySku, stocked: BySku) -> None:
    """A sku whose item names no unit is picked in that of its stock, or else in that of its orders.

    Where the stock has several, one that is asked for comes first.
    """
    known = items.known()
    for sku in sorted(asked.keys() | stocked.keys()):
        item = known.get(sku, _NO_ITEM)
        if item.unit:
            continue
        held, wanted = _unsized(stocked.get(sku, ()), item), _unsized(asked.get(sku, ()), item)
        if held:
            liked = (*wanted, EACH, min(held))
            items.set(sku, "unit", next(unit for unit in liked if unit in held))
        elif len(wanted) == 1 and sku not in stocked:
            items.set(sku, "unit", wanted[0])


def ask_about_packs(orders: Rows, asked: BySku, known: dict[str, Item]) -> None:
    """Ask about the packs of skus whose items say nothing of units, if the stock says none."""
    unknown = (sku for sku in asked if not (sku in known and (known[sku].unit or known[sku].units)))
    for pack in sorted({unit for sku in unknown for unit in asked[sku] if is_pack(unit)})[:1]:
        table, field = orders.table, "unit" if orders.rules.of("unit") else "packs"
        text = (
            f"Some quantities are in {pack!r}, and nothing says how many units that is. A table of "
            "items can give the size. Or is the stock counted so too?"
        )
        same = table.naming("The stock is counted so too", field)
        table.ask("size_of_packs", orders.rules.of(field)[0], text, [same])


def in_pick_units(catalogue: Catalogue, rows: Rows, quantities: Quantities) -> Quantities:
    """Convert the rows that matter. Nothing is rounded yet."""
    if quantities.units is None:
        return quantities
    header = rows.sheet.label(rows.rules.of("unit", "packs")[0])

    def size_of(sku: object, unit: str | None, matters: bool) -> float | Fault:
        if not (unit and matters and isinstance(sku, str)):
            return 1.0
        item = catalogue.item(sku)
        pick_unit = item.unit or EACH
        size = _size(pick_unit, unit, tuple((item.units or {}).items()))
        if size is None:
            detail = (
                f"{unit} of {sku} cannot be converted to {pick_unit!r}, in which it is picked; "
                f"give the size of {unit!r} in the item's units, or change the item's unit"
            )
        elif size != 1 and rows.rules.of("done_base"):
            detail = (
                f"{unit} of {sku} are partly done in another unit, and no column has the factor"
            )
        else:
            return size
        return Fault("a unit differs", detail, header)

    sizes = combined(size_of, rows.skus, quantities.units, Column.of_array(rows.relevant)).merged()
    amounts = combined(_converted, quantities.amounts, sizes).merged()
    return quantities.times(sizes)._replace(amounts=amounts)


def _converted(amount: float | Fault, size: float | Fault) -> float | Fault:
    if isinstance(amount, Fault):
        return amount
    return size._replace(detail=f"{amount:g} {size}") if isinstance(size, Fault) else amount * size


@lru_cache(4096)
def _size(pick_unit: str, unit: str, sizes: tuple[tuple[str, float], ...]) -> float | None:
    size = size_in(pick_unit, unit, dict(sizes))
    return None if size is None else float(size)


def _unsized(units: Iterable[str], item: Item) -> list[str]:
    sizes = tuple((item.units or {}).items())
    return [unit for unit in units if unit == EACH or not _size(EACH, unit, sizes)]
