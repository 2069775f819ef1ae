"""The process that does for a worker whatever is not a job.

It recovers lost work, sends delayed jobs and callbacks, answers senders and Celery's tools,
tends the shifts, serves metrics, and notices when the database has been migrated.
"""

import logging
import math
import os
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress

from pickline.errors import PicklineError, ServiceUnavailable, WrongRevision
from pickline.jobs import presence
from pickline.jobs.celery.broadcasts import Broadcasts
from pickline.jobs.celery.broker import Sender
from pickline.jobs.celery.callbacks import Callbacks
from pickline.jobs.celery.events import Events
from pickline.jobs.celery.replies import Replies
from pickline.jobs.celery.revocations import Revocations
from pickline.jobs.recovery import Recovery
from pickline.jobs.vitals import Vitals
from pickline.service.metrics import serve_metrics
from pickline.settings import Settings
from pickline.shifts.tending import Tender
from pickline.storage.database import Database
from pickline.storage.database_checks import require_unchanged
from pickline.storage.redis_link import RedisLink

OTHER_REVISION = 3
"""The exit code by which it tells its supervisor to stop."""
_SWEEP_SECONDS = 1
_LEAST_PAUSE_SECONDS = 0.1
_TENDING_SECONDS = 0.2

log = logging.getLogger(__name__)


def run_steward(settings: Settings, vitals: Vitals) -> None:
    database = Database(settings)
    if settings.metrics_port:
        try:
            serve_metrics(database, settings.metrics_host, settings.metrics_port)
        except OSError as error:
            log.error("no metrics on port %d: %s", settings.metrics_port, error)
    _Steward(database).run(vitals)


class _Steward:
    def __init__(self, database: Database) -> None:
        self._name = presence.name_for("steward", os.getpid())
        self._redis = RedisLink(database.settings)
        revocations = Revocations(database)
        self._broadcasts = Broadcasts(database, revocations)
        self._tender = Tender(database, self._redis, Sender(database.settings))
        recovery = Recovery(database)
        self._duties: dict[str, Callable[[], float | None]] = {
            "check the database's revision": lambda: require_unchanged(database),
            "gather messages": recovery.gather_messages,
            "offer lines to workers": recovery.offer_lines,
            "recover lost jobs": recovery.end_lost_attempts,
            "replace lost messages": recovery.replace_lost_messages,
            "cancel revoked jobs": revocations.sweep,
            "answer senders": Replies(database, self._redis).sweep,
            "send callbacks": Callbacks(database).sweep,
            "send delayed jobs": recovery.send_delayed,
        }
        """Each may return the time at which it next has work."""
        if database.settings.task_events:
            self._duties["send Celery's events"] = Events(database, self._redis).sweep
        self._faults: dict[str, str] = {}

    def run(self, vitals: Vitals) -> None:
        threading.Thread(target=self._broadcasts.listen, daemon=True).start()
        threading.Thread(target=self._tend_shifts, daemon=True).start()
        while not vitals.stopping():
            next_due = min(self._try(name, duty) or math.inf for name, duty in self._duties.items())
            self._announce()
            time.sleep(min(_SWEEP_SECONDS, max(_LEAST_PAUSE_SECONDS, next_due - time.time())))

    def _tend_shifts(self) -> None:
        """Apart from the other duties, as a large shift may take seconds."""
        while True:
            has_open_shift = self._try("tend the shifts", self._tender.tend_all)
            time.sleep(_TENDING_SECONDS if has_open_shift else _SWEEP_SECONDS)

    def _try(self, name: str, duty: Callable[[], float | None]) -> float | None:
        """One duty that cannot be done must not keep the steward from the others."""
        try:
            result = duty()
        except WrongRevision:
            sys.exit(OTHER_REVISION)
        except Exception as error:
            foreseen = isinstance(error, PicklineError)
            cause = str(error) if foreseen else repr(error)
            if cause not in self._faults.copy().values():
                log.warning("the steward cannot %s: %s", name, cause, exc_info=not foreseen)
            self._faults[name] = cause
            return None
        self._faults.pop(name, None)
        return result

    def _announce(self) -> None:
        first_with = {cause: name for name, cause in reversed(self._faults.copy().items())}
        faults = [f"cannot {name}: {cause}" for cause, name in first_with.items()]
        with suppress(ServiceUnavailable), self._redis() as redis:
            presence.announce_steward(redis, self._name, faults)
