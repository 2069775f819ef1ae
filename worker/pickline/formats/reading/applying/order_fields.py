"""What a table of lines says about whole orders: their priority, due time, group and pallet."""

import re
from collections.abc import Sequence
from datetime import date, datetime, time
from typing import Any

from pickline.formats.reading import dates
from pickline.formats.reading.applying.lines import Lines
from pickline.formats.reading.applying.rows import Rows
from pickline.formats.reading.cells import Cell, Fault, as_flag, as_number, spellings, text_of
from pickline.formats.reading.columns import Column, Mask, combined, grouped
from pickline.formats.reading.notes import some_of
from pickline.formats.reading.words import says, urgency

_NUMBERED = re.compile(r"(?:[^\W\d]+ ?)?(-?\d{1,9})(?:[.,]0+)?(?: ?[-:(.]? ?[^\W\d].*)?")
"""It matches 2, P2 and 2 - High."""
_LETTERS = "ABCDEF"
_FIRST_COMPACT_DATE = 19_000_101
_UNKNOWN = Fault("a priority is not known")


class OrderFields:
    def __init__(self, lines: Lines) -> None:
        self._lines = lines
        rows = lines.rows
        self._values: dict[str, Column[Any]] = {}
        for field in ("priority", "due", "group", "pallet"):
            if columns := rows.rules.of(field):
                read = {"priority": _priorities, "due": _due_times}.get(field)
                self._values[field] = read(rows, columns) if read else rows.sheet.labels(columns)
        self.needed = [self._values["due"]] if "due" in self._values else []
        """A fault in one of these sets its order aside."""

    def of(self, picked: Mask) -> dict[str, Any]:
        """Give the request's `set_aside`, and those of the orders' fields that the table has."""
        if "priority" in self._values:
            self._ask_about_priorities(picked)
        found = {field: self._by_order(field, picked) for field in self._values}
        found["set_aside"] = self._lines.set_aside
        return {field: values for field, values in found.items() if values}

    def _by_order(self, field: str, picked: Mask) -> dict[Any, Any]:
        """An order is as urgent as its most urgent line."""
        rows, values = self._lines.rows, self._values[field]
        given = picked & values.where(lambda one: one is not None and not isinstance(one, Fault))
        owners, values = self._lines.owners.take(given), values.take(given).merged()
        _, firsts = grouped(owners, values)
        pairs = list(zip(owners.tolist(firsts), values.tolist(firsts), strict=True))
        found = dict(pairs)
        for owner, value in pairs if len(found) < len(pairs) else ():
            if field == "pallet" and value != found[owner]:
                pallets = some_of([value, found[owner]])
                rows.table.faults.append(f"the order {owner!r} is on two pallets, {pallets}")
                break
            found[owner] = min(found[owner], value, key=_comparable)
        return found

    def _ask_about_priorities(self, picked: Mask) -> None:
        rows = self._lines.rows
        unknown = self._values["priority"].where(lambda one: isinstance(one, Fault)) & picked
        if unknown.any():
            table, at = rows.table, rows.rules.of("priority")[0]
            shown, values = table.counted(at, rows.sheet[at].take(unknown))
            text = (
                f"{rows.sheet.label(at)!r} has {shown}, whose rank is not known. How do all its "
                "values rank, from the most urgent to the least?"
            )
            example = table.choice("", is_example=True, priorities=["FIRST", "SECOND", "..."])
            without = table.naming("Plan with no priorities", "priority")
            table.ask("unknown_priority", at, text, [example, without], values)


def _comparable(value: Any) -> Any:
    return value.timestamp() if isinstance(value, datetime) else value


def _priorities(rows: Rows, columns: Sequence[int]) -> Column[Any]:
    """Read a person's own ranking, or else numbers, words, letters, or a yes for urgent."""
    ranking = [spellings(one)[0] for one in rows.rules.marks.get("priorities", ())]
    has_numbers = any(text_of(cell)[:1].isdigit() for cell in rows.sheet[columns[0]].values)
    is_ranked = has_numbers and not rows.rules.of("rush")
    if is_ranked and not ranking:
        rows.manners["priority"] = ", the lowest first"

    scales = set()

    def on_scale(scale: str, rank: int | None) -> int | Fault:
        scales.update([] if rank is None else [scale])
        return _UNKNOWN if rank is None else rank

    def meaning(cell: Cell) -> int | Fault | None:
        text = text_of(cell)
        if ranking and cell is not None:
            return next(
                (1 + ranking.index(one) for one in spellings(cell) if one in ranking), _UNKNOWN
            )
        if isinstance(flag := as_flag(cell), bool) and not is_ranked:
            return on_scale("words", urgency("urgent" if flag else "normal"))
        if cell is None or says(cell, "nothing"):
            return None
        if number := _NUMBERED.fullmatch(text):
            return on_scale("numbers", int(number[1]))
        if len(text) == 1 and text.upper() in _LETTERS:
            return on_scale("letters", _LETTERS.index(text.upper()) + 1)
        return on_scale("words", urgency(text))

    ranks = rows.sheet.read(columns[0], meaning)
    # Under any header but pickline's own, a 1 beside a 0 may be a yes.
    is_own = rows.sheet.headers[columns[0]] == "priority"
    if len(scales) > 1 or (not is_own and set(ranks.values) - {None} == {0, 1}):
        return ranks.map(lambda rank: None if rank is None else _UNKNOWN)
    return ranks


def _due_times(rows: Rows, columns: Sequence[int]) -> Column[Any]:
    """Read dates, with a time from a second column if there is one, or else seconds."""
    sheet, at = rows.sheet, columns[0]
    if _holds_seconds(rows, at):
        rows.manners["due"] = " in seconds"
        return sheet.read(at, lambda cell: None if cell is None else as_number(cell, "."))
    clocks = sheet.read(columns[1], _clock) if columns[1:] else Column.same(None, len(rows))
    return combined(_moment, rows.table.moments_in(sheet, at), clocks)


def _holds_seconds(rows: Rows, at: int) -> bool:
    """Seconds are numbers that are neither a spreadsheet's days nor dates such as 20310131."""
    if rows.rules.of("seconds"):
        return True
    numbers = [as_number(cell, ".") for cell in rows.sheet.sample(at)]
    whole = [int(number) for number in numbers if isinstance(number, float)]
    return len(whole) == len(numbers) and any(
        number and number not in dates.SERIALS and number < _FIRST_COMPACT_DATE for number in whole
    )


def _clock(cell: Cell) -> time | Fault | None:
    if cell is None or says(cell, "nothing"):
        return None
    return dates.time_of_day(cell) or Fault(
        "a cell is no time", f"expected a time, not {cell!r:.40}"
    )


def _moment(day: date | Fault | None, clock: time | Fault | None) -> date | Fault | None:
    """A day with no time is its last second."""
    if type(day) is not date:
        return day
    return clock if isinstance(clock, Fault) else datetime.combine(day, clock or time(23, 59, 59))
