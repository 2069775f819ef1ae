"""A shift: the exports that it takes, its status, and its events."""

from dataclasses import asdict, dataclass, field
from datetime import datetime
from enum import StrEnum
from typing import Annotated, Literal

from pydantic import Field, JsonValue, field_validator, with_config

from pickline_models.amounts import Amount, AmountHeld
from pickline_models.base import CONFIG, BaseRequest, ById, Id, Many, Model, Moment, Priority, Text
from pickline_models.carts import Cart, Short, ShortPick
from pickline_models.goods import Item, OrderLine, Stock
from pickline_models.plan import PlanRequest
from pickline_models.units import total_by_unit
from pickline_models.zones import Round


class ShiftRules(PlanRequest):
    """A plan's request with no orders and no stock."""

    orders: Annotated[list[OrderLine], Field(max_length=0)] = Field(default_factory=list)
    stock: Annotated[list[Stock], Field(max_length=0)] = Field(default_factory=list)


@with_config(CONFIG)
@dataclass(slots=True)
class ExportLine(OrderLine):
    """An order line as a WMS shows it."""

    quantity: AmountHeld
    """The units that are still open. It may be 0 only beside `done`."""
    done: AmountHeld | None = field(default=None, kw_only=True)
    """The units of this line that the WMS has booked."""

    def __post_init__(self) -> None:
        if not self.quantity and self.done is None:
            raise ValueError("quantity: expected more than 0, unless the line has done")


class Export(BaseRequest):
    """What a WMS says of its orders and stock. The fields are a plan's. One left out stays."""

    orders: Many[ExportLine] | None = None
    stock: Many[Stock] | None = None
    items: ById[Item] | None = None
    due: ById[Moment] | None = None
    priority: ById[Priority] | None = None
    group: ById[Id] | None = None
    pallet: ById[Id] | None = None
    set_aside: ById[Text] | None = None
    passed_over: ById[Text] | None = None

    @field_validator("orders", mode="before")
    @classmethod
    def _take_a_plans_lines(cls, lines: object) -> object:
        if not isinstance(lines, list | tuple):
            return lines
        return [asdict(line) if type(line) is OrderLine else line for line in lines]


class Missing(Model):
    """What a cart has come back without."""

    short: Many[ShortPick] = Field(default_factory=list)
    """Units that were not at their location."""
    unpicked: Many[ShortPick] = Field(default_factory=list)
    """Units that still lie there."""


class OrderState(StrEnum):
    OPEN = "open"
    """It has units to hand out."""
    STUCK = "stuck"
    """It has units that cannot be picked, for a reason that an alert gives."""
    PICKING = "picking"
    """A cart is out for it."""
    PICKED = "picked"
    """All its carts are back."""
    CANCELLED = "cancelled"
    """It was cancelled, or left the exports before it was picked."""


class CartState(StrEnum):
    PLANNED = "planned"
    OUT = "out"
    FINISHED = "finished"
    HANDED_BACK = "handed_back"
    PASSED_ON = "passed_on"
    """It was out when the next shift took over."""


AlertCode = Literal[
    "plan_failed",
    "line_closed",
    "line_waits",
    "no_pickers",
    "export_cut_short",
    "late",
    "cancelled_while_out",
    "bound_for_empty_location",
    "cart_overdue",
    "cannot_be_picked",
    "demand_rose",
]
"""The most pressing first. docs/shifts.md explains each."""


class Alert(Model):
    """Something that needs a person. It goes when its cause does."""

    id: str
    code: AlertCode
    text: str
    action: str
    """What settles it."""
    since: datetime
    orders: list[str] = Field(default_factory=list)
    cart: int | None = None
    facts: dict[str, JsonValue] = Field(default_factory=dict)


class PickerStatus(Model):
    name: str
    state: Literal["picking", "free", "away", "left"]
    """One who has no cart, and has not asked for one for a while, is away."""
    cart: int | None = None
    since: datetime | None = None
    """When they took their cart, or brought the last one back."""
    expected_back: datetime | None = None
    carts: int
    """Those that they have finished."""
    pace: float
    """Their time for a cart, as a multiple of what the rules say."""
    zones: list[str] | None = None
    """Where they may work, if not everywhere."""


class CutOff(Model):
    """The orders that are due at one time."""

    due: datetime
    orders: int
    picked: int
    at_risk: int
    """Those that will be late, or cannot be picked."""
    done_by: datetime | None = None
    """When the last cart for them is expected back."""


class ShiftStatus(Model):
    """A shift as of its clock."""

    name: str
    status: Literal["open", "closed"]
    now: datetime
    started_at: datetime
    """The carts' `start` and `finish` count from here."""
    closed_at: datetime | None
    timezone: str
    site: str | None
    line: str | None
    followed_by: str | None
    """The shift that has taken this one over."""
    orders: dict[OrderState, int]
    carts: dict[CartState, int]
    pickers: list[PickerStatus]
    at_risk: dict[str, float]
    """Order to the seconds by which it is expected to be late."""
    cut_offs: list[CutOff]
    """The next few that have orders to pick, after the last few that have none."""
    alerts: list[Alert]
    plan: str | None
    """The job of the plan in force."""
    is_planning: bool
    """Whether there is news that this plan does not know."""
    pace: float
    """The crew's."""
    margin_seconds: float
    """How long before its due time the plans aim to have an order picked."""
    export_notes: list[str]
    """What was remarked on reading the last export."""
    events: int
    """The last `seq`."""
    not_picked: list[Short] | None = None
    """Once it is closed: the units that were never handed out."""


class OrderLineStatus(Model):
    sku: str
    line_id: str | None
    lot: str | None
    kit: str | None = None
    unit: str | None = None
    shown: Amount
    """What the last export wants."""
    handed_out: Amount
    left: Amount


class OrderStatus(Model):
    order: str
    state: OrderState
    due: datetime | None
    priority: int | None
    group: str | None
    pallet: str
    carts: list[int]
    """Those that were handed out for it."""
    picked_at: datetime | None
    reason: str | None
    """Why it is stuck."""
    lines: list[OrderLineStatus]

    def left_in_all(self) -> int | str:
        return total_by_unit((line.left, line.unit) for line in self.lines if line.left)


class CartStatus(Missing):
    """A cart that was handed out, and what became of it."""

    cart: Cart
    state: CartState
    picker: str
    handed_out_at: datetime
    back_at: datetime | None
    found: list[Amount] | None
    """The units of each pick, once it is back."""
    planned_start: datetime
    planned_finish: datetime
    """These two are from the plan that was in force when it was handed out."""


class WallPut(Model):
    """Units that go into a slot."""

    slot: int
    order: str
    bin: str
    sku: str
    quantity: Amount
    description: str | None
    unit: str | None
    is_fetched: bool
    """Whether a cart has been handed out for them."""


class RoundStatus(Round):
    """A round that has begun. Its `start` and `finish` are its true ones."""

    carts_out: list[int]
    began_at: datetime
    done_at: datetime | None
    """When its last cart came back."""
    puts: list[WallPut]


EventType = Literal[
    "opened",
    "updated",
    "added",
    "cancelled",
    "planned",
    "joined",
    "left",
    "handed_out",
    "finished",
    "handed_back",
    "round_begun",
    "round_done",
    "alert",
    "alert_ended",
    "closed",
]


class ShiftEvent(Model):
    seq: int
    at: datetime
    type: EventType
    text: str
    facts: dict[str, JsonValue]
