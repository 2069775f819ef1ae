"""Dates and times, as people and spreadsheets write them."""

import calendar
import re
import warnings
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime, time, timedelta

from dateutil import parser

from pickline.formats.reading.cells import Cell, Fault, as_number
from pickline.formats.reading.words import says

AMBIGUOUS = "a date has two readings"
SERIALS = range(30_000, 80_000)
"""Numbers that are taken for a spreadsheet's count of days: the years 1982 to 2118."""

_DAY_AND_MONTH = re.compile(r"(\d{1,2})([./-])(\d{1,2})\2(\d{4}|\d\d)(?!\d)(.*)", re.ASCII)
_YEAR_FIRST = re.compile(r"\d{4}[./-]|\d{8}", re.ASCII)
_MONTH_ONLY = re.compile(r"(\d{4})[./-](\d\d?)|(\d\d?)[./-](\d{4})", re.ASCII)
_ZEROS = re.compile(r"[0./\-: ]+")
_PROBES = datetime(2001, 1, 1), datetime(2004, 12, 28, 1)
"""What a text leaves out comes from these, and so differs between its two readings."""


def needs_an_order(cell: Cell) -> bool:
    """Tell whether a cell starts with a day and a month, either of which may be first."""
    return isinstance(cell, str) and bool(_DAY_AND_MONTH.match(cell))


def orders_shown(cells: Iterable[Cell]) -> set[str]:
    """`dmy` and `mdy`, as far as some cell can only be read so. Points put the day first."""
    shown = set()
    for cell in cells:
        if isinstance(cell, str) and (parts := _DAY_AND_MONTH.match(cell)):
            if int(parts[3]) > 12:
                shown.add("mdy")
            elif int(parts[1]) > 12 or parts[2] == ".":
                shown.add("dmy")
    return shown


def as_moment(cell: Cell, order: str | None) -> date | Fault | None:
    """A day, or a time if it has one. None is no date, and a month alone is its last day."""
    if cell is None or says(cell, "nothing") or _ZEROS.fullmatch(str(cell)):
        return None
    moment: date | Fault | None = cell if isinstance(cell, date) else None
    with suppress(ValueError, OverflowError):
        moment = moment or _read(cell, order)
    if isinstance(moment, datetime) and moment.time() == time() and not moment.tzinfo:
        moment = moment.date()
    if isinstance(moment, date) and not 1970 < moment.year < 9999:
        # Systems write the ends of their calendars for "none".
        return None if moment.year in (1, 1753, 1899, 1900, 1970, 9999) else _no_date(cell)
    return moment or _no_date(cell)


def _no_date(cell: Cell) -> Fault:
    return Fault("a cell is no date", f"expected a date, not {str(cell)!r:.40}")


def _read(cell: Cell, order: str | None) -> date | Fault | None:
    text = str(cell).removesuffix(".0")[:60]
    number = as_number(cell, ".")
    if parts := _MONTH_ONLY.fullmatch(text):
        return _last_day(int(parts[1] or parts[4]), int(parts[2] or parts[3]))
    if isinstance(number, float) and int(number) in SERIALS:
        return datetime(1899, 12, 30) + timedelta(seconds=round(number * 86_400))
    if parts := _DAY_AND_MONTH.match(text):
        day, month = int(parts[1]), int(parts[3])
        if order is None and day != month:
            return Fault(AMBIGUOUS, f"{text!r} could have the day or the month first")
        day, month = (month, day) if order == "mdy" else (day, month)
        year = 2000 + int(parts[4]) if len(parts[4]) == 2 else int(parts[4])
        text = f"{date(year, month, day)}{parts[5]}"
    elif not (_YEAR_FIRST.match(text) or re.search("[A-Za-z]{3}", text)):
        return None
    with suppress(ValueError):
        return datetime.fromisoformat(text)
    with warnings.catch_warnings(action="ignore"):
        one, other = (parser.parse(text, default=probe) for probe in _PROBES)
    if (one.year, one.month) != (other.year, other.month):
        return None
    return one if one.day == other.day else _last_day(one.year, one.month)


def _last_day(year: int, month: int) -> date:
    return date(year, month, calendar.monthrange(year, month)[1])


def day_of(moment: date) -> date:
    return moment.date() if isinstance(moment, datetime) else moment


def day_in(cell: Cell, order: str | None = None) -> date | None:
    """Without an order, either will do."""
    moments = (as_moment(cell, one) for one in ([order] if order else ["dmy", "mdy"]))
    return next((day_of(moment) for moment in moments if isinstance(moment, date)), None)


def time_of_day(cell: Cell) -> time | None:
    """From a time, a date with a time, a text, or a spreadsheet's fraction of a day."""
    if isinstance(cell, datetime):
        cell = cell.time()
    if isinstance(cell, float) and (0 < cell < 1 or SERIALS.start < cell < SERIALS.stop):
        return (datetime.min + timedelta(seconds=round(cell % 1 * 86_400))).time()
    if isinstance(cell, str) and re.match(r"\d\d?:\d\d", cell):
        with suppress(ValueError, OverflowError), warnings.catch_warnings(action="ignore"):
            return parser.parse(cell[:60]).timetz()
    return cell.replace(microsecond=0) if isinstance(cell, time) else None
