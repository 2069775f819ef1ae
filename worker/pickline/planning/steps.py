"""The searches count in whole numbers, so a sku that is ordered in fractions goes in steps."""

from collections.abc import Iterable
from math import gcd
from typing import NamedTuple, Self

from pickline_models import Stock
from pickline_models.amounts import ONE, of_thousandths, thousandths


class Step(NamedTuple):
    """The largest share of a unit of which some amounts are all multiples."""

    thousandths: int = ONE

    @classmethod
    def of(cls, steps: Iterable[Self]) -> Self:
        return cls(gcd(ONE, *(step.thousandths for step in steps)))

    @property
    def units(self) -> float:
        return self.thousandths / ONE

    def count(self, amount: int) -> int:
        return amount if self.thousandths == ONE else thousandths(amount) // self.thousandths

    def amount(self, count: int) -> int:
        return count if self.thousandths == ONE else of_thousandths(count * self.thousandths)


class Steps(dict[str, Step]):
    """By sku. It holds only those that are less than a unit."""

    def __init__(self, asked: Iterable[tuple[str, int]], rows: Iterable[Stock]) -> None:
        held = ((row.sku, row.quantity) for row in rows if type(row.quantity) is not int)
        for sku, amount in (*asked, *held):
            self[sku] = Step.of([self[sku], Step(thousandths(amount))])

    def __missing__(self, sku: str) -> Step:
        return _WHOLE


_WHOLE = Step()
