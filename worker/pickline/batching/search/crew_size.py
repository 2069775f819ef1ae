"""The fewest pickers with whom nobody is later than with a picker for every cart."""

from math import isqrt

import numpy as np

from pickline.batching.search.portfolio import Portfolio
from pickline.solving.monitor import Clock

_FIRST_SHARE, _TRIAL_SHARE = 0.15, 0.25
"""Of the time left: to find the least lateness, and for each try with a smaller crew."""
_FIRST_STEP = 0.03
"""The share of a large crew that a try does without. After a failure it is halved."""


def search_fewest_pickers(portfolio: Portfolio, least: int, clock: Clock) -> int:
    """Leaves the portfolio with the best carts for that crew, which has at least `least`."""
    if portfolio.best.lateness.any():
        portfolio.search(clock.share(_FIRST_SHARE), enough=np.zeros_like(portfolio.best.lateness))
    enough, unavoidable = portfolio.best, portfolio.best.lateness
    too_few = least - 1
    count = too_few + enough.cart_count()
    if portfolio.busy_pickers:
        count += 1
    # The starts alone are quick, and the search goes on down from what they need.
    while count - too_few > 1 and clock.left:
        trial = max(too_few + 1, isqrt(max(1, too_few) * count))
        portfolio.change_crew(trial, enough, clock)
        if portfolio.best.is_later_than(unavoidable):
            too_few = trial
        else:
            enough, count = portfolio.best, trial

    step = max(1, int(_FIRST_STEP * count))
    while step and count > least and clock.left:
        trial = max(least, count - step)
        portfolio.change_crew(trial, enough, clock)
        portfolio.search(clock.share(_TRIAL_SHARE), enough=unavoidable)
        if portfolio.best.is_later_than(unavoidable):
            step //= 2
        else:
            enough, count = portfolio.best, trial

    portfolio.change_crew(count, enough, clock)
    portfolio.search(clock)
    return count
