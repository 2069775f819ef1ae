"""The subset of some orders that comes closest to a limit."""

import numpy as np

from pickline.compiled import Flags, Ints, below, compiled, hot

_MOST_WORK = 50_000_000
_MOST_CELLS = 4_000_000
_MOST_FILLS = 2_000
_FILL_WORK = 200_000
"""Orders looked at over all fills of one call; a few milliseconds."""


@compiled
def _last_needed(sizes: Ints, limit: int) -> Ints:
    """For each total, the first size with which it can be made, or -1."""
    needed = np.empty(limit + 1, np.int64)
    needed[:] = -1
    needed[0] = 0
    reach = 0
    for index, size in enumerate(sizes):
        reach = min(limit, reach + size)
        for total in range(reach, size - 1, -1):
            if needed[total] < 0 and needed[total - size] >= 0:
                needed[total] = index
    return needed


@compiled
def close_subset(sizes: Ints, limit: int, random: np.ndarray) -> Flags:
    """For sizes that fall: the best subset, or for large numbers the best of some fills.

    A fill takes orders while they fit, and then makes the one swap that leaves the least room.
    """
    if sizes.sum() <= limit or (limit <= _MOST_CELLS and limit * len(sizes) <= _MOST_WORK):
        return best_subset(sizes, limit)
    best = np.zeros(len(sizes), np.bool_)
    least_room = limit + 1
    turns = np.arange(len(sizes))
    for _ in range(1 + min(_MOST_FILLS, _FILL_WORK // len(sizes))):
        chosen = np.zeros(len(sizes), np.bool_)
        room = limit
        for index in turns:
            if sizes[index] <= room:
                chosen[index] = True
                room -= sizes[index]
        room = _swap(sizes, chosen, room)
        if room < least_room:
            best, least_room = chosen, room
        if room == 0:
            break
        for at in range(len(turns)):
            other = below(random, at + 1)
            turns[at], turns[other] = turns[other], turns[at]
    return best


@hot
def _swap(sizes: Ints, chosen: Flags, room: int) -> int:
    """Trade a chosen order for the largest other one that fits. Returns the room left."""
    gain = out = into = other = 0
    for index in range(len(sizes)):
        if chosen[index]:
            while other < index and (chosen[other] or sizes[other] - sizes[index] > room):
                other += 1
            if other < index and sizes[other] - sizes[index] > gain:
                gain = sizes[other] - sizes[index]
                out = index
                into = other
    if gain:
        chosen[out], chosen[into] = False, True
    return room - gain


@compiled
def best_subset(sizes: Ints, limit: int) -> Flags:
    """Exact, in time that grows with the limit times the number of sizes."""
    chosen = np.zeros(len(sizes), np.bool_)
    room = limit
    for index, size in enumerate(sizes):
        if size <= room:
            chosen[index] = True
            room -= size
    if room == 0 or chosen.all():
        return chosen
    needed = _last_needed(sizes, limit)
    total = limit
    chosen[:] = False
    while needed[total] < 0:
        total -= 1
    while total:
        chosen[needed[total]] = True
        total -= sizes[needed[total]]
    return chosen


@compiled
def fill_tables(start: Ints, sizes: Ints, demand: Ints, table_start: Ints) -> Ints:
    cells = 0
    for item, first in enumerate(table_start):
        if first >= 0:
            cells += demand[item] + 1
    table = np.zeros(cells, np.int64)
    for item, first in enumerate(table_start):
        if first >= 0:
            needed = _last_needed(sizes[start[item] : start[item + 1]], demand[item])
            for supply in range(1, len(needed)):
                table[first + supply] = supply if needed[supply] >= 0 else table[first + supply - 1]
    return table
