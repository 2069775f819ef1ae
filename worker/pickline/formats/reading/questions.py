"""The columns that are not understood, and could decide which rows count.

They are told by their values, so that it works in any language: a few different ones among the rows
that matter, or dates of which some are past or blank.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from itertools import compress, islice

from pickline.formats.reading import dates
from pickline.formats.reading.cells import Cell, is_number, text_of
from pickline.formats.reading.names import roles_of
from pickline.formats.reading.notes import Option
from pickline.formats.reading.table import Table

_FEW_VALUES, _LONGEST_VALUE = 12, 40
_SAMPLE = 30
_MONEY_OR_ADDRESS = re.compile(r"^-?[\d., ]*[.,]\d\d$|[$€£¥@]|://")
_DECIDING = {
    "stock_status", "order_status", "blocked", "pickable", "cancelled", "held", "line_type",
    "maybe_order", "likely_quantity", "done", "variant",
}  # fmt: skip
"""A column with any other role is known to have no bearing, or has been read."""
_HARMLESS = {"remark", "description", "sku_name", "money", "amount", "other_quantity"}


def ask_about_columns(table: Table, matters: Sequence[bool]) -> None:
    asked = {question.column for question in table.reading.questions}
    known = {at for role, ranks in table.roles.items() if role not in _DECIDING for at in ranks}
    for at in table.free():
        if at not in known and not table.is_judged(at) and table.headers[at] not in asked:
            ask_about(table, at, matters)
    table.reading.questions.sort(key=lambda question: len(question.values))


def is_harmless(header: str) -> bool:
    roles = roles_of([header]).keys() - {"likely_quantity", "maybe_order", "id"}
    return bool(roles) and roles <= _HARMLESS


def ask_about(table: Table, at: int, matters: Sequence[bool], always: bool = False) -> bool:
    """Returns whether there is anything to ask."""
    sample = list(islice(table.distinct(at), _SAMPLE))
    if not always and sample and all(_as_day(cell) for cell in sample):
        return _ask_about_dates(table, at, Counter(compress(table[at], matters)))
    if not always and not (_are_words_or_counts(sample) and len(table.values(at)) > 1):
        return False
    counts = _few_counts(table[at], matters, 10**9 if always else _FEW_VALUES)
    if not counts or list(counts) == [""]:
        return False
    header = table.headers[at]
    shown = dict(counts.most_common(_FEW_VALUES))
    values = ", ".join(f"{_shown(value)} in {count:,}" for value, count in shown.items())
    filters = (table.option("where", header, "VALUE", sign) for sign in ("=", "!="))
    ways = [[replace(option, is_example=True)] for option in filters]
    if all(map(is_number, sample)):
        ways.append([table.naming("less", at)])
    elif not always and _tells_goods_apart(table, at):
        ways.append([table.naming("sku", table.first["sku"]), table.naming("sku", at)])
    text = f"Does {header!r} decide which rows count? It has {values}, and all are used."
    table.ask(at, "values_may_decide", text, *ways, [ignoring(table, at)], values=shown)
    return True


def ignoring(table: Table, at: int) -> Option:
    return Option("ignore", f"{table.name}.{table.headers[at]}")


def _shown(value: str) -> str:
    return f"{value!r:.40}" if value else "a blank"


def _tells_goods_apart(table: Table, at: int) -> bool:
    """As a size does. Three values or fewer over many rows are more likely a status."""
    if "sku" not in table.first or len(table.distinct(at)) < min(4, len(table)):
        return False
    skus = table[table.first["sku"]]
    return len(set(zip(skus, table[at], strict=True))) > len(set(skus))


def _are_words_or_counts(sample: list[Cell]) -> bool:
    if any(isinstance(cell, float) and cell % 1 for cell in sample):
        return False
    texts = map(text_of, sample)
    return not any(len(text) > _LONGEST_VALUE or _MONEY_OR_ADDRESS.search(text) for text in texts)


def _few_counts(column: list[Cell], matters: Sequence[bool], most: int) -> Counter[str] | None:
    # Most columns have too many values, and their first rows show it.
    if len(set(compress(column[:1000], matters))) > most:
        return None
    counts = Counter[str]()
    for cell, count in Counter(compress(column, matters)).items():
        counts[text_of(cell)] += count
    return counts if len(counts) <= most else None


def _as_day(cell: Cell, order: str | None = None) -> date | None:
    """A number is no date here, as any count in a certain range would pass for one."""
    if is_number(cell) and len(text_of(cell)) != len("20310131"):
        return None
    moments = (dates.as_moment(cell, one) for one in ([order] if order else ["dmy", "mdy"]))
    return next((dates.day_of(one) for one in moments if isinstance(one, date)), None)


def _ask_about_dates(table: Table, at: int, counts: Counter[Cell]) -> bool:
    order = table.date_order(at)
    blank = counts.pop(None, 0)
    some = list(counts)[:: 1 + len(counts) // 2000]
    days = sorted(filter(None, (_as_day(cell, order) for cell in some)))
    if not days or not (blank or days[0] < date.today()):
        return False
    header = table.headers[at]
    text = (
        f"Does {header!r} decide which rows count? It has dates from {days[0]} to {days[-1]} in "
        f"{counts.total():,} and is blank in {blank:,}, and all are used."
    )
    ways = [[table.naming("expires" if table.name == "stock" else "due", at)]]
    if blank:
        ways += [[table.option("where", header, "", sign)] for sign in ("=", "!=")]
    table.ask(at, "dates_may_decide", text, *ways, [ignoring(table, at)])
    return True
