"""Applying a reading that a site file has settled. Nothing here guesses."""

from collections.abc import Iterator, Sequence

from pickline.formats.reading.cells import Cell, Fault, matches, text_of
from pickline.formats.reading.names import roles_of
from pickline.formats.reading.notes import some_of
from pickline.formats.reading.questions import ask_about, ignoring, is_harmless
from pickline.formats.reading.rules import positions
from pickline.formats.reading.table import FILTERED, Table
from pickline_models.site import ValueRules

ON_HOLD = "an order is on hold"
_AGAIN = "`pickline check --save`"


def require_columns(table: Table) -> None:
    assert table.settlement is not None
    headers = []
    for named in table.settlement.columns.values():
        headers += [named] if isinstance(named, str) else named
    for header in (*headers, *(table.settlement.values or ())):
        if header and not positions(header, table.headers):
            table.doubt(
                f"the column {header!r} is missing, which the site's tables.{table.name} is "
                "settled with; change it there, or take `settled` out to have the table read afresh"
            )


def apply_values(table: Table) -> None:
    """Stock that is left out stays in the table, so that an order which lacks it can say so."""
    dropped: dict[int, Fault | None] = {}
    for at, verdicts in _verdicts(table):
        table.filtered.add(at)
        table.consult("status", at)
        table.verdicts[at] = verdicts
        table.values_seen[at] = table.values(at)
        if table.name != "stock":
            fault = FILTERED._replace(header=table.headers[at])
            rows = enumerate(table[at] if verdicts else ())
            dropped |= {row: fault for row, cell in rows if verdicts.get(cell) == "leave_out"}
    table.drop(dropped)


def leave_out_the_rest(table: Table) -> None:
    cause = "the stock is blocked" if table.name == "stock" else ON_HOLD
    for at, verdicts in table.verdicts.items():
        faults = {
            cell: Fault(cause, f"it is {text_of(cell)!r:.60}", table.headers[at], False)
            for cell in verdicts
        }
        table.leave_out(map(faults.get, table[at]))


def judge_other_columns(table: Table, matters: Sequence[bool]) -> None:
    """An open question is asked again. A new column is refused if it could bear on the answer."""
    assert table.settlement is not None
    for at in table.free():
        header = table.headers[at]
        asked = len(table.reading.questions)
        if table.is_judged(at):
            continue
        if header in (table.settlement.open or ()):
            ask_about(table, at, matters, always=len(table.distinct(at)) < 2)
        elif not is_harmless(header) and (roles_of([header]) or ask_about(table, at, matters)):
            questions = table.reading.questions[asked:]
            del table.reading.questions[asked:]
            if questions:
                cure = str(questions[0])
            else:
                cure = f"Name its field with --column, or use {ignoring(table, at)}"
            table.doubt(f"the column {header!r} is new. {cure}, and keep that with {_AGAIN}")


def _verdicts(table: Table) -> Iterator[tuple[int, dict[Cell, str]]]:
    assert table.settlement is not None
    for header, rules in (table.settlement.values or {}).items():
        at = positions(header, table.headers)[0]
        if at in table.filtered or at in table.ignored:
            continue
        verdicts = {cell: _verdict(cell, rules) for cell in table.values(at)}
        if new := [text_of(cell) for cell, verdict in verdicts.items() if verdict is None]:
            table.doubt(
                f"{header!r} has the new value {some_of(new)}; add it to keep, leave_out or hold "
                f"under tables.{table.name}.values in the site file"
            )
        yield at, {cell: one for cell, one in verdicts.items() if one and one != "keep"}


def _verdict(cell: Cell, rules: ValueRules) -> str | None:
    """A value that is named comes before one that a `*` stands for."""
    found = [
        ("*" in wanted and wanted != text_of(cell), verdict)
        for verdict, values in rules
        for wanted in values
        if matches(cell, wanted)
    ]
    return min(found)[1] if found else None
