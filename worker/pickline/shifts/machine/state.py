"""The books during one call: their records, the shift's clock, and what the call gives off."""

import time
from collections.abc import Callable, Iterator
from dataclasses import fields
from datetime import datetime
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

from pickline.errors import BadInput, Conflict, NotFound
from pickline.shifts.machine import records
from pickline.shifts.machine.head import Head
from pickline.shifts.machine.records import STILL_OUT, UNFINISHED, HandedCart, Order, PastOrder
from pickline.shifts.machine.register import Layout, Register, Row, Source
from pickline.solving.working_time import WorkingClock
from pickline.stackup.load import LineLoad, Notice
from pickline.validation import is_id
from pickline_models import Crew, Item, PlanRequest
from pickline_models.shift import EventType, OrderState

_UNIT_CREW = Crew(pickers=1, speed=1)
_YEAR_9999 = 253_370_000_000.0
_CLOCK_SKEW_SECONDS, _OLDEST_NEWS_SECONDS = 5, 24 * 3600
_working_clock = lru_cache(16)(WorkingClock)


class Happening(NamedTuple):
    shift: str
    seq: int
    at: float
    type: EventType
    text: str
    facts: dict[str, Any]


class Written(NamedTuple):
    """What a call has changed in one table."""

    layout: Layout[Any]
    rows: list[Row]
    removed: set[Any]


