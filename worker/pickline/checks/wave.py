"""A wave must be within its bounds, and its aisles must hold all that its orders want."""

from collections import Counter
from math import isclose

from pickline.checks import require
from pickline.checks.reasons import reasons_to_verify
from pickline_models import WaveRequest, WaveResult
from pickline_models.reasons import Reason, Why


def check(request: WaveRequest, result: WaveResult) -> None:
    if result.status in ("infeasible", "unknown"):
        require(not (result.orders or result.aisles or result.units), "there should be no wave")
        return
    orders, aisles = set(result.orders), set(result.aisles)
    require(len(orders) == len(result.orders), "an order is listed twice")
    require(len(aisles) == len(result.aisles), "an aisle is listed twice")
    require(orders <= request.orders.keys(), "an order is unknown")
    require(aisles <= request.aisles.keys(), "an aisle is unknown")
    require(orders.issuperset(request.required_orders), "a required order is missing")
    require(aisles.isdisjoint(request.closed_aisles), "a closed aisle is used")
    wanted, held = Counter[str](), Counter[str]()
    for order in orders:
        wanted.update(request.orders[order])
    for aisle in aisles:
        held.update(request.aisles[aisle])
    require(not wanted - held, "the aisles do not hold all that the orders want")
    if request.due_by is not None:
        by_then = request.seconds(request.due_by)
        due = {order for order, at in (request.due or {}).items() if request.seconds(at) <= by_then}
        require(
            due <= orders | (result.why_left_over or {}).keys(), "a due order waits for no reason"
        )
    waiting = reasons_to_verify(request, result)
    stock = _open_stock(request) if waiting else Counter[str]()
    room = request.max_units - result.units
    for order, reason in waiting.items():
        lines = request.orders.get(order, {})
        is_true = order not in orders and _is_true(reason, lines, room, stock, wanted)
        require(is_true, f"the reason why {order!r} is left over is not true")
    require(wanted.total() == result.units, "the units are not those of the orders")
    require(request.min_units <= result.units <= request.max_units, "the units are out of bounds")
    require(isclose(result.ratio, result.units / max(1, len(aisles))), "the ratio is wrong")
    require(result.upper_bound >= result.ratio, "the upper bound is below the ratio")
    require(result.status != "optimal" or result.upper_bound == result.ratio, "a gap is left")


def _open_stock(request: WaveRequest) -> Counter[str]:
    stock = Counter[str]()
    for aisle in request.aisles.keys() - set(request.closed_aisles):
        stock.update(request.aisles[aisle])
    return stock


def _is_true(
    reason: Reason, lines: dict[str, int], room: int, stock: Counter[str], taken: Counter[str]
) -> bool:
    if reason.code == Why.PAST_MAX_UNITS:
        return sum(lines.values()) > room
    sku = reason.facts.get("sku", "")
    held = stock[sku]
    return lines.get(sku, 0) > (held if reason.code == Why.NOT_ENOUGH else held - taken[sku])
