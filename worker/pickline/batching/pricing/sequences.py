"""The tour in hand as a sequence, on any floor: its length, and polishing it."""

import numpy as np

from pickline.batching.pricing.stops import Stops
from pickline.batching.state.records import NONE
from pickline.compiled import called
from pickline.floor.ground import between, depot_of, end_of
from pickline.routing import local_search

_MOST_POLISHED = 250
"""Polishing needs a table of the sequence's stops, which grows with their square."""


def make_polisher(spots: int) -> local_search.Workspace:
    nodes = min(spots, _MOST_POLISHED) + 1
    return local_search.make_workspace(np.empty((nodes, nodes)))


@called
def sequence_length(stops: Stops) -> float:
    length, before = 0.0, depot_of(stops.hand.zone)
    for spot in stops.spots[: stops.hand.count]:
        length += between(stops.ground, before, spot)
        before = spot
    return length + between(stops.ground, before, end_of(stops.hand.zone))


@called
def polish(stops: Stops, space: local_search.Workspace) -> None:
    """Improve the sequence around its new stops."""
    count, unpolished = stops.hand.count, stops.slots
    if not 2 < count < len(space.table):
        return
    for node in range(count + 1):
        start = stops.spots[node - 1] if node else depot_of(stops.hand.zone)
        space.table[node, 0] = between(stops.ground, start, end_of(stops.hand.zone))
        for other in range(count):
            space.table[node, other + 1] = between(stops.ground, start, stops.spots[other])
    local_search.begin(space, count + 1)
    for position in range(count):
        unpolished[position] = stops.spots[position]
        if stops.marks[stops.spots[position]].is_new:
            local_search.look_at(space, position + 1)
    local_search.descend(space, count + 1)
    for position in range(count):
        stops.spots[position] = unpolished[space.tour[position + 1] - 1]
    for position in range(count):
        unpolished[position] = NONE
