"""Quantities with up to three decimals, which add up exactly.

A whole amount is an `int`. Any other is a `Fractional`, which works in whole thousandths. To the
type checker both are `int`, so it keeps true floats out of the books.
"""

from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from typing import Annotated, Any, cast

from pydantic_core import CoreSchema, core_schema

from pickline_models import limits

ONE = 1000
"""A unit, in thousandths."""
_NOISE = Decimal("1e-6")
"""Of a thousandth. A caller's own sum, such as 0.1 + 0.2, may be off by this."""


class Fractional(float):
    """It is stored and shown as a float. Its sums, differences and multiples are exact."""

    __slots__ = ()

    def __add__(self, other: float) -> float:
        if not isinstance(other, int | Fractional):
            return NotImplemented
        return of_thousandths(thousandths(self) + thousandths(other))

    def __mul__(self, other: float) -> float:
        if not isinstance(other, int):
            return NotImplemented
        return of_thousandths(thousandths(self) * other)

    def __neg__(self) -> float:
        return self * -1

    def __sub__(self, other: float) -> float:
        return self + -other

    def __rsub__(self, other: float) -> float:
        return -self + other

    __radd__ = __add__
    __rmul__ = __mul__


def thousandths(amount: float) -> int:
    return amount * ONE if isinstance(amount, int) else round(float(amount) * ONE)


def of_thousandths(count: int) -> int:
    return count // ONE if count % ONE == 0 else cast(int, Fractional(count / ONE))


def exact(number: object) -> int:
    """Raises `ValueError` for what is no number of up to three decimals."""
    if type(number) is int:
        return number
    try:
        count = Decimal(str(number)) * ONE
        if abs(count - count.quantize(1)) <= _NOISE:
            return of_thousandths(round(count))
    except (InvalidOperation, ArithmeticError):
        pass
    raise ValueError(f"expected a number with up to three decimals, not {number!r:.40}")


@dataclass(frozen=True)
class _Exact:
    """Tells Pydantic how to read and write an amount."""

    bounds: dict[str, int]
    """As JSON Schema has them."""

    def __hash__(self) -> int:
        return hash(tuple(self.bounds.items()))

    def _read(self, number: object) -> int:
        if type(number) is int and 0 < number <= limits.QUANTITY:
            return number
        amount = exact(number)
        if amount <= self.bounds.get("exclusiveMinimum", -1) or amount < 0:
            least = "more than 0" if "exclusiveMinimum" in self.bounds else "0 or more"
            raise ValueError(f"expected {least}, not {amount}")
        if amount > self.bounds.get("maximum", amount):
            raise ValueError(f"expected at most {self.bounds['maximum']:,}")
        return amount

    def __get_pydantic_core_schema__(self, *_: object) -> CoreSchema:
        as_it_is = core_schema.simple_ser_schema("any")
        if self.bounds:
            return core_schema.no_info_plain_validator_function(self._read, serialization=as_it_is)
        # Stored books are read at every call, and their whole numbers need no Python.
        choices: list[Any] = [
            core_schema.int_schema(strict=True),
            core_schema.no_info_plain_validator_function(exact),
        ]
        return core_schema.union_schema(choices, mode="left_to_right", serialization=as_it_is)

    def __get_pydantic_json_schema__(self, *_: object) -> dict[str, Any]:
        return {"type": "number", **self.bounds}


Amount = Annotated[int, _Exact({})]
"""One that pickline has worked out."""
AmountHeld = Annotated[int, _Exact({"minimum": 0, "maximum": limits.QUANTITY})]
AmountWanted = Annotated[int, _Exact({"exclusiveMinimum": 0, "maximum": limits.QUANTITY})]
