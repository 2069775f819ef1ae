"""A line's events from a file, or one by one from a pipe."""

import io
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

from pickline.errors import BadInput
from pickline.formats import workbooks
from pickline.formats.documents import is_json_lines, parse_json
from pickline.formats.reading.applying import records
from pickline.formats.reading.applying.rows import Rows
from pickline.formats.reading.cells import Fault
from pickline.formats.reading.fields import Purpose
from pickline.formats.reading.opening import delimited, json_lines, read_sheet
from pickline.formats.reading.options import Options
from pickline.formats.reading.requests import fit, matched, take_table
from pickline.formats.reading.sheet import Sheet
from pickline.formats.reading.sources import Sources
from pickline.formats.reading.table import Table
from pickline.formats.text import Faults, decode, naming, read_bytes
from pickline.validation import parse
from pickline_models import Bin, Event, limits

_WITHOUT_A_BIN = "close_pallet", "set_places", "disable_place", "enable_place", "flush", "end"


def read_events(data: bytes, options: Options | None = None) -> list[Event]:
    """A table of events, or JSON with `bins`: a stackup request, or a plan's result or job.

    A table or request with neither `pallet_size` nor `last` is taken to hold whole pallets.
    """
    options = options or Options()
    text = "" if workbooks.looks_like(data) else decode(data, options.encoding_of("bins"))
    if _is_document(text):
        events = _from_document(parse_json(text))
        sized = any(event.pallet_size or event.last for event in events)
    else:
        sheet = read_sheet(data, partial(fit, "bins", options), options.encoding_of("bins"))
        rows = Rows(table := _table(sheet, options))
        _require_no_doubts(table)
        found = zip(rows.sheet.row_numbers.tolist(), records.events(rows), strict=True)
        events = [_event(table, number, fields) for number, fields in found]
        sized = is_json_lines(text) or bool(table.rules.of("pallet_size", "last"))
    if sized:
        return events
    sizes = Counter(event.pallet for event in events if event.type == "bin")
    for index, event in enumerate(events):
        if event.type == "bin" and event.pallet:
            events[index] = event.model_copy(update={"pallet_size": sizes[event.pallet]})
    return events


def plan_in(data: bytes, options: Options) -> dict[str, Any] | None:
    """A plan's result, if the data is that or its job."""
    text = "" if workbooks.looks_like(data) else decode(data, options.encoding_of("bins"))
    document = parse_json(text) if _is_document(text) else {}
    plan = document.get("result", document)
    return plan if isinstance(plan, dict) and "carts" in plan else None


def read_announcement(path: Path, options: Options) -> dict[str, Any] | list[Bin]:
    """A plan's result, or else the bins of any file that `read_events` reads."""
    with naming(path):
        data = read_bytes(path)
        if plan := plan_in(data, options):
            return plan
        events = read_events(data, options)
        if not all(event.type in ("bin", "expect") and event.pallet for event in events):
            raise BadInput("expected only bins, each with its pallet")
        return [Bin(event.bin or "", event.pallet or "") for event in events]


def is_read_whole(pipe: io.BufferedReader) -> bool:
    """Whether what a pipe brings has a meaning only once it has ended."""
    start = pipe.peek(200)[:200]
    is_utf_16 = b"\0" in start
    is_document = re.match(rb'\s*\{\s*(\n|"bins"|.*"result"|.*"wave":\s*\{)', start)
    return workbooks.looks_like(start) or is_utf_16 or bool(is_document)


def stream_events(
    pipe: io.BufferedReader, options: Options | None = None
) -> Iterator[Event | BadInput]:
    """Each event as soon as its line is there. A bad line gives its error, and the rest go on."""
    options = options or Options()
    if not pipe.peek(1):
        return
    encoding = options.encoding_of("bins")
    chunks = iter(lambda: pipe.readline(limits.REQUEST_BYTES), b"")
    lines = chain.from_iterable(io.StringIO(decode(chunk, encoding)) for chunk in chunks)
    blank = []
    while (first := next(lines, "")).isspace():
        blank.append(first)
    lines, table = chain(blank, [first], lines), None
    if first.lstrip().startswith("{"):
        headers: list[str] = []
        found = json_lines.records(lines, headers)
    else:
        headers, found = delimited.stream(lines, partial(fit, "bins", options))
        table = _table(Sheet.of_cells(headers, [[]] * len(headers), []), options)
    for number, cells, fault in found:
        try:
            if table is None or table.sheet.headers != headers:
                empty = Sheet.of_cells(list(headers), [[]] * len(headers), [], noun="line")
                table = _table(replace(empty, is_text=False), options)
            if fault:
                yield _event(table, number, Fault("a row is broken", fault))
            elif [str(cell).strip() for cell in cells] != headers:
                yield _event(table, number, records.event(table, cells))
        except BadInput as error:
            yield error


def _is_document(text: str) -> bool:
    return bool(re.match(r"\s*\{", text)) and not is_json_lines(text)


def _table(sheet: Sheet, options: Options) -> Table:
    if sheet.noun == "line":
        # A key that JSON Lines have not had yet may still come.
        present = [one for one in options.settings if one.header in sheet.headers]
        options = replace(options, settings=present)
    sources = Sources({}, options, Purpose("line"))
    table = take_table(sources, "bins", sheet, "")
    with suppress(Faults):
        matched(sources, "bins")
    _require_no_doubts(table, options.unused({"bins": sheet.headers}))
    return table


def _require_no_doubts(table: Table, others: Sequence[str] = ()) -> None:
    if doubts := [*others, *table.faults, *map(str, table.reading.questions)]:
        raise BadInput("; ".join(doubts))


def _event(table: Table, number: int, fields: dict[str, Any] | Fault) -> Event:
    if isinstance(fields, Fault):
        raise BadInput(table.sheet.at_number(number, fields))
    kind = fields.pop("type", "bin").lower()
    if kind in _WITHOUT_A_BIN:
        fields = {name: fields[name] for name in fields.keys() - {"bin", "pallet_size", "last"}}
    with naming(f"{table.sheet.noun} {number}"):
        return parse(Event, fields | {"type": kind})


def _from_document(document: dict[str, Any]) -> list[Event]:
    result = document.get("result")
    bins = (result if isinstance(result, dict) else document).get("bins")
    if not isinstance(bins, list):
        raise BadInput("bins: expected a list of bins, or one event on each line")
    events = []
    for index, fields in enumerate(bins):
        with naming(f"bins.{index}"):
            events.append(parse(Event, fields))
    return events
