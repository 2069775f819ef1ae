"""An export as the books take it: each sku in the unit that it has there, and kits as parts."""

from dataclasses import fields, replace

from pickline.errors import BadInput
from pickline.shifts.machine.state import State
from pickline_models import Item
from pickline_models.catalogue import Pickable
from pickline_models.shift import Export
from pickline_models.units import unit_named


def in_pick_units(state: State, export: Export) -> Export:
    """Its `items` are then whole: what it does not say of one stays as the shift had it."""
    orders, stock, given = export.orders or [], export.stock or [], export.items or {}
    named = {*given, *(line.sku for line in orders), *(row.sku for row in stock if row.unit)}
    known: dict[str, Item] = {}
    items: dict[str, Item] = {}
    while new := named - items.keys():
        stored = state.skus.some(new)
        for sku in new:
            of_rules = (state.rules.items or {}).get(sku)
            known[sku] = (stored[sku].item if sku in stored else None) or of_rules or Item()
            items[sku] = _updated(sku, known[sku], given.get(sku))
            named.update(items[sku].parts or ())
    try:
        pickable = Pickable.of(list(orders), stock, items)
    except ValueError as error:
        raise BadInput(str(error)) from None
    lines = [
        replace(line, unit=unit) if (unit := pickable.items[line.sku].unit) else line
        for line in pickable.orders
    ]
    changes = {
        "orders": None if export.orders is None else lines,
        "stock": None if export.stock is None else pickable.stock,
        "items": {sku: item for sku, item in pickable.items.items() if item != known[sku]},
        "set_aside": pickable.set_aside | (export.set_aside or {}),
        "passed_over": pickable.passed_over | (export.passed_over or {}),
    }
    return export.model_copy(update=changes)


def _updated(sku: str, item: Item, given: Item | None) -> Item:
    if given is None:
        return item
    if item.unit and given.unit and unit_named(item.unit) != unit_named(given.unit):
        raise BadInput(
            f"items.{sku}.unit: this shift counts it in {item.unit!r}. Leave the item's unit out, "
            f"and give its lines and stock the unit {given.unit!r}, with that size in its units"
        )
    said = {field.name: getattr(given, field.name) for field in fields(Item)}
    return replace(item, **{name: value for name, value in said.items() if value is not None})
