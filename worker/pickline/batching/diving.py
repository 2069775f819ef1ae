"""Batchings from the covering LP: fix the batch that it wants most, solve again, and so on."""

import numpy as np

from pickline.batching.columns import Columns, ascend, cheapest, columns_of, fewest_carts, joined
from pickline.batching.generation import generate
from pickline.batching.pricing import Orders, Pricer, make_seen
from pickline.compiled import Floats, Ints, random_state
from pickline.monitor import Clock
from pickline.routing.bulk import tour_lengths

_WIDE = 150
_CORE = 12
"""Columns per order in the pool, and in the LP."""
_ITERATIONS = 250
_STEP = 0.1
_MARGIN = 0.1
_FOUND = 20_000
_SEEDS = 0.6


class Diver:
    """One thread's pool of columns, with the prices of the whole problem's LP."""

    def __init__(self, orders: Orders, pricer: Pricer, length: float, *seeds: int) -> None:
        count = len(orders.loads)
        self._orders, self._pricer, self._scale = orders, pricer, length / count or 1
        self._random, self._state = np.random.default_rng(seeds), random_state(*seeds)
        self._found = make_seen(_FOUND)
        alone = tour_lengths(orders.grid, orders.table, orders.aisles, orders.ys, orders.start)
        self.singles = Columns(np.arange(count + 1), np.arange(count, dtype=np.int32), alone)
        self.prices = np.append(length * (orders.loads + 1e-9) / (orders.loads + 1e-9).sum(), 0)
        self.pool = self.singles

    def refresh(self, others: list[Columns], rounds: int, clock: Clock) -> None:
        """Take in the search's and other threads' columns, and solve the whole LP again."""
        orders, most = self._orders, _WIDE * len(self._orders.loads)
        pools = [self.pool, columns_of(self._pricer.seen), *others]
        for turn in range(rounds):
            if turn < 2:
                self.pool = cheapest(orders, [self.pool, *pools], self.prices, most)
            if clock.left:
                self._solve(self.pool, self.prices)
        self._pricer.seen.filled[0] = 0

    def dive(self, cart_of: Ints, clock: Clock) -> Ints | None:
        """Keep some of these carts and build the others anew."""
        carts = cart_of.max() + 1
        kept = self._random.random(carts) < self._random.uniform(0, 0.7)
        cart_of, prices, pool = np.where(kept[cart_of], cart_of, -1), self.prices.copy(), self.pool
        while (left := int((cart_of < 0).sum())) and clock.left:
            prices[:-1][cart_of >= 0] = -np.inf
            pool = cheapest(self._orders, [pool], prices, _WIDE * left)
            core, values = self._solve(pool, prices)
            pool = joined([pool, columns_of(self._found)])
            luck = values * self._random.uniform(0.7, 1, len(values))
            for column in [int(luck.argmax()), *np.flatnonzero(values > 0.95).tolist()]:
                if (cart_of[core.batch(column)] < 0).all():
                    cart_of[core.batch(column)], carts = carts, carts + 1
        return None if left else np.unique(cart_of, return_inverse=True)[1]

    def _solve(self, pool: Columns, prices: Floats) -> tuple[Columns, Floats]:
        """The LP over the orders that have a price, with one round of new columns."""
        orders, loads = self._orders, self._orders.loads[prices[:-1] >= 0]
        singles = cheapest(orders, [self.singles], prices, len(prices))
        carts, most, step = fewest_carts(orders, loads), _CORE * len(loads), _STEP * self._scale
        core = joined([cheapest(orders, [pool], prices, most), singles])
        values = ascend(core, prices, carts, step, _ITERATIONS)
        used = np.flatnonzero(values >= 0.02 * values.max())
        seeds = self._random.choice(used, max(10, int(_SEEDS * len(loads))))
        self._found.filled[0] = 0
        margin = _MARGIN * self._scale
        generate(orders, self._pricer, prices, core, seeds, self._found, margin, self._state)
        found = columns_of(self._found)
        self.pool = joined([self.pool, found])
        core = joined([cheapest(orders, [core, found], prices, most), singles])
        return core, ascend(core, prices, carts, step, _ITERATIONS)
