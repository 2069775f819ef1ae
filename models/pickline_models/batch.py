"""The batch job: orders into carts, for the least total walk."""

from dataclasses import dataclass
from typing import Annotated, Self

from pydantic import Field, model_validator, with_config

from pickline_models import limits
from pickline_models.base import (
    CONFIG,
    ById,
    Many,
    Model,
    Quantity,
    Seconds,
    Seed,
    Threads,
    Weight,
    first_repeat,
)
from pickline_models.floor import Floor
from pickline_models.route import Pick, Point, Saving

CartCapacity = Annotated[float, Field(gt=0, le=limits.QUANTITY, strict=True)]


def cart_limit(capacity: float) -> float:
    """The load that a cart takes, with room for rounding: three 0.1s fit in 0.3."""
    return capacity * (1 + 1e-12)


@with_config(CONFIG)
@dataclass(slots=True)
class OrderPick(Pick):
    """A pick that takes up `quantity` times `weight` of a cart."""

    quantity: Quantity = 1
    weight: Weight = 1


def load_of(picks: list[OrderPick]) -> float:
    return sum(pick.quantity * pick.weight for pick in picks)


class BatchRequest(Floor):
    """Orders, which are never split, and the size of a cart."""

    orders: ById[Many[OrderPick]]
    """Order id to its picks."""
    capacity: CartCapacity
    """What a cart holds: units, or weight where picks have one."""
    max_orders: Quantity | None = None
    """The most orders on a cart."""
    time_limit: Seconds = 5
    seed: Seed = 0
    threads: Threads = 2

    @model_validator(mode="after")
    def _orders_fit(self) -> Self:
        for name, picks in self.orders.items():
            self._require_inside(f"orders.{name}", picks)
            if (twice := first_repeat(pick.id for pick in picks)) is not None:
                raise ValueError(f"orders.{name}: two picks have the id {twice!r}")
            if (load := load_of(picks)) > cart_limit(self.capacity):
                raise ValueError(
                    f"orders.{name}: order {name!r} has a load of {load:g}, "
                    f"and a cart's capacity is {self.capacity:g}"
                )
        return self


class Batch(Model):
    """One cart's orders and tour."""

    orders: list[str]
    load: float
    distance: float
    sequence: list[str]
    """Pick ids in walking order."""
    sequence_orders: list[str]
    """The order of each pick in `sequence`, as two orders may use one pick id."""
    path: list[Point]


class BatchResult(Model):
    """The carts."""

    distance: float
    batches: list[Batch]
    saving: Saving
    """Over first-come-first-served batches walked in S-shape."""

    def summary(self) -> str:
        return (
            f"{len(self.batches):,} carts, distance {self.distance:,.10g}, "
            f"{self.saving.percent:.0f}% saved"
        )
