"""One thread's search for batches."""

import time

import numpy as np

from pickline.batching.annealing import BEST, anneal, empty_carts, load_carts, make_walker
from pickline.batching.pricing import Orders, make_pricer
from pickline.compiled import Ints, random_state
from pickline.monitor import Clock

_SLICE_SECONDS = 0.01
_HEAT = 0.1
"""At the start, as a share of the mean length per order."""
_COOLING = 10
_MOVES_TO_RECOVER = 200
"""With fewer moves per order than this, the search starts that much cooler."""


def filled_in_turn(orders: Orders, turn: Ints) -> Ints:
    """Each order's cart, when a cart is filled until the next order does not fit."""
    cart_of, cart, load, size = np.zeros(len(turn), np.int64), 0, 0.0, 0
    for order, extra in zip(turn.tolist(), orders.loads[turn].tolist(), strict=True):
        if size and (load + extra > orders.capacity or size == orders.max_orders):
            cart, load, size = cart + 1, 0.0, 0
        cart_of[order], load, size = cart, load + extra, size + 1
    return cart_of


def _sweep(orders: Orders) -> Ints:
    """The orders by their pick that is farthest from the depot: aisle by aisle, deepest first."""
    grid, count = orders.grid, len(orders.loads)
    owner = np.repeat(np.arange(count), np.diff(orders.start))
    across = grid.xs[orders.aisles] - grid.xs[grid.depot_aisle]
    depth = np.abs(orders.ys - grid.depot_y)
    picks = np.lexsort((depth, np.abs(across)))
    keys = np.zeros((3, count))
    keys[:, owner[picks]] = -depth[picks], -np.abs(across[picks]), np.sign(across[picks])
    return np.lexsort(keys)


class Search:
    def __init__(self, orders: Orders, *seeds: int) -> None:
        self._orders, self.pricer = orders, make_pricer(orders)
        self._walker = make_walker(_sweep(orders), random_state(*seeds))
        self._rate = 100.0
        self.adopt(filled_in_turn(orders, np.arange(len(orders.loads))))
        self.adopt(filled_in_turn(orders, self._walker.sweep))

    @property
    def length(self) -> float:
        return float(self._walker.totals[BEST])

    @property
    def cart_of(self) -> Ints:
        return self._walker.best_cart_of

    def adopt(self, cart_of: Ints) -> None:
        self._carts = empty_carts(len(cart_of))
        load_carts(self._orders, self.pricer, self._carts, self._walker, cart_of)

    def cool(self, clock: Clock, warmth: float = 1) -> None:
        """One annealing run from the best batches, paced to end with the clock."""
        self.adopt(self.cart_of.copy())
        seconds, count = max(clock.left, 1e-9), len(self.cart_of)
        left = seconds
        while left:
            moves, began = max(1, int(self._rate * _SLICE_SECONDS)), time.monotonic()
            ease = min(warmth, self._rate * seconds / (_MOVES_TO_RECOVER * count))
            heat = _HEAT * ease * self.length / count / _COOLING ** (1 - left / seconds)
            anneal(self._orders, self.pricer, self._carts, self._walker, heat, moves)
            self._rate = min(4 * self._rate, moves / max(1e-6, time.monotonic() - began))
            left = clock.left
