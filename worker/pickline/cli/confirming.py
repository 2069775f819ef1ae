"""The confirming step in a terminal: one question after another, and then the whole reading.

It writes to standard error, so that a result on standard output stays clean.
"""

import sys
from collections.abc import Callable, Sequence
from functools import partial
from string import ascii_lowercase

import typer

from pickline.cli.console import complain, console, table, tell
from pickline.errors import BadInput
from pickline.formats.confirming import Confirming
from pickline.formats.previews import DECIDES, Column, TablePreview, Value
from pickline.formats.reading.notes import UNKNOWN_COLUMN, Question
from pickline.formats.reading.rules import KEEP, MARKS
from pickline.validation import printable

_HELP = (
    "A column's number changes how it is read. Also: show, undo, names (to see those too), quit, "
    "`dates dmy`, `decimal ,`, `reserved these`, `hidden_rows read` or `encoding cp1250`."
)
_MOST_NAMED = 6
Action = Callable[[], None]


def confirm_in_terminal(step: Confirming, site: str | None, must_save: bool) -> bool:
    """Ask until no question is open and the person agrees. Return whether to save the reading."""
    return _Dialogue(step).run(site, must_save)


class _Dialogue:
    def __init__(self, step: Confirming) -> None:
        self._step = step
        self._shows_names = False

    def run(self, site: str | None, must_save: bool) -> bool:
        step, wants_all = self._step, True
        while True:
            tables = step.preview(self._shows_names)
            open_ones = [(one, question) for one in tables for question in one.questions]
            actions = self._show(tables, in_full=wants_all or not open_ones)
            if open_ones:
                actions |= self._offer(*open_ones[0], len(open_ones))
                prompt = "Your answer"
            elif not step.is_ready:
                prompt = "What to change, or quit"
            elif site and not must_save:
                prompt = f"Enter saves this in {site} and goes on; `once` goes on without saving"
            else:
                prompt = f"Enter saves this in {site}" if site else "Enter goes on"
            while not (words := _ask(prompt).split()) and not step.is_ready:
                tell("Enter alone answers nothing.")
            if step.is_ready and (not words or (words == ["once"] and not must_save)):
                return not words
            wants_all = words[0] in ("show", "names") or not all(one.columns for one in tables)
            try:
                self._do(words, actions)
            except BadInput as error:
                complain(error)

    def _do(self, words: list[str], actions: dict[str, Action]) -> None:
        match words:
            case [word] if word.lower() in actions:
                actions[word.lower()]()
            case ["quit"]:
                raise typer.Exit(2)
            case ["undo"]:
                self._step.undo()
            case ["names"]:
                self._shows_names = not self._shows_names
            case [mark, value] if mark in MARKS:
                self._step.answer({name: {mark: value} for name in self._step.sources.files})
            case _ if words != ["show"]:
                raise BadInput(f"{' '.join(words)!r:.40} is none of the answers. {_HELP}")

    def _show(self, tables: Sequence[TablePreview], in_full: bool) -> dict[str, Action]:
        """Number the columns, and return what each number does."""
        actions: dict[str, Action] = {}
        for one in tables:
            rows = []
            for column in one.columns:
                actions[str(len(actions) + 1)] = partial(self._choose_use, one, column)
                rows.append((len(actions), column.name, column.use or "(?)", _samples(column)))
            totals = ", ".join(f"{name} {count:,}" for name, count in one.totals.items())
            if in_full or one is tables[0]:
                tell("")
            tell(f"{one.name} from {one.source}: {totals or 'cannot be read yet'}")
            if in_full and rows:
                _print(["", "column", "read as", "values"], rows)
                offers = (f"{offer.text} It changes no pick here." for offer in one.offers)
                for line in (*one.notes, *offers):
                    tell(line)
            for fault in one.faults:
                tell(f"Problem: {fault}")
        if in_full:
            tell("")
            tell(_HELP)
        return actions

    def _offer(self, one: TablePreview, question: Question, count: int) -> dict[str, Action]:
        """Put a question, and return what each letter does."""
        step, column = self._step, one.column(question.column)
        ways: list[tuple[str, Action]] = [
            (choice.label, partial(step.answer, choice.answer))
            for choice in question.choices
            if not choice.is_example
        ]
        if column and question.code == "unknown_priority":
            ways.insert(0, ("Rank its values", partial(self._rank, one, column)))
        elif column and question.code in (UNKNOWN_COLUMN, "unknown_value"):
            ways.insert(0, ("Choose the values whose rows count", partial(self._tick, one, column)))
            ways.append(("Read it as a field", partial(self._choose_use, one, column)))
        tell("")
        tell(f"Question ({count:,} open), on the {one.name}: {question.text}")
        actions = {}
        for letter, (label, action) in zip(ascii_lowercase, ways, strict=False):
            tell(f"  {letter}) {label}")
            actions[letter] = action
        if question.code == UNKNOWN_COLUMN:
            tell("  rest) None of the columns that are still marked (?) has a bearing")
            actions["rest"] = step.ignore_the_rest
        elif question.code in ("missing_field", "lost_column"):
            tell("  Or type the number of its column.")
        return actions

    def _choose_use(self, one: TablePreview, column: Column) -> None:
        uses = list(one.uses)
        tell("   ".join(f"{n}) {words}" for n, words in enumerate(one.uses.values(), 1)))
        answer = _ask(f"What is {column.name!r}? Its number, or Enter to go back")
        named = [use for use, words in one.uses.items() if answer in (use, words)]
        for use in named or [uses[at] for at in _numbers(answer, len(uses))][:1]:
            if use == DECIDES:
                self._tick(one, column)
            else:
                self._step.use(one.name, column.name, use)

    def _tick(self, one: TablePreview, column: Column) -> None:
        if not column.values:
            if pattern := _ask("The value to keep, such as North/*, or Enter to go back"):
                self._step.keep(one.name, column.name, [pattern])
        elif kept := _chosen(
            column, "The numbers of ALL the values whose rows count, or 0 for none"
        ):
            self._step.keep(one.name, column.name, [text for text in kept if text is not None])

    def _rank(self, one: TablePreview, column: Column) -> None:
        if ranked := list(filter(None, _chosen(column, "Their numbers, the most urgent first"))):
            self._step.answer({one.name: {"priorities": ranked}})


