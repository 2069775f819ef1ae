"""The stackup job: which bin goes to which place, over a whole sequence."""

from collections import Counter
from dataclasses import dataclass
from typing import Literal, Self

from pydantic import Field, model_validator, with_config

from pickline_models.base import (
    CONFIG,
    ENTRY_CONFIG,
    BaseRequest,
    BaseResult,
    Id,
    Many,
    Model,
    Places,
    Quantity,
    Seconds,
    StorageCapacity,
)
from pickline_models.checked import OrChecked
from pickline_models.plurals import counted


@with_config(ENTRY_CONFIG)
@dataclass(slots=True)
class Bin:
    """A bin and the pallet that it belongs on."""

    bin: Id
    pallet: Id
    pallet_size: Quantity | None = None
    """The pallet's total bins. A live line needs this or `last`; a whole sequence does not."""
    last: bool | None = None


@with_config(CONFIG)
@dataclass(slots=True)
class Move:
    """A bin stacked onto the pallet at a place."""

    bin: str
    pallet: str
    place: int


class StackupRequest(BaseRequest):
    """Bins in arrival order. Leave out `places` or `capacity` to get the least that works."""

    bins: OrChecked[Many[Bin]]
    capacity: StorageCapacity | None = None
    """Bins that the storage conveyor holds."""
    places: Places | None = None
    """Pallets that can be open at once."""
    policy: Literal["mf", "first-in", "optimal"] = "mf"
    curve: bool = False
    """Also give the least capacity for each number of places. Implied when both are left out."""
    time_limit: Seconds = 10
    """For the exact search, sizing and the curve."""

    @model_validator(mode="after")
    def _pallets_are_whole(self) -> Self:
        sizes = Counter(arrival.pallet for arrival in self.bins)
        seen = Counter[str]()
        for index, arrival in enumerate(self.bins):
            seen[arrival.pallet] += 1
            size = sizes[arrival.pallet]
            is_last_too_soon = arrival.last and seen[arrival.pallet] < size
            if arrival.pallet_size not in (None, size) or is_last_too_soon:
                raise ValueError(
                    f"bins.{index}: pallet_size or last contradicts the {size} bins that pallet "
                    f"{arrival.pallet!r} has here; in a job, each pallet needs an id of its own"
                )
        return self

    def entries_searched(self) -> int:
        searches = self.curve or self.policy == "optimal" or not (self.capacity and self.places)
        return len(self.bins) if searches else 0


class TradeOff(Model):
    """Rethmann and Wanke's p + p log2(s / (c + 1) + 1) + 1 places, for MF with s + c bins."""

    capacity: int
    places: int


class CurvePoint(Model):
    """The least storage capacity with a number of places."""

    places: int
    mf_capacity: int
    optimal_capacity: int
    proved: bool
    """Whether both capacities are proved least, or only the best found."""
    guaranteed_capacity: int
    """Rethmann and Wanke's (p + 1)s - p: enough for MF with these places."""
    guaranteed_places: int
    """Their p(log2 s + 2): enough for MF with `optimal_capacity`."""
    trade_off: list[TradeOff] | None = None
    """The same with more storage, from `optimal_capacity` to twice that."""


class StackupResult(BaseResult):
    """The moves, up to the end of the sequence or to where it blocks."""

    status: Literal["done", "blocked"]
    capacity: int
    places: int
    moves: list[Move] = Field(default_factory=list)
    reason: str | None = None
    """Why the line blocks."""
    proved: bool = True
    """False when time ran out before a smaller size, or a way past the block, was ruled out."""
    curve: list[CurvePoint] | None = None

    def summary(self) -> str:
        size = f"capacity {self.capacity}, places {self.places}"
        proof = "" if self.proved else " (not proved)"
        return f"{self.status}: {counted(len(self.moves), 'bin')} stacked, {size}{proof}"
