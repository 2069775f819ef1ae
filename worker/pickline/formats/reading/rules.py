"""How one table is read. The site, the options and the answers give this, and matching ends it."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any, NamedTuple

from pickline.formats.reading.cells import Cell, matches, spellings, text_of
from pickline.formats.reading.dates import day_in
from pickline.formats.reading.fields import MANNERS, QUANTITY_STEPS
from pickline.formats.reading.headers import columns_named, roles_of
from pickline.formats.reading.words import is_among, names, says_blocked
from pickline_models.site import TableRules, ValueRules

KEEP, LEAVE_OUT, HOLD, NO_GOODS = VERDICTS = tuple(ValueRules.model_fields)
ANY = "*"
MARKS = "encoding", "dates", "decimal", "reserved", "hidden_rows", "priorities"
"""These rules are about a table as a whole."""


class Filter(NamedTuple):
    """A column's `--where`."""

    keep: list[str]
    leave_out: list[str]

    def keeps(self, cell: Cell) -> bool:
        is_wanted = not self.keep or any(matches(cell, value) for value in self.keep)
        return is_wanted and not any(matches(cell, value) for value in self.leave_out)


@dataclass
class Rules:
    """These are a site file's `TableRules`, with each header as the position of its column."""

    table: str
    headers: Sequence[str]
    columns: dict[str, list[int]] = field(default_factory=dict)
    """By field. A field with none is passed over on purpose."""
    named: set[str] = field(default_factory=set)
    """The fields that a person has named for this job, and not in a saved reading."""
    filters: dict[int, Filter] = field(default_factory=dict)
    values: dict[int, dict[str, str]] = field(default_factory=dict)
    """A person's verdict on each value of the columns that decide which rows count."""
    statuses: dict[int, str] = field(default_factory=dict)
    """The columns whose words are known, each with its kind of status."""
    ignore: set[int] = field(default_factory=set)
    ignores_the_rest: bool = False
    marks: dict[str, Any] = field(default_factory=dict)
    lost: dict[str, str | None] = field(default_factory=dict)
    """The headers that rules name and the table lacks, each with its field if it had one."""
    partly_lost: set[str] = field(default_factory=set)
    """These fields had several columns, and still have some."""
    known: set[int] = field(default_factory=set)
    """These columns are not new since the reading was saved."""

    def of(self, *fields: str) -> list[int]:
        """List the columns of these fields."""
        return [at for name in fields for at in self.columns.get(name, ())]

    def first(self, name: str) -> int | None:
        return next(iter(self.of(name)), None)

    @property
    def taken(self) -> set[int]:
        """The columns that fields are read from."""
        return set(self.of(*(self.columns.keys() - {"per_order", "status"})))

    @property
    def deciding(self) -> list[int]:
        """The columns that decide which rows count."""
        return sorted({*self.filters, *self.values, *self.statuses})

    def add(self, given: TableRules) -> None:
        """Take further rules. They come before the earlier ones for the same field or column."""
        self.marks |= {name: value for name in MARKS if (value := getattr(given, name))}
        self.ignores_the_rest |= ANY in (given.ignore or ())
        for header in set(given.ignore or ()) - {ANY}:
            self.lost.pop(header, None)
            for at in self._find(header, given):
                self._release(at, self.columns)
                self._stop_deciding(at)
                self.ignore.add(at)
        self._add_columns(given)
        for header, listed in (given.values or {}).items():
            for at in self._find_deciding(header, given):
                self.filters.pop(at, None)
                judged = {value: verdict for verdict, values in listed for value in values or ()}
                self.values[at] = self.values.get(at, {}) | judged
        for header in dict.fromkeys([*given.where, *given.where_not]):
            for at in self._find_deciding(header, given):
                self.values.pop(at, None)
                keep, leave_out = given.where.get(header, []), given.where_not.get(header, [])
                self.filters[at] = Filter(as_list(keep), as_list(leave_out))

    def judge(self, at: int) -> Callable[[Cell], str | None]:
        """Give what tells a value's verdict in a column, or None if it has none.

        A value that a person has named comes first, then a pattern, and then a known word.
        """
        given, wanted = self.values.get(at, {}), self.filters.get(at)
        named = {spellings(value)[0]: verdict for value, verdict in given.items()}
        patterns = sorted((one for one in given if ANY in one), key=lambda one: one == ANY)

        def verdict(cell: Cell) -> str | None:
            if wanted and (wanted.keep or not wanted.keeps(cell)):
                return KEEP if wanted.keeps(cell) else LEAVE_OUT
            found = [named[text] for text in spellings(cell) if text in named]
            found += [given[one] for one in patterns if matches(cell, one)]
            by_word = _by_word(self.statuses[at], cell) if at in self.statuses else None
            return found[0] if found else by_word or (KEEP if wanted else None)

        return verdict

    def _add_columns(self, given: TableRules) -> None:
        earlier = {name: one for name, one in self.columns.items() if name not in given.columns}
        for name, headers in given.columns.items():
            self.lost = {header: one for header, one in self.lost.items() if one != name}
            found = {header: self._find(header, given) for header in as_list(headers) if header}
            columns = [at for some in found.values() for at in some]
            self.lost |= {header: name for header, some in found.items() if not some}
            if found and not columns:
                self.columns.pop(name, None)
                continue
            if not all(found.values()):
                self.partly_lost.add(name)
            if name == "quantity" and columns != self.of(name):
                self._forget_known_steps(given)
            for at in columns if name not in MANNERS and name != "status" else ():
                self._release(at, earlier)
            self.columns[name] = columns
            self.ignore.difference_update(columns)
            if not given.is_saved_reading:
                self.named.add(name)

    def _forget_known_steps(self, given: TableRules) -> None:
        """Matching finds them again for the new quantity. What a person has named stays."""
        roles = roles_of(self.headers, self.table)
        known = {at for role in roles.keys() - {"no_bearing"} for at in roles[role]}
        for name in {*QUANTITY_STEPS, "unit"} - self.named - given.columns.keys():
            if name in ("open", "whole", "per") or known.issuperset(self.of(name)):
                self.columns.pop(name, None)

    def _release(self, at: int, fields: dict[str, list[int]]) -> None:
        """Take a column away from these fields."""
        for name in [name for name in fields if at in self.of(name)]:
            self.columns[name] = [other for other in self.of(name) if other != at]
            if not self.columns[name]:
                del self.columns[name]
                self.named.discard(name)

    def _stop_deciding(self, at: int) -> None:
        self.filters.pop(at, None)
        self.values.pop(at, None)

    def _find_deciding(self, header: str, given: TableRules) -> list[int]:
        if not (found := self._find(header, given)[:1]):
            self.lost.setdefault(header, None)
        self.ignore.difference_update(found)
        return found

    def _find(self, header: str, given: TableRules) -> list[int]:
        """A saved position holds only while the same header stands there."""
        found = columns_named(header, self.headers)
        if given.headers and found and re.fullmatch(r"#\d+", header):
            is_same = given.headers[found[0] : found[0] + 1] == [self.headers[found[0]][:2000]]
            return found if is_same else []
        return found


def as_list(given: str | list[str]) -> list[str]:
    return [given] if isinstance(given, str) else given


def _by_word(status: str, cell: Cell) -> str | None:
    kind: dict[str, str] = names()["statuses"][status]
    text = re.sub(r"[.,]0+$", "", text_of(cell))
    takes_dates = "date" in kind or "past_date" in kind
    if not text.strip("0./-: " if takes_dates else "-"):
        return None if "asks_blanks" in kind else KEEP
    for verdict in VERDICTS:
        if verdict in kind and is_among(text, kind[verdict]):
            return verdict
    if "stock" in kind["tables"] and says_blocked(cell):
        return LEAVE_OUT
    if takes_dates and (day := day_in(cell)):
        return kind.get("date") or (kind["past_date"] if day <= date.today() else None)
    return kind.get("other")
