"""Carts as the columns of a covering problem, and the duals of its rows.

There is a row for each part, and a last one that asks for as many carts as the load needs. That
row matters: without it the LP uses a fraction of a cart, and its duals mislead.
"""

import numpy as np

from pickline.batching.covering.log import Columns
from pickline.compiled import Floats, Ints, compiled, hot, kernel, starts_of

_SIFTING, _NEAR = 12, 0.15
"""Every so many iterations, the columns are found whose reduced cost is within this of a step."""


@hot
def reduced_cost(columns: Columns, duals: Floats, column: int) -> float:
    cost = columns.costs[column] - duals[-1]
    for entry in range(columns.start[column], columns.start[column + 1]):
        cost -= duals[columns.members[entry]]
    return float(cost)


@kernel
def _fill_reduced(columns: Columns, duals: Floats, reduced: Floats) -> None:
    for column in range(len(reduced)):
        reduced[column] = reduced_cost(columns, duals, column)


def joined(stores: list[Columns]) -> Columns:
    return Columns(
        starts_of(np.concatenate([np.diff(store.start) for store in stores])),
        np.concatenate([store.members[: store.start[-1]] for store in stores]),
        np.concatenate([store.costs for store in stores]),
    )


def cheapest(salts: Ints, stores: list[Columns], duals: Floats, most: int) -> Columns:
    """About `most` distinct columns of least reduced cost, with some for every part.

    A dual of minus infinity takes a part's columns out.
    """
    columns = joined(stores)
    reduced = np.empty(len(columns.costs))
    _fill_reduced(columns, duals, reduced)
    few = np.flatnonzero(reduced < np.inf)
    if len(few) > 4 * most:
        few = few[np.argpartition(reduced[few], 4 * most)[: 4 * most]]
    return _only(columns, _spread(columns, few[np.argsort(reduced[few])], salts, most))


def _only(columns: Columns, kept: Ints) -> Columns:
    sizes = columns.start[kept + 1] - columns.start[kept]
    start = starts_of(sizes)
    entries = np.repeat(columns.start[kept] - start[:-1], sizes) + np.arange(start[-1])
    return Columns(start, columns.members[entries], columns.costs[kept])


@compiled
def _spread(columns: Columns, ranked: Ints, salts: Ints, most: int) -> Ints:
    covered = np.zeros(len(salts), np.int64)
    known = np.zeros(4 * len(ranked) + 1, np.int64)
    kept = np.empty(len(ranked), np.int64)
    count = 0
    for column in ranked:
        key = 0
        wanted = count < most
        for entry in range(columns.start[column], columns.start[column + 1]):
            key ^= salts[columns.members[entry]]
            wanted |= covered[columns.members[entry]] <= most // len(salts)
        if wanted and known[key % len(known)] != key:
            known[key % len(known)] = key
            kept[count] = column
            count += 1
            for entry in range(columns.start[column], columns.start[column + 1]):
                covered[columns.members[entry]] += 1
    return kept[:count]


@compiled
def ascend(columns: Columns, duals: Floats, carts: int, step: float, iterations: int) -> Floats:
    """Move the duals towards the LP's dual optimum, by the primal-dual hybrid gradient method.

    `step` is the scale of the duals, as the columns' values, which are returned, lie near 1.
    Most columns stay far from being used, and are looked at only now and then.
    """
    values, paces = np.zeros(len(columns.costs)), np.zeros(len(columns.costs))
    near_ones = np.zeros(len(values), np.int64)
    steps = np.ones(len(duals))
    covered = duals.copy()
    for part in columns.members:
        steps[part] += 1
    steps[-1] += len(values)
    for column in range(len(values)):
        paces[column] = 1 / (step * (columns.start[column + 1] - columns.start[column] + 1))
    count = 0
    for iteration in range(iterations):
        if iteration % _SIFTING == 0:
            count = 0
            for column in range(len(values)):
                near_ones[count] = column
                is_near = reduced_cost(columns, duals, column) < _NEAR * step
                count += int(is_near or values[column] > 0)
        covered[:] = 0
        for index in range(count):
            column = int(near_ones[index])
            value = values[column]
            values[column] = max(0.0, value - paces[column] * reduced_cost(columns, duals, column))
            ahead = 2 * values[column] - value
            if ahead != 0:
                covered[-1] += ahead
                for entry in range(columns.start[column], columns.start[column + 1]):
                    covered[columns.members[entry]] += ahead
        for row in range(len(duals)):
            if duals[row] < 0:
                continue
            wanted = carts if row == len(duals) - 1 else 1
            duals[row] = max(0.0, duals[row] + step * (wanted - covered[row]) / steps[row])
    return values
