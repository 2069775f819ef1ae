"""The wave's LP, solved by a first-order method whose every iterate gives a valid bound.

The simplex method needs minutes on large waves. This is the primal-dual hybrid gradient method
with diagonal step sizes, anchored and restarted in Halpern's way. For any row prices from 0 up to
the rows' fines, a wave of k aisles has at most a constant plus the k largest reduced profits of the
aisles. The constant includes the most that rounding can have cost, so the bound holds in exact
arithmetic too.
"""

from typing import NamedTuple

import numpy as np

from pickline.compiled import Flags, Floats, hot, kernel
from pickline.solving.monitor import Clock
from pickline.wave.model import HARD, Model
from pickline.wave.narrowing import narrowed

_WORK_A_SLICE = 10_000_000
"""Entries visited between two readings of the clock."""
_PRICE_PACE = 0.5
"""How quickly the prices move, against the values."""


class Certificate(NamedTuple):
    """A wave has at most `constant` units plus the `profit` of each of its undecided aisles."""

    constant: float
    profit: Floats

    def by_size(self) -> Floats:
        return np.cumsum(np.append(self.constant, np.sort(self.profit)[::-1]))


class _Vectors(NamedTuple):
    """Those of the variables, or of the rows."""

    now: Floats
    """The iterate: the variables' values, or the rows' prices."""
    anchor: Floats
    step: Floats
    slope: Floats
    """The reduced profits, or how far each row is over its limit."""


class Relaxation:
    """A model's LP, with an iterate that each call improves."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self._variables = _Vectors(*np.zeros((4, len(model.units))))
        self._rows = _Vectors(*np.zeros((4, len(model.limit))))
        _set_steps(model, self._variables, self._rows)

    @property
    def aisle_values(self) -> Floats:
        return self._variables.now[: self.model.aisles]

    @property
    def aisle_weights(self) -> Floats:
        """The units at stake in each aisle's rows."""
        return 1 / self._variables.step[: self.model.aisles]

    @property
    def nbytes(self) -> int:
        return 16 * len(self.model.row) + 56 * (len(self.model.limit) + len(self.model.units))

    def narrowed(self, opened: Flags, shut: Flags) -> "Relaxation | None":
        """That of the narrowed model, which goes on from this iterate."""
        left = narrowed(self.model, opened, shut)
        if left is None:
            return None
        smaller = Relaxation(left.model)
        smaller._variables.now[:] = self._variables.now[left.variables]
        smaller._rows.now[:] = self._rows.now[left.rows]
        return smaller

    def improve(self, size: int, iterations: int, clock: Clock) -> Certificate:
        """Move towards the optimum among the waves with `size` of the undecided aisles."""
        model, variables, rows = self.model, self._variables, self._rows
        iterations_a_slice = 1 + _WORK_A_SLICE // (1 + 2 * len(model.row) + 8 * len(model.units))
        done = 0
        while done < iterations:
            until = min(iterations, done + iterations_a_slice)
            if not clock.left:
                iterations = until
            _iterate(model, variables, rows, size, done, until, iterations)
            done = until
        constant = _certify(model, variables, rows)
        if not np.isfinite(constant):
            return Certificate(np.inf, np.zeros(model.aisles))
        return Certificate(constant, variables.slope[: model.aisles].copy())


@kernel
def _set_steps(model: Model, variables: _Vectors, rows: _Vectors) -> None:
    """Each row is scaled by the units at stake in it, so that all prices move alike."""
    stake, heaviest = rows.slope, rows.anchor
    for entry, row in enumerate(model.row):
        coefficient = model.coefficient[entry]
        rows.step[row] += abs(coefficient)
        if coefficient > 0:
            stake[row] = max(stake[row], model.units[model.variable[entry]])
            heaviest[row] = max(heaviest[row], coefficient)
    scale = stake
    for row, fine in enumerate(model.fine):
        worth = fine if fine < HARD else max(1.0, stake[row]) / max(1.0, heaviest[row])
        scale[row] = _PRICE_PACE * worth
        rows.step[row] = scale[row] / max(1.0, rows.step[row])
    for entry, row in enumerate(model.row):
        variables.step[model.variable[entry]] += scale[row] * abs(model.coefficient[entry])
    for variable, weight in enumerate(variables.step):
        variables.step[variable] = 1 / max(1.0, weight)


