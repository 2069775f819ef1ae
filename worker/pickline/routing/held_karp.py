"""The shortest sequence through a few stops, by Held and Karp's dynamic program over subsets."""

import numpy as np

from pickline.compiled import Floats, Ints, compiled

MOST_STOPS = 13
"""A few milliseconds. Each stop more doubles that."""


@compiled
def shortest_sequence(table: Floats) -> Ints:
    """Node 0 is the start and the finish, and stop s is node s + 1. Gives the other nodes."""
    count = len(table) - 1
    shortest = np.full((1 << count, count), np.inf)
    for subset in range(1, 1 << count):
        for last in range(count):
            before = subset ^ (1 << last)
            if before > subset:
                continue
            best = np.inf if before else table[0, last + 1]
            for previous in range(count):
                best = min(best, shortest[before, previous] + table[previous + 1, last + 1])
            shortest[subset, last] = best
    sequence = np.empty(count, np.int64)
    subset = (1 << count) - 1
    following = 0
    for position in range(count - 1, -1, -1):
        least, last = np.inf, 0
        for stop in range(count):
            length = shortest[subset, stop] + table[stop + 1, following]
            if length < least:
                least, last = length, stop
        sequence[position] = following = last + 1
        subset ^= 1 << last
    return sequence
