"""A program and its answer, as the plain data that passes to the CBC process and back."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

Sense = Literal["<", "=", ">"]
Terms = Iterable[tuple[int, float]]
"""Pairs of a variable and its coefficient."""


class Row(NamedTuple):
    variables: list[int]
    coefficients: list[float]
    sense: Sense
    limit: float


@dataclass
class Program:
    """Minimise a linear cost over variables that range from 0 to an upper bound."""

    costs: list[float] = field(default_factory=list)
    uppers: list[float] = field(default_factory=list)
    whole: list[bool] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
    cutoff: float | None = None
    """Only solutions that cost less are of interest."""

    def variable(self, upper: float = 1, cost: float = 0, whole: bool = True) -> int:
        self.costs.append(cost)
        self.uppers.append(upper)
        self.whole.append(whole)
        return len(self.costs) - 1

    def require(self, terms: Terms, sense: Sense, limit: float) -> None:
        """Add a row. "<" and ">" include equality."""
        pairs = list(terms)
        variables = [variable for variable, _ in pairs]
        coefficients = [coefficient for _, coefficient in pairs]
        self.rows.append(Row(variables, coefficients, sense, limit))

    def largest_coefficient(self) -> float:
        return max((max(map(abs, row.coefficients), default=0) for row in self.rows), default=0)

    def cost_of(self, values: list[float]) -> float:
        return sum(cost * value for cost, value in zip(self.costs, values, strict=True))


class Answer(NamedTuple):
    status: Literal["solved", "unfinished", "crashed"]
    """`solved`: the values are optimal, or there are none under the cutoff, to CBC's tolerances."""
    values: list[float] | None = None
