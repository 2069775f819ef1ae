"""A line's events from a file, or one by one from a pipe."""

import io
import re
from collections import Counter
from collections.abc import Iterator
from functools import partial
from itertools import chain
from typing import Any

from pickline.errors import BadInput
from pickline.formats import workbook
from pickline.formats.documents import parse_json
from pickline.formats.reading import filters
from pickline.formats.reading.bins import EVENT_FIELDS, read_fields, read_record
from pickline.formats.reading.cells import Fault
from pickline.formats.reading.rules import Rules
from pickline.formats.reading.sheets import Sheet, is_json_lines, read_sheet, stream_records
from pickline.formats.reading.sources import fit
from pickline.formats.reading.table import Table
from pickline.formats.text import decode, naming
from pickline.validation import parse
from pickline_models import Event, limits


def read_events(data: bytes, rules: Rules | None = None) -> list[Event]:
    """A table of events, or JSON with `bins`: a stackup request, or a plan's result or job.

    A table or request with neither `pallet_size` nor `last` is taken to hold whole pallets.
    """
    rules = rules or Rules()
    text = "" if workbook.looks_like(data) else decode(data, rules.encoding)
    if re.match(r"\s*\{", text) and not is_json_lines(text):
        events = _from_document(parse_json(text))
        sized = any(event.pallet_size or event.last for event in events)
    else:
        table = _table(read_sheet(data, partial(fit, "bins", rules), rules.encoding), rules)
        rows = zip(table.sheet.numbers, read_fields(table, EVENT_FIELDS), strict=True)
        events = [_event(table, number, fields) for number, fields in rows]
        sized = is_json_lines(text) or not table.first.keys().isdisjoint({"pallet_size", "last"})
    if sized:
        return events
    sizes = Counter(event.pallet for event in events if event.type == "bin")
    return [
        event.model_copy(update={"pallet_size": sizes[event.pallet]})
        if event.type == "bin"
        else event
        for event in events
    ]


def stream_events(
    pipe: io.BufferedReader, rules: Rules | None = None
) -> Iterator[Event | BadInput]:
    """Each event as soon as its line is there. A bad line gives its error, and the rest go on."""
    start, rules = pipe.peek(200)[:200], rules or Rules()
    if (
        workbook.looks_like(start)
        or b"\0" in start
        or re.match(rb'\s*\{\s*(\n|"bins"|.*"result")', start)
    ):
        yield from read_events(pipe.read(limits.REQUEST_BYTES), rules)
        return
    chunks = iter(lambda: pipe.readline(limits.REQUEST_BYTES), b"")
    lines = chain.from_iterable(io.StringIO(decode(chunk, rules.encoding)) for chunk in chunks)
    if not start:
        return
    sheet, records = stream_records(lines, partial(fit, "bins", rules))
    table = _table(Sheet(list(sheet.headers)), rules) if sheet.is_text else None
    for record in records:
        number, cells, fault = record
        try:
            if table is None or table.headers != sheet.headers:
                table = _table(Sheet(list(sheet.headers), sheet.noun, is_text=False), rules)
            if [str(cell).strip() for cell in cells] != sheet.headers or fault:
                yield _event(table, number, read_record(table, record))
        except BadInput as error:
            yield error


def _table(sheet: Sheet, rules: Rules) -> Table:
    """With its columns taken. JSON Lines may hold no bin at all."""
    table = Table("bins", "", sheet, rules)
    filters.drop_headers_and_totals(table)
    for field in EVENT_FIELDS:
        if not table.take(field) and field in ("bin", "pallet") and sheet.noun == "row":
            table.ask_for(field)
    # A header that JSON Lines have not had yet may still come.
    if faults := table.doubts or (rules.unused() if sheet.noun == "row" else []):
        raise BadInput("; ".join(faults))
    return table


def _event(table: Table, number: int, fields: dict[str, Any] | Fault) -> Event:
    if isinstance(fields, Fault):
        raise BadInput(table.at_number(number, fields))
    if (kind := fields.pop("type", "bin").lower()) != "bin":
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
