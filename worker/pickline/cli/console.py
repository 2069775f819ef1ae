"""The terminal: results on standard output, everything else on standard error."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from rich.console import Console
    from rich.table import Table

Json = Annotated[bool, typer.Option("--json", help="Print JSON, one line for each item.")]

_PLAIN_PROGRESS_SECONDS = 2


def _safe(text: object) -> str:
    """Users' text must not steer the terminal."""
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in str(text))


def say(text: str = "") -> None:
    print(_safe(text), flush=True)


def tell(text: str) -> None:
    print(_safe(text), file=sys.stderr, flush=True)


def complain(error: Exception | str) -> None:
    for line in getattr(error, "lines", [error]):
        tell(f"Error: {line}")


def console(stderr: bool = False) -> "Console":
    from rich.console import Console

    width = None if (sys.stderr if stderr else sys.stdout).isatty() else 240
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False, width=width)


def table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> "Table":
    from rich import box
    from rich.table import Table

    rows = list(rows)
    shown = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for at, name in enumerate(header):
        numeric = any(type(row[at]) in (int, float) for row in rows)
        shown.add_column(
            name.replace("_", " "),
            justify="right" if numeric else "left",
            overflow="fold",
            no_wrap=name == "job",
        )
    for row in rows:
        shown.add_row(*map(_cell_text, row))
    return shown


def _cell_text(cell: object) -> str:
    if isinstance(cell, float):
        return f"{round(cell, 3):.10g}"
    return "" if cell is None else _safe(cell)


def print_table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    console().print(table(header, rows))


@contextmanager
def progress() -> Iterator[Callable[[str], None]]:
    """A spinner with a text on a terminal; elsewhere a line now and then, once the work is long."""
    if sys.stderr.isatty():
        from rich.text import Text

        with console(stderr=True).status("") as status:
            yield lambda text: status.update(Text(_safe(text)))
        return
    told_at = time.monotonic()
    told = ""

    def show(text: str) -> None:
        nonlocal told_at, told
        if time.monotonic() > told_at + _PLAIN_PROGRESS_SECONDS and text != told:
            tell(text)
            told_at = time.monotonic()
            told = text

    yield show
