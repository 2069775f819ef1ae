"""What a plan gives: carts with their pick lists, and the bins that they fill."""

from dataclasses import KW_ONLY, dataclass
from datetime import date

from pydantic import computed_field, with_config

from pickline_models.amounts import Amount, AmountWanted, exact
from pickline_models.base import CONFIG, ENTRY_CONFIG, Id, Model
from pickline_models.floor import place_name
from pickline_models.orders import Numbered, Scheduled
from pickline_models.plurals import counted
from pickline_models.reasons import Reason, texts_of
from pickline_models.route import Point, Saving
from pickline_models.stackup import Bin
from pickline_models.wave import WaveResult
from pickline_models.zones import Round


@with_config(CONFIG)
@dataclass(slots=True)
class PlannedPick:
    """One row of a pick list."""

    aisle: str
    y: float
    sku: str
    quantity: Amount
    order: str
    bin: str
    location: str | None = None
    lot: str | None = None
    expires: date | None = None
    received: date | None = None
    _: KW_ONLY
    pallet: str
    line_id: str | None = None
    description: str | None = None
    unit: str | None = None
    """That of its quantity, if the item has one."""
    kit: str | None = None
    """The kit that it is a part of."""
    zone: str | None = None
    slot: int | None = None
    """Its order's, at the wall."""

    @property
    def place(self) -> str:
        return place_name(self.location, self.aisle, self.y)


@with_config(CONFIG)
@dataclass(slots=True)
class Short:
    """Units that an order does not get."""

    order: str
    sku: str
    quantity: Amount
    line_id: str | None = None
    kit: str | None = None


@with_config(ENTRY_CONFIG)
@dataclass(slots=True, kw_only=True)
class ShortPick:
    """Units of a pick that were not at their location."""

    bin: Id
    sku: Id
    location: Id | None = None
    """It may be left out if the bin has the sku from one place only."""
    quantity: AmountWanted
    zone: Id | None = None
    """Needed only if two of those places have the same name."""
    lot: Id | None = None
    """Needed only if the bin has the sku of several lots from that place."""

    def __post_init__(self) -> None:
        self.quantity = exact(self.quantity)

    def is_about(self, pick: PlannedPick) -> bool:
        is_there = self.location in (None, pick.place) and self.zone in (None, pick.zone)
        is_of_lot = self.lot in (None, pick.lot)
        return is_there and is_of_lot and (self.bin, self.sku) == (pick.bin, pick.sku)


@with_config(CONFIG)
@dataclass(slots=True)
class EmptyLocation:
    """A location that a picker found empty of a sku."""

    sku: str
    aisle: str
    y: float
    location: str | None = None
    quantity: Amount = 0
    """What the stock showed there. It counts as empty until the stock shows more."""
    zone: str | None = None


class Cart(Numbered):
    """One cart's pick list, in walking order, and its tour."""

    orders: list[str]
    units: Amount
    weight: float | None = None
    volume: float | None = None
    distance: float
    picks: list[PlannedPick]
    path: list[Point]
    round: int | None = None


class LineOutlook(Model):
    """How a plan fares on the line in its `stackup`."""

    distance_without: float
    """What the plan would walk with no line to keep to, as far as a short search finds."""
    share_blocked: float | None = None
    """With a crew: of 200 simulated shifts, in which each cart's time is off by up to 20%."""
    waiting_seconds: float | None = None
    """With a crew: how long its pickers wait for the line, added up."""


class Handover(Model):
    """What a stored plan that followed another says of that one. No new result has it."""

    under_way: list[Cart]
    """The carts that are started and not booked. Their times count from this plan's start."""
    withdrawn: list[int]
    """The carts whose printed lists are void."""
    withdrawn_bins: list[str]
    cancelled: list[str]
    """Orders of the withdrawn carts that are no longer among the orders."""
    to_stop: dict[str, list[int]]
    """Orders that are gone from the request, or want less, with the carts that are out for them."""
    new_orders: list[str]
    """Orders that are planned now, and were on no cart of the plan before."""
    not_fetched: list[Short]
    """Short picks that this plan does not make up for."""
    short_picks: list[ShortPick]
    """The short picks of the carts that are under way."""
    empty_locations: list[EmptyLocation]
    earlier_bins: list[Bin]
    """In their order: those under way, after any booked ones whose pallets are not finished."""
    booked: list[int]
    """The carts that this plan, or any before it, was told are booked."""
    last_number: int
    """The highest number that any cart has had, this plan's included."""
    last_round: int | None = None
    """The same for rounds."""


class PlanResult(Scheduled):
    """The wave, its carts, and the bins that they send to the conveyor."""

    wave: WaveResult
    units: Amount
    distance: float
    carts: list[Cart]
    bins: list[Bin]
    """As they reach the line. A pallet that has begun there has no `pallet_size`."""
    why_left_over: dict[str, Reason] | None = None
    """The orders outside the wave, each with the reason."""
    short: list[Short] | None = None
    saving: Saving
    """Over first-come carts, walked in S-shape on a grid and by their codes on walkways."""
    as_of: date | None = None
    """The day against which expiry was judged."""
    stackup: LineOutlook | None = None
    after: Handover | None = None
    rounds: list[Round] | None = None
    """With a wall, these are its rounds. Those that have begun come first."""

    @computed_field  # type: ignore[prop-decorator]
    @property
    def left_over(self) -> dict[str, str]:
        """The texts of `why_left_over`."""
        return texts_of(self.why_left_over)

    def summary(self) -> str:
        if self.wave.reason:
            return f"no wave, {self.wave.summary()}"
        left = f", {len(self.why_left_over):,} left over" if self.why_left_over else ""
        rounds = f" in {counted(len(self.rounds), 'round')}" if self.rounds else ""
        return (
            f"{counted(len(self.wave.orders), 'order')}, {counted(self.units, 'unit')}, "
            f"{counted(len(self.carts), 'cart')}{rounds}, "
            f"distance {self.distance:,.10g}{left}{self._schedule_summary()}"
        )
