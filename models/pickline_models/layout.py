"""The shape of a floor, a grid or walkways, and its location codes."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise
from math import dist
from typing import Annotated, Any, Self

from pydantic import ConfigDict, Field, field_validator, model_validator, with_config

from pickline_models import limits
from pickline_models.base import CONFIG, ById, Coordinate, Id, Model, Quantity

Corner = tuple[Coordinate, Coordinate]
Length = Annotated[float, Field(gt=0, le=limits.COORDINATE, strict=True)]

PATTERN_PART = re.compile(r"\{(\w+)(?::([1-9][0-9]?))?\}")
"""A part of a location pattern: its name, and its width if it has one."""


def _is_empty(value: Any) -> bool:
    return not value


@lru_cache(1)
def _numbers_as_names(count: int) -> tuple[str, ...]:
    """Requests mostly repeat one layout, and naming its aisles is a tenth of a route's cost."""
    return tuple(map(str, range(count)))


class Walkway(Model):
    """A straight way, which joins the others wherever they touch or cross."""

    model_config = ConfigDict(validate_by_name=True, serialize_by_alias=True)

    start: Corner = Field(alias="from")
    """Its y counts from here."""
    to: Corner
    one_way: bool = False
    """Whether it may only be walked from `from` to `to`."""
    length: Length | None = None
    """For stairs, a lift or a bridge. With a length of its own, it joins only at its ends."""
    storage: bool = True
    """Whether map positions may be taken to it. False for a corridor past the ends of racks."""

    @model_validator(mode="after")
    def _has_two_ends(self) -> Self:
        if self.start == self.to:
            raise ValueError("from and to are one point; draw a mezzanine beside the ground floor")
        return self

    @property
    def span(self) -> float:
        return self.length or dist(self.start, self.to)


@with_config(CONFIG)
@dataclass(slots=True)
class Place:
    """Where a location is: `y` along an `aisle`, or the map position `x`, `y`."""

    y: Coordinate
    aisle: Id | None = None
    x: Coordinate | None = None
    zone: Id | None = None


class Locations(Model):
    """How a location's code gives its spot: by a pattern, or by a table."""

    pattern: Annotated[str, Field(max_length=200)] | None = None
    """Such as `{aisle}-{bay}-{level}`, or with widths `{aisle:3}{bay:2}{level}`."""
    first_bay_y: Coordinate = 1
    bay_length: Coordinate = 1
    bays_per_step: Quantity = 1
    """2 where odd and even bays face each other."""
    racks: ById[Id] | None = None
    """A rack's name to the aisle that it is picked from."""
    table: ById[Place] | None = None

    @model_validator(mode="after")
    def _is_one_of_the_two(self) -> Self:
        if (self.pattern is None) == (self.table is None):
            raise ValueError("give either a pattern or a table")
        for code, place in (self.table or {}).items():
            if (place.aisle is None) == (place.x is None):
                raise ValueError(f"table.{code}: give either an aisle or an x with its y")
        parts = [name for name, _ in PATTERN_PART.findall(self.pattern or "{aisle}{bay}")]
        if parts.count("aisle") + parts.count("rack") != 1 or parts.count("bay") != 1:
            raise ValueError("pattern: expected one {aisle} or {rack}, and one {bay}")
        return self

    def y_of(self, bay: int) -> float:
        return round(float(self.first_bay_y + (bay - 1) // self.bays_per_step * self.bay_length), 9)


class Layout(Model):
    """A grid of parallel aisles, all joined by every cross-aisle, or else walkways."""

    aisles: dict[Id, Coordinate] = Field(
        default_factory=dict, max_length=limits.AISLES, fail_fast=True, exclude_if=_is_empty
    )
    """Each aisle's x by name. The aisles of a list are named "0", "1", ..."""
    cross_aisles: list[Coordinate] = Field(
        default_factory=list, max_length=limits.CROSS_AISLES, fail_fast=True, exclude_if=_is_empty
    )
    """Each cross-aisle's y."""
    walkways: dict[Id, Walkway] | None = Field(
        default=None, min_length=1, max_length=limits.WALKWAYS, fail_fast=True
    )
    """In place of a grid. A spot's `aisle` then names a walkway."""
    locations: Locations | None = None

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

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        # A stored site's layout comes here again with each of its jobs.
        if self.locations and self.derived.get("is whole"):
            return self
        if self.walkways and (self.aisles or self.cross_aisles):
            raise ValueError("give either aisles and cross_aisles, or walkways")
        if not (self.walkways or (self.aisles and len(self.cross_aisles) > 1)):
            raise ValueError("expected aisles and at least 2 cross_aisles, or walkways")
        if self.locations:
            for rack, aisle in (self.locations.racks or {}).items():
                if aisle not in self.names:
                    raise ValueError(f"locations.racks.{rack}: there is no aisle {aisle!r}")
            for code, place in (self.locations.table or {}).items():
                if place.aisle and (fault := self.fault_at(place.aisle, place.y)):
                    raise ValueError(f"locations.table: {code!r} {fault}")
            self.derived["is whole"] = True
        return self

    @property
    def names(self) -> dict[str, Any]:
        """Its keys are what a spot's `aisle` may be."""
        return self.walkways or self.aisles

    @property
    def front(self) -> float:
        return min(self.cross_aisles)

    @property
    def back(self) -> float:
        return max(self.cross_aisles)

    @cached_property
    def derived(self) -> dict[Any, Any]:
        """What has been worked out from it, so that a stored site's jobs share the work."""
        return {}

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        copy = super().model_copy(update=update, deep=deep)
        copy.__dict__.pop("derived", None)
        return copy

    def fault_at(self, aisle: str, y: float) -> str | None:
        """Why this is no spot of the layout, if it is not."""
        if aisle not in self.names:
            return f"is in aisle {aisle!r}, which the layout does not have"
        if self.walkways:
            span = self.walkways[aisle].span
            inside = 0 <= y <= span * (1 + 1e-9)
            return None if inside else f"is at y = {y:g}, but {aisle!r} runs from 0 to {span:.9g}"
        if not self.front <= y <= self.back:
            return f"is at y = {y:g}, but the aisles run from {self.front:g} to {self.back:g}"
        return None
