"""A shift during one call: its records, its clock, and what the call gives off."""

import time
from collections.abc import Callable
from datetime import datetime
from functools import lru_cache
from typing import Any, NamedTuple

from pickline.errors import BadInput, Conflict
from pickline.shifts.machine import records
from pickline.shifts.machine.register import Register, Source
from pickline.solving.working_time import WorkingClock
from pickline.stackup.load import LineLoad, Notice
from pickline_models import Crew, Item, PlanRequest
from pickline_models.shift import EventType

_UNIT_CREW = Crew(pickers=1, speed=1)
_YEAR_9999 = 253_370_000_000.0
_working_clock = lru_cache(16)(WorkingClock)


class Happening(NamedTuple):
    seq: int
    at: float
    type: EventType
    text: str
    facts: dict[str, Any]


class State:
    def __init__(
        self,
        name: str,
        head: records.Head,
        rules: PlanRequest,
        source: Source,
        read_line: Callable[[str], LineLoad] | None,
        at: datetime | None,
    ) -> None:
        """`rules` has no orders and no stock. `read_line` is needed only with a line.

        The call happened `at` a time, or else at the shift's clock.
        """
        self.name = name
        self.head = head
        self.rules = rules
        self.crew = rules.crew or _UNIT_CREW
        self.orders = Register(records.Order, source)
        self.doubts = Register(records.Doubt, source)
        self.skus = Register(records.Sku, source)
        self.exports = Register(records.LastExport, source)
        self.planned = Register(records.PlannedCart, source)
        self.carts = Register(records.HandedCart, source)
        self.pick_lists = Register(records.PickList, source)
        self.pickers = Register(records.Picker, source)
        self.rounds = Register(records.WallRound, source)
        self.alerts = Register(records.RaisedAlert, source)
        self._read_line = read_line
        given = None if at is None else self._move_clock(at)
        self.now = time.time() if head.clock is None else head.clock
        self.at = self.now if given is None else given
        """Late news is of a time before `now`."""
        self.happenings: list[Happening] = []
        self.notices: list[Notice] = []
        """For the line."""
        self.new_job: PlanRequest | None = None
        """The request of `planning.job`, to be stored with this call."""
        self.old_jobs: list[str] = []
        """To be deleted with it."""
        self._line: LineLoad | None = None

    def _move_clock(self, at: datetime) -> float:
        if not isinstance(at, datetime):
            raise BadInput(f"at: expected a date and time, not {at!r:.80}")
        head, given = self.head, self.time_of(at, "at")
        if head.clock is None and head.first_cart_at is None and not self.crew.start:
            head.started_at = given
        head.clock = max(given, head.clock or given)
        return given

    @property
    def registers(self) -> list[Register[Any]]:
        return [one for one in vars(self).values() if isinstance(one, Register)]

    @property
    def last_export(self) -> records.LastExport:
        return self.exports.get("last") or self.exports.add(records.LastExport(key="last"))

    @property
    def is_open(self) -> bool:
        return self.head.closed_at is None

    def require_open(self) -> None:
        if self.head.followed_by:
            raise Conflict(
                f"Shift {self.name} was taken over by shift {self.head.followed_by}. Use that one."
            )
        if not self.is_open:
            raise Conflict(f"Shift {self.name} is closed. Open another one after it.")

    def tell(self, type: EventType, text: str, **facts: Any) -> None:
        self.head.events += 1
        self.happenings.append(Happening(self.head.events, self.at, type, text, facts))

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
        """As it will be once it has heard all that it was told, in this call too."""
        if self._line is None:
            assert self._read_line and self.head.line
            self._line = self._read_line(self.head.line)
        return self._line

    def notify_line(self, notice: Notice) -> None:
        self.line.hear(notice)
        self.notices.append(notice)

    def item_of(self, sku: records.Sku) -> Item | None:
        return sku.item or (self.rules.items or {}).get(sku.key)

    def time_of(self, moment: datetime | float, field: str = "due") -> float:
        """A time as a user gives it. Seconds count from the shift's start."""
        if not isinstance(moment, datetime):
            time_given = self.head.started_at + moment
        else:
            time_given = self.rules.with_zone(moment).timestamp()
        if not 0 < time_given < _YEAR_9999:
            raise BadInput(f"{field}: expected a time from the years 1971 to 9998")
        return time_given

    def moment(self, unix_time: float) -> datetime:
        return datetime.fromtimestamp(min(unix_time, _YEAR_9999), self.rules.time_zone)

    def moment_if(self, unix_time: float | None) -> datetime | None:
        return None if unix_time is None else self.moment(unix_time)

    def clock_time(self, unix_time: float) -> str:
        """For a sentence. It names the day only if that is not today."""
        moment = self.moment(unix_time)
        is_today = moment.date() == self.moment(self.now).date()
        return moment.strftime("%H:%M" if is_today else "%Y-%m-%d %H:%M")

    @property
    def breaks(self) -> list[tuple[float, float]]:
        return [(self.time_of(one), self.time_of(other)) for one, other in self.crew.breaks or ()]

    @property
    def working(self) -> WorkingClock:
        """A clock that stands still during the breaks."""
        return _working_clock(tuple(self.breaks))
