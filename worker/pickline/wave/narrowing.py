"""The smaller and tighter model that is left once some aisles are decided.

All its numbers stay whole, so this rounds nothing and loses no wave.
"""

from typing import NamedTuple

import numpy as np

from pickline.compiled import Flags, Floats, Ints, hot, kernel
from pickline.wave.model import HARD, Index, Model


class Narrowed(NamedTuple):
    model: Model
    variables: Ints
    rows: Ints
    """Where those that are left stood before."""


class _Variables(NamedTuple):
    units: Floats
    lower: Floats
    upper: Floats
    """It is set to 0 for those that go."""
    rows: Floats
    """For an order, how many of its rows may bind."""


class _Rows(NamedTuple):
    limit: Floats
    fine: Floats
    room: Floats
    """The limit, if all undecided aisles were opened."""
    excess: Floats
    """The most that it can be over its limit. A row with none goes."""
    orders: Floats
    held: Floats
    """By the undecided aisles."""


def narrowed(model: Model, opened: Flags, shut: Flags) -> Narrowed | None:
    """For the waves with the opened aisles and without the shut ones. None if there are none."""
    variables = _Variables(*np.zeros((4, len(model.units))))
    variables.units[:], variables.upper[:] = model.units, model.upper
    variables.lower[: model.aisles], variables.upper[: model.aisles] = opened, ~shut
    rows = _Rows(*np.zeros((6, len(model.limit))))
    rows.limit[:], rows.room[:], rows.fine[:] = model.limit, model.limit, model.fine
    units = _reduce(model, variables, rows)
    if units == -np.inf:
        return None

    variables_left, variable_numbers = _renumbered(variables.upper > 0)
    rows_left, row_numbers = _renumbered(rows.excess > 0)
    row, variable, coefficient = model.row.copy(), model.variable.copy(), model.coefficient.copy()
    count = _keep_entries(
        row, variable, coefficient, variables, rows, variable_numbers, row_numbers
    )
    smaller = Model(
        row=row[:count].copy(),
        variable=variable[:count].copy(),
        coefficient=coefficient[:count].copy(),
        limit=rows.limit[rows_left],
        fine=rows.fine[rows_left],
        units=variables.units[variables_left],
        upper=variables.upper[variables_left],
        ids=model.ids[variables_left],
        aisles=model.aisles - int(np.count_nonzero(opened | shut)),
        base_units=model.base_units + units,
        opened=np.concatenate([model.opened, model.ids[: model.aisles][opened]]),
    )
    return Narrowed(smaller, variables_left, rows_left)


def _renumbered(is_left: Flags) -> tuple[Ints, Index]:
    """Those that are left, and the new number of each."""
    left = np.flatnonzero(is_left)
    numbers = np.zeros(len(is_left), np.uint32)
    numbers[left] = np.arange(len(left))
    return left, numbers


@kernel
def _reduce(model: Model, variables: _Variables, rows: _Rows) -> float:
    """Returns the units that have become certain, or minus infinity if a hard row cannot hold."""
    units = _take_decided_aisles(model, variables, rows)
    for row, room in enumerate(rows.room):
        if room < 0 and rows.fine[row] == HARD:
            return -np.inf
    _find_excess(model, variables, rows)
    units += _take_lone_orders(model, variables, rows)
    return units + _fold_linear_rows(model, variables, rows)


@hot
def _take_decided_aisles(model: Model, variables: _Variables, rows: _Rows) -> float:
    for entry, row in enumerate(model.row):
        held, variable = max(0.0, -model.coefficient[entry]), model.variable[entry]
        rows.limit[row] += held * variables.lower[variable]
        rows.room[row] += held * variables.upper[variable]
    units = 0.0
    for aisle in range(model.aisles):
        units += variables.units[aisle] * variables.lower[aisle]
        variables.upper[aisle] -= variables.lower[aisle]
    return units


@hot
def _find_excess(model: Model, variables: _Variables, rows: _Rows) -> None:
    """Orders are first cut to what the aisles that are left could serve."""
    upper = variables.upper
    for entry, row in enumerate(model.row):
        wanted, order = model.coefficient[entry], model.variable[entry]
        if wanted * upper[order] > max(0.0, rows.room[row]):
            upper[order] = rows.room[row] // wanted
    for row, limit in enumerate(rows.limit):
        rows.excess[row] = -limit
    for entry, row in enumerate(model.row):
        rows.excess[row] += max(0.0, model.coefficient[entry]) * upper[model.variable[entry]]
    for entry, row in enumerate(model.row):
        coefficient, variable = model.coefficient[entry], model.variable[entry]
        counts = (coefficient > 0) & (upper[variable] > 0) & (rows.excess[row] > 0)
        variables.rows[variable] += counts
        rows.orders[row] += counts
        rows.held[row] += _held(coefficient, rows.excess[row]) * upper[variable]


@hot
def _held(coefficient: float, excess: float) -> float:
    """An aisle that holds more than its row can lack is worth no more. That tightens the LP."""
    return max(0.0, min(-coefficient, excess))


@hot
def _take_lone_orders(model: Model, variables: _Variables, rows: _Rows) -> float:
    """Those in no row are taken. So are those with one row to themselves, which gets a fine."""
    for entry, row in enumerate(model.row):
        order = model.variable[entry]
        is_lone = (variables.rows[order] == 1) & (rows.orders[row] == 1)
        if is_lone & (model.coefficient[entry] == 1) & (rows.limit[row] >= 0):
            rows.fine[row], rows.limit[row] = variables.units[order], -rows.excess[row]
            variables.rows[order] = 0
    units = 0.0
    for order in range(model.aisles, len(variables.upper)):
        if not variables.rows[order]:
            units += variables.units[order] * variables.upper[order]
            variables.upper[order] = 0
    return units


@hot
def _fold_linear_rows(model: Model, variables: _Variables, rows: _Rows) -> float:
    """Where a fined row's aisles together hold no more than it lacks, each adds what it holds."""
    units, folded_fine = 0.0, rows.room
    for row, excess in enumerate(rows.excess):
        is_linear = (rows.fine[row] < HARD) & (rows.held[row] <= excess)
        folded_fine[row] = rows.fine[row] if is_linear else 0.0
        units -= folded_fine[row] * excess
    for entry, row in enumerate(model.row):
        held = _held(model.coefficient[entry], rows.excess[row])
        variables.units[model.variable[entry]] += folded_fine[row] * held
    for row, fine in enumerate(folded_fine):
        rows.excess[row] *= fine == 0
    return units


@kernel
def _keep_entries(
    row_of: Index,
    variable_of: Index,
    coefficients: Floats,
    variables: _Variables,
    rows: _Rows,
    variable_numbers: Index,
    row_numbers: Index,
) -> int:
    """Move those that are left to the front, with their new numbers, and count them."""
    count = 0
    for entry, row in enumerate(row_of):
        variable, excess = variable_of[entry], rows.excess[row]
        row_of[count], variable_of[count] = row_numbers[row], variable_numbers[variable]
        coefficients[count] = max(coefficients[entry], -excess)
        count += (excess > 0) & (variables.upper[variable] > 0)
    return count
