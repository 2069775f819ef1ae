"""Each kind's request from its tables: guess, apply, review."""

from collections.abc import Callable, Sequence
from typing import Any

from pickline.formats.reading.applying import picks, records, verdict
from pickline.formats.reading.applying.items import Items
from pickline.formats.reading.applying.orders_and_stock import OrdersAndStock
from pickline.formats.reading.applying.rows import Rows
from pickline.formats.reading.applying.spots import has_spots
from pickline.formats.reading.fields import NEEDED
from pickline.formats.reading.guessing.draft import Draft
from pickline.formats.reading.guessing.tables import guess
from pickline.formats.reading.reviewing import goods, sites
from pickline.formats.reading.reviewing.questions import ask_about_columns
from pickline.formats.reading.sources import Sources
from pickline_models.catalogue import Catalogue

Fields = dict[str, Any]
Tables = dict[str, Rows]
_QUESTIONED = "orders", "stock", "picks", "short"


def route(sources: Sources) -> Fields:
    """A tour has nowhere to say that a list was set aside, so any fault refuses the file."""
    return _read(sources, ["picks"], lambda rows: picks.route(rows["picks"], sources.purpose))


def batch(sources: Sources) -> Fields:
    return _read(sources, ["picks"], lambda rows: picks.batch(rows["picks"], sources.purpose))


def wave(sources: Sources) -> Fields:
    names = ["orders", "stock"]
    return _read(sources, names, lambda rows: OrdersAndStock(rows, sources.purpose).wave())


def plan(sources: Sources) -> Fields:
    """A shift's orders may come without stock."""
    purpose = sources.purpose
    needed = {"orders"} if purpose.is_export else {"orders", "stock"}
    names = [one for one in ("orders", "stock", "items") if one in needed or one in sources.files]
    _ = purpose.floor  # A missing site is said before any file is read.
    return _read(sources, names, lambda rows: OrdersAndStock(rows, purpose).plan())


def stackup(sources: Sources) -> Fields:
    """A sequence with a bin missing is another one, so any fault refuses the file."""
    return _read(sources, ["bins"], lambda rows: {"bins": records.bins(rows["bins"])})


def short_picks(sources: Sources) -> Fields:
    """A short pick that went unread would never be fetched, so any fault refuses the file."""
    return _read(sources, ["short"], lambda rows: {"short": records.short_picks(rows["short"])})


def items_alone(sources: Sources) -> Fields:
    """For a request that is not read from tables."""

    def apply(rows: Tables) -> Fields:
        items, ordered = Items(sources.purpose), sources.purpose.skus
        items.take_units_and_kits(rows["items"], ordered)
        items.take_table(rows["items"], Catalogue(items.known()).with_parts(ordered))
        return {"items": items.found}

    return _read(sources, ["items"], apply)


def under_rules(sources: Sources, *names: str) -> Tables:
    """Columns are chosen first, so that no row is judged by a wrong one."""
    tables = {name: sources.tables.get(name) or sources.open(name) for name in names}
    if not sources.is_confirming:
        sources.require_no_refusals()
    rules = {name: table.given for name, table in tables.items()}
    if not all(table.is_settled for table in tables.values()):
        rules |= guess(tables, sources.purpose)
    sources.rows |= {name: Rows(table, rules[name]) for name, table in tables.items()}
    return {name: sources.rows[name] for name in names}


def _read(sources: Sources, names: Sequence[str], apply: Callable[[Tables], Fields]) -> Fields:
    tables = under_rules(sources, *names)
    for rows in tables.values():
        _require_fields(rows, sources)
    sources.require_no_refusals()
    fields = apply(tables)
    _review(tables, sources, fields)
    for name, rows in tables.items():
        verdict.write_up(rows)
        needs_all = name in ("bins", "short") or (name == "picks" and not fields.get("orders"))
        verdict.judge(rows, needs_all=needs_all, is_strict=sources.options.strict)
    return fields


def _require_fields(rows: Rows, sources: Sources) -> None:
    name, rules, remarks = rows.table.name, rows.rules, rows.remarks
    needed = list(NEEDED.get(name, ["order"] if "order" in rows.table.fields else []))
    if rules.of("packs") and rules.of("packs") != rules.of("quantity"):
        needed.append("pack_size")
    for field in needed:
        if not rules.of(field) and field not in remarks.reading.choices:
            remarks.ask_for(field)
    if name in ("stock", "picks"):
        has_spots(rows, sources.purpose.site_floor)


def _review(tables: Tables, sources: Sources, fields: Fields) -> None:
    """A settled table is reviewed only if it has a column that is new, or still a question."""
    drafts = {}
    for name, rows in tables.items():
        sites.require_one_by_codes(rows)
        named = {at for at, header in enumerate(rows.sheet.headers) if header}
        is_known = rows.table.is_settled and not rows.rules.open and named <= rows.rules.judged
        if name in _QUESTIONED and not is_known:
            drafts[name] = Draft(rows.table, rows.rules, rows.sheet)
    for name, draft in drafts.items():
        rows = tables[name]
        sites.require_one_by_columns(draft, rows)
        if name == "stock":
            passed_over = fields.get("passed_over", {})
            for sku, text in goods.review_stock(draft, rows).items():
                passed_over[sku] = f"{passed_over[sku]}; {text}" if sku in passed_over else text
                fields["passed_over"] = passed_over
        elif name != "short":
            goods.review_lines(draft, rows, may_be_none=sources.purpose.is_export)
        ask_about_columns(draft, rows)
    if drafts and tables.keys() >= {"orders", "stock"}:
        sides = [tables["orders"], tables["stock"]]
        goods.require_no_variants([(Draft(one.table, one.rules, one.sheet), one) for one in sides])
