"""A line's events from a file, or one by one from a pipe."""

import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain
from typing import Any

from pickline.errors import BadInput
from pickline.formats import workbook
from pickline.formats.cells import Row
from pickline.formats.columns import Columns
from pickline.formats.documents import parse_json
from pickline.formats.table_requests import bin_fields
from pickline.formats.tables import is_json_lines, read_table, stream_table
from pickline.formats.text import decode, naming
from pickline.validation import parse
from pickline_models import Event, limits

_COLUMNS = Columns(
    ("bin", "pallet"), ("pallet_size", "last", "event_id", "previous_event_id", "type", "places")
)


def read_events(data: bytes) -> list[Event]:
    """A table of events, or JSON with `bins`: a stackup request, or a plan's result or job.

    A table or request with neither `pallet_size` nor `last` is taken to hold whole pallets.
    """
    text = "" if workbook.looks_like(data) else decode(data)
    if is_json_lines(text):
        return [_event(row) for row in read_table(data, _COLUMNS)]
    if re.match(r"\s*\{", text):
        events = _from_document(parse_json(text))
        sized = any(event.pallet_size or event.last for event in events)
    else:
        rows = read_table(data, _COLUMNS)
        events = [_event(row) for row in rows]
        sized = any(row.cells.keys() & {"pallet_size", "last"} for row in rows)
    if sized:
        return events
    sizes = Counter(event.pallet for event in events if event.type == "bin")
    return [
        event.model_copy(update={"pallet_size": sizes[event.pallet]})
        if event.type == "bin"
        else event
        for event in events
    ]


def stream_events(pipe: io.BufferedReader) -> Iterator[Event | BadInput]:
    """Each event as soon as its line is there. A bad line gives its error, and the rest go on."""
    start = pipe.peek(200)[:200]
    if (
        workbook.looks_like(start)
        or b"\0" in start
        or re.match(rb'\s*\{\s*(\n|"bins"|.*"result")', start)
    ):
        yield from read_events(pipe.read(limits.REQUEST_BYTES))
        return
    chunks = iter(lambda: pipe.readline(limits.REQUEST_BYTES), b"")
    lines = chain.from_iterable(io.StringIO(decode(chunk)) for chunk in chunks)
    for row in stream_table(lines, _COLUMNS) if start else ():
        try:
            yield _event(row)
        except BadInput as error:
            yield error


def _event(row: Row) -> Event:
    fields: dict[str, Any] = {"type": row.text("type").lower() if row.has("type") else "bin"}
    if fields["type"] == "bin":
        fields |= bin_fields(row)
    fields |= {
        name: row.text(name)
        for name in ("pallet", "event_id", "previous_event_id")
        if row.has(name)
    }
    if row.has("places"):
        fields["places"] = row.whole("places")
    with naming(row.where):
        return parse(Event, fields)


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
