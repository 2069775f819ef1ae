"""The plan job: from open orders and stock to a pick list per cart."""

from dataclasses import dataclass
from typing import Self

from pydantic import model_validator, with_config

from pickline_models import limits
from pickline_models.base import CONFIG, Coordinate, Id, Many, Model, Quantity, Seconds, Units
from pickline_models.floor import Floor
from pickline_models.route import Point, Saving
from pickline_models.stackup import Bin
from pickline_models.wave import WaveResult, WaveRules


@with_config(CONFIG)
@dataclass(slots=True)
class Stock:
    """Units of a sku at a location."""

    sku: Id
    aisle: Id
    y: Coordinate
    quantity: Units
    location: Id | None = None
    """The location's label, for pick lists."""


@with_config(CONFIG)
@dataclass(slots=True)
class OrderLine:
    """Units of a sku that an order wants. Repeated lines add up."""

    order: Id
    sku: Id
    quantity: Quantity


class PlanRequest(WaveRules, Floor):
    """A warehouse, its open orders, the wave's bounds and the size of a cart."""

    stock: Many[Stock]
    orders: Many[OrderLine]
    capacity: Quantity
    """Units that a cart holds."""
    max_orders: Quantity | None = None
    """The most orders on a cart."""
    time_limit: Seconds = 20
    """For all stages together."""

    @model_validator(mode="after")
    def _stock_and_rules_fit(self) -> Self:
        self._require_inside("stock", self.stock, "sku")
        self._require_consistent({line.order for line in self.orders}, self.layout.aisles)
        units = min(self.max_units, sum(line.quantity for line in self.orders))
        if units > self.capacity * limits.CARTS:
            raise ValueError(f"capacity: the wave could need more than {limits.CARTS:,} carts")
        return self

    def entries_searched(self) -> int:
        return len(self.orders) + len(self.stock)


@with_config(CONFIG)
@dataclass(slots=True)
class PlannedPick:
    """One row of a pick list."""

    aisle: str
    y: float
    sku: str
    quantity: int
    order: str
    bin: str
    location: str | None = None


class Cart(Model):
    """One cart's pick list, in walking order, and its tour."""

    orders: list[str]
    units: int
    distance: float
    picks: list[PlannedPick]
    path: list[Point]


class PlanResult(Model):
    """The wave, its carts, and the bins that they send to the conveyor."""

    wave: WaveResult
    units: int
    distance: float
    carts: list[Cart]
    bins: list[Bin]
    """One per order and cart, with the order as its pallet, as `stackup` takes them."""
    left_over: dict[str, str]
    """The orders outside the wave, each with the reason."""
    saving: Saving
    """Over first-come-first-served batches walked in S-shape."""

    def summary(self) -> str:
        if self.wave.reason:
            return f"no wave, {self.wave.summary()}"
        return (
            f"{len(self.wave.orders):,} orders, {self.units:,} units, {len(self.carts):,} carts, "
            f"distance {self.distance:,.10g}"
        )
