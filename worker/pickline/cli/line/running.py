"""Opening and closing a line, and looking at it."""

import sys
from typing import TYPE_CHECKING, Annotated, Literal

import typer

import pickline
from pickline.cli.console import Json, print_table, say, tell
from pickline.cli.line.naming import Name, line_named

if TYPE_CHECKING:
    from pickline_models import LineStatus

app = typer.Typer()

_CAPACITY = typer.Option(help="Bins that the storage conveyor holds.")
_PLACES = typer.Option(help="Pallets that can be open at once.")


def _print(status: "LineStatus", as_json: bool) -> None:
    from pickline.cli.line.view import print_status

    if as_json:
        print(status.model_dump_json())
    else:
        print_status(status)


@app.command("open")
def open_line(
    name: Name,
    capacity: Annotated[int, _CAPACITY],
    places: Annotated[int, _PLACES],
    pallet_bins: Annotated[
        int | None, typer.Option(metavar="N", help="Close a pallet as full at so many bins.")
    ] = None,
    unique_bins: Annotated[
        bool | None,
        typer.Option(help="Reject a second scan of a bin for its pallet. Default: yes."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Start a line, or start a closed one again."""
    with pickline.Client() as client:
        status = client.line(name).open(
            capacity, places, pallet_bins=pallet_bins, unique_bins=unique_bins
        )
        if disabled := ", ".join(map(str, status.disabled_places)):
            tell(f"Still disabled: place {disabled}. `pickline line enable-place` changes that.")
        health = client.health()
        if not health.queues["conveyor"].slots:
            tell(f"The line waits for a worker. {' '.join(health.problems)}")
    if as_json:
        print(status.model_dump_json())
    else:
        say(f"Line {name} is open. Send bins with `pickline line feed {name} FILE`.")


@app.command()
def watch(name: Name) -> None:
    """Show the conveyor and places live, until the line closes."""
    from pickline.cli.line.view import watch_line

    with line_named(name) as line:
        watch_line(line)


@app.command()
def status(name: Name, as_json: Json = False) -> None:
    """Show a line's counts, backlog and decision latency."""
    with line_named(name) as line:
        _print(line.status(), as_json)


@app.command("list")
def list_lines(as_json: Json = False) -> None:
    """List all lines."""
    with pickline.Client() as client:
        statuses = [line.status() for line in client.lines()]
    if as_json:
        sys.stdout.writelines(f"{one.model_dump_json()}\n" for one in statuses)
        return
    header = ["name", "status", "capacity", "places", "stacked", "rejected", "backlog", "worker"]
    print_table(header, [[getattr(one, field) for field in header] for one in statuses])


@app.command()
def decisions(
    name: Name,
    after: Annotated[
        int, typer.Option(min=0, max=2**62, metavar="SEQ", help="Start after this seq.")
    ] = 0,
    follow: Annotated[bool, typer.Option("--follow", help="Go on until the line closes.")] = False,
    as_json: Json = False,
) -> None:
    """Print a line's decisions, from any seq."""
    from pickline.cli.line.view import describe

    with line_named(name) as line:
        for decision in line.decisions(after, follow):
            if as_json:
                print(decision.model_dump_json(exclude_none=True), flush=True)
            else:
                say(describe(decision))


@app.command()
def close(
    name: Name,
    timeout: Annotated[
        float, typer.Option(metavar="SECONDS", help="How long to wait for it.")
    ] = 30,
    as_json: Json = False,
) -> None:
    """Flush the line after the events sent so far, and end it."""
    with line_named(name) as line:
        _print(line.close(timeout), as_json)


@app.command()
def replay(
    name: Name,
    capacity: Annotated[int | None, _CAPACITY] = None,
    places: Annotated[int | None, _PLACES] = None,
    least: Annotated[
        Literal["places", "capacity"] | None, typer.Option(help="Find the least that works.")
    ] = None,
    policy: Annotated[str, typer.Option(metavar="NAME", help="mf, first-in or optimal.")] = "mf",
    curve: Annotated[
        bool, typer.Option("--curve", help="Give the least capacity for each number of places.")
    ] = False,
    time_limit: Annotated[
        float, typer.Option(metavar="SECONDS", help="When to stop searching.")
    ] = 10,
    wait: Annotated[bool, typer.Option(help="Wait for the result.")] = True,
    as_json: Json = False,
) -> None:
    """Run a line's bins as a stackup job, to ask "what if".

    The job has the line's own size, unless you give another.
    """
    from pickline.cli.jobs import print_job

    with pickline.Client() as client:
        line = client.line(name)
        now = line.status()
        size = {
            "capacity": now.capacity if capacity is None else capacity,
            "places": now.places if places is None else places,
        }
        if least:
            del size[least]
        request = {
            "bins": line.bins(with_lacking=True),
            "policy": policy,
            "curve": curve,
            "time_limit": time_limit,
        }
        job = client.submit("stackup", request | size)
        raise typer.Exit(print_job(client, job.id, wait, as_json))
