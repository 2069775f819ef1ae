"""What was read from a table, what was not, and what is still a question."""

import shlex
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from pickline.formats.text import Faults
from pickline.validation import printable
from pickline_models import Note

Answer = dict[str, dict[str, Any]]
"""An answer has some of the fields of `TableRules`, for each table that it is about."""
UNKNOWN_COLUMN = "unknown_column"

_NAMED_ROWS = 5
_NAMED_HEADERS = 40
_SPELLED_OUT = 12
_MOST_WAYS = 6


@dataclass
class LeftOut:
    """The rows that were left out for one cause."""

    cause: str
    count: int
    rows: list[int]
    """These are the numbers in the file of the first thousand."""
    example: str
    """This is the first of them, with its column and what is wrong."""

    def __str__(self) -> str:
        more = listing([f"{row}" for row in self.rows[1:_NAMED_ROWS]], self.count - 1)
        return f"{self.example} (likewise {more})" if more else self.example


@dataclass(frozen=True)
class Option:
    """One of the options that say how to read a table, with its value."""

    name: str
    value: str

    def __str__(self) -> str:
        return f"--{self.name} {shlex.quote(self.value)}"


@dataclass(frozen=True)
class Choice:
    """One answer to a question, as a terminal or a page offers it."""

    label: str
    answer: Answer
    is_example: bool = False
    """Whether it only shows the form of an option, in which the user has still to put a value."""

    @staticmethod
    def both(label: str, *choices: "Choice") -> "Choice":
        """Make one choice of several, each for another table."""
        return Choice(label, {name: rules for one in choices for name, rules in one.answer.items()})

    def options(self) -> Iterator[Option]:
        for table, rules in self.answer.items():
            for part, given in rules.items():
                if part == "ignore":
                    yield from (Option(part, f"{table}.{header}") for header in given)
                elif isinstance(given, dict):
                    name = "column" if part == "columns" else "where"
                    sign = "!=" if part == "where_not" else "="
                    for key, values in given.items():
                        yield from (Option(name, f"{table}.{key}{sign}{one}") for one in values)
                else:
                    text = given if isinstance(given, str) else ",".join(given)
                    yield Option(part.replace("_", "-"), text)


@dataclass
class Question:
    """Something that has two readings. Its text names no option, so that a page can show it."""

    code: str
    column: str
    text: str
    choices: list[Choice]
    values: dict[str, int] = field(default_factory=dict)
    """The column's most frequent values, with their counts."""
    ways: list[list[Option]] = field(init=False)
    options: list[str] = field(init=False)
    """The choices are also given as options, and as these are typed."""

    def __post_init__(self) -> None:
        self.ways = [list(choice.options()) for choice in self.choices]
        self.options = [" ".join(map(str, way)) for way in self.ways]

    @property
    def cure(self) -> str:
        many = len(self.options) > _MOST_WAYS
        return " or ".join(
            self.options[: _MOST_WAYS - 1] + self.options[-1:] if many else self.options
        )

    def __str__(self) -> str:
        return f"{self.text} Settle it with {self.cure}"


@dataclass
class Reading:
    table: str
    source: str
    rows: int = 0
    used: int = 0
    titles: list[str] = field(default_factory=list)
    """The rows above the header."""
    columns: dict[str, str] = field(default_factory=dict)
    """Each field's header, or how the field was worked out."""
    passed_over: list[str] = field(default_factory=list)
    left_out: list[LeftOut] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    questions: list[Question] = field(default_factory=list)
    """While it has any, the table is refused."""
    is_settled: bool = False
    """Whether each of its columns is accounted for, and no question is open."""

    def header_list(self) -> str:
        return listing(list(map(repr, self.passed_over[:_NAMED_HEADERS])), len(self.passed_over))

    def warning_notes(self) -> list[Note]:
        texts = (f"Warning: {self.source}: {one}" for one in self.warnings)
        return [self._note("table_warning", text) for text in texts]

    def table_notes(self) -> list[Note]:
        """Give a note on the table, and one for each warning."""
        parts = [f"{self.used:,} of {self.rows:,} rows used"]
        if self.titles:
            parts.append(f"titles {some_of(self.titles, len(self.titles))}")
        parts.append(", ".join(f"{name} = {header}" for name, header in self.columns.items()))
        if self.passed_over:
            parts.append(f"passed over {self.header_list()}")
        parts += [f"left out {some}" for some in self.left_out]
        line = f"{self.table} from {self.source}: {'; '.join(parts)}"
        summary = self._note("table_read", line, rows=self.rows, used=self.used)
        return [summary, *self.warning_notes()]

    def question_lines(self) -> Iterator[str]:
        """Word the questions for a command line. The unknown columns share one cure."""
        unknown = [one for one in self.questions if one.code == UNKNOWN_COLUMN]
        yield from (str(one) for one in self.questions if one.code != UNKNOWN_COLUMN)
        yield from (one.text for one in unknown[:_SPELLED_OUT])
        if rest := [one.column for one in unknown[_SPELLED_OUT:]]:
            yield f"Nor are the columns {some_of(rest, _NAMED_HEADERS)} known."
        if unknown:
            yield f"Say what each such column is, as with {unknown[0].cure}"

    def _note(self, code: str, text: str, **facts: Any) -> Note:
        return Note(code, printable(text, 1900), {"table": self.table} | facts)


class Unanswered(Faults):
    """Tables have open questions, and perhaps faults too."""

    def __init__(self, readings: Sequence[Reading], faults: Sequence[str] = ()) -> None:
        lines = [f"{one.source}: {line}" for one in readings for line in one.question_lines()]
        codes = {question.code for one in readings for question in one.questions}
        rest = "If no unknown column matters, use --ignore '*'. " if UNKNOWN_COLUMN in codes else ""
        once = "To answer only once, keep the answers in the site with `pickline check --save`."
        super().__init__([*lines, *faults, rest + once])
        self.readings, self._faults = readings, faults

    def without_options(self, cure: str) -> Faults:
        """Word it for a command that takes no options on how to read."""
        asked = [f"{one.source}: {each.text}" for one in self.readings for each in one.questions]
        return Faults([*asked, *self._faults, cure])


def listing(shown: Sequence[str], count: int) -> str:
    return ", ".join(shown) + (f" and {count - len(shown):,} more" if count > len(shown) else "")


def some_of(values: Sequence[object], most: int = _NAMED_ROWS) -> str:
    return listing([repr(str(value)[:60]) for value in values[:most]], len(values))


def notes_of(tables: Sequence[Reading]) -> list[Note]:
    return [note for table in tables for note in table.table_notes()]
