"""A job is for one warehouse and one owner's goods, so its tables must agree on them."""

from collections.abc import Sequence
from typing import NamedTuple

from pickline.formats.reading.applying.rows import Rows
from pickline.formats.reading.applying.spots import known_codes
from pickline.formats.reading.cells import spellings, text_of
from pickline.formats.reading.columns import Mask
from pickline.formats.reading.fields import WHOSE
from pickline.formats.reading.notes import Choice, some_of
from pickline.formats.reading.table import Table

_MOST_OFFERED = 20


class _Side(NamedTuple):
    """A column that says whose rows are, with its values in the rows that matter."""

    table: Table
    at: int
    values: dict[str, str]
    """Each value as it is written goes by its plain spelling."""

    @property
    def is_judged(self) -> bool:
        return self.at in self.table.rules.deciding

    @property
    def is_chosen(self) -> bool:
        """Whether a person has said which values to keep, and not only which to leave out."""
        wanted = self.table.rules.filters.get(self.at)
        return bool(wanted.keep) if wanted else self.is_judged

    @property
    def has(self) -> str:
        values = some_of([value or "(blank)" for value in self.values.values()])
        return f"{self.table.sheet.label(self.at)!r} of the {self.table.name} has {values}"

    def could_keep(self, value: str) -> bool:
        cells = self.table.sheet[self.at].values
        return any(spellings(cell)[1] == spellings(value)[1] for cell in cells)


def ask_whose(*tables: tuple[Rows, Mask]) -> None:
    """Each table comes with its rows that matter, and the orders come before the stock."""
    for field in WHOSE:
        sides = [_side(rows, at, mask) for rows, mask in tables for at in rows.rules.of(field)]
        for side in sides:
            others = [one for one in sides if one.table is not side.table]
            if side.values and not any(one.table.is_asked(one.at) for one in others):
                _ask(field, side, others)
    for rows, mask in tables:
        _ask_about_paths(rows, mask)


def _side(rows: Rows, at: int, matters: Mask) -> _Side:
    """An order need not name its warehouse. Stock that names no owner is the site's own."""
    cells = rows.sheet[at].distinct(matters)
    if rows.table.name != "stock" or cells == [None]:
        cells = [cell for cell in cells if cell is not None]
    return _Side(rows.table, at, {spellings(cell)[1]: text_of(cell) for cell in cells})


def _ask(field: str, side: _Side, others: Sequence[_Side]) -> None:
    table, values = side.table, list(side.values.values())
    both = [side, *others[:1]]
    stated = [one for one in others if one.values]
    no_bearing = Choice.both("It has no bearing", *(one.table.ignoring(one.at) for one in both))

    def only(value: str) -> Choice:
        """Where the other table has just one value, its rows that name none stay."""
        mixed = (one for one in both if one is side or len(one.values) > 1)
        keeping = (one.table.keeping(one.at, value) for one in mixed if one.could_keep(value))
        return Choice.both(f"Only {value or '(blank)'}", *keeping)

    # Two warehouses may be one building, but one owner's order never takes another's goods.
    may_be_mixed = side.is_chosen and not (field == "owner" and others)
    if len(values) > 1 and not may_be_mixed:
        has = ", and ".join(one.has for one in (side, *stated[:1]))
        text = f"{has}, but a job is for one {'owner' if field == 'owner' else 'site'}. Which?"
        choices = list(map(only, values[:_MOST_OFFERED]))
        if field == "owner" and others:
            joined = (
                one.table.naming("", "sku", *one.table.rules.of("sku"), one.at) for one in both
            )
            choices.append(Choice.both("All: keep their goods apart, as SKU/OWNER", *joined))
        table.ask(f"which_{field}", side.at, text, [*choices, no_bearing])
    elif table.name == "stock" and stated:
        if not any(side.values.keys() <= one.values.keys() for one in stated):
            text = (
                f"{stated[0].has}, but {side.has}. Orders are picked only from their own {field}."
            )
            choices = [only(one) for one in stated[0].values.values() if side.could_keep(one)]
            same = Choice.both(f"They are the same {field}", no_bearing)
            table.ask(f"other_{field}", side.at, text, [*choices, same])
    elif not (side.is_judged or table.rules.ignores_the_rest or _is_confirmed(side, others)):
        text = f"{side.has}. Is that the {field} that this job is for?"
        table.ask(f"which_{field}", side.at, text, [only(values[0]), no_bearing])


def _is_confirmed(side: _Side, others: Sequence[_Side]) -> bool:
    """The orders' value is judged from the side of the stock, where that has the column too."""
    return side.table.name != "stock" and bool(others)


def _ask_about_paths(rows: Rows, matters: Mask) -> None:
    """Codes may name their warehouse, as `North/Stock/A-01` and `A-01 - North` do."""
    table, at = rows.table, rows.rules.first("location")
    floor = table.purpose.site_floor
    if at is None or at in rows.rules.deciding or not (floor and floor.layout.locations):
        return
    codes = map(text_of, rows.sheet[at].distinct(matters))
    known = known_codes(floor, [code for code in codes if "/" in code or " - " in code])
    longer = [code for code, (form, _) in known.items() if form != code]
    paths = {code.partition("/")[0] + "/*" for code in longer if "/" in code}
    firms = {"* - " + code.rpartition(" - ")[2] for code in longer if " - " in code}
    for patterns in (sorted(paths), sorted(firms)):
        if len(patterns) > 1:
            text = f"{rows.sheet.label(at)!r} has {some_of(patterns)}, but a job is for one site."
            choices = [table.keeping(at, one) for one in patterns[:_MOST_OFFERED]]
            every = table.choice("All are this site", where={rows.sheet.name_of(at): patterns})
            table.ask("which_warehouse", at, f"{text} Which?", [*choices, every])
