"""The plan job: from open orders and stock to a pick list per cart."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from contextlib import suppress
from datetime import date, datetime, timedelta
from functools import cached_property
from math import inf
from typing import Any, ClassVar, Literal, Self

from pydantic import ValidationInfo, field_validator, model_validator
from pydantic.json_schema import SkipJsonSchema

from pickline_models import limits
from pickline_models.base import (
    ById,
    Day,
    Id,
    Many,
    Quantity,
    Seconds,
    Units,
    day_in,
)
from pickline_models.catalogue import Catalogue, Pickable
from pickline_models.checked import OrChecked
from pickline_models.goods import Item, OrderLine, Stock
from pickline_models.line import LineSize
from pickline_models.measures import MEASURES, Measure, Sizes
from pickline_models.orders import CartLimit, CartLimits
from pickline_models.start import PlanStart
from pickline_models.wave import WaveRules
from pickline_models.zones import InZone, Wall, ZonedRules, Zones

Rotation = Literal["fefo", "fifo", "nearest"]
AFTER_REFUSED = (
    "a plan no longer follows another. Run a shift, which knows the carts that are out and plans "
    "again by itself: see `pickline shift --help`"
)


class PlanRequest(WaveRules, ZonedRules):
    """A warehouse, its open orders, and the limits on the wave and on a cart."""

    stock: OrChecked[Many[Stock]]
    orders: OrChecked[Many[OrderLine]]
    min_units: Units | None = None
    max_units: Units | None = None
    """With neither bound, the plan takes every order that stock allows."""
    objective: Literal["aisles", "distance"] = "aisles"
    """With bounds: the wave with the most units per aisle, or the least walking per unit."""
    capacity: Quantity | None = None
    """Units that a cart holds."""
    max_weight: CartLimit | None = None
    max_volume: CartLimit | None = None
    items: ById[Item] | None = None
    """Sku to what is known of it: its size, its units, and its parts if it is a kit."""
    rotation: Rotation | None = None
    """Earliest expiry first, oldest first, or neither. The default is `fefo`."""
    as_of: Day | None = None
    """Nothing that expired before this day is picked. The default is today, or the crew's day."""
    partial: bool = False
    """Pick what there is of a short order."""
    shelf_days: Units | None = None
    """For the lines that give none."""
    pallet: ById[Id] | None = None
    """Order to the name of its pallet, such as its store or route. The default is the order."""
    stackup: LineSize | None = None
    """The line that the bins go to. Fed in the order of the result's bins, it never blocks."""
    zones: Zones | None = None
    """A cart stays in one zone. The aisles that none lists form one more."""
    wall: Wall | None = None
    start_from: PlanStart | None = None
    """The work that is already going on. A shift fills this in."""
    after: SkipJsonSchema[dict[str, Any] | None] = None
    """The plan that a stored job followed. It can be read there, and a new request is refused."""
    time_limit: Seconds = 20
    """For all stages together."""

    visits_every_spot: ClassVar[bool] = False

    @field_validator("as_of", mode="before")
    @classmethod
    def _day_in_zone(cls, value: object, info: ValidationInfo) -> object:
        return day_in(value, info.data.get("timezone"))

    @field_validator("after", mode="before")
    @classmethod
    def _follows_no_plan(cls, value: object) -> None:
        if value is not None:
            raise ValueError(AFTER_REFUSED)

    @model_validator(mode="after")
    def _rules_fit(self) -> Self:
        # A site that is still to be looked up may bring the items.
        if self.layout:
            self._bring_into_pick_units()
        orders = {line.order for line in self.orders}
        self._require_consistent(self.bounds, orders, self.aisle_names if self.layout else None)
        self._require_known_zones()
        self._require_known(orders, "group", "pallet")
        self.require_sizes()
        bins = self._most_filled("bin")
        if max(self._most_filled("cart"), bins / (self.max_bins or inf)) > limits.CARTS:
            raise ValueError(f"capacity: the wave could need more than {limits.CARTS:,} carts")
        if bins > limits.BINS:
            raise ValueError(f"bin: the wave could need more than {limits.BINS:,} bins")
        if self.rotation == "fifo" and self.stock and not any(row.received for row in self.stock):
            raise ValueError("rotation: fifo needs the day on which the stock was received")
        return self

    def _bring_into_pick_units(self) -> None:
        """Solvers and checks see each sku in one unit, and no kit but by its parts."""
        pickable = Pickable.of(self.orders, self.stock, self.items or {})
        pickable.round_stock_down()
        aside = pickable.set_aside
        for order in aside.keys() & self.required_orders:
            raise ValueError(f"required_orders: {order!r} cannot be picked: {aside[order]}")
        fields: dict[str, Any] = {"orders": pickable.orders, "stock": pickable.stock}
        if pickable.items:
            fields["items"] = pickable.items
        if pickable.passed_over:
            fields["passed_over"] = pickable.passed_over | (self.passed_over or {})
        if aside:
            fields["set_aside"] = aside | (self.set_aside or {})
            for name in ("priority", "due", "group", "pallet"):
                given = (getattr(self, name) or {}).items()
                fields[name] = {order: one for order, one in given if order not in aside} or None
        vars(self).update(fields)
        self.model_fields_set.update(fields)

    def unit_of(self, sku: str) -> str | None:
        item = (self.items or {}).get(sku)
        return item.unit if item else None

    @property
    def catalogue(self) -> Catalogue:
        return Catalogue(self.items or {})

    @property
    def is_bounded(self) -> bool:
        return self.min_units is not None or self.max_units is not None

    @property
    def bounds(self) -> tuple[int, int]:
        return self.min_units or 0, limits.QUANTITY if self.max_units is None else self.max_units

    def spot_lists(self) -> Iterator[tuple[str, list[Stock]]]:
        yield "stock", self.stock

    def matters(self, spot: Stock) -> bool:
        """Only stock that could be picked matters."""
        return bool(spot.quantity) and spot.sku in self._ordered_skus and not self.is_closed(spot)

    def is_closed(self, spot: Stock) -> bool:
        closed = self.closed_aisles
        return bool(closed) and (spot.aisle in closed or self.aisle_of(spot) in closed)

    def aisle_of(self, spot: InZone) -> str:
        """As a wave names it: ZONE/AISLE, in a zone that is no part of the floor."""
        if spot.zone is None or self.zone_named(spot.zone).aisles:
            return spot.aisle
        return f"{spot.zone}/{spot.aisle}"

    @property
    def aisle_names(self) -> Collection[str]:
        """With those that `closed_aisles` may give alone, to close them in every zone."""
        own = {name: zone for name, zone in (self.zones or {}).items() if not zone.aisles}
        if not own:
            return self.layout.names
        names = list(self.layout.names)
        for name, zone in own.items():
            aisles = (zone.layout or self.layout).names
            names += [*aisles, *(f"{name}/{aisle}" for aisle in aisles)]
        return dict.fromkeys(names)

    def keeps_until(self, line: OrderLine) -> date | None:
        """The first day on which stock for this line may expire."""
        day = self.as_of
        due = (self.due or {}).get(line.order)
        if day is None:
            return None
        with suppress(OverflowError):
            if due is not None and not isinstance(due, datetime) and self.origin:
                due = self.with_zone(self.origin) + timedelta(seconds=due)
        if isinstance(due, datetime):
            day = max(day, (due.astimezone(self.time_zone) if due.tzinfo else due).date())
        days = (self.shelf_days or 0) if line.shelf_days is None else line.shelf_days
        return day + timedelta(min(days, (date.max - day).days)) if days else day

    def cart_limits(self, zone: str | None = None) -> CartLimits:
        """At a wall, the bins are on no cart."""

        def limit(field: str) -> Any:
            return getattr(self.zone_named(zone), field, None) or getattr(self, field)

        fields = "capacity", *(f"max_{measure}" for measure in MEASURES)
        sizes = tuple(limit(field) or inf for field in fields)
        return CartLimits(sizes, limit("max_orders"), None if self.wall else limit("max_bins"))

    def size_limits(self, *zones: str | None) -> list[tuple[str, Measure, float]]:
        """The limits on the measures, each with what it limits: a cart or a bin.

        By default they are those of all zones.
        """
        zones = zones or (None, *(self.zones or ()))
        holders = [("cart", self.cart_limits(zone).sizes) for zone in zones]
        holders += [("bin", self.bin.limits)] if self.bin else []
        return [
            (holder, measure, limit)
            for holder, (_, *limits_given) in dict.fromkeys(holders)
            for measure, limit in zip(MEASURES, limits_given, strict=True)
            if limit < inf
        ]

    def unit_sizes(self, sku: str) -> Sizes:
        item = self.items.get(sku) if self.items else None
        return 1.0, *[getattr(item, measure, None) or 0.0 for measure in MEASURES]

    def size_of(self, sku: str, measure: Measure) -> float:
        """The weight or volume of one unit, or 0 if it is not known and so not limited."""
        return getattr((self.items or {}).get(sku), measure, None) or 0.0

    def entries_searched(self) -> int:
        carts = limits.ENTRIES_A_CART * int(self._most_filled("cart"))
        entries = len(self.orders) + len(self.stock) + carts
        return entries * (limits.ENTRIES_IN_ZONES if self.zones or self.wall else 1)

    @cached_property
    def _ordered_skus(self) -> set[str]:
        return {line.sku for line in self.orders}

    def _most_filled(self, holder: str) -> float:
        """How many carts or bins the plan could fill. Only what is in stock counts."""
        capacities = (self.zone_named(name).capacity for name in self.zones or ())
        least_capacity = min(filter(None, (self.capacity, *capacities)), default=None)
        units = least_capacity if holder == "cart" else self.bin and self.bin.units
        limited = [(measure, limit) for one, measure, limit in self.size_limits() if one == holder]
        if not (units or limited):
            return 0
        held, pickable = defaultdict[str, int](int), defaultdict[str, int](int)
        for row in self.stock:
            held[row.sku] += row.quantity
        for line in self.orders:
            if self.partial or line.quantity <= held[line.sku]:
                pickable[line.sku] = min(held[line.sku], pickable[line.sku] + line.quantity)
        total = sum(pickable.values())
        filled = [total / units if units else 0]
        for measure, limit in limited:
            # A unit that is too large keeps its order out of the plan.
            sizes = ((self.size_of(sku, measure), count) for sku, count in pickable.items())
            filled.append(sum(size * count for size, count in sizes if size <= limit) / limit)
        if not self.is_bounded:
            return max(filled)
        share_in_wave = min(1, self.bounds[1] / max(1, total))
        return share_in_wave * max(filled)

    def require_sizes(self) -> None:
        """Each ordered sku needs the measures that are limited, unless it is not in stock."""
        if not self.size_limits():
            return
        items = self.items or {}
        stocked = {row.sku for row in self.stock if row.quantity}
        ordered = dict.fromkeys(line.sku for line in self.orders if line.sku in stocked)
        for holder, measure, _ in self.size_limits():
            lacking = [sku for sku in ordered if getattr(items.get(sku), measure, None) is None]
            if lacking:
                field = f"max_{measure}" if holder == "cart" else f"bin.{measure}"
                more = f" or {len(lacking) - 5:,} more" if len(lacking) > 5 else ""
                raise ValueError(
                    f"items: {field} is set, but there is no {measure} for "
                    f"{', '.join(map(repr, lacking[:5]))}{more}; give it in items (--items)"
                )
