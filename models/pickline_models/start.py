"""What a plan starts from, when work is already going on."""

from typing import Self

from pydantic import Field, model_validator

from pickline_models.base import Id, Many, Model, Units
from pickline_models.carts import PlannedPick
from pickline_models.zones import BegunRound, slot_and_turn


class StartCart(Model):
    """A cart that was planned and has not gone out."""

    picks: Many[PlannedPick]
    round: int | None = None
    """Carts with the same number were planned for one round at the wall."""


class PlanStart(Model):
    """The state of the floor. Nothing in it comes off the request's orders or stock."""

    carts: Many[StartCart] = Field(default_factory=list)
    """The search begins from these, in this order, as far as their picks are still wanted."""
    rounds: Many[BegunRound] = Field(default_factory=list)
    """The rounds that have begun at a wall. They keep their orders, slots and bins."""
    last_round: Units = 0
    """The highest number that any round has had. New rounds are numbered on from it."""
    pallets: Many[Id] = Field(default_factory=list)
    """The pallets that have begun on the line. The plan ends them before it begins others."""

    @model_validator(mode="after")
    def _rounds_fit(self) -> Self:
        for one in self.rounds:
            if one.number > self.last_round:
                raise ValueError(f"last_round: expected at least {one.number}, which has begun")
            if not all(0 < slot_and_turn(name)[0] <= len(one.orders) for name in one.bins):
                raise ValueError(f"rounds: round {one.number} has a bin in none of its slots")
        return self
