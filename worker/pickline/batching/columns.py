"""The priced batches as columns of a covering problem, and prices for its rows.

There is a row for each order, and a last one that asks for as many carts as the load needs. That
row matters: without it the LP uses a fraction of a cart, and its prices mislead.
"""

from math import ceil
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pickline.batching.pricing import Seen
from pickline.batching.state import State
from pickline.compiled import Floats, Ints, Records, compiled, hot, kernel, starts_of


class Columns(NamedTuple):
    start: Ints
    members: NDArray[np.int32]
    lengths: Floats

    def batch(self, column: int) -> NDArray[np.int32]:
        return self.members[self.start[column] : self.start[column + 1]]


def fewest_carts(state: State, parts: Records) -> int:
    now = state.now[0]
    limits = {"load": "capacity", "weight": "max_weight", "volume": "max_volume"}
    filled = max(parts[size].sum() / now[limit] for size, limit in limits.items())
    return ceil(float(max(filled - 1e-9, len(parts) / now["max_orders"])))


def columns_of(seen: Seen) -> Columns:
    count = seen.filled[0]
    return Columns(seen.start[: count + 1], seen.members, seen.lengths[:count])


@hot
def reduced_cost(columns: Columns, prices: Floats, column: int) -> float:
    cost = columns.lengths[column] - prices[-1]
    for entry in range(columns.start[column], columns.start[column + 1]):
        cost -= prices[columns.members[entry]]
    return float(cost)


@kernel
def _fill_reduced(columns: Columns, prices: Floats, reduced: Floats) -> None:
    for column in range(len(reduced)):
        reduced[column] = reduced_cost(columns, prices, column)


def joined(pools: list[Columns]) -> Columns:
    return Columns(
        starts_of(np.concatenate([np.diff(pool.start) for pool in pools])),
        np.concatenate([pool.members[: pool.start[-1]] for pool in pools]),
        np.concatenate([pool.lengths for pool in pools]),
    )


def cheapest(keys: Ints, pools: list[Columns], prices: Floats, most: int) -> Columns:
    """About `most` distinct columns of least reduced cost, with a share for every order.

    A price of minus infinity takes an order's columns out.
    """
    columns = joined(pools)
    reduced = np.empty(len(columns.lengths))
    _fill_reduced(columns, prices, reduced)
    few = np.flatnonzero(reduced < np.inf)
    if len(few) > 4 * most:
        few = few[np.argpartition(reduced[few], 4 * most)[: 4 * most]]
    return _only(columns, _spread(columns, few[np.argsort(reduced[few])], keys, most))


def _only(columns: Columns, kept: Ints) -> Columns:
    sizes = columns.start[kept + 1] - columns.start[kept]
    start = starts_of(sizes)
    entries = np.repeat(columns.start[kept] - start[:-1], sizes) + np.arange(start[-1])
    return Columns(start, columns.members[entries], columns.lengths[kept])


@compiled
def _spread(columns: Columns, ranked: Ints, keys: Ints, most: int) -> Ints:
    covered, known = np.zeros(len(keys), np.int64), np.zeros(4 * len(ranked) + 1, np.int64)
    kept, count = np.empty(len(ranked), np.int64), 0
    for column in ranked:
        key, wanted = 0, count < most
        for entry in range(columns.start[column], columns.start[column + 1]):
            key ^= keys[columns.members[entry]]
            wanted |= covered[columns.members[entry]] <= most // len(keys)
        if wanted and known[key % len(known)] != key:
            known[key % len(known)], kept[count], count = key, column, count + 1
            for entry in range(columns.start[column], columns.start[column + 1]):
                covered[columns.members[entry]] += 1
    return kept[:count]


@compiled
def ascend(columns: Columns, prices: Floats, carts: int, step: float, iterations: int) -> Floats:
    """Move the prices towards the LP's dual optimum, by the primal-dual hybrid gradient method.

    `step` is the scale of the prices, as the columns' values, which are returned, lie near 1.
    """
    values, steps, covered = np.zeros(len(columns.lengths)), np.ones(len(prices)), prices.copy()
    for order in columns.members:
        steps[order] += 1
    steps[-1] += len(values)
    for _ in range(iterations):
        covered[:] = 0
        for column in range(len(values)):
            value = values[column]
            first, last = columns.start[column], columns.start[column + 1]
            moved = value - reduced_cost(columns, prices, column) / (step * (last - first + 1))
            values[column] = max(0.0, moved)
            ahead = 2 * values[column] - value
            if ahead != 0:
                covered[-1] += ahead
                for entry in range(first, last):
                    covered[columns.members[entry]] += ahead
        for row in range(len(prices)):
            if prices[row] < 0:
                continue
            wanted = carts if row == len(prices) - 1 else 1
            prices[row] = max(0.0, prices[row] + step * (wanted - covered[row]) / steps[row])
    return values
