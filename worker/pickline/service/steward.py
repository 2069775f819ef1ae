"""The process that recovers lost work, sends delayed jobs, answers senders and serves metrics."""

import logging
import math
import time
from collections.abc import Callable

from pickline.database import Database
from pickline.errors import ServiceUnavailable
from pickline.jobs.recovery import Recovery
from pickline.jobs.replies import Replies
from pickline.jobs.vitals import Vitals
from pickline.redis_link import RedisLink
from pickline.service.metrics import serve_metrics
from pickline.settings import Settings

_SWEEP_SECONDS = 1
_LEAST_PAUSE_SECONDS = 0.1

log = logging.getLogger(__name__)


def run_steward(settings: Settings, vitals: Vitals) -> None:
    database = Database(settings)
    if settings.metrics_port:
        try:
            serve_metrics(database, settings.metrics_host, settings.metrics_port)
        except OSError as error:
            log.error("no metrics on port %d: %s", settings.metrics_port, error)
    recovery, replies = Recovery(database), Replies(database, RedisLink(settings))
    while not vitals.stopping():
        _try(recovery.sweep)
        _try(replies.sweep)
        next_due = _try(recovery.send_delayed) or math.inf
        time.sleep(min(_SWEEP_SECONDS, max(_LEAST_PAUSE_SECONDS, next_due - time.time())))


def _try(duty: Callable[[], float | None]) -> float | None:
    """One duty that cannot be done must not keep the steward from the others."""
    try:
        return duty()
    except ServiceUnavailable as error:
        log.warning("recovery waits: %s", error)
        return None
