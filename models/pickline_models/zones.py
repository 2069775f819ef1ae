"""Zones, which carts and pickers keep to, and the put wall that joins their goods."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Protocol, Self

from pydantic import Field, model_validator, with_config

from pickline_models import limits
from pickline_models.amounts import Amount
from pickline_models.base import CONFIG, Id, Many, Model, Quantity
from pickline_models.floor import Depot, Floor
from pickline_models.layout import Layout
from pickline_models.orders import CartLimit, CartRules, Duration

REST = "rest"
"""What a request may call the aisles that no zone lists. In results, their zone is None."""


class InZone(Protocol):
    @property
    def aisle(self) -> str: ...
    @property
    def zone(self) -> str | None: ...


class Zone(Model):
    """A part of the floor, a floor of its own, or with neither a copy of the whole floor."""

    aisles: Annotated[Many[Id], Field(min_length=1)] | None = None
    layout: Layout | None = None
    depot: Depot | None = None
    """The default is the floor's, unless the zone has its own layout."""
    end: Depot | None = None
    capacity: Quantity | None = None
    max_weight: CartLimit | None = None
    max_volume: CartLimit | None = None
    max_orders: Quantity | None = None
    max_bins: Quantity | None = None
    """These five take the place of the request's limits on a cart."""

    @model_validator(mode="after")
    def _is_of_one_kind(self) -> Self:
        if self.aisles and self.layout:
            raise ValueError("give either aisles of the floor, or a layout of its own")
        if self.layout and not self.depot:
            raise ValueError("depot: a zone with its own layout needs one")
        return self

    def floor_within(self, whole: Floor) -> dict[str, object]:
        """The fields of the floor on which its carts run."""
        layout, codes = self.layout or whole.layout, whole.layout.locations
        if layout.locations is None and codes and codes.pattern and not codes.racks:
            layout = layout.model_copy(update={"locations": codes})
        end = self.end or (None if self.depot else whole.end)
        return {"layout": layout, "depot": self.depot or whole.depot, "end": end}


Zones = Annotated[dict[Id, Zone], Field(max_length=limits.ZONES, fail_fast=True)]
_NO_ZONE = Zone()


class ZonedRules(CartRules):
    """What batch and plan requests say about their `zones`."""

    if TYPE_CHECKING:
        zones: Zones | None = None

    def zone_named(self, name: str | None) -> Zone:
        return self.zones.get(name, _NO_ZONE) if name and self.zones else _NO_ZONE

    def may_work_in(self, zones: Collection[str] | None, zone: str | None) -> bool:
        """Say whether a picker with these `zones` may work in a zone."""
        if zones is None or zone is not None:
            return zones is None or zone in zones
        return REST in zones and REST not in (self.zones or ())

    def pickers_in(self, zone: str | None) -> set[int] | None:
        """Return the numbers, from 0, of the named pickers who may work in a zone."""
        if not (self.crew and isinstance(self.crew.pickers, list)):
            return None
        named = enumerate(self.crew.pickers)
        return {at for at, picker in named if self.may_work_in(picker.zones, zone)}

    def is_staffed(self, zone: str | None) -> bool:
        return self.pickers_in(zone) != set()

    def _require_inside(self) -> None:
        """In zones, a spot's floor is known only once its location has been looked up."""
        if not self.zones:
            super()._require_inside()

    def _require_known_zones(self) -> None:
        named = self.crew.pickers if self.crew and isinstance(self.crew.pickers, list) else []
        for index, picker in enumerate(named if self.layout else ()):
            for zone in picker.zones or ():
                if zone != REST and zone not in (self.zones or ()):
                    raise ValueError(f"crew.pickers.{index}.zones: there is no zone {zone!r}")


class Wall(Model):
    """Carts carry the goods of a round of orders mixed, and a put wall sorts them."""

    slots: Quantity
    """The most orders in a round."""
    count: Annotated[int, Field(ge=1, le=limits.WALLS, strict=True)] | None = None
    """How many walls there are. A round has one from its first cart's start until it is sorted."""
    put_seconds: Duration = 0
    """For each pick. A round is sorted this long after its last cart is back."""


class Round(Model):
    """The orders that are at a wall together."""

    number: int
    orders: list[str]
    """In the order of their slots, which count from 1."""
    carts: list[int]
    """These are the numbers of its carts, with any that were out before this plan."""
    bins: list[str] = Field(default_factory=list)
    """Those that are filled at the wall, in the order in which they leave it."""
    start: float | None = None
    finish: float | None = None
    """When its first cart starts, and when its bins leave the wall."""


@with_config(CONFIG)
@dataclass(slots=True)
class Put:
    """Units that a bin at the wall is to get."""

    order: str
    sku: str
    quantity: Amount
    bin: str


class BegunRound(Round):
    """A round whose first cart is out. Its `finish` is when those that are out will be back."""

    picks: int = 0
    """Of its carts so far."""
    owed: list[Put] = Field(default_factory=list)
    """What its bins have room kept for, and no cart is out to fetch."""


def round_bin(label: str | None, round_number: int, slot: int, turn: int) -> str:
    """An order's first bin has the turn 0."""
    return f"{label or ''}R{round_number}-{slot}" + (f".{turn + 1}" if turn else "")


def slot_and_turn(name: str) -> tuple[int, int]:
    """Of a bin at a wall."""
    slot, _, turn = name.rpartition("-")[2].partition(".")
    return int(slot), int(turn or 1) - 1
