"""What `batch` and `plan` ask of the cart search, and what it gives back."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from pickline_models.floor import Spot
from pickline_models.orders import CartRules

Sizes = tuple[float, float, float]
"""A load, a weight and a volume."""
NO_ROW = -1
"""The row of the one take, of no units, that puts an order with no picks on its cart."""


class Order(NamedTuple):
    name: str
    lines: list[tuple[int, int]]
    """Each a sku and its quantity."""
    optional: bool = False
    chosen: bool = True
    """Whether the search starts with it. The stock must cover all chosen orders together."""


class Row(NamedTuple):
    """Stock. A sku's rows are used tier by tier, the lowest first."""

    sku: int
    spot: Spot
    quantity: int
    tier: int = 0


@dataclass(frozen=True, kw_only=True)
class Demand:
    rules: CartRules
    orders: Sequence[Order]
    rows: Sequence[Row]
    sizes: Sequence[Sizes]
    """Of one unit of each sku."""
    limits: Sizes
    bounds: tuple[int, int] | None = None
    """With these on the units, the search also chooses the orders, for the least cost per unit."""


class Take(NamedTuple):
    """Units for an order from a row, both by their positions in the demand."""

    order: int
    row: int
    quantity: int
