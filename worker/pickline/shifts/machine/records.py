"""What the books keep. Each `Record` is a table, and its fields are the columns.

Times are Unix times. A *period* is a shift's number in its books.
"""

from dataclasses import dataclass, field, fields
from datetime import date
from typing import ClassVar, Literal

from pickline.shifts.machine.accounts import Account
from pickline.shifts.machine.register import Names, Record
from pickline_models import Cart, Item, Note, PlannedPick, Reason
from pickline_models.amounts import Amount
from pickline_models.floor import place_name
from pickline_models.reasons import Why, because
from pickline_models.route import Point
from pickline_models.shift import Alert, CartState, OrderState, Surplus
from pickline_models.zones import Put

UNFINISHED = OrderState.OPEN, OrderState.STUCK, OrderState.PICKING
STILL_OUT = -1
"""It stands for the period in which a cart came back or a round was done, until there is one."""


@dataclass(slots=True)
class Order(Record):
    TABLE = "book_orders"
    KEY: ClassVar[Names] = ("order_id",)
    DERIVED: ClassVar[Names] = ("state", "is_listed", "awaited_by", "concern")
    INDEXED: ClassVar[Names] = ("state", "period", "is_listed", "awaited_by", "concern")

    order_id: str
    period: int
    """The last in which it was worked on. While it is unfinished, later ones have it too."""
    came_at: float
    seen_at: float
    """When it was last added or changed, or left the exports."""
    accounts: dict[str, Account] = field(default_factory=dict)
    """By sku."""
    digest: str | None = None
    """A hash of what the last export showed of it. It is None if that export lacked it."""
    due: float | None = None
    priority: int | None = None
    group_name: str | None = None
    named_pallet: str | None = None
    overruled: list[str] = field(default_factory=list)
    """The fields that a supervisor has set, and which exports no longer change."""
    is_added: bool = False
    """Whether it came by `add`, and no export has shown it since."""
    is_cancelled: bool = False
    fault: str | None = None
    """Why the export that showed it could not be read for it."""
    why_stuck: Reason | None = None
    """Why the last plan could not pick it."""
    carts: list[int] = field(default_factory=list)
    carts_out: int = 0
    round: int | None = None
    """It has one while it has a slot at a wall."""
    is_sorting: bool = False
    """Whether its round's carts are back, and puts are still being recorded for that round."""
    back_at: float | None = None
    """When its last cart came back, or its last round was sorted."""
    missed: float | None = None
    """The first due time that passed before it was done."""
    surplus: list[Surplus] = field(default_factory=list)

    @property
    def pallet(self) -> str:
        return self.named_pallet or self.order_id

    @property
    def reason(self) -> Reason | None:
        """Why it is stuck, if it is."""
        if self.fault is not None and not self.is_cancelled:
            return because(Why.SET_ASIDE, fault=self.fault)
        return self.why_stuck if self.has_left else None

    @property
    def has_left(self) -> bool:
        """Whether it has units to hand out."""
        is_live = not self.is_cancelled and self.fault is None
        return is_live and any(account.left for account in self.accounts.values())

    @property
    def is_awaited(self) -> bool:
        """Whether its pallet, or its round, must wait for it."""
        return not self.why_stuck and self.has_left

    @property
    def state(self) -> OrderState:
        if self.is_cancelled:
            return OrderState.CANCELLED
        if self.carts_out:
            return OrderState.PICKING
        if self.fault is not None or self.has_left:
            return OrderState.STUCK if self.reason else OrderState.OPEN
        accounts = self.accounts.values()
        if any(one.is_missing and one.wanted > one.handed for one in accounts):
            return OrderState.MISSING
        if any(one.handed for one in accounts):
            return OrderState.PICKING if self.round or self.is_sorting else OrderState.PICKED
        return OrderState.CANCELLED

    @property
    def is_listed(self) -> bool | None:
        """True if the last export has it, and otherwise None."""
        return None if self.digest is None else True

    @property
    def awaited_by(self) -> str | None:
        """The pallet that must stay open for it, unless that has the order's own name."""
        return self.named_pallet if self.named_pallet and self.is_awaited else None

    @property
    def concern(self) -> bool | None:
        """True if an alert must name it for its books, and otherwise None."""
        accounts = () if self.is_cancelled else self.accounts.values()
        is_asked = any(one.in_doubt or (one.overdue and one.shown) for one in accounts)
        return True if is_asked or self.surplus else None


@dataclass(slots=True)
class PastOrder(Order):
    """An order as an earlier shift left it. It is made when a later shift first changes it."""

    TABLE = "book_past_orders"
    KEY = ("replaced_in", "order_id")
    DERIVED = ("state",)
    INDEXED = ()

    replaced_in: int = 0


@dataclass(slots=True)
class OrderNote(Record):
    """A step in an order's history that its carts do not tell."""

    TABLE = "book_history"
    KEY = ("order_id", "number")

    order_id: str
    number: int
    at: float
    type: str
    text: str


