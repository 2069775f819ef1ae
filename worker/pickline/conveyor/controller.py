"""The stack-up control job: one loop that serves its quota of the lines."""

import logging
import time
from contextlib import suppress
from typing import NamedTuple

from pickline.conveyor import streams
from pickline.conveyor.history import History
from pickline.conveyor.inbox import Inbox
from pickline.conveyor.line import LiveLine
from pickline.conveyor.quota import Quota
from pickline.conveyor.store import Change, LineStore
from pickline.errors import Conflict, PicklineError, ServiceUnavailable
from pickline.jobs import presence
from pickline.jobs.vitals import Vitals
from pickline.storage.database import Database
from pickline.storage.redis_link import RedisLink

_BATCH = 1000
_BLOCK_MS = 200
_INBOX_SECONDS = 0.1
_MEND_SECONDS = 1
_REST_SECONDS = 1
"""How long a line that caused an error is left alone, while the others go on."""

log = logging.getLogger(__name__)


class _Setback(NamedTuple):
    cause: str
    retry_at: float


class Controller:
    def __init__(self, database: Database, worker: str, vitals: Vitals) -> None:
        self._settings = database.settings
        self._worker = worker
        self._vitals = vitals
        self._store = LineStore(database)
        self._history = History(database)
        self._inbox = Inbox(database)
        self._redis = RedisLink(database.settings)
        self._quota = Quota(database, worker)
        self._lines: dict[str, LiveLine] = {}
        self._setbacks: dict[str, _Setback] = {}
        self._held: set[str] = set()
        self._renew_at = 0.0
        self._mend_at = 0.0
        self._read_inbox_at = 0.0
        self._woken = streams.START

    def run(self) -> None:
        while not self._vitals.stopping():
            try:
                self._turn()
            except ServiceUnavailable as error:
                self._wait_out(error)
        with suppress(ServiceUnavailable):
            self._quota.leave()
            self._wake_others()

    def _turn(self) -> None:
        self._keep_leases()
        for name in sorted(self._held - self._lines.keys()):
            setback = self._setbacks.get(name)
            if name in self._held and not (setback and time.monotonic() < setback.retry_at):
                self._serve(name, [])
        positions = dict.fromkeys(map(streams.events_key, self._lines), streams.START)
        with self._redis() as redis:
            arrived = redis.xread(positions | {streams.WAKE_KEY: self._woken}, _BATCH, _BLOCK_MS)
        for key, entries in arrived:
            if key.decode() == streams.WAKE_KEY:
                self._woken = entries[-1][0].decode()
                self._renew_at = 0
            elif (name := key.decode().split(":")[2]) in self._lines:
                self._serve(name, entries)
        if self._lines and time.monotonic() > self._read_inbox_at:
            self._serve_letters()
        if time.monotonic() > self._mend_at:
            self._mend_streams()
            self._mend_at = time.monotonic() + _MEND_SECONDS

    def _serve_letters(self) -> None:
        """Where nothing is scanned, a shift's word may still close a pallet."""
        for name in self._inbox.lines_with_letters() & self._lines.keys():
            self._serve(name, [])
        has_shift = any(line.has_shift for line in self._lines.values())
        self._read_inbox_at = time.monotonic() + (_INBOX_SECONDS if has_shift else _MEND_SECONDS)

    def _wait_out(self, error: ServiceUnavailable) -> None:
        """If one line's key has failed the read of all, loading them anew singles it out."""
        log.warning("the lines wait: %s", error)
        presence.report(self._redis, self._worker, presence.Trouble(self._worker, str(error)))
        self._lines.clear()
        self._renew_at = 0
        while not self._vitals.stopping():
            time.sleep(0.5)
            with suppress(ServiceUnavailable):
                self._wake_others()
                return
            # Another controller may still reach Redis.
            with suppress(ServiceUnavailable):
                self._quota.leave()

    def _wake_others(self) -> None:
        with self._redis() as redis:
            streams.wake(redis)

    def _keep_leases(self) -> None:
        if time.monotonic() > self._renew_at:
            self._held, gave_up = self._quota.renew()
            self._lines = {name: line for name, line in self._lines.items() if name in self._held}
            self._renew_at = time.monotonic() + min(2, self._settings.line_lease_seconds / 5)
            if gave_up:
                self._wake_others()

    def _serve(self, name: str, entries: list[streams.Entry]) -> None:
        """Load the line if need be, decide and commit, and only then publish."""
        try:
            line = self._lines.pop(name, None) or self._load(name)
            is_open = line.state["status"] == "open"
            may_have_letters = is_open and (line.has_shift or not entries)
            letters = self._inbox.letters(name) if may_have_letters else []
            change = line.take(letters, entries) if letters or entries else None
            if change and not self._store.commit(change, self._quota.token):
                if line.has_shift or not self._inbox.letters(name):
                    log.warning("another worker has taken the line over", extra={"line": name})
                    self._held.discard(name)
                return
            self._publish(line, change)
            if line.state["status"] == "open":
                line.snapshot_if_due()
                self._lines[name] = line
            else:
                self._quota.mark_closed(name)
                self._held.discard(name)
                log.info("the line is closed", extra={"line": name})
            if change:
                self._setbacks.pop(name, None)
        except Exception as error:
            self._set_aside(name, error)
        self._keep_leases()

    def _set_aside(self, name: str, error: Exception) -> None:
        """An error is taken for this line's alone, unless the servers then fail to answer too."""
        foreseen = isinstance(error, PicklineError)
        cause = str(error) if foreseen else repr(error)
        if name not in self._setbacks or self._setbacks[name].cause != cause:
            log.error("the line waits: %s", cause, exc_info=not foreseen, extra={"line": name})
        self._setbacks[name] = _Setback(cause, time.monotonic() + _REST_SECONDS)
        presence.report(self._redis, f"line {name}", presence.Trouble(self._worker, cause))
        self._renew_at = 0
        with self._redis() as redis:
            redis.ping()

    def _load(self, name: str) -> LiveLine:
        with self._redis() as redis:
            for key in (streams.events_key(name), streams.decisions_key(name)):
                if redis.type(key) not in (b"stream", b"none"):
                    raise Conflict(f"The Redis key {key} is not a stream. Delete it.")
        line = LiveLine(self._history.restore(name), self._store)
        if name not in self._setbacks:
            log.info("controlling the line", extra={"line": name})
        return line

    def _publish(self, line: LiveLine, change: Change | None) -> None:
        """Publish new decisions, and from the database any that the stream lacks."""
        newest = line.state["decisions"]
        kept = self._settings.decisions_kept
        decisions, stored = (change.decisions, change.entries) if change else ([], [])
        with self._redis() as redis:
            last = streams.publish(redis, line.name, decisions, kept, stored=stored)
            while last < newest:
                page = self._history.decisions(line.name, max(last, newest - kept))
                if not page:
                    break
                last = streams.publish(redis, line.name, page, kept, skip_ahead=True)
        if last > newest and last > self._history.row(line.name).decisions:
            raise Conflict(
                f"Its decision stream is at {last}, ahead of the database at {newest}, so new "
                f"decisions would not be seen. Delete {streams.decisions_key(line.name)}."
            )

    def _mend_streams(self) -> None:
        """Notice what Redis has lost, also on lines where nothing arrives."""
        lines = list(self._lines.values())
        with self._redis() as redis:
            published = streams.last_seqs(redis, [line.name for line in lines])
        for line, last in zip(lines, published, strict=True):
            if last != line.state["decisions"] and line.name in self._lines:
                self._serve(line.name, [])
