"""Arrays of records, declared as classes so that mypy knows their fields.

    class Arc(Record):
        length: Float

    arcs = Arc.zeros(10)
    arcs[3].length = 2.5  # one field of one record, in Python or in compiled code
    arcs[Arc.length].sum()  # a whole column, in Python

A record that is taken out of its array, or made by `Arc.one()`, is changed in place.
"""

from collections.abc import Iterator
from inspect import get_annotations
from typing import Any, ClassVar, Generic, Protocol, Self, TypeVar, cast, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

_Value = TypeVar("_Value")
_Scalar = TypeVar("_Scalar", bound=np.generic)
_Record = TypeVar("_Record", bound="Record")
_Which = slice | NDArray[np.int64] | NDArray[np.bool_]


class Column(Generic[_Scalar]):
    """What a field is on its class. At run time it is the field's name."""


class _Field(Protocol[_Value, _Scalar]):
    @overload
    def __get__(self, record: None, owner: type) -> Column[_Scalar]: ...
    @overload
    def __get__(self, record: object, owner: type) -> _Value: ...
    def __set__(self, record: object, value: _Value) -> None: ...


Int = _Field[int, np.int64]
Float = _Field[float, np.float64]
Flag = _Field[bool, np.bool_]
Vector = _Field[NDArray[np.float64], np.float64]
"""Several floats. Declare their count as in `Annotated[Vector, 3]`."""


class Records(Protocol[_Record]):
    @overload
    def __getitem__(self, index: int) -> _Record: ...
    @overload
    def __getitem__(self, index: _Which) -> "Records[_Record]": ...
    @overload
    def __getitem__(self, index: Column[_Scalar]) -> NDArray[_Scalar]: ...
    @overload
    def __setitem__(self, index: Column[Any], values: ArrayLike) -> None: ...
    @overload
    def __setitem__(self, index: int, values: _Record) -> None: ...
    @overload
    def __setitem__(self, index: slice, values: "Records[_Record]") -> None: ...
    def __iter__(self) -> Iterator[_Record]: ...
    def __len__(self) -> int: ...
    def copy(self) -> "Records[_Record]": ...


class Ids(Protocol):
    """An array of positions. Unlike NumPy's own type, it tells mypy that an entry is an `int`."""

    @overload
    def __getitem__(self, index: int, /) -> int: ...
    @overload
    def __getitem__(self, index: slice, /) -> "Ids": ...
    def __setitem__(self, index: Any, value: Any, /) -> None: ...
    def __iter__(self) -> Iterator[int]: ...
    def __len__(self) -> int: ...
    def copy(self) -> "Ids": ...


def _dtype_of(field: Any) -> Any:
    return (np.float64, field.__metadata__) if hasattr(field, "__metadata__") else field.__args__[1]


class Record:
    """A subclass has its parent's fields first."""

    _fields: ClassVar[dict[str, Any]] = {}
    _dtype: ClassVar[np.dtype[Any]]

    def __init_subclass__(cls) -> None:
        declared = {name: _dtype_of(field) for name, field in get_annotations(cls).items()}
        if taken := [name for name in declared if hasattr(np.record, name)]:
            raise TypeError(f"{cls.__name__}.{taken[0]} would be hidden by NumPy's own attribute")
        cls._fields = cls._fields | declared
        cls._dtype = np.dtype((np.record, np.dtype(list(cls._fields.items()), align=True)))
        for name in declared:
            setattr(cls, name, name)

    @classmethod
    def zeros(cls, count: int) -> Records[Self]:
        return cast(Records[Self], np.zeros(count, cls._dtype))

    @classmethod
    def one(cls) -> Self:
        return cls.zeros(1)[0]

    def copy(self) -> Self:
        """NumPy's record, which stands for this class at run time, has this method."""
        raise NotImplementedError
