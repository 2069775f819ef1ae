"""Carts from `covering`, made into solutions of the cart search."""

from functools import cache

import numpy as np

from pickline.batching.preparing.problem import Problem
from pickline.batching.schedule.choice import tactics_of
from pickline.batching.state.pieces import has_pieces
from pickline.batching.state.records import Line, Part, Take
from pickline.batching.state.solution import Solution
from pickline.compiled import Ints
from pickline.floor.ground import DEPOT, END, FIRST_SPOT, NO_TABLE
from pickline.routing.tours import Effort, order_stops
from pickline.solving.monitor import Clock

_PARTS = range(9, 501)
"""Annealing alone settles fewer. With more, moves that look only at near carts do better."""


def suits_covering(problem: Problem) -> bool:
    state = problem.state
    is_fixed = not (state.parts[Part.is_flexible].any() or has_pieces(state))
    is_plain = len(state.limits) == 1 and tactics_of(state.rules).may_cover
    return is_fixed and is_plain and len(state.parts) in _PARTS


class Recaster:
    """Where tours are priced by sequences, a cart is only as good as the order of its stops."""

    def __init__(self, problem: Problem, clock: Clock) -> None:
        self._problem = problem
        self._clock = clock
        self._turns = cache(self._turns_of)

    def with_carts(self, solution: Solution, cart_of: Ints) -> Solution:
        recast = solution.copy()
        cart_of = recast.cart_of[:] = np.unique(cart_of, return_inverse=True)[1]
        recast.biases[:] = 0
        if self._problem.grids is None:
            takes = recast.used_takes()
            carts = cart_of[self._problem.state.lines[Line.part][takes[Take.line]]]
            for cart in np.unique(carts):
                spots, numbers = np.unique(takes[Take.spot][carts == cart], return_inverse=True)
                takes[Take.turn][carts == cart] = self._turns(tuple(spots.tolist()))[numbers]
        return recast

    def _turns_of(self, spots: tuple[int, ...]) -> Ints:
        ground = self._problem.ground
        ground = ground._replace(spots=ground.spots[np.array([DEPOT, END, *spots])], table=NO_TABLE)
        stops = order_stops(ground, None, Effort(self._clock, exact=False)).stops
        return np.argsort(stops - FIRST_SPOT)
