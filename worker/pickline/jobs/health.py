"""Whether work is moving, and how much is waiting."""

import socket
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any

import sqlalchemy as sa

from pickline.errors import ServiceUnavailable
from pickline.jobs import presence
from pickline.jobs.celery import broker
from pickline.jobs.celery.queues import strays, waiting
from pickline.jobs.celery.replies import publishing_fault
from pickline.jobs.store.queries import JobQueries
from pickline.kinds import KINDS
from pickline.settings import Settings
from pickline.storage.database import Database
from pickline.storage.database_checks import require_current, require_writable
from pickline.storage.redis_link import RedisLink
from pickline_models.health import Health, QueueHealth, ShiftHealth, WorkerInfo
from pickline_models.tables import LineRow, ShiftRow

_CARTS = sa.text("""
    SELECT (SELECT count(*) FROM book_carts WHERE back_in = -1 AND books = :books),
        (SELECT count(*) FROM book_planned_carts WHERE books = :books)""")
_ALERTS = sa.text(
    "SELECT code, count(*) FROM book_alerts WHERE books = :books AND NOT is_dismissed GROUP BY code"
)

_PROBE_KEY = "pickline:probe"
_UNSERVED_SECONDS = 3
"""A line that is opened, or handed on, has a controller sooner than that."""


@dataclass
class _Seen:
    """What the database and Redis have answered, each as far as it got."""

    problems: list[str] = field(default_factory=list)
    unknown: set[str] = field(default_factory=lambda: {"queued", "running", "messages", "slots"})
    counts: dict[tuple[str, str], int] = field(default_factory=dict)
    lines_with_gaps: list[str] = field(default_factory=list)
    unserved_lines: list[str] = field(default_factory=list)
    shifts: dict[str, ShiftHealth] = field(default_factory=dict)
    redis_url: str | None = None
    risks: list[str] = field(default_factory=list)
    workers: list[WorkerInfo] = field(default_factory=list)
    compiling: set[str] = field(default_factory=set)
    stewards: dict[str, list[str]] = field(default_factory=dict)
    messages: dict[str, int] = field(default_factory=dict)
    troubles: dict[str, presence.Trouble] = field(default_factory=dict)

    def ask_database(self, database: Database) -> None:
        with _noting(self.problems):
            require_current(database)
            self.counts = JobQueries(database).unfinished()
            self.lines_with_gaps = _open_lines(database, LineRow.gap_event_id.is_not(None))
            self.unserved_lines = _open_lines(database, _is_unserved())
            self.shifts = _open_shifts(database)
            self.unknown -= {"queued", "running"}
            require_writable(database)

    def ask_redis(self, link: RedisLink, settings: Settings) -> None:
        with _noting(self.problems):
            self.redis_url = settings.redact(settings.redis())
            self.risks = redis_risks(link.require_supported())
            with link() as redis:
                self.workers = presence.present(redis)
                self.compiling = presence.compiling(redis)
                self.stewards = presence.stewards(redis)
                self.messages = waiting(redis, KINDS)
                for stray in strays(redis, KINDS):
                    self.messages[stray.queue] += stray.messages
                self.unknown -= {"messages", "slots"}
                self.troubles = presence.troubles(redis)
                if fault := publishing_fault(redis):
                    self.risks.append(fault)
                redis.set(_PROBE_KEY, 1, px=1)

    def queue(self, name: str) -> QueueHealth:
        return QueueHealth(
            slots=sum(worker.slots for worker in self.workers if worker.queue == name),
            queued=self.counts.get((name, "queued"), 0),
            running=self.counts.get((name, "running"), 0),
            messages=self.messages.get(name, 0),
        )


