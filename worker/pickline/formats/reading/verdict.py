"""The end of reading a table: what is noted about it, and whether it is refused."""

from collections.abc import Iterable, Sequence

from pickline.formats.reading import cells, dates, settled
from pickline.formats.reading.cells import Fault
from pickline.formats.reading.notes import LeftOut
from pickline.formats.reading.questions import ask_about_columns
from pickline.formats.reading.table import FILTERED, UNORDERED, Table

_CURES = {cells.AMBIGUOUS: cells.CURE, dates.AMBIGUOUS: dates.CURE}
_QUESTIONED = "orders", "stock", "picks"
_FEWEST_LOST = 3
"""A table is not refused for losing fewer rows than this. The result explains those."""


def conclude(table: Table, relevant: Sequence[bool] | None = None, needs_all: bool = False) -> None:
    """Write up the reading. Faults that leave the answer in doubt become doubts."""
    reading, numbers = table.reading, table.sheet.numbers
    reading.passed_over = [table.headers[at] for at in table.free() if at not in table.filtered]
    if hidden := table.sheet.hidden_rows:
        table.notify(f"{hidden:,} of its rows are hidden or filtered, and are read like the others")
    if table.name in _QUESTIONED:
        matters = list(relevant or [True] * len(table))
        for row in table.out:
            matters[row] = False
        if table.settlement:
            settled.judge_other_columns(table, matters)
        else:
            ask_about_columns(table, matters)
    reading.used = len(table) - len(table.out)
    every = ((numbers[row], fault) for row, fault in table.out.items())
    reading.left_out = _by_cause(table, [*table.dropped, *every])

    losses = [
        (numbers[row], fault)
        for row, fault in table.out.items()
        if fault.is_loss or (needs_all and fault.cause == cells.NOT_WHOLE)
        if relevant is None or relevant[row]
    ]
    count = len(table) if relevant is None else sum(relevant)
    if not needs_all and len(losses) >= _FEWEST_LOST and 2 * len(losses) > count:
        table.doubt(f"{len(losses):,} of the {count:,} rows that matter cannot be used")
    # A refusal names all faults, so that one round of mending will do.
    is_refused = table.doubts or needs_all or any(fault.cause in _CURES for _, fault in losses)
    refused = _by_cause(table, losses) if is_refused else []
    if table.rules.strict:
        harmless = FILTERED.cause, UNORDERED.cause
        refused = [some for some in reading.left_out if some.cause not in harmless]
    for some in refused:
        table.doubt(f"{some}{_CURES.get(some.cause, '')}")
    if table.rules.strict:
        for warning in reading.warnings:
            if warning not in table.notices:
                table.doubt(warning)


def _by_cause(table: Table, faults: Iterable[tuple[int, Fault]]) -> list[LeftOut]:
    groups: dict[tuple[str, str], LeftOut] = {}
    for number, fault in sorted(faults, key=lambda one: one[0]):
        key = fault.cause, fault.header
        if key not in groups:
            groups[key] = LeftOut(fault.cause, [], table.at_number(number, fault))
        groups[key].rows.append(number)
    return list(groups.values())
