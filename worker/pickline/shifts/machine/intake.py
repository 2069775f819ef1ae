"""An export as the books take it: in pick units, and as a difference from the last one.

This is the part of an export that costs by its size. It changes nothing, so it needs no lock.
"""

from collections import Counter, defaultdict
from dataclasses import dataclass, fields, replace
from functools import lru_cache
from hashlib import blake2b
from operator import attrgetter
from typing import Any, cast

from pydantic import TypeAdapter
from pydantic_core import to_json

from pickline.errors import BadInput
from pickline.floor import zoning_of
from pickline.shifts.machine.accounts import Line
from pickline.shifts.machine.records import UNFINISHED
from pickline.shifts.machine.state import State
from pickline.shifts.machine.stock_books import rows_by_sku
from pickline_models import Item, OrderLine, Stock
from pickline_models.catalogue import Pickable
from pickline_models.shift import Export, ExportLine

ORDER_FIELDS = {
    "due": "due",
    "priority": "priority",
    "group": "group_name",
    "pallet": "named_pallet",
}
"""An export's maps, each with the field of an order that it sets."""
_LINE_VALUES = attrgetter(*(field.name for field in fields(ExportLine)))
_ROW_VALUES = attrgetter(*(field.name for field in fields(Stock)))
_ITEMS = TypeAdapter(Item)


class Difference:
    """Unless the export is full, what it does not name stays."""

    def __init__(self, state: State, export: Export, *, is_full: bool) -> None:
        self.export, self.is_full = export, is_full
        self.since = state.head.exports, state.head.period
        """It holds for as long as these stay as they are."""
        orders, stock = export.orders or [], export.stock or []
        named = {*(export.items or ()), *(one.sku for one in orders), *(one.sku for one in stock)}
        stored = _StoredSkus(state, None if is_full and stock else named)
        known, items = stored.items(named, export.items or {})
        try:
            pickable = Pickable.of(list(orders), stock, items)
            booked = Pickable.of(_done_as_lines(orders), [], pickable.items)
        except ValueError as error:
            raise BadInput(str(error)) from None

        self.items = pickable.items
        self.new_items = [sku for sku, item in self.items.items() if item != known.get(sku)]
        self.faults = booked.set_aside | pickable.set_aside | (export.set_aside or {})
        self.passed_over = pickable.passed_over | (export.passed_over or {})
        self.lines: dict[str, list[ExportLine]] = _grouped(pickable.orders, "order")
        self.rows: dict[str, list[Stock]] = _grouped(pickable.stock, "sku")
        self._done = _grouped(booked.orders, "order")
        if both := (export.set_aside or {}).keys() & self.lines.keys():
            raise BadInput(f"set_aside: {min(both)!r} is among the orders too")
        self.maps: dict[str, dict[str, Any]] = {
            field: given
            for name, field in ORDER_FIELDS.items()
            if (given := getattr(export, name)) is not None
        }
        if export.due:
            self.maps["due"] = {
                one: state.time_of(at, f"due.{one}") for one, at in export.due.items()
            }

        self.vanished: list[str] = []
        self.lacking_skus: list[str] = []
        """These two name what it lacks, if it looks cut short."""
        self.orders = self._changed_orders(state)
        self.skus = {} if export.stock is None else self._changed_skus(state, stored.digests)
        """These two have what has changed, each with its new hash, or None if it has gone."""

    @property
    def has_all_orders(self) -> bool:
        return self.is_full and self.export.orders is not None

    def may_end_in(self, order: str) -> bool:
        """Return whether it may have broken off in an order: its last one, as others have gone."""
        return order == next(reversed(self.lines)) and None in self.orders.values()

    def lines_of(self, order: str) -> dict[str, list[Line]]:
        """Return an order's lines by sku. Those that differ only in their quantities add up."""
        done = Counter[tuple[object, ...]]()
        for one in self._done.get(order, ()):
            done[one.sku, one.line_id, one.lot, one.kit] += one.quantity
        merged: dict[tuple[Any, ...], Line] = {}
        for one in self.lines.get(order, ()):
            key = one.sku, one.line_id, one.lot, one.kit
            line = merged.setdefault(key, Line(0, one.line_id, one.lot, one.kit))
            line.quantity += one.quantity
            if one.shelf_days is not None:
                line.shelf_days = max(one.shelf_days, line.shelf_days or 0)
            if one.done is not None:
                line.done = done[key]
        by_sku = defaultdict(list)
        for (sku, *_), line in merged.items():
            by_sku[sku].append(line)
        return dict(by_sku)

    def _changed_orders(self, state: State) -> dict[str, str | None]:
        shown = {name: self._digest_of(name) for name in (*self.lines, *self.faults)}
        if not self.has_all_orders:
            return dict(shown)
        listed = state.orders.columns(
            "order_id", "digest", "state", where="is_listed", among=[True]
        )
        waiting = [name for name, _, order_state in listed if order_state in UNFINISHED]
        vanished = [name for name in waiting if name not in shown]
        self.vanished = sorted(vanished) if _looks_cut_short(len(vanished), len(waiting)) else []
        return _changed(shown, {name: digest for name, digest, _ in listed})

    def _digest_of(self, order: str) -> str:
        lines = self.lines.get(order, ())
        units = [self.items[line.sku].unit for line in lines]
        given = [(field, values.get(order)) for field, values in self.maps.items()]
        return _digest(list(map(_LINE_VALUES, lines)), units, given, self.faults.get(order))

    def _changed_skus(self, state: State, before: dict[str, str]) -> dict[str, str | None]:
        rules, stock = state.rules, self.export.stock or []
        if rules.rotation == "fifo" and stock and not any(row.received for row in stock):
            raise BadInput(
                "stock: the rotation is fifo, which needs the day on which it was received"
            )
        shown = {
            sku: _digest(list(map(_ROW_VALUES, self.rows.get(sku, ()))), self.passed_over.get(sku))
            for sku in (*self.rows, *self.passed_over)
        }
        changed = _changed(shown, before if self.is_full else {})
        wanted = {line.sku for line in self.export.orders or ()}
        if self.export.orders is None and changed:
            waiting = state.orders.having("state", UNFINISHED)
            wanted = {
                sku for one in waiting for sku, account in one.accounts.items() if account.left
            }
        _require_placed(state, stock, wanted & changed.keys())
        # Skus that the shift's own carts have emptied may go.
        gone = rows_by_sku(state, [sku for sku in wanted if sku in changed and sku not in shown])
        lacking = sorted(sku for sku, rows in gone.items() if any(row.free > 0 for row in rows))
        if not stock or _looks_cut_short(len(lacking), len(wanted & before.keys())):
            self.lacking_skus = lacking
        return changed


