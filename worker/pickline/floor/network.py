"""Walkways as a graph: where they meet, and the stretches between those junctions."""

from bisect import bisect_right
from functools import cached_property, lru_cache
from itertools import accumulate
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from pickline.errors import BadInput
from pickline_models import Layout, Walkway, limits

_TOUCH = 1e-7
"""Points this close, as a share of the floor's diagonal, are one."""
_HAIR_OF_WALKWAY, _HAIR_OF_FLOOR, _LEAST_HAIR = 0.02, 0.002, 0.15
"""A gap is a slip, not a wall, if it is this small against the shorter walkway and the floor."""
_MOST_CONTACTS = 50 * limits.JUNCTIONS
_QUERIED_AT_ONCE = 200
_TOO_MANY = f"layout.walkways: they meet in more than {limits.JUNCTIONS:,} junctions"

Contact = tuple[int, float, int, float]
"""Two walkways, each with the y at which it meets the other."""


def network_of(layout: Layout) -> "Network":
    if Network not in layout.derived:
        layout.derived[Network] = _network(tuple((layout.walkways or {}).items()))
    network: Network = layout.derived[Network]
    return network


@lru_cache(4)
def _network(walkways: tuple[tuple[str, Walkway], ...]) -> "Network":
    """Requests that bring their own layout mostly bring the same one."""
    return Network(dict(walkways))


