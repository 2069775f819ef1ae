"""Every order is on one cart, no cart is overloaded, and every tour is sound."""

from pickline.checks import require
from pickline.checks.route import WalkCheck, same_length
from pickline_models import BatchRequest, BatchResult
from pickline_models.batch import cart_limit, load_of


def check(request: BatchRequest, result: BatchResult) -> None:
    batched = sorted(order for batch in result.batches for order in batch.orders)
    require(batched == sorted(request.orders), "the carts do not hold each order once")
    check_walk = WalkCheck(request)
    for batch in result.batches:
        load = sum(load_of(request.orders[order]) for order in batch.orders)
        require(load <= cart_limit(request.capacity), "a cart is overloaded")
        require(len(batch.orders) <= (request.max_orders or len(batched)), "too many orders")
        picks = {(order, pick.id): pick for order in batch.orders for pick in request.orders[order]}
        stops = list(zip(batch.sequence_orders, batch.sequence, strict=True))
        require(sorted(stops) == sorted(picks), "a sequence does not hold each pick once")
        check_walk([picks[stop] for stop in stops], batch.path, batch.distance)
    total = sum(batch.distance for batch in result.batches)
    require(same_length(total, result.distance), "the distance is not the sum of the tours")