@dataclass
class _StoredSkus:
    """What the books know of some skus, or of all."""

    state: State
    skus: set[str] | None

    def __post_init__(self) -> None:
        where = None if self.skus is None else "sku"
        rows = self.state.skus.columns("sku", "item", "digest", where=where, among=self.skus or ())
        self.digests = {sku: digest for sku, _, digest in rows if digest is not None}
        self._texts = {sku: text for sku, text, _ in rows}
        self._parse = lru_cache(None)(_ITEMS.validate_json)

    def items(
        self, named: set[str], given: dict[str, Item]
    ) -> tuple[dict[str, Item], dict[str, Item]]:
        """Return the items of these skus and their parts: as they were, and as they now are."""
        of_rules, no_item = self.state.rules.items or {}, Item()
        known, items = {}, {}
        skus = list(named)
        for sku in skus:  # It grows by the parts, which may be kits themselves.
            if text := self._texts.get(sku):
                known[sku] = self._parse(text)
            else:
                known[sku] = (sku not in named and self.state.item_of(sku)) or of_rules.get(
                    sku, no_item
                )
            item = items[sku] = _updated(known[sku], given[sku]) if sku in given else known[sku]
            if item.parts:
                skus += [part for part in item.parts if part not in named and part not in items]
        return known, items


def _updated(item: Item, given: Item) -> Item:
    """What an export does not say of an item stays as it was."""
    if given == item:
        return item
    said = {field.name: getattr(given, field.name) for field in fields(Item)}
    return replace(item, **{name: value for name, value in said.items() if value is not None})


def _done_as_lines(lines: list[ExportLine]) -> list[OrderLine]:
    """So that they are brought into pick units and parts in the same way."""
    return [
        OrderLine(
            one.order,
            one.sku,
            one.done,
            line_id=one.line_id,
            lot=one.lot,
            unit=one.unit,
            kit=one.kit,
        )
        for one in lines
        if one.done
    ]


def _grouped(rows: list[Any], field: str) -> dict[str, list[Any]]:
    grouped = defaultdict(list)
    for row in rows:
        grouped[getattr(row, field)].append(row)
    return dict(grouped)


def _digest(*values: object) -> str:
    return blake2b(to_json(values), digest_size=8).hexdigest()


def _changed(shown: dict[str, str], before: dict[str, str]) -> dict[str, str | None]:
    changed = {key: digest for key, digest in shown.items() if before.get(key) != digest}
    return cast(dict[str, str | None], changed | dict.fromkeys(before.keys() - shown.keys()))


def _looks_cut_short(gone: int, of: int) -> bool:
    return gone >= max(3, of / 4)


def _require_placed(state: State, stock: list[Stock], skus: set[str]) -> None:
    """A row that has no spot on the floor is a fault only if it is needed."""
    rules = state.rules
    rows = [(index, row) for index, row in enumerate(stock) if row.sku in skus and row.quantity]
    zoning = zoning_of(rules, rules.zones)
    zoning.prepare(row for _, row in rows)
    for index, row in rows:
        if not (zoning.placed(row) or rules.is_closed(row)):
            raise BadInput(f"stock.{index}: {zoning.fault(row, repr(row.sku))}")
