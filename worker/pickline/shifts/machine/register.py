"""Records as rows: how a record lies in its table, and how a call finds and changes records."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import fields
from datetime import date
from enum import StrEnum
from functools import cache
from itertools import count
from operator import attrgetter
from types import NoneType, UnionType
from typing import (  # fmt: skip
    Any,
    ClassVar,
    Generic,
    Literal,
    NamedTuple,
    Protocol,
    TypeVar,
    Union,
    get_args,
    get_origin,
    get_type_hints,
)

from pydantic import TypeAdapter

from pickline_models.amounts import Amount, of_thousandths, thousandths

Row = tuple[Any, ...]
Names = tuple[str, ...]


class Record:
    """A dataclass that is a row of a table. Each of its fields is a column."""

    __slots__ = ()
    TABLE: ClassVar[str]
    KEY: ClassVar[Names]
    DERIVED: ClassVar[Names] = ()
    """These properties are columns too, so that records can be found and counted by them."""
    INDEXED: ClassVar[Names] = ()
    """Records can be found by these columns, and by the first of their key."""


R = TypeVar("R", bound=Record)


class Column(NamedTuple):
    name: str
    type: Any
    is_optional: bool

    @property
    def is_json(self) -> bool:
        """Whether it holds a list or an object, as text."""
        is_plain = self.type in (str, int, float, bool, date, Amount)
        is_choice = isinstance(self.type, type) and issubclass(self.type, StrEnum)
        return not (is_plain or is_choice or get_origin(self.type) is Literal)


class Layout(Generic[R]):
    """The columns of a kind of record, and the way from a record to its row and back."""

    def __init__(self, record: type[R]) -> None:
        self.record = record
        hints = get_type_hints(record, include_extras=True)
        self._fields = [field.name for field in fields(record)]  # type: ignore[arg-type]
        self.columns = [_column(name, hints[name]) for name in self._fields]
        for name in record.DERIVED:
            returned = get_type_hints(getattr(record, name).fget, include_extras=True)["return"]
            self.columns.append(_column(name, returned))
        self.names = [column.name for column in self.columns]
        self.key_of: Callable[[R], Any] = attrgetter(*record.KEY)
        self._values_of = attrgetter(*self.names)
        coded = [(at, _coding(column)) for at, column in enumerate(self.columns)]
        self._readers = [(at, both[0]) for at, both in coded if both and at < len(self._fields)]
        self._writers = [(at, both[1]) for at, both in coded if both and both[1]]

    def row_of(self, record: R) -> Row:
        return tuple(_converted(self._values_of(record), self._writers))

    def record_of(self, row: Row) -> R:
        return self.record(*_converted(row[: len(self._fields)], self._readers))


layout_of: Callable[[type], Layout[Any]] = cache(Layout)


class Source(Protocol):
    """The stored rows of one set of books, as they were when the call began."""

    def rows(
        self,
        layout: Layout[Any],
        column: str | None = None,
        values: Collection[Any] = (),
        names: Sequence[str] = (),
    ) -> Sequence[Row]:
        """Return the rows that have one of the values in a column, or all.

        With `names`, the rows have only those columns.
        """

    def first(self, layout: Layout[Any], count: int) -> Sequence[Row]:
        """Return the rows with the lowest keys."""


class Register(Generic[R]):
    """The records of one kind. A call reads only those that it asks for, and changes them in place.

    Those that then differ from what was read are written back.
    """

    def __init__(self, record: type[R], source: Source) -> None:
        self.layout: Layout[R] = layout_of(record)
        self._source = source
        self._records: dict[Any, R] = {}
        self._as_read: dict[Any, Row] = {}
        self._dropped: set[Any] = set()
        self._asked: dict[str, set[Any]] = {}
        self._is_whole = False

    def __getitem__(self, key: Any) -> R:
        return self._records.get(key) or self.some([key])[key]

    def get(self, key: Any) -> R | None:
        return self.some([key]).get(key)

    def some(self, keys: Iterable[Any]) -> dict[Any, R]:
        """Return those of the keys that have a record. They are read in one query."""
        keys = list(keys)
        first, *rest = self.layout.record.KEY
        unread = (key for key in keys if key not in self._records)
        self._fetch(first, {key[0] if rest else key for key in unread})
        return {key: self._records[key] for key in keys if key in self._records}

    def having(self, column: str, values: Iterable[Any]) -> list[R]:
        """Return the records that now have one of the values in a column, by their keys."""
        values = set(values)
        self._fetch(column, values)
        found = (one for one in self._records.values() if getattr(one, column) in values)
        return sorted(found, key=self.layout.key_of)

    def all(self) -> list[R]:
        if not self._is_whole:
            self._take(self._source.rows(self.layout))
            self._is_whole = True
        return sorted(self._records.values(), key=self.layout.key_of)

    def in_turn(self) -> Iterator[R]:
        """Yield all records by their keys, and read more only as they are needed."""
        given = set()
        for power in count():
            wanted = 2 * 8**power
            read = [] if self._is_whole else self._take(self._source.first(self.layout, wanted))
            is_end = len(read) < wanted
            for key in sorted(self._records):
                if key not in given and key in self._records and (is_end or key <= read[-1]):
                    given.add(key)
                    yield self._records[key]
            if is_end:
                return

    def columns(
        self, *names: str, where: str | None = None, among: Collection[Any] = ()
    ) -> list[Row]:
        """Return some columns, which is far quicker than reading records. The first is the key."""
        stored = self._source.rows(self.layout, where, among, names)
        rows = [row for row in stored if row[0] not in self._records]
        positions = [self.layout.names.index(name) for name in names]
        for record in self._records.values():
            if where is None or getattr(record, where) in among:
                row = self.layout.row_of(record)
                rows.append(tuple(row[at] for at in positions))
        return rows

    def add(self, record: R) -> R:
        """Add a record, in the place of any that has its key."""
        self._records[self.layout.key_of(record)] = record
        return record

    def remove(self, key: Any) -> None:
        self._records.pop(key, None)
        self._dropped.add(key)

    def changed(self) -> list[tuple[R, Row, Row | None]]:
        """Return each record that differs from what was read, with its new and its old row."""
        found = []
        for key, record in self._records.items():
            row, before = self.layout.row_of(record), self._as_read.get(key)
            if row != before:
                found.append((record, row, before))
        return found

    def removed(self) -> set[Any]:
        return self._dropped - self._records.keys()

    def _fetch(self, column: str, values: set[Any]) -> None:
        asked = self._asked.setdefault(column, set())
        if not self._is_whole and (new := values - asked):
            self._take(self._source.rows(self.layout, column, new))
            asked |= new

    def _take(self, rows: Iterable[Row]) -> list[Any]:
        keys = []
        for row in rows:
            record = self.layout.record_of(row)
            keys.append(key := self.layout.key_of(record))
            if key not in self._as_read:
                self._as_read[key] = tuple(row)
                if key not in self._dropped:
                    self._records.setdefault(key, record)
        return keys


def _column(name: str, hint: Any) -> Column:
    if get_origin(hint) in (Union, UnionType):
        (given,) = [one for one in get_args(hint) if one is not NoneType]
        return Column(name, given, is_optional=True)
    return Column(name, hint, is_optional=False)


_Convert = Callable[[Any], Any]


def _coding(column: Column) -> tuple[_Convert, _Convert | None] | None:
    """Return how a column's values are read and written, unless that is as they are."""
    if column.type == Amount:
        return (lambda n: n if type(n) is int else of_thousandths(thousandths(n))), None
    if column.type is date:
        return date.fromisoformat, date.isoformat
    if column.is_json:
        adapter = TypeAdapter(column.type)
        read, write = adapter.validator.validate_json, adapter.serializer.to_json
        return read, lambda value: write(value, exclude_defaults=True).decode()
    is_cast = column.type is bool or (
        isinstance(column.type, type) and column.type.__base__ is StrEnum
    )
    return (column.type, None) if is_cast else None


def _converted(values: Sequence[Any], converters: list[tuple[int, _Convert]]) -> list[Any]:
    converted = list(values)
    for at, convert in converters:
        if converted[at] is not None:
            converted[at] = convert(converted[at])
    return converted
