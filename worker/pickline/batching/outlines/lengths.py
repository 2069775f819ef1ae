"""Outlines of sets of stops, and the lengths of their tours, one in each SIMD lane.

A stretch is cut into quarters. For each cut, an outline has how far the stops below it reach from
the low end, and those above it from the high end. So the outline of two sets together is the
larger of each pair of numbers. It misses only gaps that lie inside one quarter, which seldom pay.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pickline.batching.outlines.diagram import (
    FROM_BOTH,
    FROM_HIGH,
    FROM_LOW,
    PRICED_ACTIONS,
    UNVISITED,
    Diagram,
)
from pickline.batching.outlines.network import Network
from pickline.compiled import Ints, called, hot

Singles = NDArray[np.float32]
LANES = 16
"""In a cache line, and in the widest vectors. Tables are as wide as a multiple of this."""
_QUARTERS = 4
REACHES = 2 * _QUARTERS
"""For each stretch: from the low end up to each quarter, and from the high end down to each."""
_LEAST_REACH = 1e-20
"""Of a stop at a junction, which must differ from no stop."""


def outlines_of(network: Network, owners: Ints, count: int) -> Singles:
    """A column for each owner of the spots that the network was made for."""
    above_low, below_high = network.above_low, network.below_high
    share = above_low / np.maximum(above_low + below_high, _LEAST_REACH)
    quarter = np.clip((share * _QUARTERS).astype(np.int64), 0, _QUARTERS - 1)
    outlines = np.zeros((network.stretches, 2, _QUARTERS, count), np.float32)
    for side, reach in enumerate((above_low, below_high)):
        there_and_back = np.maximum(2 * reach, _LEAST_REACH).astype(np.float32)
        np.maximum.at(outlines[:, side], (network.stretch_of, quarter, owners), there_and_back)
    outlines[:, 0] = np.maximum.accumulate(outlines[:, 0], axis=1)
    outlines[:, 1, ::-1] = np.maximum.accumulate(outlines[:, 1, ::-1], axis=1)
    return outlines.reshape(-1, count)


class Sweep(NamedTuple):
    """One thread's room to sweep a diagram. Both tables have a column for each lane."""

    diagram: Diagram
    costs: Singles
    values: Singles
    """The shortest way to each node."""


def make_sweep(diagram: Diagram, outlines: Singles) -> Sweep:
    actions, lanes = 1 + len(outlines) // REACHES * PRICED_ACTIONS, outlines.shape[1]
    return Sweep(diagram, aligned(actions, lanes), aligned(len(diagram.start) - 1, lanes))


def aligned(rows: int, lanes: int) -> Singles:
    """A table of zeros that starts on a cache line, so that no vector lies across two."""
    room = np.zeros(rows * lanes + LANES, np.float32)
    first = -room.ctypes.data // room.itemsize % LANES
    return room[first : first + rows * lanes].reshape(rows, lanes)


@hot
def _larger(into: Singles, one: np.float32, others: Singles) -> None:
    for lane in range(len(others)):
        into[lane] = max(one, others[lane])


@hot
def _price_stretch(costs: Singles, first: int, one: Singles, others: Singles, low: int) -> None:
    """Its actions are the costs from `first` on, and its reaches the outlines from `low` on."""
    high, lanes = low + _QUARTERS, others.shape[1]
    from_low, from_high = costs[first + FROM_LOW], costs[first + FROM_HIGH]
    _larger(from_low, one[high - 1], others[high - 1])
    _larger(from_high, one[high], others[high])
    unvisited, from_both = costs[first + UNVISITED], costs[first + FROM_BOTH]
    for lane in range(lanes):
        unvisited[lane] = np.float32(np.inf) if from_low[lane] else np.float32(0)
        from_both[lane] = np.inf
    for cut in range(1, _QUARTERS):
        up, ups = one[low + cut - 1], others[low + cut - 1]
        down, downs = one[high + cut], others[high + cut]
        for lane in range(lanes):
            from_both[lane] = min(from_both[lane], max(up, ups[lane]) + max(down, downs[lane]))


@called
def lengths_with(sweep: Sweep, one: Singles, others: Singles) -> Singles:
    """The tours of one outline together with each of the others. The next call overwrites them."""
    diagram, costs, values, lanes = sweep.diagram, sweep.costs, sweep.values, others.shape[1]
    for stretch in range(len(others) // REACHES):
        _price_stretch(costs, 1 + PRICED_ACTIONS * stretch, one, others, REACHES * stretch)
    for node in range(1, len(values)):
        best, first = values[node], diagram.start[node]
        for arc in range(first, diagram.start[node + 1]):
            source, cost = values[diagram.source[arc]], costs[diagram.cost[arc]]
            length = diagram.length[arc]
            if arc == first:
                for lane in range(lanes):
                    best[lane] = source[lane] + cost[lane] + length
            else:
                for lane in range(lanes):
                    best[lane] = min(best[lane], source[lane] + cost[lane] + length)
    lengths: Singles = values[-1]
    return lengths[:lanes]
