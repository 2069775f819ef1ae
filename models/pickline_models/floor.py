"""A floor: a layout with its depot, given whole or by the name of a stored site."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Protocol, Self

from pydantic import model_validator

from pickline_models.base import LEFT_OUT, Coordinate, Id, Model, Quantity
from pickline_models.layout import Layout

# Where only a `location` is given, these are None until it has been looked up.
if TYPE_CHECKING:
    SpotAisle = str
    SpotY = float
else:
    SpotAisle, SpotY = Id | None, Coordinate | None


class Spot(Protocol):
    @property
    def aisle(self) -> str: ...
    @property
    def y(self) -> float: ...
    @property
    def location(self) -> str | None: ...


class Depot(Model):
    """Where tours start, or where they end."""

    aisle: SpotAisle = LEFT_OUT
    y: SpotY = LEFT_OUT
    """On a grid, a y before the first or behind the last cross-aisle sets it back from there."""
    location: Id | None = None


class Floor(Model):
    """A layout with its depot."""

    layout: Layout = LEFT_OUT
    depot: Depot = LEFT_OUT
    end: Depot | None = None
    """Where tours finish, if not at the depot."""
    site: Id | None = None
    """A stored site's name, in place of `layout`, and of `depot` and `end` unless given."""
    site_version: Quantity | None = None
    """The site's version, which pickline fills in."""

    @model_validator(mode="after")
    def _spots_are_on_the_floor(self) -> Self:
        if self.awaits_site:
            return self
        for field in ("layout", "depot"):
            if getattr(self, field) is None:
                raise ValueError(f"{field}: this field is required, unless a stored site is named")
        if self.site and not self.site_version:
            raise ValueError("site: give either a stored site's name, or layout and depot")
        for field, spot in (("depot", self.depot), ("end", self.end)):
            if spot and spot.aisle is not None and spot.aisle not in self.layout.names:
                raise ValueError(f"{field}.aisle: the layout has no aisle {spot.aisle!r}")
            on_grid = spot and self.layout.aisles and None not in (spot.aisle, spot.y)
            if spot and not on_grid and (fault := self.fault_of(spot)):
                raise ValueError(f"{field}: it {fault}")
        self._require_inside()
        return self

    @property
    def awaits_site(self) -> bool:
        """Whether it names a site that has not been looked up."""
        return bool(self.site) and self.layout is None

    def spot_lists(self) -> Iterator[tuple[str, list[Any]]]:
        """Its picks or its stock, each list with the name of its field."""
        yield from ()

    visits_every_spot: ClassVar[bool] = True
    """Whether a spot that no tour can take in is a fault of the request."""

    def matters(self, spot: Any) -> bool:
        """Whether a fault in this spot is a fault of the request."""
        return True

    def _require_inside(self) -> None:
        aisles = self.layout.aisles
        front, back = (self.layout.front, self.layout.back) if aisles else (0, 0)
        for field, spots in self.spot_lists():
            for index, spot in enumerate(spots):
                if spot.aisle in aisles and spot.y is not None and front <= spot.y <= back:
                    continue
                if (fault := self.fault_of(spot)) and self.matters(spot):
                    raise ValueError(f"{field}.{index}: {name_of(spot)!r} {fault}")

    def fault_of(self, spot: Spot) -> str | None:
        """Why a spot is not on the floor, short of looking up its location."""
        given: Sequence[object] = spot.aisle, spot.y
        if None not in given:
            return self.layout.fault_at(spot.aisle, spot.y)
        if spot.location is None or given != (None, None):
            return "needs an aisle and a y, or a location alone"
        if self.layout.locations is None:
            return f"is at {spot.location!r}, but the layout has no locations to look that up in"
        return None


def name_of(spot: Any) -> str:
    """What a message calls a pick or a row of stock."""
    return str(getattr(spot, "id", None) or spot.sku)


def place_name(location: str | None, aisle: str, y: float) -> str:
    """As a pick list shows it. A short pick may give this as its location."""
    return location or f"{aisle} · {round(y, 2):g}"
