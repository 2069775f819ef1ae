"""A job is for one site, so the rows that matter may not be from several."""

import re
from collections.abc import Sequence

from pickline.formats.reading.applying.rows import Rows
from pickline.formats.reading.guessing.draft import Draft
from pickline.formats.reading.notes import some_of
from pickline.formats.reading.words import plain

_SAMPLE = 2000
_MOST_SITES = 50


def require_one_by_columns(draft: Draft, rows: Rows) -> None:
    """A second "location" is a site's, unless the code holds it."""
    sheet, location = rows.sheet, rows.rules.first("location")
    columns = draft.candidates("site")
    if draft.table.name == "stock":
        columns += draft.candidates("stock_site")
    others = [] if location is None else draft.candidates("location")
    used = _used(rows) if columns or others else []
    columns += [at for at in others if _is_coarser(rows, at, used)]
    for at in columns:
        values = list(dict.fromkeys(sheet[at][row] for row in used if sheet[at][row] is not None))
        if len(values) > 1 and not _is_judged(rows, at):
            _ask_which_site(rows, at, values)


def require_one_by_codes(rows: Rows) -> None:
    """Such as `North/Stock/A-01` and `South/Stock/A-01`."""
    location = rows.rules.first("location")
    if location is None or _is_judged(rows, location) or not rows.locations:
        return
    cells, used = rows.sheet[location], _used(rows)
    if _is_no_shelf(rows, location, used):
        _ask_which_site(rows, location, list(dict.fromkeys(cells[row] for row in used)))
    longer = {str(cells[row]) for row in used if cells[row] != rows.locations[row]}
    paths = {code.partition("/")[0] + "/*" for code in longer if "/" in code}
    firms = {"* - " + code.rpartition(" - ")[2] for code in longer if " - " in code}
    for patterns in (paths, firms):
        if len(patterns) > 1:
            _ask_which_site(rows, location, sorted(patterns))


def _used(rows: Rows) -> list[int]:
    return [row for row in rows.in_use() if rows.relevant[row]]


def _is_judged(rows: Rows, at: int) -> bool:
    return at in rows.table.given.filters or at in rows.table.given.values


def _is_no_shelf(rows: Rows, at: int, used: Sequence[int]) -> bool:
    """Several names with no digit, of which one stands for more than one aisle."""
    sheet, aisle = rows.sheet, rows.rules.first("aisle")
    if aisle is None or any(re.search(r"\d", str(name)) for name in sheet.distinct(at)):
        return False
    pairs = {(sheet[at][row], sheet[aisle][row]) for row in used if sheet[at][row] is not None}
    return 1 < len(dict(pairs)) < len(pairs)


def _is_coarser(rows: Rows, at: int, used: Sequence[int]) -> bool:
    cells, codes = rows.sheet[at], rows.sheet[rows.rules.of("location")[0]]
    is_part = all(str(cells[row]) in str(codes[row]) for row in used[:_SAMPLE])
    is_shelf = plain(rows.sheet.headers[at]) in ("shelf", "cell", "slot", "bin")
    return not is_part and not is_shelf and len({cells[row] for row in used}) <= _MOST_SITES


def _ask_which_site(rows: Rows, at: int, values: Sequence[object]) -> None:
    cures = " or ".join(str(rows.remarks.keeping(at, value)) for value in values[:5])
    rows.remarks.refuse(
        f"{rows.sheet.headers[at]!r} has {some_of(values)}, and a job is for one site; "
        f"settle it with {cures}"
    )