@dataclass(slots=True)
class Sku(Record):
    TABLE = "book_skus"
    KEY = ("sku",)

    sku: str
    item: Item | None = None
    digest: str | None = None
    """A hash of its rows in the last export. It is None if they must be taken anew."""
    passed_over: str | None = None
    fallen: Amount = 0
    """The units by which its stock has fallen, and which no order has shown as booked yet."""


@dataclass(slots=True)
class StockRow(Record):
    """A lot of a sku at a location. Its spot is as the export gave it."""

    TABLE = "book_stock"
    KEY = ("sku", "key")
    INDEXED = ("task",)

    sku: str
    key: str
    location: str | None = None
    aisle: str | None = None
    y: float | None = None
    zone: str | None = None
    lot: str | None = None
    expires: date | None = None
    received: date | None = None
    preference: int | None = None
    quantity: Amount = 0
    """What the exports last showed."""
    gone_at: float | None = None
    """Since when the exports lack it."""
    held: Amount = 0
    """The units that were handed out from it, and which the exports do not show yet."""
    fell_early: Amount = 0
    """The units by which it fell while their carts were still out."""
    counted: Amount = 0
    """How many more a count has found than the books had. It is negative for fewer."""
    task: Literal["count", "refill"] | None = None
    """A pick was short here, so that nothing is picked until a count. Or a count found nothing."""
    short_pick: str | None = None
    """The pick that closed it, as CART/POSITION."""

    @property
    def place(self) -> str:
        return place_name(self.location, self.aisle or "", self.y or 0)

    @property
    def free(self) -> Amount:
        """It is negative where more is held than the row shows."""
        shown = 0 if self.gone_at else self.quantity
        return 0 if self.task == "count" else shown + self.counted - self.held


@dataclass(slots=True)
class PlannedCart(Record):
    """A cart of the plan in force. It gets its number when it is handed out."""

    TABLE = "book_planned_carts"
    KEY = ("turn",)

    turn: int
    start: float
    finish: float
    work: float
    """Its seconds at the rules' pace."""
    picks: int
    orders: dict[str, float | None]
    """Its orders, with their due times."""
    bins: dict[str, int]
    """How many bins it has for each pallet."""
    may_wait: bool
    """Whether it has room for more, and no order with a priority."""
    zone: str | None
    round: int | None
    """Until the round has begun, this is its number in the plan, with a minus."""
    leaves_rest: bool = False
    """Whether one of its orders wants more than the plan has for it."""

    @property
    def has_begun(self) -> bool:
        return (self.round or 0) > 0


@dataclass(slots=True)
class PlannedList(Record):
    """A planned cart's pick list. It stands apart, as it is large and seldom needed."""

    TABLE = "book_planned_lists"
    KEY = ("turn",)

    turn: int
    cart: Cart


@dataclass(slots=True)
class HandedCart(Record):
    TABLE = "book_carts"
    KEY = ("number",)
    INDEXED = ("back_in",)

    number: int
    cart_id: str | None
    picker: str
    picker_number: int | None
    orders: list[str]
    units: Amount
    weight: float | None
    volume: float | None
    distance: float
    path: list[Point]
    group_name: str | None
    zone: str | None
    round: int | None
    work: float
    """Its seconds at the rules' pace."""
    planned_start: float
    planned_finish: float
    handed_at: float
    rules: int
    """The version of the rules under which it went out."""
    handed_in: int
    back_in: int = STILL_OUT
    """These two are periods."""
    back_at: float | None = None
    start: float | None = None
    finish: float | None = None
    """These two are on its sheet, in seconds from the start of its shift."""
    state: CartState = CartState.OUT
    is_confirmed: bool = False
    """Whether its picker confirms picks. If not, it is picked from paper."""
    is_passed_on: bool = False
    """Whether it has changed hands, so that its time says nothing of anybody's pace."""
    struck: list[str] = field(default_factory=list)
    """The orders whose units were struck off it."""
    empty: list[str] = field(default_factory=list)
    """The locations on its list that others have found empty while it was out."""


@dataclass(slots=True)
class Take:
    """Units that were taken from one row of stock."""

    row: str
    location: str
    lot: str | None
    quantity: Amount


@dataclass(slots=True)
class Pick(Record):
    """A row of a pick list that was handed out, and what became of it."""

    TABLE = "book_picks"
    KEY = ("cart", "position")
    DERIVED = ("found",)

    cart: int
    position: int
    row: str
    """The key of the row of stock that it was planned from."""
    aisle: str
    y: float
    sku: str
    quantity: Amount
    order: str
    bin: str
    location: str | None
    lot: str | None
    expires: date | None
    received: date | None
    pallet: str
    line_id: str | None
    description: str | None
    unit: str | None
    kit: str | None
    zone: str | None
    slot: int | None
    taken: list[Take] | None = None
    """It is None until the pick is confirmed, or its cart is back."""
    short: Amount = 0
    struck: Amount = 0

    @property
    def found(self) -> Amount | None:
        return None if self.taken is None else sum(take.quantity for take in self.taken)

    @property
    def rest(self) -> Amount:
        """The units that were neither taken nor found short."""
        return self.quantity - (self.found or 0) - self.short

    @property
    def place(self) -> str:
        return place_name(self.location, self.aisle, self.y)

    def as_planned(self) -> PlannedPick:
        return PlannedPick(**{name: getattr(self, name) for name in PICK_FIELDS})


