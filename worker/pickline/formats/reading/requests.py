"""Each kind's request, from its tables."""

from collections.abc import Iterable, Sequence
from math import isclose
from typing import Any

from pickline.formats.reading import filters, lots, quantities, skus
from pickline.formats.reading.bins import BIN_FIELDS, SHORT_FIELDS, read_fields
from pickline.formats.reading.cells import Fault
from pickline.formats.reading.measures import read_measure
from pickline.formats.reading.orders import Lines
from pickline.formats.reading.picks import read_picks
from pickline.formats.reading.sources import Sources
from pickline.formats.reading.stock import OrdersAndStock
from pickline.formats.reading.table import UNORDERED, Table
from pickline.formats.reading.verdict import conclude
from pickline.sites.applying import fields_of
from pickline.validation import printable

Fields = dict[str, Any]
_DESCRIPTION_LENGTH = 200
_PLAN_RULES = "priority", "due", "group", "pallet"


def route(sources: Sources) -> Fields:
    """A tour has nowhere to say that a list was set aside, so any fault refuses the file."""
    lines, _, lists = read_picks(sources, for_carts=False)
    conclude(lines.table, needs_all=True)
    return {"pick_lists": lists} if lines.columns and lists else {"picks": lists.get("", [])}


def batch(sources: Sources) -> Fields:
    lines, rows, orders = read_picks(sources, for_carts=True)
    fields = ("priority", "due", "group") if sources.settings.get("crew") else ("group",)
    rules = lines.rules(rows, fields, sources.settings)
    conclude(lines.table, needs_all=not orders)
    return {"orders": orders} | rules


def wave(sources: Sources) -> Fields:
    read = OrdersAndStock(sources, sources.floor if sources.site else None, needs_y=False)
    rules = read.lines.rules(read.rows, ("priority", "due"), sources.settings)
    read.leave_out_expired(sources.timezone)
    kept, notes = read.finish()
    orders = ((read.lines.owners[row], read.ordered[row], read.units[row]) for row in read.rows)
    stock = ((read.spots[row][0], read.stocked[row], read.held[row]) for row in kept)
    return {"orders": _added_up(orders), "aisles": _added_up(stock)} | rules | notes


def _added_up(lines: Iterable[tuple[Any, Any, Any]]) -> dict[str, dict[str, int]]:
    owners: dict[str, dict[str, int]] = {}
    for owner, sku, units in lines:
        contents = owners.setdefault(owner, {})
        contents[sku] = contents.get(sku, 0) + units
    return owners


def plan(sources: Sources) -> Fields:
    read = OrdersAndStock(sources, sources.floor, needs_y=True)
    fields = read.lines.rules(read.rows, _PLAN_RULES, sources.settings)
    of_stock = read.lots(sources.settings.get("rotation"))
    if preferences := lots.preferences(read.stock, read.stocked, read.relevant):
        of_stock["preference"] = preferences
    items: dict[str, Fields] = {}
    skus_kept = read.wanted
    if sources.is_export:
        skus_kept = skus_kept | {sku for sku in read.stocked if isinstance(sku, str)}
    if "items" in sources.paths:
        read_items(sources, skus_kept, items)
    _add_measures(sources, read.orders, read.ordered, read.units, read.wanted, items)
    _add_measures(sources, read.stock, read.stocked, read.held, skus_kept, items)
    _add_descriptions(read.orders, read.ordered, read.wanted, items)
    _add_descriptions(read.stock, read.stocked, skus_kept, items)
    kept, notes = read.finish()
    owners, spots = read.lines.owners, read.spots
    fields["orders"] = [
        {"order": owners[row], "sku": read.ordered[row], "quantity": read.units[row]}
        for row in read.rows
    ]
    stock: list[Fields] = [
        {
            "sku": read.stocked[row],
            "aisle": spots[row][0],
            "y": spots[row][1],
            "quantity": read.held[row],
            "location": read.locations[row],
        }
        for row in kept
    ]
    _add_columns(fields["orders"], read.rows, read.wishes)
    _add_columns(stock, kept, of_stock)
    if items:
        fields["items"] = items
    return fields | {"stock": stock} | notes


