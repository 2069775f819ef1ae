"""A reading as a person confirms it, in a terminal or on a page. It is plain data."""

from dataclasses import dataclass
from typing import Any

from pickline.formats.reading.cells import text_of
from pickline.formats.reading.fields import MANNERS, TABLES
from pickline.formats.reading.notes import UNKNOWN_COLUMN, Question
from pickline.formats.reading.table import Table
from pickline.formats.settling import MOST_VALUES

IGNORE, DECIDES, PART_OF = "ignore", "decides", "part of "
_SAMPLES, _LONGEST_SAMPLE = 3, 30
_STEPS = {
    "less": "subtracted from the quantity",
    "done": "already picked or shipped",
    "reserved": "reserved",
    "packs": "whole packs",
    "pack_size": "units in a pack",
    "factor": "factor to the stock's unit",
    "line_weight": "weight of the whole line",
    "line_volume": "volume of the whole line",
}
"""These fields can be chosen besides a table's main ones."""
_NOT_IN = {"stock": ("done",), "orders": ("reserved",), "picks": ("reserved",)}
_OTHER_STEPS = {
    "booked": "already picked or shipped",
    "done_base": "already picked or shipped",
    "base": "quantity in the stock's unit",
    "on_hand": "all that is on hand",
    "whole": "whole quantity",
}


@dataclass(frozen=True)
class Value:
    text: str
    rows: int
    verdict: str | None
    """It has none while it is a question."""


@dataclass(frozen=True)
class Column:
    name: str
    use: str
    """This says in words what is done with it. It is empty while that is a question."""
    samples: list[str] | None
    """There are none for a column that may hold names or addresses."""
    decides: bool
    values: list[Value]
    """All its values are here if they are few and may be shown."""


@dataclass(frozen=True)
class TablePreview:
    name: str
    source: str
    totals: dict[str, int]
    """These are its orders, lines and units, say. There are none while no row can be read."""
    columns: list[Column]
    uses: dict[str, str]
    """Any column can be given any of these, each of which has its words."""
    questions: list[Question]
    offers: list[Question]
    """These need no answer for this export."""
    marks: dict[str, Any]
    """These are its rules that are about no one column, such as the order of dates."""
    notes: list[str]
    faults: list[str]

    def column(self, name: str) -> Column | None:
        return next((one for one in self.columns if one.name == name), None)


def preview_of(table: Table, shows_names: bool) -> TablePreview:
    reading, uses = table.reading, _uses(table)
    unknown = {one.column for one in reading.questions if one.code == UNKNOWN_COLUMN}
    columns = []
    for at, header in enumerate(table.sheet.headers):
        name = table.sheet.name_of(at)
        if header or table.sheet.is_filled(at):
            use = "" if name in unknown else _use_of(table, at, uses)
            is_shown = shows_names or at not in table.personal
            samples = [
                text_of(cell)[:_LONGEST_SAMPLE] for cell in table.sheet.sample(at)[:_SAMPLES]
            ]
            values = _values(table, at) if is_shown else []
            decides = at in table.rules.deciding
            columns.append(Column(name, use, samples if is_shown else None, decides, values))
    return TablePreview(
        name=table.name,
        source=reading.source,
        totals=table.totals,
        columns=columns,
        uses=uses,
        questions=reading.questions,
        offers=table.offers,
        marks=table.shown | table.rules.marks,
        notes=[
            *(f"Title: {title[:100]}" for title in reading.titles),
            *(
                f"The quantity is {reading.columns[one]}"
                for one in {"quantity"} & {*reading.columns}
            ),
            *(f"Left out: {some}" for some in reading.left_out),
            *(f"Warning: {warning}" for warning in reading.warnings),
        ],
        faults=table.faults,
    )


def _uses(table: Table) -> dict[str, str]:
    main = {field: field.replace("_", " ") for field in TABLES[table.name].fields}
    offered = (main | _STEPS).items()
    hidden = _NOT_IN.get(table.name, ())
    fields = {one: words for one, words in offered if one in table.fields and one not in hidden}
    joined = {
        f"{PART_OF}{one}": f"a part of the {one}'s id" for one in ("order", "sku") if one in fields
    }
    return {IGNORE: "no bearing", DECIDES: "decides which rows count"} | fields | joined


def _use_of(table: Table, at: int, uses: dict[str, str]) -> str:
    rules = table.rules
    for field in sorted(rules.columns, key=MANNERS.__contains__):
        if at in rules.of(field) and (words := uses.get(field) or _OTHER_STEPS.get(field)):
            return uses.get(f"{PART_OF}{field}", words) if rules.of(field).index(at) else words
    return uses[DECIDES if at in rules.deciding else IGNORE]


def _values(table: Table, at: int) -> list[Value]:
    if len(table.sheet.sample(at)) > MOST_VALUES or len(table.sheet[at].values) > MOST_VALUES:
        return []
    verdict_of = table.rules.judge(at)
    counts = table.sheet[at].counts()
    return [Value(text_of(cell), count, verdict_of(cell)) for cell, count in counts.items()]
