"""Ruin and recreate under simulated annealing: take a few orders out, put each back at its best."""

from typing import NamedTuple

import numpy as np

from pickline.batching.pricing import Orders, Pricer, price
from pickline.compiled import Floats, Ints, below, hot, kernel, uniform

_MOST_RUINED = 12
_MOST_CARTS_RUINED = 4
_ALL_CARTS_UP_TO = 64
"""With more carts, only those near an order in the sweep are tried."""
_NEAR_CARTS = 8
_BLINK = 0.02

LENGTH, BEST = range(2)


class Carts(NamedTuple):
    """Each cart's orders as a linked list. Carts from `used[0]` on are empty."""

    cart_of: Ints
    following: Ints
    head: Ints
    size: Ints
    key: Ints
    load: Floats
    length: Floats
    used: Ints


class Walker(NamedTuple):
    """The search's state besides its carts."""

    sweep: Ints
    """The orders, sorted so that neighbours lie near each other on the floor."""
    ruined: Ints
    came_from: Ints
    touched: Ints
    best_cart_of: Ints
    totals: Floats
    """The current LENGTH of all tours, and the BEST."""
    random: np.ndarray


def empty_carts(count: int) -> Carts:
    links, numbers = np.full((3, count + 1), -1), np.zeros((2, count + 1), np.int64)
    loads, used = np.zeros((2, count + 1)), np.zeros(1, np.int64)
    return Carts._make([*links, *numbers, *loads, used])


def make_walker(sweep: Ints, random: np.ndarray) -> Walker:
    ruined, came_from, touched = np.zeros((3, 4 * _MOST_RUINED), np.int64)
    return Walker(sweep, ruined, came_from, touched, sweep.copy(), np.full(2, np.inf), random)


@hot
def _put(orders: Orders, carts: Carts, order: int, cart: int) -> None:
    carts.cart_of[order], carts.following[order], carts.head[cart] = cart, carts.head[cart], order
    carts.size[cart] += 1
    carts.key[cart] ^= orders.keys[order]
    carts.load[cart] += orders.loads[order]
    carts.used[0] = max(carts.used[0], cart + 1)


@hot
def _take(orders: Orders, carts: Carts, order: int) -> None:
    """The cart is built anew, so that rounding in its load does not pile up."""
    cart = carts.cart_of[order]
    member, carts.cart_of[order] = carts.head[cart], -1
    carts.head[cart], carts.size[cart], carts.key[cart], carts.load[cart] = -1, 0, 0, 0
    while member >= 0:
        after = carts.following[member]
        if member != order:
            _put(orders, carts, member, cart)
        member = after


@hot
def _reprice(orders: Orders, pricer: Pricer, carts: Carts, cart: int) -> float:
    """Bring a changed cart's length up to date, and return the change."""
    before = carts.length[cart]
    carts.length[cart] = price(orders, pricer, carts.following, carts.head[cart], carts.key[cart])
    return float(carts.length[cart] - before)


