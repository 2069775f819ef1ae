"""`submit`, `solve` and `check`: the same files and options, with and without the service."""

from pathlib import Path
from typing import Annotated

import typer

from pickline.cli.console import Json
from pickline.cli.options import (
    ByKind,
    Columns,
    Dates,
    DecimalMark,
    Encoding,
    HiddenRows,
    Ignore,
    KindName,
    Priorities,
    Reserved,
    Strict,
    Where,
    option,
)
from pickline.errors import BadInput

app = typer.Typer()

_FILES = (
    "One job for each: JSON, a table (CSV, TSV, a workbook, JSON Lines), "
    "or a Heßler-Irnich or SBPO file."
)
_OUTPUT = (
    "Write the result by this file's ending: .html, .csv, .xlsx, .json, "
    "or .txt for an SBPO solution. Repeatable."
)
_METHODS = (
    "route: auto, ratliff-rosenthal, hessler-irnich, roodbergen-de-koster, no-double, combined, "
    "pansart, heuristic, s-shape, return, midpoint, largest-gap. | wave: auto, greedy, dinkelbach."
)
_CAPACITY = "batch, plan: What a cart holds. | stackup: Bins on the storage conveyor."


@app.command(
    "submit",
    cls=ByKind,
    help="Queue one job for each file. Options set the request field of the same name; "
    "`submit KIND --help` lists those of one kind.",
)
@app.command("solve", cls=ByKind, help="Do the same work in this process, with no service.")
@app.command("check", cls=ByKind, help="Read the files and say what was read, without solving.")
def run(
    context: typer.Context,
    kind: KindName,
    files: Annotated[list[Path], typer.Argument(metavar="FILE", help=_FILES, readable=False)],
    wait: Annotated[bool, option("Wait for the results; solve always does.", "--wait")] = False,
    as_json: Json = False,
    output: Annotated[
        list[Path] | None, option(_OUTPUT, "--output", "-o", "--report", metavar="FILE")
    ] = None,
    idempotency_key: Annotated[
        str | None,
        option(
            "For submit: the same key returns the same job.",
            "--idempotency-key",
            "--key",
            metavar="KEY",
        ),
    ] = None,
    site: Annotated[
        str | None,
        option("A site file, or a stored site's name.", "--site", "--layout", metavar="SITE"),
    ] = None,
    stock: Annotated[
        Path | None, option("The table of stock for a table of orders.", metavar="FILE")
    ] = None,
    items: Annotated[
        Path | None,
        option("A table of each sku's size, description, units or parts.", metavar="FILE"),
    ] = None,
    columns: Columns = None,
    where: Where = None,
    ignore: Ignore = None,
    save: Annotated[
        bool,
        option("For check: confirm how the tables are read, and save that in the site.", "--save"),
    ] = False,
    encoding: Encoding = None,
    dates: Dates = None,
    decimal: DecimalMark = None,
    reserved: Reserved = None,
    hidden_rows: HiddenRows = None,
    priorities: Priorities = None,
    strict: Strict = False,
    settled: Annotated[
        bool, option("Refuse an unknown column in a route or a stack-up too.", "--settled")
    ] = False,
    time_limit: Annotated[
        float | None, option("When to stop searching.", metavar="SECONDS")
    ] = None,
    seed: Annotated[int | None, option("The seed of the search.")] = None,
    threads: Annotated[int | None, option("Cores to use (default 2).")] = None,
    moves: Annotated[
        int | None, option("Bound the search by its work, so that it can be repeated exactly.")
    ] = None,
    method: Annotated[str | None, option(_METHODS, metavar="NAME")] = None,
    lengths_only: Annotated[
        bool, option("Leave out sequences and paths.", "--lengths-only")
    ] = False,
    compare: Annotated[
        bool, option("Give the saving over each simpler way to walk.", "--compare")
    ] = False,
    min_units: Annotated[int | None, option("The least units in the wave.")] = None,
    max_units: Annotated[int | None, option("The most units in the wave.")] = None,
    objective: Annotated[
        str | None, option("With bounds: aisles, or distance per unit.", metavar="NAME")
    ] = None,
    required_orders: Annotated[
        list[str] | None, option("An order that must be in the wave. Repeatable.", metavar="ORDER")
    ] = None,
    closed_aisles: Annotated[
        list[str] | None, option("An aisle to stay out of. Repeatable.", metavar="AISLE")
    ] = None,
    due_by: Annotated[
        str | None, option("Orders due by then are in the wave.", metavar="TIME")
    ] = None,
    gap: Annotated[float | None, option("Stop when the bound is this close, such as 0.01.")] = None,
    rotation: Annotated[
        str | None, option("Which lots go first.", metavar="fefo|fifo|nearest")
    ] = None,
    as_of: Annotated[
        str | None, option("The day by which expiry is judged.", metavar="DAY")
    ] = None,
    partial: Annotated[bool, option("Pick what there is of a short order.", "--partial")] = False,
    shelf_days: Annotated[
        int | None, option("The days that stock must have left when its order is due.")
    ] = None,
    label: Annotated[str | None, option("Text to put before the ids of carts and bins.")] = None,
    capacity: Annotated[float | None, option(_CAPACITY)] = None,
    max_orders: Annotated[int | None, option("The most orders on a cart.")] = None,
    max_weight: Annotated[float | None, option("The most weight on a cart.")] = None,
    max_volume: Annotated[float | None, option("The most volume on a cart.")] = None,
    max_bins: Annotated[int | None, option("The most bins on a cart.")] = None,
    bin_units: Annotated[int | None, option("The most units in a bin.")] = None,
    bin_weight: Annotated[float | None, option("The most weight in a bin.")] = None,
    bin_volume: Annotated[float | None, option("The most volume in a bin.")] = None,
    stackup_capacity: Annotated[
        int | None, option("The storage of the line that the plan must not block, in bins.")
    ] = None,
    stackup_places: Annotated[int | None, option("The places of that line.")] = None,
    wall_slots: Annotated[int | None, option("Sort at a put wall with so many slots.")] = None,
    walls: Annotated[int | None, option("How many put walls there are.")] = None,
    put_seconds: Annotated[float | None, option("Time for each pick at the wall.")] = None,
    split: Annotated[
        bool, option("Spread an order that exceeds a cart over several.", "--split")
    ] = False,
    pickers: Annotated[
        str | None, option("The crew's size, or the fewest that are on time.", metavar="N|fewest")
    ] = None,
    picker_names: Annotated[
        list[str] | None, option("One of the crew. Repeatable.", "--picker", metavar="NAME")
    ] = None,
    breaks: Annotated[
        list[str] | None, option("When nobody picks. Repeatable.", "--break", metavar="FROM/TO")
    ] = None,
    speed: Annotated[float | None, option("A picker's distance a second.")] = None,
    setup_seconds: Annotated[float | None, option("Time for each cart.")] = None,
    pick_seconds: Annotated[float | None, option("Time for each pick.")] = None,
    start: Annotated[str | None, option("When the crew begins.", metavar="TIME")] = None,
    timezone: Annotated[
        str | None,
        option("The zone of times that have none, such as Europe/Berlin.", metavar="NAME"),
    ] = None,
    places: Annotated[int | None, option("Pallets open at once.")] = None,
    policy: Annotated[str | None, option("mf, first-in or optimal.", metavar="NAME")] = None,
    curve: Annotated[
        bool, option("Give the least capacity for each number of places.", "--curve")
    ] = False,
) -> None:
    from pickline.cli.request_options import given_options
    from pickline.cli.running import JobFiles
    from pickline.kinds import kind_named

    options = given_options(kind_named(kind).name, context.params)
    if save and context.info_name != "check":
        raise BadInput("--save goes with `pickline check`")
    jobs = JobFiles(kind, files, options, output or [], as_json)
    jobs.confirm(must_save=save)
    if context.info_name == "submit":
        raise typer.Exit(jobs.submit(wait or bool(output), idempotency_key))
    raise typer.Exit(jobs.solve() if context.info_name == "solve" else jobs.check())