def _chosen(column: Column, prompt: str) -> list[str | None]:
    """List a column's values, and return those that the person types. A 0 gives None."""
    rows = [
        (n, value.text or "(blank)", value.rows, _verdict(value))
        for n, value in enumerate(column.values, 1)
    ]
    _print(["", "value", "rows", "now"], rows)
    answer = _ask(prompt)
    return (
        [None] if answer == "0" else [column.values[at].text for at in _numbers(answer, len(rows))]
    )


def _samples(column: Column) -> str:
    if column.samples is None:
        return "(hidden: names or addresses)"
    if not (column.decides and column.values):
        return ", ".join(column.samples)
    values = sorted(column.values, key=lambda value: value.verdict == KEEP)
    shown = (f"{one.text or '(blank)'}: {_verdict(one)}" for one in values)
    return ", ".join(list(shown)[:_MOST_NAMED]) + (", ..." if len(values) > _MOST_NAMED else "")


def _verdict(value: Value) -> str:
    return (value.verdict or "?").replace("_", " ")


def _numbers(answer: str, count: int) -> list[int]:
    """Turn typed numbers into positions."""
    words = answer.replace(",", " ").split()
    if not all(word.isdecimal() and len(word) < 9 and 0 < int(word) <= count for word in words):
        raise BadInput(f"expected numbers from 1 to {count}, not {answer!r:.40}")
    return [int(word) - 1 for word in words]


def _print(header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    console(stderr=True).print(table(header, rows))


def _ask(prompt: str) -> str:
    """The end of the input is no answer either."""
    print(f"{printable(prompt)}: ", end="", file=sys.stderr, flush=True)
    if not (line := sys.stdin.readline()):
        tell("Nothing was confirmed.")
        raise typer.Exit(2)
    return line.strip()
