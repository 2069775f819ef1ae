"""What `batch` and `plan` ask of the cart search, and what it gives back."""

from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass
from typing import NamedTuple

from pickline_models.floor import Floor, Spot
from pickline_models.line import LineSize
from pickline_models.measures import Sizes
from pickline_models.orders import CartLimits, CartRules
from pickline_models.zones import BegunRound, Wall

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
    zone: int = 0
    round: int = 0
    """What one order has in several zones, or in a round, comes as several with its name."""


class DemandRow(NamedTuple):
    """Stock. A sku's rows are used tier by tier, the lowest first."""

    sku: int
    spot: Spot
    quantity: int
    tier: int = 0
    zone: int = 0


class DemandZone(NamedTuple):
    name: str | None
    floor: Floor
    limits: CartLimits
    pickers: Set[int] | None = None
    """Of a crew that has names: those who may work here, from 0."""

    def is_open_to(self, picker: int) -> bool:
        return self.pickers is None or picker in self.pickers


class DemandTake(NamedTuple):
    """Units for an order's line from a row, each by its position in the demand."""

    order: int
    line: int
    row: int
    quantity: int
    bin: int = 0
    """Which of the order's bins they go into."""
    round: int = 0
    """In a start: a number that the orders of one round share."""


@dataclass(frozen=True, kw_only=True)
class Stacking:
    """The line that the carts feed."""

    line: LineSize
    pallet_of: Mapping[str, str]
    """An order that is not named here has a pallet of its own name."""
    begun: Sequence[str] = ()
    """The pallets that are on the line already. Each counts as one bin that has come."""


@dataclass(frozen=True, kw_only=True)
class Sorting:
    """The walls that the carts feed."""

    wall: Wall
    begun: Sequence[BegunRound] = ()
    """They are the first rounds."""
    feeds_line: bool = False
    """Then the rounds leave their walls in turn."""


@dataclass(frozen=True, kw_only=True)
class Demand:
    rules: CartRules
    orders: Sequence[Order]
    rows: Sequence[DemandRow]
    sizes: Sequence[Sizes]
    """Of one unit of each sku."""
    zones: Sequence[DemandZone]
    """A floor that is not cut into any is one."""
    bounds: tuple[int, int] | None = None
    """With these on the units, the search also chooses the orders, for the least cost per unit."""
    stacking: Stacking | None = None
    sorting: Sorting | None = None
    start: Sequence[Sequence[DemandTake]] = ()
    """Carts to start from, in the order of their starts. They need not hold every order."""
    has_zones: bool = False

    def pallet_of(self, order: int) -> str:
        name = self.orders[order].name
        return self.stacking.pallet_of.get(name, name) if self.stacking else name
