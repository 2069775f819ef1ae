"""What a shift keeps. Times are Unix times.

The records are stored as JSON, so they may only gain optional fields. Views read some of them.
"""

from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple

from pickline.stock.netting import Shelf
from pickline_models import Cart, Item, Note, Reason, Stock
from pickline_models.amounts import Amount
from pickline_models.carts import EmptyLocation, ShortPick
from pickline_models.shift import Alert, CartState, OrderState
from pickline_models.zones import Put


class Index(NamedTuple):
    """What a record can be found and counted by."""

    state: str = ""
    tag: str | None = None
    turn: float | None = None


@dataclass(slots=True, kw_only=True)
class Record:
    kind: ClassVar[str]
    key: str

    @property
    def index(self) -> Index:
        return Index()


@dataclass(slots=True, kw_only=True)
class Pace:
    """A running mean of true times, as a multiple of standard ones."""

    took: float = 0
    standard: float = 0


@dataclass(slots=True, kw_only=True)
class Planning:
    """News is counted, so that a plan can say how much of it it knows."""

    news: int = 0
    needed: int = 0
    """The last news that `wait` waits for."""
    needed_by_plan: int = 0
    """The same, of the news that the coming of a plan has made."""
    known: int = 0
    """To the plan in force."""
    first_news_at: float = 0
    last_news_at: float = 0
    """By the wall's clock, of the news that no job has been asked about."""
    job: str | None = None
    """The one on its way."""
    asked: int = 0
    asked_at: float = 0
    """The news that the last job was given, and the shift's clock then."""
    rounds_asked: list[int] = field(default_factory=list)
    """Those that were at a wall then."""
    in_force: str | None = None
    jobs_kept: list[str] = field(default_factory=list)
    has_more: bool = False
    """Whether the plan in force leaves orders to a later one."""
    is_below_min_units: bool = False
    """Whether the last plan found no wave, so that the next must take a smaller one."""
    failure: str | None = None
    failed_at: float = 0
    """By the wall's clock."""


@dataclass(slots=True, kw_only=True)
class Head:
    """What there is one of. Every call reads it, so it stays small."""

    started_at: float
    clock: float | None = None
    closed_at: float | None = None
    followed_by: str | None = None
    events: int = 0
    last_number: int = 0
    last_round: int = 0
    walls_busy: list[float] = field(default_factory=list)
    """Until when, with sorting the rounds that are done."""
    planning: Planning = field(default_factory=Planning)
    pace: Pace = field(default_factory=Pace)
    overruns: list[int] = field(default_factory=list)
    """The seconds by which the last carts took longer than the crew's pace said."""
    first_cart_at: float | None = None
    arrivals: list[float] = field(default_factory=list)
    """The last few times at which new orders came."""
    line: str | None = None
    line_opening: int | None = None
    """Which opening of the line has been told of the carts that are out."""


@dataclass(slots=True, kw_only=True)
class LastExport(Record):
    kind: ClassVar[str] = "export"
    notes: list[Note] = field(default_factory=list)
    vanished: list[str] = field(default_factory=list)
    """If it looks cut short: the orders that it lacks, though they were not picked."""
    lacking_skus: list[str] = field(default_factory=list)
    """The same for its stock: the skus that it lacks, though they are wanted and were there."""


def looks_cut_short(gone: int, of: int) -> bool:
    return gone >= max(3, of / 4)


@dataclass(slots=True, kw_only=True)
class Line:
    """The books of an order line. `order_books` keeps them."""

    sku: str
    line_id: str | None = None
    lot: str | None = None
    kit: str | None = None
    unit: str | None = None
    """Its sku's, to show."""
    shelf_days: int | None = None
    shown: Amount = 0
    """By the last export."""
    most: Amount = 0
    """That any export has shown."""
    handed: Amount = 0
    """Out, less what came back short or unpicked."""
    out: Amount = 0
    """Those of them whose carts are not back."""
    booked: Amount = 0
    """The most that the exports have fallen by, of what was handed out."""
    is_renamed: bool = False
    """Whether it took over the books of a line with another id or lot, and may be a new one."""

    @property
    def left(self) -> int:
        return max(0, min(self.shown, self.most - self.handed))

    @property
    def doubted(self) -> int:
        """Units that an export shows although they were picked. They may be wanted again."""
        if self.is_renamed:
            return self.shown - self.left
        return max(0, self.booked + self.shown - self.most)


