"""Every pick is made in full, only oversize orders are split, and every cart is sound."""

from functools import cache

from pickline.checks import require
from pickline.checks.carts import Packed, check_cart, check_carts, check_contents, check_spread
from pickline.checks.reasons import reasons_to_verify
from pickline.checks.schedule import check_schedule
from pickline.checks.walk import walk_check
from pickline.checks.zones import check_zones, floors_of
from pickline_models import BatchRequest, BatchResult
from pickline_models.measures import sizes_of


def check(request: BatchRequest, result: BatchResult) -> None:
    on_carts = {order for batch in result.batches for order in batch.orders}
    require(on_carts == request.orders.keys(), "the carts do not hold each order")
    require(not reasons_to_verify(request, result), "a batch leaves an order over")
    given = {(order, pick.id): pick for order, picks in request.orders.items() for pick in picks}
    owed = {key: pick.quantity for key, pick in given.items()}
    check_zones(request, result.batches, result)
    floors = floors_of(request)
    check_walk = cache(lambda zone: walk_check(floors[zone]))
    loads: dict[str | None, list[list[Packed]]] = {}
    for batch in result.batches:
        picks = batch.picks
        load = []
        keys = [(pick.order, pick.id) for pick in picks]
        sequence = list(zip(batch.sequence_orders, batch.sequence, strict=True))
        require(keys == sequence, "a sequence is wrong")
        with_picks = {order for order in batch.orders if request.orders[order]}
        require(set(batch.sequence_orders) == with_picks, "a pick's order is not on its cart")
        for key, pick in zip(keys, picks, strict=True):
            source = given.get(key)
            label = source and (source.aisle, source.y, source.location, source.sku, source.zone)
            stated = pick.aisle, pick.y, pick.location, pick.sku, pick.zone
            require(label == stated, "a pick is not the request's")
            owed[key] -= pick.quantity
            size = sizes_of(pick.quantity, 0, weight=pick.quantity * given[key].weight)
            load.append(Packed(pick.order, pick.bin, size))
        loads.setdefault(batch.zone, []).append(load)
        check_cart(request.cart_limits(batch.zone), batch.orders, load)
        check_walk(batch.zone)(picks, batch.path, batch.distance)
    require(not any(owed.values()), "a pick is not made exactly in full")
    for zone, of_zone in loads.items():
        check_spread(request, request.cart_limits(zone), of_zone)
    check_contents(request, (pick for one in loads.values() for load in one for pick in load))
    check_carts(request, result.batches, result)
    check_schedule(request, result.batches, result)
