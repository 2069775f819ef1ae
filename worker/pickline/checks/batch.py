"""Every pick is made in full, only oversize orders are split, and every cart is sound."""

from collections import Counter

from pickline.checks import require
from pickline.checks.carts import check_carts
from pickline.checks.walk import walk_check
from pickline_models import BatchRequest, BatchResult
from pickline_models.batch import load_of
from pickline_models.orders import cart_limit


def check(request: BatchRequest, result: BatchResult) -> None:
    room = cart_limit(request.capacity or float("inf"))
    carts_of = Counter(order for batch in result.batches for order in batch.orders)
    require(carts_of.keys() == request.orders.keys(), "the carts do not hold each order")
    for order, count in carts_of.items():
        is_oversize = request.split and load_of(request.orders[order]) > (request.capacity or room)
        require(count == 1 or is_oversize, "an order that fits a cart is split")
    given = {(order, pick.id): pick for order, picks in request.orders.items() for pick in picks}
    owed, check_walk = {key: pick.quantity for key, pick in given.items()}, walk_check(request)
    for batch in result.batches:
        picks, load = batch.picks or [], 0.0
        keys = [(pick.order, pick.id) for pick in picks]
        require(
            keys == list(zip(batch.sequence_orders, batch.sequence, strict=True)),
            "a sequence is wrong",
        )
        require(
            set(batch.sequence_orders) <= set(batch.orders), "a pick's order is not on its cart"
        )
        for key, pick in zip(keys, picks, strict=True):
            source = given.get(key)
            label = source and (source.aisle, source.y, source.location, source.sku)
            require(
                label == (pick.aisle, pick.y, pick.location, pick.sku),
                "a pick is not the request's",
            )
            owed[key], load = owed[key] - pick.quantity, load + pick.quantity * given[key].weight
        require(load <= room, "a cart is overloaded")
        check_walk(picks, batch.path, batch.distance)
    require(not any(owed.values()), "a pick is not made exactly in full")
    check_carts(request, result.batches, result)
