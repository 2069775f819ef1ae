"""The batching method: annealing, dives on the covering LP, and set partitioning, side by side."""

import threading
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from pickline.batching.columns import cheapest
from pickline.batching.diving import Diver
from pickline.batching.partition import recombine
from pickline.batching.pricing import Orders
from pickline.batching.search import Search
from pickline.compiled import Ints
from pickline.milp.cbc import Cbc
from pickline.monitor import Clock

_MOST_ORDERS_FOR_LP = 500
_MOST_ORDERS_A_CART_FOR_LP = 12
"""Past either, the LP converges too slowly and all the time goes to annealing."""
_FIRST_SHARE = 0.2
_DIVES = 4
_FEWEST_ROUNDS = 4
_ANNEALING_SHARE = 0.3
_REHEAT = 0.5
_COLUMNS_PER_ORDER = 10
_FIRST_CBC_AT = 2.5


class Portfolio:
    """Holds the best batching, which all threads start from and improve."""

    def __init__(self, orders: Orders, cbc: Cbc, seed: int, threads: int) -> None:
        self._orders, self._cbc, self._seed = orders, cbc, seed
        self._searches = [Search(orders, seed, lane) for lane in range(threads)]
        self._divers: list[Diver] = []
        self._lock, self._improved_at = threading.Lock(), 0.0
        self.length, self.cart_of = self._searches[0].length, self._searches[0].cart_of.copy()

    def lanes(self) -> list[Callable[[Clock], None]]:
        return [partial(self._run, lane) for lane in range(len(self._searches))]

    def _run(self, lane: int, clock: Clock) -> None:
        search, count = self._searches[lane], len(self.cart_of)
        per_cart = count / (self.cart_of.max() + 1)
        if count > _MOST_ORDERS_FOR_LP or per_cart > _MOST_ORDERS_A_CART_FOR_LP:
            seconds = count / 50
            for _ in self._rounds(clock):
                search.cool(clock.within(seconds if clock.left > 3 * seconds else clock.left))
                self._share(search, None, clock)
                seconds *= 2
            return
        search.cool(clock.within(min(_FIRST_SHARE * clock.left, count / 100)))
        self._share(search, None, clock)
        diver = Diver(self._orders, search.pricer, self.length, self._seed, lane)
        self._divers.append(diver)
        diver.refresh([], 6, clock)
        cbc_at = _FIRST_CBC_AT if lane == 0 else np.inf
        for _ in self._rounds(clock):
            began = clock.elapsed
            for _ in range(_DIVES):
                self._share(search, diver.dive(self.cart_of, clock), clock)
            search.cool(clock.within(_ANNEALING_SHARE * (clock.elapsed - began)), _REHEAT)
            self._share(search, None, clock)
            diver.refresh([other.pool for other in self._divers if other is not diver], 1, clock)
            if clock.elapsed > cbc_at:
                most = _COLUMNS_PER_ORDER * count
                columns = cheapest(self._orders, [diver.pool], diver.prices, most)
                allowed = clock.within(cbc_at / 4)
                self._share(
                    search, recombine(self._orders, columns, self.length, self._cbc, allowed), clock
                )
                cbc_at *= 2

    def _rounds(self, clock: Clock) -> Iterator[int]:
        """A few orders are settled long before any usual time limit."""
        patience, done = 0.1 + (len(self.cart_of) / 12) ** 3, 0
        while clock.left and (
            done < _FEWEST_ROUNDS or clock.elapsed < self._improved_at + patience
        ):
            yield done
            done += 1

    def _share(self, search: Search, found: Ints | None, clock: Clock) -> None:
        if found is not None:
            search.adopt(found)
        with self._lock:
            if search.length < self.length * (1 - 1e-12):
                self.length, self.cart_of = search.length, search.cart_of.copy()
                self._improved_at = clock.elapsed
        if search.length > self.length:
            search.adopt(self.cart_of)
