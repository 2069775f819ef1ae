"""A shift's records of one kind. A call reads only those that it asks for."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator
from functools import cache
from typing import Any, Generic, Literal, NamedTuple, Protocol, TypeVar

from pydantic import TypeAdapter

from pickline.shifts.machine.records import Index, Record

R = TypeVar("R", bound=Record)
Column = Literal["key", "state", "tag"]
Counts = Counter[tuple[str, float | None]]
"""By state and turn."""


class Source(Protocol):
    """The stored records, as they were when the call began. Each comes as its key and its JSON."""

    def fetch(
        self, kind: str, column: Column, values: Collection[str] | None
    ) -> Iterable[tuple[str, str]]:
        """Those that have one of the values in a column, or with None all."""

    def first(self, kind: str, state: str, count: int) -> Iterable[tuple[str, str]]:
        """By their turns."""

    def counts(self, kind: str) -> Counts: ...


class Written(NamedTuple):
    kind: str
    key: str
    found_by: Index
    text: str


_adapter_of: Callable[[type], TypeAdapter[Any]] = cache(TypeAdapter)


class Register(Generic[R]):
    """Records are changed in place. Those that differ from what was read are written back."""

    def __init__(self, record: type[R], source: Source) -> None:
        self.kind = record.kind
        self._adapter: TypeAdapter[R] = _adapter_of(record)
        self._source = source
        self._records: dict[str, R] = {}
        self._as_read: dict[str, tuple[str, Index]] = {}
        self._looked_up: set[str] = set()
        """The keys of which the source can tell nothing new."""
        self._dropped: set[str] = set()
        self._is_whole = False

    def __getitem__(self, key: str) -> R:
        return self._records.get(key) or self.some([key])[key]

    def get(self, key: str) -> R | None:
        return self.some([key]).get(key)

    def some(self, keys: Iterable[str]) -> dict[str, R]:
        """Those of the keys that have a record, in one query."""
        keys = list(keys)
        if not self._is_whole and (new := set(keys) - self._looked_up):
            self._fetch("key", new)
            self._looked_up |= new
        return {key: self._records[key] for key in keys if key in self._records}

    def all(self) -> list[R]:
        self._fetch("key", None)
        self._is_whole = True
        return list(self._records.values())

    def in_state(self, *states: str) -> list[R]:
        self._fetch("state", states)
        return [one for one in self._records.values() if one.index.state in states]

    def tagged(self, tags: Collection[str]) -> list[R]:
        self._fetch("tag", tags)
        return [one for one in self._records.values() if one.index.tag in tags]

    def in_turn(self, state: str) -> Iterator[R]:
        """By their turns. More are read only as they are needed."""
        given: set[str] = set()
        count = 2
        while True:
            rows = [] if self._is_whole else self._first(state, count)
            is_end = len(rows) < count
            known = [one for one in self._records.values() if one.index.state == state]
            last_turn = None if is_end else self._as_read[rows[-1][0]][1].turn
            for one in sorted(known, key=lambda one: one.index.turn or 0):
                if last_turn is not None and (one.index.turn or 0) > last_turn:
                    break
                if one.key not in given:
                    given.add(one.key)
                    yield one
            if is_end:
                return
            count *= 8

    def counts(self) -> Counts:
        counts = self._source.counts(self.kind)
        counts.subtract((index.state, index.turn) for _, index in self._as_read.values())
        counts.update((one.index.state, one.index.turn) for one in self._records.values())
        return +counts

    def add(self, record: R) -> R:
        """It takes the place of any that has its key."""
        self._records[record.key] = record
        self._looked_up.add(record.key)
        return record

    def remove(self, key: str) -> None:
        self._records.pop(key, None)
        self._looked_up.add(key)
        self._dropped.add(key)

    def written(self) -> Iterator[Written]:
        for key, record in self._records.items():
            text = self._adapter.dump_json(record, exclude_none=True).decode()
            if key not in self._as_read or text != self._as_read[key][0]:
                yield Written(self.kind, key, record.index, text)

    def removed(self) -> set[str]:
        return self._dropped - self._records.keys()

    def _first(self, state: str, count: int) -> list[tuple[str, str]]:
        rows = list(self._source.first(self.kind, state, count))
        self._take(rows)
        return rows

    def _fetch(self, column: Column, values: Collection[str] | None) -> None:
        if not self._is_whole and (values is None or values):
            self._take(self._source.fetch(self.kind, column, values))

    def _take(self, rows: Iterable[tuple[str, str]]) -> None:
        for key, text in rows:
            if key not in self._as_read:
                record = self._adapter.validate_json(text)
                self._as_read[key] = text, record.index
                if key not in self._looked_up:
                    self._records[key] = record
                self._looked_up.add(key)