IN_THE_PAST = "past"
"""Put before the state of an order or a cart that no export can change any more, unless it comes
back. Exports and plans pass such records over."""
INHERITED = "inherited"
"""The same for what was done in an earlier shift, which is not counted either."""


@dataclass(slots=True, kw_only=True)
class Order(Record):
    kind: ClassVar[str] = "order"
    came_at: float
    lines: list[Line] = field(default_factory=list)
    """None is ever removed, as carts refer to them by position."""
    due: float | None = None
    priority: int | None = None
    group: str | None = None
    named_pallet: str | None = None
    is_added: bool = False
    """Whether it came by `add`, and no export has shown it since."""
    is_cancelled: bool = False
    is_inherited: bool = False
    why_stuck: Reason | None = None
    carts: list[int] = field(default_factory=list)
    carts_out: list[int] = field(default_factory=list)
    back_at: float | None = None
    """When its last cart came back."""
    round: int | None = None
    """While it has a slot at a wall."""

    @property
    def pallet(self) -> str:
        return self.named_pallet or self.key

    @property
    def is_set_aside(self) -> bool:
        return self.why_stuck is not None and self.why_stuck.code == "set_aside"

    @property
    def is_shown(self) -> bool:
        return self.is_set_aside or any(line.shown for line in self.lines)

    @property
    def has_left(self) -> bool:
        """Whether it has units to hand out."""
        return not (self.is_cancelled or self.is_set_aside) and any(one.left for one in self.lines)

    @property
    def is_awaited(self) -> bool:
        """Whether its pallet must stay open for it."""
        return self.has_left and not self.why_stuck

    @property
    def wants_less(self) -> bool:
        """Than its carts that are out are to bring."""
        return not self.is_set_aside and any(line.shown < line.out for line in self.lines)

    @property
    def state(self) -> OrderState:
        if self.is_cancelled:
            return OrderState.CANCELLED
        if self.carts_out:
            return OrderState.PICKING
        if self.is_set_aside or self.has_left:
            return OrderState.STUCK if self.why_stuck else OrderState.OPEN
        is_picked = any(line.handed for line in self.lines)
        return OrderState.PICKED if is_picked else OrderState.CANCELLED

    @property
    def index(self) -> Index:
        """The tag is its pallet while that must wait for it, unless the pallet has its own key."""
        state: str = self.state
        if state in (OrderState.PICKED, OrderState.CANCELLED):
            if not self.is_shown:
                state = f"{IN_THE_PAST} {state}"
            if self.is_inherited:
                state = f"{INHERITED} {state}"
        tag = self.named_pallet if self.named_pallet and self.is_awaited else None
        return Index(state, tag, self.due)


@dataclass(slots=True, kw_only=True)
class Doubt(Record):
    """It marks an order that has a doubted line."""

    kind: ClassVar[str] = "doubt"


@dataclass(slots=True, kw_only=True)
class Sku(Record):
    kind: ClassVar[str] = "sku"
    rows: list[Stock] = field(default_factory=list)
    """As last exported."""
    item: Item | None = None
    passed_over: str | None = None
    fell: list[tuple[Shelf, Amount]] = field(default_factory=list)
    """Units by which the exports have fallen, and which are taken for bookings."""
    empty: list[EmptyLocation] = field(default_factory=list)


