"""Questions about the columns that could change the answer, the most pressing first."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from itertools import compress

from pickline.formats.reading import dates
from pickline.formats.reading.applying.lines import WITH_ITS_ORDER
from pickline.formats.reading.applying.rows import Rows
from pickline.formats.reading.cells import is_number, text_of
from pickline.formats.reading.guessing.draft import Draft
from pickline.formats.reading.notes import listing
from pickline.formats.reading.reviewing.doubts import FEW, Doubt, doubt_about
from pickline.formats.reading.words import says

_HARMLESS_IF_NEW = {
    "remark", "description", "sku_name", "money", "amount", "other_quantity", "likely_quantity",
    "maybe_order", "id", "shipped_on", "short", "found",
}  # fmt: skip
_KNOWN_TO_BE_GOOD = {"stock": ("stock_status", "usable"), "": ("order_status", "to_pick")}


def ask_about_columns(draft: Draft, rows: Rows) -> None:
    """In a settled table, a new column is refused if it is likely to bear on the answer."""
    remarks, table = draft.remarks, draft.table
    matters = list(rows.relevant)
    for row, fault in rows.out.items():
        # An order may be set aside for want of the very answer.
        matters[row] &= table.name != "stock" and (fault.is_loss or fault.cause == WITH_ITS_ORDER)
    asked = {question.column for question in remarks.reading.questions}
    for at in sorted({*_with_unknown_values(draft, matters), *draft.rules.open}):
        if draft.sheet.headers[at] not in asked and at not in table.given.ignore:
            _ask(draft, at, matters)
    others = [at for at in draft.unjudged() if at not in draft.rules.open]
    doubts = {at: doubt_about(draft, at, matters) for at in others}
    for at in sorted(others, key=lambda at: doubts[at] or 0):
        header = draft.sheet.headers[at]
        is_asked = doubts[at] and header not in asked and _ask(draft, at, matters, doubts[at])
        is_likely = is_asked and doubts[at] in (Doubt.FEW_VALUES, Doubt.DATES)
        has_a_role = at in draft.with_role(*(draft.roles.keys() - _HARMLESS_IF_NEW))
        if table.is_settled and (is_likely or has_a_role):
            cure = f"Name its field with --column, or use {remarks.ignoring(at)}"
            cure = str(remarks.reading.questions[-1]) if is_asked else cure
            remarks.refuse(
                f"the column {header!r} is new. {cure}, and keep that with `pickline check --save`"
            )


def _with_unknown_values(draft: Draft, matters: Sequence[bool]) -> list[int]:
    """Of the columns whose values were judged by their words."""
    role, good = _KNOWN_TO_BE_GOOD.get(draft.table.name, _KNOWN_TO_BE_GOOD[""])
    guessed = draft.rules.values.keys() - draft.table.given.values.keys()
    return [
        at
        for at in guessed.intersection([*draft.with_role(role), *draft.rules.of("status")])
        if not all(says(cell, good) for cell in set(compress(draft.sheet[at], matters)) - {None})
    ]


def _ask(draft: Draft, at: int, matters: Sequence[bool], doubt: Doubt | None = None) -> bool:
    """Returns whether there is anything to ask."""
    sheet, remarks, header = draft.sheet, draft.remarks, draft.sheet.headers[at]
    if doubt == Doubt.DATES:
        return _ask_about_dates(draft, at, matters)
    counts = Counter[str]()
    for cell, count in Counter(compress(sheet[at], matters)).items():
        counts[text_of(cell)] += count
    if not any(counts):
        return False
    shown = dict(counts.most_common(FEW))
    named = [f"{f'{value!r:.40}' if value else 'a blank'} in {n:,}" for value, n in shown.items()]
    values = listing(named, len(counts))
    ways = [[replace(remarks.keeping(at, "VALUE", sign), is_example=True)] for sign in ("=", "!=")]
    code = "values_may_decide"
    text = f"Does {header!r} decide which rows count? It has {values}, and all are used."
    if all(map(is_number, filter(None, counts))):
        ways += [[remarks.naming(field, at)] for field in ("less", "quantity")]
        if not counts.keys() <= {"", "0", "1"}:
            code = "number_may_count"
            text = f"Is {header!r} the quantity, or a part of it? It has {values}, and is not used."
    elif doubt and _tells_goods_apart(draft, at):
        ways.append([remarks.naming("sku", one) for one in (*draft.rules.of("sku"), at)])
    remarks.ask(at, code, text, *ways, [remarks.ignoring(at)], values=shown)
    return True


def _tells_goods_apart(draft: Draft, at: int) -> bool:
    """As a size does. Three values or fewer over many rows are more likely a status."""
    sheet, sku = draft.sheet, draft.rules.first("sku")
    if sku is None or len(sheet.distinct(at)) < min(4, len(sheet)):
        return False
    return len(set(zip(sheet[sku], sheet[at], strict=True))) > len(set(sheet[sku]))


def _ask_about_dates(draft: Draft, at: int, matters: Sequence[bool]) -> bool:
    """Only if some are past or blank."""
    remarks = draft.remarks
    counts = Counter(compress(draft.sheet[at], matters))
    blank = counts.pop(None, 0)
    order = draft.rules.dates or next(iter(dates.orders_shown(counts)), None)
    some = list(counts)[:: 1 + len(counts) // 2000]
    days = sorted(filter(None, (dates.day_in(cell, order) for cell in some)))
    if not days or not (blank or days[0] < date.today()):
        return False
    text = (
        f"Does {draft.sheet.headers[at]!r} decide which rows count? It has dates from {days[0]} to "
        f"{days[-1]} in {counts.total():,} and is blank in {blank:,}, and all are used."
    )
    ways = [[remarks.naming("expires" if draft.table.name == "stock" else "due", at)]]
    ways += [[remarks.keeping(at, "", sign)] for sign in (("=", "!=") if blank else ("=",))]
    remarks.ask(at, "dates_may_decide", text, *ways, [remarks.ignoring(at)])
    return True
