"""`report`, `export` and `schema`."""

import json
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import pickline
from pickline.cli.options import KindName
from pickline.errors import NotFound, PicklineError

if TYPE_CHECKING:
    from pickline.client import Client
    from pickline.conveyor.client import Line
    from pickline.shifts.client import Shift
    from pickline.shifts.figures import Figures
    from pickline_models import Request, Result

app = typer.Typer()

JobOrLine = Annotated[
    str, typer.Argument(metavar="ID", help="A job's id, or a line's or a shift's name.")
]
Output = Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="The file to write.")]
_DAY: dict[str, Any] = {"formats": ["%Y-%m-%d"], "metavar": "DAY"}
First = Annotated[
    datetime | None,
    typer.Option("--from", help="For a shift: its books' figures from this day on.", **_DAY),
]
Last = Annotated[
    datetime | None, typer.Option("--to", help="Their last day, if not today.", **_DAY)
]


@app.command()
def report(name: JobOrLine, output: Output, first: First = None, last: Last = None) -> None:
    """Draw a job, a line or a shift in one self-contained HTML file."""
    from pickline.cli.writing import write_text
    from pickline.reports import figures_report

    with pickline.Client() as client:
        if first or last:
            write_text(output, figures_report(_figures(client, name, first, last)))
        else:
            write_report(client, name, output)


@app.command()
def export(
    name: JobOrLine,
    output: Output,
    table: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="One table, such as a plan's bins or left-over."),
    ] = None,
    first: First = None,
    last: Last = None,
) -> None:
    """Write a result, a line's decisions or a shift's picks as .csv or .xlsx.

    A result can also be written as .json, and a wave as .txt, the SBPO challenge's solution file.
    """
    from pickline.cli import writing
    from pickline.formats.results import decision_tables
    from pickline.formats.shift_tables import figure_tables, shift_tables

    with pickline.Client() as client:
        if first or last:
            writing.check_endings([output], writing.TABLE_ENDINGS)
            writing.write_tables(output, figure_tables(_figures(client, name, first, last)), table)
        elif line := _line_named(client, name):
            writing.check_endings([output], writing.TABLE_ENDINGS)
            writing.write_tables(output, decision_tables(line.decisions()), table)
        elif shift := _shift_named(client, name):
            writing.check_endings([output], writing.TABLE_ENDINGS)
            writing.write_tables(output, shift_tables(shift.carts(), shift.orders()), table)
        else:
            kind, request, result = _finished(client, name)
            writing.check_endings([output], writing.endings_for(kind))
            writing.write_result(output, kind, request, result, f"job {name}", table)


@app.command()
def schema(
    kind: KindName,
    result: Annotated[bool, typer.Option("--result", help="The result's schema instead.")] = False,
) -> None:
    """Print the JSON Schema of a request."""
    from pickline.kinds import kind_named

    known = kind_named(kind)
    model = known.result if result else known.request
    schema = model.model_json_schema(mode="serialization" if result else "validation")
    print(json.dumps(schema, indent=2))


def write_report(client: "Client", name: str, output: Path) -> None:
    from pickline.cli.writing import write_text
    from pickline.reports import job_report

    if line := _line_named(client, name):
        write_text(output, line.report())
    elif shift := _shift_named(client, name):
        write_text(output, shift.report())
    else:
        write_text(output, job_report(*_finished(client, name), f"job {name}"))


def _figures(client: "Client", name: str, first: First, last: Last) -> "Figures":
    shift = client.shift(name.removeprefix("shift:"))
    return shift.figures(first.date() if first else None, last.date() if last else None)


def _line_named(client: "Client", name: str) -> "Line | None":
    return next((line for line in client.lines() if line.name == name), None)


def _shift_named(client: "Client", name: str) -> "Shift | None":
    """`shift:NAME` tells it from a line of the same name."""
    name = name.removeprefix("shift:")
    return next((shift for shift in client.shifts() if shift.name == name), None)


def _finished(client: "Client", job_id: str) -> "tuple[str, Request, Result]":
    try:
        job = client.get(job_id)
    except NotFound:
        raise NotFound(f"There is no job or line {job_id}, and no such shift.") from None
    if job.result is None:
        raise PicklineError(f"Job {job_id} is {job.status} and has no result. {job.error or ''}")
    return job.kind, client.request(job), job.result
