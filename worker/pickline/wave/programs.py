"""A step of Dinkelbach's method as a program for CBC."""

import numpy as np

from pickline.milp.program import Program, Row
from pickline.wave.formulation import Formulation
from pickline.wave.model import HARD, Model
from pickline.wave.problem import Wave


def cutoff_for(model: Model, best: Wave | None) -> float:
    """The objective is a whole number. With its opened aisles, a better wave costs -1 or less."""
    return -0.5 - (best.units * len(model.opened) if best else 0)


def program_for(
    formulation: Formulation, model: Model, best: Wave | None, sizes: tuple[int, int]
) -> Program:
    """Maximise `units - ratio * aisles`, scaled to whole numbers, at the best wave's ratio.

    Its first variables are those of the model, which is the formulation's or narrowed from it.
    """
    problem, opened = formulation.problem, len(model.opened)
    best_units, best_size = (best.units, max(1, len(best.aisles))) if best else (0, 1)
    program = Program(cutoff=cutoff_for(model, best))
    for variable, upper in enumerate(model.upper.tolist()):
        program.variable(upper, best_units if variable < model.aisles else 0)
    total = program.variable(problem.max_units, cost=-best_size, whole=False)
    counted = [(total, 1.0), *enumerate((-model.units).tolist())]
    base_units = model.base_units

    starts = np.searchsorted(model.row, np.arange(len(model.limit) + 1)).tolist()
    variables, coefficients = model.variable.tolist(), model.coefficient.tolist()
    for row, (limit, fine) in enumerate(
        zip(model.limit.tolist(), model.fine.tolist(), strict=True)
    ):
        entries = slice(starts[row], starts[row + 1])
        if fine == HARD:
            program.rows.append(Row(variables[entries], coefficients[entries], "<", limit))
        else:
            served = program.variable(-limit, whole=False)
            program.rows.append(
                Row([*variables[entries], served], [*coefficients[entries], 1], "<", 0)
            )
            counted.append((served, -fine))
            base_units += fine * limit

    program.require([(total, 1)], ">", problem.min_units)
    program.require(counted, "<" if formulation.is_pooled else "=", base_units)
    aisles = [(aisle, 1) for aisle in range(model.aisles)]
    program.require(aisles, ">", sizes[0] - opened)
    program.require(aisles, "<", sizes[1] - opened)
    return program
