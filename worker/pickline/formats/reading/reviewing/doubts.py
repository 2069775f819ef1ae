"""Whether a column that was passed over could change the answer. It works in any language."""

import re
from collections import Counter
from collections.abc import Sequence
from enum import IntEnum
from itertools import compress, islice

from pickline.formats.reading import dates
from pickline.formats.reading.cells import Cell, as_number, is_number, text_of
from pickline.formats.reading.guessing.draft import Draft
from pickline.formats.reading.guessing.quantities import is_money
from pickline.formats.reading.headers import hints
from pickline.formats.reading.sheet import Sheet
from pickline.formats.reading.words import says

FEW = 12
"""So many values are named in a question. It decides nothing about whether one is asked."""
_SAMPLE = 200
_LONGEST_WORDS, _LONGEST_CODE = 40, 12
_MONEY_OR_ADDRESS = re.compile(r"[$€£¥@]|://")
_SERIAL = re.compile(r"(?=.*\d).{6,}")
_NUMBER_ROLES = {
    "ordered", "open", "open_base", "base", "stock_unit", "done", "cancelled_quantity", "packs",
    "available", "on_hand", "reserved", "likely_quantity", "amount", "short", "found",
}  # fmt: skip
_DECIDING_ROLES = {
    "stock_status", "order_status", "blocked", "pickable", "cancelled", "held", "line_type",
    "maybe_order", "variant", "shipped_on",
}  # fmt: skip
"""A column with a role that is in neither set has no bearing, or is looked at elsewhere."""
_IMPLIED = {
    "open_base": ("open", "base", "ordered", "done", "cancelled_quantity", "stock_unit"),
    "open": ("base", "ordered", "done", "cancelled_quantity", "stock_unit"),
    "base": ("ordered", "on_hand"),
    "stock_unit": ("ordered",),
    "available": ("on_hand", "reserved", "base"),
    "short": ("on_hand", "ordered", "found"),
}
"""For a quantity's role, the columns that are already taken into account in it."""


class Doubt(IntEnum):
    """The most pressing first."""

    FEW_VALUES = 1
    NUMBERS = 2
    DATES = 3
    CODES = 4
    ONE_VALUE = 5


def doubt_about(draft: Draft, at: int, matters: Sequence[bool]) -> Doubt | None:
    sheet = draft.sheet
    different = dict.fromkeys(compress(sheet[at], matters))
    cells = list(islice((cell for cell in different if cell is not None), _SAMPLE))
    texts = list(map(text_of, cells))
    if not cells or not _may_bear(draft, at):
        return None
    if all(_is_date(cell) for cell in cells):
        return Doubt.DATES
    if any(len(text) > _LONGEST_WORDS or _MONEY_OR_ADDRESS.search(text) for text in texts):
        return None
    if all(map(_SERIAL.match, texts)) and _is_an_id(draft, at, texts):
        return None
    are_few = len(different) <= FEW and len(sheet.values(at)) > 1
    if all(map(is_number, cells)):
        if not _could_be_a_quantity(draft, at, cells):
            return None
        return Doubt.FEW_VALUES if are_few and all(map(str.isdigit, texts)) else Doubt.NUMBERS
    if len(different) <= FEW:
        return Doubt.FEW_VALUES if are_few else Doubt.ONE_VALUE
    is_short = Counter(len(text) <= _LONGEST_CODE and " " not in text for text in texts)
    return Doubt.CODES if is_short[True] > is_short[False] else None


def is_personal(sheet: Sheet, at: int) -> bool:
    """Whether it may hold names or addresses: by its header, or as many different phrases."""
    texts = [str(cell) for cell in islice(sheet.distinct(at), _SAMPLE)]
    phrases = sum(" " in text and not is_number(text) and not _is_date(text) for text in texts)
    if hints(sheet.headers[at], "personal") or any("@" in text for text in texts):
        return True
    is_mostly_phrases = 2 * phrases > len(texts)
    return is_mostly_phrases and (len(texts) > FEW or hints(sheet.headers[at], "name"))


def _may_bear(draft: Draft, at: int) -> bool:
    """By its header, and by whether it only repeats a column that is read."""
    sheet, header = draft.sheet, draft.sheet.headers[at]
    roles = {role for role, ranks in draft.roles.items() if at in ranks}
    if roles & _DECIDING_ROLES - {"maybe_order"}:
        return not all(says(cell, "goods") for cell in sheet.distinct(at))
    if is_personal(sheet, at) or hints(header, "no_bearing"):
        return False
    if says(header, "total") or "amount" in roles:
        return not is_money(draft, at)
    for role, implied in _IMPLIED.items():
        if draft.rules.first("quantity") in draft.with_role(role) and roles.intersection(implied):
            return False
    is_known = roles - _NUMBER_ROLES - _DECIDING_ROLES - {"id"}
    repeated = (one for one in draft.rules.of(*draft.rules.columns) if one != at)
    return not is_known and not any(sheet.agree(at, one, as_labels=False) for one in repeated)


def _is_date(cell: Cell) -> bool:
    """A number is no date here, as any count in a certain range would pass for one."""
    is_count = is_number(cell) and len(text_of(cell)) != len("20310131")
    return not is_count and dates.day_in(cell) is not None


def _is_an_id(draft: Draft, at: int, texts: list[str]) -> bool:
    """Long codes with digits: numbers, or one for each row, order, sku or location."""
    sheet = draft.sheet
    keys = [at for field in ("order", "sku", "location", "lot") for at in draft.rules.of(field)[:1]]
    if all(map(str.isdigit, texts)):
        return True
    return len(texts) > FEW and (
        len(sheet.distinct(at)) == len(sheet) or any(sheet.agree(at, key, True) for key in keys)
    )


def _could_be_a_quantity(draft: Draft, at: int, cells: list[Cell]) -> bool:
    """Not the rows' numbers, and not fractions beside quantities that are all whole."""
    sheet = draft.sheet
    if len(sheet) > 2 and list(map(text_of, sheet[at])) == [f"{n + 1}" for n in range(len(sheet))]:
        return False
    if hints(sheet.headers[at], "about_a_quantity"):
        return False
    taken = (cell for one in draft.rules.of("quantity") for cell in sheet.distinct(one))
    return not any(map(_is_fraction, cells)) or any(map(_is_fraction, taken))


def _is_fraction(cell: Cell) -> bool:
    readings = (as_number(cell, mark) for mark in ".,")
    return all(isinstance(number, float) and number % 1 for number in readings)
