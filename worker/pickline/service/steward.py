"""The process that does for a worker whatever is not a job.

It recovers lost work, sends delayed jobs and callbacks, answers senders, hears of revoked tasks,
serves metrics, and notices when the database has been migrated.
"""

import logging
import math
import sys
import threading
import time
from collections.abc import Callable

from pickline.database import Database
from pickline.database_checks import require_unchanged
from pickline.errors import ServiceUnavailable, WrongRevision
from pickline.jobs.callbacks import Callbacks
from pickline.jobs.recovery import Recovery
from pickline.jobs.replies import Replies
from pickline.jobs.revocations import Revocations
from pickline.jobs.vitals import Vitals
from pickline.redis_link import RedisLink
from pickline.service.metrics import serve_metrics
from pickline.settings import Settings

OTHER_REVISION = 3
"""The exit code by which it tells its supervisor to stop."""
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
    recovery = Recovery(database)
    replies = Replies(database, RedisLink(settings))
    callbacks = Callbacks(database)
    revocations = Revocations(database)
    threading.Thread(target=revocations.listen, daemon=True).start()
    while not vitals.stopping():
        _try(lambda: require_unchanged(database))
        for duty in (recovery, revocations, replies, callbacks):
            _try(duty.sweep)
        next_due = _try(recovery.send_delayed) or math.inf
        time.sleep(min(_SWEEP_SECONDS, max(_LEAST_PAUSE_SECONDS, next_due - time.time())))


def _try(duty: Callable[[], float | None]) -> float | None:
    """One duty that cannot be done must not keep the steward from the others."""
    try:
        return duty()
    except WrongRevision:
        sys.exit(OTHER_REVISION)
    except ServiceUnavailable as error:
        log.warning("recovery waits: %s", error)
        return None
