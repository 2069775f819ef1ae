"""A first site file, from the location codes or the positions in an export."""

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
from pickline.formats.reading.columns import zipped
from pickline.formats.reading.fields import Purpose
from pickline.formats.reading.matching.candidates import Candidates
from pickline.formats.reading.notes import Reading, some_of
from pickline.formats.reading.options import Options
from pickline.formats.reading.requests import open_table
from pickline.formats.reading.sheet import Sheet
from pickline.formats.reading.sources import File, Sources
from pickline.validation import printable

_PITCH, _FEW_AISLES = 3, 10
_NO_CODES = "sku", "lot", "expires", "received", "no_bearing"
_SEPARATED = re.compile(r"\w[-./_]\d+[-./_]\w")
_ODD = "a code has another form"


def draft_site(
    path: Path, columns: Iterable[str], where: Iterable[str], encoding: str | None
) -> tuple[str, Reading]:
    """A draft only proposes, so it may go by a column's values. A person then checks it."""
    options = Options.parse(columns, where, encoding=encoding, hidden_rows="read")
    sources = Sources({"stock": File(path)}, options, Purpose("plan"))
    table = open_table(sources, "stock")
    sources.require_no_doubts()
    sources.require_options_used()
    found, rows = Candidates(table), Rows(table)
    scheme = _by_positions(found, rows.sheet) or _by_codes(found, rows.sheet)
    sources.require_no_doubts()
    if not scheme.spots:
        raise BadInput(
            f"{path}: found no codes with an aisle and a bay, such as A-03-2; name their column "
            "with --column stock.location=HEADER"
        )

    def fault_of(code: str | None) -> Fault | None:
        fits = not scheme.pattern or short_code(code or "") in scheme.spots
        return None if fits else Fault(_ODD, f"{code or ''!r} has another form")

    rows.leave_out(rows.sheet.labels(table.rules.of("location")).map(fault_of))
    write_up(rows)
    odd = [some.example for some in table.reading.left_out if some.cause == _ODD]
    doubts = list(_doubts(scheme, found, len(rows)))
    table.reading.warnings += doubts
    heading = "".join(f"# DOUBTFUL: {printable(doubt)}\n" for doubt in doubts)
    return heading + _text(scheme, odd), table.reading


def _doubts(scheme: Scheme, found: Candidates, rows: int) -> Iterator[str]:
    aisles = {aisle for aisle, _ in scheme.spots.values()}
    spots = set(scheme.spots.values())
    if len(aisles) == 1 < len(scheme.spots):
        yield f"all codes would be in the one aisle {some_of(list(aisles))}; is that a building?"
    elif len(aisles) == len(spots) > _FEW_AISLES:
        yield "each aisle would have only one bay, so the parts of the codes may be mistaken"
    if scheme.doubt:
        yield scheme.doubt
    if 4 * (used := found.table.reading.used) < 3 * rows:
        yield f"only {used:,} of {rows:,} rows have a code of this form"
    for at in () if "location" in found.rules.named else found.rules.of("location"):
        if not found.has(at, "location", "warehouse"):
            yield f"{found.sheet.label(at)!r} is taken for the locations by its values alone"


def _by_positions(found: Candidates, sheet: Sheet) -> Scheme | None:
    """Use the table's own x and y, or its aisles with their ys or bays, if it has them."""
    has_codes = found.rules.of("location") or found.free("location")
    y = found.take("y", *(["y"] if has_codes else ["y", "bay", "position"]), fits=sheet.is_numeric)
    xs = found.rules.of("x") or found.free("x", fits=sheet.is_numeric)
    if not (y and (found.take("aisle") or (xs and has_codes))):
        return None
    aisle, found.rules.columns["x"] = found.rules.of("aisle"), xs[:1]
    names = sheet.labels(aisle or found.take("location"))
    ys, across = (found.table.sizes_in(sheet, at) for at in (y[0], (xs or y)[0]))
    rows = [
        (name, x, y)
        for name, x, y in zipped(names, across, ys).values
        if name and isinstance(x, float) and isinstance(y, float)
    ]
    if not aisle:
        places = {short_code(code): (x, y) for code, x, y in rows}
        spots = {code: (f"{x:g}", y) for code, (x, y) in places.items()}
        return Scheme(None, spots, xs={f"{x:g}": x for x, _ in places.values()}, places=places)
    of_aisles: dict[str, set[float]] = {}
    for name, x, _ in rows if xs else ():
        of_aisles.setdefault(name, set()).add(x)
    # The racks on the two sides of an aisle each have their own x.
    middles = {name: (min(some) + max(some)) / 2 for name, some in of_aisles.items()}
    return Scheme(None, {f"{name} {y}": (name, y) for name, _, y in rows}, xs=middles)


def _by_codes(found: Candidates, sheet: Sheet) -> Scheme:
    """Of the columns that may hold the codes, take that with most that share a form."""
    named = found.rules.of("location")
    likely = [[at] for at in found.free("location", "warehouse")]
    aisle = found.rules.of("aisle") or found.free("aisle")[:1]
    if not (named or likely or aisle):
        others = (at for at in range(len(sheet.headers)) if not found.has(at, *_NO_CODES))
        likely = [[at] for at in others if not _is_a_running_number(sheet[at].tolist())]
        # A code has more parts than an article's or a document's number.
        likely = [one for one in likely if _has_separators(sheet.sample(one[0]))] or likely
    best = Scheme(None, {})
    for columns in [named] if named else likely:
        pairs = zipped(sheet.labels(columns), sheet.labels(aisle)).values
        aisles = {short_code(code): name for code, name in pairs if code}
        scheme = scheme_of(set(aisles), {code: name for code, name in aisles.items() if name})
        if len(scheme.spots) > len(best.spots):
            best, found.rules.columns["location"] = scheme, columns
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
    xs = {name: _PITCH * number for number, name in enumerate(aisles)} | dict(scheme.xs)
    aisles.sort(key=xs.__getitem__)
    guessed = (
        f"# GUESS: each aisle's x. Here they stand in the order of their names, {_PITCH} apart."
    )
    lines = [
        "# A first site file. Lines marked GUESS need your measurements, all in one unit.",
        "# `pickline site show FILE -o site.html` draws it. For a floor that is no grid, replace",
        "# cross_aisles and [aisles] with [walkways].",
        "",
        "# GUESS: the y of each way across the aisles. Add any that lie between these two.",
        f"cross_aisles = [{front:g}, {back:g}]",
        "# GUESS: where tours start. Add `end` in the same form if they finish elsewhere.",
        f"depot = {{ aisle = {_quoted(aisles[0])}, y = {front:g} }}",
        "",
        "# Each aisle's x, from the table." if scheme.xs else guessed,
        "[aisles]",
        *(f"{_quoted(name)} = {x:.10g}" for name, x in xs.items()),
    ]
    if scheme.places:
        lines += [
            "",
            "# GUESS: each x is an aisle above. If two racks face one aisle, list only its own x.",
            "[locations.table]",
            *(
                f"{_quoted(code)} = {{ x = {x}, y = {y} }}"
                for code, (x, y) in scheme.places.items()
            ),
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
