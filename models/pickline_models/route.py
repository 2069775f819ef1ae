"""The route job: the shortest picker tour."""

from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass
from typing import Literal, Self

from pydantic import model_validator, with_config

from pickline_models.base import (
    CONFIG,
    DERIVED_TEXTS,
    ENTRY_CONFIG,
    LEFT_OUT,
    BaseRequest,
    BaseResult,
    ById,
    Id,
    Many,
    Model,
    Seconds,
    first_repeat,
)
from pickline_models.floor import Floor, SpotAisle, SpotY
from pickline_models.layout import Layout
from pickline_models.plurals import counted

RoutePolicy = Literal["s-shape", "return", "midpoint", "largest-gap"]
ExactMethod = Literal[
    "ratliff-rosenthal",
    "hessler-irnich",
    "roodbergen-de-koster",
    "no-double",
    "combined",
    "pansart",
]
RouteMethod = Literal["auto", ExactMethod, "heuristic", RoutePolicy]
Point = tuple[float, float]

EXACT_CROSS_AISLES = 6
METHOD_CROSS_AISLES: dict[str, int] = {
    "ratliff-rosenthal": 2,
    "hessler-irnich": 2,
    "roodbergen-de-koster": 3,
    "no-double": 3,
    "combined": 3,
    "pansart": EXACT_CROSS_AISLES,
}
"""The most cross-aisles that each exact method handles."""


def method_fault(method: str, layout: Layout) -> str | None:
    if layout.walkways and method not in ("auto", "heuristic"):
        return f"{method} has a meaning only on a grid, and this layout has walkways; use auto"
    count = len(layout.cross_aisles)
    if count > (most := METHOD_CROSS_AISLES.get(method, count)):
        return (
            f"{method} handles up to {most} cross-aisles and the layout has {count}; "
            "auto handles any number"
        )
    return None


# A slotted dataclass, as a request may hold a million: it is a fifth of a model's size.
@with_config(ENTRY_CONFIG)
@dataclass(slots=True)
class Pick:
    """A spot that the picker must visit."""

    id: Id
    aisle: SpotAisle = LEFT_OUT
    y: SpotY = LEFT_OUT
    _: KW_ONLY
    location: Id | None = None
    """Its code. Alone, it is looked up in the layout's `locations`."""
    sku: Id | None = None


class RouteRequest(BaseRequest, Floor):
    """One pick list, or many on one layout."""

    picks: Many[Pick] | None = None
    """The picks of one tour."""
    pick_lists: ById[Many[Pick]] | None = None
    """In place of `picks`: many lists by name, each with a tour of its own."""
    method: RouteMethod = "auto"
    """`auto` takes the fastest exact method for the layout."""
    lengths_only: bool = False
    """Leave out sequences and paths."""
    compare: bool = False
    """Also say how much is saved over each walking policy, and over walking the picks as listed."""
    time_limit: Seconds | None = None
    """For CBC to prove or improve the tours that are not exact by themselves."""

    @model_validator(mode="after")
    def _picks_fit_the_layout(self) -> Self:
        if (self.picks is None) == (self.pick_lists is None):
            raise ValueError("picks: give either picks or pick_lists")
        if self.layout and (fault := method_fault(self.method, self.layout)):
            raise ValueError(f"method: {fault}")
        for field, picks in self.spot_lists():
            if len({pick.id for pick in picks}) < len(picks):
                twice = first_repeat(pick.id for pick in picks)
                raise ValueError(f"{field}: two picks have the id {twice!r}")
        return self

    def spot_lists(self) -> Iterator[tuple[str, list[Pick]]]:
        for name, picks in self.lists().items():
            yield f"pick_lists.{name}" if name else "picks", picks

    def entries_searched(self) -> int:
        return sum(map(len, self.lists().values())) if self.time_limit else 0

    def lists(self) -> dict[str, list[Pick]]:
        """The pick lists by name; a lone list has the empty name."""
        return {"": self.picks or []} if self.pick_lists is None else self.pick_lists


class Saving(Model):
    """A comparison with a simpler way to do the same work."""

    distance: float
    """What the simpler way walks."""
    saved: float
    percent: float

    @classmethod
    def over(cls, baseline: float, distance: float) -> Self:
        saved = baseline - distance
        return cls(
            distance=baseline, saved=saved, percent=100 * saved / baseline if baseline else 0
        )


@with_config(CONFIG)
@dataclass(slots=True)
class Stop:
    """A pick as the picker knows it."""

    id: str
    location: str | None = None
    sku: str | None = None


class Tour(Model):
    """A walk from the depot past every pick to the end."""

    distance: float
    optimal: bool
    """True when no shorter tour exists."""
    sequence: list[str] | None = None
    """Pick ids in walking order."""
    stops: list[Stop] | None = None
    """The same with locations and skus, if any pick has one."""
    path: list[Point] | None = None
    """The walk's corners as (x, y), from the depot to the end."""


class RouteResult(BaseResult, Tour):
    """The tour for `picks`, or the totals and `routes` for `pick_lists`."""

    model_config = DERIVED_TEXTS

    method: str
    routes: dict[str, Tour] | None = None
    savings: dict[RoutePolicy | Literal["as-listed"], Saving] | None = None

    def tours(self) -> dict[str, Tour]:
        """The tours, named as by `RouteRequest.lists`."""
        return {"": self} if self.routes is None else self.routes

    def summary(self) -> str:
        tours = "" if self.routes is None else f"{counted(len(self.routes), 'tour')}, "
        return (
            f"{tours}distance {self.distance:,.10g}, {'optimal' if self.optimal else self.method}"
        )
