"""Waiting for jobs, and printing what came of them."""

import json
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import typer

from pickline.cli.console import print_table, progress, say, tell
from pickline.formats.results import savings_table, tables_of
from pickline_models import Job, JobStatus, Request, Result, RouteResult, StackupResult, WaveResult
from pickline_models.orders import CartRules, Scheduled

if TYPE_CHECKING:
    from pickline.client import Client

_SHOWN_ROWS = 30
_SHOWN_EXCEPTIONS = 8
_CHECK_SERVICE_AFTER = 3


@dataclass
class Outcome:
    """What became of one file or job. Without the service, it has no `job`."""

    source: str
    kind: str
    status: JobStatus
    result: Result | None = None
    error: str | None = None
    job: Job | None = None

    @classmethod
    def of(cls, job: Job, source: str = "") -> "Outcome":
        return cls(source, job.kind, job.status, job.result, job.error, job)

    def summary(self) -> str:
        if self.result:
            return self.result.summary()
        if self.error:
            return self.error
        return self.job.progress.summary() if self.job and self.job.progress else ""

    def as_json(self) -> str:
        line: dict[str, Any] = {
            "id": self.job and self.job.id,
            "kind": self.kind,
            "status": self.status,
            "result": self.result and self.result.model_dump(mode="json", exclude_none=True),
            "error": self.error,
        }
        if self.job:
            line |= self.job.model_dump(mode="json", exclude=set(line))
        return json.dumps(line)


def print_outcomes(
    outcomes: Sequence[Outcome], request: Request | None = None, most_rows: int = _SHOWN_ROWS
) -> None:
    """A row for each of several; for one, its summary and, given its request, its main table."""
    if len(outcomes) != 1:
        rows = [(one.source, one.job and one.job.id, one.status, one.summary()) for one in outcomes]
        columns = [at for at in range(4) if any(row[at] for row in rows)]
        header = [("file", "job", "status", "result")[at] for at in columns]
        print_table(header, [[row[at] for at in columns] for row in rows])
        return
    outcome = outcomes[0]
    name = outcome.job.id if outcome.job else outcome.source
    heading = f"{outcome.kind} {name} {outcome.status}"
    summary = outcome.summary()
    say(f"{heading}: {summary}" if summary else heading)
    for note in (outcome.result and outcome.result.notes) or ():
        say(f"Note: {note}")
    if request and outcome.result:
        _print_details(outcome.kind, request, outcome.result, most_rows)


def _print_details(kind: str, request: Request, result: Result, most_rows: int) -> None:
    tables = tables_of(kind, request, result)
    if isinstance(request, CartRules) and isinstance(result, Scheduled):
        from pickline.reports.timeline import origin_of, with_clock_times

        tables = with_clock_times(tables, origin_of(request, result))
    header, rows = tables.get("carts") or next(iter(tables.values()))
    if isinstance(result, WaveResult) and result.aisles:
        say(f"aisles: {', '.join(result.aisles)}")
    if isinstance(result, StackupResult):
        header, rows = tables.get("curve", (header, rows))
        if result.reason:
            say(f"blocked {result.reason}")
    if rows:
        say()
        _print_first_rows(header, rows, most_rows)
    for name in ("changes", "late", "short", "left-over", "trade-off"):
        if (table := tables.get(name)) and table.rows:
            say()
            say(f"{name.replace('-', ' ').capitalize()}: {len(table.rows):,}")
            _print_first_rows(table.header, table.rows, _SHOWN_EXCEPTIONS)
    if isinstance(result, RouteResult) and result.savings:
        say()
        print_table(*savings_table(result.savings))


def _print_first_rows(header: Sequence[str], rows: Sequence[Sequence[Any]], most: int) -> None:
    print_table(header, rows[:most])
    if len(rows) > most:
        say(f"... and {len(rows) - most:,} more rows; --json or an export has them all")


def await_jobs(client: "Client", jobs: Sequence[Job | str]) -> list[Job]:
    finished: list[Job] = []
    check_at = time.monotonic() + _CHECK_SERVICE_AFTER

    def update(show: Callable[[str], None], job: Job) -> None:
        nonlocal check_at
        count = f"{len(finished):,} of {len(jobs):,} done; " if len(jobs) > 1 else ""
        show(count + (job.progress.summary() if job.progress else job.status))
        if job.status == JobStatus.QUEUED and time.monotonic() > check_at:
            check_at = float("inf")
            health = client.health()
            if not health.queues[job.kind].slots:
                tell(f"Still waiting. {' '.join(health.problems)}")

    try:
        with progress() as show:
            for job in jobs:
                finished.append(client.wait(job, on_update=lambda job: update(show, job)))
    except KeyboardInterrupt:
        job = jobs[len(finished)]
        job_id = job if isinstance(job, str) else job.id
        tell(f"The work goes on. `pickline cancel {job_id}` stops it and keeps its best result.")
        raise typer.Exit(130) from None
    return finished


def exit_code(outcomes: Sequence[Outcome]) -> int:
    return int(any(one.status in (JobStatus.FAILED, JobStatus.CANCELLED) for one in outcomes))
