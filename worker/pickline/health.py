"""Whether work is moving, and how much is waiting."""

import socket
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from pickline.conveyor.history import History
from pickline.database import Database
from pickline.errors import ServiceUnavailable
from pickline.jobs import broker, presence
from pickline.jobs.queries import JobQueries
from pickline.kinds import KINDS
from pickline.redis_link import RedisLink
from pickline_models.health import Health, QueueHealth, WorkerInfo

_PROBE_KEY = "pickline:probe"


def check_health(database: Database, link: RedisLink, local: bool = False) -> Health:
    """With `local`, only this host's workers count, and one is enough, whatever it serves."""
    settings, problems = database.settings, list[str]()
    counts, messages, workers = dict[tuple[str, str], int](), dict[str, int](), list[WorkerInfo]()
    unknown, risks, redis_url = {"queued", "running", "messages", "slots"}, list[str](), None
    troubles: dict[str, presence.Trouble] = {}
    gaps: list[str] = []
    with _noting(problems):
        database.require_current()
        counts, gaps = JobQueries(database).unfinished(), History(database).with_gaps()
        unknown -= {"queued", "running"}
        database.require_writable()
    with _noting(problems):
        redis_url = settings.redact(settings.redis())
        risks = redis_risks(link.require_supported())
        with link() as redis:
            workers, messages = presence.present(redis), broker.waiting(redis, KINDS)
            unknown -= {"messages", "slots"}
            troubles = presence.troubles(redis)
            redis.set(_PROBE_KEY, 1, px=1)
    queues = {
        queue: QueueHealth(
            slots=sum(worker.slots for worker in workers if worker.queue == queue),
            queued=counts.get((queue, "queued"), 0),
            running=counts.get((queue, "running"), 0),
            messages=messages.get(queue, 0),
        )
        for queue in broker.QUEUES
    }
    here = f"@{socket.gethostname()}:" if local else ""
    unserved = [name for name, queue in queues.items() if not queue.slots]
    if local:
        unserved = [] if any(here in w.name for w in workers) else ["any queue from this host"]
    if unserved and not problems:
        problems.append(
            f"No worker serves {', '.join(unserved)}. "
            "Start one with `pickline up` or `pickline worker`."
        )
    problems += [
        f"Work waits on {subject}: {trouble.cause}"
        for subject, trouble in troubles.items()
        if here in trouble.worker
    ]
    # A gap is the feeder's to fill, and no reason to restart a worker.
    (risks if local else problems).extend(
        f"Line {name} lacks events that Redis lost. Send again all after its last_event_id."
        for name in gaps
    )
    return Health(
        ok=not problems,
        problems=problems,
        warnings=risks,
        unknown=sorted(unknown),
        database=settings.redact(settings.database()),
        redis=redis_url,
        workers=workers,
        queues=queues,
    )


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
