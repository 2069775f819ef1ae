"""The lines of orders or pick lists, and what a table says about each order."""

import re
from collections.abc import Callable, Sequence
from datetime import date, datetime, time
from typing import Any

from pickline.formats.reading import dates, filters, quantities, statuses
from pickline.formats.reading.cells import (
    EMPTY,
    NOT_WHOLE,
    Cell,
    Fault,
    as_flag,
    as_number,
    as_whole,
)
from pickline.formats.reading.names import plain, says, urgency
from pickline.formats.reading.notes import some_of
from pickline.formats.reading.table import Table
from pickline.validation import printable

_ZERO = Fault("a quantity is zero", "there is nothing to pick", is_loss=False)
_NO_LINE = Fault("a row is no line", "it has neither goods nor a quantity", is_loss=False)
_NO_OWNER = "a line has no order"
_WITH_ITS_ORDER = "its order is set aside"


class Lines:
    """A line that cannot be read sets its whole order aside, and never shortens it."""

    def __init__(self, table: Table, owner: str, required: bool = True) -> None:
        """`owner` is the field that groups the lines."""
        self.table, self.set_aside = table, dict[str, str]()
        roles = ("order", "pick_list") if owner == "order" else (owner,)
        is_filled = None if required else lambda at: bool(table.distinct(at))
        self.columns = table.take(owner, *roles, fits=is_filled)
        if required and not self.columns:
            table.ask_for(owner, table.candidates("maybe_order"))
        filters.drop_headers_and_totals(table)
        self._ownerless = set(filters.fill_orders_down(table, self.columns) if self.columns else ())
        filters.apply_where(table)
        self.owners: list[str | Fault] = (
            table.ids(self.columns) if self.columns else [""] * len(table)
        )

    def count(
        self, wanted: quantities.Quantities | None, goods: Sequence[int]
    ) -> list[int | Fault]:
        """Each line's units. `goods` are the columns without which a row names nothing to pick."""
        table = self.table
        if wanted is None:
            units: list[int | Fault] = [1] * len(table)
        else:
            header = table.headers[table.first["quantity"]]
            known = {n: _ZERO if n == 0 else as_whole(n) for n in set(wanted.amounts)}
            known |= {
                n: v._replace(header=v.header or header)
                for n, v in known.items()
                if isinstance(v, Fault)
            }
            units = list(map(known.__getitem__, wanted.amounts))
        self._leave_out_what_is_no_line(wanted, goods)
        table.leave_out(
            n if isinstance(n, Fault) and n.cause == _ZERO.cause else None for n in units
        )
        return units

    def _leave_out_what_is_no_line(
        self, wanted: quantities.Quantities | None, goods: Sequence[int]
    ) -> None:
        """Headings, footers, and a last row that only adds the quantities up."""
        table = self.table
        if not goods or None not in table[goods[0]]:
            return
        for row in range(len(table)):
            if (
                any(table[at][row] is not None for at in goods)
                or table.sheet.numbers[row] in table.sheet.faults
            ):
                continue
            amount = wanted.amounts[row] if wanted else EMPTY
            if isinstance(amount, Fault) and amount.cause == EMPTY.cause:
                table.out[row] = _NO_LINE
            elif wanted and row == len(table) - 1 and row > 1:
                total = sum(n for n in wanted.amounts[:row] if isinstance(n, float))
                if amount == total:
                    table.out[row] = filters.TOTAL

    def settle(self, *values: Sequence[object], stocked: Sequence[bool] | None = None) -> list[int]:
        """The rows to pick, once those with a fault among `values` have taken their orders out."""
        table, numbers = self.table, self.table.sheet.numbers
        for row in (
            (r for r, n in enumerate(numbers) if n in table.sheet.faults)
            if table.sheet.faults
            else ()
        ):
            table.out[row] = fault = Fault("a row is broken", table.sheet.faults[numbers[row]])
            # Only a first cell is sure to be in its column.
            if self.columns != [0] or isinstance(self.owners[row], Fault):
                table.doubt(table.place(row, fault))
        statuses.leave_out_finished_lines(table, stocked)
        for row, owner in enumerate(self.owners):
            if isinstance(owner, Fault) and row not in table.out:
                self._orphan(row, owner)
        for some in values:
            table.leave_out(some)
        for row, fault in sorted(table.out.items()):
            spoils = fault.is_loss or fault.cause in (statuses.ON_HOLD, NOT_WHOLE)
            if spoils and isinstance(owner := self.owners[row], str):
                self._set_aside(owner, row, fault)
        if self.set_aside:
            table.leave_out(
                Fault(_WITH_ITS_ORDER, f"{owner!r} is set aside", is_loss=False)
                if owner in self.set_aside
                else None
                for owner in self.owners
            )
        rows = [row for row in range(len(table)) if row not in table.out]
        if len(table) and not rows and not self.set_aside:
            self._ask_about_nothing()
        return rows

    def _orphan(self, row: int, fault: Fault) -> None:
        """A line with no order may belong to the one above it or to the one below."""
        table = self.table
        if table.sheet.numbers[row] not in self._ownerless:
            table.out[row] = fault
            table.doubt(table.place(row, fault))
            return
        table.out[row] = fault = Fault(_NO_OWNER, "it names no order", fault.header)
        for rows in (range(row, -1, -1), range(row, len(table))):
            for near in rows[:1000]:
                if isinstance(owner := self.owners[near], str):
                    self._set_aside(owner, row, fault)
                    break

    def _set_aside(self, owner: str, row: int, fault: Fault) -> None:
        self.set_aside.setdefault(owner, printable(self.table.place(row, fault)))

    def _ask_about_nothing(self) -> None:
        table = self.table
        row, fault = min(table.out.items())
        cures = [table.naming("quantity", at) for at in table.roles.get("ordered", ())][:1]
        cure = (
            cures[0]
            if cures and fault.cause == _ZERO.cause
            else table.option("column", "status", "")
        )
        table.doubt(
            f"no line is left to pick, as with {table.place(row, fault)}; "
            f"to pick them anyway, use {cure}"
        )

    def rules(self, rows: Sequence[int], fields: Sequence[str]) -> dict[str, Any]:
        """Those of priority, due, group and set_aside that the table has."""
        readers: dict[str, Callable[[Table], Sequence[object] | None]] = {
            "priority": _priorities, "due": _due_times, "group": self._groups,
        }  # fmt: skip
        found: dict[str, Any] = {"set_aside": self.set_aside}
        for field in fields:
            values, faults = readers[field](self.table), {}
            by_order: dict[object, Any] = {}
            for row in rows if values else ():
                if isinstance(value := values and values[row], Fault):
                    faults[row] = value
                elif value is not None:
                    known = by_order.setdefault(self.owners[row], value)
                    by_order[self.owners[row]] = value if _key(value) < _key(known) else known
            self._say(field, faults)
            found[field] = by_order
        return {field: values for field, values in found.items() if values}

    def _say(self, field: str, faults: dict[int, Fault]) -> None:
        for row, fault in faults.items():
            if fault.cause == dates.AMBIGUOUS:
                self.table.doubt(self.table.place(row, fault) + dates.CURE)
                return
        for row, fault in list(faults.items())[:1]:
            rows = "this row has" if len(faults) == 1 else f"{len(faults):,} such rows have"
            self.table.warn(f"{self.table.place(row, fault)}; {rows} no {field}")

    def _groups(self, table: Table) -> Sequence[object] | None:
        def fits(at: int) -> bool:
            pairs = {pair for pair in zip(self.owners, table[at], strict=True) if pair[1]}
            return len(pairs) == len(dict(pairs))

        columns = table.take("group", fits=fits)
        return table.labels(columns) if columns else None


