"""A table of orders with a table of stock, as a wave, a plan or a shift's export."""

from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import date, datetime
from math import floor
from typing import Any

from pickline.floor import zoning_of
from pickline.formats.reading.applying import lots, units
from pickline.formats.reading.applying.items import Items
from pickline.formats.reading.applying.lines import Lines
from pickline.formats.reading.applying.order_fields import order_fields
from pickline.formats.reading.applying.quantities import Quantities, is_pack, quantities_in
from pickline.formats.reading.applying.rows import UNORDERED, Rows
from pickline.formats.reading.applying.skus import aligned
from pickline.formats.reading.applying.spots import read_spots, read_zoned_spots
from pickline.formats.reading.cells import Fault, as_held, as_whole
from pickline.formats.reading.fields import Purpose
from pickline.formats.reading.rules import HOLD, LEAVE_OUT, NO_GOODS
from pickline.validation import printable
from pickline_models import limits
from pickline_models.base import zone_named
from pickline_models.catalogue import Catalogue
from pickline_models.units import EACH

Fields = dict[str, Any]
BLOCKED = "the stock is blocked"
_NONE_LEFT = Fault("a quantity is zero", "there is none to pick", is_loss=False)


class OrdersAndStock:
    """Each table is read in the light of the other. A shift's orders may come without stock."""

    def __init__(self, tables: dict[str, Rows], purpose: Purpose) -> None:
        self._purpose = purpose
        self._orders = orders = tables["orders"]
        self._stock = stock = tables.get("stock")
        self._item_rows = tables.get("items")
        self._items = Items(purpose)
        self._lines = Lines(orders, "order")

        sku_columns = orders.rules.of("sku")
        orders.skus = (
            aligned(orders, purpose.skus) if stock is None else orders.sheet.ids(sku_columns)
        )
        named = frozenset(sku for sku in set(orders.skus) if isinstance(sku, str))
        if self._item_rows is not None:
            self._items.take_units_and_kits(self._item_rows, named)
        catalogue = Catalogue(self._items.known())
        wanted = quantities_in(orders.sheet, orders.rules)
        orders.amounts = self._lines.count(wanted, sku_columns[:1], in_fractions=True)
        held = None if stock is None else self._read_stock(stock, catalogue.with_parts(named))
        self._convert(wanted, held)
        if purpose.kind == "wave":
            orders.amounts = list(map(as_whole, orders.amounts))

        stocked = purpose.skus if stock is None else set(stock.skus)
        self._wishes = lots.line_wishes(orders)
        self._picked = self._lines.to_pick(
            orders.skus,
            orders.amounts,
            *self._wishes.values(),
            stocked=[sku in stocked or bool(catalogue.item(str(sku)).parts) for sku in orders.skus],
        )
        self._wanted = catalogue.with_parts(str(orders.skus[row]) for row in self._picked)
        if stock is not None:
            stock.relevant = [sku in self._wanted for sku in stock.skus]
            if self._wanted and self._wanted.isdisjoint(stocked):
                orders.remarks.warn(f"none of its skus is in {stock.remarks.reading.source}")

    def wave(self) -> Fields:
        stock, orders, timezone = self._stock, self._orders, self._purpose.timezone
        assert stock is not None
        # A wave has no day of its own to judge by.
        today = datetime.now(zone_named(timezone) if timezone else None).date()
        for row, day in enumerate(lots.stock_lots(stock, None).get("expires", ())):
            if isinstance(day, date) and day < today:
                expired = Fault("it has expired", f"it expired on {day}", is_loss=False)
                stock.out.setdefault(row, expired)
        kept, fields = self._finish_stock(stock)
        lines = (
            (self._lines.owners[row], orders.skus[row], orders.amounts[row]) for row in self._picked
        )
        held = ((self._spots[row][0], stock.skus[row], stock.amounts[row]) for row in kept)
        fields |= order_fields(self._lines, self._picked, self._purpose.is_timed)
        return fields | {"orders": _added_up(lines), "aisles": _added_up(held)}

    def plan(self) -> Fields:
        purpose, orders, stock = self._purpose, self._orders, self._stock
        fields = order_fields(self._lines, self._picked, purpose.is_timed)
        of_lines = {"order": self._lines.owners, "sku": orders.skus, "quantity": orders.amounts}
        fields["orders"] = _entries(self._picked, {**of_lines, **self._wishes})
        kept_skus = self._wanted
        if stock is not None and purpose.is_export:
            kept_skus |= {sku for sku in stock.skus if isinstance(sku, str)}
        if self._item_rows is not None:
            self._items.take_table(self._item_rows, kept_skus)
        self._items.take(orders, self._wanted, orders.amounts)
        if stock is not None:
            of_lots = lots.stock_lots(stock, purpose.settings.get("rotation"))
            self._items.take(stock, kept_skus, stock.amounts)
            kept, notes = self._finish_stock(stock)
            of_rows = {"sku": stock.skus, "quantity": stock.amounts, "location": stock.locations}
            fields |= notes | {"stock": _entries(kept, {**of_rows, **of_lots})}
            for entry, row in zip(fields["stock"], kept, strict=True):
                entry.update(zip(("aisle", "y", "zone"), self._spots[row], strict=False))
        return fields | self._item_fields(kept_skus)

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

    def _read_stock(self, stock: Rows, named: frozenset[str]) -> Quantities:
        stock.skus = aligned(stock, named)
        stock.relevant = [self._purpose.is_export or sku in named for sku in stock.skus]
        held = quantities_in(stock.sheet, stock.rules)
        known = {amount: as_held(amount) for amount in set(held.amounts)}
        stock.amounts = list(map(known.__getitem__, held.amounts))
        self._spots = self._read_spots(stock)
        stock.out |= stock.sheet.broken()
        for verdict in (LEAVE_OUT, HOLD, NO_GOODS):
            stock.leave_out_by_value(verdict, BLOCKED)
        for values in (stock.skus, stock.amounts, self._spots):
            stock.leave_out(values)
        return held

    def _read_spots(self, stock: Rows) -> Sequence[Any]:
        """Each is an aisle and a y, and perhaps a zone."""
        purpose = self._purpose
        is_large_plan = purpose.kind == "plan" and len(stock) >= limits.TRIMMED_FROM
        if purpose.zones or is_large_plan:
            return read_zoned_spots(stock, purpose.floor, zoning_of(purpose.floor, purpose.zones))
        return read_spots(stock, purpose.site_floor)

    def _convert(self, wanted: Quantities, held: Quantities | None) -> None:
        orders, stock = self._orders, self._stock
        asked = units.units_by_sku(orders, wanted.units)
        stocked = {} if stock is None or held is None else units.units_by_sku(stock, held.units)
        packs = units.unsized_packs(asked, self._items.known())
        if packs and not (held and held.units):
            same = orders.remarks.option(
                "column", "unit" if orders.rules.of("unit") else "packs", ""
            )
            orders.remarks.refuse(
                f"some quantities are in {packs[0]!r}, and nothing says how many units that is; "
                f"if the stock is counted so too, use {same}, or give the item its units"
            )
        catalogue = units.name_pick_units(self._items, asked, stocked)
        orders.amounts = units.converted(
            catalogue, orders, orders.amounts, wanted.units, is_exact=True
        )
        orders.pick_units = {sku: item.unit for sku, item in catalogue.items.items()}
        if stock is None or held is None:
            return
        stock.pick_units = orders.pick_units
        stock.amounts = units.converted(catalogue, stock, stock.amounts, held.units, is_exact=False)
        stock.leave_out(stock.amounts)
        if wanted.units is None and any(is_pack(catalogue.item(sku).unit) for sku in stocked):
            stock.remarks.warn("some stock is counted in packs, and the orders are taken to be too")

    def _finish_stock(self, stock: Rows) -> tuple[list[int], Fields]:
        """The rows to keep, and the request's `passed_over`."""
        kept = stock.in_use()
        counts = Counter[object]()
        first: dict[Any, str] = {}
        for row, fault in sorted(stock.out.items()):
            if stock.relevant[row] and stock.amounts[row] != 0:
                counts[stock.skus[row]] += 1
                if stock.skus[row] not in first:
                    first[stock.skus[row]] = printable(stock.sheet.at_row(row, fault))
        for row, (amount, is_wanted) in enumerate(zip(stock.amounts, stock.relevant, strict=True)):
            if not (is_wanted or self._purpose.is_export):
                stock.out.setdefault(row, UNORDERED)
            elif amount == 0:
                stock.out.setdefault(row, _NONE_LEFT)
        if any(isinstance(amount, float) for amount in set(stock.amounts)):
            stock.manners["quantity"] = ", rounded down unless it is ordered in fractions"

        notes = {}
        for sku, text in first.items():
            more = f", and in {counts[sku] - 1:,} more" if counts[sku] > 1 else ""
            notes[sku] = f"its stock was passed over in {text}{more}"
        return kept, {"passed_over": notes} if notes else {}


def _entries(rows: Sequence[int], columns: lots.Columns) -> list[Fields]:
    chosen = ([values[row] for row in rows] for values in columns.values())
    return [dict(zip(columns, entry, strict=True)) for entry in zip(*chosen, strict=True)]


def _added_up(lines: Iterable[tuple[Any, Any, Any]]) -> dict[str, dict[str, int]]:
    owners: dict[str, dict[str, int]] = {}
    for owner, sku, amount in lines:
        contents = owners.setdefault(owner, {})
        contents[sku] = contents.get(sku, 0) + floor(amount)
    return owners
