"""Which column is which field, by its header. What is then left over is a question.

Cells are looked at only to check a header: that a quantity holds numbers, that two columns say the
same, or that the site knows a column's locations. No column is accounted for by its values alone.
"""

from collections.abc import Callable

from pickline.formats.reading.fields import TABLES
from pickline.formats.reading.matching import accounting, goods, quantities, spots
from pickline.formats.reading.matching.candidates import Candidates
from pickline.formats.reading.table import Table
from pickline_models.measures import MEASURES

_CHOSEN_WITH_CARE = {"pallet", "lot", "zone", "id", "place", "part", "pack", "pack_size", "unit"}
_CHOSEN_WITH_CARE |= {"sku", "quantity", "location", "aisle", "x", "y", "group", *MEASURES}


def match(tables: dict[str, Table], fails_closed: bool) -> None:
    """Complete each table's rules."""
    every = {name: Candidates(table) for name, table in tables.items()}
    if "items" in every:
        goods.take_parts(every["items"])
    for one in every.values():
        _take_owner(one)
    goods.take_skus(every)
    goods.take_lots(every)
    for name, one in every.items():
        _STEPS[name](one)
        one.set("barcodes", one.free("barcodes"))
        one.spare(one.free("barcodes"))
        for field in (field for field in TABLES[name].fields if field not in _CHOSEN_WITH_CARE):
            one.take(field)
        for measure in MEASURES:
            has_item = "items" in every and every["items"].having(measure, f"unit_{measure}")
            goods.take_measure(one, measure, is_needed=name == "items" or not has_item)
        accounting.take_statuses(one)
        accounting.account_for_columns(one, fails_closed)


def _take_owner(one: Candidates) -> None:
    if "order" in one.table.fields:
        one.take("order", "order", "pick_list")
    else:
        one.take("pick_list")


def _lines(one: Candidates) -> None:
    """Take what lines say about their orders."""
    sheet, order = one.sheet, one.rules.first("order")

    def is_of_whole_orders(at: int) -> bool:
        return order is not None and not sheet.splits(at, order)

    one.take("group", fits=is_of_whole_orders)
    # In an export, "pallet" is often where the stock lies.
    if one.has_own_headers:
        one.take("pallet")
    one.spare(one.free("order", fits=is_of_whole_orders))
    one.doubt(one.free("order", fits=lambda at: order is not None and sheet.splits(at, order)))
    one.set("rush", [at for at in one.take("priority", "priority", "rush") if one.has(at, "rush")])
    clocks = one.free("due_time", fits=one.holds_times_of_day)
    is_open = one.is_open("due")
    due = one.take("due", fits=lambda at: at not in clocks)
    if len(due) == 1 and (is_open or "due" in one.rules.named):
        one.rules.columns["due"] = [*due, *clocks][:2]
    one.set("seconds", [at for at in due[:1] if one.hints(at, "seconds")])
    statuses = one.having("order_status", "order_type", "cancelled")
    one.set("per_order", [at for at in statuses if one.hints(at, "of_a_whole_order")])


def _orders(one: Candidates) -> None:
    quantities.take_wanted(one)
    spots.take_whose(one)
    _lines(one)


def _stock(one: Candidates) -> None:
    spots.take_spots(one)
    spots.take_zone(one)
    spots.take_whose(one)
    quantities.take_held(one)


def _picks(one: Candidates) -> None:
    spots.take_spots(one)
    spots.take_zone(one)
    spots.take_whose(one)
    goods.take_pick_ids(one)
    quantities.take_wanted(one)
    _lines(one)


def _items(one: Candidates) -> None:
    if one.rules.of("part"):
        one.take("quantity", "part_quantity")
    if one.take("pack"):
        one.take("pack_size", "pack_size", "factor")
    has_sizes = one.having(*MEASURES, *(f"unit_{measure}" for measure in MEASURES))
    # Beside a weight, a bare "unit" may be the weight's.
    bare = [at for at in one.free("unit") if one.sheet.headers[at].lower() == "unit"]
    if bare and has_sizes and not (one.has_own_headers or one.rules.of("pack")):
        one.doubt(bare)
    quantities.take_unit(one, of_stock=True)


def _short(one: Candidates) -> None:
    one.take("bin")
    one.take("location")
    one.take("lot")
    if one.take("quantity", "short", "on_hand", "open", "ordered"):
        is_missing = one.has(one.rules.of("quantity")[0], "short")
        one.spare(one.free("on_hand", "ordered", "found") if is_missing else ())
        one.take("less", "found", fits=one.sheet.is_numeric)


def _bins(one: Candidates) -> None:
    one.take("bin")
    one.take("pallet")
    # Among bins alone, a "place" is where one went, as in a table of moves.
    if one.take("type"):
        one.take("place")


def _locations(one: Candidates) -> None:
    one.take("location")
    if one.rules.of("aisle") or not one.take("x"):
        one.take("aisle")
    one.take("y", "y", "bay", "position", fits=one.sheet.is_numeric)


_STEPS: dict[str, Callable[[Candidates], None]] = {
    "orders": _orders,
    "stock": _stock,
    "picks": _picks,
    "items": _items,
    "short": _short,
    "bins": _bins,
    "locations": _locations,
}
