import random
from itertools import product

import numpy as np

from pickline.solving.monitor import Clock
from pickline.wave.formulation import Formulation
from pickline.wave.model import HARD
from pickline.wave.narrowing import narrowed
from pickline.wave.problem import read
from pickline_models import WaveRequest
from tests.support.generators import small_wave


def model_of(data):
    return Formulation(read(WaveRequest(**data)).problem, Clock.start(60)).model


def most_units(model, aisles):
    """By trying every count of every order. None if no counts keep the hard rows."""
    counts = product(*(range(int(upper) + 1) for upper in model.upper[model.aisles :]))
    values = np.array([(*aisles, *orders) for orders in counts], float)
    matrix = np.zeros((len(model.units), len(model.limit)))
    matrix[model.variable, model.row] = model.coefficient
    excess = np.maximum(0, values @ matrix - model.limit)
    is_hard = model.fine == HARD
    units = model.base_units + values @ model.units - excess @ np.where(is_hard, 0, model.fine)
    return max(units[~excess[:, is_hard].any(axis=1)], default=None)


def test_an_item_that_only_one_undecided_aisle_has_becomes_that_aisles_units():
    orders = {"1": {"x": 1}, "2": {"x": 1}, "3": {"y": 1, "z": 1}}
    aisles = {"A": {"x": 2, "y": 1}, "B": {"x": 2, "z": 1}, "C": {"x": 1}}
    model = model_of({"orders": orders, "aisles": aisles, "min_units": 1, "max_units": 9})
    left = narrowed(model, np.array([False, False, True]), np.array([True, False, False])).model
    assert (left.base_units, left.units.tolist(), len(left.row)) == (1, [1], 0)
    assert (left.ids.tolist(), left.opened.tolist()) == ([1], [2])


def test_narrowing_again_and_again_keeps_the_units_of_every_set_of_aisles():
    rng, entries_before, entries_after = random.Random(0), 0, 0
    for _ in range(500):
        model = model_of(small_wave(rng))
        chosen = np.array([rng.random() < 0.6 for _ in range(model.aisles)], bool)
        expected = most_units(model, chosen)
        while model and model.aisles:
            is_decided = np.array([rng.random() < 0.4 for _ in chosen])
            left = narrowed(model, is_decided & chosen, is_decided & ~chosen)
            entries_before += len(model.row)
            model, chosen = left and left.model, chosen[~is_decided]
            entries_after += len(model.row) if model else 0
            assert (model and most_units(model, chosen)) == expected
    assert entries_after < entries_before / 2
