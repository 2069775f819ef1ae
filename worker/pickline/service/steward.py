"""The process that recovers lost work and serves metrics."""

import logging
import time

from pickline.database import Database
from pickline.errors import ServiceUnavailable
from pickline.jobs.recovery import Recovery
from pickline.jobs.vitals import Vitals
from pickline.service.metrics import serve_metrics
from pickline.settings import Settings

_SWEEP_SECONDS = 1

log = logging.getLogger(__name__)


def run_steward(settings: Settings, vitals: Vitals) -> None:
    database = Database(settings)
    if settings.metrics_port:
        try:
            serve_metrics(database, settings.metrics_host, settings.metrics_port)
        except OSError as error:
            log.error("no metrics on port %d: %s", settings.metrics_port, error)
    recovery = Recovery(database)
    while not vitals.stopping():
        try:
            recovery.sweep()
        except ServiceUnavailable as error:
            log.warning("recovery waits: %s", error)
        time.sleep(_SWEEP_SECONDS)
