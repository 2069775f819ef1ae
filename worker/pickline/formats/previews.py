"""A reading as a person confirms it, in a terminal or on a page. It is plain data."""

from collections import Counter
from dataclasses import dataclass
from itertools import islice

from pickline.formats.reading.applying.rows import Rows
from pickline.formats.reading.cells import Fault, text_of
from pickline.formats.reading.fields import OWN_HEADERS
from pickline.formats.reading.reviewing.doubts import is_personal
from pickline.formats.reading.rules import KEEP, verdicts
from pickline.formats.settling import name_in_site
from pickline_models.units import EACH

_SAMPLES, _LONGEST_SAMPLE = 3, 30
_MOST_VALUES = 60
"""A column with more has no list to tick."""
_STEPS_OFFERED = "less", "packs", "pack_size", "factor"


@dataclass(frozen=True)
class Value:
    text: str
    rows: int
    verdict: str


@dataclass(frozen=True)
class Column:
    name: str
    samples: list[str] | None
    """None for one that may hold names or addresses."""
    values: list[Value]
    """All of them, if they are few and may be shown."""
    question: str | None = None
    pattern: str | None = None
    """The values to which its rows are filtered, such as `North/*`."""


@dataclass(frozen=True)
class Field:
    name: str
    columns: list[Column]
    is_missing: bool
    """Whether the table cannot be read until it is given a column."""


@dataclass(frozen=True)
class TablePreview:
    name: str
    source: str
    totals: dict[str, int]
    """Such as its orders, lines and units. There are none while the table cannot be read."""
    fields: list[Field]
    """All that can be given a column, also those that have none."""
    deciding: list[Column]
    """The columns whose values decide which rows count."""
    passed_over: list[Column]
    """The most doubtful first."""
    columns: list[Column]
    """All, as they stand."""
    left_out: list[str]
    problems: list[str]
    """What keeps it from being read."""


def preview_of(rows: Rows, shows_names: bool) -> TablePreview:
    table, rules, reading = rows.table, rows.rules, rows.remarks.reading
    named = [at for at, header in enumerate(table.sheet.headers) if header]
    columns = {at: _column(rows, at, shows_names) for at in named}
    offered = [*OWN_HEADERS[table.name], *_STEPS_OFFERED]
    fields = [
        Field(
            name, [columns[at] for at in rules.of(name) if at in columns], name in reading.choices
        )
        for name in table.fields
        if name in offered or (rules.of(name) and name not in ("status", "per_order"))
    ]
    deciding = [at for at in named if at in rules.values or at in rules.filters]
    turns = {question.column: turn for turn, question in enumerate(reading.questions)}
    others = [at for at in named if at not in deciding and at not in rules.of(*table.fields)]
    others.sort(key=lambda at: turns.get(table.sheet.headers[at], len(turns)))
    return TablePreview(
        name=table.name,
        source=reading.source,
        totals=_totals(rows) if reading.columns else {},
        fields=fields,
        deciding=[columns[at] for at in deciding],
        passed_over=[columns[at] for at in others],
        columns=list(columns.values()),
        left_out=[*map(str, reading.left_out), *reading.warnings],
        problems=rows.remarks.refusals,
    )


def _column(rows: Rows, at: int, shows_names: bool) -> Column:
    sheet = rows.table.sheet if at in rows.rules.filters else rows.sheet
    questions = rows.remarks.reading.questions
    question = next((one.text for one in questions if one.column == sheet.headers[at]), None)
    wanted = rows.rules.filters.get(at)
    pattern = (
        " or ".join([*wanted.keep, *(f"not {one}" for one in wanted.leave_out)]) if wanted else None
    )
    name = name_in_site(sheet, at)
    is_of_goods = at in rows.rules.of("description", "sku_name")
    if not shows_names and not is_of_goods and is_personal(sheet, at):
        return Column(name, None, [], question, pattern)
    samples = [text_of(cell)[:_LONGEST_SAMPLE] for cell in islice(sheet.distinct(at), _SAMPLES)]
    values = []
    if len(sheet.distinct(at)) <= _MOST_VALUES and not wanted:
        counts = Counter(map(text_of, sheet[at]))
        given = verdicts(rows.rules.values.get(at, {}), counts)
        values = [Value(text, count, given[text] or KEEP) for text, count in counts.most_common()]
    return Column(name, samples, values, question, pattern)


def _totals(rows: Rows) -> dict[str, int]:
    """Amounts in different units are not added."""
    used = rows.in_use()
    is_lines = rows.table.name in ("orders", "picks")
    totals = Counter[str]()
    if is_lines and rows.rules.of("order", "pick_list"):
        totals["orders"] = len({rows.owners[row] for row in used})
    totals["lines" if is_lines else "rows"] = len(used)
    for row in used if rows.amounts else ():
        unit = rows.pick_units.get(rows.skus[row]) if rows.pick_units else None
        if not isinstance(amount := rows.amounts[row], Fault):
            totals["units" if unit in (None, EACH) else str(unit)] += amount
    return dict(totals)
