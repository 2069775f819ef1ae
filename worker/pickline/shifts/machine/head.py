"""What the books have one of. Every call reads it, so it stays small. Times are Unix times."""

from dataclasses import dataclass, field

from pickline.shifts.machine.records import Pace


@dataclass(slots=True, kw_only=True)
class Planning:
    """Changes that call for a plan are counted, so that a plan can say which it knows."""

    news: int = 0
    needed: int = 0
    """The last change that `wait` waits for."""
    needed_by_plan: int = 0
    """The same, of the changes that the coming of a plan has made."""
    known: int = 0
    """The last change that the plan in force takes into account."""
    first_news_at: float = 0
    last_news_at: float = 0
    """These two are by the wall's clock, for the changes that no job has been asked about."""
    job: str | None = None
    """The plan that is being made."""
    asked: int = 0
    asked_at: float = 0
    asked_after_cart: int = 0
    """The last change, the shift's clock and the last cart that the latest job knew of."""
    rounds_asked: list[int] = field(default_factory=list)
    """The rounds that were at a wall then."""
    cut_orders: list[str] = field(default_factory=list)
    """The orders of which it was asked to pick only what there is."""
    is_for_rounds: bool = False
    """Whether the latest job is only for the rounds that began under other rules."""
    in_force: str | None = None
    jobs_kept: list[str] = field(default_factory=list)
    has_more: bool = False
    """Whether the plan in force leaves orders to a later one."""
    is_below_min_units: bool = False
    """Whether the last plan found no wave, so that the next must take a smaller one."""
    failure: str | None = None
    failed_at: float = 0
    """When that was, by the wall's clock."""


@dataclass(slots=True, kw_only=True)
class Head:
    """The first fields are the latest shift's, and the others go on from shift to shift."""

    shift: str = ""
    period: int = 0
    started_at: float = 0
    clock: float | None = None
    """A replay's time. A live shift has none."""
    closed_at: float | None = None
    followed_by: str | None = None
    events: int = 0
    first_cart_at: float | None = None
    line: str | None = None
    line_opening: int | None = None
    """Which opening of the line has been told of the carts that are out."""

    rules: int = 0
    """The version of the rules in force."""
    cart_rules: int = 0
    """The first version that has the same rules for carts."""
    changed_rules: list[str] = field(default_factory=list)
    """The fields that `set_rules` has changed, and in which a site's next shift is the same."""
    last_number: int = 0
    last_round: int = 0
    last_note: int = 0
    confirmations: int = 0
    exports: int = 0
    """How many calls have changed what the next export is compared with."""
    orders_through: int = 0
    stock_through: int = 0
    """The highest `booked_through` that came with orders, and with stock."""
    latest_booked_at: float = 0
    """When the latest cart that the exports show as booked came back."""
    walls_busy: list[float] = field(default_factory=list)
    """Until when walls are taken to be busy, with rounds for which no put is recorded."""
    planning: Planning = field(default_factory=Planning)
    pace: Pace = field(default_factory=Pace)
    overruns: list[int] = field(default_factory=list)
    """The seconds by which the last carts took longer than the crew's pace said."""
    arrivals: list[float] = field(default_factory=list)
    """The last few times at which new orders came."""
