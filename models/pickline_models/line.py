"""A live line: the events that it takes, the decisions that it gives, and its state."""

from typing import Annotated, Literal, Self, get_args

from pydantic import Field, model_validator

from pickline_models import limits
from pickline_models.base import Id, Model, Places, Quantity, StorageCapacity

Action = Literal["open", "stack", "close", "blocked", "rejected"]
RejectionCode = Literal[
    "unknown_bin",
    "wrong_pallet",
    "wrong_size",
    "malformed",
    "id_clash",
    "no_place",
    "double_scan",
    "removed",
    "bad_command",
    "forgotten",
]
"""docs/lines.md explains each."""
DIVERTING = ("unknown_bin", "wrong_pallet", "wrong_size", "malformed", "id_clash", "no_place")
EventType = Literal[
    "bin",
    "expect",
    "remove",
    "close_pallet",
    "set_pallet_size",
    "set_places",
    "disable_place",
    "enable_place",
    "flush",
    "end",
]
COMMANDS = frozenset(get_args(EventType)) - {"bin", "expect"}
"""These act on the line as it is now, and so never wait for a later opening."""

_NEEDS = {
    "bin": ("bin",),
    "expect": ("bin", "pallet"),
    "remove": ("bin",),
    "close_pallet": ("pallet",),
    "set_pallet_size": ("pallet", "pallet_size"),
    "set_places": ("places",),
    "disable_place": ("place",),
    "enable_place": ("place",),
}

# No colon, so a name cannot reach past its own part of a Redis key.
LINE_NAME = rf"[A-Za-z0-9][A-Za-z0-9_.-]{{0,{limits.LINE_NAME_LENGTH - 1}}}"


class LineSize(Model):
    """A storage conveyor, and places for pallets."""

    capacity: StorageCapacity
    places: Places


class LineSetup(LineSize):
    """What a line is opened with."""

    pallet_bins: Quantity | None = None
    """A pallet closes as full at so many bins, and its rest opens at the same place."""
    unique_bins: bool | None = None
    """A second scan of a bin is rejected while its pallet is open, or has only just closed.

    The default is true, but a line that is open already stays as it is.
    """


class Event(Model):
    """A bin's arrival, or an operator's command."""

    type: EventType = "bin"
    bin: Id | None = None
    pallet: Id | None = None
    """A bin that is expected needs none."""
    pallet_size: Quantity | None = None
    """The pallet's total bins."""
    last: bool = False
    """True on the pallet's last bin."""
    places: Places | None = None
    place: Places | None = None
    event_id: Id | None = None
    """An event that the line has seen under this id is ignored."""
    previous_event_id: Id | None = None
    """The event is taken only if the line has seen this one, so that it never passes a gap."""

    @property
    def is_command(self) -> bool:
        return self.type in COMMANDS

    @model_validator(mode="after")
    def _has_its_fields(self) -> Self:
        for field in _NEEDS.get(self.type, ()):
            if getattr(self, field) is None:
                raise ValueError(f"{field}: a {self.type} event needs this field")
        if self.type == "bin" and not self.pallet and (self.pallet_size or self.last):
            raise ValueError("pallet: a bin event with pallet_size or last needs this field")
        if self.previous_event_id and not self.event_id:
            raise ValueError("event_id: an event with a previous_event_id needs this field")
        return self


class Decision(Model):
    """One thing that the line decided."""

    seq: Annotated[int, Field(ge=1)]
    action: Action
    bin: str | None = None
    pallet: str | None = None
    place: int | None = None
    reason: str | None = None
    code: str | None = None
    """Why it is `rejected`, for programs."""

    @property
    def diverts(self) -> bool:
        """Whether its bin must be taken off the conveyor, as no `stack` will follow."""
        return self.bin is not None and self.code in DIVERTING


class WaitingPallet(Model):
    """A pallet that is not finished."""

    pallet: str
    size: int | None = None
    lacks: int | None = None
    """How many of its bins have not reached the storage conveyor, if its size is known."""
    expected: list[str] = Field(default_factory=list)
    """The first 20 of those that have been announced."""
    bins: list[str] = Field(default_factory=list)
    """The first 20 of its bins that wait on the storage conveyor."""
    waited_seconds: float | None = None
    """Since its oldest waiting bin came, or at a place since its last bin was stacked."""


class OpenPallet(WaitingPallet):
    """A pallet at a place."""

    place: int
    stacked: int


class LineStatus(Model):
    """A line as of its last stored event."""

    name: str
    status: Literal["open", "blocked", "closed"]
    reason: str | None = None
    """Why it is blocked."""
    remedy: str | None = None
    """What would free it."""
    capacity: int
    places: int
    pallet_bins: int | None = None
    unique_bins: bool = False
    disabled_places: list[int] = Field(default_factory=list)
    worker: str | None
    """Who controls the line now, if anyone."""
    events: int
    decisions: int
    """The last `seq`."""
    stacked: int
    rejected: int
    """Bins that were rejected or removed. A command that failed is not counted."""
    pallets_closed: int
    waiting: dict[str, int]
    """Bins on the storage conveyor, by pallet."""
    upstream: int
    """Bins held before a blocked conveyor."""
    open_pallets: list[OpenPallet]
    waiting_pallets: list[WaitingPallet] = Field(default_factory=list)
    """Those that have bins on the storage conveyor, and no place."""
    expected: int = 0
    """Bins that have been announced, and have not reached the storage conveyor."""
    backlog: int | None
    """Events in Redis that are not yet stored; None while Redis is down."""
    last_event_id: str | None
    """The last that a feeder gave. After a loss in Redis, send again what followed it."""
    gap_event_id: str | None = None
    """Set while events are missing: the newest that was turned away for coming after the gap."""
    problem: str | None = None
    """Why its worker cannot serve it."""
    latency_median_ms: float | None
    latency_p99_ms: float | None
