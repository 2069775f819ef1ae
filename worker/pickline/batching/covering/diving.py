"""Carts from the covering LP: fix the cart that it wants most, solve again, and so on."""

from math import ceil

import numpy as np

from pickline.batching.covering.columns import ascend, cheapest, joined
from pickline.batching.covering.generation import Generator
from pickline.batching.covering.log import Columns, make_log
from pickline.batching.covering.sets import FixedParts
from pickline.batching.state.records import NONE
from pickline.compiled import Floats, Ints
from pickline.solving.monitor import Clock

_WIDE, _CORE = 150, 16
"""Columns per part in the store, and in the LP. More give truer duals, and fewer dives."""
_ITERATIONS = 150
"""Of the LP's method at each step of a dive, which starts from the last step's duals."""
_STEP, _MARGIN = 0.2, 0.1
"""In mean lengths per part: the LP's step in duals, and the reduced cost of a column to keep."""
_SEEDS = 1.0
"""The columns per part that a round's new ones are grown from."""
_MOST_KEPT = 0.7
"""The share of the best carts that a dive starts from. With more, it only finds them again."""
_LEAST_LUCK = 0.5
"""A column's value counts for this share at least, so that dives differ."""
_MOVES_A_PART = 4
"""The work of solving the LP once, counted in moves."""
_USED, _SURE = 0.02, 0.75
"""The values from which a column seeds new ones, against the largest, and is fixed as well."""


class Diver:
    """One thread's store of columns, with the duals of the whole problem's LP."""

    def __init__(self, fixed: FixedParts, cost: float, *seeds: int) -> None:
        """`cost` is that of any fair solution."""
        count = len(fixed.sets.groups)
        self._loads = fixed.sets.loads
        self._scale = cost / count or 1
        self._random = np.random.default_rng(seeds)
        self._salts = np.random.default_rng(0).integers(1, 2**62, count)
        self._generator = Generator(fixed, *seeds)
        # At first the parts share the cost by their loads, and a cart has no dual.
        loads = self._loads.max(axis=0, initial=1e-9)
        self.duals = np.append(cost * loads / loads.sum(), 0)
        alone = self._generator.columns(self.duals, make_log(0).columns(), np.array([NONE]), np.inf)
        self.store = self.singles = joined([alone])

    @property
    def value(self) -> float:
        """About that of the LP. It proves nothing, as the LP may lack columns."""
        return float(self.duals[:-1].sum() + self.duals[-1] * self._fewest_carts(self.duals))

    def _fewest_carts(self, duals: Floats) -> int:
        filled = self._loads[:, duals[:-1] >= 0].sum(axis=1)
        return ceil(float(filled.max(initial=1)) - 1e-9)

    def refresh(self, others: list[Columns], rounds: int, clock: Clock) -> None:
        """Take in other columns, and solve the whole LP again."""
        most = _WIDE * len(self._salts)
        for turn in range(rounds):
            if turn < 2:
                self.store = cheapest(self._salts, [self.store, *others], self.duals, most)
            if clock.left:
                self._solve(self.store, self.duals)
                clock.spend(_MOVES_A_PART * len(self._salts))

    def dive(self, cart_of: Ints, clock: Clock) -> Ints | None:
        """Keep some of these carts and build the others anew."""
        carts = cart_of.max() + 1
        kept = self._random.random(carts) < self._random.uniform(0, _MOST_KEPT)
        cart_of = np.where(kept[cart_of], cart_of, -1)
        duals = self.duals.copy()
        store = self.store
        while (left := int((cart_of < 0).sum())) and clock.left:
            duals[:-1][cart_of >= 0] = -np.inf
            store = cheapest(self._salts, [store], duals, _WIDE * left)
            core, values, found = self._solve(store, duals)
            clock.spend(_MOVES_A_PART * left)
            store = joined([store, found])
            luck = values * self._random.uniform(_LEAST_LUCK, 1, len(values))
            for column in [int(luck.argmax()), *np.flatnonzero(values > _SURE).tolist()]:
                if (cart_of[core.parts_of(column)] < 0).all():
                    cart_of[core.parts_of(column)] = carts
                    carts += 1
        return None if left else np.unique(cart_of, return_inverse=True)[1]

    def _solve(self, store: Columns, duals: Floats) -> tuple[Columns, Floats, Columns]:
        """The LP over the parts that have a dual, with one round of new columns."""
        salts = self._salts
        parts = np.flatnonzero(duals[:-1] >= 0)
        singles = cheapest(salts, [self.singles], duals, len(duals))
        carts = self._fewest_carts(duals)
        most = _CORE * len(parts)
        step = _STEP * self._scale
        core = joined([cheapest(salts, [store], duals, most), singles])
        values = ascend(core, duals, carts, step, _ITERATIONS)
        used = np.flatnonzero(values >= _USED * values.max())
        seeds = self._random.choice(used, max(10, int(_SEEDS * len(parts))))
        found = self._generator.columns(duals, core, seeds, _MARGIN * self._scale)
        self.store = joined([self.store, found])
        core = joined([cheapest(salts, [core, found], duals, most), singles])
        return core, ascend(core, duals, carts, step, _ITERATIONS), found
