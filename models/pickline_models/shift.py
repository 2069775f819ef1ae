"""A shift: what it is told, its status, its events, and the confirmations for the WMS."""

from dataclasses import asdict, dataclass, field
from datetime import datetime
from enum import StrEnum
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, JsonValue, field_validator, with_config

from pickline_models.amounts import Amount, AmountHeld, AmountWanted
from pickline_models.base import (
    CONFIG,
    BaseRequest,
    ById,
    Id,
    Many,
    Model,
    Moment,
    Priority,
    Text,
    Units,
)
from pickline_models.carts import Cart, Short, ShortPick
from pickline_models.goods import Barcode, Item, OrderLine, Stock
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
    booked_through: Annotated[int, Field(ge=0, lt=2**63, strict=True)] | None = None
    """The `seq` of the last confirmation that its orders and its stock show."""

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


class Taken(Model):
    """Units that a picker took. The lot and the location are the pick's, unless they are given."""

    quantity: AmountHeld
    lot: Id | None = None
    location: Id | None = None


def _as_takes(taken: object) -> object:
    return taken if isinstance(taken, list | tuple | None) else [{"quantity": taken}]


class Confirming(Model):
    """What a picker says of one pick."""

    pick: Units
    """Its position in the cart's `picks`, from 0."""
    taken: Annotated[
        Annotated[list[Taken], Field(max_length=1000)] | None,
        BeforeValidator(_as_takes, json_schema_input_type=AmountHeld | list[Taken] | None),
    ]
    """It replaces what was confirmed before. None undoes that."""
    rest: Literal["short", "unpicked"] = "short"
    """Whether the units that were not taken are absent, or still lie there."""


class Counting(Model):
    """What a person found at a location."""

    location: Id
    sku: Id
    quantity: AmountHeld
    lot: Id | None = None
    zone: Id | None = None
    """It is needed only if two zones have a location of this name."""


class Putting(Model):
    """Units that a sorter has put into a slot."""

    bin: Id
    sku: Id
    quantity: AmountWanted = 1
    id: Id | None = None
    """With one, it can be sent again, and undone."""


class OrderChange(Model):
    """What a supervisor sets for an order, whatever the exports say."""

    priority: Priority | None = None
    due: Moment | None = None


class OrderState(StrEnum):
    OPEN = "open"
    """It has units to hand out."""
    STUCK = "stuck"
    """It has units that cannot be picked, for a reason that an alert gives."""
    PICKING = "picking"
    """A cart is out for it, or its round at the wall is not sorted yet."""
    PICKED = "picked"
    """All its carts are back."""
    MISSING = "missing"
    """It left the exports before it was picked. It may be held, cancelled or cut off."""
    CANCELLED = "cancelled"
    """It was cancelled, or an export shows that it wants nothing."""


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
    "folder_failed",
    "export_refused",
    "exports_stopped",
    "export_cut_short",
    "late",
    "cancelled_while_out",
    "put_back",
    "bound_for_empty_location",
    "cart_overdue",
    "round_unsorted",
    "cannot_be_picked",
    "demand_rose",
    "not_booked",
    "gone_unbooked",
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
    is_question: bool = False
    """Whether `settle` answers it."""


class PickerStatus(Model):
    name: str
    state: Literal["picking", "free", "away", "left"]
    """One who has no cart, and has not asked for one for a while, is away."""
    cart: int | None = None
    since: datetime | None = None
    """When they took their cart, or brought the last one back."""
    expected_back: datetime | None = None
    picks: int = 0
    confirmed: int = 0
    """These two count the picks of their cart, without those that were struck off."""
    carts: int
    """Those that they have finished."""
    pace: float
    """Their time for a cart, as a multiple of what the rules say."""
    zones: list[str] | None = None
    """Where they may work, if not everywhere."""


class CutOff(Model):
    """The orders that are due at one time."""

    due: datetime
    state: Literal["missed", "at_risk", "not_planned", "on_time", "done"]
    """Once an order has missed it, it stays `missed`."""
    orders: int
    picked: int
    late: int
    """Those that were not done by then."""
    missing: int = 0
    """Those that left the exports unpicked. They are not among its `orders`."""
    at_risk: int
    """Those that will be late, or cannot be picked."""
    done_by: datetime | None = None
    """When the last cart for them is expected back."""


class NextCart(Model):
    """A cart that is planned. It gets its number when it is handed out."""

    start: datetime
    due: datetime | None
    """The earliest due time of its orders."""
    orders: list[str]
    picks: int
    zone: str | None


class LocationTask(Model):
    """A location that somebody should go to."""

    task: Literal["count", "refill"]
    """A pick was short there, or it is empty while an order waits for its sku."""
    location: str
    sku: str
    lot: str | None
    zone: str | None