@hot
def _reduce_profits(model: Model, profit: Floats, prices: Floats) -> None:
    for variable in range(len(profit)):
        profit[variable] = model.units[variable]
    for entry in range(len(model.row)):
        profit[model.variable[entry]] -= prices[model.row[entry]] * model.coefficient[entry]


@kernel
def _certify(model: Model, variables: _Vectors, rows: _Vectors) -> float:
    """The certificate's constant. The aisles' profits are left as their slopes."""
    profit, prices = variables.slope, rows.now
    _reduce_profits(model, profit, prices)
    constant = model.base_units
    magnitude = abs(constant)
    for row, price in enumerate(prices):
        constant += price * model.limit[row]
        magnitude += price * abs(model.limit[row])
    for variable, upper in enumerate(model.upper):
        constant += max(0.0, profit[variable]) * upper if variable >= model.aisles else 0.0
        magnitude += model.units[variable] * upper
    for entry, variable in enumerate(model.variable):
        magnitude += (
            prices[model.row[entry]] * abs(model.coefficient[entry]) * model.upper[variable]
        )
    # No sum in a bound has more terms than this, each off by at most one part in 2⁵² of the sum
    # of all magnitudes.
    terms = 2 * len(prices) + 2 * len(profit) + 16
    return float(constant + terms * 2.0**-52 * magnitude)


@hot
def _shift_to_size(values: Floats, steps: Floats, size: int, shift: float) -> float:
    """The price of an aisle at which the values, cut to [0, 1], add up to `size`.

    This is Newton's method from the last such price, kept within a bracket.
    """
    low, high = np.inf, -np.inf
    for aisle, value in enumerate(values):
        low, high = min(low, (value - 1) / steps[aisle]), max(high, value / steps[aisle])
    for _ in range(30):
        surplus, slope = -1.0 * size, 0.0
        for aisle, value in enumerate(values):
            shifted = value - shift * steps[aisle]
            surplus += min(1.0, max(0.0, shifted))
            slope += steps[aisle] * (0 < shifted < 1)
        if abs(surplus) < 1e-6:
            break
        low, high = (max(low, shift), high) if surplus > 0 else (low, min(high, shift))
        shift += surplus / slope
        shift = shift if low < shift < high else (low + high) / 2
    return shift


@kernel
def _iterate(
    model: Model,
    variables: _Vectors,
    rows: _Vectors,
    size: int,
    first: int,
    until: int,
    iterations: int,
) -> None:
    values, prices, ahead, excess = variables.now, rows.now, variables.slope, rows.slope
    if first == 0:
        for side in (variables, rows):
            for index, now in enumerate(side.now):
                side.anchor[index] = now
    shift = 0.0
    for iteration in range(first, until):
        # The last step is a plain one, which leaves the prices within their range.
        last = iteration == iterations - 1
        pull = 1 / (iteration + 2)
        _reduce_profits(model, ahead, prices)
        for index in range(len(values)):
            ahead[index] = values[index] + ahead[index] * variables.step[index]
        shift = _shift_to_size(ahead[: model.aisles], variables.step, size, shift)
        for aisle in range(model.aisles):
            ahead[aisle] -= shift * variables.step[aisle]
        for index in range(len(values)):
            moved = min(model.upper[index], max(0.0, ahead[index]))
            ahead[index] = beyond = 2 * moved - values[index]
            values[index] = moved if last else beyond + pull * (variables.anchor[index] - beyond)
        for row in range(len(prices)):
            excess[row] = -model.limit[row]
        for entry in range(len(model.row)):
            excess[model.row[entry]] += model.coefficient[entry] * ahead[model.variable[entry]]
        for row in range(len(prices)):
            moved = min(model.fine[row], max(0.0, prices[row] + excess[row] * rows.step[row]))
            beyond = 2 * moved - prices[row]
            prices[row] = moved if last else beyond + pull * (rows.anchor[row] - beyond)
