"""What wave, batch and plan requests say about their orders, and about who picks them."""

from collections.abc import Container, Iterable, Iterator
from datetime import MAXYEAR, MINYEAR, UTC, datetime, tzinfo
from math import inf
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import Field, field_validator, model_validator

from pickline_models import limits
from pickline_models.base import (
    BaseRequest,
    BaseResult,
    ById,
    Id,
    Model,
    Moment,
    Priority,
    Quantity,
    Seconds,
    Seed,
    Text,
    Threads,
    TimeZone,
    first_repeat,
    zone_named,
)
from pickline_models.floor import Floor
from pickline_models.measures import MEASURES, Sizes
from pickline_models.plurals import counted

Duration = Annotated[float, Field(ge=0, le=limits.QUANTITY, strict=True)]
CartLimit = Annotated[float, Field(gt=0, le=limits.QUANTITY, strict=True)]
LATE_FROM = 1e-3
"""Seconds past its due time from which an order counts as late. Less may be rounding."""


def with_rounding(limit: float) -> float:
    """The most that a cart or a bin takes, with room for rounding: three 0.1s fit in 0.3."""
    return limit * (1 + 1e-12)


def joined(spans: Iterable[tuple[float, float]]) -> list[tuple[float, float]]:
    """Spans of time in order, with those that overlap as one, and without the empty ones."""
    apart: list[tuple[float, float]] = []
    for begin, end in sorted(spans):
        if apart and begin <= apart[-1][1]:
            apart[-1] = apart[-1][0], max(end, apart[-1][1])
        elif end > begin:
            apart.append((begin, end))
    return apart


class Picker(Model):
    """One of the crew, by name."""

    name: Id
    start: Moment | None = None
    """From when they are free, if not from the crew's start."""
    zones: Annotated[list[Id], Field(min_length=1, max_length=limits.ZONES)] | None = None
    """Where they may work. The default is everywhere."""


class Crew(Model):
    """The pickers. A cart takes `setup_seconds` + distance / `speed` + `pick_seconds` × picks."""

    pickers: (
        Annotated[int, Field(ge=1, le=limits.PICKERS, strict=True)]
        | Literal["fewest"]
        | Annotated[list[Picker], Field(min_length=1, max_length=limits.PICKERS)]
    )
    """How many they are, or who. `fewest` asks for as few as will make nobody late."""
    speed: Annotated[float, Field(ge=1e-6, le=limits.COORDINATE, strict=True)]
    """Distance a second."""
    setup_seconds: Duration = 0
    pick_seconds: Duration = 0
    start: datetime | None = None
    """When they begin. Where other times are dates, the default is the time of submission."""
    breaks: Annotated[list[tuple[Moment, Moment]], Field(max_length=limits.BREAKS)] | None = None
    """Pairs of times between which nobody picks. A cart that is under way stands still."""

    @field_validator("start")
    @classmethod
    def _has_a_time_in_every_zone(cls, start: datetime | None) -> datetime | None:
        if start and start.tzinfo and not MINYEAR < start.year < MAXYEAR:
            raise ValueError(f"expected a year from 2 to 9998, not {start.year}")
        return start

    @field_validator("pickers")
    @classmethod
    def _names_differ(cls, pickers: object) -> object:
        if isinstance(pickers, list) and (twice := first_repeat(one.name for one in pickers)):
            raise ValueError(f"two pickers have the name {twice!r}")
        return pickers

    @property
    def size(self) -> int | None:
        """None where the fewest are to be found."""
        if isinstance(self.pickers, list):
            return len(self.pickers)
        return None if self.pickers == "fewest" else self.pickers

    def name_of(self, picker: int) -> str | None:
        """Pickers count from 0 here."""
        return self.pickers[picker].name if isinstance(self.pickers, list) else None

    def seconds(self, distance: float, picks: int) -> float:
        """A cart's time."""
        return self.setup_seconds + distance / self.speed + self.pick_seconds * picks

    def moments(self) -> Iterator[datetime | float | None]:
        if isinstance(self.pickers, list):
            yield from (picker.start for picker in self.pickers)
        for pair in self.breaks or ():
            yield from pair


class BinSize(Model):
    """What one bin holds."""

    units: Quantity | None = None
    weight: CartLimit | None = None
    volume: CartLimit | None = None

    @model_validator(mode="after")
    def _has_a_limit(self) -> Self:
        if min(self.limits) == inf:
            raise ValueError("expected one or more of units, weight and volume")
        return self

    @property
    def limits(self) -> Sizes:
        return self.units or inf, *(getattr(self, measure, None) or inf for measure in MEASURES)


class CartLimits(NamedTuple):
    """What one cart holds."""

    sizes: Sizes
    orders: int | None
    bins: int | None