def _key(value: Any) -> Any:
    return value.timestamp() if isinstance(value, datetime) else value


def _priorities(table: Table) -> Sequence[object] | None:
    """Numbers, words, letters or a yes for urgent."""
    if not (columns := table.take("priority", fits=lambda at: bool(table.distinct(at)))):
        return None
    cells = table.distinct(columns[0])
    by_name = table.roles.get("priority", {}).get(columns[0]) == 1
    is_flag = by_name or not any(str(cell)[0].isdigit() for cell in cells)

    def meaning(cell: Cell) -> int | Fault | None:
        text = str(cell)
        if is_flag and isinstance(flag := as_flag(cell), bool):
            return urgency("urgent" if flag else "normal")
        if cell is None or says(cell, "nothing"):
            return None
        if number := re.fullmatch(
            r"(?:[^\W\d]+ ?)?(-?\d{1,9})(?:[.,]0+)?(?: ?[-:(.]? ?[^\W\d].*)?", text
        ):
            return int(number[1])
        if len(text) == 1 and text.upper() in "ABCDEF":
            return "ABCDEF".index(text.upper()) + 1
        return urgency(text) or Fault(
            "a priority is unknown", f"{some_of([text])} is no known priority"
        )

    return table.read(columns[0], meaning)


def _due_times(table: Table) -> Sequence[object] | None:
    """Dates, with a time from a second column if there is one; or else seconds."""
    times = table.candidates("due_time")

    def fits(at: int) -> bool:
        is_time = at in times and all(
            isinstance(c, time) or len(str(c)) < 9 for c in table.distinct(at)
        )
        return bool(table.distinct(at)) and not (is_time and len(table.candidates("due")) > 1)

    if not (columns := table.take("due", fits=fits)):
        return None
    at, numbers = columns[0], [as_number(cell, ".") for cell in table.distinct(columns[0])]
    in_seconds = bool(
        re.search(r"seconds|secs?$", plain(table.headers[at])) or "(s)" in table.headers[at]
    )
    if all(isinstance(n, float) for n in numbers) and (
        in_seconds
        or any(isinstance(n, float) and int(n) not in dates.SERIALS and n < 19e6 for n in numbers)
    ):
        table.reading.columns["due"] += " in seconds"
        return table.read(at, lambda cell: None if cell is None else as_number(cell, "."))
    order, clock = (
        table.date_order(at),
        [*columns[1:], *(other for other in times if other != at)][:1],
    )
    found = table.read(at, lambda cell: dates.as_moment(cell, order))
    for other in clock:
        table.consult("due", other)
    pairs = list(zip(found, table[clock[0]] if clock else [None] * len(found), strict=True))

    def moment(day: date | Fault | None, cell: Cell) -> date | Fault | None:
        day = dates.at_time(day, cell) if type(day) is date else day
        return datetime.combine(day, time(23, 59, 59)) if type(day) is date else day

    known = {pair: moment(*pair) for pair in set(pairs)}
    return list(map(known.__getitem__, pairs))
