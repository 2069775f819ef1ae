"""Chosen orders are picked exactly in full, from stock that is there, on carts that hold them."""

from collections import Counter

from pickline.checks import require
from pickline.checks.route import WalkCheck, same_length
from pickline_models import PlanRequest, PlanResult


def check(request: PlanRequest, result: PlanResult) -> None:
    _check_wave(request, result)
    chosen, aisles = set(result.wave.orders), set(result.wave.aisles)
    owed, held = Counter[tuple[str, str]](), Counter[tuple[object, ...]]()
    for line in request.orders:
        if line.order in chosen:
            owed[line.order, line.sku] += line.quantity
    require(owed.total() == result.units, "the units are not those of the orders")
    for stock in request.stock:
        if stock.aisle in aisles:
            held[stock.sku, stock.aisle, stock.y, stock.location] += stock.quantity
    check_walk, bins = WalkCheck(request), list[tuple[str, str]]()
    for cart in result.carts:
        check_walk(cart.picks, cart.path, cart.distance)
        require(sum(pick.quantity for pick in cart.picks) == cart.units, "a cart's units are wrong")
        require(cart.units <= request.capacity, "a cart is overloaded")
        require(len(cart.orders) <= (request.max_orders or len(chosen)), "too many orders")
        filled = {(pick.bin, pick.order) for pick in cart.picks}
        require(sorted(order for _, order in filled) == sorted(cart.orders), "a bin is missing")
        bins += filled
        for pick in cart.picks:
            owed[pick.order, pick.sku] -= pick.quantity
            held[pick.sku, pick.aisle, pick.y, pick.location] -= pick.quantity
    require(not any(owed.values()), "an order is not picked exactly in full")
    require(min(held.values(), default=0) >= 0, "a location is overdrawn")
    require(sorted(bins) == sorted((b.bin, b.pallet) for b in result.bins), "the bins are wrong")
    total = sum(cart.distance for cart in result.carts)
    require(same_length(total, result.distance), "the distance is not the sum of the tours")


def _check_wave(request: PlanRequest, result: PlanResult) -> None:
    wave, orders = result.wave, {line.order for line in request.orders}
    listed = sorted([*wave.orders, *result.left_over])
    require(listed == sorted(orders), "not every order is either chosen or left over")
    if wave.status in ("optimal", "feasible"):
        require(request.min_units <= result.units <= request.max_units, "units are out of bounds")
        require(set(request.required_orders) <= set(wave.orders), "a required order is missing")
        require(set(request.closed_aisles).isdisjoint(wave.aisles), "a closed aisle is used")
