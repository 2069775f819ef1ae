"""`submit` and `solve`: the same files and options, with and without the service."""

from pathlib import Path
from typing import Annotated, Any

import typer

from pickline.cli.console import Json

app = typer.Typer()

_NOT_FIELDS = {"kind", "files", "layout", "stock", "output", "wait", "idempotency_key", "as_json"}
_FILES = (
    "One job for each: JSON, a table (CSV, TSV, xlsx, JSON Lines), or a Heßler-Irnich or SBPO file."
)
_OUTPUT = (
    "Write the result by this file's ending: .html, .csv, .xlsx, .json, "
    "or .txt for an SBPO solution. Repeatable."
)
_METHODS = (
    "route: auto, ratliff-rosenthal, hessler-irnich, roodbergen-de-koster, no-double, combined, "
    "pansart, heuristic, s-shape, return, midpoint, largest-gap. wave: auto, greedy, dinkelbach."
)


def _option(text: str, *names: str, metavar: str | None = None) -> Any:
    return typer.Option(*names, help=text, metavar=metavar, show_default=False)


@app.command(
    "submit", help="Queue one job for each file. Options set the request field of the same name."
)
@app.command("solve", help="Do the same work as submit in this process, with no service.")
def run(
    context: typer.Context,
    kind: Annotated[
        str, typer.Argument(metavar="KIND", help="route, wave, stackup, batch or plan.")
    ],
    files: Annotated[list[Path], typer.Argument(metavar="FILE", help=_FILES, readable=False)],
    wait: Annotated[bool, _option("Wait for the results; solve always does.", "--wait")] = False,
    as_json: Json = False,
    output: Annotated[
        list[Path] | None, _option(_OUTPUT, "--output", "-o", "--report", metavar="FILE")
    ] = None,
    idempotency_key: Annotated[
        str | None,
        _option(
            "submit: the same key returns the same job.",
            "--idempotency-key",
            "--key",
            metavar="KEY",
        ),
    ] = None,
    layout: Annotated[
        Path | None,
        _option("route, batch, plan: the layout and depot, in JSON or TOML.", metavar="FILE"),
    ] = None,
    stock: Annotated[
        Path | None,
        _option("wave, plan: the table of stock for a table of orders.", metavar="FILE"),
    ] = None,
    time_limit: Annotated[
        float | None,
        _option("wave, stackup, batch, plan: when to stop searching.", metavar="SECONDS"),
    ] = None,
    seed: Annotated[int | None, _option("wave, batch, plan: the seed of the search.")] = None,
    threads: Annotated[int | None, _option("wave, batch, plan: cores to use (default 2).")] = None,
    method: Annotated[str | None, _option(_METHODS, metavar="NAME")] = None,
    lengths_only: Annotated[
        bool, _option("route: leave out sequences and paths.", "--lengths-only")
    ] = False,
    compare: Annotated[
        bool, _option("route: give the saving over each walking policy.", "--compare")
    ] = False,
    min_units: Annotated[int | None, _option("wave, plan: the least units in the wave.")] = None,
    max_units: Annotated[int | None, _option("wave, plan: the most units in the wave.")] = None,
    required_orders: Annotated[
        list[str] | None,
        _option("wave, plan: an order that must be in the wave. Repeatable.", metavar="ORDER"),
    ] = None,
    closed_aisles: Annotated[
        list[str] | None,
        _option("wave, plan: an aisle to stay out of. Repeatable.", metavar="AISLE"),
    ] = None,
    gap: Annotated[
        float | None, _option("wave: stop when the bound is this close, such as 0.01.")
    ] = None,
    capacity: Annotated[
        float | None,
        _option("batch, plan: what a cart holds. stackup: bins on the storage conveyor."),
    ] = None,
    max_orders: Annotated[int | None, _option("batch, plan: the most orders on a cart.")] = None,
    places: Annotated[int | None, _option("stackup: pallets open at once.")] = None,
    policy: Annotated[
        str | None, _option("stackup: mf, first-in or optimal.", metavar="NAME")
    ] = None,
    curve: Annotated[
        bool, _option("stackup: give the least capacity for each number of places.", "--curve")
    ] = False,
) -> None:
    from pickline.cli.running import Work

    fields = {
        name: value
        for name, value in context.params.items()
        if name not in _NOT_FIELDS and value is not None and value is not False and value != ()
    }
    work = Work(kind, files, {"layout": layout, "stock": stock}, fields, output or [], as_json)
    if context.info_name == "solve":
        raise typer.Exit(work.solve())
    raise typer.Exit(work.submit(wait or bool(output), idempotency_key))
