"""A first site file, from the location codes in an export."""

import json
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import pairwise
from pathlib import Path

from pickline.errors import BadInput
from pickline.floor import code_order
from pickline.formats.code_schemes import Scheme, scheme_of
from pickline.formats.reading.applying.rows import Rows
from pickline.formats.reading.applying.spots import short_code
from pickline.formats.reading.applying.verdict import write_up
from pickline.formats.reading.cells import Fault, text_of
from pickline.formats.reading.fields import Purpose
from pickline.formats.reading.guessing.draft import Draft
from pickline.formats.reading.notes import Reading, some_of
from pickline.formats.reading.options import Options
from pickline.formats.reading.sources import File, Sources
from pickline.validation import printable

_PITCH, _FEW_AISLES = 3, 10
_NO_CODES = "sku", "lot", "expires", "received", "remark"
_SEPARATED = re.compile(r"\w[-./_]\d+[-./_]\w")
_ODD = "a code has another form"


def draft_site(
    path: Path, columns: Iterable[str], where: Iterable[str], encoding: str | None
) -> tuple[str, Reading]:
    options = Options.parse(columns, where, encoding=encoding)
    sources = Sources({"stock": File(path)}, options, Purpose("plan"))
    draft = Draft(sources.open("stock"))
    draft.keep_wanted_rows()
    scheme = _scheme_in(draft)
    sources.finish()
    if not scheme.spots:
        raise BadInput(
            f"{path}: found no codes with an aisle and a bay, such as A-03-2; name their column "
            f"with {draft.remarks.option('column', 'location', 'HEADER')}"
        )
    rows, reading = Rows(draft.table, draft.rules), draft.remarks.reading
    for row, code in enumerate(
        rows.sheet.labels(rows.rules.of("location")) if scheme.pattern else ()
    ):
        if not code or short_code(code) not in scheme.spots:
            rows.out[row] = Fault(_ODD, f"{code or ''!r} has another form")
    write_up(rows)
    odd = [some.example for some in reading.left_out if some.cause == _ODD]
    doubts = list(_doubts(scheme, draft))
    reading.warnings += doubts
    heading = "".join(f"# DOUBTFUL: {printable(doubt)}\n" for doubt in doubts)
    return heading + _text(scheme, odd), reading


def _doubts(scheme: Scheme, draft: Draft) -> Iterator[str]:
    aisles = {aisle for aisle, _ in scheme.spots.values()}
    spots = set(scheme.spots.values())
    if len(aisles) == 1 < len(scheme.spots):
        yield f"all codes would be in the one aisle {some_of(list(aisles))}; is that a building?"
    elif len(aisles) == len(spots) > _FEW_AISLES:
        yield "each aisle would have only one bay, so the parts of the codes may be mistaken"
    if 4 * (used := draft.remarks.reading.used) < 3 * len(draft.sheet):
        yield f"only {used:,} of {len(draft.sheet):,} rows have a code of this form"
    for at in () if draft.named("location") else draft.rules.of("location"):
        if at not in draft.with_role("location", "site"):
            yield f"{draft.sheet.headers[at]!r} is taken for the locations by its values alone"


def _scheme_in(draft: Draft) -> Scheme:
    """Of the columns that may hold the codes, that with most that share a form."""
    sheet, named = draft.sheet, draft.named("location")
    likely = [[at] for role in ("location", "site") for at in draft.candidates(role)]
    if not (named or likely or draft.candidates("aisle")):
        others = (at for at in draft.free() if at not in draft.with_role(*_NO_CODES))
        likely = [[at] for at in others if not _is_a_running_number(sheet[at])]
        # A code has more parts than an article's or a document's number.
        likely = [one for one in likely if _has_separators(sheet.distinct(one[0]))] or likely
    aisle = draft.named("aisle") or draft.candidates("aisle")[:1]
    best = Scheme(None, {})
    taken = []
    for columns in [named] if named else likely:
        rows = zip(sheet.labels(columns), sheet.labels(aisle), strict=True)
        aisles = {short_code(code): name for code, name in rows if code}
        scheme = scheme_of(set(aisles), {code: name for code, name in aisles.items() if name})
        if len(scheme.spots) > len(best.spots):
            best, taken = scheme, columns
    if draft.candidates("aisle") and (draft.candidates("y") or not taken):
        aisle, y = draft.take("aisle"), draft.take("y", "y", "bay", "position")
        pairs = zip(sheet.ids(aisle), sheet.numbers(y[0]), strict=True) if y else ()
        spots = {(name, y) for name, y in pairs if isinstance(name, str) and isinstance(y, float)}
        return Scheme(None, {str(spot): spot for spot in spots})
    draft.set("location", taken)
    return best


def _is_a_running_number(cells: Sequence[object]) -> bool:
    numbers = [int(text) for cell in cells if (text := text_of(cell)).isdecimal()]
    steps = {after - before for before, after in pairwise(numbers)}
    return len(numbers) == len(cells) > 2 and len(steps) == 1


def _has_separators(cells: Collection[object]) -> bool:
    return 2 * sum(bool(_SEPARATED.search(str(cell))) for cell in cells) > len(cells)


def _text(scheme: Scheme, odd: list[str]) -> str:
    aisles = sorted({aisle for aisle, _ in scheme.spots.values()}, key=code_order)
    bays = [bay for _, bay in scheme.spots.values()]
    front = min(0, min(bays) - 1)
    back = max(bays) + 1
    lines = [
        "# A first site file. Lines marked GUESS need your measurements, all in one unit.",
        "# `pickline site show FILE -o site.html` draws it. For a floor that is no grid, replace",
        "# cross_aisles and [aisles] with [walkways].",
        "",
        "# Tables are refused until `pickline check --save` has confirmed how they are read.",
        "require_settled = true",
        "",
        "# GUESS: the y of each way across the aisles. Add any that lie between these two.",
        f"cross_aisles = [{front:g}, {back:g}]",
        "# GUESS: where tours start. Add `end` in the same form if they finish elsewhere.",
        f"depot = {{ aisle = {_quoted(aisles[0])}, y = {front:g} }}",
        "",
        f"# GUESS: each aisle's x. Here they stand in the order of their names, {_PITCH} apart.",
        "[aisles]",
        *(f"{_quoted(name)} = {_PITCH * number}" for number, name in enumerate(aisles)),
    ]
    if scheme.pattern:
        code = min(scheme.spots, key=code_order)
        lines += [
            "",
            "[locations]",
            f"# GUESS: {some_of([code])} is in aisle {some_of(scheme.spots[code][:1])}, "
            f"bay {scheme.spots[code][1]:g}. {len(scheme.spots):,} codes have this form.",
            *(f"# Stock that does not is passed over, as in {example}." for example in odd),
            f"pattern = {_quoted(scheme.pattern)}",
            f"# GUESS: the y of bay 1, and the step to the next. Bays run to {max(bays):g},",
            "# and the last cross-aisle must lie behind them.",
            "first_bay_y = 1",
            "bay_length = 1",
            "# GUESS: 2 if odd and even bays face each other.",
            "bays_per_step = 1",
            "# If two racks are picked from one aisle, list it once above, and say so here:",
            '# racks = { "rack" = "aisle", "other rack" = "aisle" }',
        ]
    lines += [
        "",
        "# Request fields for the jobs that leave them out. With no limit, one cart holds all.",
        "[defaults]",
        "# capacity = 40",
        "# max_orders = 8",
        "# crew = { pickers = 2, speed = 1.0, setup_seconds = 60, pick_seconds = 10 }",
    ]
    return "\n".join(lines) + "\n"


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")
