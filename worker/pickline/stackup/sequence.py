"""A whole sequence of bins, run through the rules of `machine` in compiled code.

Sizing takes hundreds of runs. The tests hold this and the live machine to the same moves.
"""

import heapq
from typing import NamedTuple, Self

import numpy as np

from pickline.compiled import Ints, compiled, starts_of

MOST_FREQUENT, FIRST_IN, AS_LISTED = range(3)
"""Which pallet opens at a full conveyor. `FIRST_IN` also leaves complete pallets waiting."""


class Sequence(NamedTuple):
    """Pallets are numbered in the order of their first bins, and bins in their own."""

    pallet_of: Ints
    bins: Ints
    """Pallet by pallet; those of pallet p are from `start[p]` to `start[p + 1]`."""
    start: Ints

    @classmethod
    def of(cls, pallets: list[str]) -> Self:
        numbers = {name: number for number, name in enumerate(dict.fromkeys(pallets))}
        pallet_of = np.fromiter(map(numbers.__getitem__, pallets), np.int64, len(pallets))
        sizes = np.bincount(pallet_of, minlength=len(numbers))
        return cls(pallet_of, np.argsort(pallet_of, kind="stable"), starts_of(sizes))


@compiled
def run(
    sequence: Sequence, capacity: int, places: int, rule: int, listed: Ints
) -> tuple[Ints, Ints]:
    """The bins in the order in which they are stacked, up to any block, and each pallet's place."""
    pallet_of, bins, start = sequence
    pallets = len(start) - 1
    total = len(pallet_of)
    stacked = np.empty(total, np.int64)
    place_of = np.zeros(pallets, np.int64)
    arrived = np.zeros(pallets, np.int64)
    complete = np.empty(pallets, np.int64)
    # Two heaps. A rank is the pallet's number less its waiting bins times the number of pallets.
    ranking, vacated = [0][:0], [0][:0]  # Empty lists, whose type Numba can tell.
    moves = in_use = completed = served = chosen = 0
    for position in range(total):
        pallet = pallet_of[position]
        arrived[pallet] += 1
        ends = start[pallet] + arrived[pallet] == start[pallet + 1]
        if place_of[pallet]:
            stacked[moves] = position
            moves += 1
            if ends:
                heapq.heappush(vacated, place_of[pallet])
                in_use -= 1
        elif ends and rule != FIRST_IN:
            complete[completed] = pallet
            completed += 1
        elif rule == MOST_FREQUENT:
            heapq.heappush(ranking, pallet - arrived[pallet] * pallets)
        # After the last bin, the conveyor is emptied as if it were full.
        most_waiting = 0 if position == total - 1 else capacity - 1
        while in_use < places and (served < completed or position + 1 - moves > most_waiting):
            if served < completed:
                pallet = complete[served]
                served += 1
            elif rule == MOST_FREQUENT:
                pallet = heapq.heappop(ranking) % pallets
            else:
                pallet = chosen if rule == FIRST_IN else listed[chosen]
                chosen += 1
            if place_of[pallet]:
                continue
            place_of[pallet] = heapq.heappop(vacated) if vacated else in_use + 1
            for waiting in bins[start[pallet] : start[pallet] + arrived[pallet]]:
                stacked[moves] = waiting
                moves += 1
            if start[pallet] + arrived[pallet] == start[pallet + 1]:
                heapq.heappush(vacated, place_of[pallet])
            else:
                in_use += 1
        if position + 1 - moves >= capacity:
            break
    return stacked[:moves], place_of
