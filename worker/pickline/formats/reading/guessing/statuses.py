"""Which values keep a row from being picked, by their words."""

import re
from collections.abc import Callable
from datetime import date

from pickline.formats.reading import dates
from pickline.formats.reading.cells import EMPTY, Cell, Fault, as_flag
from pickline.formats.reading.guessing.draft import Draft
from pickline.formats.reading.guessing.quantities import is_quantity
from pickline.formats.reading.headers import hints
from pickline.formats.reading.rules import HOLD, KEEP, LEAVE_OUT, NO_GOODS, listed, verdicts
from pickline.formats.reading.words import says, says_blocked

_WORD = re.compile("[A-Za-z]{4}")


class _Judge:
    """Gathers each column's verdicts. The first that a value gets counts."""

    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        self._found: dict[int, dict[Cell, str]] = {}

    def columns(self, role: str, is_main: bool = False) -> list[int]:
        """Those that the user filters on are the user's to judge."""
        draft, named = self._draft, self._draft.named("status")
        found = draft.candidates(role) if named is None or (named and not is_main) else named
        return [at for at in found if at not in draft.rules.filters and draft.sheet.is_filled(at)]

    def give(
        self, at: int, verdict: str, test: Callable[[Cell], object], always: bool = True
    ) -> None:
        """Unless `always`, a column in which no value gets it does not count as a status."""
        cells = list(filter(test, self._draft.sheet.distinct(at)))
        if cells or always:
            self._found[at] = dict.fromkeys(cells, verdict) | self._found.get(at, {})

    def finish(self) -> None:
        """The user's own verdicts come first. A value that is new to them is a question."""
        draft = self._draft
        for at in sorted(self._found.keys() | draft.rules.values.keys()):
            cells, found = draft.sheet.values(at), self._found.get(at, {})
            given = verdicts(draft.table.given.values.get(at, {}), cells)
            if at in draft.table.given.values and None in given.values():
                draft.rules.open.add(at)
            judged = {cell: given[cell] or found.get(cell, KEEP) for cell in cells}
            is_key = at in draft.rules.of("location")
            draft.rules.values[at] = listed(judged, draft.table.given.values.get(at, {}), is_key)


def judge_stock(draft: Draft) -> None:
    judge = _Judge(draft)
    for at in judge.columns("stock_status", is_main=True):
        judge.give(at, LEAVE_OUT, lambda cell: says(cell, "blocked") or says_blocked(cell))
        if hints(draft.sheet.headers[at], "coded_status"):
            judge.give(at, LEAVE_OUT, lambda cell: says(cell, "blocked_codes"))
    locations = draft.with_role("location") if draft.named("status") is None else []
    for at in {*judge.columns("zone"), *locations} - draft.rules.filters.keys():
        judge.give(at, LEAVE_OUT, _names_blocked_stock, always=False)
    for at in judge.columns("blocked"):
        if _is_counted_out(draft, at):
            draft.rules.ignore.add(at)
        elif not is_quantity(draft, at):
            judge.give(at, LEAVE_OUT, _is_set)
    for at in judge.columns("pickable"):
        judge.give(at, LEAVE_OUT, _is_no)
    judge.finish()


def judge_lines(draft: Draft) -> None:
    judge = _Judge(draft)
    for at in judge.columns("order_status", is_main=True):
        judge.give(at, LEAVE_OUT, lambda cell: says(cell, "finished"))
        judge.give(at, HOLD, lambda cell: says(cell, "held"))
    for role, verdict in (("cancelled", LEAVE_OUT), ("held", HOLD)):
        for at in judge.columns(role):
            if not is_quantity(draft, at):
                judge.give(at, verdict, _is_set)
    for at in judge.columns("shipped_on"):
        days = {cell: dates.day_in(cell) for cell in draft.sheet.distinct(at)}
        if not any(day and day > date.today() for day in days.values()):
            judge.give(at, LEAVE_OUT, days.get, always=False)
    for at in judge.columns("line_type"):
        judge.give(at, NO_GOODS, lambda cell: says(cell, "no_goods"), always=False)
    for at in judge.columns("ships"):
        judge.give(at, NO_GOODS, _is_no, always=False)
    judge.finish()


def _is_set(cell: Cell) -> bool:
    return as_flag(cell) is not False and not says(cell, "nothing")


def _is_no(cell: Cell) -> bool:
    return as_flag(cell) is False


def _names_blocked_stock(cell: Cell) -> bool:
    """Most location codes have no word in them, which is quicker to ask."""
    return bool(_WORD.search(str(cell))) and says_blocked(cell)


def _is_counted_out(draft: Draft, at: int) -> bool:
    """Whether it counts units that are on hand, and that the available quantity leaves out."""
    free, totals = draft.rules.first("quantity"), draft.with_role("on_hand")
    if free not in draft.with_role("available") or not totals:
        return False
    for counted, available, on_hand in zip(
        *map(draft.sheet.numbers, (at, free, totals[0])), strict=True
    ):
        if counted == 0 or (isinstance(counted, Fault) and counted.cause == EMPTY.cause):
            continue
        if isinstance(counted, Fault) or isinstance(available, Fault) or isinstance(on_hand, Fault):
            return False
        if available + counted > on_hand:
            return False
    return True
