"""The final tour of each cart, and the walk that plainer carts would have taken."""

from dataclasses import dataclass, field
from functools import cache

from pickline.batching.demand import NO_ROW, Demand, DemandTake
from pickline.batching.pricing.sweeps import MOST_CROSS_AISLES
from pickline.floor import code_order
from pickline.routing import Router
from pickline.routing.router import Walk
from pickline.routing.tours import Effort
from pickline.solving.monitor import Clock
from pickline_models.floor import Spot

_EXACT_CROSS_AISLES = 5
"""With six, deriving the table would take seconds of the time limit."""


@dataclass
class RoutedCart:
    takes: list[DemandTake]
    """In walking order."""
    walk: Walk
    zone: int
    window: int
    team: int
    """The search's choice, or NONE."""
    bins: list[tuple[int, int]] = field(init=False)
    """Each an order and one of its bins, in the order in which they are unloaded."""
    picker: int | None = None
    """From 0."""
    start: float | None = None
    finish: float | None = None
    seconds: float = 0
    """Without any break."""

    def __post_init__(self) -> None:
        self.bins = list(dict.fromkeys((take.order, take.bin) for take in self.takes))

    @property
    def orders(self) -> list[int]:
        return list(dict.fromkeys(order for order, _ in self.bins))


def routed(
    demand: Demand,
    routers: list[Router],
    loads: list[tuple[list[DemandTake], int, int]],
    clock: Clock,
) -> list[RoutedCart]:
    """Route each load, which comes with its window and team. No tour gets longer than it was."""
    heuristic = cache(lambda zone: Router(demand.zones[zone].floor, "heuristic"))
    carts = []
    known: dict[tuple[int, ...], Walk] = {}
    for done, (load, window, team) in enumerate(loads):
        rows, zone = _rows_of(load), demand.orders[load[0].order].zone
        if rows not in known:
            router = routers[zone]
            spots: list[Spot] = [demand.rows[row].spot for row in rows]
            most = _EXACT_CROSS_AISLES if clock.left else MOST_CROSS_AISLES
            if router.grid and len(router.grid.cross_ys) <= most:
                known[rows] = router.walk(spots)
            else:
                effort = Effort(clock.turn(len(loads) - done), exact=bool(clock.left))
                searching = heuristic(zone) if router.exact else router
                known[rows] = searching.walk(spots, effort, ordered=True)
        picked = [take for take in load if take.row != NO_ROW]
        takes = [picked[at] for at in known[rows].sequence]
        takes += [take for take in load if take.row == NO_ROW]
        carts.append(RoutedCart(takes, known[rows], zone, window, team))
    return carts


def plain_distance(demand: Demand, routers: list[Router], loads: list[list[DemandTake]]) -> float:
    """The carts walked in S-shape, or where that has no meaning in the order of their codes."""
    s_shape = cache(lambda zone: Router(demand.zones[zone].floor, "s-shape"))

    @cache
    def length(zone: int, rows: tuple[int, ...]) -> float:
        spots = [demand.rows[row].spot for row in rows]
        if routers[zone].grid:
            return s_shape(zone).length(spots)
        spots.sort(key=lambda spot: (code_order(spot.location or spot.aisle), spot.y))
        return routers[zone].walk_as_listed(spots).distance

    return sum(length(demand.orders[load[0].order].zone, _rows_of(load)) for load in loads)


def _rows_of(load: list[DemandTake]) -> tuple[int, ...]:
    return tuple(take.row for take in load if take.row != NO_ROW)