class State:
    def __init__(
        self,
        head: Head,
        source: Source,
        rules_of: Callable[[int], PlanRequest],
        read_line: Callable[[str], LineLoad],
    ) -> None:
        """`rules_of` gives a version of the rules, which have no orders and no stock."""
        self.head = head
        self.rules_of = rules_of
        self._read_line = read_line
        self.orders = Register(records.Order, source)
        self.past_orders = Register(records.PastOrder, source)
        self.history = Register(records.OrderNote, source)
        self.skus = Register(records.Sku, source)
        self.stock = Register(records.StockRow, source)
        self.planned = Register(records.PlannedCart, source)
        self.planned_lists = Register(records.PlannedList, source)
        self.carts = Register(records.HandedCart, source)
        self.picks = Register(records.Pick, source)
        self.confirmations = Register(records.Confirmed, source)
        self.pickers = Register(records.Picker, source)
        self.rounds = Register(records.WallRound, source)
        self.puts = Register(records.SortedPut, source)
        self.alerts = Register(records.RaisedAlert, source)
        self.exports = Register(records.LastExport, source)
        self.start_clock()
        self.latest_period = head.period
        self.happenings: list[Happening] = []
        self.notices: list[tuple[str, Notice]] = []
        """What lines are told, each with its line."""
        self.new_job: str | None = None
        """The stored form of the request of `planning.job`, if this call has asked for it."""
        self.old_jobs: list[str] = []
        """The plan jobs to delete with this call."""
        self._lines: dict[str, LineLoad] = {}

    def start_clock(self) -> None:
        self.now = time.time() if self.head.clock is None else self.head.clock
        self.at = self.now
        """When the call happened. Late news is of a time before `now`."""

    def set_time(self, at: datetime, *, may_move_clock: bool = True) -> None:
        """Say when the call happened. Only a replay's clock goes by that."""
        if not isinstance(at, datetime):
            raise BadInput(f"at: expected a date and time, not {at!r:.80}")
        given = self.time_of(at, "at")
        if self.head.clock is None:
            if not -_CLOCK_SKEW_SECONDS <= self.now - given <= _OLDEST_NEWS_SECONDS:
                raise BadInput(
                    f"at: shift {self.name} is live, and it is now {self.clock_time(self.now)}; "
                    "expected a time within the last day. To replay a day, open a shift with at"
                )
        elif may_move_clock:
            self.now = self.head.clock = max(given, self.now)
        self.at = min(given, self.now)

    def written(self) -> Iterator[Written]:
        for register in [one for one in vars(self).values() if isinstance(one, Register)]:
            rows = []
            for record, row, before in register.changed():
                if register is self.orders and before and self._keep_past(record, before):
                    row = register.layout.row_of(record)
                rows.append(row)
            if (removed := register.removed()) or rows:
                yield Written(register.layout, rows, removed)

    def _keep_past(self, order: Order, before: Row) -> bool:
        """Let no change undo a missed due time, or how an earlier shift left an order.

        Returns whether that has changed the order.
        """
        was = dict(zip(self.orders.layout.names, before, strict=True))
        was_unfinished, stamps = was["state"] in UNFINISHED, (order.period, order.missed)
        if was_unfinished and order.missed is None and was["due"] is not None:
            is_picked = order.state == OrderState.PICKED and order.back_at
            if was["due"] < (is_picked or self.at):
                order.missed = was["due"]
        is_back = order.is_listed and not was["is_listed"]
        is_worked_on = was_unfinished or is_back or order.state != was["state"]
        if was["period"] < self.head.period and is_worked_on:
            earlier = self.orders.layout.record_of(before)
            kept = {field.name: getattr(earlier, field.name) for field in fields(earlier)}
            self.past_orders.add(PastOrder(**kept, replaced_in=self.head.period))
            order.period = self.head.period
        return stamps != (order.period, order.missed)

    @property
    def name(self) -> str:
        return self.head.shift

    @property
    def rules(self) -> PlanRequest:
        return self.rules_of(self.head.rules)

    @property
    def crew(self) -> Crew:
        return self.rules.crew or _UNIT_CREW

    @cached_property
    def last_export(self) -> records.LastExport:
        return self.exports.get(0) or self.exports.add(records.LastExport())

    @property
    def is_open(self) -> bool:
        return self.head.closed_at is None

    def require_open(self) -> None:
        if not self.is_open:
            raise Conflict(f"Shift {self.name} is closed. Open another one after it.")

    def known_order(self, name: str) -> Order:
        order = self.orders.get(name) if is_id(name) else None
        if order is None:
            raise NotFound(f"Shift {self.name} has no order {name!r:.80}.")
        return order

    def known_cart(self, number: int) -> HandedCart:
        is_number = type(number) is int and 0 < number <= self.head.last_number
        cart = self.carts.get(number) if is_number else None
        if cart is None:
            raise NotFound(f"Shift {self.name} has handed out no cart {number!r:.80}.")
        return cart

    def carts_out(self) -> list[HandedCart]:
        return self.carts.having("back_in", [STILL_OUT])

    def known_round(self, number: int) -> records.WallRound:
        is_number = type(number) is int and 0 < number <= self.head.last_round
        if not (is_number and (one := self.rounds.get(number))):
            raise NotFound(f"Shift {self.name} has begun no round {number!r:.80}.")
        return one

    def rounds_at_wall(self) -> list[records.WallRound]:
        return self.rounds.having("done_in", [STILL_OUT]) if self.head.last_round else []

    def rounds_being_picked(self) -> list[records.WallRound]:
        return [one for one in self.rounds_at_wall() if one.back_at is None]

    def all_pickers(self) -> list[records.Picker]:
        return sorted(self.pickers.having("period", [self.head.period]), key=lambda one: one.number)

    def tell(self, type: EventType, text: str, **facts: Any) -> None:
        self.head.events += 1
        self.happenings.append(Happening(self.name, self.head.events, self.at, type, text, facts))

    def note(self, order: Order, type: str, text: str) -> None:
        """Add a step to an order's history."""
        self.head.last_note += 1
        step = records.OrderNote(order.order_id, self.head.last_note, self.at, type, text)
        self.history.add(step)

    def ask_for_plan(self, *, is_needed: bool = True) -> None:
        """Note news. Without `is_needed`, the plan in force is sound, but may be bettered."""
        if not self.is_open:
            return
        planning = self.head.planning
        planning.last_news_at = time.time()
        if planning.news == planning.asked:
            planning.first_news_at = planning.last_news_at
        planning.news += 1
        if is_needed:
            planning.needed = planning.news

    @property
    def line(self) -> LineLoad:
        """The shift's line, as it will be once it has heard all that it was told."""
        name = self.head.line
        assert name
        if name not in self._lines:
            self._lines[name] = self._read_line(name)
        return self._lines[name]

    def notify_line(self, notice: Notice) -> None:
        self.line.hear(notice)
        self.notices.append((str(self.head.line), notice))

    def item_of(self, sku: str) -> Item | None:
        stored = self.skus.get(sku)
        return (stored and stored.item) or (self.rules.items or {}).get(sku)

    def items_with_parts(self, skus: set[str]) -> dict[str, Item]:
        """Return the skus' items, with those of the parts of any kits."""
        self.skus.some(skus)
        items = {sku: item for sku in sorted(skus) if (item := self.item_of(sku))}
        parts = {part for item in items.values() for part in item.parts or ()}
        return items if parts <= skus else self.items_with_parts(skus | parts)

    def time_of(self, moment: datetime | float, field: str = "due") -> float:
        """Return a user's time as a Unix time. Seconds count from the shift's start."""
        if not isinstance(moment, datetime):
            time_given = self.head.started_at + moment
        else:
            time_given = self.rules.with_zone(moment).timestamp()
        if not 0 < time_given < _YEAR_9999:
            raise BadInput(f"{field}: expected a time from the years 1971 to 9997")
        return time_given

    def moment(self, unix_time: float) -> datetime:
        return datetime.fromtimestamp(min(unix_time, _YEAR_9999), self.rules.time_zone)

    def moment_if(self, unix_time: float | None) -> datetime | None:
        return None if unix_time is None else self.moment(unix_time)

    def clock_time(self, unix_time: float) -> str:
        """Return a time for a sentence. It names the day only if that is not today."""
        moment = self.moment(unix_time)
        is_today = moment.date() == self.moment(self.now).date()
        return moment.strftime("%H:%M" if is_today else "%Y-%m-%d %H:%M")

    @property
    def breaks(self) -> list[tuple[float, float]]:
        pairs = self.crew.breaks or ()
        return [(self.time_of(a, "crew.breaks"), self.time_of(b, "crew.breaks")) for a, b in pairs]

    @property
    def working(self) -> WorkingClock:
        """A clock that stands still during the breaks."""
        return _working_clock(tuple(self.breaks))
