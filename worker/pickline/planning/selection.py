"""The orders that a plan takes, and the wave that describes them."""

from collections.abc import Sequence, Set
from dataclasses import dataclass
from typing import NamedTuple

from pickline.planning.orders import Wanted
from pickline.stock.shelves import Orders
from pickline_models import WaveResult
from pickline_models.reasons import Reason


class KnownPick(NamedTuple):
    """A pick of a cart that the search may start from."""

    order: str
    line: Wanted
    row: int | None
    quantity: int
    bin: int
    round: int = 0


@dataclass(frozen=True)
class Selection:
    orders: Orders
    wave: WaveResult
    """With no orders, it says why. Else it has the bound, and a proof if there is one."""
    aisles: Set[str] | None = None
    """Those that the picks must keep to, if any."""
    ratio: float = 0
    """How good it is by the plan's objective. Higher is better."""
    carts: Sequence[Sequence[KnownPick]] = ()
    is_drafted: bool = False
    """Whether those carts come from this plan's own search."""


def described(orders: list[str], aisles: list[str], units: int, bound: float) -> WaveResult:
    """A wave that claims nothing but a bound that holds."""
    ratio = units / max(1, len(aisles))
    return WaveResult(
        status="feasible",
        orders=orders,
        aisles=aisles,
        units=units,
        ratio=ratio,
        upper_bound=max(ratio, bound),
    )


def no_wave(reason: Reason, is_proved: bool, bound: float = 0) -> Selection:
    status = "infeasible" if is_proved else "unknown"
    wave = described([], [], 0, 0 if is_proved else bound)
    return Selection({}, wave.model_copy(update={"status": status, "why": reason}))
