"""Which orders a plan may take, and how much of each."""

from collections import Counter
from dataclasses import dataclass

from pickline.planning.shelves import Shelves
from pickline.wave.urgency import EARLIER, OUTRANKED, by_urgency, lacking_stock
from pickline_models import PlanRequest
from pickline_models.orders import cart_limit
from pickline_models.plan import Short

Orders = dict[str, dict[str, int]]


@dataclass
class Admission:
    orders: Orders
    """What each order that may be planned would get."""
    left_over: dict[str, str]
    short: list[Short]


def admit(request: PlanRequest, wanted: Orders, shelves: Shelves) -> Admission:
    """With bounds and whole orders, those that stock can serve one by one are left to compete."""
    notes = dict(request.passed_over or {})
    for sku, units in shelves.expired.items():
        notes[sku] = "; ".join(filter(None, (f"{units} more have expired", notes.get(sku))))
    rules, admission = request.model_copy(update={"passed_over": notes}), Admission({}, {}, [])
    for order, lines in wanted.items():
        lack = lacking_stock(rules, lines, shelves.totals)
        if lack and request.partial and any(map(shelves.totals.get, lines)):
            lack = None
        if reason := lack or _too_large(request, lines):
            admission.left_over[order] = reason
        else:
            admission.orders[order] = lines
    if request.partial or not request.is_bounded:
        _share_out(request, admission, shelves.totals.copy())
    return admission


def _too_large(request: PlanRequest, lines: dict[str, int]) -> str | None:
    for measure, limit in (("weight", request.max_weight), ("volume", request.max_volume)):
        for sku in lines if limit and request.items else ():
            size = getattr((request.items or {}).get(sku), measure, None) or 0
            if limit and size > cart_limit(limit):
                return f"one unit of {sku} has a {measure} of {size:g}, and a cart takes {limit:g}"
    return None


def _share_out(request: PlanRequest, admission: Admission, left: Counter[str]) -> None:
    """By urgency, and among equals first come first served, with whole orders before short ones."""
    orders = admission.orders
    for equals in by_urgency(request, orders):
        before, waiting = {sku: left[sku] for o in equals for sku in orders[o]}, {}
        for order in equals:
            if short := next(
                (sku for sku, units in orders[order].items() if units > left[sku]), None
            ):
                waiting[order] = short
            else:
                left.subtract(orders[order])
        for order, short in waiting.items():
            lines = orders[order]
            got = {sku: min(units, left[sku]) for sku, units in lines.items() if left[sku]}
            if request.partial and got:
                left.subtract(got)
                orders[order] = got
                missing = ((sku, units - got.get(sku, 0)) for sku, units in lines.items())
                admission.short += [Short(order, sku, units) for sku, units in missing if units]
            else:
                reason = OUTRANKED if lines[short] > before[short] else EARLIER
                admission.left_over[order] = reason.format(short)
                del orders[order]
