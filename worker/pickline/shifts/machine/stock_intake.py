"""An export's stock and items on their way into the books, held to the shift's rules."""

from collections.abc import Collection, Set

from pickline.errors import BadInput
from pickline.floor import zoning_of
from pickline.shifts.machine import order_books, stock_books
from pickline.shifts.machine.records import Order, Sku, looks_cut_short
from pickline.shifts.machine.state import State
from pickline.stock.netting import shelf_of
from pickline_models import OrderLine, PlanRequest, Stock
from pickline_models.shift import Export


def take(
    state: State, export: Export, changed: Collection[Order], *, is_full: bool, is_whole: bool
) -> bool:
    """After the export's orders, of which some have `changed`. Returns whether it was news."""
    is_news = False
    if export.stock is not None:
        is_news = _take_rows(state, export, is_full=is_full, is_whole=is_whole)
    items = export.items or {}
    known = state.skus.some(items)
    for name, item in items.items():
        sku = known.get(name) or state.skus.add(Sku(key=name))
        is_news |= sku.item != item
        sku.item = item
    if state.rules.size_limits():
        _require_sizes(state, order_books.to_pick(state) if is_news else changed)
    return is_news


def _take_rows(state: State, export: Export, *, is_full: bool, is_whole: bool) -> bool:
    wanted = order_books.skus_wanted(order_books.to_pick(state))
    rows, passed_over = _placed(state.rules, export.stock or [], wanted)
    if is_full:
        named = rows.keys() | (export.passed_over or {}).keys()
        is_whole &= _has_what_is_wanted(state, named, wanted)
        rows = {sku.key: [] for sku in state.skus.all()} | rows
    else:
        _keep_unnamed_rows(state, rows)
    has_orders = is_full and export.orders is not None
    changed = stock_books.show(state, rows, has_orders=has_orders, is_whole=is_whole)
    for sku in changed if is_whole else ():
        stock_books.believe_again(sku)
    has_booked = is_full and is_whole and stock_books.book(state)

    passed_over |= export.passed_over or {}
    for name in rows.keys() | passed_over.keys():
        sku = state.skus.get(name) or state.skus.add(Sku(key=name))
        sku.passed_over = passed_over.get(name)
    return bool(changed) or has_booked


def _has_what_is_wanted(state: State, named: Set[str], wanted: Set[str]) -> bool:
    """Whether the stock looks whole. Skus that the shift's own carts have emptied may go."""
    free = stock_books.free_rows(state, state.skus.some(wanted).values())
    stocked = {row.sku for row in free}
    lacking = sorted(stocked - named)
    is_whole = not looks_cut_short(len(lacking), len(stocked))
    state.last_export.lacking_skus = [] if is_whole else lacking
    return is_whole


def _keep_unnamed_rows(state: State, rows: dict[str, list[Stock]]) -> None:
    for sku in state.skus.some(rows).values():
        named = set(map(shelf_of, rows[sku.key]))
        kept = [row for row in sku.rows if shelf_of(row) not in named]
        rows[sku.key] = [*rows[sku.key], *kept]


def _placed(
    rules: PlanRequest, stock: list[Stock], wanted: Set[str]
) -> tuple[dict[str, list[Stock]], dict[str, str]]:
    """The rows by sku, each with its spot. One that has none is a fault only if it is needed."""
    if rules.rotation == "fifo" and stock and not any(row.received for row in stock):
        raise BadInput("stock: the rotation is fifo, which needs the day on which it was received")
    zoning = zoning_of(rules, rules.zones)
    zoning.prepare(stock)

    rows: dict[str, list[Stock]] = {}
    passed_over = {}
    for index, row in enumerate(stock):
        of_sku = rows.setdefault(row.sku, [])
        if placed := zoning.placed(row):
            of_sku.append(placed)
        elif row.quantity and not rules.is_closed(row):
            fault = zoning.fault(row, repr(row.sku))
            if row.sku in wanted:
                raise BadInput(f"stock.{index}: {fault}")
            passed_over[row.sku] = f"more was left out of the export: {fault}"
    return rows, passed_over


def _require_sizes(state: State, orders: Collection[Order]) -> None:
    lines = [
        OrderLine(order.key, line.sku, line.left)
        for order in orders
        for line in order.lines
        if line.left and order.has_left
    ]
    skus = state.skus.some({line.sku for line in lines}).values()
    fields = {
        "orders": lines,
        "stock": [row for sku in skus for row in sku.rows],
        "items": {sku.key: state.item_of(sku) for sku in skus},
    }
    try:
        state.rules.model_copy(update=fields).require_sizes()
    except ValueError as error:
        raise BadInput(str(error)) from None
