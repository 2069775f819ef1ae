"""What was read from a table, and what was not."""

import shlex
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import PurePath
from typing import Any

from pickline.validation import printable
from pickline_models import Note
from pickline_models.notes import GUESSED

_FULL_QUESTIONS = 5
_NAMED_QUESTIONS = 8
_NAMED_ROWS = 5
_NAMED_HEADERS = 40


@dataclass
class LeftOut:
    """The rows that were left out for one cause."""

    cause: str
    rows: list[int]
    """Their numbers in the file."""
    example: str
    """The first of them, with its column and what is wrong."""

    def __str__(self) -> str:
        if len(self.rows) == 1:
            return self.example
        more = listing([f"{row}" for row in self.rows[1:_NAMED_ROWS]], len(self.rows) - 1)
        return f"{self.example} (likewise {more})"


@dataclass(frozen=True)
class Option:
    """One of the options that say how to read a table, with its value."""

    name: str
    value: str
    is_example: bool = False
    """Whether the user has still to put in a value."""

    def __str__(self) -> str:
        return f"--{self.name} {shlex.quote(self.value)}"


@dataclass
class Question:
    """A column that could change the answer, and is not understood. It refuses nothing."""

    column: str
    text: str
    options: list[str] = field(init=False)
    """The ways, as they are typed."""
    values: dict[str, int]
    """Those of the rows that matter, with their counts, if they are few."""
    code: str
    ways: list[list[Option]]
    """Each settles it in another way."""

    def __post_init__(self) -> None:
        self.options = [" ".join(map(str, way)) for way in self.ways]

    def __str__(self) -> str:
        return f"{self.text} Settle it with {' or '.join(self.options)}"


@dataclass
class Reading:
    table: str
    source: str
    rows: int = 0
    used: int = 0
    columns: dict[str, str] = field(default_factory=dict)
    """Each field's header, or how the field was worked out."""
    passed_over: list[str] = field(default_factory=list)
    left_out: list[LeftOut] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    questions: list[Question] = field(default_factory=list)
    choices: dict[str, list[str]] = field(default_factory=dict)
    """For each field that has no column or several, the headers that it may be."""
    is_settled: bool = False
    """Whether the site or its own headers say how to read it, and no question is open."""

    def question_notes(self) -> list[Note]:
        """Beyond the first few, only the columns are named."""
        notes = [
            self._question(one.code, str(one), column=one.column, values=dict(one.values))
            for one in self.questions[:_FULL_QUESTIONS]
        ]
        if rest := [one.column for one in self.questions[_FULL_QUESTIONS:]]:
            text = (
                f"The same goes for {some_of(rest, _NAMED_HEADERS)}. `pickline check --save` asks "
                "about each"
            )
            notes.append(self._question("more_questions", text, columns=rest))
        return notes

    def warning_notes(self) -> list[Note]:
        texts = (f"Warning: {self.source}: {one}" for one in self.warnings)
        return [self._note("table_warning", text) for text in texts]

    def header_list(self) -> str:
        return listing(list(map(repr, self.passed_over[:_NAMED_HEADERS])), len(self.passed_over))

    def table_notes(self) -> list[Note]:
        """One on the table, and one for each warning."""
        parts = [f"{self.used:,} of {self.rows:,} rows used"]
        parts.append(", ".join(f"{name} = {header}" for name, header in self.columns.items()))
        if self.passed_over:
            parts.append(f"passed over {self.header_list()}")
        parts += [f"left out {some}" for some in self.left_out]
        line = f"{self.table} from {self.source}: {'; '.join(parts)}"
        summary = self._note("table_read", line, rows=self.rows, used=self.used)
        return [summary, *self.warning_notes()]

    def _question(self, code: str, text: str, **facts: Any) -> Note:
        note = self._note(code, f"Question: {self.source}: {text}", **facts)
        return replace(note, is_question=True)

    def _note(self, code: str, text: str, **facts: Any) -> Note:
        return Note(code, printable(text, 1900), {"table": self.table} | facts)


def listing(shown: Sequence[str], count: int) -> str:
    return ", ".join(shown) + (f" and {count - len(shown):,} more" if count > len(shown) else "")


def some_of(values: Sequence[object], most: int = _NAMED_ROWS) -> str:
    return listing([f"{str(value)!r:.60}" for value in values[:most]], len(values))


def guess_note(tables: Sequence[Reading]) -> Note | None:
    """The one line that every output has, unless all tables are settled."""
    guessed = [table for table in tables if not table.is_settled]
    if not guessed:
        return None
    files = " and ".join(PurePath(table.source).name for table in guessed)
    asked = [question.column for table in guessed for question in table.questions]
    questions = f" Open questions: {some_of(asked, _NAMED_QUESTIONS)}." if asked else ""
    text = (
        f"Not settled: how to read {files} is a guess.{questions} "
        "Confirm it with `pickline check --save`."
    )
    open_in: dict[str, Any] = {
        one.table: [asked.column for asked in one.questions] for one in guessed
    }
    return Note(GUESSED, printable(text, 1900), {"tables": open_in}, is_question=True)


def notes_of(tables: list[Reading]) -> list[Note]:
    """The questions first, and then any guess, and each table and warning."""
    questions = [note for table in tables for note in table.question_notes()]
    questions += filter(None, [guess_note(tables)])
    return questions + [note for table in tables for note in table.table_notes()]
