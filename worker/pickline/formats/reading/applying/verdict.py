"""The end of reading a table: what is noted about it, and whether it is refused."""

from collections.abc import Iterable, Sequence

from pickline.formats.reading import cells, dates
from pickline.formats.reading.applying.lines import IS_NO_GOODS, NOT_TO_PICK
from pickline.formats.reading.applying.rows import UNORDERED, Rows
from pickline.formats.reading.cells import Fault
from pickline.formats.reading.fields import OWN_HEADERS
from pickline.formats.reading.kept_rows import FILTERED
from pickline.formats.reading.notes import LeftOut, some_of
from pickline.formats.reading.sheet import Sheet
from pickline_models.measures import MEASURES

_CURES = {cells.AMBIGUOUS: cells.CURE, dates.AMBIGUOUS: dates.CURE}
_FEWEST_LOST = 3
"""A table is not refused for losing fewer rows than this. The result explains those."""


def write_up(rows: Rows) -> None:
    """Fill in the table's `Reading`."""
    sheet, reading = rows.sheet, rows.remarks.reading
    reading.rows = len(rows) + len(rows.dropped)
    reading.used = len(rows) - len(rows.out)
    reading.columns = _described(rows)
    read = {*rows.rules.of(*rows.table.fields), *rows.rules.filters, *rows.rules.values}
    reading.passed_over = [one for at, one in enumerate(sheet.headers) if one and at not in read]
    every = ((sheet.row_numbers[row], fault) for row, fault in rows.out.items())
    reading.left_out = _by_cause(sheet, [*rows.dropped, *every])
    is_known = rows.table.is_settled or rows.table.has_own_headers
    reading.is_settled = is_known and not reading.questions
    if hidden := sheet.hidden_rows:
        text = f"{hidden:,} of its rows are hidden or filtered, and are read like the others"
        rows.remarks.notify(text)


def judge(rows: Rows, *, needs_all: bool, is_strict: bool) -> None:
    """Faults that leave the answer in doubt refuse the table."""
    remarks, reading = rows.remarks, rows.remarks.reading
    losses = [
        (rows.sheet.row_numbers[row], fault)
        for row, fault in rows.out.items()
        if rows.relevant[row] and (fault.is_loss or (needs_all and fault.cause == cells.NOT_WHOLE))
    ]
    count = sum(rows.relevant)
    if not needs_all and len(losses) >= _FEWEST_LOST and 2 * len(losses) > count:
        remarks.refuse(f"{len(losses):,} of the {count:,} rows that matter cannot be used")
    # A refusal names all faults, so that one round of mending will do.
    is_refused = remarks.refusals or needs_all or any(one.cause in _CURES for _, one in losses)
    refused = _by_cause(rows.sheet, losses) if is_refused else []
    if is_strict:
        harmless = {FILTERED.cause, UNORDERED.cause}
        harmless |= {NOT_TO_PICK, IS_NO_GOODS} if rows.table.is_settled else set()
        refused = [some for some in reading.left_out if some.cause not in harmless]
    for some in refused:
        remarks.refuse(f"{some}{_CURES.get(some.cause, '')}")
    for warning in reading.warnings if is_strict else ():
        if warning not in remarks.notices:
            remarks.refuse(warning)


def _described(rows: Rows) -> dict[str, str]:
    """Each field's header, or how the field is worked out."""
    rules, headers = rows.rules, rows.sheet.headers

    def named(columns: Sequence[int], between: str = " / ") -> str:
        return between.join(repr(headers[at]) for at in columns)

    described = {
        field: named(rules.of(field), " and " if field == "due" else " / ")
        for field in OWN_HEADERS[rows.table.name]
        if rules.of(field)
    }
    if "quantity" in described and rows.table.name != "items":
        size = rules.of("pack_size")
        packs = [] if rules.of("packs") == rules.of("quantity") else rules.of("packs")
        steps = [
            *([("+", packs), ("×", size)] if packs else []),
            *(("less", [at]) for at in rules.of("less")),
            ("less", rules.of("done")),
            ("×", rules.of("factor", "base") or ([] if packs else size)),
            ("÷", rules.of("per")),
            ("less", rules.of("done_base")),
        ]
        for sign, columns in steps:
            described["quantity"] += f" {sign} {named(columns, ' or ')}" if columns else ""
    for measure in MEASURES:
        if columns := rules.of(f"line_{measure}"):
            described[measure] = f"{named(columns)} ÷ quantity"
    if rules.values:
        described["status"] = named(list(rules.values), " and ")
    if rules.filters:
        described["filter"] = some_of([headers[at] for at in rules.filters])
    return {field: text + rows.manners.get(field, "") for field, text in described.items()}


def _by_cause(sheet: Sheet, faults: Iterable[tuple[int, Fault]]) -> list[LeftOut]:
    groups: dict[tuple[str, str], LeftOut] = {}
    for number, fault in sorted(faults, key=lambda one: one[0]):
        key = fault.cause, fault.header
        if key not in groups:
            groups[key] = LeftOut(fault.cause, [], sheet.at_number(number, fault))
        groups[key].rows.append(number)
    return list(groups.values())