PICK_FIELDS = [field.name for field in fields(PlannedPick)]


@dataclass(slots=True)
class Confirmed(Record):
    """A confirmation for the WMS, and how much of it the exports have yet to show."""

    TABLE = "book_confirmations"
    KEY = ("seq",)
    INDEXED = ("order", "is_watched")

    seq: int
    period: int
    at: float
    type: Literal["picked", "short", "put_back"]
    order: str
    line_id: str | None
    sku: str
    kit: str | None
    lot: str | None
    location: str
    quantity: Amount
    unit: str | None
    bin: str
    pallet: str
    cart: int
    picker: str
    zone: str | None
    row: str
    unbooked: Amount = 0
    """The units that its order does not show as booked yet. They are negative if they went back."""
    held: Amount = 0
    """The same for its row of stock."""
    line_gone_at: float | None = None
    """When its line was booked, or left the exports."""
    is_answered: bool = False
    """Whether a person has said that its units are not wanted a second time."""
    is_watched: bool | None = None
    """True while every export must look at it, and otherwise None."""

    @property
    def units(self) -> Amount:
        """The units that it takes from the stock."""
        return {"picked": self.quantity, "put_back": -self.quantity, "short": 0}[self.type]


@dataclass(slots=True)
class Pace:
    """A running mean of true times, as a multiple of standard ones."""

    took: float = 0
    standard: float = 0


@dataclass(slots=True)
class Picker(Record):
    TABLE = "book_pickers"
    KEY = ("period", "key")

    period: int
    key: str
    """Their name with no case and no outer spaces."""
    name: str
    number: int
    seen_at: float | None = None
    """When they last asked for a cart or brought one back, to within a minute."""
    since: float | None = None
    cart: int | None = None
    has_left: bool = False
    carts: int = 0
    pace: Pace = field(default_factory=Pace)
    zones: list[str] | None = None


@dataclass(slots=True)
class WallRound(Record):
    TABLE = "book_rounds"
    KEY = ("number",)
    INDEXED = ("done_in",)

    number: int
    rules: int
    """The version of the rules under which it began, and which it keeps."""
    orders: list[str]
    """Its orders, by slot."""
    began_at: float
    began_in: int
    done_in: int = STILL_OUT
    back_at: float | None = None
    """Since when no cart is out for it, and none is to come."""
    done_at: float | None = None
    """When it was sorted. With no put recorded, that is when it was back."""
    is_finished: bool = False
    """Whether a person has ended it, with goods that were not put."""
    bins: dict[str, str] = field(default_factory=dict)
    """Its bins, with their pallets."""
    carts: list[int] = field(default_factory=list)
    carts_out: list[int] = field(default_factory=list)
    picks: int = 0
    fetched: list[Put] = field(default_factory=list)
    """What its carts were handed out for, less what they came back without."""
    owed: list[Put] = field(default_factory=list)


@dataclass(slots=True)
class SortedPut(Record):
    """Units that were put into a slot."""

    TABLE = "book_puts"
    KEY = ("round", "id")

    round: int
    id: str
    at: float
    bin: str
    sku: str
    quantity: Amount


@dataclass(slots=True)
class RaisedAlert(Record):
    TABLE = "book_alerts"
    KEY = ("id",)
    DERIVED = ("code",)

    id: str
    alert: Alert
    is_dismissed: bool = False

    @property
    def code(self) -> str:
        return self.alert.code


@dataclass(slots=True, kw_only=True)
class Drops:
    """What is known of the files that are dropped into an inbox, and written into an outbox."""

    taken: list[str] = field(default_factory=list)
    """The files of the last export."""
    refused: dict[str, str] = field(default_factory=dict)
    """Why each table's last file was refused, until that table comes again."""
    patience: float = 0
    """The seconds after which an export is overdue, or 0 if none ever is."""
    awaited_since: float
    has_had_orders: bool = False
    written: dict[str, int] = field(default_factory=dict)
    """The last `seq` that each outbox has had."""
    faults: dict[str, str] = field(default_factory=dict)
    """Why the `inbox` or the `outbox` cannot be used, or an empty text if it can."""


@dataclass(slots=True)
class LastExport(Record):
    """What was remarkable about the last export. There is only one, with the key 0."""

    TABLE = "book_exports"
    KEY = ("key",)

    key: int = 0
    notes: list[Note] = field(default_factory=list)
    vanished: list[str] = field(default_factory=list)
    """If it looks cut short: the orders that it lacks, though they were not picked."""
    lacking_skus: list[str] = field(default_factory=list)
    """The same for its stock: the skus that it lacks, though they are wanted and were there."""
    drops: Drops | None = None


RECORDS = (
    Order, PastOrder, OrderNote, Sku, StockRow, PlannedCart, PlannedList, HandedCart, Pick,
    Confirmed, Picker, WallRound, SortedPut, RaisedAlert, LastExport,
)  # fmt: skip
