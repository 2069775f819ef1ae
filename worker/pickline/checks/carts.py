"""What holds for the carts of both batches and plans: their names, groups, bins and totals."""

from collections import Counter
from collections.abc import Iterable, Sequence
from math import inf
from typing import NamedTuple

from pickline.checks import require
from pickline.checks.walk import nearly_equal
from pickline_models import Batch, BatchResult, Cart, PlanResult
from pickline_models.measures import Sizes
from pickline_models.orders import CartLimits, CartRules

_ROUNDING = 1e-9


class Packed(NamedTuple):
    """One pick, as far as it fills a bin and a cart."""

    order: str
    bin: str
    size: Sizes


def check_carts(
    rules: CartRules, carts: Sequence[Batch | Cart], result: BatchResult | PlanResult
) -> None:
    for number, cart in enumerate(carts, 1):
        require((cart.number, cart.id) == (number, rules.cart_id(number)), "a cart is misnamed")
        groups = {(rules.group or {}).get(order) for order in cart.orders}
        require(groups == {cart.group}, "a cart mixes groups")
    total = sum(cart.distance for cart in carts)
    require(nearly_equal(total, result.distance), "the distance is not the sum of the tours")


def check_cart(limits: CartLimits, orders: Sequence[str], picks: Sequence[Packed]) -> None:
    require(0 < len(orders) <= (limits.orders or inf), "too many orders")
    require(_fit(picks, limits.sizes, _ROUNDING), "a cart is overloaded")
    require(len({pick.bin for pick in picks}) <= (limits.bins or inf), "a cart has too many bins")


def check_contents(rules: CartRules, picks: Iterable[Packed]) -> None:
    by_bin = dict[str, list[Packed]]()
    for pick in picks:
        by_bin.setdefault(pick.bin, []).append(pick)
    for held in by_bin.values():
        require(len({pick.order for pick in held}) == 1, "a bin has two orders")
        require(not rules.bin or _fit(held, rules.bin.limits, _ROUNDING), "a bin is overfull")


def check_spread(rules: CartRules, limits: CartLimits, carts: Sequence[Sequence[Packed]]) -> None:
    """On one zone's carts, which carry bins: no order is spread further than it must be."""
    of_bin = rules.bin.limits if rules.bin else limits.sizes
    seen, by_order = set[str](), dict[str, list[Packed]]()
    carts_of = Counter[str]()
    for picks in carts:
        bins = {pick.bin for pick in picks}
        orders = {pick.order for pick in picks}
        require(rules.bin or len(bins) == len(orders), "an order has two bins on a cart")
        require(seen.isdisjoint(bins), "a bin is on two carts")
        seen |= bins
        carts_of.update(orders)
        for pick in picks:
            by_order.setdefault(pick.order, []).append(pick)
    for order, picks in by_order.items():
        bin_count = len({pick.bin for pick in picks})
        if bin_count > 1 and _fit(picks, limits.sizes, -_ROUNDING):
            fits_a_cart = not rules.bin or bin_count <= (limits.bins or inf)
            require(carts_of[order] == 1 or not fits_a_cart, "an order that fits a cart is split")
            require(not _fit(picks, of_bin, -_ROUNDING), "an order that fits a bin is split")


def _fit(picks: Iterable[Packed], limits: Sizes, tolerance: float) -> bool:
    totals = map(sum, zip(*(pick.size for pick in picks), strict=True))
    return all(
        total <= limit * (1 + tolerance) for total, limit in zip(totals, limits, strict=False)
    )
