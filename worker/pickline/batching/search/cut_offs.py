"""Carts for a crew that can only just keep its cut-offs.

For the least work in all, the search fills early carts up with later orders. That adds to the work
before the early cut-offs, and no single move takes enough of it away again. Carts that each serve
one cut-off need the least work before every cut-off, and they are the same for any crew.
"""

import numpy as np

from pickline.batching.schedule.choice import tactics_of
from pickline.batching.search.portfolio import Portfolio
from pickline.batching.state.capacity import carts_filled
from pickline.batching.state.records import NEVER, Part
from pickline.solving.monitor import Clock

_SHARE = 0.3
"""Of the search's time."""
_LEAST_SECONDS_A_PART = 2e-4
"""In less time these carts get no better than the starts, so the main search keeps it."""
_LEAST_CARTS_A_CUT_OFF = 3
"""With fewer on average, too many carts would stay half empty."""


def offer_carts_by_cut_off(portfolio: Portfolio, seed: int, threads: int, clock: Clock) -> None:
    """It does nothing unless there are many carts, few due times, and no line to feed."""
    problem = portfolio.problem
    if problem.pallets or not tactics_of(problem.state.rules).needs_good_starts:
        return
    parts = problem.state.parts
    dues, cut_off_of = np.unique(parts[Part.due], return_inverse=True)
    most_cut_offs = carts_filled(problem.state.limits, parts) / _LEAST_CARTS_A_CUT_OFF
    clock = clock.share(_SHARE)
    if not 1 < len(dues) <= most_cut_offs or clock.left < _LEAST_SECONDS_A_PART * len(parts):
        return

    by_cut_off = Portfolio(problem.apart(cut_off_of), seed, threads, clock)
    by_cut_off.search(clock)

    carts = by_cut_off.best
    cart_dues = np.full(len(carts.biases), NEVER)
    np.minimum.at(cart_dues, carts.cart_of, parts[Part.due])
    portfolio.offer(carts._replace(biases=cart_dues))
