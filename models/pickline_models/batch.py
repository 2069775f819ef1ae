"""The batch job: orders into carts, for the least total walk."""

from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass
from math import inf
from typing import Self

from pydantic import computed_field, model_validator, with_config

from pickline_models import limits
from pickline_models.base import (
    CONFIG,
    ENTRY_CONFIG,
    ById,
    Id,
    Many,
    Quantity,
    Seconds,
    Weight,
    first_repeat,
)
from pickline_models.checked import OrChecked
from pickline_models.measures import sizes_of
from pickline_models.orders import (
    BinSize,
    CartLimit,
    CartLimits,
    Numbered,
    Scheduled,
    with_rounding,
)
from pickline_models.plurals import counted
from pickline_models.reasons import Reason, texts_of
from pickline_models.route import Pick, Point, Saving
from pickline_models.zones import REST, ZonedRules, Zones

_MOST_ORDERS_NAMED = 20


@with_config(ENTRY_CONFIG)
@dataclass(slots=True)
class OrderPick(Pick):
    """A pick that takes up `quantity` times `weight` of a cart."""

    quantity: Quantity = 1
    weight: Weight = 1
    _: KW_ONLY
    zone: Id | None = None
    """It is needed only where the aisle or the location's code does not tell."""


def load_of(picks: list[OrderPick]) -> float:
    return sum(pick.quantity * pick.weight for pick in picks)


class BatchRequest(ZonedRules):
    """Orders, and the size of a cart."""

    orders: OrChecked[ById[Many[OrderPick]]]
    """Order id to its picks."""
    capacity: CartLimit | None = None
    """What a cart holds: units, or weight where picks have one. Without it, one holds all."""
    split: bool = False
    """Spread an order that exceeds a cart over several, and do not refuse it. `bin` implies it."""
    zones: Zones | None = None
    """A cart stays in one zone. The aisles that none lists form one more."""
    time_limit: Seconds = 5

    @model_validator(mode="after")
    def _orders_fit(self) -> Self:
        self._require_known(self.orders, "group")
        self._require_one_clock()
        for field, picks in self.spot_lists():
            if (twice := first_repeat(pick.id for pick in picks)) is not None:
                raise ValueError(f"{field}: two picks have the id {twice!r}")
        if self.zones:
            self._require_known_zones()
        elif self.layout:
            self.require_carts()
        if self.bin:
            self._require_bins_to_hold(self.bin)
        return self

    def cart_limits(self, zone: str | None = None) -> CartLimits:
        """A load is a weight, so a zone's `max_weight` limits it too."""
        own = self.zone_named(zone)
        load = min(own.capacity or self.capacity or inf, own.max_weight or inf)
        sizes = sizes_of(inf, inf, weight=load)
        return CartLimits(sizes, own.max_orders or self.max_orders, own.max_bins or self.max_bins)

    def pickers_in(self, zone: str | None) -> set[int] | None:
        return super().pickers_in(zone) if self.zones else None

    def orders_by_zone(self) -> dict[str | None, dict[str, list[OrderPick]]]:
        """Return what each order has in each zone. One with no picks goes with the first zone."""
        if not self.zones:
            return {None: self.orders}
        first = next((pick.zone for picks in self.orders.values() for pick in picks), None)
        by_zone: dict[str | None, dict[str, list[OrderPick]]] = {first: {}}
        for name, picks in self.orders.items():
            if not picks:
                by_zone[first][name] = []
            for pick in picks:
                by_zone.setdefault(pick.zone, {}).setdefault(name, []).append(pick)
        return by_zone

    def require_carts(self) -> None:
        """Each zone needs a picker, and carts with room. The picks must have their zones."""
        for zone, orders in self.orders_by_zone().items():
            if orders and not self.is_staffed(zone):
                raise ValueError(
                    f"crew.pickers: order {next(iter(orders))!r} needs the zone {zone or REST!r}, "
                    "in which no picker may work"
                )
            cart = f"a cart's capacity in the zone {zone!r}" if zone else "a cart's capacity"
            if (capacity := min(self.cart_limits(zone).sizes)) < inf:
                self._require_room(orders, capacity, cart)

    def spot_lists(self) -> Iterator[tuple[str, list[OrderPick]]]:
        return ((f"orders.{name}", picks) for name, picks in self.orders.items())

    def entries_searched(self) -> int:
        load = sum(map(load_of, self.orders.values())) if self.split else 0
        carts = int(load / self.capacity) if self.capacity else 0
        return sum(map(len, self.orders.values())) + limits.ENTRIES_A_CART * carts

    def _require_room(self, orders: dict[str, list[OrderPick]], capacity: float, cart: str) -> None:
        loads = {name: load_of(picks) for name, picks in orders.items()}
        over = [name for name, load in loads.items() if load > with_rounding(capacity)]
        if over and not (self.split or self.bin):
            shown, others = over[:_MOST_ORDERS_NAMED], over[_MOST_ORDERS_NAMED:]
            named = ", ".join(f"order {name!r} has a load of {loads[name]:g}" for name in shown)
            more = f", as do {len(others):,} more" if others else ""
            raise ValueError(
                f"orders.{over[0]}: {named}{more}, and {cart} is {capacity:g}; "
                "split (--split) spreads such orders over several carts"
            )
        for name in over:
            for pick in orders[name]:
                if pick.weight > with_rounding(capacity):
                    raise ValueError(
                        f"orders.{name}: one unit of {pick.id!r} weighs {pick.weight:g}, "
                        f"and {cart} is {capacity:g}"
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
    zone: str | None = None


class Batch(Numbered):
    """One cart's orders and tour."""

    orders: list[str]
    load: float
    distance: float
    sequence: list[str]
    """Pick ids in walking order."""
    sequence_orders: list[str]
    """The order of each pick in `sequence`, as two orders may use one pick id."""
    picks: list[BatchedPick]
    """The same as a pick list."""
    path: list[Point]


class BatchResult(Scheduled):
    """The carts."""

    distance: float
    batches: list[Batch]
    saving: Saving
    """Over first-come carts, walked in S-shape on a grid and by their codes on walkways."""
    why_left_over: dict[str, Reason] | None = None
    """The request's `set_aside`."""

    @computed_field  # type: ignore[prop-decorator]
    @property
    def left_over(self) -> dict[str, str] | None:
        """The texts of `why_left_over`."""
        return texts_of(self.why_left_over) or None

    def summary(self) -> str:
        return (
            f"{counted(len(self.batches), 'cart')}, distance {self.distance:,.10g}, "
            f"{self.saving.percent:.0f}% saved{self._schedule_summary()}"
        )