def check_health(database: Database, link: RedisLink, local: bool = False) -> Health:
    """With `local`, only this host's workers count, and one is enough, whatever it serves."""
    seen = _Seen()
    settings = database.settings
    seen.ask_database(database)
    seen.ask_redis(link, settings)
    queues = {name: seen.queue(name) for name in broker.QUEUES}
    here = f"@{socket.gethostname()}:" if local else ""
    if local:
        is_served = any(here in worker.name for worker in seen.workers)
        unserved = "" if is_served else "any queue from this host"
    else:
        unserved = ", ".join(name for name, queue in queues.items() if not queue.slots)
    problems, warnings = seen.problems, seen.risks
    if unserved and not problems:
        cure = "Start one with `pickline up` or `pickline worker`."
        if coming := ", ".join(name for name in queues if name in seen.compiling):
            cure = f"Those for {coming} start within about a minute, once they are compiled."
        problems.append(f"No worker serves {unserved}. {cure}")
    stewards = {name: faults for name, faults in seen.stewards.items() if here in name}
    if not stewards and not problems:
        problems.append(
            "No steward works, so lost jobs are not recovered and new lines are not served. Each "
            "`pickline up` and `pickline worker` runs one: see its log, and restart it."
        )
    problems += [f"The {name} {fault}" for name, faults in stewards.items() for fault in faults]
    problems += [
        f"Work waits on {subject}: {trouble.cause}"
        for subject, trouble in seen.troubles.items()
        if here in trouble.worker
    ]
    serves_lines = any(
        here in worker.name for worker in seen.workers if worker.queue == broker.CONVEYOR_QUEUE
    )
    about_lines = problems if serves_lines or not local else warnings
    for name in seen.unserved_lines:
        about_lines.append(f"Line {name} is open, and no worker controls it.")
    # A gap is the feeder's to fill, and no reason to restart a worker.
    about_gaps = warnings if local else problems
    for name in seen.lines_with_gaps:
        about_gaps.append(
            f"Line {name} lacks events that Redis lost. Send again all after its last_event_id."
        )
    warnings += [
        f"Shift {name} cannot plan. `pickline shift status {name}` says why."
        for name, shift in seen.shifts.items()
        if "plan_failed" in shift.alerts
    ]
    return Health(
        ok=not problems,
        problems=problems,
        warnings=warnings,
        unknown=sorted(seen.unknown),
        database=settings.redact(settings.database()),
        redis=seen.redis_url,
        workers=seen.workers,
        queues=queues,
        shifts=seen.shifts,
    )


def _open_lines(database: Database, which: sa.ColumnElement[bool]) -> list[str]:
    query = sa.select(LineRow.name).where(LineRow.status.in_(["open", "ending"]), which)
    with database.quick() as connection:
        return list(connection.scalars(query.order_by(LineRow.name)))


def _open_shifts(database: Database) -> dict[str, ShiftHealth]:
    is_open = sa.select(ShiftRow.name, ShiftRow.books).where(ShiftRow.closed_at.is_(None))
    shifts = {}
    with database.quick() as connection:
        for name, books in connection.execute(is_open.order_by(ShiftRow.name)).all():
            out, planned = connection.execute(_CARTS, {"books": books}).one()
            alerts = dict[str, int](connection.execute(_ALERTS, {"books": books}).all())
            shifts[name] = ShiftHealth(carts_out=out, carts_planned=planned, alerts=alerts)
    return shifts


def _is_unserved() -> sa.ColumnElement[bool]:
    lately = time.time() - _UNSERVED_SECONDS
    is_not_new = LineRow.opened_at < datetime.fromtimestamp(lately, UTC)
    return is_not_new & (LineRow.lease_until < lately)


def redis_risks(facts: dict[str, Any]) -> list[str]:
    """The settings, among those in a server's INFO, with which it can lose events and messages."""
    risks = []
    if not facts.get("aof_enabled", True):
        risks.append(
            "Redis has no append-only file, so a restart takes it back to an old snapshot and "
            "loses the events and messages since. Set `appendonly yes`."
        )
    if facts.get("maxmemory") and facts.get("maxmemory_policy", "").startswith("allkeys"):
        risks.append(
            "Redis drops keys when it is full, with the events and messages in them. "
            "Set `maxmemory-policy noeviction`."
        )
    return risks


@contextmanager
def _noting(problems: list[str]) -> Iterator[None]:
    try:
        yield
    except ServiceUnavailable as error:
        if not any(str(error) in problem for problem in problems):
            problems.append(str(error))
