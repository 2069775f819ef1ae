"""Telling an event that is sent again from another one that has the same id.

The other one is a clash, as when a PLC starts its count again. It is stored under an id that is
made of its own id and its content, so that it too can be sent again.
"""

from collections.abc import Iterable
from hashlib import blake2b

from pickline.conveyor.events import CONTENT, OWN_PREFIX, Recorded
from pickline.conveyor.store import LineStore
from pickline.validation import printable


class SeenIds:
    """Those of some event ids that a line has stored."""

    def __init__(self, store: LineStore, line: str, event_ids: Iterable[str | None]) -> None:
        self._store = store
        self._line = line
        self._content = store.contents(line, list(filter(None, event_ids)))

    def __contains__(self, event_id: str) -> bool:
        return event_id in self._content

    def to_store(self, event: Recorded) -> Recorded | None:
        """The event, or its clash with an earlier one, or None if it is a repeat."""
        if event.event_id not in self._content:
            return event
        if self._content[event.event_id] == event.content:
            return None
        clash = _as_clash(event)
        self._content |= self._store.contents(self._line, [str(clash.event_id)])
        return None if clash.event_id in self._content else clash

    def add(self, event: Recorded) -> None:
        if event.event_id:
            self._content[event.event_id] = event.content


def _as_clash(event: Recorded) -> Recorded:
    fields = {name: getattr(event, name) for name in ("event_id", *CONTENT)}
    digest = blake2b(repr(fields).encode(), digest_size=12).hexdigest()
    return Recorded(
        "clash",
        f"{OWN_PREFIX}clash:{digest}",
        event.bin if event.type in ("bin", "malformed") else None,
        event.pallet,
        fault=printable(
            f"event_id {event.event_id!r} clashes with an earlier event that had other content; "
            "give each event an id of its own, also after a restart"
        ),
        raw=" ".join(f"{name}={value}" for name, value in fields.items() if value),
    )
