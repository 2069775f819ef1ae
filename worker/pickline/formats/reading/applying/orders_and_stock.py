"""A table of orders with a table of stock, as a wave, a plan or a shift's export."""

from math import floor
from typing import Any

import numpy as np

from pickline.formats.reading.applying import units
from pickline.formats.reading.applying.items import Items
from pickline.formats.reading.applying.orders import OrderRows
from pickline.formats.reading.applying.quantities import is_pack
from pickline.formats.reading.applying.rows import Rows
from pickline.formats.reading.applying.skus import ask_about_variants
from pickline.formats.reading.applying.stock import StockRows
from pickline.formats.reading.applying.whose import ask_whose
from pickline.formats.reading.columns import Column, Mask
from pickline.formats.reading.fields import Purpose
from pickline.formats.reading.table import Table
from pickline_models import Stock
from pickline_models.catalogue import Catalogue
from pickline_models.checked import Checked
from pickline_models.units import EACH

Fields = dict[str, Any]


class OrdersAndStock:
    """Each table is read in the light of the other. A shift's export may lack either."""

    def __init__(self, tables: dict[str, Table], purpose: Purpose) -> None:
        self._purpose = purpose
        self._items = items = Items(purpose)
        orders = OrderRows(tables["orders"], "stock" in tables) if "orders" in tables else None
        self._orders = orders
        named = orders.named if orders else purpose.skus
        self._item_rows = Rows(tables["items"]) if "items" in tables else None
        if self._item_rows is not None:
            items.take_units_and_kits(self._item_rows, named)
        named = Catalogue(items.known()).with_parts(named)
        self._stock = stock = StockRows(tables["stock"], named) if "stock" in tables else None

        self._catalogue = catalogue = self._with_pick_units()
        stocked = purpose.skus if stock is None else set(stock.rows.skus.values)
        demand = orders.pick(catalogue, stocked) if orders else None
        self._wanted = frozenset(demand or ())
        if stock:
            stock.settle(units.in_pick_units(catalogue, stock.rows, stock.quantities), demand)
        if orders and stock and self._wanted and self._wanted.isdisjoint(stocked):
            orders.rows.table.warn(f"none of its skus is in {tables['stock'].reading.source}")
        ask_about_variants(*(one.rows for one in (orders, stock) if one))
        ask_whose(*((one.rows, one.matters) for one in (orders, stock) if one))

    @property
    def rows(self) -> list[Rows]:
        read = [one.rows for one in (self._orders, self._stock) if one]
        return read if self._item_rows is None else [*read, self._item_rows]

    def wave(self) -> Fields:
        orders, stock = self._orders, self._stock
        assert orders and stock
        kept, fields = self._finish()
        lines = orders.lines.owners, orders.rows.skus, orders.amounts
        aisles = _added_up(kept, stock.columns["aisle"], stock.rows.skus, stock.amounts)
        # Of a large stock, an aisle that holds nothing that is ordered has not been read.
        for aisle in self._purpose.settings.get("closed_aisles", ()) if stock.rows.dropped else ():
            aisles.setdefault(aisle, {})
        return fields | {"orders": _added_up(orders.matters, *lines), "aisles": aisles}

    def plan(self) -> Fields:
        orders, stock, items = self._orders, self._stock, self._items
        skus = self._wanted
        if self._purpose.is_export and stock:
            skus |= {sku for sku in stock.rows.skus.values if isinstance(sku, str)}
        if self._item_rows is not None:
            items.take_table(self._item_rows, skus | self._purpose.skus)
        for one in (orders, stock):
            if one:
                items.take(one.rows, skus, one.quantities.whole)
                items.take_barcodes(one.rows, skus, one.quantities.size)
        kept, fields = self._finish()
        is_export = self._purpose.is_export
        if orders:
            fields["orders"] = orders.as_export() if is_export else Checked(orders.as_lines())
        if stock and is_export:
            fields["stock"] = stock.rows.entries(kept, stock.columns)
        elif stock:
            fields["stock"] = Checked(stock.rows.objects(Stock, kept, stock.columns))
        return fields | self._item_fields(skus)

    def _finish(self) -> tuple[Mask, Fields]:
        """Give the rows of stock to keep, and the fields that explain and rank."""
        orders, stock = self._orders, self._stock
        fields = orders.fields.of(orders.matters) if orders else {}
        kept, notes = stock.finish() if stock else (np.zeros(0, bool), {})
        if orders:
            owners = orders.lines.owners.distinct(orders.matters)
            totals = {"orders": len(owners), "lines": int(orders.matters.sum())}
            orders.rows.table.totals = totals | self._by_unit(orders.rows, orders.amounts)
        if stock:
            totals = {"rows": int(stock.rows.in_use.sum())}
            stock.rows.table.totals = totals | self._by_unit(stock.rows, stock.amounts)
        return kept, fields | ({"passed_over": notes} if notes else {})

    def _by_unit(self, rows: Rows, amounts: Column[Any]) -> dict[str, int]:
        """Amounts in different units are not added."""
        names = rows.skus.map(lambda sku: self._catalogue.item(sku).unit or EACH).merged()
        sums = np.bincount(names.codes, np.where(rows.in_use, amounts.floats(), 0))
        return {
            "units" if unit == EACH else unit: round(total, 3) if total % 1 else int(total)
            for unit, total in zip(names.values, sums.tolist(), strict=True)
            if total
        }

    def _with_pick_units(self) -> Catalogue:
        orders, stock, items = self._orders, self._stock, self._items
        tables = [one for one in (orders, stock) if one]
        named = {item.unit for item in items.known().values()}
        named.update(*(one.quantities.units.values for one in tables if one.quantities.units))
        # Where all is in pieces, a plan has nothing to convert. A shift remembers each sku's unit.
        for one in tables if named <= {None, EACH} and not self._purpose.is_export else ():
            one.quantities = one.quantities._replace(units=None)
        asked = units.units_by_sku(orders.rows, orders.quantities.units) if orders else {}
        stocked = units.units_by_sku(stock.rows, stock.quantities.units) if stock else {}
        if orders and not (stock and stock.quantities.units):
            units.ask_about_packs(orders.rows, asked, items.known())
        units.name_pick_units(items, asked, stocked)
        catalogue = Catalogue(items.known())
        has_packs = any(is_pack(catalogue.item(sku).unit) for sku in stocked)
        if stock and has_packs and orders and orders.quantities.units is None:
            stock.rows.table.warn(
                "some stock is counted in packs, and the orders are taken to be too"
            )
        return catalogue

    def _item_fields(self, skus: frozenset[str]) -> Fields:
        found = self._items.found
        if self._purpose.is_export:
            return {"items": found}
        for item in found.values():
            if item.get("unit") == EACH:
                del item["unit"]
        known = self._items.known()
        kept = [sku for sku in known if found.get(sku) != {} and (sku in skus or known[sku].parts)]
        return {"items": {sku: known[sku] for sku in kept}} if kept and any(found.values()) else {}


def _added_up(rows: Mask, *columns: Column[Any]) -> dict[str, dict[str, int]]:
    owners: dict[str, dict[str, int]] = {}
    for owner, sku, amount in zip(*(column.tolist(rows) for column in columns), strict=True):
        contents = owners.setdefault(owner, {})
        contents[sku] = contents.get(sku, 0) + floor(amount)
    return owners
