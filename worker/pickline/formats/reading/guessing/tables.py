"""The steps that guess each table's rules."""

from collections.abc import Callable, Collection

from pickline.formats.reading.fields import OWN_HEADERS, Purpose
from pickline.formats.reading.guessing import (
    lots,
    marks,
    measures,
    order_fields,
    quantities,
    skus,
    spots,
    statuses,
)
from pickline.formats.reading.guessing.draft import Draft
from pickline.formats.reading.headers import hints
from pickline.formats.reading.rules import Rules
from pickline.formats.reading.table import Table
from pickline_models.measures import MEASURES


def guess(tables: dict[str, Table], purpose: Purpose) -> dict[str, Rules]:
    """For the tables that are not settled. The others only lend their skus and lots."""
    drafts = {name: Draft(table) for name, table in tables.items()}
    unsettled = {name: draft for name, draft in drafts.items() if not draft.table.is_settled}
    for draft in unsettled.values():
        _take_owner(draft, purpose)
        draft.keep_wanted_rows()
    if "stock" in unsettled:
        spots.take_spots(drafts["stock"], purpose.site_floor)
        spots.take_zone(drafts["stock"], purpose.zones)

    known: Collection[object] = purpose.skus
    if "stock" in drafts:
        skus.take_both(drafts["orders"], drafts["stock"])
        lots.take_ordered_lot(drafts["orders"], drafts["stock"])
    elif "orders" in unsettled:
        skus.take_known(drafts["orders"], known)
    if "orders" in drafts and (columns := drafts["orders"].rules.of("sku")):
        known = set(drafts["orders"].sheet.ids(columns))
    if "items" in unsettled:
        _take_parts(drafts["items"])
        skus.take_known(drafts["items"], known)

    for name, draft in unsettled.items():
        _STEPS[name](draft, purpose)
        for measure in MEASURES:
            measures.take_measure(draft, measure, known)
        draft.take_any("description")
        marks.take_marks(draft)
    return {name: draft.rules for name, draft in unsettled.items()}


def _take_owner(draft: Draft, purpose: Purpose) -> None:
    if "order" in draft.table.fields:
        if not draft.take("order", "order", "pick_list"):
            draft.remarks.ask_for("order", draft.candidates("maybe_order"))
    else:
        draft.take("pick_list", fits=draft.sheet.is_filled)
    if draft.is_open("per_order") and draft.rules.of("order", "pick_list"):
        statuses_of = draft.with_role("order_status", "cancelled")
        headers = draft.sheet.headers
        draft.set("per_order", [at for at in statuses_of if hints(headers[at], "of_a_whole_order")])


def _orders(draft: Draft, purpose: Purpose) -> None:
    quantities.take_wanted(draft, is_required=True)
    statuses.judge_lines(draft)
    draft.take_any("line_id")
    draft.take_any("shelf_days")
    order_fields.take_order_fields(draft)


def _stock(draft: Draft, purpose: Purpose) -> None:
    quantities.take_held(draft)
    statuses.judge_stock(draft)
    lots.take_stock_lots(draft)


def _picks(draft: Draft, purpose: Purpose) -> None:
    spots.take_spots(draft, purpose.floor)
    skus.take_for_picks(draft)
    if purpose.kind == "batch":
        quantities.take_wanted(draft, is_required=False)
    else:
        likely = (draft.candidates(role, draft.sheet.is_numeric) for role in ("open", "ordered"))
        draft.set("quantity", [at for columns in likely for at in columns][:1])
    statuses.judge_lines(draft)
    order_fields.take_order_fields(draft)


def _take_parts(draft: Draft) -> None:
    """Without a quantity and another column of skus, a "part" is the sku itself."""
    skus_named = set(draft.with_role("kit", "sku")) - set(draft.with_role("part"))
    if skus_named and draft.candidates("part_quantity") and draft.take_any("part"):
        draft.take("sku", "kit")


def _items(draft: Draft, purpose: Purpose) -> None:
    sheet = draft.sheet
    if draft.rules.of("part") and not draft.take("quantity", "part_quantity"):
        draft.remarks.ask_for("quantity", list(filter(sheet.is_numeric, draft.free())))
    if draft.take_any("pack"):
        draft.take("pack_size", "pack_size", "factor")
    sizes = draft.with_role(*(role for one in MEASURES for role in measures.roles(one)))
    # Beside a weight, a "unit" may be the weight's.
    if draft.table.has_own_headers or not sizes or draft.rules.of("pack"):
        quantities.take_unit(draft, of_stock=True)
    if not (sizes or draft.with_role("description") or draft.rules.columns.keys() - {"sku"}):
        draft.remarks.ask_for("weight", list(filter(sheet.is_numeric, draft.free())))


def _short(draft: Draft, purpose: Purpose) -> None:
    for field in ("bin", "sku", "location"):
        draft.take(field)
    if not draft.take("quantity", "short") and draft.take("quantity", "on_hand", "open", "ordered"):
        draft.take("less", "found", fits=draft.sheet.is_numeric)
    draft.take("reason")


def _bins(draft: Draft, purpose: Purpose) -> None:
    for field in OWN_HEADERS["bins"]:
        # Among bins alone, a "place" is where one went, as in a table of moves.
        if field != "place" or draft.rules.of("type"):
            draft.take(field)


def _locations(draft: Draft, purpose: Purpose) -> None:
    draft.take("location")
    if not draft.named("aisle"):
        draft.take("x")
    if not draft.rules.of("x"):
        draft.take("aisle")
    draft.take("y", "y", "bay", "position", fits=draft.sheet.is_numeric)


_STEPS: dict[str, Callable[[Draft, Purpose], None]] = {
    "orders": _orders,
    "stock": _stock,
    "picks": _picks,
    "items": _items,
    "short": _short,
    "bins": _bins,
    "locations": _locations,
}
