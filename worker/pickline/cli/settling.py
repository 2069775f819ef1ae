"""`check --save`: ask what is open, and write the reading into the site file."""

import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import typer

from pickline.cli.console import say, tell
from pickline.errors import BadInput
from pickline.formats import Read, Reading, read_site, read_with_notes
from pickline.formats.reading.notes import Option, Question
from pickline.formats.reading.table import Table
from pickline.formats.settling import settlement_of, with_settlements
from pickline.formats.text import Faults, decode, read_bytes

_OPTIONS = {"column": "columns", "where": "where", "ignore": "ignore"}
"""Those that can be repeated, with their names as arguments."""
_SAVED = (*_OPTIONS.values(), "encoding", "dates", "decimal", "site")
_EXPLANATIONS = {"notes", "coded_notes", "passed_over", "set_aside"}


def settle(kind: str, files: list[Path], options: dict[str, Any]) -> dict[str, Any]:
    """Returns the options that are not in the site file now."""
    site = Path(options.get("site", ""))
    if len(files) > 1 or not site.is_file():
        raise BadInput("--save takes one file, and writes into the site file that --site names")
    options = options | {name: list(options.get(name, ())) for name in _OPTIONS.values()}
    read, tables = _Interview(kind, files[0], options).read()
    if not tables:
        raise BadInput("--save settles tables, and this file is a whole request")
    settlements = {table.name: settlement_of(table) for table in tables}
    rest = {name: value for name, value in options.items() if name not in _SAVED}
    draft = site.with_name(f".{site.name}.{os.getpid()}")
    try:
        draft.write_text(with_settlements(decode(read_bytes(site)), settlements), "utf-8")
        again = read_with_notes(kind, files[0], site=read_site(draft), **rest)
        if _substance(again) != _substance(read):
            raise BadInput(
                f"{site}: nothing was saved, as a settled reading of these tables would differ "
                "from this one; name more of their columns with --column"
            )
        draft.chmod(site.stat().st_mode)
        draft.replace(site.resolve())
    except OSError as error:
        raise BadInput(f"{site}: cannot write the file: {error.strerror}") from None
    finally:
        draft.unlink(missing_ok=True)
    still_open = sum(len(rules.get("open", ())) for rules in settlements.values())
    tell(f"Settled {' and '.join(settlements)} in {site}. Questions still open: {still_open}.")
    return rest | {"site": str(site)}


def _substance(read: Read) -> dict[str, Any]:
    return read.request.model_dump(exclude=_EXPLANATIONS)


class _Interview:
    """Reads again after each round of answers. With no terminal, it asks nothing."""

    def __init__(self, kind: str, file: Path, options: dict[str, Any]) -> None:
        self._kind = kind
        self._file = file
        self._options = options
        self._asked: set[tuple[str, str]] = set()

    def read(self) -> tuple[Read, list[Table]]:
        while True:
            tables: list[Table] = []
            try:
                read = read_with_notes(
                    self._kind, self._file, on_table=tables.append, **self._options
                )
            except Faults as refusal:
                if not (sys.stdin.isatty() and self._choose_a_column(refusal.readings)):
                    raise
            else:
                if not (sys.stdin.isatty() and self._answer_a_question(read.tables)):
                    return read, tables

    def _is_new(self, table: str, subject: str) -> bool:
        is_new = (table, subject) not in self._asked
        self._asked.add((table, subject))
        return is_new

    def _choose_a_column(self, readings: Sequence[Reading]) -> bool:
        for reading in readings:
            for field, headers in reading.choices.items():
                if headers and self._is_new(reading.table, f"the field {field}"):
                    say(f"Which column of {reading.source} is the {field}?")
                    for at in _chosen(headers, "Its number, or nothing if none is")[:1]:
                        self._options["columns"].append(f"{reading.table}.{field}={headers[at]}")
                    return True
        return False

    def _answer_a_question(self, readings: Sequence[Reading]) -> bool:
        for reading in readings:
            for question in reading.questions:
                if self._is_new(reading.table, question.column):
                    say(f"{reading.source}: {question.text}")
                    self._answer(reading.table, question)
                    return True
        return False

    def _answer(self, table: str, question: Question) -> None:
        ways = [way for way in question.ways if not any(option.is_example for option in way)]
        offers = [" ".join(map(str, way)) for way in ways]
        if question.values:
            offers.append("Choose the values whose rows count")
        for at in _chosen(offers, "Its number, or nothing to leave it open")[:1]:
            if at < len(ways):
                self._add_options(ways[at])
                return
            values = list(question.values)
            for kept in _chosen([value or "(blank)" for value in values], "Their numbers"):
                self._options["where"].append(f"{table}.{question.column}={values[kept]}")

    def _add_options(self, way: list[Option]) -> None:
        for option in way:
            if option.name in _OPTIONS:
                self._options[_OPTIONS[option.name]].append(option.value)
            else:
                self._options[option.name] = option.value


def _chosen(items: Sequence[str], prompt: str) -> list[int]:
    for number, item in enumerate(items, 1):
        say(f"  {number}  {item}")
    allowed = {str(number): number - 1 for number in range(1, len(items) + 1)}
    while True:
        words = typer.prompt(prompt, default="", show_default=False).replace(",", " ").split()
        if allowed.keys() >= set(words):
            return [allowed[word] for word in words]
