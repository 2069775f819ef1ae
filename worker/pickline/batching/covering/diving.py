"""Carts from the covering LP: fix the cart that it wants most, solve again, and so on."""

import numpy as np

from pickline.batching.covering.columns import ascend, cheapest, joined
from pickline.batching.covering.generation import Generator, generate
from pickline.batching.pricing.log import Columns, make_log
from pickline.batching.pricing.tours import Pricer
from pickline.batching.state.capacity import bulk, fewest_carts
from pickline.batching.state.records import Load, Part, State
from pickline.compiled import Floats, Ints, random_state
from pickline.solving.monitor import Clock

_WIDE, _CORE = 150, 12
"""Columns per part in the store, and in the LP. More give truer duals, and fewer dives."""
_ITERATIONS = 250
"""Of the LP's method at each step of a dive, which starts from the last step's duals."""
_STEP, _MARGIN = 0.1, 0.1
"""In mean lengths per part: the LP's step in duals, and the reduced cost of a column to keep."""
_FOUND, _SEEDS = 20_000, 0.6
"""Room for one round's new columns, and the columns per part that they are grown from."""
_MOST_KEPT = 0.7
"""The share of the best carts that a dive starts from. With more, it only finds them again."""
_LEAST_LUCK = 0.7
"""A column's value counts for this share at least, so that dives differ."""
_MOVES_A_PART = 4
"""The work of solving the LP once, counted in moves."""
_USED, _SURE = 0.02, 0.95
"""The values from which a column seeds new ones, against the largest, and is fixed as well."""


class Diver:
    """One thread's store of columns, with the duals of the whole problem's LP."""

    def __init__(self, state: State, pricer: Pricer, cost: float, *seeds: int) -> None:
        """The parts' takes must never change, as the columns would no longer hold."""
        parts = state.parts
        count = len(state.parts)
        length = max(0, cost - state.rules.pick_cost * parts[Part.picks].sum())
        self._state = state
        self._pricer = pricer
        self._scale = length / count or 1
        self._random = np.random.default_rng(seeds)
        self._salts = parts[Part.salt].copy()
        self._generator = Generator(
            state, pricer, np.empty(count, np.int64), Load.one(), random_state(*seeds)
        )
        self._found = make_log(_FOUND)
        # At first the parts share the length by their loads, and a cart has no dual.
        loads = np.array([bulk(state.limits[part.zone], part) for part in parts]) + 1e-9
        self.duals = np.append(length * loads / loads.sum(), 0)
        singles = make_log(count)
        no_seeds = np.zeros(0, np.int64)
        generate(self._generator, self.duals, singles.columns(), no_seeds, singles, 0.0)
        self.store = self.singles = singles.columns()

    def refresh(self, others: list[Columns], rounds: int, clock: Clock) -> None:
        """Take in the search's and other threads' columns, and solve the whole LP again."""
        most = _WIDE * len(self._salts)
        stores = [self.store, self._pricer.log.columns(), *others]
        for turn in range(rounds):
            if turn < 2:
                self.store = cheapest(self._salts, [self.store, *stores], self.duals, most)
            if clock.left:
                self._solve(self.store, self.duals)
                clock.spend(_MOVES_A_PART * len(self._salts))
        self._pricer.log.clear()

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
            core, values = self._solve(store, duals)
            clock.spend(_MOVES_A_PART * left)
            store = joined([store, self._found.columns()])
            luck = values * self._random.uniform(_LEAST_LUCK, 1, len(values))
            for column in [int(luck.argmax()), *np.flatnonzero(values > _SURE).tolist()]:
                if (cart_of[core.parts_of(column)] < 0).all():
                    cart_of[core.parts_of(column)] = carts
                    carts += 1
        return None if left else np.unique(cart_of, return_inverse=True)[1]

    def _solve(self, store: Columns, duals: Floats) -> tuple[Columns, Floats]:
        """The LP over the parts that have a dual, with one round of new columns."""
        state = self._state
        salts = self._salts
        parts = self._state.parts[duals[:-1] >= 0]
        singles = cheapest(salts, [self.singles], duals, len(duals))
        carts = fewest_carts(state.limits, parts)
        most = _CORE * len(parts)
        step = _STEP * self._scale
        core = joined([cheapest(salts, [store], duals, most), singles])
        values = ascend(core, duals, carts, step, _ITERATIONS)
        used = np.flatnonzero(values >= _USED * values.max())
        seeds = self._random.choice(used, max(10, int(_SEEDS * len(parts))))
        self._found.clear()
        margin = _MARGIN * self._scale
        generate(self._generator, duals, core, seeds, self._found, margin)
        found = self._found.columns()
        self.store = joined([self.store, found])
        core = joined([cheapest(salts, [core, found], duals, most), singles])
        return core, ascend(core, duals, carts, step, _ITERATIONS)
