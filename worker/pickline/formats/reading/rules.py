"""How one table is read. Guessing gives this, `check --save` writes it, and applying takes it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from pickline.formats.reading.cells import Cell, matches, spellings, text_of
from pickline_models.site import ValueRules

KEEP, LEAVE_OUT, HOLD, NO_GOODS = VERDICTS = tuple(ValueRules.model_fields)
ANY = "*"
_MOST_LISTED = 30


class Filter(NamedTuple):
    """A column's `--where`."""

    keep: list[str]
    leave_out: list[str]
    origin: str

    def keeps(self, cell: Cell) -> bool:
        is_wanted = not self.keep or any(matches(cell, value) for value in self.keep)
        return is_wanted and not any(matches(cell, value) for value in self.leave_out)


@dataclass
class Rules:
    """A site file's `TableRules`, with each header as the position of its column."""

    columns: dict[str, list[int]] = field(default_factory=dict)
    """By field. A field with none is passed over on purpose."""
    filters: dict[int, Filter] = field(default_factory=dict)
    values: dict[int, dict[str, list[str]]] = field(default_factory=dict)
    """For each column that decides which rows count: its values, by their verdict."""
    ignore: set[int] = field(default_factory=set)
    open: set[int] = field(default_factory=set)
    """The columns of a settled table that are still a question."""
    dates: str | None = None
    decimal: str | None = None

    def of(self, *fields: str) -> list[int]:
        """The columns of these fields."""
        return [at for name in fields for at in self.columns.get(name, ())]

    def first(self, name: str) -> int | None:
        return next(iter(self.of(name)), None)

    @property
    def taken(self) -> list[int]:
        """The columns that fields are read from."""
        return self.of(*(self.columns.keys() - {"per_order"}))

    @property
    def judged(self) -> set[int]:
        """The columns whose meaning is known."""
        return {*self.taken, *self.filters, *self.values, *self.ignore}


def verdicts(listed: dict[str, list[str]], cells: Iterable[Cell]) -> dict[Cell, str | None]:
    """A value that is named comes before a pattern, and that before a bare `*`."""
    named: dict[str, str] = {}
    patterns: list[tuple[str, str]] = []
    for verdict, values in sorted(listed.items()):
        for value in values:
            named.setdefault(spellings(value)[0], verdict)
        patterns += [(value, verdict) for value in values if ANY in value and value != ANY]
    return {cell: _verdict(cell, named, patterns) for cell in cells}


def listed(
    judged: Mapping[Cell, str], earlier: dict[str, list[str]], keeps_any: bool = False
) -> dict[str, list[str]]:
    """The other way round. Values that earlier exports had stay, and a long list becomes a `*`."""
    lists: dict[str, set[str]] = {verdict: set() for verdict in VERDICTS}
    for cell, verdict in judged.items():
        lists[verdict].add(text_of(cell))
    seen = {value for values in lists.values() for value in values}
    longest = KEEP if keeps_any else max(lists, key=lambda verdict: len(lists[verdict]))
    if (keeps_any or len(lists[longest]) > _MOST_LISTED) and ANY not in seen:
        lists[longest] = {ANY}
        seen.add(ANY)
    for verdict, values in earlier.items():
        lists[verdict].update(value for value in values if value not in seen)
    return {verdict: sorted(values) for verdict, values in lists.items() if values}


def _verdict(cell: Cell, named: dict[str, str], patterns: Sequence[tuple[str, str]]) -> str | None:
    for text in spellings(cell):
        if text in named:
            return named[text]
    matching = (verdict for value, verdict in patterns if matches(cell, value))
    return next(matching, named.get(ANY))
