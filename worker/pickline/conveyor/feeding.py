"""Sending events to a line: as they are, or until the database has them all."""

import os
import time
from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise

from pickline.conveyor import streams
from pickline.conveyor.events import OWN_PREFIX, from_entry, recorded, to_entry
from pickline.conveyor.history import History
from pickline.conveyor.repeats import SeenIds
from pickline.conveyor.store import LineStore
from pickline.errors import Conflict, NotFound, ServiceUnavailable, WaitTimeout
from pickline.storage.patience import Patience
from pickline.storage.redis_link import RedisLink
from pickline_models import Event
from pickline_models.line import COMMANDS

FEEDING_EARLY = (
    "To have bins wait until then, feed them with --no-confirm, or in Python with confirm=False"
)
_NO_WORKER = " `pickline status` tells whether a worker serves the line."
_PORTION = 1000
_LONGEST_PAUSE_SECONDS = 0.2
_UNHURRIED_SECONDS = 0.05
"""After waiting this long, a feeder also looks whether the line has closed meanwhile."""


class Feeder:
    def __init__(self, name: str, store: LineStore, history: History, link: RedisLink) -> None:
        self._name = name
        self._key = streams.events_key(name)
        self._store = store
        self._history = history
        self._redis = link

    def send(self, events: Sequence[Event]) -> None:
        """Leave the events with Redis. Bins wait there for the line to open, but no command."""
        if any(event.is_command for event in events):
            with suppress(NotFound, ServiceUnavailable):
                if self._history.row(self._name).status != "open":
                    raise self._closed(events, 0)
        for first in range(0, len(events), _PORTION):
            try:
                self._add(events[first : first + _PORTION])
            except ServiceUnavailable as error:
                sent = f" The first {first:,} events were sent." if first else ""
                raise ServiceUnavailable(f"{error}{sent}") from None

    def send_until_stored(self, events: Sequence[Event], patience: Patience) -> None:
        """Each event names the one before it, so whatever Redis loses, none overtakes another."""
        chain = _chained(events)
        row = patience.wait_out(lambda: self._history.row(self._name))
        if row.status != "open":
            if unstored := patience.wait_out(lambda: self._unstored(chain)):
                raise self._closed(unstored, 0)
            return
        for first in range(0, len(chain), _PORTION):
            portion = chain[first : first + _PORTION]
            unstored = portion
            entries: list[bytes] = []
            sent_at = time.monotonic()
            outage = ""
            while unstored:
                waited = time.monotonic() - sent_at
                try:
                    if waited > _UNHURRIED_SECONDS and self._has_closed(row.opened_after):
                        self._take_back(entries)
                        if unstored := self._unstored(chain[first:]):
                            raise self._closed(unstored, len(chain) - len(unstored))
                        return
                    if not entries:
                        entries = self._add(unstored)
                        sent_at, waited = time.monotonic(), 0
                    elif not self._is_waiting(entries[-1]):
                        unstored = self._unstored(unstored)
                        entries = []
                        continue
                    outage = ""
                except ServiceUnavailable as error:
                    outage = f" {error}"
                if patience.is_over:
                    with suppress(ServiceUnavailable):
                        unstored = self._unstored(unstored)
                    raise WaitTimeout(
                        f"Line {self._name} has stored {first + len(portion) - len(unstored):,} of "
                        f"{len(chain):,} events after {patience.seconds:g} s. "
                        f"More may follow.{outage or _NO_WORKER}"
                    )
                patience.pause(min(_LONGEST_PAUSE_SECONDS, max(0.001, waited / 8)))

    def drop_commands_if_closed(self) -> None:
        """Delete the commands that came after the line's end, before it is opened again."""
        with self._redis() as redis:
            waiting = streams.waiting(redis, self._name)
            stale = [at for at, fields in waiting if from_entry(fields).type in COMMANDS]
        # Asked only now, as a command to a line that someone else has opened must stay.
        if stale and self._history.row(self._name).status == "closed":
            self._take_back(stale)

    def _has_closed(self, opening: int) -> bool:
        row = self._history.row(self._name)
        return bool(row.status != "open" or row.opened_after != opening)

    def _closed(self, refused: Sequence[Event], stored: int) -> Conflict:
        taken = f"it took only the first {stored:,} events" if stored else "nothing was sent"
        cure = "Open it first"
        if refused[0].type == "bin":
            cure += f". {FEEDING_EARLY}"
        return Conflict(f"Line {self._name} is closed, so {taken}. {cure}.")

    def _add(self, events: Sequence[Event]) -> list[bytes]:
        """Add all or none, or a nearly full Redis could skip some. Returns the entries' ids."""
        with self._redis() as redis:
            pipeline = redis.pipeline(transaction=len(events) > 1)
            for event in events:
                pipeline.xadd(self._key, to_entry(event))
            return list(pipeline.execute())

    def _take_back(self, entry_ids: list[bytes]) -> None:
        if entry_ids:
            with self._redis() as redis:
                redis.xdel(self._key, *entry_ids)

    def _is_waiting(self, entry_id: bytes) -> bool:
        """An entry leaves the stream once it is stored, turned away or lost."""
        with self._redis() as redis:
            return bool(redis.xrange(self._key, entry_id, entry_id))

    def _unstored(self, events: list[Event]) -> list[Event]:
        ids = {event.event_id for event in events} | {event.previous_event_id for event in events}
        seen = SeenIds(self._store, self._name, ids)
        unstored = [event for event in events if seen.to_store(recorded(event))]
        if unstored and (previous := unstored[0].previous_event_id) and previous not in seen:
            raise Conflict(
                f"Line {self._name} has not seen {previous!r}, the previous_event_id of "
                f"{unstored[0].event_id!r}. Send that event first."
            )
        return unstored


def _chained(events: Sequence[Event]) -> list[Event]:
    """The events, with an `event_id` and a `previous_event_id` wherever they lack one."""
    call = os.urandom(8).hex()
    ids = [event.event_id or f"{OWN_PREFIX}{call}:{at}" for at, event in enumerate(events)]
    chain = []
    for event, (previous, event_id) in zip(events, pairwise([None, *ids]), strict=True):
        links = {"event_id": event_id, "previous_event_id": event.previous_event_id or previous}
        chain.append(event.model_copy(update=links))
    return chain
