"""The wave's LP, solved by a first-order method whose every iterate gives a valid bound.

The simplex method needs minutes on large waves. This is the primal-dual hybrid gradient method
with diagonal step sizes, anchored and restarted in Halpern's way. For any row prices of 0 or more,
a wave of k aisles has at most a constant plus the k largest reduced profits of the aisles. The
constant includes the most that rounding can have cost, so the bound holds in exact arithmetic too.
"""

from itertools import chain
from typing import NamedTuple

import numpy as np

from pickline.compiled import Flags, Floats, hot, kernel, starts_of
from pickline.solving.monitor import Clock
from pickline.wave.formulation import Formulation

_WORK_A_SLICE = 10_000_000
"""Entries visited between two readings of the clock."""


class Certificate(NamedTuple):
    """A wave has at most `constant` units plus the `profit` of each of its aisles."""

    constant: float
    profit: Floats

    def by_size(self) -> Floats:
        return np.cumsum(np.append(self.constant, np.sort(self.profit)[::-1]))


class _Lp(NamedTuple):
    """Maximise `units` with each row at most its limit. The first variables are the aisles."""

    start: np.ndarray
    variable: np.ndarray
    coefficient: Floats
    limit: Floats
    units: Floats
    lower: Floats
    upper: Floats
    aisles: int
    variable_step: Floats
    row_step: Floats


class Point(NamedTuple):
    """An iterate. Improving it changes it in place."""

    values: Floats
    prices: Floats

    def copy(self) -> "Point":
        return Point(self.values.copy(), self.prices.copy())


class Relaxation:
    def __init__(self, model: Formulation) -> None:
        rows = model.rows
        count = len(model.uppers)
        start = starts_of([len(row.variables) for row in rows])
        variable = np.fromiter(chain.from_iterable(row.variables for row in rows), np.uint32)
        entry = np.fromiter(chain.from_iterable(row.coefficients for row in rows), np.float64)
        units = np.zeros(count)
        row_of = np.repeat(np.arange(len(rows)), np.diff(start))
        units[list(model.units)] = list(model.units.values())
        upper = np.array(model.uppers, np.float64)
        # Each row is scaled by the units at stake in it, so that all prices lie near 1.
        stake, heaviest = np.zeros(len(rows)), np.zeros(len(rows))
        np.maximum.at(stake, row_of, units[variable] * (entry > 0))
        np.maximum.at(heaviest, row_of, entry)
        scale = np.maximum(1, stake) / np.maximum(1, heaviest)
        entry *= scale[row_of]
        self._base_units = model.problem.base_units
        aisles = len(model.problem.aisle_ids)
        limit = np.array([row.limit for row in rows], np.float64) * scale
        # No sum in a bound has more terms than this, each off by at most one part in 2⁵² of the
        # sum of all magnitudes.
        self._rounding = (2 * len(rows) + 2 * count + 16) * np.finfo(np.float64).eps
        self._unpriced_magnitude = self._base_units + float((units * upper).sum())
        self._row_magnitude = np.abs(limit)
        self._row_magnitude += np.bincount(row_of, np.abs(entry) * upper[variable], len(rows))
        self._iterations_a_slice = 1 + _WORK_A_SLICE // (1 + 2 * len(entry) + 30 * aisles + count)
        self._lp = _Lp(
            start.astype(np.uint32),
            variable,
            entry,
            limit,
            units,
            np.zeros(count),
            upper,
            aisles,
            1 / np.maximum(1, np.bincount(variable, np.abs(entry), count)),
            1 / np.maximum(1e-9, np.bincount(row_of, np.abs(entry), len(rows))),
        )

    def origin(self) -> Point:
        return Point(np.zeros(len(self._lp.units)), np.zeros(len(self._lp.limit)))

    def confine(self, opened: Flags, shut: Flags) -> None:
        """From now on, look only at waves with the opened aisles and without the shut ones."""
        self._lp.lower[: len(opened)], self._lp.upper[: len(shut)] = opened, ~shut

    def improve(self, point: Point, size: int, iterations: int, clock: Clock) -> Certificate:
        """Move the point towards the optimum among waves of `size` aisles."""
        lp = self._lp
        anchor = point.copy()
        profit, ahead = np.empty((2, len(lp.units)))
        done = 0
        while done < iterations:
            until = min(iterations, done + self._iterations_a_slice)
            if not clock.left:
                iterations = until
            _iterate(lp, point, anchor, profit, ahead, size, done, until, iterations)
            done = until
        _reduced_profits(lp, point.prices, profit)
        others = np.maximum(0, profit[lp.aisles :]) * lp.upper[lp.aisles :]
        constant = self._base_units + (point.prices * lp.limit).sum() + others.sum()
        magnitude = self._unpriced_magnitude + (point.prices * self._row_magnitude).sum()
        if not np.isfinite(magnitude):
            return Certificate(np.inf, np.zeros(lp.aisles))
        return Certificate(float(constant + self._rounding * magnitude), profit[: lp.aisles].copy())


@kernel
def _reduced_profits(lp: _Lp, prices: Floats, profit: Floats) -> None:
    for variable in range(len(profit)):
        profit[variable] = lp.units[variable]
    for row, price in enumerate(prices):
        if price:
            for entry in range(lp.start[row], lp.start[row + 1]):
                profit[lp.variable[entry]] -= price * lp.coefficient[entry]


@hot
def _fit_size(lp: _Lp, values: Floats, size: int) -> None:
    """Project the aisles' values onto those within bounds that add up to `size`."""
    low, high, steps = np.inf, -np.inf, lp.variable_step
    for aisle, value in enumerate(values):
        low = min(low, (value - 1) / steps[aisle])
        high = max(high, value / steps[aisle])
    for _ in range(24):
        shift = (low + high) / 2
        total = 0.0
        for aisle in range(len(values)):
            shifted = values[aisle] - shift * steps[aisle]
            total += min(lp.upper[aisle], max(lp.lower[aisle], shifted))
        low, high = (shift, high) if total > size else (low, shift)
    for aisle in range(len(values)):
        values[aisle] -= low * steps[aisle]


@kernel
def _iterate(
    lp: _Lp,
    point: Point,
    anchor: Point,
    profit: Floats,
    ahead: Floats,
    size: int,
    first: int,
    until: int,
    iterations: int,
) -> None:
    values, prices = point
    for iteration in range(first, until):
        # The last step is a plain one, which leaves the prices at 0 or more.
        last = iteration == iterations - 1
        pull = 1 / (iteration + 2)
        _reduced_profits(lp, prices, profit)
        for index in range(len(values)):
            ahead[index] = values[index] + profit[index] * lp.variable_step[index]
        _fit_size(lp, ahead[: lp.aisles], size)
        for index in range(len(values)):
            moved = min(lp.upper[index], max(lp.lower[index], ahead[index]))
            ahead[index] = reflected = 2 * moved - values[index]
            values[index] = moved if last else reflected + pull * (anchor.values[index] - reflected)
        for row in range(len(prices)):
            excess = -lp.limit[row]
            for entry in range(lp.start[row], lp.start[row + 1]):
                excess += lp.coefficient[entry] * ahead[lp.variable[entry]]
            moved = max(0.0, prices[row] + excess * lp.row_step[row])
            reflected = 2 * moved - prices[row]
            prices[row] = moved if last else reflected + pull * (anchor.prices[row] - reflected)
