"""A node of the tree: some of the waves of one size, with a bound on their units.

Its LP is narrowed from its parent's. Deep in the tree, where most nodes are, that is far smaller
than the whole one, and tighter.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from pickline.compiled import Flags
from pickline.solving.monitor import Clock
from pickline.wave.bound import whole
from pickline.wave.relaxation import Relaxation

_ITERATIONS = 12
_BYTES_A_NODE = 2000
_MOST_DOUBTFUL = 0.75
"""The aisle's value that is best branched on. Shutting one of less hardly lowers the bound."""


@dataclass(order=True)
class Node:
    """The waves of one size in an LP that have the opened aisles and lack the shut ones."""

    priority: float
    bound: int = field(compare=False)
    size: int = field(compare=False)
    lp: Relaxation = field(compare=False)
    opened: Flags = field(compare=False)
    shut: Flags = field(compare=False)

    @property
    def more(self) -> int:
        """How many of the LP's aisles such a wave has."""
        return self.size - len(self.lp.model.opened)

    @property
    def free(self) -> Flags:
        return ~(self.opened | self.shut)

    @property
    def nbytes(self) -> int:
        """Two nodes share an LP, and all roots share one."""
        return _BYTES_A_NODE + (0 if self.free.all() else self.lp.nbytes // 2)

    def narrow(self) -> bool:
        """Take the decided aisles out of its LP. False if it has no wave."""
        fewest, most = np.count_nonzero(self.opened), np.count_nonzero(~self.shut)
        if self.more == fewest:
            self.shut = ~self.opened
        elif self.more == most:
            self.opened = ~self.shut
        lp = self.lp.narrowed(self.opened, self.shut) if fewest <= self.more <= most else None
        if lp:
            self.lp = lp
            self.opened = self.shut = np.zeros(lp.model.aisles, np.bool_)
        return lp is not None

    def lower_bound_to(self, units: float) -> None:
        if units < self.bound:
            self.bound = int(whole(np.array(units)))

    def tighten(self, need: int, clock: Clock) -> float:
        """One round of the LP. It also decides the aisles whose other choice falls short."""
        constant, profit = self.lp.improve(self.more, _ITERATIONS, clock)
        ranked = np.sort(profit)[::-1]
        value = float(constant + ranked[: self.more].sum())
        self.lower_bound_to(value)
        self.shut = self.shut | (value - ranked[self.more - 1] + profit < need)
        self.opened = self.opened | (value + ranked[self.more] - profit < need)
        if (self.opened & self.shut).any():
            self.bound = -1
        return value

    def children(self) -> list["Node"]:
        """Without and with an aisle that is in doubt, and shares much with others."""
        values, free = self.lp.aisle_values, self.free
        if not free.any():
            return [replace(self)]
        doubt = (values * (2 * _MOST_DOUBTFUL - values) + 1e-6) * self.lp.aisle_weights
        aisle = np.arange(len(free)) == np.where(free, doubt, -1).argmax()
        return [replace(self, shut=self.shut | aisle), replace(self, opened=self.opened | aisle)]
