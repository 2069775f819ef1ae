"""The wave job: the orders and aisles with the most units per aisle."""

from collections.abc import Container, Iterator
from datetime import datetime
from typing import Annotated, Literal, Self

from pydantic import Field, computed_field, model_validator

from pickline_models.amounts import Amount
from pickline_models.base import BaseResult, ById, Id, Many, Model, Moment, Quantity, Text, Units
from pickline_models.orders import OrderRules
from pickline_models.plurals import counted
from pickline_models.reasons import Reason, texts_of

WaveStatus = Literal["optimal", "feasible", "infeasible", "unknown"]
StepOutcome = Literal["improved", "none better", "unfinished", "crashed"]


class WaveRules(OrderRules):
    """What a wave must satisfy besides its size."""

    required_orders: Many[Id] = Field(default_factory=list)
    """Orders that must be in the wave."""
    closed_aisles: Many[Id] = Field(default_factory=list)
    """Aisles that nothing may be picked from."""
    due_by: Moment | None = None
    """Orders that are due by then are in the wave, if stock allows."""
    passed_over: ById[Text] | None = None
    """Sku to what was left out of its stock on reading, for the reasons of short orders."""

    def moments(self) -> Iterator[datetime | float | None]:
        yield from super().moments()
        yield self.due_by

    def _require_consistent(
        self, bounds: tuple[int, int], orders: Container[str], aisles: Container[str] | None
    ) -> None:
        if bounds[0] > bounds[1]:
            raise ValueError(f"min_units: {bounds[0]} is above max_units, {bounds[1]}")
        for order in self.required_orders:
            if reason := (self.set_aside or {}).get(order):
                raise ValueError(f"required_orders: {order!r} could not be read: {reason}")
        self._require_known(orders, "required_orders")
        self._require_one_clock()
        if self.due_by is not None and not self.due:
            raise ValueError("due_by: no order has a due time")
        for aisle in self.closed_aisles:
            if aisles is not None and aisle not in aisles:
                raise ValueError(f"closed_aisles: there is no aisle {aisle!r}")


class WaveRequest(WaveRules):
    """Open orders, and the stock of each aisle."""

    orders: ById[ById[Quantity]]
    """Order id to sku to units wanted."""
    aisles: ById[ById[Units]]
    """Aisle id to sku to units in stock."""
    min_units: Units
    """The least units in the wave."""
    max_units: Units
    """The most units in the wave."""
    method: Literal["auto", "greedy", "dinkelbach"] = "auto"
    gap: Annotated[float, Field(ge=0, le=1, strict=True)] = 0
    """Stop once `upper_bound` is at most (1 + gap) times the ratio."""

    @model_validator(mode="after")
    def _rules_fit(self) -> Self:
        self._require_consistent((self.min_units, self.max_units), self.orders, self.aisles)
        return self

    def entries_searched(self) -> int:
        return sum(map(len, self.orders.values())) + sum(map(len, self.aisles.values()))


class Improvement(Model):
    """A moment when the best wave or the bound got better."""

    elapsed: float
    ratio: float
    upper_bound: float
    source: str


class DinkelbachStep(Model):
    """One MILP that looked for a wave better than `ratio`."""

    elapsed: float
    seconds: float
    kind: Literal["local", "full"]
    ratio: float
    outcome: StepOutcome


class WaveResult(BaseResult):
    """The best wave found, and how good a wave can be."""

    status: WaveStatus
    """`optimal` and `infeasible` are proved; `unknown` is no wave and no proof."""
    orders: list[str]
    aisles: list[str]
    units: Amount
    ratio: float
    upper_bound: float
    """No wave has a higher ratio."""
    why: Reason | None = None
    """Why there is no wave."""
    unservable_orders: list[str] = Field(default_factory=list)
    """Orders that want more of some sku than all open aisles hold."""
    why_left_over: dict[str, Reason] | None = None
    """Orders that were due or urgent, or could not be read, and are left out."""
    elapsed: float = 0
    improvements: list[Improvement] = Field(default_factory=list)
    steps: list[DinkelbachStep] = Field(default_factory=list)

    @computed_field  # type: ignore[prop-decorator]
    @property
    def reason(self) -> str | None:
        """The text of `why`."""
        return self.why.text if self.why else None

    @computed_field  # type: ignore[prop-decorator]
    @property
    def left_over(self) -> dict[str, str] | None:
        """The texts of `why_left_over`."""
        return texts_of(self.why_left_over) or None

    def summary(self) -> str:
        if self.reason:
            return f"{self.status}: {self.reason}"
        proof = "optimal" if self.status == "optimal" else f"at most {self.upper_bound:.6g}"
        fraction = f"{counted(self.units, 'unit')} / {counted(len(self.aisles), 'aisle')}"
        return f"{fraction} = {self.ratio:.6g}, {proof}"
