"""Whether the service can do its work, and how much is waiting."""

import socket

from pickline.database import Database
from pickline.errors import ServiceUnavailable
from pickline.jobs import presence
from pickline.jobs.broker import CONVEYOR_QUEUE, QUEUES
from pickline.jobs.queries import JobQueries
from pickline.redis_link import RedisLink
from pickline_models.health import Health, QueueHealth, WorkerInfo


def check_health(database: Database, link: RedisLink, local: bool = False) -> Health:
    """With `local`, one worker on this host is enough, whatever it serves."""
    settings, problems, redis_url = database.settings, list[str](), None
    counts, messages, workers = dict[tuple[str, str], int](), dict[str, int](), list[WorkerInfo]()
    try:
        database.require_current()
        counts = JobQueries(database).unfinished()
    except ServiceUnavailable as error:
        problems.append(str(error))
    try:
        redis_url = settings.redact(settings.redis())
        with link() as redis:
            workers = presence.present(redis)
            messages = {queue: redis.llen(queue) for queue in QUEUES if queue != CONVEYOR_QUEUE}
    except ServiceUnavailable as error:
        if not any(str(error) in problem for problem in problems):
            problems.append(str(error))
    queues = {
        queue: QueueHealth(
            slots=sum(worker.slots for worker in workers if worker.queue == queue),
            queued=counts.get((queue, "queued"), 0),
            running=counts.get((queue, "running"), 0),
            messages=messages.get(queue, 0),
        )
        for queue in QUEUES
    }
    unserved = [name for name, queue in queues.items() if not queue.slots]
    if local:
        here = any(f"@{socket.gethostname()}:" in worker.name for worker in workers)
        unserved = [] if here else ["any queue from this host"]
    if unserved and not problems:
        problems.append(
            f"No worker serves {', '.join(unserved)}. "
            "Start one with `pickline up` or `pickline worker`."
        )
    return Health(
        ok=not problems,
        problems=problems,
        database=settings.redact(settings.database()),
        redis=redis_url,
        workers=workers,
        queues=queues,
    )
