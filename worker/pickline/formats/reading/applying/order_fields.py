"""What a table of lines says about whole orders: their priority, due time, group and pallet."""

import re
from collections.abc import Sequence
from datetime import date, datetime, time
from typing import Any

from pickline.formats.reading import dates
from pickline.formats.reading.applying.lines import Lines
from pickline.formats.reading.applying.rows import Rows
from pickline.formats.reading.cells import Cell, Fault, as_flag, as_number
from pickline.formats.reading.notes import Option, some_of
from pickline.formats.reading.words import says, urgency

_NUMBERED = re.compile(r"(?:[^\W\d]+ ?)?(-?\d{1,9})(?:[.,]0+)?(?: ?[-:(.]? ?[^\W\d].*)?")
"""As in 2, P2 and 2 - High."""
_LETTERS = "ABCDEF"
_FIRST_COMPACT_DATE = 19_000_101


def order_fields(lines: Lines, picked: Sequence[int], is_timed: bool) -> dict[str, Any]:
    """The request's `set_aside`, and those of the orders' fields that the table has."""
    rows = lines.rows
    found: dict[str, Any] = {"set_aside": lines.set_aside}
    for field in ("priority", "due", "group", "pallet"):
        if columns := rows.rules.of(field):
            read = {"priority": _priorities, "due": _due_times}.get(field)
            values = read(rows, columns) if read else rows.sheet.labels(columns)
            found[field] = _by_order(lines, field, values, picked, is_timed)
    return {field: values for field, values in found.items() if values}


def _by_order(
    lines: Lines, field: str, values: Sequence[object], picked: Sequence[int], is_timed: bool
) -> dict[Any, Any]:
    """An order is as urgent as its most urgent line."""
    sheet, remarks, owners = lines.rows.sheet, lines.rows.remarks, lines.owners
    found: dict[object, Any] = {}
    faults: dict[int, Fault] = {}
    for row in picked:
        if isinstance(value := values[row], Fault):
            faults[row] = value
        elif value is not None:
            earlier = found.setdefault(owners[row], value)
            found[owners[row]] = min(earlier, value, key=_comparable)
            if field == "pallet" and value != earlier:
                fault = Fault(f"its order is on two pallets, {some_of([earlier, value])}")
                remarks.refuse(sheet.at_row(row, fault))
                break
    for row, fault in faults.items():
        if fault.cause != dates.AMBIGUOUS:
            continue
        if is_timed:
            remarks.refuse(sheet.at_row(row, fault) + dates.CURE)
        else:
            text = f"The due times are passed over, as {fault}."
            ways = [Option("dates", "dmy")], [Option("dates", "mdy")]
            remarks.ask(lines.rows.rules.of(field)[0], "day_or_month_first", text, *ways)
        return {}
    if faults:
        such = "this row has" if len(faults) == 1 else f"{len(faults):,} such rows have"
        remarks.warn(f"{sheet.at_row(*min(faults.items()))}; {such} no {field}")
    return found


def _comparable(value: Any) -> Any:
    return value.timestamp() if isinstance(value, datetime) else value


def _priorities(rows: Rows, columns: Sequence[int]) -> Sequence[object]:
    """Numbers, words, letters, or a yes for urgent."""
    has_numbers = any(str(cell)[0].isdigit() for cell in rows.sheet.distinct(columns[0]))
    is_ranked = has_numbers and not rows.rules.of("rush")
    if is_ranked:
        rows.manners["priority"] = ", the lowest first"

    def meaning(cell: Cell) -> int | Fault | None:
        text = str(cell)
        if isinstance(flag := as_flag(cell), bool) and not is_ranked:
            return urgency("urgent" if flag else "normal")
        if cell is None or says(cell, "nothing"):
            return None
        if number := _NUMBERED.fullmatch(text):
            return int(number[1])
        if len(text) == 1 and text.upper() in _LETTERS:
            return _LETTERS.index(text.upper()) + 1
        unknown = Fault("a priority is unknown", f"{some_of([text])} is no known priority")
        return urgency(text) or unknown

    return rows.sheet.read(columns[0], meaning)


def _due_times(rows: Rows, columns: Sequence[int]) -> Sequence[object]:
    """Dates, with a time from a second column if there is one; or else seconds."""
    sheet, at = rows.sheet, columns[0]
    if _holds_seconds(rows, at):
        rows.manners["due"] = " in seconds"
        return sheet.read(at, lambda cell: None if cell is None else as_number(cell, "."))
    order = rows.date_order(at)
    days = sheet.read(at, lambda cell: dates.as_moment(cell, order))
    clocks = sheet[columns[1]] if len(columns) > 1 else [None] * len(days)
    pairs = list(zip(days, clocks, strict=True))
    known = {pair: _moment(*pair) for pair in set(pairs)}
    return list(map(known.__getitem__, pairs))


def _holds_seconds(rows: Rows, at: int) -> bool:
    """Numbers that are neither a spreadsheet's days nor dates such as 20310131."""
    numbers = [as_number(cell, ".") for cell in rows.sheet.distinct(at)]
    whole = [int(number) for number in numbers if isinstance(number, float)]
    if len(whole) < len(numbers):
        return False
    return bool(rows.rules.of("seconds")) or any(
        number and number not in dates.SERIALS and number < _FIRST_COMPACT_DATE for number in whole
    )


def _moment(day: date | Fault | None, clock: Cell) -> date | Fault | None:
    """A day with no time is its last second."""
    if type(day) is not date:
        return day
    return datetime.combine(day, dates.time_of_day(clock) or time(23, 59, 59))
