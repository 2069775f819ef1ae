"""Forks a worker for each queue and a steward, and replaces any that dies or goes deaf.

A queue's solver is loaded here, before its worker is forked, so the workers share that memory and a
replacement is ready at once. While some solvers are being compiled, the other queues work already.
This process has no threads and no open database, which keeps forking safe.
"""

import gc
import logging
import multiprocessing
import os
import signal
import time
from collections.abc import Callable, Mapping
from contextlib import closing, suppress
from functools import partial
from multiprocessing.process import BaseProcess

from celery.platforms import set_pdeathsig

from pickline.compiled.warmup import Warmup
from pickline.errors import ServiceUnavailable, Unsupported, WrongRevision
from pickline.jobs import presence
from pickline.jobs.celery import queues
from pickline.jobs.health import redis_risks
from pickline.jobs.vitals import Vitals
from pickline.service import logs
from pickline.service.embedded import EmbeddedRedis, home_lock
from pickline.service.steward import OTHER_REVISION, run_steward
from pickline.service.worker import serve_queue
from pickline.settings import Settings
from pickline.storage import schema
from pickline.storage.database import Database
from pickline.storage.database_checks import require_current, require_grants, require_unchanged
from pickline.storage.redis_link import RedisLink

_TICK_SECONDS = 0.25
_RESTART_SECONDS = 1
_DEAF_TICKS = 60
"""Counted in ticks, not seconds, so that a pause of the whole machine condemns no one."""
_EXIT_SECONDS = 8
_PROGRESS_SECONDS = 10

Programs = Mapping[str, Callable[[], None]]
"""By name. Each runs in a process of its own until it gets SIGTERM."""

log = logging.getLogger(__name__)


def up(settings: Settings, slots: dict[str, int], beside: Programs | None = None) -> None:
    """Migrations, the embedded Redis unless another is set, workers, and what runs beside them."""
    logs.configure(settings)
    with home_lock(settings.make_folder()):
        schema.migrate(Database(settings))
        redis = None if settings.redis_url else EmbeddedRedis(settings)
        try:
            _Supervisor(settings, slots, redis, beside or {}).run()
        finally:
            if redis:
                redis.stop()


def work(settings: Settings, slots: dict[str, int]) -> None:
    """Workers alone, on a database that is already migrated."""
    logs.configure(settings)
    with closing(Database(settings)) as database:
        require_current(database)
        require_grants(database)
    settings.redis()
    _Supervisor(settings, slots, None, {}).run()


def _run_beside(program: Callable[[], None], _: Vitals) -> None:
    program()


class _Child:
    def __init__(self, name: str, target: Callable[[Vitals], None]) -> None:
        self.name = name
        self._target = target
        self.vitals = Vitals()
        self.process: BaseProcess | None = None
        self._started = 0.0
        self._beats = 0
        self._idle_ticks = 0

    @property
    def full_name(self) -> str:
        return presence.name_for(self.name, (self.process and self.process.pid) or 0)

    def keep_running(self) -> None:
        if self.process:
            if self.process.is_alive() or time.monotonic() < self._started + _RESTART_SECONDS:
                return
            log.error(
                "replacing a process that ended with %s",
                self.process.exitcode,
                extra={"queue": self.name},
            )
        self.vitals = Vitals()
        self._started = time.monotonic()
        self._idle_ticks = 0
        self.process = multiprocessing.get_context("fork").Process(target=self._main)
        self.process.start()

    def kill_if_deaf(self, messages: int) -> None:
        """A worker that runs nothing while its queue has messages will never take one again."""
        idle = messages and self.vitals.beats == self._beats
        self._beats = self.vitals.beats
        self._idle_ticks = self._idle_ticks + 1 if idle else 0
        if self.process and self._idle_ticks > _DEAF_TICKS:
            log.error("the worker has stopped taking jobs", extra={"queue": self.name})
            self.process.kill()

    def _main(self) -> None:
        set_pdeathsig("SIGKILL")
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        self._target(self.vitals)


