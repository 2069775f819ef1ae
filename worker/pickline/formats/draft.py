"""A first site file, from the location codes in an export."""

import json
import re
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from pickline.errors import BadInput
from pickline.floor import code_order
from pickline.formats.reading import filters
from pickline.formats.reading.cells import Fault
from pickline.formats.reading.notes import Reading, some_of
from pickline.formats.reading.rules import Rules, options
from pickline.formats.reading.sources import Sources
from pickline.formats.reading.spots import short_code
from pickline.formats.reading.table import Table

_PITCH = 3
_ODD = "a code has another form"
_TOKEN = re.compile(r"[^\W\d_]+|[0-9]+|[\W_]+")
_WIDTHS = {3: (2, 1), 4: (2, 2), 5: (2, 2, 1), 6: (2, 2, 2), 7: (2, 2, 2, 1), 8: (2, 2, 2, 2)}
"""How a run of digits in a code with no separators is cut."""


class _Scheme(NamedTuple):
    pattern: str | None
    spots: dict[str, tuple[str, float]]
    """The aisle and bay of each code that fits."""


def draft_site(
    path: Path, columns: Iterable[str], where: Iterable[str], encoding: str | None
) -> tuple[str, Reading]:
    rules = Rules(options("column", columns), options("where", where), encoding=encoding)
    sources = Sources({"stock": path}, rules)
    table = sources.table("stock")
    filters.drop_headers_and_totals(table)
    filters.apply_where(table)
    scheme = _scheme_in(table)
    sources.require_no_doubts()
    table.finish([False] * len(table))
    if not scheme.spots:
        raise BadInput(
            f"{path}: found no codes with an aisle and a bay, such as A-03-2; name their column "
            f"with {table.option('column', 'location', 'HEADER')}"
        )
    odd = [some.example for some in table.reading.left_out if some.cause == _ODD]
    return _text(scheme, odd), table.reading


def _scheme_in(table: Table) -> _Scheme:
    """Of the columns that may hold the codes, that with most that share a form."""
    named = table.named("location")
    likely = [[at] for role in ("location", "site") for at in table.candidates(role)]
    best, taken = _Scheme(None, {}), []
    for columns in [named] if named else likely:
        scheme = _scheme({short_code(code) for code in table.labels(columns) if code})
        if len(scheme.spots) > len(best.spots):
            best, taken = scheme, columns
    if table.candidates("aisle") and (table.candidates("y") or not taken):
        aisle, y = table.take("aisle"), table.take("y", "y", "bay", "position")
        pairs = zip(table.ids(aisle), table.numbers(y[0], "."), strict=True) if y else ()
        spots = {(a, y) for a, y in pairs if isinstance(a, str) and isinstance(y, float)}
        return _Scheme(None, {str(spot): spot for spot in spots})
    table.note("location", taken)
    table.leave_out(
        None
        if code and short_code(code) in best.spots
        else Fault(_ODD, f"{code or ''!r} has another form")
        for code in table.labels(taken)
    )
    return best


def _scheme(codes: set[str]) -> _Scheme:
    forms: dict[tuple[str, ...], dict[str, list[str]]] = {}
    for code in sorted(codes):
        tokens = _tokens(code)
        form = tuple("9" if t.isdigit() else "A" if t.isalnum() else t for t in tokens)
        if (
            sum(token.isalnum() for token in tokens) > 1
            and "9" in form[1:]
            and "{" not in code
            and "}" not in code
        ):
            forms.setdefault(form, {})[code] = tokens
    if not forms:
        return _Scheme(None, {})
    form, split = max(forms.items(), key=lambda item: len(item[1]))
    values = [Counter(tokens[at] for tokens in split.values()) for at in range(len(form))]
    fields = [at for at, kind in enumerate(form) if kind in "9A"]
    # A first part that never changes is the building's, if enough parts remain.
    while len(fields) > 3 and len(values[fields[0]]) == 1 and form[fields[0]] == "A":
        fields.pop(0)
        if (
            len(fields) > 3
            and fields[0]
            and form[fields[0] - 1] == "A"
            and len(values[fields[0]]) == 1
        ):
            fields.pop(0)
    numbers = [at for at in fields[1:] if form[at] == "9"]
    if not numbers:
        return _Scheme(None, {})
    # In A01-02-3 the aisle is A01. In A01-2 the 01 is the bay.
    is_glued = numbers[0] == fields[0] + 1 and len(numbers) > 2 and form[numbers[0] + 1] not in "9A"
    first, bay = fields[0], numbers[is_glued]
    last = max(at for at in fields if at < bay)

    def part(name: str, start: int, end: int) -> str:
        widths = Counter(len("".join(tokens[start : end + 1])) for tokens in split.values())
        is_tight = end + 1 < len(form) and form[end + 1] in "9A" and form[end + 1] == form[end]
        return (
            f"{{{name}:{widths.most_common(1)[0][0]}}}"
            if is_tight or (name == "aisle" and end + 1 == bay and len(widths) == 1)
            else f"{{{name}}}"
        )

    sample, names = next(iter(split.values())), iter(["level", "position"])
    pattern = "".join(sample[:first]) + part("aisle", first, last) + "".join(sample[last + 1 : bay])
    pattern += part("bay", bay, bay)
    for at in range(bay + 1, len(form)):
        pattern += part(next(names, f"part{at}"), at, at) if at in fields else sample[at]
    spots = {
        code: ("".join(tokens[first : last + 1]), float(tokens[bay]))
        for code, tokens in split.items()
        if len(tokens[bay]) < 10
    }
    return _Scheme(pattern, spots)


def _tokens(code: str) -> list[str]:
    tokens = _TOKEN.findall(code)
    if len(tokens) <= 2 and code.isalnum() and tokens[-1].isdigit():
        digits = tokens.pop()
        for width in _WIDTHS.get(len(digits), (len(digits),)):
            tokens.append(digits[:width])
            digits = digits[width:]
    return tokens


def _text(scheme: _Scheme, odd: list[str]) -> str:
    aisles = sorted({aisle for aisle, _ in scheme.spots.values()}, key=code_order)
    bays = [bay for _, bay in scheme.spots.values()]
    front, back = min(0, min(bays) - 1), max(bays) + 1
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
