"""The warehouse floor: aisles run along y, cross-aisles along x."""

from collections.abc import Iterable
from functools import lru_cache
from itertools import pairwise
from typing import Annotated, Protocol, Self

from pydantic import Field, field_validator, model_validator

from pickline_models import limits
from pickline_models.base import Coordinate, Id, Model

_AisleCount = Field(min_length=1, max_length=limits.AISLES, fail_fast=True)


@lru_cache(1)
def _numbers_as_names(count: int) -> tuple[str, ...]:
    """Requests mostly repeat one layout, and naming its aisles is a tenth of a route's cost."""
    return tuple(map(str, range(count)))


class Layout(Model):
    """Parallel aisles, all joined by every cross-aisle."""

    aisles: Annotated[dict[Id, Coordinate], _AisleCount]
    """Each aisle's x by name. The aisles of a list are named "0", "1", ..."""
    cross_aisles: Annotated[
        list[Coordinate], Field(min_length=2, max_length=limits.CROSS_AISLES, fail_fast=True)
    ]
    """Each cross-aisle's y."""

    @field_validator(
        "aisles", mode="before", json_schema_input_type=list[Coordinate] | dict[Id, Coordinate]
    )
    @classmethod
    def _name_listed_aisles(cls, aisles: object) -> object:
        if not isinstance(aisles, list | tuple):
            return aisles
        if len(aisles) > limits.AISLES:
            raise ValueError(f"expected at most {limits.AISLES:,} aisles")
        return dict(zip(_numbers_as_names(len(aisles)), aisles, strict=True))

    @field_validator("aisles", "cross_aisles")
    @classmethod
    def _distinct(cls, given: dict[str, float] | list[float]) -> dict[str, float] | list[float]:
        positions = given.values() if isinstance(given, dict) else given
        if len(set(positions)) < len(given):
            twice = next(one for one, other in pairwise(sorted(positions)) if one == other)
            raise ValueError(f"two lie at {twice:g}; each needs a position of its own")
        return given

    @property
    def front(self) -> float:
        return min(self.cross_aisles)

    @property
    def back(self) -> float:
        return max(self.cross_aisles)

    def fault_at(self, aisle: str, y: float) -> str | None:
        """Why this is no spot of the layout, if it is not."""
        if aisle not in self.aisles:
            return f"is in aisle {aisle!r}, which the layout does not have"
        if not self.front <= y <= self.back:
            return f"is at y = {y:g}, but the aisles run from {self.front:g} to {self.back:g}"
        return None


class Depot(Model):
    """Where every tour starts and ends."""

    aisle: Id
    y: Coordinate
    """A y before the first or behind the last cross-aisle sets the depot back from it."""


class Spot(Protocol):
    @property
    def aisle(self) -> str: ...
    @property
    def y(self) -> float: ...


class Floor(Model):
    """A layout with its depot."""

    layout: Layout
    depot: Depot

    @model_validator(mode="after")
    def _depot_is_at_an_aisle(self) -> Self:
        if self.depot.aisle not in self.layout.aisles:
            raise ValueError(f"depot.aisle: the layout has no aisle {self.depot.aisle!r}")
        return self

    def _require_inside(self, field: str, spots: Iterable[Spot], name_field: str = "id") -> None:
        aisles, front, back = self.layout.aisles, self.layout.front, self.layout.back
        for index, spot in enumerate(spots):
            if spot.aisle not in aisles or not front <= spot.y <= back:
                fault = self.layout.fault_at(spot.aisle, spot.y)
                raise ValueError(f"{field}.{index}: {getattr(spot, name_field)!r} {fault}")
