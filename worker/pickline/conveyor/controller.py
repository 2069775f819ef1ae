"""The stack-up control job: one loop that serves every line whose lease it can get."""

import logging
import os
import time
from contextlib import suppress
from typing import Any

from pickline.conveyor import streams
from pickline.conveyor.history import History
from pickline.conveyor.line import Entry, LiveLine
from pickline.conveyor.store import LineStore
from pickline.database import Database
from pickline.errors import ServiceUnavailable
from pickline.jobs.vitals import Vitals
from pickline.redis_link import RedisLink

_BATCH = 1000
_BLOCK_MS = 200
_MEND_SECONDS = 1
_REST_SECONDS = 5
"""How long a line that caused an error is left alone, while the others go on."""

log = logging.getLogger(__name__)


class Controller:
    def __init__(self, database: Database, worker: str, vitals: Vitals) -> None:
        self._settings, self._worker, self._vitals = database.settings, worker, vitals
        self._store, self._history = LineStore(database), History(database)
        self._redis, self._token = RedisLink(database.settings), os.urandom(12).hex()
        self._lines: dict[str, LiveLine] = {}
        self._resting: dict[str, float] = {}
        self._held: set[str] = set()
        self._renew_at, self._mend_at, self._woken = 0.0, 0.0, streams.START

    def run(self) -> None:
        while not self._vitals.stopping():
            try:
                self._turn()
            except ServiceUnavailable as error:
                log.warning("the lines wait: %s", error)
                self._lines.clear()
                self._renew_at = 0
                time.sleep(0.5)
        with suppress(ServiceUnavailable):
            self._store.release_all(self._token)

    def _turn(self) -> None:
        self._keep_leases()
        for name in sorted(self._held - self._lines.keys()):
            if time.monotonic() > self._resting.get(name, 0):
                self._serve(name, [])
        positions = {
            streams.events_key(name): line.state["stream_position"]
            for name, line in self._lines.items()
        }
        with self._redis() as redis:
            arrived = redis.xread(positions | {streams.WAKE_KEY: self._woken}, _BATCH, _BLOCK_MS)
        for key, entries in arrived:
            if key.decode() == streams.WAKE_KEY:
                self._woken, self._renew_at = entries[-1][0].decode(), 0
            elif (name := key.decode().split(":")[2]) in self._lines:
                self._serve(name, entries)
        if time.monotonic() > self._mend_at:
            self._mend_streams()
            self._mend_at = time.monotonic() + _MEND_SECONDS

    def _keep_leases(self) -> None:
        self._vitals.beat()
        if time.monotonic() > self._renew_at:
            self._held = self._store.lease_all(self._token, self._worker)
            self._lines = {name: line for name, line in self._lines.items() if name in self._held}
            self._renew_at = time.monotonic() + self._settings.line_lease_seconds / 5

    def _serve(self, name: str, entries: list[Entry]) -> None:
        """Load the line if need be, decide and commit, and only then publish."""
        try:
            if not (line := self._lines.pop(name, None)):
                line = LiveLine(self._history.restore(name), self._store)
                self._require_streams(name)
                log.info("controlling the line", extra={"line": name})
            change = line.take(entries) if entries else None
            if change and not self._store.commit(change, self._token):
                log.warning("another worker has taken the line over", extra={"line": name})
                self._held.discard(name)
                return
            self._publish(line, change.decisions if change else [])
            if line.state["status"] == "open":
                line.snapshot_if_due()
                self._lines[name] = line
            else:
                self._store.mark_closed(name, self._token)
                self._held.discard(name)
                log.info("the line is closed", extra={"line": name})
        except ServiceUnavailable:
            raise
        except Exception:
            log.exception("cannot serve the line", extra={"line": name})
            self._resting[name] = time.monotonic() + _REST_SECONDS
        self._keep_leases()

    def _require_streams(self, name: str) -> None:
        """One key of another type would fail the read of all lines."""
        with self._redis() as redis:
            for key in (streams.events_key(name), streams.decisions_key(name)):
                if redis.type(key) not in (b"stream", b"none"):
                    raise TypeError(f"the Redis key {key} is not a stream")

    def _publish(self, line: LiveLine, decisions: list[dict[str, Any]]) -> None:
        """Publish new decisions, and from the database any that the stream lacks."""
        newest, kept = line.state["decisions"], self._settings.decisions_kept
        stored = line.state["stream_position"]
        with self._redis() as redis:
            last = streams.publish(redis, line.name, decisions, kept, stored, afresh=False)
            while last < newest:
                page = self._history.decisions(line.name, max(last, newest - kept))
                last = streams.publish(redis, line.name, page, kept, stored, afresh=True)

    def _mend_streams(self) -> None:
        """Notice what Redis has lost, also on lines where nothing arrives."""
        lines = list(self._lines.values())
        with self._redis() as redis:
            published = streams.last_seqs(redis, [line.name for line in lines])
        for line, last in zip(lines, published, strict=True):
            if last < line.state["decisions"]:
                self._publish(line, [])
