"""The end of reading a table: what is noted about it, and whether it is refused."""

from collections.abc import Iterator, Sequence

import numpy as np

from pickline.formats.reading import cells, dates
from pickline.formats.reading.applying.lines import IS_NO_GOODS, NOT_TO_PICK
from pickline.formats.reading.applying.rows import FILTERED, UNORDERED, Rows
from pickline.formats.reading.cells import Fault
from pickline.formats.reading.columns import Indexes, Mask
from pickline.formats.reading.fields import TABLES
from pickline.formats.reading.notes import LeftOut, some_of
from pickline_models.measures import MEASURES

_TWO_READINGS = {
    cells.AMBIGUOUS: ("decimal", {".": "A point, as in 1,234.5", ",": "A comma, as in 1.234,5"}),
    dates.AMBIGUOUS: ("dates", {"dmy": "The day is first", "mdy": "The month is first"}),
}
_FEWEST_LOST = 3
"""A table is not refused for losing fewer rows than this. The result explains those."""
_LISTED_ROWS = 1000


def write_up(rows: Rows) -> None:
    """Fill in the table's `Reading`."""
    sheet, rules, reading = rows.sheet, rows.rules, rows.table.reading
    reading.rows = len(rows) + sum(len(numbers) for numbers, _ in rows.dropped)
    reading.used = int(rows.in_use.sum())
    reading.columns = _described(rows)
    read = {*rules.taken, *rules.deciding}
    reading.passed_over = [one for at, one in enumerate(sheet.headers) if one and at not in read]
    reading.left_out = _by_cause(rows, [*rows.dropped, *_groups(rows, ~rows.in_use)])


def judge(rows: Rows, *, needs_all: bool, is_strict: bool) -> None:
    """Faults that leave the answer in doubt refuse the table."""
    table = rows.table

    def is_loss(fault: Fault | None) -> bool:
        return bool(fault and (fault.is_loss or (needs_all and fault.cause == cells.NOT_WHOLE)))

    losses = []
    for some in _by_cause(rows, list(_groups(rows, rows.faults().where(is_loss) & rows.relevant))):
        if some.cause in _TWO_READINGS:
            mark, labels = _TWO_READINGS[some.cause]
            choices = [table.choice(label, False, **{mark: one}) for one, label in labels.items()]
            table.ask(mark, None, f"{some}.", choices)
        else:
            losses.append(some)
    lost, count = sum(some.count for some in losses), int(rows.relevant.sum())
    if not needs_all and lost >= _FEWEST_LOST and 2 * lost > count:
        table.faults.append(f"{lost:,} of the {count:,} rows that matter cannot be used")
    if is_strict:
        harmless = {FILTERED.cause, UNORDERED.cause, NOT_TO_PICK, IS_NO_GOODS, *_TWO_READINGS}
        losses = [some for some in table.reading.left_out if some.cause not in harmless]
        table.faults += [one for one in table.reading.warnings if one not in table.notices]
    # A refusal names all faults, so that one round of mending will do.
    if table.faults or needs_all or is_strict:
        table.faults += [text for some in losses if (text := str(some)) not in table.faults]


def _described(rows: Rows) -> dict[str, str]:
    """Give each field's header, or say how the field is worked out."""
    rules, sheet = rows.rules, rows.sheet

    def named(columns: Sequence[int], between: str = " / ") -> str:
        return between.join(repr(sheet.label(at)) for at in columns)

    described = {
        field: named(rules.of(field), " and " if field == "due" else " / ")
        for field in TABLES[rows.table.name].fields
        if rules.of(field)
    }
    if "quantity" in described and rows.table.name != "items":
        size = rules.of("pack_size")
        packs = [] if rules.of("packs") == rules.of("quantity") else rules.of("packs")
        are_ours, is_net = rules.marks.get("reserved") == "these", bool(rules.of("open"))
        steps = [
            *([("+", packs), ("×", size)] if packs else []),
            *(("less", [at]) for at in rules.of("less")),
            ("+" if is_net else "less", rules.of("reserved") if are_ours == is_net else []),
            ("up to", rules.of("on_hand") if are_ours else []),
            ("less", rules.of("done")),
            ("×", rules.of("factor", "base") or ([] if packs else size)),
            ("÷", rules.of("per")),
            ("less", rules.of("done_base")),
        ]
        for sign, columns in steps:
            described["quantity"] += f" {sign} {named(columns, ' or ')}" if columns else ""
    if rules.of("booked"):
        described["done"] = named(rules.of("booked"), " or ")
    for measure in MEASURES:
        if columns := rules.of(f"line_{measure}"):
            described[measure] = f"{named(columns)} ÷ quantity"
    if statuses := [at for at in rules.deciding if at not in rules.filters]:
        described["status"] = named(statuses, " and ")
    if rules.filters:
        described["filter"] = some_of(list(map(sheet.label, rules.filters)))
    return {field: text + rows.manners.get(field, "") for field, text in described.items()}


def _groups(rows: Rows, among: Mask) -> Iterator[tuple[Indexes, Fault]]:
    """Give the numbers of the rows with each cause and column, and the fault of the first."""
    numbers, faults = rows.sheet.row_numbers[among], rows.faults().take(among)
    kinds = faults.map(lambda fault: fault and (fault.cause, fault.header)).merged()
    for code in range(len(kinds.values)):
        found = np.flatnonzero(kinds.codes == code)
        if fault := faults[found[0]]:
            yield numbers[found], fault


def _by_cause(rows: Rows, groups: Sequence[tuple[Indexes, Fault]]) -> list[LeftOut]:
    found: dict[tuple[str, str], LeftOut] = {}
    for numbers, fault in sorted(groups, key=lambda group: int(group[0][0])):
        first = LeftOut(fault.cause, 0, [], rows.sheet.at_number(int(numbers[0]), fault))
        some = found.setdefault((fault.cause, fault.header), first)
        some.count += len(numbers)
        some.rows = sorted(some.rows + numbers[:_LISTED_ROWS].tolist())[:_LISTED_ROWS]
    return list(found.values())
