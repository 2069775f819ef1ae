"""Guessing from their words which rows a status keeps from being picked."""

import re
from collections.abc import Iterator, Sequence
from itertools import compress

from pickline.formats.reading.cells import Cell, Fault, as_flag
from pickline.formats.reading.names import plain, says, says_blocked
from pickline.formats.reading.quantities import is_counted_out, is_quantity
from pickline.formats.reading.questions import ask_about
from pickline.formats.reading.settled import ON_HOLD, leave_out_the_rest
from pickline.formats.reading.table import Table

_WORD = re.compile("[A-Za-z]{4}")


def _fault(cause: str, cell: Cell) -> Fault:
    return Fault(cause, f"it is {str(cell)!r:.60}", is_loss=False)


def _columns(table: Table, role: str, is_main: bool = False) -> list[int]:
    """Those that the user filters on are the user's to judge."""
    named = table.named("status")
    found = table.candidates(role) if named is None or (named and not is_main) else named
    return [at for at in found if at not in table.filtered and table.distinct(at)]


def _is_set(cell: Cell) -> bool:
    return cell is not None and as_flag(cell) is not False and not says(cell, "nothing")


def leave_out_blocked_stock(table: Table, relevant: Sequence[bool]) -> None:
    if table.settlement:
        leave_out_the_rest(table)
        return
    for at in _columns(table, "stock_status", is_main=True):
        has_codes = plain(table.headers[at]) in ("bestq", "stockcategory", "stocktype")
        blocked = {
            cell
            for cell in table.distinct(at)
            if says(cell, "blocked")
            or says_blocked(cell)
            or (has_codes and says(cell, "blocked_codes"))
        }
        _leave_out(table, at, blocked, "the stock is blocked")
        _ask_about_unknown(table, at, relevant, "usable")
    for at in [*_columns(table, "zone"), *_location_columns(table)]:
        if barred := set(filter(says_blocked, _lettered(table, at))):
            _leave_out(table, at, barred, "the stock is blocked")
    for at in _columns(table, "blocked"):
        if is_counted_out(table, at):
            table.ignored.add(at)
        elif not is_quantity(table, at):
            _leave_out(table, at, set(filter(_is_set, table.distinct(at))), "the stock is blocked")
    for at in _columns(table, "pickable"):
        barred = {cell for cell in table.distinct(at) if as_flag(cell) is False}
        _leave_out(table, at, barred, "the stock is blocked")


def _location_columns(table: Table) -> list[int]:
    if table.named("status") is not None:
        return []
    return [at for at in table.roles.get("location", ()) if at not in table.filtered]


def _lettered(table: Table, at: int) -> Iterator[Cell]:
    """The cells with a word in them, which most location codes are not."""
    return (cell for cell in table.distinct(at) if _WORD.search(str(cell)))


def leave_out_finished_lines(table: Table, stocked: Sequence[bool] | None) -> None:
    """A line that is no goods is known by its type, and by the stock not having its sku."""
    if table.settlement:
        leave_out_the_rest(table)
        return
    for at in _columns(table, "order_status", is_main=True):
        for meaning, cause in (("finished", "a line is finished"), ("held", ON_HOLD)):
            cells = {cell for cell in table.distinct(at) if says(cell, meaning)}
            _leave_out(table, at, cells, cause)
    for role, cause in (("cancelled", "a line is cancelled"), ("held", ON_HOLD)):
        for at in _columns(table, role):
            if not is_quantity(table, at):
                _leave_out(table, at, set(filter(_is_set, table.distinct(at))), cause)
    for at in _columns(table, "line_type"):
        cells = {cell for cell in table.distinct(at) if says(cell, "no_goods")}
        _leave_out_services(table, at, cells, stocked)
    for at in _columns(table, "ships"):
        cells = {cell for cell in table.distinct(at) if as_flag(cell) is False}
        _leave_out_services(table, at, cells, stocked)
    for at in table.roles.get("order_status", ()):
        if at not in table.filtered and table.named("status") in (None, [at]):
            _ask_about_unknown(table, at, None, "to_pick")


def _leave_out_services(
    table: Table, at: int, cells: set[Cell], stocked: Sequence[bool] | None
) -> None:
    if cells:
        table.consult("status", at)
        table.verdicts.setdefault(at, {}).update(dict.fromkeys(cells, "leave_out"))
        faults = table.read(at, lambda cell: cell in cells and _fault("a line is no goods", cell))
        table.leave_out(
            None if stocked and stocked[row] else fault for row, fault in enumerate(faults)
        )


def _leave_out(table: Table, at: int, cells: set[Cell], cause: str) -> None:
    is_named = table.named("status") == [at]
    if at in table.free() or (is_named and "status" not in table.reading.columns):
        table.consult("status", at)
    verdict = "hold" if cause == ON_HOLD else "leave_out"
    table.verdicts.setdefault(at, {}).update(dict.fromkeys(cells, verdict))
    if cells:
        table.leave_out(table.read(at, lambda cell: cell in cells and _fault(cause, cell)))


def _ask_about_unknown(table: Table, at: int, relevant: Sequence[bool] | None, good: str) -> None:
    unknown = {cell for cell in table.distinct(at) if not says(cell, good)}
    if not unknown:
        return
    rows = range(len(table))
    matters = [row not in table.out and (relevant is None or relevant[row]) for row in rows]
    if not unknown.isdisjoint(compress(table[at], matters)):
        ask_about(table, at, matters, always=True)
