"""The one step in which a person sees how tables are read, answers questions, and confirms.

All that they have said is `answers`, a list of which the later overrule the earlier. So a page can
carry it from request to request, and the last can be taken back.
"""

from collections.abc import Collection, Sequence
from contextlib import suppress

from pickline.errors import BadInput
from pickline.formats.previews import DECIDES, IGNORE, PART_OF, TablePreview, preview_of
from pickline.formats.reading.cells import text_of
from pickline.formats.reading.headers import columns_named
from pickline.formats.reading.notes import UNKNOWN_COLUMN, Answer
from pickline.formats.reading.rules import KEEP, LEAVE_OUT
from pickline.formats.reading.sources import Sources
from pickline.formats.reading.table import Table
from pickline.formats.settling import MOST_VALUES, readings_of
from pickline.formats.text import Faults
from pickline.kinds import kind_named
from pickline.validation import gc_paused
from pickline_models.site import Readings

_SEVERAL = "less", "done"
"""These fields take a further column beside those that they have."""


class Confirming:
    def __init__(self, sources: Sources, answers: Sequence[Answer] = ()) -> None:
        self._given = sources
        self._read(list(answers))

    def preview(self, shows_names: bool = False) -> list[TablePreview]:
        """While a file is not yet text, no table's columns are matched, so it is shown alone."""
        tables = self.sources.tables.values()
        unopened = [table for table in tables if not table.sheet.headers]
        return [preview_of(table, shows_names) for table in unopened or tables]

    @property
    def is_ready(self) -> bool:
        """Whether the tables can be read, with no question left."""
        return not any(one.faults or one.reading.questions for one in self.sources.tables.values())

    def answer(self, answer: Answer) -> None:
        self._read([*self.answers, answer])

    def undo(self) -> None:
        self._read(self.answers[:-1])

    def use(self, table: str, column: str, use: str) -> None:
        """Give a column one of its `uses`: a field, a part of an id, or no bearing."""
        found, _ = self._find(table, column)
        field = use.removeprefix(PART_OF)
        if use == IGNORE:
            self.answer({table: {"ignore": [column]}})
        elif use == DECIDES:
            self.keep(table, column, None)
        elif field in found.fields:
            others = found.rules.of(field) if use != field or field in _SEVERAL else []
            headers = dict.fromkeys([*map(found.sheet.name_of, others), column])
            self.answer({table: {"columns": {field: list(headers)}}})
        else:
            raise BadInput(f"{table} has no field {use!r:.40}")

    def keep(self, table: str, column: str, kept: Collection[str] | None) -> None:
        """Keep the rows with these values, or with None only begin to ask which.

        A value that was not kept before stays as it was judged, such as one that holds its order.
        """
        found, at = self._find(table, column)
        cells, verdict_of = found.sheet[at].values, found.rules.judge(at)
        if kept is not None and (len(cells) > MOST_VALUES or at in found.personal):
            self.answer({table: {"where": {column: list(kept)}}})
            return
        lists: dict[str, list[str]] = {}
        for cell in cells if kept is not None else ():
            text, earlier = text_of(cell), verdict_of(cell) or KEEP
            dropped = LEAVE_OUT if earlier == KEEP else earlier
            lists.setdefault(KEEP if text in (kept or ()) else dropped, []).append(text[:2000])
        self.answer({table: {"values": {column: lists}}})

    def ignore_the_rest(self) -> None:
        """Say that no column that is still unknown has a bearing. A new one is still asked."""
        unknown = {
            reading.table: [one.column for one in reading.questions if one.code == UNKNOWN_COLUMN]
            for reading in self.sources.readings
        }
        self.answer({table: {"ignore": columns} for table, columns in unknown.items()})

    def confirm(self) -> Readings:
        """Give the readings to save in the site. Raise what is still open."""
        self.sources.require_no_doubts()
        return readings_of(self.sources)

    def _find(self, table: str, column: str) -> tuple[Table, int]:
        found = self.sources.tables.get(table)
        if found is None or not (columns := columns_named(column, found.sheet.headers)):
            raise BadInput(f"there is no column {column!r:.40} in a table {table!r:.40}")
        return found, columns[0]

    def _read(self, answers: list[Answer]) -> None:
        """Read as far as it goes. An answer that is refused changes nothing."""
        sources = self._given.answered(answers)
        with gc_paused(), suppress(Faults):
            kind_named(sources.purpose.kind).function("reader")(sources)
        if all(table.sheet.headers for table in sources.tables.values()):
            sources.require_options_used()
        self.answers, self.sources = answers, sources
