"""Which rows are data: not a repeated header, not a total, and not the stump of a file."""

import re
from collections.abc import Sequence

import numpy as np

from pickline.formats.reading.cells import text_of
from pickline.formats.reading.columns import Column, Mask, grouped
from pickline.formats.reading.fields import TABLES, WHOSE
from pickline.formats.reading.rules import NO_GOODS, Rules
from pickline.formats.reading.sheet import Sheet
from pickline.formats.reading.table import Table
from pickline.formats.reading.words import says

KEY_FIELDS = "order", "sku", "location", "aisle", "bin", "pallet", "pick_list"
"""A total lacks some of these."""
_OF_AN_ORDER = "priority", "due", "group", "pallet", *WHOSE
_COMPARED = 10
"""So many rows must end alike before a last row that ends otherwise counts as cut off."""


def repeated_headers(sheet: Sheet) -> Mask:
    repeats = np.full(len(sheet), bool(sheet.named))
    for at in sheet.named:
        if repeats.any():
            repeats &= sheet.repeats_header(at)
    return repeats


def totals(sheet: Sheet, rules: Rules) -> Mask:
    keys = [at for at in {rules.first(field) for field in KEY_FIELDS} if at is not None]
    filled = {at: mask for at in keys if (mask := ~sheet.is_blank(at)).any()}
    counts = sum(filled.values(), np.zeros(len(sheet), int))
    found = np.zeros(len(sheet), bool)
    suspects = (counts <= 1) & (counts < len(filled))
    if suspects.any():
        some = sheet.take(suspects)
        found[suspects] = _says_total(some, sheet, list(filled), rules.first("order"))
    if filled and all(says(sheet.texts[at][-1].as_py(), "total") for at in filled):
        found[-1] = True
    return found


def _says_total(some: Sheet, whole: Sheet, keys: Sequence[int], order: int | None) -> Mask:
    """Judge rows that lack an id. Each may be a second line, for goods called "Total Care"."""
    has_total, has_the_word = np.zeros(len(some), bool), np.zeros(len(some), bool)
    for at in range(len(some.headers)):
        if at in keys or at < len(keys) + 3:
            has_total |= some[at].where(lambda cell: says(cell, "total"))
    is_bare = np.all([some.is_blank(at) for at in keys], axis=0)
    for at in range(len(some.headers)) if is_bare.any() else ():
        has_the_word |= some[at].where(lambda cell: any(says(w, "total") for w in _words(cell)))
    found: Mask = is_bare & has_the_word
    if order is not None:
        found |= ~some.is_blank(order) & has_total
    for at in keys:
        named = {cell: ids for cell in some[at].values if (ids := _ids_beside_total(cell))}
        known = set(whole[at].values) if named else set()
        sums = {cell for cell, ids in named.items() if not known.isdisjoint(ids)}
        found |= some[at].where(sums.__contains__) | some[at].where(lambda c: says(c, "total"))
    return found


def _words(cell: object) -> list[str]:
    return cell.replace(":", " ").split() if isinstance(cell, str) else []


def _ids_beside_total(cell: object) -> list[str]:
    """Give the O1 of "O1 Total" and of "Total for O1"."""
    words = _words(cell)
    ends = ((words[0], words[-1]), (words[-1], words[0])) if len(words) > 1 else ()
    return [other for word, other in ends if says(word, "total")]


def filled_down(sheet: Sheet, rules: Rules) -> tuple[Sheet, bool]:
    """Give what only an order's first row has to its other rows.

    Also return whether orders are named on their first rows only.
    """
    owner = rules.of("order") or rules.of("pick_list")
    if not (owner and len(sheet)):
        return sheet, False
    ids, is_named = sheet[owner[0]], ~sheet.is_blank(owner[0])
    is_repeat = np.append(False, ids.codes[1:] == ids.codes[:-1])
    is_named_once = not is_named.all() and not (is_repeat & is_named).any()
    if_only_there = set(rules.of("per_order"))
    if is_named_once:
        firsts = np.maximum.accumulate(np.arange(len(sheet)) * is_named)
        if_only_there |= {at for at in rules.deciding if not _tells_goods(rules, at)} | {*owner}
    elif if_only_there or rules.of(*_OF_AN_ORDER):
        groups, starts = grouped(*(sheet[at] for at in owner))
        firsts = np.where(is_named, starts[groups], np.arange(len(sheet)))
    else:
        return sheet, False

    is_first = firsts == np.arange(len(sheet))
    filled = {}
    for at in {*if_only_there, *rules.of(*_OF_AN_ORDER)} - set(rules.of("sku")):
        blank = sheet.is_blank(at)
        if blank.any() and (at in rules.of(*_OF_AN_ORDER) or (blank | is_first).all()):
            filled[at] = sheet[at].take(np.where(blank, firsts, np.arange(len(sheet))))
    return sheet.with_columns(filled), is_named_once


def _tells_goods(rules: Rules, at: int) -> bool:
    """Whether a line is goods is never its whole order's to say."""
    is_judged_so = NO_GOODS in rules.values.get(at, {}).values()
    return is_judged_so or rules.statuses.get(at) in ("line_type", "ships")


def cut_off(table: Table) -> str | None:
    """Say what shows that a text file was cut off in its last row, if anything does.

    Whole files may lack the last line break, leave empty cells out, or end with a footer.
    """
    sheet, rules, ending = table.sheet, table.rules, table.sheet.ending
    if not (ending and len(sheet)) or sheet.row_numbers[-1] != ending.number:
        return None
    last = [column[-1].as_py().strip() for column in sheet.texts]
    if says(next(filter(None, last), ""), "footer"):
        return None
    width = max(sheet.named, default=-1) + 1
    if ending.cells < width:
        needed = rules.of(*TABLES[table.name].needed, "location", "y")
        lacks_needed = any(at >= ending.cells for at in needed)
        is_cut = lacks_needed or not ending.has_other_short_rows
        # A shift acts on what an export leaves out, so it takes no chance.
        if is_cut and (not ending.has_line_break or table.purpose.is_export):
            return f"it has {ending.cells} of the header's {width} cells"
    elif not ending.has_line_break and len(sheet) > _COMPARED:
        *others, form = Column.of_array(sheet.texts[width - 1][-200:]).map(_form).tolist()
        if len(set(others)) == 1 and form != others[0] and others[0].startswith(form):
            return f"it ends in {last[width - 1][:40]!r}, which is less than the other rows have"
    return None


def _form(cell: object) -> str:
    """Both 4.00 and 12.50 have the form 9.99, and a date has the form 9-99-99."""
    return re.sub(r"\d", "9", re.sub(r"^\d+", "9", text_of(cell).strip()))
