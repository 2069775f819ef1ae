"""What the columns that were passed over say about the goods, and the lines that were skipped."""

from collections import Counter
from collections.abc import Sequence
from itertools import compress
from typing import Any

from pickline.formats.reading.applying.lines import IS_NO_GOODS, ZERO
from pickline.formats.reading.applying.lots import RESERVE, preference_of
from pickline.formats.reading.applying.rows import Rows
from pickline.formats.reading.applying.skus import loose
from pickline.formats.reading.guessing.draft import Draft
from pickline.formats.reading.guessing.skus import VARIANTS
from pickline.formats.reading.headers import hints
from pickline.formats.reading.notes import some_of
from pickline.formats.reading.words import says
from pickline.validation import printable
from pickline_models.units import unit_named


def review_lines(draft: Draft, rows: Rows, may_be_none: bool) -> None:
    sheet, remarks = draft.sheet, draft.remarks
    if draft.table.name == "orders" and draft.named("lot") is None:
        for at in draft.candidates("lot", sheet.is_filled):
            remarks.warn(f"an order's own lot, in {sheet.headers[at]!r}, is not kept to")
    _ask_about_kits(draft, rows)
    if not (draft.rules.of("unit", "factor", "per") or draft.named("quantity") is None):
        _ask_about_units(draft, rows)
    if rows.out and len(rows.out) == len(rows) and not (rows.set_aside or may_be_none):
        _say_that_nothing_is_left(draft, rows)


def review_stock(draft: Draft, rows: Rows) -> dict[str, str]:
    """Returns notes by sku: stock that is reserved may be reserved for these very orders."""
    sheet, remarks = draft.sheet, draft.remarks
    for at in draft.with_role("location_type") if draft.is_open("preference") else ():
        _ask_about_preference(draft, rows, at)
    reserved, on_hand = draft.with_role("reserved"), draft.with_role("on_hand")
    if not (reserved and on_hand) or draft.named("quantity"):
        return {}
    totals = Counter[Any]()
    for sku, units in compress(
        zip(rows.skus, sheet.numbers(reserved[0]), strict=True), rows.relevant
    ):
        if isinstance(units, float) and units >= 1:
            totals[sku] += int(units)
    cure = f"if they are for these orders, use {remarks.naming('quantity', on_hand[0])}"
    header = sheet.headers[reserved[0]]
    return {sku: printable(f"{n} more are in {header!r}; {cure}") for sku, n in totals.items()}


def require_no_variants(sides: Sequence[tuple[Draft, Rows]]) -> None:
    """One sku with two sizes or colours is two kinds of goods. The orders come first."""
    orders, (stock, _) = sides[0][1], sides[1]
    wanted = {orders.skus[row] for row in orders.in_use()}
    columns = [
        {role: draft.candidates(role, draft.sheet.is_filled) for role in VARIANTS}
        for draft, _ in sides
    ]
    clashes: dict[str, str] = {}
    for role in VARIANTS:
        seen: dict[tuple[Any, int], set[str]] = {}
        for (_, rows), variants in zip(sides, columns, strict=True):
            for turn, at in enumerate(variants[role]):
                for sku, cell in {(rows.skus[row], rows.sheet[at][row]) for row in rows.in_use()}:
                    if sku in wanted and cell is not None:
                        seen.setdefault((sku, turn), set()).add(loose(cell).casefold())
        if key := min((key for key, values in seen.items() if len(values) > 1), default=None):
            clashes[role] = f"the sku {key[0]!r} has the {role}s {some_of(sorted(seen[key]))}"
    if not clashes:
        return
    text = "; ".join(clashes.values())
    telling = [[at for role in clashes for at in variants[role]] for variants in columns]
    if all(variants[role] for variants in columns for role in clashes):
        cure = " ".join(
            str(draft.remarks.naming("sku", at))
            for (draft, _), more in zip(sides, telling, strict=True)
            for at in (*draft.rules.of("sku"), *more)
        )
        stock.remarks.refuse(f"{text}; tell them apart with {cure}")
    else:
        side = 1 if telling[1] else 0
        _ask_about_one_side(sides[side][0], telling[side][0], text)


