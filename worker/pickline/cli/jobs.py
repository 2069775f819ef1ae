"""`jobs`, `show`, `cancel`, `retry` and `prune`."""

import json
import re
from contextlib import suppress
from datetime import timedelta
from typing import TYPE_CHECKING, Annotated

import typer

import pickline
from pickline.cli.console import Json, print_table, say
from pickline.errors import BadInput, WaitTimeout

if TYPE_CHECKING:
    from pickline.client import Client
    from pickline_models import Job

app = typer.Typer()

JobId = Annotated[str, typer.Argument(metavar="ID", help="The job's id.")]
Wait = Annotated[
    bool, typer.Option("--wait", help="Wait until the job ends, and show its progress.")
]

_CANCEL_SECONDS = 10
_UNITS = {"s": 1, "m": 60, "h": 3600, "d": 86_400, "w": 604_800}


@app.command()
def jobs(
    kind: Annotated[
        str | None, typer.Option(help="Only jobs of this kind.", metavar="NAME")
    ] = None,
    status: Annotated[
        str | None,
        typer.Option(help="queued, running, succeeded, failed or cancelled.", metavar="NAME"),
    ] = None,
    limit: Annotated[int, typer.Option(help="The most jobs to list.")] = 50,
    as_json: Json = False,
) -> None:
    """List jobs, newest first."""
    from pickline.cli.outcomes import Outcome

    with pickline.Client() as client:
        found = client.jobs(kind=kind, status=status, limit=limit, with_results=as_json)
    if as_json:
        for job in found:
            print(Outcome.of(job).as_json())
        return
    rows = [
        (
            job.id,
            job.kind,
            job.status,
            f"{job.created_at.astimezone():%m-%d %H:%M:%S}",
            _seconds(job),
            Outcome.of(job).summary()[:80],
        )
        for job in found
    ]
    print_table(["job", "kind", "status", "created", "seconds", "note"], rows)


@app.command()
def show(job_id: JobId, wait: Wait = False, as_json: Json = False) -> None:
    """Show a job and its result."""
    with pickline.Client() as client:
        raise typer.Exit(print_job(client, job_id, wait, as_json))


@app.command()
def cancel(job_id: JobId, as_json: Json = False) -> None:
    """Cancel a job. A search that is under way keeps its best result."""
    with pickline.Client() as client:
        with suppress(WaitTimeout):
            client.wait(client.cancel(job_id), _CANCEL_SECONDS)
        print_job(client, job_id, False, as_json)


@app.command()
def retry(job_id: JobId, wait: Wait = False, as_json: Json = False) -> None:
    """Queue a failed or cancelled job again."""
    with pickline.Client() as client:
        client.retry(job_id)
        code = print_job(client, job_id, wait, as_json)
    raise typer.Exit(code if wait else 0)


@app.command()
def prune(
    older_than: Annotated[
        str, typer.Option(metavar="AGE", help="Such as 90s, 30m, 12h, 30d or 8w.")
    ],
    open_lines: Annotated[
        bool,
        typer.Option(
            "--open-lines",
            help="Also delete the old events and decisions of open lines. A line then no longer "
            "knows those event ids as repeats, and its replay starts after them.",
        ),
    ] = False,
    as_json: Json = False,
) -> None:
    """Delete finished jobs, and closed lines and shifts. Unfinished work is never touched."""
    age = re.fullmatch(r"([0-9]{1,8}(?:\.[0-9]+)?) ?([smhdw])", older_than)
    if not age:
        raise BadInput(
            f"--older-than: expected a number and s, m, h, d or w, such as 30d, not {older_than!r}"
        )
    span = timedelta(seconds=float(age[1]) * _UNITS[age[2]])
    with pickline.Client() as client:
        shifts = client.prune_shifts(span)
        deleted = dict(zip(("jobs", "lines"), client.prune(span), strict=True))
        if shifts:
            deleted["shifts"] = shifts
        if open_lines:
            live = [line for line in client.lines() if line.status().status != "closed"]
            deleted["events"] = sum(line.prune(span) for line in live)
    *first, last = (f"{count:,} {what}" for what, count in deleted.items())
    say(json.dumps(deleted) if as_json else f"Deleted {', '.join(first)} and {last}.")


def print_job(client: "Client", job_id: str, wait: bool, as_json: bool) -> int:
    """Returns the exit code."""
    from pickline.cli.outcomes import Outcome, await_jobs, exit_code, print_outcomes

    job = await_jobs(client, [job_id])[0] if wait else client.get(job_id)
    outcome = Outcome.of(job)
    if as_json:
        print(outcome.as_json())
    else:
        print_outcomes([outcome], client.request(job) if job.result else None)
        if job.started_at:
            seconds = _seconds(job)
            took = "" if seconds is None else f" and took {seconds:g} s"
            started = f"{job.started_at.astimezone():%Y-%m-%d %H:%M:%S}"
            version = f"pickline {job.solver_version}"
            say(f"Attempt {job.attempts} started {started}{took}, on {version}.")
    return exit_code([outcome]) if wait else int(job.status == "failed")


def _seconds(job: "Job") -> float | None:
    if job.started_at and job.finished_at:
        return round((job.finished_at - job.started_at).total_seconds(), 3)
    return None
