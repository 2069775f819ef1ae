"""Requests from tables: each kind's columns, and what it needs beside them."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pickline.errors import BadInput
from pickline.formats.cells import Row
from pickline.formats.columns import Columns
from pickline.formats.tables import read_table
from pickline.formats.text import naming, read_bytes
from pickline_models import Floor

Fields = dict[str, Any]
_ORDER_LINES = Columns(("order", "sku", "quantity"))


@dataclass(frozen=True)
class Sources:
    """A job's main table, and the files given with it."""

    table: bytes
    given_floor: Floor | None
    stock: Path | None

    @property
    def floor(self) -> Floor:
        if self.given_floor is None:
            raise BadInput("a table of this kind needs a layout; give its file with --layout")
        return self.given_floor

    def stock_rows(self, columns: Columns, read: Callable[[Row], Any]) -> list[Any]:
        if self.stock is None:
            raise BadInput("a table of orders needs a table of stock; give its file with --stock")
        with naming(self.stock):
            return [read(row) for row in read_table(read_bytes(self.stock), columns)]


def _spot(row: Row, floor: Floor, name: str) -> Fields:
    aisle, y = row.text("aisle"), row.number("y")
    if aisle not in floor.layout.aisles and (whole := re.fullmatch(r"(\d+)[.,]0+", aisle)):
        aisle = whole[1]
    if fault := floor.layout.fault_at(aisle, y):
        raise row.refuse("y" if aisle in floor.layout.aisles else "aisle", f"{name!r} {fault}")
    return {"aisle": aisle, "y": y}


class _Picks:
    """Picks by list or order. Rows of one id at one spot add up; at another it gets `#2`."""

    def __init__(self, floor: Floor) -> None:
        self.lists: dict[str, list[Fields]] = {}
        self._floor, self._uses = floor, Counter[tuple[str, str]]()
        self._known: dict[tuple[object, ...], Fields] = {}

    def add(self, group: str, row: Row, **extra: float) -> Fields:
        picks = self.lists.setdefault(group, [])
        name = row.text("id") if "id" in row.cells else str(len(picks) + 1)
        fields = _spot(row, self._floor, name) | extra
        if (key := (group, name, *fields.values())) not in self._known:
            self._uses[group, name] = uses = self._uses[group, name] + 1
            self._known[key] = {"id": name if uses == 1 else f"{name}#{uses}", **fields}
            picks.append(self._known[key])
        return self._known[key]


def _route(sources: Sources) -> Fields:
    rows = read_table(sources.table, Columns(("aisle", "y"), ("id", "pick_list")))
    picks, listed = _Picks(sources.floor), any("pick_list" in row.cells for row in rows)
    for row in rows:
        picks.add(row.text("pick_list") if listed else "", row)
    return {"pick_lists": picks.lists} if listed else {"picks": picks.lists.get("", [])}


def _batch(sources: Sources) -> Fields:
    rows = read_table(sources.table, Columns(("order", "aisle", "y"), ("id", "quantity", "weight")))
    picks = _Picks(sources.floor)
    for row in rows:
        pick = picks.add(
            row.text("order"), row, weight=row.number("weight") if "weight" in row.cells else 1
        )
        pick["quantity"] = pick.get("quantity", 0) + (
            row.whole("quantity") if "quantity" in row.cells else 1
        )
    return {"orders": picks.lists}


def _added_up(lines: list[tuple[str, str, int]]) -> dict[str, dict[str, int]]:
    owners: dict[str, dict[str, int]] = {}
    for owner, sku, units in lines:
        contents = owners.setdefault(owner, {})
        contents[sku] = contents.get(sku, 0) + units
    return owners


def _order_lines(sources: Sources) -> list[tuple[str, str, int]]:
    rows = read_table(sources.table, _ORDER_LINES)
    return [(row.text("order"), row.text("sku"), row.whole("quantity")) for row in rows]


def _wave(sources: Sources) -> Fields:
    orders = _order_lines(sources)
    stock = sources.stock_rows(
        Columns(("aisle", "sku", "quantity")),
        lambda row: (row.text("aisle"), row.text("sku"), row.whole("quantity", 0)),
    )
    return {"orders": _added_up(orders), "aisles": _added_up(stock)}


def _plan(sources: Sources) -> Fields:
    orders, floor = _order_lines(sources), sources.floor

    def stock(row: Row) -> Fields:
        sku, label = row.text("sku"), row.text("location") if row.has("location") else None
        return _spot(row, floor, sku) | {
            "sku": sku,
            "quantity": row.whole("quantity", 0),
            "location": label,
        }

    return {
        "orders": [dict(zip(_ORDER_LINES.required, line, strict=True)) for line in orders],
        "stock": sources.stock_rows(
            Columns(("sku", "aisle", "y", "quantity"), ("location",)), stock
        ),
    }


def bin_fields(row: Row) -> Fields:
    fields: Fields = {"bin": row.text("bin"), "pallet": row.text("pallet")}
    if row.has("pallet_size"):
        fields["pallet_size"] = row.whole("pallet_size")
    if row.has("last"):
        fields["last"] = row.flag("last")
    return fields


def _stackup(sources: Sources) -> Fields:
    rows = read_table(sources.table, Columns(("bin", "pallet"), ("pallet_size", "last")))
    return {"bins": [bin_fields(row) for row in rows]}


FROM_TABLE: dict[str, Callable[[Sources], Fields]] = {
    "route": _route,
    "wave": _wave,
    "stackup": _stackup,
    "batch": _batch,
    "plan": _plan,
}
