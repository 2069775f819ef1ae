"""The confirming step in a terminal: all tables on one screen, until a person accepts it."""

from collections.abc import Callable, Sequence
from functools import partial

import typer

from pickline.cli.console import complain, print_table, say
from pickline.errors import BadInput
from pickline.formats.confirming import Answers, Confirming
from pickline.formats.previews import Column, Field, TablePreview
from pickline.formats.reading.rules import KEEP

_HELP = (
    "Type a number to change that line, or TABLE.FIELD to give a field its column. "
    "`dates dmy` and `decimal ,` settle those, `names` shows all values, and `quit` saves nothing."
)
_MOST_NAMED = 6
Change = Callable[[], None]


def confirm_in_terminal(step: Confirming) -> Answers:
    shows_names = False
    while True:
        tables = step.preview(shows_names)
        changes: dict[str, Change] = {}
        for table in tables:
            _show(step, table, changes)
        is_readable = not any(table.problems for table in tables)
        say(_HELP)
        words = _ask("Enter confirms this" if is_readable else "What to change").split()
        try:
            match words:
                case [] if is_readable:
                    return step.confirm()
                case ["quit" | "q"]:
                    raise typer.Exit(2)
                case ["names"]:
                    shows_names = not shows_names
                case ["dates" | "decimal" as mark, value]:
                    for table in tables:
                        step.set_mark(table.name, mark, value)
                case [word] if word in changes:
                    changes[word]()
        except BadInput as error:
            complain(error)


def _show(step: Confirming, table: TablePreview, changes: dict[str, Change]) -> None:
    """It numbers its lines, and adds what each number changes."""

    def numbered(change: Change) -> int:
        number = 1 + sum(map(str.isdigit, changes))
        changes[str(number)] = change
        return number

    totals = ", ".join(f"{count:,} {name}" for name, count in table.totals.items())
    say()
    say(f"{table.name} from {table.source}: {totals or 'cannot be read yet'}")
    rows: list[tuple[object, ...]] = []
    for field in table.fields:
        change = changes[f"{table.name}.{field.name}"] = partial(_choose, step, table, field)
        if field.is_missing:
            rows.append((numbered(change), field.name, "(which?)", ""))
        elif field.columns:
            names = " + ".join(column.name for column in field.columns)
            rows.append((numbered(change), field.name, names, _samples(field.columns[0])))
    for column in (*table.deciding, *table.passed_over):
        decides = column in table.deciding
        role = "keeps rows by" if decides else "passed over"
        number = numbered(partial(_judge, step, table, column))
        shown = _verdicts(column) if decides else _samples(column)
        rows.append((number, f"{role} (?)" if column.question else role, column.name, shown))
    print_table(["", "field", "column", "values"], rows)
    say(f"Not read: {', '.join(field.name for field in table.fields if not field.columns)}")
    for line in table.left_out:
        say(f"Left out: {line}")
    if any(column.question for column in table.columns):
        say(
            "(?) could change the answer. Confirming takes all its rows, and reads nothing from it."
        )
    for problem in table.problems:
        say(f"Problem: {problem}")


def _choose(step: Confirming, table: TablePreview, field: Field) -> None:
    rows = [(n, column.name, _samples(column)) for n, column in enumerate(table.columns, 1)]
    print_table(["", "column", "values"], rows)
    answer = _ask(f"The {field.name}: its number, several to join them, or 0 for none")
    if answer:
        chosen = _numbers(answer, len(table.columns))
        step.choose_columns(table.name, field.name, [table.columns[at].name for at in chosen])


def _judge(step: Confirming, table: TablePreview, column: Column) -> None:
    say(column.question or f"{column.name!r}")
    rows = [
        (n, "[x]" if value.verdict == KEEP else "[ ]", value.text or "(blank)", value.rows)
        for n, value in enumerate(column.values, 1)
    ]
    if rows:
        print_table(["", "keep", "value", "rows"], rows)
    ticks = "The numbers of the values to keep" if rows else "The value to keep, such as North/*"
    answer = _ask(f"{ticks}; or a field to read it as; or `ignore` if it has no bearing")
    if answer == "ignore":
        step.ignore(table.name, column.name)
    elif any(answer == field.name for field in table.fields):
        step.choose_columns(table.name, answer, [column.name])
    elif answer and rows and answer[0].isdigit():
        kept = [column.values[at].text for at in _numbers(answer, len(rows))]
        step.tick_values(table.name, column, kept)
    elif answer:
        step.keep_matching(table.name, column.name, answer)


def _samples(column: Column) -> str:
    return "(hidden: names or addresses)" if column.samples is None else ", ".join(column.samples)


def _verdicts(column: Column) -> str:
    by_verdict: dict[str, list[str]] = {}
    for value in column.values:
        by_verdict.setdefault(value.verdict, []).append(
            f"{value.text or '(blank)'} ({value.rows:,})"
        )
    lists = (f"{verdict.replace('_', ' ')}: {_first(some)}" for verdict, some in by_verdict.items())
    return column.pattern or "; ".join(lists) or _samples(column)


def _first(texts: Sequence[str]) -> str:
    return ", ".join(texts[:_MOST_NAMED]) + (", ..." if len(texts) > _MOST_NAMED else "")


def _numbers(answer: str, count: int) -> list[int]:
    """As positions. A 0 stands for none."""
    words = answer.replace(",", " ").split()
    if not all(word.isdecimal() and int(word) <= count for word in words):
        raise BadInput(f"expected numbers up to {count}, not {answer!r}")
    return [int(word) - 1 for word in words if int(word)]


def _ask(prompt: str) -> str:
    return str(typer.prompt(prompt, default="", show_default=False)).strip()