@dataclass(slots=True, kw_only=True)
class Draw:
    """Units of one pick, for one line of its order."""

    pick: int
    line: int
    """Both are positions."""
    units: Amount
    sightings: int = 0
    """How many exports of the stock have come since its line was booked."""
    is_booked: bool = False
    """Whether the stock is taken to show it for good."""


@dataclass(slots=True, kw_only=True)
class PickList(Record):
    """It stands apart from its cart's other record, as it is large and seldom needed."""

    kind: ClassVar[str] = "pick_list"
    cart: Cart
    draws: list[Draw] = field(default_factory=list)
    """Once it is handed out."""
    found: list[Amount] | None = None
    """For each pick, once it is back."""


@dataclass(slots=True, kw_only=True)
class PlannedCart(Record):
    """A cart of the plan in force. It gets its number when it is handed out."""

    kind: ClassVar[str] = "planned"
    turn: int
    start: float
    finish: float
    work: float
    """Its seconds at the rules' pace."""
    orders: dict[str, float | None]
    """With their due times."""
    skus: list[str]
    bins: dict[str, int]
    """By pallet."""
    may_wait: bool
    """Whether it has room for more, and no order with a priority."""
    leaves_rest: bool = False
    """Whether one of its orders wants more than the plan has for it."""
    zone: str | None = None
    round: int | None = None
    """Until it has begun, that is its number in the plan."""

    @property
    def index(self) -> Index:
        return Index(CartState.PLANNED, turn=self.turn)


@dataclass(slots=True, kw_only=True)
class HandedCart(Record):
    kind: ClassVar[str] = "cart"
    number: int
    state: CartState = CartState.OUT
    picker: str
    orders: list[str]
    work: float
    planned_start: float
    planned_finish: float
    handed_at: float
    back_at: float | None = None
    short: list[ShortPick] = field(default_factory=list)
    unpicked: list[ShortPick] = field(default_factory=list)
    is_booked: bool = False
    """Whether all its draws are."""
    empty: list[str] = field(default_factory=list)
    """The locations on its list that others have found empty while it was out."""
    is_inherited: bool = False

    @property
    def index(self) -> Index:
        """The tag marks the carts that the stock may not show yet."""
        has_drawn = self.state in (CartState.OUT, CartState.FINISHED) and not self.is_booked
        state = f"{INHERITED} {self.state}" if self.is_inherited else self.state
        return Index(state, UNBOOKED if has_drawn else None, self.number)


UNBOOKED = "unbooked"


@dataclass(slots=True, kw_only=True)
class Picker(Record):
    kind: ClassVar[str] = "picker"
    number: int
    seen_at: float | None = None
    """When they last asked for a cart or brought one back, to within a minute."""
    since: float | None = None
    cart: int | None = None
    has_left: bool = False
    carts: int = 0
    pace: Pace = field(default_factory=Pace)
    zones: list[str] | None = None


AT_WALL, SORTED = "picking", "done"


@dataclass(slots=True, kw_only=True)
class WallRound(Record):
    kind: ClassVar[str] = "round"
    orders: list[str]
    """By slot."""
    began_at: float
    done_at: float | None = None
    bins: dict[str, str] = field(default_factory=dict)
    """With their pallets."""
    carts: list[int] = field(default_factory=list)
    carts_out: list[int] = field(default_factory=list)
    picks: int = 0
    fetched: list[Put] = field(default_factory=list)
    """By the carts that were handed out, less what they came back without."""
    owed: list[Put] = field(default_factory=list)

    @property
    def number(self) -> int:
        return int(self.key)

    @property
    def index(self) -> Index:
        return Index(AT_WALL if self.done_at is None else SORTED, turn=self.number)


@dataclass(slots=True, kw_only=True)
class RaisedAlert(Record):
    kind: ClassVar[str] = "alert"
    alert: Alert
    is_dismissed: bool = False

    @property
    def index(self) -> Index:
        return Index("dismissed" if self.is_dismissed else self.alert.code)
