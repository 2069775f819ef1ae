"""What `batch` and `plan` ask of the cart search, and what it gives back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from pickline_models.floor import Spot
from pickline_models.line import LineSize
from pickline_models.measures import Sizes
from pickline_models.orders import CartRules

NO_ROW = -1
"""The row of a take that names none: it puts an order with no picks on its cart, or in a start it
leaves the row to the search."""


class Order(NamedTuple):
    name: str
    lines: list[tuple[int, int]]
    """Each a sku and its quantity."""
    optional: bool = False
    chosen: bool = True
    """Whether the search starts with it. The stock must cover all chosen orders together."""


class DemandRow(NamedTuple):
    """Stock. A sku's rows are used tier by tier, the lowest first."""

    sku: int
    spot: Spot
    quantity: int
    tier: int = 0


class DemandTake(NamedTuple):
    """Units for an order's line from a row, each by its position in the demand."""

    order: int
    line: int
    row: int
    quantity: int
    bin: int = 0
    """Which of the order's bins they go into."""


class EarlierCart(NamedTuple):
    """A cart of an earlier plan whose bins still count against the line."""

    finish: float
    pallets: list[str]
    """One for each bin, in the order in which they come."""


@dataclass(frozen=True, kw_only=True)
class Stacking:
    """The line that the carts feed."""

    line: LineSize
    pallet_of: Mapping[str, str]
    """An order that is not named here has a pallet of its own name."""
    earlier: Sequence[EarlierCart] = ()


@dataclass(frozen=True, kw_only=True)
class Demand:
    rules: CartRules
    orders: Sequence[Order]
    rows: Sequence[DemandRow]
    sizes: Sequence[Sizes]
    """Of one unit of each sku."""
    limits: Sizes
    """Of a cart."""
    bounds: tuple[int, int] | None = None
    """With these on the units, the search also chooses the orders, for the least cost per unit."""
    stacking: Stacking | None = None
    start: Sequence[Sequence[DemandTake]] = ()
    """Carts to start from, in the order of their starts. They need not hold every order."""
    busy_until: Mapping[int, float] = field(default_factory=dict)
    """Pickers, from 0, who are still at the carts of an earlier plan."""

    def pallet_of(self, order: int) -> str:
        name = self.orders[order].name
        return self.stacking.pallet_of.get(name, name) if self.stacking else name
