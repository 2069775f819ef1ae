"""The geometry of a floor of walkways: shortest ways between junctions, and so between spots."""

import heapq
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from pickline.compiled import Flags, Floats, Ints, compiled, hot, starts_of
from pickline.compiled.records import Float, Int, Record, Records
from pickline.floor.ground import DEPOT, END, FIRST_SPOT, NO_TABLE, Ground, GroundSpot, way_between
from pickline.floor.network import Network, network_of
from pickline_models import Floor


class _Arc(Record):
    other: Int
    """The junction at its other end."""
    length: Float
    walkway: Int


class _Arcs(NamedTuple):
    """Those of junction j are from `start[j]` to `start[j + 1]`."""

    start: Ints
    arcs: Records[_Arc]


class _Graph(NamedTuple):
    leaving: _Arcs
    entering: _Arcs
    first_station: Ints
    station_ys: Floats
    station_junctions: Ints
    station_walkways: Ints
    twins: Ints
    one_way: Flags
    """These two are of the stretch that begins at each station."""
    touch: float
    distances: Floats
    """A junction's row is worked out when a spot first needs it. The others take no memory."""
    known: Flags


_GRAPHS: WeakKeyDictionary[Network, _Graph] = WeakKeyDictionary()


class WalkwayGeometry:
    def __init__(self, floor: Floor) -> None:
        network = self._network = network_of(floor.layout)
        if network not in _GRAPHS:
            _GRAPHS[network] = _graph_of(network)
        self._graph = _GRAPHS[network]
        self.aisle_index = network.index
        ends = floor.depot, floor.end or floor.depot
        self._ends = [network.index[spot.aisle] for spot in ends], [spot.y for spot in ends]
        self._no_way = 1e5 * float(network.spans.sum())

    def extents(self, aisles: Ints) -> tuple[Floats | float, Floats | float]:
        return 0, self._network.spans[aisles] * (1 + 1e-9)

    def ground(self, aisles: Ints, ys: Floats) -> Ground:
        spots = GroundSpot.zeros(len(ys) + 2)
        spots[GroundSpot.aisle] = np.append(self._ends[0], aisles)
        spots[GroundSpot.y] = np.append(self._ends[1], ys)
        _locate(self._graph, spots)
        return Ground(spots, self._graph.distances, NO_TABLE, self._no_way)

    def walk(self, aisles: Ints, ys: Floats) -> tuple[Floats, float]:
        """The length is infinite if one-way walkways do not allow the spots in this order."""
        ground = self.ground(aisles, ys)
        network = self._network
        spots = ground.spots
        points = network.points_at(spots[GroundSpot.aisle], spots[GroundSpot.y]).round(9)
        return _walk_through(self._graph.entering, ground, points, network.junction_points)


def _graph_of(network: Network) -> _Graph:
    count = len(network.junction_points)
    tails, heads, lengths, walkways = map(np.array, zip(*network.arcs, strict=True))

    def arcs_by(junctions: Ints, others: Ints) -> _Arcs:
        arcs = _Arc.zeros(len(others))
        arcs[_Arc.other], arcs[_Arc.length], arcs[_Arc.walkway] = others, lengths, walkways
        order = np.argsort(junctions, kind="stable")
        return _Arcs(starts_of(np.bincount(junctions, minlength=count)), arcs[order])

    return _Graph(
        arcs_by(tails, heads),
        arcs_by(heads, tails),
        np.array(network.first_station),
        np.array(network.station_ys),
        np.array(network.station_junctions),
        network.station_walkways,
        np.array(network.station_twins),
        np.array(network.station_one_way),
        network.touch,
        np.empty((count, count)),
        np.zeros(count, np.bool_),
    )