class Network:
    """Walkways are numbered by position, so that near numbers are mostly near each other.

    A station is a junction as one walkway meets it. Walkway w has those from `first_station[w]` to
    `first_station[w + 1]`, and a stretch runs from each to the next.
    """

    def __init__(self, walkways: dict[str, Walkway]) -> None:
        def middle(name: str) -> tuple[float, float]:
            (x, y), (to_x, to_y) = walkways[name].start, walkways[name].to
            return x + to_x, y + to_y

        self.names = sorted(walkways, key=middle)
        self.index = {name: number for number, name in enumerate(self.names)}
        self.walkways = [walkways[name] for name in self.names]
        self.ends = np.array([(way.start, way.to) for way in self.walkways], np.float64)
        self.spans = np.array([way.span for way in self.walkways])
        self._diagonal = float(np.hypot(*np.ptp(self.ends.reshape(-1, 2), axis=0)))
        self.touch = _TOUCH * self._diagonal + 1e-14 * float(np.abs(self.ends).max())
        self._lines = np.asarray(shapely.linestrings(self.ends))
        self._apart = np.array([way.length is not None for way in self.walkways])
        # A walkway with a length of its own is there for the others only at its ends.
        ends_alone = np.asarray(shapely.multipoints(self.ends))
        self._shapes = np.where(self._apart, ends_alone, self._lines)
        self._tree = shapely.STRtree(self._shapes)
        contacts = self._end_contacts()
        contacts += self._crossings()
        self._require_no_near_miss(contacts)
        self._join(contacts)
        self._find_twins()

    def stretch_at(self, aisle: str, y: float) -> tuple[int, int | None]:
        """The station at which a spot's stretch begins, and the spot's junction if it is one."""
        way = self.index[aisle]
        first, end = self.first_station[way : way + 2]
        station = bisect_right(self.station_ys, y, first + 1, end - 1) - 1
        for near in (station, station + 1):
            if abs(self.station_ys[near] - y) <= self.touch:
                return station, self.station_junctions[near]
        return station, None

    def on_first_twin(self, aisle: str, y: float) -> tuple[str, float]:
        """The same spot, named by the walkway that stands for all that overlap there."""
        station, junction = self.stretch_at(aisle, y)
        twin = self.station_twins[station]
        ys = self.station_ys
        if junction is not None or twin == station:
            return aisle, y
        is_reversed = self.station_junctions[twin] != self.station_junctions[station]
        along = ys[station + 1] - y if is_reversed else y - ys[station]
        return self.names[self.station_walkways[twin]], ys[twin] + along

    def points_at(self, walkways: NDArray[np.int64], ys: NDArray[np.float64]) -> NDArray[Any]:
        start, to = self.ends[walkways, 0], self.ends[walkways, 1]
        return np.asarray(start + (to - start) / self.spans[walkways, None] * ys[:, None])

    def nearest(self, positions: list[tuple[float, float]]) -> list[tuple[str, float]]:
        """The spot that is nearest to each map position."""
        stored, tree = self._storage
        points = np.array(positions, np.float64)
        walkways = np.zeros(len(positions), np.int64)
        asked, found = tree.query_nearest(shapely.points(points), all_matches=False)
        walkways[asked] = stored[found]
        ys = self._ys_of(walkways, points).round(9).clip(0, self.spans[walkways])
        return [(self.names[way], y) for way, y in zip(walkways.tolist(), ys.tolist(), strict=True)]

    @cached_property
    def _storage(self) -> tuple[NDArray[np.int64], shapely.STRtree]:
        stored = np.flatnonzero([way.storage and way.length is None for way in self.walkways])
        if not len(stored):
            raise BadInput("layout.locations: no walkway has storage, to take a map position to")
        return stored, shapely.STRtree(self._lines[stored])

    def _ys_of(self, walkways: NDArray[np.int64], points: NDArray[np.float64]) -> NDArray[Any]:
        """How far along each walkway its point nearest to the given one lies."""
        start = self.ends[walkways, 0]
        along = self.ends[walkways, 1] - self.ends[walkways, 0]
        share = ((points - start) * along).sum(axis=1) / (along * along).sum(axis=1)
        return np.asarray(share.clip(0, 1) * self.spans[walkways])

    def _pairs(self, shapes: NDArray[Any], within: float) -> tuple[NDArray[Any], NDArray[Any]]:
        """Each shape's number with that of each walkway near it, refusing a multitude early."""
        found = []
        count = 0
        for first in range(0, len(shapes), _QUERIED_AT_ONCE):
            some = shapes[first : first + _QUERIED_AT_ONCE]
            found.append(self._tree.query(some, "dwithin", within) + np.array([[first], [0]]))
            count += found[-1].shape[1]
            if count > _MOST_CONTACTS:
                raise BadInput(_TOO_MANY)
        asked, near = np.concatenate(found, axis=1)
        return asked, near

    def _end_contacts(self) -> list[Contact]:
        points = self.ends.reshape(-1, 2)
        end, other = self._pairs(np.asarray(shapely.points(points)), self.touch)
        own_ys = end % 2 * self.spans[end // 2]
        other_ys = self._ys_of(other, points[end])
        columns = (end // 2).tolist(), own_ys.tolist(), other.tolist(), other_ys.tolist()
        return [contact for contact in zip(*columns, strict=True) if contact[0] != contact[2]]

    def _crossings(self) -> list[Contact]:
        one, other = self._pairs(self._shapes, 0)
        along, across = (self.ends[way, 1] - self.ends[way, 0] for way in (one, other))
        turn = _cross(along, across)
        crosses = (one < other) & ~self._apart[one] & ~self._apart[other]
        crosses &= np.abs(turn) > 1e-9 * self.spans[one] * self.spans[other]
        offset = self.ends[other, 0] - self.ends[one, 0]
        turn = np.where(crosses, turn, 1)
        ys = (_cross(offset, across) / turn).clip(0, 1) * self.spans[one]
        other_ys = (_cross(offset, along) / turn).clip(0, 1) * self.spans[other]
        columns = [column[crosses].tolist() for column in (one, ys, other, other_ys)]
        return list(zip(*columns, strict=True))

    def _require_no_near_miss(self, contacts: list[Contact]) -> None:
        touching: list[set[int]] = [{way} for way in range(len(self.names))]
        at_end: list[set[int]] = [{end // 2} for end in range(2 * len(self.names))]
        for one, y, other, _ in contacts:
            touching[one].add(other)
            touching[other].add(one)
            if y in (0, self.spans[one]):
                at_end[2 * one + (y > 0)].add(other)
        points = np.asarray(shapely.points(self.ends.reshape(-1, 2)))
        hair = max(_HAIR_OF_FLOOR * self._diagonal, _LEAST_HAIR)
        hair = min(hair, _HAIR_OF_WALKWAY * self._diagonal)
        ends, others = self._pairs(points, hair)
        gaps = shapely.distance(points[ends], self._shapes[others])
        close = gaps <= _HAIR_OF_WALKWAY * np.minimum(self.spans[ends // 2], self.spans[others])
        misses = zip(ends[close].tolist(), others[close].tolist(), gaps[close], strict=True)
        for end, other, gap in misses:
            if at_end[end].isdisjoint(touching[other]):
                meeting = shapely.shortest_line(points[end], self._shapes[other]).coords[1]
                raise BadInput(
                    f"layout.walkways.{self.names[end // 2]}: its {('from', 'to')[end % 2]} misses "
                    f"{self.names[other]!r} by {gap:.3g}. To join them, make it "
                    f"[{meeting[0]:.12g}, {meeting[1]:.12g}]; to keep them apart, widen the gap"
                )

    def _join(self, contacts: list[Contact]) -> None:
        ys: list[list[float]] = [[0.0, span] for span in self.spans.tolist()]
        for one, y, other, other_y in contacts:
            ys[one].append(y)
            ys[other].append(other_y)
        ys = [self._merged(found) for found in ys]
        self.first_station = [0, *accumulate(map(len, ys))]
        self.station_ys = [y for found in ys for y in found]
        leaders = list(range(len(self.station_ys)))

        def leader(station: int) -> int:
            while leaders[station] != station:
                leaders[station] = leaders[leaders[station]]
                station = leaders[station]
            return station

        def station_at(way: int, y: float) -> int:
            return self.first_station[way] + bisect_right(ys[way], y + self.touch) - 1

        for one, y, other, other_y in contacts:
            leaders[leader(station_at(one, y))] = leader(station_at(other, other_y))
        joined = [leader(station) for station in range(len(leaders))]
        found, junctions = np.unique(joined, return_inverse=True)
        if len(found) > limits.JUNCTIONS:
            raise BadInput(_TOO_MANY)
        self.station_junctions: list[int] = junctions.tolist()
        self.station_walkways = np.repeat(np.arange(len(ys)), np.diff(self.first_station))
        points = self.points_at(self.station_walkways[found], np.array(self.station_ys)[found])
        self.junction_points = points.round(9)

    def _find_twins(self) -> None:
        """Where walkways overlap, their stretches between the same two junctions are one place."""
        junctions = self.station_junctions
        ways = self.station_walkways.tolist()
        self.station_twins = list(range(len(junctions)))
        self.station_one_way = [self.walkways[way].one_way for way in ways]
        overlapping: dict[frozenset[int], list[int]] = {}
        for station in range(len(junctions) - 1):
            if ways[station] == ways[station + 1] and not self._apart[ways[station]]:
                between = frozenset(junctions[station : station + 2])
                overlapping.setdefault(between, []).append(station)
        for twins in overlapping.values():
            first = min(twins, key=self.station_one_way.__getitem__)
            are_alike = len({junctions[twin] for twin in twins}) == 1
            is_one_way = self.station_one_way[first] and are_alike
            for twin in twins:
                self.station_twins[twin], self.station_one_way[twin] = first, is_one_way

    def _merged(self, ys: list[float]) -> list[float]:
        """In order, from 0 to the walkway's span, with those that touch as one."""
        *inner, span = sorted(ys)
        merged = [0.0]
        for y in inner:
            if merged[-1] + self.touch < y < span - self.touch:
                merged.append(y)
        return [*merged, span]

    @cached_property
    def arcs(self) -> list[tuple[int, int, float, int]]:
        """Each way that a stretch may be walked: from and to a junction, its length and walkway."""
        arcs = []
        ys = self.station_ys
        junctions = self.station_junctions
        for way, walkway in enumerate(self.walkways):
            for station in range(self.first_station[way], self.first_station[way + 1] - 1):
                tail, head = junctions[station : station + 2]
                length = ys[station + 1] - ys[station]
                arcs.append((tail, head, length, way))
                if not walkway.one_way:
                    arcs.append((head, tail, length, way))
        return arcs


def _cross(one: NDArray[np.float64], other: NDArray[np.float64]) -> NDArray[np.float64]:
    return one[:, 0] * other[:, 1] - one[:, 1] * other[:, 0]
