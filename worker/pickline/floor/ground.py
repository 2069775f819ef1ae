"""The distance between any two of some spots, in constant time, on any floor."""

from collections.abc import Sequence
from typing import Any, NamedTuple, cast

import numpy as np

from pickline.compiled import Floats, Ints, called, hot, kernel, starts_of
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
    is_on_grid: Flag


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
    one, other = ground.spots[start], ground.spots[goal]
    if not one.is_on_grid:
        return way_between(ground, start, goal)[0]
    return on_grid(one, other)


@hot
def on_grid(one: GroundSpot, other: GroundSpot) -> float:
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


def joined(grounds: Sequence[Ground]) -> Ground:
    """The grounds of some zones as one. No distance between two zones means anything.

    First come the depot and the end of each, at `depot_of` and `end_of`, and then their spots.
    """
    if len(grounds) == 1:
        return grounds[0]
    tables = {id(ground.junction_distances): ground.junction_distances for ground in grounds}
    tables = {key: table for key, table in tables.items() if len(table)}
    firsts = starts_of([len(table) for table in tables.values()])
    first_junction = dict(zip(tables, firsts.tolist(), strict=False))
    distances = np.zeros((firsts[-1], firsts[-1]))
    for key, table in tables.items():
        span = slice(first_junction[key], first_junction[key] + len(table))
        distances[span, span] = table
    of_zones: list[Any] = [ground.spots.copy() for ground in grounds]
    for spots, ground in zip(of_zones, grounds, strict=True):
        for field in (GroundSpot.low, GroundSpot.high):
            spots[field] += first_junction.get(id(ground.junction_distances), 0)
    in_turn = [spots[:FIRST_SPOT] for spots in of_zones]
    in_turn += [spots[FIRST_SPOT:] for spots in of_zones]
    every = GroundSpot.zeros(sum(map(len, of_zones)))
    every[:] = cast(Records[GroundSpot], np.concatenate(in_turn))
    no_ways = [ground.no_way for ground in grounds if ground.no_way < np.inf]
    return Ground(every, distances, NO_TABLE, max(no_ways, default=np.inf))


@hot
def depot_of(zone: int) -> int:
    return FIRST_SPOT * zone + DEPOT


@hot
def end_of(zone: int) -> int:
    return FIRST_SPOT * zone + END