class OrderRules(BaseRequest):
    """How urgent the orders are, and how long to search."""

    timezone: TimeZone | None = None
    """The IANA zone in which times with no zone are read, and whose clock reports show."""
    priority: ById[Priority] | None = None
    """Order to a whole number. A lower number is more urgent. Orders with none come last."""
    due: ById[Moment] | None = None
    """Order to a date and time, or to seconds after `crew.start`."""
    set_aside: ById[Text] | None = None
    """Orders that could not be read, each with the reason. The result lists them as left over."""
    time_limit: Seconds = 10
    seed: Seed = 0
    threads: Threads = 2

    @property
    def origin(self) -> datetime | None:
        """The time from which seconds count."""
        return None

    @property
    def time_zone(self) -> tzinfo:
        """Never the zone of the machine that asks, as workers may be anywhere."""
        if self.timezone:
            return zone_named(self.timezone)
        return (self.origin and self.origin.tzinfo) or UTC

    def with_zone(self, moment: datetime) -> datetime:
        return moment if moment.tzinfo else moment.replace(tzinfo=self.time_zone)

    def seconds(self, moment: datetime | float) -> float:
        """How long after the origin a moment is."""
        if not isinstance(moment, datetime):
            return moment
        origin = self.with_zone(self.origin).timestamp() if self.origin else 0
        return self.with_zone(moment).timestamp() - origin

    def moments(self) -> Iterator[datetime | float | None]:
        """Every time that the request gives."""
        yield self.origin
        yield from (self.due or {}).values()

    def _require_known(self, orders: Container[str], *fields: str) -> None:
        for field in ("priority", "due", *fields):
            for order in getattr(self, field) or ():
                if order not in orders:
                    raise ValueError(f"{field}: there is no order {order!r}")
        for order in self.set_aside or ():
            if order in orders:
                raise ValueError(f"set_aside: {order!r} is among the orders too")

    def _require_one_clock(self) -> None:
        kinds = {isinstance(moment, datetime) for moment in self.moments() if moment is not None}
        if len(kinds) > 1 and self.origin is None:
            raise ValueError("due: dates and seconds can be mixed only with crew.start")


class CartRules(OrderRules, Floor):
    """What batch and plan requests share."""

    max_orders: Quantity | None = None
    """The most orders on a cart."""
    bin: BinSize | None = None
    """What one bin holds. Without it, a bin is all that a cart has of an order."""
    max_bins: Quantity | None = None
    """The most bins on a cart."""
    label: Annotated[Id, Field(max_length=limits.LABEL_LENGTH)] | None = None
    """Put before the ids of carts and bins, to tell apart the plans for one line."""
    group: ById[Id] | None = None
    """Order to a name, such as its carrier. A cart holds one group."""
    crew: Crew | None = None
    moves: Annotated[int, Field(ge=0, le=limits.MOVES, strict=True)] | None = None
    """Bounds the search by its work. With one thread, every run then gives the same result."""

    @property
    def origin(self) -> datetime | None:
        return self.crew.start if self.crew else None

    def moments(self) -> Iterator[datetime | float | None]:
        yield from super().moments()
        yield from self.crew.moments() if self.crew else ()

    def cart_id(self, number: int) -> str:
        return f"{self.label or ''}C{number}"

    def breaks_in_seconds(self) -> list[tuple[float, float]]:
        """The breaks from the crew's start on, in order. Breaks that overlap are joined."""
        given = (self.crew.breaks or ()) if self.crew else ()
        return joined((max(0, self.seconds(begin)), self.seconds(end)) for begin, end in given)

    def _require_one_clock(self) -> None:
        super()._require_one_clock()
        for index, (begin, end) in enumerate((self.crew and self.crew.breaks) or ()):
            if self.seconds(end) < self.seconds(begin):
                raise ValueError(f"crew.breaks.{index}: it ends before it begins")


class Numbered(Model):
    """A cart's name, and its place in the crew's schedule, in seconds after `crew.start`."""

    number: int
    id: str | None = None
    """The request's `label`, a C and its number. The ids of its bins start with it."""
    group: str | None = None
    zone: str | None = None
    picker: int | None = None
    """From 1."""
    picker_name: str | None = None
    start: float | None = None
    """With `stackup`, it may be later than the picker is free, and means "not before"."""
    finish: float | None = None


class Scheduled(BaseResult):
    """What a crew makes of the carts."""

    seconds: float | None = None
    """The sum of the carts' times."""
    late: dict[str, float] | None = None
    """Order to the seconds by which it is late."""
    pickers: int | None = None
    """The crew's size: as given, or the fewest found."""
    pickers_by_zone: dict[str, int] | None = None
    """The fewest found for each zone, where those were asked for."""
    started_at: datetime | None = None
    timezone: str | None = None
    """The zone in which times with no zone were read, such as `started_at` if it has none."""

    def _schedule_summary(self) -> str:
        if self.late is None:
            return ""
        crew = counted(self.pickers or 0, "picker")
        late = f"{len(self.late):,} late" if self.late else "none late"
        return f", {crew}, {late}"
