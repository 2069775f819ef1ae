"""What all models share: their strictness and the types of ids, numbers and lists."""

from collections.abc import Iterable
from typing import Annotated, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from pickline_models import limits

CONFIG = ConfigDict(
    extra="forbid",
    allow_inf_nan=False,
    coerce_numbers_to_str=True,
    use_attribute_docstrings=True,
    defer_build=True,
)


class Model(BaseModel):
    model_config = ConfigDict(**CONFIG, frozen=True)


def _refuse_bool(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("expected a whole number, not true or false")
    return value


_Item = TypeVar("_Item")
_WHOLE = BeforeValidator(_refuse_bool)

# PostgreSQL cannot store NUL in text.
Id = Annotated[str, Field(min_length=1, max_length=limits.ID_LENGTH, pattern=r"^[^\x00]*$")]
Coordinate = Annotated[float, Field(ge=-limits.COORDINATE, le=limits.COORDINATE, strict=True)]
Units = Annotated[int, Field(ge=0, le=limits.QUANTITY), _WHOLE]
Quantity = Annotated[int, Field(ge=1, le=limits.QUANTITY), _WHOLE]
Weight = Annotated[float, Field(ge=0, le=limits.QUANTITY, strict=True)]
Places = Annotated[int, Field(ge=1, le=limits.PLACES), _WHOLE]
StorageCapacity = Annotated[int, Field(ge=1, le=limits.STORAGE_CAPACITY), _WHOLE]
Seconds = Annotated[float, Field(gt=0, le=limits.SECONDS, strict=True)]
Seed = Annotated[int, Field(ge=0, lt=2**32), _WHOLE]
Threads = Annotated[int, Field(ge=1, le=limits.THREADS), _WHOLE]

# Stopping at the first bad entry keeps the refusal of a huge request quick and small.
Many = Annotated[list[_Item], Field(max_length=limits.ENTRIES, fail_fast=True)]
ById = Annotated[dict[Id, _Item], Field(max_length=limits.ENTRIES, fail_fast=True)]


class Searched(Model):
    """A request whose search ends at a time limit."""

    time_limit: Seconds = 10

    def entries_searched(self) -> int:
        """Its lines, picks or bins, or 0 if it asks for nothing that the limit applies to."""
        raise NotImplementedError


def first_repeat(ids: Iterable[str]) -> str | None:
    seen = set()
    for name in ids:
        if name in seen:
            return name
        seen.add(name)
    return None