def _ask_about_one_side(draft: Draft, at: int, text: str) -> None:
    remarks = draft.remarks
    if at in draft.rules.filters or at in draft.rules.values or draft.named("sku"):
        remarks.warn(f"{text}, which are taken to be the same goods")
        return
    keep = remarks.keeping(at, next(iter(draft.sheet.distinct(at))))
    same = remarks.naming("sku", draft.rules.of("sku")[0])
    remarks.refuse(
        f"{text}, and the other table does not say which; keep one with {keep}, "
        f"or join it to the sku as SKU/VALUE with {same} {remarks.naming('sku', at)}, "
        f"or take them to be the same goods with {same}"
    )


def _ask_about_kits(draft: Draft, rows: Rows) -> None:
    """What is not kept in stock may be a service, or a kit of things that are."""
    sheet, remarks = draft.sheet, draft.remarks
    for at in draft.rules.values.keys() - draft.table.given.values.keys():
        skipped = {
            str(rows.skus[row]): sheet[at][row]
            for row, fault in rows.out.items()
            if (fault.cause, fault.header) == (IS_NO_GOODS, sheet.headers[at])
            if isinstance(rows.skus[row], str)
            if hints(sheet.headers[at], "stock_item") or says(sheet[at][row], "not_stocked")
        }
        if skipped:
            text = (
                f"Is there a kit among {some_of(list(skipped))}? Their lines are skipped as no "
                f"goods, by {sheet.headers[at]!r}. A table for --items gives a kit its parts."
            )
            leave_out = remarks.keeping(at, next(iter(skipped.values())), "!=")
            remarks.ask(at, "may_be_kits", text, [leave_out], [remarks.ignoring(at)])


def _ask_about_units(draft: Draft, rows: Rows) -> None:
    """A quantity that the user names is taken as it stands, also where its units differ."""
    sheet, remarks = draft.sheet, draft.remarks
    for at in draft.candidates("unit") if draft.is_open("unit") else ():
        pairs = {(rows.skus[row], unit_named(str(sheet[at][row]))) for row in rows.in_use()}
        if len(pairs) > len(dict(pairs)):
            text = (
                f"Is {sheet.headers[at]!r} the unit? A sku has several there, which are added up."
            )
            remarks.ask(
                at, "units_may_differ", text, [remarks.naming("unit", at)], [remarks.ignoring(at)]
            )


def _ask_about_preference(draft: Draft, rows: Rows, at: int) -> None:
    sheet, remarks = draft.sheet, draft.remarks
    kinds: dict[object, set[object]] = {}
    for row, kind in enumerate(sheet.read(at, preference_of)):
        if rows.relevant[row] and row not in rows.out:
            kinds.setdefault(rows.skus[row], set()).add(kind)
    if any(RESERVE in of_sku and len(of_sku) > 1 for of_sku in kinds.values()):
        text = (
            f"Should {sheet.headers[at]!r} decide which stock goes first? It has "
            f"{some_of(list(sheet.distinct(at)))}, and the nearest is taken."
        )
        ways = [remarks.naming("preference", at)], [remarks.ignoring(at)]
        remarks.ask(at, "preference_may_decide", text, *ways)


def _say_that_nothing_is_left(draft: Draft, rows: Rows) -> None:
    """Dates of shipping say so plainly. Other columns may have been misread."""
    remarks = draft.remarks
    row, fault = min(rows.out.items())
    ordered = draft.with_role("ordered")
    cure = remarks.option("column", "status", "")
    if ordered and fault.cause == ZERO.cause:
        cure = remarks.naming("quantity", ordered[0])
    text = f"no line is left to pick, as with {rows.sheet.at_row(row, fault)}"
    is_plain = draft.rules.values.keys() & {
        *draft.with_role("shipped_on"),
        *draft.table.given.values,
    }
    say = remarks.notify if is_plain or draft.table.is_settled else remarks.refuse
    say(f"{text}; to pick them anyway, use {cure}")
