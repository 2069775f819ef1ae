"""Tours on any floor, from the distances between their stops alone."""

from typing import Literal, NamedTuple

import numpy as np

from pickline.compiled import Floats, Ints, compiled, random_state
from pickline.floor.geometry import Geometry
from pickline.floor.ground import DEPOT, END, FIRST_SPOT, Ground, GroundSpot, between, table_between
from pickline.milp.cbc import Cbc
from pickline.routing import held_karp, local_search, proof
from pickline.solving.monitor import Clock

WINDOW = 1200
"""A longer tour is improved this many stops at a time, which keeps its table small."""
_MOST_WORK = 200_000
"""Kicks times stops, which keeps a tour with no time limit under a second."""
_KICKS_OVER_WINDOWS = 5000
_KICKS_A_SLICE = 200

Proof = Literal["held-karp", "branch-and-cut"]


class Order(NamedTuple):
    stops: Ints
    """The ground's spots from `FIRST_SPOT` on, in walking order."""
    proof: Proof | None


class Effort(NamedTuple):
    clock: Clock
    """When it ends, the tour is taken as it is."""
    cbc: Cbc | None = None
    """To prove or improve the tour with, for as long as the clock allows."""
    exact: bool = True
    """Whether a few stops are ordered by Held and Karp's method."""


def order_stops(ground: Ground, start: Ints | None, effort: Effort) -> Order:
    """`start` is an order to improve on, if one is known."""
    stops = np.arange(FIRST_SPOT, len(ground.spots)) if start is None else start.copy()
    if len(stops) > WINDOW:
        stops = _nearest_first(ground) if start is None else stops
        _improve_in_windows(ground, stops, effort.clock)
        return Order(stops, None)
    table = _table(ground, DEPOT, stops, END)
    if effort.exact and len(stops) <= held_karp.MOST_STOPS:
        return Order(stops[held_karp.shortest_sequence(table) - 1], "held-karp")
    if start is None and (table >= ground.no_way).any():
        # If any order can be walked, one by the number of stops that each leads to can.
        ranked = np.argsort((table[1:, 1:] >= ground.no_way).sum(axis=1), kind="stable")
        return order_stops(ground, stops[ranked], effort)
    # One-way aisles leave fewer good tours to choose among, and make each kick dearer.
    kicks = 10 + len(stops) ** 2 // (40 if ground.spots[GroundSpot.one_way].any() else 16)
    kicks = min(kicks, _MOST_WORK // max(1, len(stops)))
    sequence = _searched(table, start is None, kicks, effort.clock)
    proved = False
    if effort.cbc and len(stops) <= proof.MOST_STOPS:
        sequence = _searched(table, False, 20 * kicks, effort.clock.share(0.1), sequence)
        sequence, proved = proof.prove(table, sequence, effort.cbc, effort.clock)
    elif effort.cbc:
        sequence = _searched(table, False, len(stops) ** 2, effort.clock, sequence)
    return Order(stops[sequence - 1], "branch-and-cut" if proved else None)


def warm(geometry: Geometry) -> None:
    """Compile what only very long tours need."""
    _nearest_first(geometry.ground(np.zeros(0, np.int64), np.zeros(0)))


def _table(ground: Ground, first: int, stops: Ints, last: int) -> Floats:
    return table_between(ground, np.append(first, stops), np.append(last, stops))


def _searched(
    table: Floats, builds: bool, kicks: int, clock: Clock, sequence: Ints | None = None
) -> Ints:
    space = local_search.make_workspace(table)
    random = random_state(kicks)
    space.tour[1:-1] = np.arange(1, len(table)) if sequence is None else sequence
    if builds:
        local_search.insert_farthest_first(space)
    local_search.search(space, 0, random, True)
    while kicks > 0 and clock.left:
        local_search.search(space, min(kicks, _KICKS_A_SLICE), random, False)
        kicks -= _KICKS_A_SLICE
    return space.tour[1:-1]


def _improve_in_windows(ground: Ground, stops: Ints, clock: Clock) -> None:
    """Each window keeps the stops before and after it, and overlaps the last by half."""
    firsts = range(0, len(stops) - WINDOW // 2, WINDOW // 2)
    for first in firsts:
        if not clock.left:
            return
        window = stops[first : first + WINDOW]
        before = stops[first - 1] if first else DEPOT
        after = stops[first + WINDOW] if first + WINDOW < len(stops) else END
        table = _table(ground, before, window, after)
        window[:] = window[_searched(table, False, _KICKS_OVER_WINDOWS // len(firsts), clock) - 1]


@compiled
def _nearest_first(ground: Ground) -> Ints:
    stops = np.arange(FIRST_SPOT, len(ground.spots))
    here = DEPOT
    for position in range(len(stops)):
        least, best = np.inf, position
        for other in range(position, len(stops)):
            distance = between(ground, here, stops[other])
            if distance < least:
                least, best = distance, other
        stops[position], stops[best] = stops[best], stops[position]
        here = stops[position]
    return stops
