"""The length of a cart's tour, whichever way the floor is priced. Exact lengths are remembered."""

from typing import NamedTuple

import numpy as np

from pickline.batching.pricing.sequences import make_polisher, sequence_length
from pickline.batching.pricing.stops import Hand, Mark, Span, Stops, gather
from pickline.batching.pricing.sweeps import NO_GRIDS, Grids, Sweeper, make_sweeper, swept_length
from pickline.batching.state.records import NONE, State
from pickline.compiled import called, hot
from pickline.compiled.records import Float, Ids, Int, Record, Records
from pickline.floor.ground import Ground, GroundSpot
from pickline.routing import local_search

_CACHE_BITS = 21
"""Room for two million lengths, in 32 MB for each thread. A few parts get less."""


class KnownTour(Record):
    key: Int
    length: Float


class Pricer(NamedTuple):
    stops: Stops
    sweeper: Sweeper
    polisher: local_search.Workspace
    known: Records[KnownTour]


def make_pricer(ground: Ground, grids: Grids | None, parts: int) -> Pricer:
    """With no `grids`, tours are priced as sequences."""
    spots = len(ground.spots)
    hand = Hand.one()
    marks = Mark.zeros(spots)
    hand.is_sequence = grids is None
    if grids:
        marks[Mark.aisle] = grids.aisle_of_spots
        blocks = grids.cross_ys.shape[1] - 1
        marks[Mark.sub_aisle] = marks[Mark.aisle] * blocks + ground.spots[GroundSpot.stretch]
    spans = Span.zeros(marks[Mark.sub_aisle].max() + 1)
    return Pricer(
        Stops(ground, hand, np.empty(spots, np.int64), marks, spans, np.full(spots, NONE)),
        make_sweeper(grids or NO_GRIDS, spots),
        make_polisher(spots),
        KnownTour.zeros(1 if hand.is_sequence else 2 ** min(_CACHE_BITS, parts + 14)),
    )


@hot
def length_in_hand(pricer: Pricer) -> float:
    if pricer.stops.hand.is_sequence:
        return sequence_length(pricer.stops)
    return swept_length(pricer.stops, pricer.sweeper)


@hot
def length_of(state: State, pricer: Pricer, next_part: Ids, first_part: int, key: int) -> float:
    """The tour of a linked list of parts, whose keys add up to `key`."""
    known = pricer.known[key & (len(pricer.known) - 1)]
    if known.key == key and len(pricer.known) > 1:
        return known.length
    return _length_anew(state, pricer, next_part, first_part, key)


@called
def _length_anew(state: State, pricer: Pricer, next_part: Ids, first_part: int, key: int) -> float:
    if first_part < 0:
        return 0.0
    gather(state, pricer.stops, next_part, first_part, state.parts[first_part].zone)
    length = length_in_hand(pricer)
    known = pricer.known[key & (len(pricer.known) - 1)]
    known.key, known.length = key, length
    return length
