"""Carts from `covering`, made into solutions of the cart search."""

from functools import cache

import numpy as np

from pickline.batching.covering.sets import FixedParts, fixed_parts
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
_WORK_A_SECOND, _FEWEST_ARCS = 3e7, 150
"""Its work goes with the diagram's arcs and the square of the parts. A small floor has so many."""
_PREPARING_SHARE = 0.3


def parts_to_cover(problem: Problem, clock: Clock) -> FixedParts | None:
    """None where `covering` does not apply, or has too little time to do better than annealing."""
    state, parts = problem.state, len(problem.state.parts)
    is_fixed = not (state.parts[Part.is_flexible].any() or has_pieces(state))
    is_plain = len(state.limits) == 1 and tactics_of(state.rules).may_cover
    most_arcs = _WORK_A_SECOND * clock.left / parts**2
    if not (is_fixed and is_plain and parts in _PARTS and most_arcs > _FEWEST_ARCS):
        return None
    fixed = fixed_parts(state, problem.ground, clock.share(_PREPARING_SHARE))
    return fixed if fixed and len(fixed.diagram.source) <= most_arcs else None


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
