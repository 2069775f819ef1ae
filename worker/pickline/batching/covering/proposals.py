"""One thread's turns at swapping and at diving.

Dives do best where the LP comes close to the best carts, which it does if a cart has few parts.
"""

import numpy as np

from pickline.batching.covering.diving import Diver
from pickline.batching.covering.log import Columns
from pickline.batching.covering.sets import FixedParts
from pickline.batching.covering.swapping import Swapper
from pickline.compiled import Ints
from pickline.solving.monitor import Clock

_FIRST_STEPS, _STEPS, _REPAIR_STEPS = 150, 600, 15
"""For each part: in the first run, in later ones, and after a dive, whose last carts are poor."""
_FIRST_SHARE, _REPAIR_WARMTH = 0.3, 0.35
_MOST_PARTS_A_CART = 14
"""With more, the LP converges too slowly."""
_FIRST_LP_ROUNDS, _DIVES = 6, 6
"""Rounds of new columns before the first dive, and dives for each round after that."""
_LP_GAPS, _SWAPPING_SHARES = (0.01, 0.03), (0.0, 0.9)
"""Between these gaps to the LP, swapping gets from this to that share of the time."""
_STEPS_A_DIVE = 20
"""What it counts for, for each part."""


class Proposer:
    def __init__(self, fixed: FixedParts, start: Ints, *seeds: int) -> None:
        self._parts, carts = len(start), len(np.unique(start))
        self._swapper = Swapper(fixed, carts, *seeds)
        self._diver = Diver(fixed, self.cost_of(start), *seeds)
        self._may_dive = self._parts <= _MOST_PARTS_A_CART * carts
        self._dives = 0
        self._swapping_seconds = self._diving_seconds = 0.0
        self.steps = 0

    @property
    def columns(self) -> Columns:
        return self._diver.store

    def cost_of(self, cart_of: Ints) -> float:
        return self._swapper.cost_of(cart_of)

    def propose(self, best: Ints, others: list[Columns], clock: Clock) -> Ints | None:
        """Other carts than the best, which may be worse. `others` are the threads' columns."""
        began = clock.now()
        if not self.steps:
            carts = self._cool(best, _FIRST_STEPS, 1, clock.share(_FIRST_SHARE))
        elif self._swaps_next(best):
            carts = self._cool(best, _STEPS, 1, clock)
            self._swapping_seconds += clock.now() - began
        else:
            carts = self._dive(best, others, clock)
            self._diving_seconds += clock.now() - began
        return None if self.cost_of(carts) == self.cost_of(best) else carts

    def _swaps_next(self, best: Ints) -> bool:
        gap = 1 - self._diver.value / (self.cost_of(best) or 1)
        share = float(np.interp(gap, _LP_GAPS, _SWAPPING_SHARES))
        seconds = self._swapping_seconds + self._diving_seconds
        return not self._may_dive or self._swapping_seconds < share * seconds

    def _dive(self, best: Ints, others: list[Columns], clock: Clock) -> Ints:
        if self._dives % _DIVES == 0:
            rounds = 1 if self._dives else _FIRST_LP_ROUNDS
            self._diver.refresh([self._swapper.log.columns(), *others], rounds, clock)
            self._swapper.log.clear()
        self._dives += 1
        self.steps += _STEPS_A_DIVE * self._parts
        carts = self._diver.dive(best, clock)
        if carts is None or self.cost_of(carts) == self.cost_of(best):
            return best
        return self._cool(carts, _REPAIR_STEPS, _REPAIR_WARMTH, clock)

    def _cool(self, start: Ints, steps_a_part: int, warmth: float, clock: Clock) -> Ints:
        self.steps += steps_a_part * self._parts
        return self._swapper.cool(start, steps_a_part * self._parts, warmth, clock)
