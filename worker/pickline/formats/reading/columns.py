"""A column that holds each different value once, so that Python works on values and not on rows."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

_T = TypeVar("_T", covariant=True)
_U = TypeVar("_U")
Mask = NDArray[np.bool_]
"""It says yes or no for each row."""
Indexes = NDArray[np.integer[Any]]


@dataclass(frozen=True)
class Column(Generic[_T]):
    codes: Indexes
    """For each row, this is the position of its value."""
    values: list[_T]
    """Each is some row's. After a `map`, two may be equal."""

    @staticmethod
    def of(cells: Iterable[_U]) -> "Column[_U]":
        known: dict[_U, int] = {}
        codes = np.array([known.setdefault(cell, len(known)) for cell in cells], np.int64)
        return Column(codes, list(known))

    @staticmethod
    def same(value: _U, rows: int) -> "Column[_U]":
        return Column(np.zeros(rows, np.int64), [value] if rows else [])

    @staticmethod
    def of_array(array: Any) -> "Column[Any]":
        """Take an array of NumPy's or of Arrow's, whose nulls become None."""
        encoded = pa.array(array).dictionary_encode(null_encoding="encode")
        return Column(encoded.indices.to_numpy(), encoded.dictionary.to_pylist())

    def __getitem__(self, row: Any) -> _T:
        return self.values[int(self.codes[row])]

    def map(self, change: Callable[[_T], _U]) -> "Column[_U]":
        return Column(self.codes, list(map(change, self.values)))

    def where(self, test: Callable[[_T], object]) -> Mask:
        return np.fromiter(map(bool, map(test, self.values)), bool, len(self.values))[self.codes]

    def merged(self) -> "Column[_T]":
        """Give equal values one code."""
        if len(set(self.values)) == len(self.values):
            return self
        different = Column.of(self.values)
        return Column(different.codes[self.codes], different.values)

    def take(self, rows: Mask | Indexes) -> "Column[_T]":
        used = Column.of_array(self.codes[rows])
        return used.map(self.values.__getitem__)

    def replaced(self, rows: Indexes, values: Iterable[Any]) -> "Column[_T]":
        """Give these rows other values. The values that they had stay listed."""
        codes = self.codes.astype(np.int64)
        codes[rows] = np.arange(len(rows)) + len(self.values)
        return Column(codes, [*self.values, *values])

    def distinct(self, rows: Mask | Indexes) -> list[_T]:
        """List the different values of some rows, as they first stand."""
        return list(dict.fromkeys(self.take(rows).values))

    def counts(self) -> dict[_T, int]:
        """Count the rows of each value, the most frequent first."""
        column = self.merged()
        counts = zip(column.values, np.bincount(column.codes).tolist(), strict=True)
        return dict(sorted(counts, key=lambda pair: -pair[1]))

    def floats(self) -> NDArray[np.float64]:
        """Give each row's number, or NaN if it has none."""
        numbers = [one if isinstance(one, int | float) else np.nan for one in self.values]
        return np.array(numbers, float)[self.codes]

    def tolist(self, rows: Mask | Indexes | slice = slice(None)) -> list[_T]:
        listed: list[_T] = np.fromiter(self.values, object)[self.codes[rows]].tolist()
        return listed


def grouped(*columns: Column[Any]) -> tuple[Indexes, Indexes]:
    """Number the rows that have the same codes. Return each row's group and each group's first row.

    Groups count in the order of their first rows.
    """
    keys, size = np.zeros(len(columns[0].codes), np.int64), 1
    for column in columns:
        if size * len(column.values) >= 2**62:
            keys, size = _numbered(keys).astype(np.int64), len(keys)
        keys, size = keys * len(column.values) + column.codes, size * len(column.values)
    groups = _numbered(keys)
    return groups, np.flatnonzero(np.diff(np.maximum.accumulate(groups), prepend=-1))


def combined(join: Callable[..., _U], *columns: Column[Any]) -> Column[_U]:
    """Call a function once for each combination of values that a row has."""
    groups, firsts = grouped(*columns)
    return Column(groups, list(map(join, *(column.tolist(firsts) for column in columns))))


def zipped(*columns: Column[Any]) -> Column[tuple[Any, ...]]:
    return combined(lambda *values: values, *columns)


def turns_in(groups: Indexes) -> Indexes:
    """Give each row its turn among the rows of its group, from 0."""
    order = np.argsort(groups, kind="stable")
    sizes = np.bincount(groups)
    turns = np.empty(len(groups), np.int64)
    turns[order] = np.arange(len(groups)) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    return turns


def _numbered(keys: Indexes) -> Indexes:
    numbers: Indexes = pa.array(keys).dictionary_encode().indices.to_numpy()
    return numbers