class ShiftStatus(Model):
    """A shift as of its clock."""

    name: str
    status: Literal["open", "closed"]
    now: datetime
    is_replay: bool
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
    """The next few that have orders to pick, the last few that have none, and the missed ones."""
    next_carts: list[NextCart]
    """The first few of the plan in force."""
    alerts: list[Alert]
    dismissed_alerts: list[Alert]
    locations: list[LocationTask]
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
    confirmations: int
    """These two are the last `seq` of each."""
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


@with_config(CONFIG)
@dataclass(slots=True, kw_only=True)
class Surplus:
    """Goods in a bin that their order no longer wants, or may not."""

    bin: str
    sku: str
    lot: str | None
    location: str
    quantity: Amount
    cart: int
    pick: int
    is_sure: bool
    """If it is not, a question or the next export decides."""


class OrderEvent(Model):
    """A step in an order's history."""

    at: datetime
    type: Literal[
        "came", "changed", "missing", "cancelled", "restored", "stuck", "handed_out", "short",
        "back", "put_back",
    ]  # fmt: skip
    text: str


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
    """When its last cart came back, or when its round was sorted."""
    missed: datetime | None
    """The first due time that passed before it was done."""
    reason: str | None
    """Why it is stuck."""
    lines: list[OrderLineStatus]
    to_put_back: list[Surplus]
    history: list[OrderEvent] | None = None
    """Only `order` gives it."""

    def left_in_all(self) -> int | str:
        return total_by_unit((line.left, line.unit) for line in self.lines if line.left)


class CartStatus(Missing):
    """A cart that was handed out, and what became of it."""

    cart: Cart
    """While it is out, its picks are without the units that were struck off."""
    state: CartState
    picker: str
    handed_out_at: datetime
    back_at: datetime | None
    found: list[Amount] | None
    """The units of each pick, once it is back."""
    confirmed: list[list[Taken] | None]
    """What was taken for each pick. It is None for one that nobody has confirmed."""
    struck: list[Amount]
    """The units of each pick that ceased to be wanted while the cart was out."""
    planned_start: datetime
    planned_finish: datetime
    """These two are from the plan that was in force when it was handed out."""


class Source(Model):
    """A lot at a location, from which a sku may be taken."""

    location: str
    lot: str | None
    is_expired: bool
    is_single: bool
    """Whether the lot is one unit, as a serial number is."""


class Walk(Model):
    """What a picker's page needs to know, beside the list of their cart."""

    is_open: bool
    is_known: bool
    """Whether the picker is one of the shift's."""
    zones: list[str]
    """Those that a picker may choose."""
    number: int | None
    """Their cart that is out."""
    confirmed: list[list[Taken] | None] = Field(default_factory=list)
    short: list[Amount] = Field(default_factory=list)
    struck: list[Amount] = Field(default_factory=list)
    """These three have an entry for each pick."""
    to_put_back: list[Surplus] = Field(default_factory=list)
    empty: list[str] = Field(default_factory=list)
    """What others have found short on its list."""
    lost: str | None = None
    """What has become of the cart that the page shows, if that is no longer theirs."""


class CartSheet(Model):
    """A cart's list as it was handed out, with all that a scan of its goods may match."""

    cart: Cart
    barcodes: dict[str, list[str | Barcode]]
    sources: dict[str, list[Source]]
    """These two are by sku."""
    bound_to_lot: list[int]
    """The positions of the picks for which no other lot will do."""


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
    sorted: Amount
    """Those that were recorded as put."""
    unwanted: Amount
    """Those that the order no longer wants, and which go back."""


class WallSlot(Model):
    slot: int
    order: str
    state: Literal["sorting", "complete", "lacking", "cancelled"]
    """It is `lacking` if its order wants more than was sorted, and nothing is left to sort."""
    lacks: list[Short]
    """What its order wants, and no cart is out for."""


class RoundStatus(Round):
    """A round that has begun. Its `start` and `finish` are its true ones."""

    carts_out: list[int]
    began_at: datetime
    back_at: datetime | None
    """When its last cart came back."""
    done_at: datetime | None
    """When it was sorted. Where no put is recorded, that is taken to be when it was back."""
    puts: list[WallPut]
    slots: list[WallSlot]
    barcodes: dict[str, list[str | Barcode]]
    """By sku."""
    put_ids: list[str]
    """Those of the puts that are recorded."""


EventType = Literal[
    "opened",
    "updated",
    "added",
    "cancelled",
    "restored",
    "order_set",
    "rules_set",
    "settled",
    "counted",
    "put_back",
    "planned",
    "joined",
    "left",
    "handed_out",
    "finished",
    "corrected",
    "passed_on",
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


class Confirmation(Model):
    """Something that happened on the floor, for the WMS to book."""

    seq: int
    """It counts from 1 with no gaps, across all shifts of the books."""
    at: datetime
    type: Literal["picked", "short", "put_back"]
    order: str
    line_id: str | None
    sku: str
    kit: str | None
    lot: str | None
    location: str
    quantity: Amount
    """A correction is a further `picked`, and only that can be negative."""
    unit: str | None
    bin: str
    pallet: str
    cart: int
    picker: str
    zone: str | None
