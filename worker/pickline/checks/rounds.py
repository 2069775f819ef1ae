"""Each order has one slot in one round, a round that has begun keeps them, and walls suffice."""

import heapq

from pickline.checks import require
from pickline_models import Cart, PlanRequest, PlanResult, Round

_ROUNDING = 1e-6


def begun_rounds(request: PlanRequest) -> list[Round]:
    return list(request.start_from.rounds) if request.wall and request.start_from else []


def check_rounds(request: PlanRequest, result: PlanResult) -> None:
    require((request.wall is None) == (result.rounds is None), "the rounds are missing, or unasked")
    if request.wall is None or result.rounds is None:
        return
    rounds = {one.number: one for one in result.rounds}
    begun = {one.number: one for one in begun_rounds(request)}
    last = request.start_from.last_round if request.start_from else 0
    new = range(last + 1, last + 1 + len(result.rounds) - len(begun))
    require([one.number for one in result.rounds] == [*begun, *new], "a round is misnumbered")
    orders = [order for one in result.rounds for order in one.orders]
    require(len(set(orders)) == len(orders), "an order has two slots")
    carts: dict[int | None, list[Cart]] = {}
    for cart in result.carts:
        require(cart.round in rounds, "a cart is in no round")
        carts.setdefault(cart.round, []).append(cart)
    for one in result.rounds:
        _check_round(request, one, carts.get(one.number, []), begun.get(one.number))
    if request.crew and request.wall.count:
        _check_walls(request.wall.count, [rounds[at] for at in begun], [rounds[at] for at in new])


def _check_round(request: PlanRequest, one: Round, carts: list[Cart], begun: Round | None) -> None:
    assert request.wall
    picks = [pick for cart in carts for pick in cart.picks]
    slots = {order: slot for slot, order in enumerate(one.orders, 1)}
    require(all(pick.slot == slots.get(pick.order) for pick in picks), "a pick has the wrong slot")
    numbers, bins = {cart.number for cart in carts}, {pick.bin for pick in picks}
    if begun:
        require(one.orders == begun.orders, "a round that has begun changes its orders or slots")
        require(numbers <= set(one.carts) and bins <= set(one.bins), "a round is listed wrongly")
    else:
        require(len(one.orders) <= request.wall.slots, "a round has more orders than slots")
        listed = set(one.carts), set(one.bins), set(one.orders)
        is_right = listed == (numbers, bins, {pick.order for pick in picks})
        require(is_right, "a round is listed wrongly")
    if request.crew and carts:
        first, last = (
            min(cart.start or 0 for cart in carts),
            max(cart.finish or 0 for cart in carts),
        )
        sorted_at = last + request.wall.put_seconds * len(picks)
        is_timed = (one.start or 0) <= first and (one.finish or 0) >= sorted_at * (1 - _ROUNDING)
        require(is_timed, "a round's times are wrong")


def _check_walls(count: int, begun: list[Round], new: list[Round]) -> None:
    ends = sorted(one.finish or 0 for one in begun)
    for one in sorted(new, key=lambda one: (one.start or 0, one.finish or 0)):
        while ends and ends[0] <= (one.start or 0) * (1 + _ROUNDING) + _ROUNDING:
            heapq.heappop(ends)
        require(len(ends) < count, "more rounds are at walls than there are walls")
        heapq.heappush(ends, one.finish or 0)