@compiled
def _dijkstra(leaving: _Arcs, source: int, distances: Floats) -> None:
    distances[:] = np.inf
    distances[source] = 0
    pending = [(0.0, source)]
    while pending:
        distance, junction = heapq.heappop(pending)
        if distance > distances[junction]:
            continue
        for arc in leaving.arcs[leaving.start[junction] : leaving.start[junction + 1]]:
            if distance + arc.length < distances[arc.other]:
                distances[arc.other] = distance + arc.length
                heapq.heappush(pending, (distance + arc.length, arc.other))


@compiled
def _locate(graph: _Graph, spots: Records[GroundSpot]) -> None:
    """Put each spot on its stretch. One at a junction has that as both its ends."""
    ys = graph.station_ys
    for spot in spots:
        low = graph.first_station[spot.aisle]
        high = graph.first_station[spot.aisle + 1] - 1
        while high - low > 1:
            middle = (low + high) // 2
            if ys[middle] <= spot.y:
                low = middle
            else:
                high = middle
        spot.stretch = low
        spot.one_way = graph.one_way[low]
        if min(spot.y - ys[low], ys[high] - spot.y) <= graph.touch:
            low = high = low if spot.y - ys[low] <= graph.touch else high
            spot.y = ys[low]
            spot.stretch = -1 - low
        elif graph.twins[low] != low:
            twin = graph.twins[low]
            is_reversed = graph.station_junctions[twin] != graph.station_junctions[low]
            spot.y = ys[twin] + (ys[high] - spot.y if is_reversed else spot.y - ys[low])
            spot.aisle = graph.station_walkways[twin]
            spot.stretch = twin
            low = twin
            high = twin + 1
        spot.low_y, spot.high_y = ys[low], ys[high]
        spot.low = graph.station_junctions[low]
        spot.high = graph.station_junctions[high]
        for junction in (spot.low, spot.high):
            if not graph.known[junction]:
                _dijkstra(graph.leaving, junction, graph.distances[junction])
                graph.known[junction] = True


@hot
def _last_arc(entering: _Arcs, distances: Floats, junction: int) -> int:
    """The arc by which a shortest way, whose source has these distances, enters a junction."""
    least, best = np.inf, -1
    for index in range(entering.start[junction], entering.start[junction + 1]):
        arc = entering.arcs[index]
        if arc.other != junction and distances[arc.other] + arc.length < least:
            least = distances[arc.other] + arc.length
            best = index
    return best


@compiled
def _step(corners: list[tuple[float, float, int]], point: Floats, walkway: int) -> None:
    """Extend a walk along a walkway, keeping only the points where it turns or changes walkway."""
    x, y, before = corners[-1]
    if abs(point[0] - x) + abs(point[1] - y) < 1e-8:
        return
    if before == walkway:
        earlier_x, earlier_y, _ = corners[-2]
        if (point[0] - x) * (x - earlier_x) + (point[1] - y) * (y - earlier_y) > 0:
            corners.pop()
    corners.append((point[0], point[1], walkway))


@compiled
def _walk_through(
    entering: _Arcs, ground: Ground, points: Floats, junction_points: Floats
) -> tuple[Floats, float]:
    """The walk is traced from the end back, as that is the way that shortest paths unwind."""
    spots, length = ground.spots, 0.0
    corners = [(points[END, 0], points[END, 1], -1)]
    goal = END
    for turn in range(len(spots) - 1, FIRST_SPOT - 2, -1):
        start = turn if turn >= FIRST_SPOT else DEPOT
        distance, first, junction = way_between(ground, start, goal)
        length += distance if distance < ground.no_way else np.inf
        if first >= 0:
            if spots[goal].stretch >= 0:
                _step(corners, junction_points[junction], spots[goal].aisle)
            while junction != first:
                arc = entering.arcs[_last_arc(entering, ground.junction_distances[first], junction)]
                junction = arc.other
                _step(corners, junction_points[junction], arc.walkway)
        if spots[start].stretch >= 0:
            _step(corners, points[start], spots[start].aisle)
        goal = start
    path = np.empty((len(corners), 2))
    for index, (x, y, _) in enumerate(corners):
        path[-1 - index, 0], path[-1 - index, 1] = x, y
    return path, length
