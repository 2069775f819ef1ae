"""Sending events to a line: as they are, or until the database has them all."""

import os
import time
from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise

from pickline.conveyor import streams
from pickline.conveyor.events import OWN_PREFIX, recorded, to_entry
from pickline.conveyor.repeats import SeenIds
from pickline.conveyor.store import LineStore
from pickline.errors import Conflict, ServiceUnavailable, WaitTimeout
from pickline.storage.patience import Patience
from pickline.storage.redis_link import RedisLink
from pickline_models import Event

_PORTION = 1000
_LONGEST_PAUSE_SECONDS = 0.2


class Feeder:
    def __init__(self, name: str, store: LineStore, link: RedisLink) -> None:
        self._name = name
        self._key = streams.events_key(name)
        self._store = store
        self._redis = link

    def send(self, events: Sequence[Event]) -> None:
        for first in range(0, len(events), _PORTION):
            try:
                self._add(events[first : first + _PORTION])
            except ServiceUnavailable as error:
                sent = f" The first {first:,} events were sent." if first else ""
                raise ServiceUnavailable(f"{error}{sent}") from None

    def send_until_stored(self, events: Sequence[Event], patience: Patience) -> None:
        """Each event names the one before it, so whatever Redis loses, none overtakes another."""
        chain = _chained(events)
        for first in range(0, len(chain), _PORTION):
            portion = chain[first : first + _PORTION]
            unstored = portion
            last_entry = None
            sent_at = time.monotonic()
            outage = ""
            while unstored:
                try:
                    if last_entry is None:
                        last_entry = self._add(unstored)
                        sent_at = time.monotonic()
                    elif not self._is_waiting(last_entry):
                        unstored = self._unstored(unstored)
                        last_entry = None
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
                        f"More may follow.{outage}"
                    )
                waited = time.monotonic() - sent_at
                time.sleep(min(_LONGEST_PAUSE_SECONDS, max(0.001, waited / 8)))

    def _add(self, events: Sequence[Event]) -> bytes:
        """All or none, or a nearly full Redis could skip some. Gives the last entry's id."""
        with self._redis() as redis:
            pipeline = redis.pipeline(transaction=len(events) > 1)
            for event in events:
                pipeline.xadd(self._key, to_entry(event))
            return bytes(pipeline.execute()[-1])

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
