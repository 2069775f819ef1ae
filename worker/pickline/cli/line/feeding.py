"""Sending a line its bins, and announcing them."""

import json
import sys
from contextlib import suppress
from io import BufferedReader
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, cast

import typer

from pickline.cli.console import Json, say, tell
from pickline.cli.line.naming import Name, line_named
from pickline.cli.line.relay import relay
from pickline.cli.options import Columns, Encoding
from pickline.errors import BadInput, NotFound, ServiceUnavailable
from pickline.storage.patience import Patience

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
            help="Wait until each event is stored, and send again what Redis loses. "
            "--no-confirm can feed a line that is not open yet."
        ),
    ] = True,
    columns: Columns = None,
    encoding: Encoding = None,
    as_json: Json = False,
) -> None:
    """Send events from a file, or from a pipe as they come.

    A file is taken once while the line is open, however often it is sent.
    """
    from pickline.formats.events import is_read_whole, stream_events
    from pickline.formats.reading.options import Options
    from pickline.formats.text import naming, read_bytes, read_to_end
    from pickline_models.plurals import counted

    options = Options.parse(columns, encoding=encoding)
    is_stdin = str(file) == "-"
    with line_named(name, patient=confirm) as line, naming("standard input" if is_stdin else file):
        patience = line.patience(None) if confirm else None
        before = None
        if patience:
            with suppress(NotFound):
                before = patience.wait_out(line.last_seq)

        def send(events: list["Event"]) -> int:
            return line.send(events, line.patience(None) if confirm else None)

        pipe = cast(BufferedReader, sys.stdin.buffer) if is_stdin else None
        if pipe and not pipe.seekable() and not is_read_whole(pipe):
            sent, refused = relay(stream_events(pipe, options), send, rate)
        else:
            data = read_to_end(pipe) if pipe else read_bytes(file)
            events = _new_events(data, options, line, patience)
            sent, refused = relay(events, send, rate) if rate else (send(events), 0)
        if before is not None and sent:
            _tell_rejections(line, before)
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


def _tell_rejections(line: "Line", before: int) -> None:
    with suppress(ServiceUnavailable):
        if rejected := line.rejections(before):
            tell(
                f"Line {line.name} has rejected {rejected:,} meanwhile. "
                f"`pickline line decisions {line.name} --after {before}` says why."
            )


def _new_events(
    data: bytes, options: "Options", line: "Line", patience: Patience | None
) -> list["Event"]:
    """Return those events of a file that the line has not had since it was opened."""
    from pickline.formats.events import plan_in, read_events

    new = None
    if plan := plan_in(data, options):
        # One that was edited, and is no plan any more, is still a list of bins.
        with suppress(BadInput):
            new, count = line.arrivals(plan), len(plan["bins"])
    if new is None:
        events = read_events(data, options)
        new, count = line.taken_once(events, patience), len(events)
    if earlier := count - len(new):
        tell(f"Line {line.name} has had {earlier:,} of these already, and takes a file only once.")
    return new
