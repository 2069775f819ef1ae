"""What a table of lines says about whole orders: their priority, due time, group and pallet."""

import re
from collections.abc import Sequence
from datetime import date, datetime, time
from typing import Any

from pickline.formats.reading import dates
from pickline.formats.reading.cells import Cell, Fault, as_flag, as_number
from pickline.formats.reading.names import says, urgency
from pickline.formats.reading.notes import Option, some_of
from pickline.formats.reading.table import Table

_NUMBERED = re.compile(r"(?:[^\W\d]+ ?)?(-?\d{1,9})(?:[.,]0+)?(?: ?[-:(.]? ?[^\W\d].*)?")
"""As in 2, P2 and 2 - High."""
_IN_SECONDS = re.compile(r"seconds|secs?\b|\(s\)", re.IGNORECASE)
_LETTERS = "ABCDEF"
_FIRST_COMPACT_DATE = 19_000_101


def by_order(
    table: Table, field: str, owners: Sequence[object], rows: Sequence[int], is_needed: bool = True
) -> dict[Any, Any]:
    """An order is as urgent as its most urgent line.

    Dates that have two readings refuse the table only if the field `is_needed`.
    """
    if field == "group":
        values: Sequence[object] = _groups(table, owners)
    elif field == "pallet":
        values = _pallets(table)
    elif field == "priority":
        values = _priorities(table)
    else:
        values = _due_times(table)
    if not values:
        return {}

    found: dict[object, Any] = {}
    faults: dict[int, Fault] = {}
    for row in rows:
        if isinstance(value := values[row], Fault):
            faults[row] = value
        elif value is not None:
            found[owners[row]] = min(found.get(owners[row], value), value, key=_comparable)
    for row, fault in faults.items():
        if fault.cause == dates.AMBIGUOUS:
            if is_needed:
                table.doubt(table.at_row(row, fault) + dates.CURE)
            else:
                text = f"The due times are passed over, as {fault}."
                ways = [Option("dates", "dmy")], [Option("dates", "mdy")]
                table.ask(table.first[field], "day_or_month_first", text, *ways)
            return {}
    _report(table, field, faults)
    if field == "pallet":
        for row in rows:
            if values[row] not in (None, found.get(owners[row])):
                both = some_of([found[owners[row]], values[row]])
                table.doubt(table.at_row(row, Fault(f"its order is on two pallets, {both}")))
                break
    return found


def _comparable(value: Any) -> Any:
    return value.timestamp() if isinstance(value, datetime) else value


def _report(table: Table, field: str, faults: dict[int, Fault]) -> None:
    if faults:
        rows = "this row has" if len(faults) == 1 else f"{len(faults):,} such rows have"
        table.warn(f"{table.at_row(*min(faults.items()))}; {rows} no {field}")


def _groups(table: Table, owners: Sequence[object]) -> Sequence[object]:
    """A "group" that changes within an order is one of goods."""

    def fits(at: int) -> bool:
        pairs = {pair for pair in zip(owners, table[at], strict=True) if pair[1]}
        return len(pairs) == len(dict(pairs))

    columns = table.take("group", fits=fits)
    return table.labels(columns) if columns else ()


def _pallets(table: Table) -> Sequence[object]:
    """Only a column that is named for it, as "pallet" in an export is often where stock lies."""
    columns = table.named("pallet") or []
    table.note("pallet", columns)
    return table.labels(columns) if columns else ()


def _priorities(table: Table) -> Sequence[object]:
    """Numbers, words, letters, or a yes for urgent."""
    if not (columns := table.take("priority", fits=table.is_filled)):
        return ()
    is_called_rush = table.roles.get("priority", {}).get(columns[0]) == 1
    asks_yes_or_no = is_called_rush or bool(table.named("rush"))
    if asks_yes_or_no:
        table.settled_as["rush"] = columns
    has_numbers = any(str(cell)[0].isdigit() for cell in table.distinct(columns[0]))
    if has_numbers and not asks_yes_or_no:
        table.extend("priority", ", the lowest first")

    def meaning(cell: Cell) -> int | Fault | None:
        text = str(cell)
        flag = as_flag(cell)
        if isinstance(flag, bool) and (asks_yes_or_no or not has_numbers):
            return urgency("urgent" if flag else "normal")
        if cell is None or says(cell, "nothing"):
            return None
        if number := _NUMBERED.fullmatch(text):
            return int(number[1])
        if len(text) == 1 and text.upper() in _LETTERS:
            return _LETTERS.index(text.upper()) + 1
        unknown = Fault("a priority is unknown", f"{some_of([text])} is no known priority")
        return urgency(text) or unknown

    return table.read(columns[0], meaning)


def _due_times(table: Table) -> Sequence[object]:
    """Dates, with a time from a second column if there is one; or else seconds."""
    clocks = table.candidates("due_time", lambda at: _holds_times_of_day(table, at))
    has_other = len(table.candidates("due")) > 1

    def fits(at: int) -> bool:
        return bool(table.distinct(at)) and not (has_other and at in clocks)

    if not (columns := table.take("due", fits=fits)):
        return ()
    at = columns[0]
    clocks = [other for other in (*columns[1:], *clocks) if other != columns[0]]
    if _holds_seconds(table, at):
        table.extend("due", " in seconds")
        return table.read(at, lambda cell: None if cell is None else as_number(cell, "."))
    order = table.date_order(at)
    days = table.read(at, lambda cell: dates.as_moment(cell, order))
    if clocks:
        table.consult("due", clocks[0])
    pairs = list(zip(days, table[clocks[0]] if clocks else [None] * len(days), strict=True))
    known = {pair: _moment(*pair) for pair in set(pairs)}
    return list(map(known.__getitem__, pairs))


def _holds_times_of_day(table: Table, at: int) -> bool:
    return all(
        dates.time_of_day(cell) or (len(str(cell)) <= len("10:30:00 AM") and ":" in str(cell))
        for cell in table.distinct(at)
    )


def _holds_seconds(table: Table, at: int) -> bool:
    """Numbers that are neither a spreadsheet's days nor dates such as 20310131."""
    numbers = [as_number(cell, ".") for cell in table.distinct(at)]
    plain = [int(number) for number in numbers if isinstance(number, float)]
    if len(plain) < len(numbers):
        return False
    if _IN_SECONDS.search(table.headers[at]):
        return True
    return any(
        number and number not in dates.SERIALS and number < _FIRST_COMPACT_DATE for number in plain
    )


def _moment(day: date | Fault | None, clock: Cell) -> date | Fault | None:
    """A day with no time is its last second."""
    if type(day) is not date:
        return day
    return datetime.combine(day, dates.time_of_day(clock) or time(23, 59, 59))