@hot
def _near(walker: Walker, carts: Carts, centre: int) -> int:
    """An order: any one in a small problem, else mostly one close to a place in the sweep."""
    count = len(walker.sweep)
    if carts.used[0] <= _ALL_CARTS_UP_TO // 4 or uniform(walker.random) < 0.1:
        return below(walker.random, count)
    reach = max(8, int(count ** uniform(walker.random)), 2 * count // carts.used[0])
    return int(walker.sweep[(centre + below(walker.random, 2 * reach) - reach) % count])


@hot
def _ruin(orders: Orders, carts: Carts, walker: Walker, centre: int) -> tuple[int, int]:
    """Take orders out of a few carts. Returns how many orders, and how many carts."""
    ruined = touched = 0
    for turn in range(2 + below(walker.random, _MOST_CARTS_RUINED - 1)):
        order = _near(walker, carts, centre) if turn else walker.sweep[centre]
        cart = carts.cart_of[order]
        if cart < 0:
            continue
        walker.touched[touched], touched = cart, touched + 1
        for _ in range(1 + below(walker.random, min(carts.size[cart], _MOST_RUINED // 2))):
            if ruined == _MOST_RUINED:
                break
            walker.ruined[ruined], walker.came_from[ruined], ruined = order, cart, ruined + 1
            _take(orders, carts, order)
            order = carts.head[cart]
            for _ in range(below(walker.random, carts.size[cart])):
                order = carts.following[order]
    return ruined, touched


@hot
def _shuffle(orders: Orders, walker: Walker, count: int) -> None:
    """A random order, or about half the time one with the heavy orders first."""
    ruined, came_from, by_load = walker.ruined, walker.came_from, uniform(walker.random) < 0.5
    for index in range(count):
        other = index + below(walker.random, count - index)
        for rival in range(index, count if by_load else 0):
            if orders.loads[ruined[rival]] > orders.loads[ruined[other]]:
                other = rival
        ruined[index], ruined[other] = ruined[other], ruined[index]
        came_from[index], came_from[other] = came_from[other], came_from[index]


@hot
def _best_cart(
    orders: Orders,
    pricer: Pricer,
    carts: Carts,
    walker: Walker,
    order: int,
    centre: int,
    touched: int,
) -> int:
    """The cart whose tour grows least by the order, or an empty one."""
    carts.following[order] = -1
    least = price(orders, pricer, carts.following, order, orders.keys[order]) + 1e-9
    best, everywhere = -1, carts.used[0] <= _ALL_CARTS_UP_TO
    for turn in range(carts.used[0] if everywhere else touched + _NEAR_CARTS):
        cart = turn
        if not everywhere:
            near = turn >= touched
            cart = carts.cart_of[_near(walker, carts, centre)] if near else walker.touched[turn]
        if cart < 0 or not 0 < carts.size[cart] < orders.max_orders:
            continue
        if (
            carts.load[cart] + orders.loads[order] > orders.capacity
            or uniform(walker.random) < _BLINK
        ):
            continue
        carts.following[order] = carts.head[cart]
        length = price(orders, pricer, carts.following, order, carts.key[cart] ^ orders.keys[order])
        if length - carts.length[cart] < least:
            best, least = cart, length - carts.length[cart]
    if best < 0:
        best = 0
        while carts.size[best]:
            best += 1
    return best


@hot
def _keep_if_best(carts: Carts, walker: Walker) -> None:
    if walker.totals[LENGTH] < walker.totals[BEST] * (1 - 1e-12):
        walker.totals[BEST] = walker.totals[LENGTH]
        for order in range(len(walker.sweep)):
            walker.best_cart_of[order] = carts.cart_of[order]


@kernel
def load_carts(orders: Orders, pricer: Pricer, carts: Carts, walker: Walker, cart_of: Ints) -> None:
    """Fill empty carts as given."""
    for order, cart in enumerate(cart_of):
        _put(orders, carts, order, cart)
    walker.totals[LENGTH] = 0
    for cart in range(carts.used[0]):
        walker.totals[LENGTH] += _reprice(orders, pricer, carts, cart)
    _keep_if_best(carts, walker)


@kernel
def anneal(
    orders: Orders, pricer: Pricer, carts: Carts, walker: Walker, heat: float, moves: int
) -> None:
    for _ in range(moves):
        centre, change = below(walker.random, len(walker.sweep)), 0.0
        allowed = -heat * np.log(uniform(walker.random))
        ruined, touched = _ruin(orders, carts, walker, centre)
        for index in range(touched):
            change += _reprice(orders, pricer, carts, walker.touched[index])
        _shuffle(orders, walker, ruined)
        # No order shortens a tour, so a move is lost as soon as it costs too much.
        placed = 0
        while placed < ruined and change <= allowed:
            order = walker.ruined[placed]
            cart = _best_cart(orders, pricer, carts, walker, order, centre, touched)
            walker.touched[touched], touched = cart, touched + 1
            _put(orders, carts, order, cart)
            change += _reprice(orders, pricer, carts, cart)
            placed += 1
        if change <= allowed:
            walker.totals[LENGTH] += change
            _keep_if_best(carts, walker)
            continue
        for index in range(placed):
            _take(orders, carts, walker.ruined[index])
        for index in range(ruined):
            _put(orders, carts, walker.ruined[index], walker.came_from[index])
        for index in range(touched):
            _reprice(orders, pricer, carts, walker.touched[index])
