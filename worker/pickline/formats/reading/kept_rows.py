"""The rows that are data and that the user wants, each with its order's id."""

from collections.abc import Collection, Sequence
from itertools import pairwise
from typing import NamedTuple

from pickline.formats.reading.cells import Cell, Fault
from pickline.formats.reading.notes import some_of
from pickline.formats.reading.rules import NO_GOODS, Rules
from pickline.formats.reading.sheet import Sheet
from pickline.formats.reading.table import Table
from pickline.formats.reading.words import says

TOTAL = Fault("a total", "it is a total", is_loss=False)
FILTERED = Fault("filtered out", "it is filtered out", is_loss=False)
KEY_FIELDS = "order", "sku", "location", "aisle", "bin", "pallet", "pick_list"
"""A total lacks some of these."""


class Kept(NamedTuple):
    sheet: Sheet
    dropped: list[tuple[int, Fault]]
    """By their numbers. Repeated headers go unsaid."""
    is_filled_down: bool
    """Whether orders are named on their first lines only."""


def kept_rows(table: Table, rules: Rules) -> Kept:
    owner = rules.of("order") or rules.of("pick_list")
    keys = {at for field in KEY_FIELDS for at in rules.of(field)[:1]}
    sheet = table.sheet.without(_repeated_headers(table.sheet))
    totals = _totals(sheet, set(filter(sheet.is_filled, keys)), rules.first("order"))
    dropped = [(sheet.row_numbers[row], TOTAL) for row in totals]
    sheet = sheet.without(totals)

    is_filled_down = False
    if owner:
        sheet, is_filled_down = _filled_down(sheet, owner, rules)
    filtered: dict[int, Fault] = {}
    for at, wanted in rules.filters.items():
        kept = set(filter(wanted.keeps, sheet.values(at)))
        fault = FILTERED._replace(header=sheet.headers[at])
        filtered |= {row: fault for row, cell in enumerate(sheet[at]) if cell not in kept}
        if len(sheet) and len(filtered) == len(sheet):
            has = f"{sheet.headers[at]!r} has {some_of(list(sheet.distinct(at)))}"
            table.remarks.refuse(f"{wanted.origin} leaves no row; {has}")
    dropped += [(sheet.row_numbers[row], fault) for row, fault in filtered.items()]
    return Kept(sheet.without(filtered), dropped, is_filled_down)


def _repeated_headers(sheet: Sheet) -> set[int]:
    named = {at: header for at, header in enumerate(sheet.headers) if header}
    if not named or named[min(named)] not in sheet.distinct(min(named)):
        return set()
    rows = range(len(sheet))
    return {row for row in rows if all(sheet[at][row] == header for at, header in named.items())}


def _totals(sheet: Sheet, keys: Collection[int], order: int | None) -> set[int]:
    gapped = [sheet[at] for at in keys if None in sheet[at]]
    gaps = {row for column in gapped for row, cell in enumerate(column) if cell is None}
    totals = {row for row in gaps if _is_total(sheet, row, keys, order)}
    if len(keys) > 1 and all(says(sheet[at][-1], "total") for at in keys):
        totals.add(len(sheet) - 1)
    return totals


def _is_total(sheet: Sheet, row: int, keys: Collection[int], order: int | None) -> bool:
    """Of a row that lacks an id. It may be a second line, for goods called "Total Care"."""
    filled = [at for at in keys if sheet[at][row] is not None]
    if len(filled) > 1:
        return False
    for at in filled:
        words = str(sheet[at][row]).replace(":", " ").split() or [""]
        names_an_id = says(words[0], "total") and words[-1] in sheet.distinct(at)
        names_an_id |= says(words[-1], "total") and words[0] in sheet.distinct(at)
        if says(sheet[at][row], "total") or names_an_id:
            return True
    texts = [cell for column in sheet.columns if isinstance(cell := column[row], str)][:3]
    if not filled:
        return any(says(word, "total") for text in texts for word in text.split())
    return filled[0] == order and any(says(text, "total") for text in texts)


def _filled_down(sheet: Sheet, owner: Sequence[int], rules: Rules) -> tuple[Sheet, bool]:
    """Give what only an order's first line has to its other lines."""
    ids = sheet[owner[0]]
    columns = set(rules.of("per_order"))
    if is_named_once := None in ids:
        if any(one is not None and one == other for one, other in pairwise(ids)):
            return sheet, False
        firsts = [cell is not None for cell in ids]
        deciding = (at for at, listed in rules.values.items() if not listed.get(NO_GOODS))
        columns |= {*owner, *rules.filters, *deciding} - set(rules.of("sku"))
    elif columns and ids:
        firsts = [True, *(one != other for one, other in pairwise(ids))]
    else:
        return sheet, False
    filled = {
        at: _filled(sheet[at], firsts)
        for at in columns
        if all(is_first or cell is None for cell, is_first in zip(sheet[at], firsts, strict=True))
    }
    return sheet.with_columns(filled), is_named_once


def _filled(column: list[Cell], firsts: list[bool]) -> list[Cell]:
    filled = []
    value = None
    for cell, is_first in zip(column, firsts, strict=True):
        value = cell if is_first else value
        filled.append(value)
    return filled
