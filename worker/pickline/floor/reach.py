"""Which spots of a floor of walkways a tour can take in."""

from functools import cached_property

from pickline.errors import BadInput
from pickline.floor.network import Network, network_of
from pickline_models import Floor

_Spot = tuple[str, float]
_MOST_KEPT = 64
_CURE = "Check the joins and directions with `pickline site show`"


def reach_of(floor: Floor) -> "Reach":
    end = floor.end or floor.depot
    derived = floor.layout.derived
    ends = (floor.depot.aisle, floor.depot.y), (end.aisle, end.y)
    known = derived.setdefault(Reach, {})
    if ends not in known:
        if len(known) > _MOST_KEPT:
            known.clear()
        known[ends] = Reach(network_of(floor.layout), *ends)
    reach: Reach = known[ends]
    return reach


class Reach:
    """Refuses an end that cannot be reached from the depot."""

    def __init__(self, network: Network, depot: _Spot, end: _Spot) -> None:
        self._network = network
        self._depot = depot
        self._end = end
        self._after_depot = self._spread(self._next_to(depot, ahead=True), ahead=True)
        self._before_end = self._spread(self._next_to(end, ahead=False), ahead=False)
        if not self._is_reached(end):
            raise BadInput(f"end: it cannot be reached from the depot. {_CURE}")
        junctions = len(network.junction_points)
        self.is_everywhere = len(self._after_depot) == len(self._before_end) == junctions

    @cached_property
    def has_way_back(self) -> bool:
        after_end = self._spread(self._next_to(self._end, ahead=True), ahead=True)
        before_depot = self._next_to(self._depot, ahead=False)
        return bool(after_end & before_depot) or self._is_straight_on(self._end, self._depot)

    def fault_at(self, aisle: str, y: float) -> str | None:
        spot = aisle, y
        if not self._is_reached(spot):
            return f"is on {aisle!r} at y = {y:g}, which cannot be reached from the depot. {_CURE}"
        leaves = self._next_to(spot, ahead=True) & self._before_end
        if not (leaves or self._is_straight_on(spot, self._end)):
            goal = "depot" if self._end == self._depot else "end"
            return f"is on {aisle!r} at y = {y:g}, which cannot be left for the {goal}. {_CURE}"
        return None

    @cached_property
    def walkways_out_of_reach(self) -> list[str]:
        """Those with a stretch that no tour can take in."""
        network, ys = self._network, self._network.station_ys
        return [
            name
            for way, name in enumerate(network.names)
            if any(
                self.fault_at(name, (ys[station] + ys[station + 1]) / 2)
                for station in range(network.first_station[way], network.first_station[way + 1] - 1)
            )
        ]

    def _is_reached(self, spot: _Spot) -> bool:
        entered = self._next_to(spot, ahead=False) & self._after_depot
        return bool(entered) or self._is_straight_on(self._depot, spot)

    def _next_to(self, spot: _Spot, ahead: bool) -> set[int]:
        """The junctions that come first after a spot, or last before it."""
        network = self._network
        station, junction = network.stretch_at(*spot)
        if junction is not None:
            return {junction}
        if network.station_one_way[station]:
            return {network.station_junctions[station + 1 if ahead else station]}
        return set(network.station_junctions[station : station + 2])

    def _is_straight_on(self, spot: _Spot, other: _Spot) -> bool:
        spot = self._network.on_first_twin(*spot)
        other = self._network.on_first_twin(*other)
        return spot[0] == other[0] and spot[1] <= other[1]

    def _spread(self, junctions: set[int], ahead: bool) -> set[int]:
        neighbours: dict[int, list[int]] = {}
        for tail, head, _, _ in self._network.arcs:
            neighbours.setdefault(tail if ahead else head, []).append(head if ahead else tail)
        pending = list(junctions)
        while pending:
            new = set(neighbours.get(pending.pop(), ())) - junctions
            junctions |= new
            pending += new
        return junctions
