"""The distance between any two of some spots, in constant time, on any floor."""

from typing import NamedTuple

import numpy as np

from pickline.compiled import Floats, Ints, called, hot, kernel
from pickline.compiled.records import Flag, Float, Int, Record, Records

DEPOT, END, FIRST_SPOT = range(3)
"""A ground's spots are the depot, the end, and then those that it was made for."""
NO_TABLE = np.zeros((0, 0))


class GroundSpot(Record):
    """A spot lies on a stretch of its aisle, between a low and a high junction or cross-aisle."""

    aisle: Int
    stretch: Int
    """On a grid its block. On walkways its number, which is negative for a spot at a junction."""
    x: Float
    y: Float
    low_y: Float
    high_y: Float
    low: Int
    high: Int
    """The junctions at the stretch's two ends, on walkways."""
    one_way: Flag


class Ground(NamedTuple):
    spots: Records[GroundSpot]
    junction_distances: Floats
    """From each junction that a spot leads to, to all. A grid needs none."""
    table: Floats
    """Between all spots, if they are few and will be asked for often. Else it is empty."""
    no_way: float
    """The distance where one-way walkways allow none: finite, but beyond any real tour."""


@hot
def way_between(ground: Ground, start: int, goal: int) -> tuple[float, int, int]:
    """On walkways: the distance, and the first and last junction, or -1 if it passes none."""
    one, other = ground.spots[start], ground.spots[goal]
    best = ground.no_way
    first = -1
    last = -1
    same_stretch = one.aisle == other.aisle and one.stretch == other.stretch
    if same_stretch and (other.y >= one.y or not one.one_way):
        best = abs(other.y - one.y)
    # A one-way stretch is left only by its high end, and entered only by its low one.
    for leaves_high in range(one.one_way, 2):
        leaving = one.high if leaves_high else one.low
        out = abs((one.high_y if leaves_high else one.low_y) - one.y)
        for enters_high in range(2 - other.one_way):
            entering = other.high if enters_high else other.low
            into = abs((other.high_y if enters_high else other.low_y) - other.y)
            distance = out + ground.junction_distances[leaving, entering] + into
            if distance < best:
                best, first, last = distance, leaving, entering
    return best, first, last


@hot
def between(ground: Ground, start: int, goal: int) -> float:
    if len(ground.table):
        return float(ground.table[start, goal])
    return _worked_out(ground, start, goal)


@called
def _worked_out(ground: Ground, start: int, goal: int) -> float:
    if len(ground.junction_distances):
        return way_between(ground, start, goal)[0]
    one, other = ground.spots[start], ground.spots[goal]
    if one.aisle == other.aisle:
        return float(abs(one.y - other.y))
    by_low = abs(one.y - one.low_y) + abs(other.y - one.low_y)
    by_high = abs(one.y - one.high_y) + abs(other.y - one.high_y)
    return float(abs(one.x - other.x) + min(by_low, by_high))


@kernel
def _fill_table(ground: Ground, starts: Ints, goals: Ints, table: Floats) -> None:
    for row in range(len(starts)):
        for column in range(len(goals)):
            table[row, column] = between(ground, starts[row], goals[column])


def table_between(ground: Ground, starts: Ints, goals: Ints) -> Floats:
    table = np.empty((len(starts), len(goals)))
    _fill_table(ground, starts, goals, table)
    return table
