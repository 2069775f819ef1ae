"""The batch job: orders into carts, for the least total walk."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import inf
from typing import Self

from pydantic import model_validator, with_config

from pickline_models import limits
from pickline_models.base import CONFIG, ById, Many, Quantity, Seconds, Weight, first_repeat
from pickline_models.measures import sizes_of
from pickline_models.orders import (
    BinSize,
    CartLimit,
    CartLimits,
    CartRules,
    Numbered,
    Scheduled,
    with_rounding,
)
from pickline_models.plurals import counted
from pickline_models.reasons import Reason
from pickline_models.route import Pick, Point, Saving

_MOST_ORDERS_NAMED = 20


@with_config(CONFIG)
@dataclass(slots=True)
class OrderPick(Pick):
    """A pick that takes up `quantity` times `weight` of a cart."""

    quantity: Quantity = 1
    weight: Weight = 1


def load_of(picks: list[OrderPick]) -> float:
    return sum(pick.quantity * pick.weight for pick in picks)


class BatchRequest(CartRules):
    """Orders, and the size of a cart."""

    orders: ById[Many[OrderPick]]
    """Order id to its picks."""
    capacity: CartLimit | None = None
    """What a cart holds: units, or weight where picks have one. Without it, one holds all."""
    split: bool = False
    """Spread an order that exceeds a cart over several, and do not refuse it. `bin` implies it."""
    time_limit: Seconds = 5

    @model_validator(mode="after")
    def _orders_fit(self) -> Self:
        self._require_known(self.orders, "group")
        self._require_one_clock()
        for field, picks in self.spot_lists():
            if (twice := first_repeat(pick.id for pick in picks)) is not None:
                raise ValueError(f"{field}: two picks have the id {twice!r}")
        if self.capacity is not None:
            self._require_room(self.capacity)
        if self.bin:
            self._require_bins_to_hold(self.bin)
        return self

    def cart_limits(self) -> CartLimits:
        sizes = sizes_of(inf, inf, weight=self.capacity or inf)
        return CartLimits(sizes, self.max_orders, self.max_bins)

    def spot_lists(self) -> Iterator[tuple[str, list[OrderPick]]]:
        return ((f"orders.{name}", picks) for name, picks in self.orders.items())

    def entries_searched(self) -> int:
        load = sum(map(load_of, self.orders.values())) if self.split else 0
        carts = int(load / self.capacity) if self.capacity else 0
        return sum(map(len, self.orders.values())) + limits.ENTRIES_A_CART * carts

    def _require_room(self, capacity: float) -> None:
        loads = {name: load_of(picks) for name, picks in self.orders.items()}
        over = [name for name, load in loads.items() if load > with_rounding(capacity)]
        if over and not (self.split or self.bin):
            shown, others = over[:_MOST_ORDERS_NAMED], over[_MOST_ORDERS_NAMED:]
            named = ", ".join(f"order {name!r} has a load of {loads[name]:g}" for name in shown)
            more = f", as do {len(others):,} more" if others else ""
            raise ValueError(
                f"orders.{over[0]}: {named}{more}, and a cart's capacity is {capacity:g}; "
                "split (--split) spreads such orders over several carts"
            )
        for name in over:
            for pick in self.orders[name]:
                if pick.weight > with_rounding(capacity):
                    raise ValueError(
                        f"orders.{name}: one unit of {pick.id!r} weighs {pick.weight:g}, "
                        f"and a cart's capacity is {capacity:g}"
                    )
        if sum(loads[name] for name in over) > capacity * limits.CARTS:
            raise ValueError(f"capacity: the orders would need more than {limits.CARTS:,} carts")

    def _require_bins_to_hold(self, size: BinSize) -> None:
        if size.volume:
            raise ValueError("bin.volume: a batch's picks have no volume; give units or weight")
        picks = [(name, pick) for name, picks in self.orders.items() for pick in picks]
        units, weight = size.units or inf, size.weight or inf
        for name, pick in picks:
            if pick.weight > with_rounding(weight):
                raise ValueError(
                    f"orders.{name}: one unit of {pick.id!r} weighs {pick.weight:g}, "
                    f"and a bin takes {weight:g}"
                )
        bins = sum(pick.quantity * max(1 / units, pick.weight / weight) for _, pick in picks)
        if bins > limits.BINS:
            raise ValueError(f"bin: the orders would need more than {limits.BINS:,} bins")


@with_config(CONFIG)
@dataclass(slots=True)
class BatchedPick:
    """One row of a cart's pick list."""

    order: str
    id: str
    aisle: str
    y: float
    quantity: int
    bin: str
    location: str | None = None
    sku: str | None = None


class Batch(Numbered):
    """One cart's orders and tour."""

    orders: list[str]
    load: float
    distance: float
    sequence: list[str]
    """Pick ids in walking order."""
    sequence_orders: list[str]
    """The order of each pick in `sequence`, as two orders may use one pick id."""
    picks: list[BatchedPick] | None = None
    """The same as a pick list. Results of release 0.1.0 have none."""
    path: list[Point]


class BatchResult(Scheduled):
    """The carts."""

    distance: float
    batches: list[Batch]
    saving: Saving
    """Over first-come carts, walked in S-shape on a grid and by their codes on walkways."""
    left_over: dict[str, str] | None = None
    """The request's `set_aside`."""
    why_left_over: dict[str, Reason] | None = None
    """The same reasons, each as a code and its facts."""

    def summary(self) -> str:
        return (
            f"{counted(len(self.batches), 'cart')}, distance {self.distance:,.10g}, "
            f"{self.saving.percent:.0f}% saved{self._schedule_summary()}"
        )
