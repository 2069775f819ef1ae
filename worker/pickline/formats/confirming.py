"""The one step in which a person sees how tables are read, changes that, and settles them.

All that they have said is `answers`: a site file's rules for each table. So a page can carry it
from request to request, and whatever it leaves open is guessed afresh.
"""

from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from pickline.errors import BadInput
from pickline.formats.previews import Column, TablePreview, preview_of
from pickline.formats.reading import requests
from pickline.formats.reading.fields import QUANTITY_STEPS
from pickline.formats.reading.guessing.draft import Draft
from pickline.formats.reading.options import Options
from pickline.formats.reading.rules import KEEP, LEAVE_OUT, VERDICTS
from pickline.formats.reading.sources import Sources
from pickline.formats.settling import as_written, name_in_site, settlement_of
from pickline.formats.text import Faults
from pickline.kinds import kind_named
from pickline.validation import gc_paused, parse
from pickline_models.site import TableRules

Answers = dict[str, dict[str, Any]]
"""The fields of `TableRules`, by table."""
_EXPLANATIONS = {"passed_over", "set_aside"}


class Confirming:
    def __init__(self, sources: Sources, answers: Answers | None = None) -> None:
        """Without `answers`, it starts from the site's rules and the options."""
        self._sources = replace(sources, must_be_settled=False, is_confirming=True)
        self.answers = answers or {}
        if answers is None:
            first = self._read(sources.options)
            if unused := sources.options.unused():
                raise Faults(unused)
            for name, rows in first.rows.items():
                self.answers[name] = as_written(
                    rows.table.given, rows, sources.options.of_site(name)
                )
        self._current = self._read(self._options(self.answers))

    def preview(self, shows_names: bool = False) -> list[TablePreview]:
        return [preview_of(rows, shows_names) for rows in self._current.rows.values()]

    def choose_columns(self, table: str, field: str, columns: list[str]) -> None:
        """With none, the field is not read. The other fields that have a column keep it."""
        rows = self._rows(table)
        answer = self.answers.setdefault(table, {})
        taken = as_written(rows.rules, rows, TableRules()).get("columns", {})
        outdated = {field, f"line_{field}", "status"}
        outdated |= {*QUANTITY_STEPS, "open", "whole"} if field == "quantity" else set()
        kept = {
            name: one for name, one in taken.items() if name not in outdated and one not in columns
        }
        answer["columns"] = kept | {field: columns or ""}
        answer["ignore"] = [one for one in answer.get("ignore", ()) if one not in columns]
        self._changed()

    def judge_values(self, table: str, column: str, verdicts: Mapping[str, str]) -> None:
        """Each value's verdict. Those of earlier exports stay."""
        if unknown := set(verdicts.values()) - set(VERDICTS):
            raise BadInput(f"expected one of {', '.join(VERDICTS)}, not {min(unknown)!r:.40}")
        earlier = self.answers.get(table, {}).get("values", {}).get(column, {})
        lists = {
            verdict: [one for one in earlier.get(verdict, ()) if one not in verdicts]
            for verdict in VERDICTS
        }
        for value, verdict in verdicts.items():
            lists[verdict].append(value)
        self._decide(table, column, "values", {name: one for name, one in lists.items() if one})

    def tick_values(self, table: str, column: Column, kept: Collection[str]) -> None:
        """A value that was not kept before stays as it was judged."""
        dropped = {
            one.text: LEAVE_OUT if one.verdict == KEEP else one.verdict for one in column.values
        }
        self.judge_values(table, column.name, dropped | dict.fromkeys(dropped.keys() & kept, KEEP))

    def keep_matching(self, table: str, column: str, pattern: str) -> None:
        self._decide(table, column, "where", [pattern])

    def ignore(self, table: str, column: str) -> None:
        self._decide(table, column, "ignore", None)

    def set_mark(self, table: str, name: str, value: str) -> None:
        """`dates` or `decimal`."""
        Options.parse(None, None, None, **{name: value})
        self.answers.setdefault(table, {})[name] = value
        self._changed()

    def confirm(self) -> Answers:
        """The settlements. A doubtful column's values are all kept, and a new one is noticed."""
        for table in self.preview():
            questions = self._rows(table.name).remarks.reading.questions
            coded = {one.column for one in questions if one.code == "values_may_decide"}
            for column in (one for one in table.passed_over if one.name in coded and one.values):
                self.tick_values(table.name, column, [value.text for value in column.values])
        return settlements(self._current, is_confirmed=True)

    def _rows(self, table: str) -> Any:
        if table not in self._current.rows:
            raise BadInput(f"there is no table {table!r:.40}")
        return self._current.rows[table]

    def _decide(self, table: str, column: str, part: str, rule: object) -> None:
        """A column has one rule."""
        self._rows(table)
        answer = self.answers.setdefault(table, {})
        answer["ignore"] = [one for one in answer.get("ignore", ()) if one != column]
        for other in ("values", "where", "where_not"):
            answer.get(other, {}).pop(column, None)
        if part == "ignore":
            answer["ignore"].append(column)
        else:
            answer.setdefault(part, {})[column] = rule
        self._changed()

    def _changed(self) -> None:
        self._current = self._read(self._options(self.answers))

    def _options(self, answers: Answers) -> Options:
        given = self._sources.options
        tables = {
            name: parse(TableRules, {"encoding": given.encoding_of(name)} | answers.get(name, {}))
            for name in self._sources.files
        }
        return Options(tables=tables)

    def _read(self, options: Options) -> Sources:
        """As far as it goes. What refuses a table is in its remarks."""
        sources = replace(self._sources, options=options, tables={}, rows={})
        with suppress(Faults):
            _fields(sources)
        return sources


def settlements(sources: Sources, is_confirmed: bool = False) -> Answers:
    """The rules that settle the tables as they are read now, which are tried before they are given.

    Unless a person has confirmed them, their questions stay open.
    """
    sources = replace(sources, tables={}, rows={})
    guessed = _fields(sources)
    found: Answers = {}
    for name, rows in sources.rows.items():
        asked = () if is_confirmed else [one.column for one in rows.remarks.reading.questions]
        marks = {"settled": sources.purpose.kind, "encoding": sources.options.encoding_of(name)}
        found[name] = {key: one for key, one in marks.items() if one}
        found[name] |= settlement_of(rows, sources.options.of_site(name), asked)
        if sources.purpose.kind == "batch":
            _add_timed_fields(found[name], Draft(rows.table, rows.rules))
    options = Options(tables={name: parse(TableRules, rules) for name, rules in found.items()})
    again = _fields(replace(sources, options=options, is_confirming=False, tables={}, rows={}))
    if any(again.get(key) != guessed.get(key) for key in {*again, *guessed} - _EXPLANATIONS):
        raise BadInput(
            "nothing was saved, as a settled reading of these tables would differ from this one; "
            "name more of their columns with --column"
        )
    return found


def _add_timed_fields(rules: dict[str, Any], draft: Draft) -> None:
    """A batch reads these only with a crew, which a later job may have."""
    for field in ("priority", "due"):
        for at in draft.candidates(field)[:1] if field not in rules["columns"] else ():
            rules["columns"][field] = name = name_in_site(draft.sheet, at)
            rules["ignore"] = [one for one in rules.get("ignore", ()) if one != name]


def _fields(sources: Sources) -> dict[str, Any]:
    with gc_paused():
        fields: dict[str, Any] = {}
        if sources.files.keys() != {"short"}:
            fields = kind_named(sources.purpose.kind).function("reader")(sources)
        if "short" in sources.files:
            fields |= requests.short_picks(sources)
    sources.require_no_refusals()
    return fields
