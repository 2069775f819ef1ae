"""A number in a workbook, as its format shows it."""

import re
from collections.abc import Callable
from datetime import datetime, time
from functools import partial

from pickline.formats.reading.cells import Shown

_EAST_ASIAN_DATES = (*range(27, 37), *range(50, 59))
"""Built-in formats that a workbook uses without spelling them out."""
_POSITIVE = re.compile(r'(?:\[[A-Za-z0-9]{3,}\])?((?:"[^"]*"|\\.|[^;])*)')
"""A format's first section, without its colour."""
_ID_FORMAT = re.compile(r'(?:"[^"]*"|\\.|[0 /-])*0')
_FORMAT_TOKEN = re.compile(r'"([^"]*)"|\\(.)|(.)')


def built_in_formats() -> dict[int, str]:
    from openpyxl.styles.numbers import BUILTIN_FORMATS

    return dict(BUILTIN_FORMATS) | dict.fromkeys(_EAST_ASIAN_DATES, "yyyy-mm-dd hh:mm")


def number_reader(shown_as: str, from_1904: bool) -> Callable[[str], object]:
    from openpyxl.styles.numbers import is_date_format

    positive = _POSITIVE.match(shown_as)
    if positive and positive[1] != "0" and _ID_FORMAT.fullmatch(positive[1]):
        tokens = _FORMAT_TOKEN.findall(positive[1])
        return partial(_as_id, [None if token[2] == "0" else "".join(token) for token in tokens])
    return partial(_date, from_1904) if is_date_format(shown_as) else _number


def iso_moment(text: str) -> object:
    return time.fromisoformat(text) if text[2:3] == ":" else datetime.fromisoformat(text)


def _number(text: str) -> float:
    return int(text) if text.strip().isdecimal() else float(text)


def _as_id(parts: list[str | None], text: str) -> object:
    """The parts are literal texts, and None for each digit. The first digit takes any surplus."""
    number = _number(text)
    if number % 1 or number < 0:
        return number
    count = parts.count(None)
    digits = f"{int(number):0{count}}"
    surplus = len(digits) - count + 1
    filling = iter([digits[:surplus], *digits[surplus:]])
    return Shown("".join(next(filling) if part is None else part for part in parts), number)


def _date(from_1904: bool, text: str) -> object:
    from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_excel

    try:
        return from_excel(float(text), MAC_EPOCH if from_1904 else WINDOWS_EPOCH)
    except (OverflowError, ValueError):
        return ValueError("#VALUE!")