class _Supervisor:
    def __init__(
        self,
        settings: Settings,
        slots: dict[str, int],
        redis: EmbeddedRedis | None,
        beside: Programs,
    ) -> None:
        self._settings = settings
        self._embedded = redis
        self._link = RedisLink(settings)
        self._workers = [
            _Child(queue, partial(serve_queue, settings, queue, count))
            for queue, count in slots.items()
        ]
        self._steward = _Child("steward", partial(run_steward, settings))
        self._children = [self._steward, *self._workers]
        self._children += [_Child(name, partial(_run_beside, run)) for name, run in beside.items()]
        self._stop_signals = 0
        self._ready = False
        self._progress_at = 0.0

    def run(self) -> None:
        # These would redirect the workers to another application's broker.
        for name in [name for name in os.environ if name.startswith("CELERY_")]:
            del os.environ[name]
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        try:
            if self._embedded:
                self._embedded.keep_running()
            self._check_redis()
            warmup = Warmup([worker.name for worker in self._workers])
        except KeyboardInterrupt:
            return
        gc.freeze()
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, self._count_stop)
        try:
            while not self._stop_signals:
                if warmup.is_compiling or warmup.pending:
                    self._go_on_compiling(warmup)
                self._tick(warmup.pending)
                time.sleep(_TICK_SECONDS)
        finally:
            warmup.stop()
            self._stop()

    def _check_redis(self) -> None:
        """A Redis that is only down is waited for."""
        try:
            for risk in redis_risks(self._link.require_supported()):
                log.warning("%s", risk)
        except Unsupported:
            raise
        except ServiceUnavailable as error:
            log.warning("%s", error)

    def _count_stop(self, *_: object) -> None:
        self._stop_signals += 1

    def _go_on_compiling(self, warmup: Warmup) -> None:
        if warmup.pending and time.monotonic() > self._progress_at:
            log.info("%s", warmup.progress())
            self._progress_at = time.monotonic() + _PROGRESS_SECONDS
        warmup.load_what_is_ready()
        gc.freeze()
        with suppress(ServiceUnavailable), self._link() as redis:
            name = presence.name_for("supervisor", os.getpid())
            presence.announce_compiling(redis, name, warmup.pending)
            for queue, messages in queues.waiting(redis, warmup.pending).items():
                if messages:
                    warmup.hurry(queue)

    def _tick(self, not_compiled: list[str]) -> None:
        if self._embedded:
            self._embedded.keep_running()
        if self._steward.process and self._steward.process.exitcode == OTHER_REVISION:
            self._require_own_revision()
        for child in self._children:
            if child.name not in not_compiled:
                child.keep_running()
        with suppress(ServiceUnavailable), self._link() as redis:
            messages = queues.waiting(redis, [worker.name for worker in self._workers])
            for worker in self._workers:
                worker.kill_if_deaf(messages[worker.name] if worker.process else 0)
            if not self._ready:
                present = {worker.name for worker in presence.present(redis)}
                present |= presence.stewards(redis).keys()
                self._ready = all(
                    one.full_name in present for one in (self._steward, *self._workers)
                )
                if self._ready:
                    log.info("ready for %s", ", ".join(worker.name for worker in self._workers))

    def _require_own_revision(self) -> None:
        try:
            with closing(Database(self._settings)) as database:
                require_unchanged(database)
        except WrongRevision as error:
            log.error("stopping, because the database was migrated: %s", error)
            raise
        except ServiceUnavailable:
            pass  # The next steward looks again.

    def _stop(self) -> None:
        """Running jobs get `shutdown_seconds` and are then handed back. A second signal kills."""
        log.info("stopping")
        processes = [child.process for child in self._children if child.process]
        for child in self._children:
            child.vitals.ask_to_stop()
        for process in processes:
            process.terminate()
        deadline = time.monotonic() + self._settings.shutdown_seconds + _EXIT_SECONDS
        for process in processes:
            while process.is_alive() and time.monotonic() < deadline and self._stop_signals < 2:
                process.join(0.05)
            process.kill()
            process.join()
        with suppress(ServiceUnavailable), self._link() as redis:
            presence.withdraw_steward(redis, self._steward.full_name)