def orders_alone(sources: Sources, stocked: set[str]) -> Fields:
    """For a shift, which has the stock already. `stocked` are its skus."""
    table = sources.table("orders")
    lines = Lines(table, "order")
    columns = skus.take_sku_in(table, stocked)
    wanted = quantities.wanted(table, required=True)
    if not (columns and wanted) or table.doubts:
        raise sources.refusal()
    ordered = skus.aligned(table, columns, stocked)
    units = lines.count(wanted, columns[:1])
    wishes = lots.line_wishes(table, None)
    is_stocked = [sku in stocked for sku in ordered]
    rows = lines.rows_to_pick(
        ordered, units, *wishes.values(), stocked=is_stocked, may_be_none=True
    )
    fields = lines.rules(rows, _PLAN_RULES, sources.settings)
    lots.warn_of_unread_lot(table)
    items: dict[str, Fields] = {}
    names = {sku for row in rows if isinstance(sku := ordered[row], str)}
    if "items" in sources.paths:
        read_items(sources, names, items)
    _add_measures(sources, table, ordered, units, names, items)
    conclude(table)
    orders = [
        {"order": lines.owners[row], "sku": ordered[row], "quantity": units[row]} for row in rows
    ]
    _add_columns(orders, rows, wishes)
    return fields | {"orders": orders, "items": items}


def _add_columns(
    entries: list[Fields], rows: Sequence[int], columns: dict[str, Sequence[object]]
) -> None:
    for field, values in columns.items():
        for entry, row in zip(entries, rows, strict=True):
            entry[field] = values[row]


def _add_descriptions(
    table: Table, names: Sequence[Any], wanted: set[str], items: dict[str, Fields]
) -> None:
    """A description from an earlier table is kept."""
    for at in table.take_any("description")[:1]:
        texts = dict(zip(reversed(names), reversed(table[at]), strict=True))
        for sku in sorted(wanted & texts.keys()):
            if texts[sku] is not None:
                text = printable(str(texts[sku]), _DESCRIPTION_LENGTH)
                items.setdefault(sku, {}).setdefault("description", text)


def read_items(sources: Sources, wanted: set[str], items: dict[str, Fields]) -> None:
    table = sources.table("items")
    filters.keep_wanted_rows(table)
    if columns := skus.take_sku_in(table, wanted):
        names = skus.aligned(table, columns, wanted)
        _add_measures(sources, table, names, None, wanted, items)
        _add_descriptions(table, names, wanted, items)
        if not table.reading.columns.keys() & {"weight", "volume", "description"}:
            table.ask_for("weight", [at for at in table.free() if table.is_numeric(at)])
        table.leave_out(None if name in wanted else UNORDERED for name in names)
    conclude(table)


def _add_measures(
    sources: Sources,
    table: Table,
    names: Sequence[Any],
    units: Sequence[object] | None,
    wanted: set[str],
    items: dict[str, Fields],
) -> None:
    """A size from an earlier table is kept. Of two in one table, the larger is taken."""
    for measure in ("weight", "volume"):
        known = {sku for sku, item in items.items() if measure in item}
        of_bin = fields_of(sources.settings.get("bin")).get(measure)
        matters = bool(sources.settings.get(f"max_{measure}") or of_bin) and not wanted <= known
        sizes = read_measure(table, measure, names, units, matters)
        found: dict[str, float] = {}
        clash = None
        sought = wanted - known
        for row, (sku, size) in enumerate(zip(names, sizes or (), strict=False)):
            if isinstance(size, float) and sku in sought and row not in table.out:
                if not isclose(found.setdefault(sku, size), size, rel_tol=0.01):
                    clash = sku
                found[sku] = max(found[sku], size)
        if clash and matters:
            table.warn(f"a unit of {clash!r} has more than one {measure}; the largest is taken")
        for sku, size in found.items():
            items.setdefault(sku, {})[measure] = size


def stackup(sources: Sources) -> Fields:
    """A sequence with a bin missing is another one, so any fault refuses the file."""
    return {"bins": _every_row(sources.table("bins"), BIN_FIELDS, needed=("bin", "pallet"))}


def short_picks(sources: Sources) -> list[Fields | Fault]:
    """A short pick that went unread would never be fetched, so any fault refuses the file."""
    return _every_row(sources.table("short"), SHORT_FIELDS, needed=("bin", "sku", "quantity"))


def _every_row(
    table: Table, fields: tuple[str, ...], needed: tuple[str, ...]
) -> list[Fields | Fault]:
    filters.keep_wanted_rows(table)
    rows = read_fields(table, fields, needed)
    for field in needed:
        if field not in table.reading.columns:
            table.ask_for(field)
    if not table.doubts:
        table.leave_out(rows)
        conclude(table, needs_all=True)
    return rows
