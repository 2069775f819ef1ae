"""The route job: the shortest picker tour."""

from dataclasses import dataclass
from typing import Literal, Self

from pydantic import model_validator, with_config

from pickline_models.base import CONFIG, ById, Coordinate, Id, Many, Model, first_repeat
from pickline_models.floor import Floor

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


# A slotted dataclass, as a request may hold a million: it is a fifth of a model's size.
@with_config(CONFIG)
@dataclass(slots=True)
class Pick:
    """A spot that the picker must visit."""

    id: Id
    aisle: Id
    y: Coordinate


class RouteRequest(Floor):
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
    """Also say how much is saved over each walking policy."""

    @model_validator(mode="after")
    def _picks_fit_the_layout(self) -> Self:
        if (self.picks is None) == (self.pick_lists is None):
            raise ValueError("picks: give either picks or pick_lists")
        count = len(self.layout.cross_aisles)
        if count > (most := METHOD_CROSS_AISLES.get(self.method, count)):
            raise ValueError(
                f"method: {self.method} handles up to {most} cross-aisles and the layout has "
                f"{count}; auto handles any number"
            )
        for name, picks in self.lists().items():
            field = f"pick_lists.{name}" if name else "picks"
            self._require_inside(field, picks)
            if len({pick.id for pick in picks}) < len(picks):
                twice = first_repeat(pick.id for pick in picks)
                raise ValueError(f"{field}: two picks have the id {twice!r}")
        return self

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


class Tour(Model):
    """A walk from the depot past every pick and back."""

    distance: float
    optimal: bool
    """True when no shorter tour exists."""
    sequence: list[str] | None = None
    """Pick ids in walking order."""
    path: list[Point] | None = None
    """The walk's corners as (x, y), depot to depot."""


class RouteResult(Tour):
    """The tour for `picks`, or the totals and `routes` for `pick_lists`."""

    method: str
    routes: dict[str, Tour] | None = None
    savings: dict[RoutePolicy, Saving] | None = None

    def tours(self) -> dict[str, Tour]:
        """The tours, named as by `RouteRequest.lists`."""
        return {"": self} if self.routes is None else self.routes

    def summary(self) -> str:
        tours = "" if self.routes is None else f"{len(self.routes):,} tours, "
        return (
            f"{tours}distance {self.distance:,.10g}, {'optimal' if self.optimal else self.method}"
        )
