"""Plans for whole days and for deliveries, beside plain rules. Arguments: names of parts."""

import sys
import time

from benchmarks.common import heading, row
from pickline.kinds import KINDS
from tests.support import plain, shifts

PLAN = KINDS["plan"]


def solved(request, time_limit=10):
    parsed = PLAN.parse(request | {"time_limit": time_limit})
    began = time.perf_counter()
    return PLAN.solve(parsed), f"{time.perf_counter() - began:.1f}"


def days():
    heading("Orders", "Cut-offs", "Crew seconds ÷ by due time", "Late", "Late by due time", "Took")
    for orders, cut_offs in ((2000, 4), (2000, 12), (2000, None), (20_000, 4), (20_000, None)):
        request = shifts.day(orders, cut_offs)
        result, took = solved(request)
        rule = plain.by_due_time(request)
        ratio = f"{result.seconds / rule.seconds:.2f}"
        row(f"{orders:,}", cut_offs or "one each", ratio, len(result.late), len(rule.late), took)


def deliveries():
    columns = "Bins ÷ fewest", "Distance ÷ pallet by pallet", "Shifts that block", "Took"
    heading("Pallets", "Orders", *columns)
    for stores, orders_a_store in ((30, 1), (30, 16), (300, 1), (300, 16)):
        request = shifts.deliveries(stores, orders_a_store=orders_a_store)
        result, took = solved(request)
        rule, fewest = plain.pallet_by_pallet(request)
        ratios = (
            f"{ratio:.2f}" for ratio in (len(result.bins) / fewest, result.distance / rule.distance)
        )
        blocked = f"{result.stackup.share_blocked:.1%}"
        row(stores, f"{stores * orders_a_store:,}", *ratios, blocked, took)


if __name__ == "__main__":
    PLAN.warm()
    for part in sys.argv[1:] or ("days", "deliveries"):
        {"days": days, "deliveries": deliveries}[part]()
