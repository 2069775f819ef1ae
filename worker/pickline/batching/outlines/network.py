"""The floor as a graph for some spots: their stretches, and the shortest ways between those.

It is made from distances alone, so a grid and walkways come to the same.
"""

from typing import NamedTuple

import numpy as np

from pickline.batching.state.records import NONE
from pickline.compiled import Floats, Ints
from pickline.compiled.records import Records
from pickline.floor.ground import DEPOT, END, NO_TABLE, Ground, GroundSpot, table_between

_MOST_STRETCHES = 120
_ROUNDING = 1e-9


class Edge(NamedTuple):
    low: int
    high: int
    length: float
    stretch: int
    """NONE for a way with no spots."""


class Network(NamedTuple):
    edges: list[Edge]
    """In an order in which few junctions at a time have edges both behind and ahead."""
    depot: int
    end: int
    stretches: int
    stretch_of: Ints
    above_low: Floats
    below_high: Floats
    """These three place each of the spots that it was made for."""


def network_of(ground: Ground, spot_ids: Ints) -> Network | None:
    """None if the floor is too large, or if some way is longer in one direction."""
    spots = ground.spots[spot_ids]
    low_ys, high_ys = _ends_of_stretches(ground, spots)
    names = np.array([spots[GroundSpot.aisle], spots[GroundSpot.stretch], low_ys])
    _, firsts, stretch_of = np.unique(names, axis=1, return_index=True, return_inverse=True)
    if not 0 < len(firsts) <= _MOST_STRETCHES or spots[GroundSpot.one_way].any():
        return None
    # The ends of each stretch, as spots, follow the depot and the end.
    points = ground.spots[np.append([DEPOT, END], np.repeat(spot_ids[firsts], 2))]
    points[GroundSpot.y][2::2] = lows = low_ys[firsts]
    points[GroundSpot.y][3::2] = highs = high_ys[firsts]
    every = np.arange(len(points))
    apart = table_between(ground._replace(spots=points, table=NO_TABLE), every, every)
    if apart.max() >= ground.no_way or not np.allclose(apart, apart.T, rtol=_ROUNDING, atol=0):
        return None

    kept, junction_of = np.unique((apart == 0).argmax(axis=0), return_inverse=True)
    apart = apart[np.ix_(kept, kept)]
    depot, end, *ends = junction_of.tolist()
    lengths = (highs - lows).tolist()
    edges = list(map(Edge, ends[::2], ends[1::2], lengths, range(len(lengths))))
    edges += _ways(apart, edges)
    far = int(apart[depot].argmax())
    sweeps = [_swept(edges, first) for first in (depot, far, int(apart[far].argmax()))]
    places = stretch_of.ravel(), spots[GroundSpot.y] - low_ys, high_ys - spots[GroundSpot.y]
    return Network(min(sweeps)[1], depot, end, len(lengths), *places)


def _ends_of_stretches(ground: Ground, spots: Records[GroundSpot]) -> tuple[Floats, Floats]:
    """For each spot. The depot and the end cut their stretches in two, as junctions do."""
    ys, lows, highs = spots[GroundSpot.y], spots[GroundSpot.low_y], spots[GroundSpot.high_y]
    for cut in (ground.spots[DEPOT], ground.spots[END]):
        is_cut = (spots[GroundSpot.aisle] == cut.aisle) & (lows < cut.y) & (cut.y < highs)
        lows = np.where(is_cut & (ys >= cut.y), cut.y, lows)
        highs = np.where(is_cut & (ys < cut.y), cut.y, highs)
    return lows, highs


def _ways(apart: Floats, stretches: list[Edge]) -> list[Edge]:
    """The shortest ways that pass no third junction, and that are not a stretch already."""
    longest = apart * (1 + _ROUNDING)
    is_way = np.triu(apart > 0)
    for low, high, length, _ in stretches:
        if length <= longest[low, high]:
            is_way[low, high] = is_way[high, low] = False
    for from_third in np.where(apart > 0, apart, np.inf):
        is_way &= from_third[:, None] + from_third > longest
    return [Edge(low, high, apart[low, high], NONE) for low, high in np.argwhere(is_way).tolist()]


def _swept(edges: list[Edge], first: int) -> tuple[float, list[Edge]]:
    """A guess at the work of a sweep, and its edges. It keeps the open junctions few, greedily."""
    ahead: dict[int, set[int]] = {}
    for low, high, _, _ in edges:
        ahead.setdefault(low, set()).update({high} - {low})
        ahead.setdefault(high, set()).update({low} - {high})
    neighbours = {junction: sorted(others) for junction, others in ahead.items()}
    turn_of: dict[int, int] = {}

    def opened_by(junction: int) -> int:
        closed = [one for one in neighbours[junction] if one in turn_of and len(ahead[one]) == 1]
        return bool(ahead[junction]) - len(closed)

    in_reach, width, work = [first], 0, 0.0
    while in_reach:
        junction = min(in_reach, key=opened_by)
        width += opened_by(junction)
        work += 5.0**width
        turn_of[junction] = len(turn_of)
        for other in neighbours[junction]:
            ahead[other].remove(junction)
        in_reach.remove(junction)
        in_reach += [one for one in sorted(ahead[junction]) if one not in in_reach]

    def turn(edge: Edge) -> tuple[int, int]:
        """Of a junction's edges, first those that close another."""
        earlier, later = sorted(edge[:2], key=turn_of.__getitem__)
        return turn_of[later], max((turn_of[one] for one in neighbours[earlier]), default=0)

    return work, sorted(edges, key=turn)
