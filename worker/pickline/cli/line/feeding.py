"""Sending a line its bins, and announcing them."""

import json
import sys
import time
from collections.abc import Iterable
from contextlib import suppress
from io import BufferedReader
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, cast

import typer

from pickline.cli.console import Json, complain, say, tell
from pickline.cli.line.naming import Name, line_named
from pickline.cli.options import Columns, Encoding
from pickline.errors import BadInput

if TYPE_CHECKING:
    from pickline.conveyor.client import Line
    from pickline.formats.reading.options import Options
    from pickline_models import Event

app = typer.Typer()


@app.command()
def feed(
    name: Name,
    file: Annotated[
        Path,
        typer.Argument(
            metavar="[FILE]", help="A table of bins, or JSON with bins; - is standard input."
        ),
    ] = Path("-"),
    rate: Annotated[
        float | None, typer.Option(min=0.001, help="Events a second. Default: at once.")
    ] = None,
    confirm: Annotated[
        bool,
        typer.Option(
            "--confirm", help="Wait until each event is stored, and send again what Redis loses."
        ),
    ] = False,
    columns: Columns = None,
    encoding: Encoding = None,
    as_json: Json = False,
) -> None:
    """Send events from a file, or from a pipe as they come.

    The bins of a plan are taken once while the line is open, however often they are sent.
    """
    from pickline.formats.events import is_read_whole, stream_events
    from pickline.formats.reading.options import Options
    from pickline.formats.text import naming, read_bytes, read_to_end
    from pickline_models.plurals import counted

    options = Options.parse(columns, encoding=encoding)
    is_stdin = str(file) == "-"
    with line_named(name, patient=confirm) as line, naming("standard input" if is_stdin else file):
        pipe = cast(BufferedReader, sys.stdin.buffer) if is_stdin else None
        if pipe and not pipe.seekable() and not is_read_whole(pipe):
            sent, refused = _feed_one_by_one(line, stream_events(pipe, options), rate, confirm)
        else:
            data = read_to_end(pipe) if pipe else read_bytes(file)
            events = _events_in(data, options, line)
            if rate:
                sent, refused = _feed_one_by_one(line, events, rate, confirm)
            else:
                sent = line.feed(events, confirm=confirm)
                refused = 0
    if as_json:
        print(json.dumps({"sent": sent, "refused": refused}))
    else:
        say(f"Sent {counted(sent, 'event')} to line {name}.")
    raise typer.Exit(2 if refused else 0)


@app.command()
def expect(
    name: Name,
    plan: Annotated[
        str,
        typer.Argument(metavar="JOB|FILE", help="A plan's job, its result, or a table of bins."),
    ],
    timeout: Annotated[float, typer.Option(metavar="SECONDS", help="How long to wait.")] = 60,
    columns: Columns = None,
    encoding: Encoding = None,
) -> None:
    """Announce a plan's bins, so that a scan needs only an id."""
    from pickline.formats.events import read_announcement
    from pickline.formats.reading.options import Options
    from pickline_models.plurals import counted

    options = Options.parse(columns, encoding=encoding)
    is_file = Path(plan).is_file() or Path(plan).suffix
    with line_named(name) as line:
        done = line.announce(read_announcement(Path(plan), options) if is_file else plan, timeout)
    say(f"Line {name} expects {counted(done.added, 'more bin')}.")
    if known := done.bins - done.added:
        say(f"It knew of {counted(known, 'bin')} already: expected or come.")


def _events_in(data: bytes, options: "Options", line: "Line") -> list["Event"]:
    from pickline.formats.events import plan_in, read_events

    if plan := plan_in(data, options):
        # One that was edited, and is no plan any more, is still a list of bins.
        with suppress(BadInput):
            events = line.arrivals(plan)
            if earlier := len(plan["bins"]) - len(events):
                tell(f"Line {line.name} has had {earlier:,} of this plan's bins already.")
            return events
    return read_events(data, options)


def _feed_one_by_one(
    line: "Line", events: Iterable["Event | BadInput"], rate: float | None, confirm: bool
) -> tuple[int, int]:
    """Returns how many events were sent, and how many rows were refused."""
    sent = refused = 0
    due = time.monotonic()
    for event in events:
        if isinstance(event, BadInput):
            complain(f"standard input: {event}")
            refused += 1
            continue
        if rate:
            time.sleep(max(0, due - time.monotonic()))
            # A pause in the input is not made up for by a burst.
            due = max(due + 1 / rate, time.monotonic())
        sent += line.feed([event], confirm=confirm)
    return sent, refused
