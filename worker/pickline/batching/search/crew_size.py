"""The fewest pickers with whom nobody is later than with a picker for every cart."""

from math import isqrt

import numpy as np

from pickline.batching.search.portfolio import Portfolio
from pickline.batching.state.solution import Solution
from pickline.compiled import Floats
from pickline.solving.monitor import Clock

_FIRST_SHARE, _TRIAL_SHARE = 0.15, 0.25
"""Of the time left: to find the least lateness, and for each try with a smaller crew."""
_FIRST_STEP = 0.03
"""The share of a large crew that a try does without. After a failure it is halved."""


def search_fewest_pickers(portfolio: Portfolio, least: list[int], clock: Clock) -> list[int]:
    """Each team's size, from `least` on. Leaves the portfolio with the best carts for that crew."""
    if portfolio.best.lateness.any():
        portfolio.search(clock.share(_FIRST_SHARE), enough=np.zeros_like(portfolio.best.lateness))
    sizes = [
        fewest - 1 + portfolio.best.cart_count() + (busy > 0)
        for fewest, busy in zip(least, portfolio.busy_pickers, strict=True)
    ]
    crew = _Crew(portfolio, sizes, portfolio.best, portfolio.best.lateness)
    for team, fewest in enumerate(least):
        crew.bisect(team, fewest, clock)
    for team, fewest in enumerate(least):
        crew.step_down(team, fewest, clock.share(1 / (len(least) - team)))
    portfolio.change_crew(crew.sizes, crew.carts, clock)
    portfolio.search(clock)
    return crew.sizes


class _Crew:
    """The smallest so far that is enough, and its carts."""

    def __init__(
        self, portfolio: Portfolio, sizes: list[int], carts: Solution, unavoidable: Floats
    ) -> None:
        self._portfolio = portfolio
        self.sizes = sizes
        self.carts = carts
        self._unavoidable = unavoidable

    def bisect(self, team: int, least: int, clock: Clock) -> None:
        """By the starts alone, which are quick."""
        too_few = least - 1
        while self.sizes[team] - too_few > 1 and clock.left:
            trial = max(too_few + 1, isqrt(max(1, too_few) * self.sizes[team]))
            if not self._is_enough(team, trial, clock, searching_share=0):
                too_few = trial

    def step_down(self, team: int, least: int, clock: Clock) -> None:
        step = max(1, int(_FIRST_STEP * self.sizes[team]))
        while step and self.sizes[team] > least and clock.left:
            if not self._is_enough(team, max(least, self.sizes[team] - step), clock, _TRIAL_SHARE):
                step //= 2

    def _is_enough(self, team: int, size: int, clock: Clock, searching_share: float) -> bool:
        """If so, that is the team's size from now on."""
        portfolio = self._portfolio
        sizes = [size if at == team else other for at, other in enumerate(self.sizes)]
        portfolio.change_crew(sizes, self.carts, clock)
        portfolio.search(clock.share(searching_share), enough=self._unavoidable)
        if portfolio.best.is_later_than(self._unavoidable):
            return False
        self.sizes, self.carts = sizes, portfolio.best
        return True
