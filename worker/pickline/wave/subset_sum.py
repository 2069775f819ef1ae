"""The subset of some orders that comes closest to a limit."""

import numpy as np

from pickline.compiled import Flags, Ints, compiled

_MOST_WORK = 50_000_000
_MOST_CELLS = 4_000_000


@compiled
def _last_needed(sizes: Ints, limit: int) -> Ints:
    """For each total, the first size with which it can be made, or -1."""
    needed = np.empty(limit + 1, np.int64)
    needed[:] = -1
    needed[0], reach = 0, 0
    for index, size in enumerate(sizes):
        reach = min(limit, reach + size)
        for total in range(reach, size - 1, -1):
            if needed[total] < 0 and needed[total - size] >= 0:
                needed[total] = index
    return needed


@compiled
def best_subset(sizes: Ints, limit: int) -> Flags:
    """Exact, unless the numbers are so large that the greedy subset has to do."""
    chosen, room = np.zeros(len(sizes), np.bool_), limit
    for index, size in enumerate(sizes):
        if size <= room:
            chosen[index], room = True, room - size
    if room == 0 or chosen.all() or limit > _MOST_CELLS or limit * len(sizes) > _MOST_WORK:
        return chosen
    needed, total = _last_needed(sizes, limit), limit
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
        cells += (first >= 0) * (demand[item] + 1)
    table = np.zeros(cells, np.int64)
    for item, first in enumerate(table_start):
        if first >= 0:
            needed = _last_needed(sizes[start[item] : start[item + 1]], demand[item])
            for supply in range(1, len(needed)):
                table[first + supply] = supply if needed[supply] >= 0 else table[first + supply - 1]
    return table
