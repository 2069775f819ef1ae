"""The reports on a wave, on stacking and on a line."""

from collections import Counter

from pickline import stackup as stacking
from pickline.formats import results
from pickline.reports.charts import Series, fill_chart, line_chart, places_chart
from pickline.reports.page import Page
from pickline.stackup.timeline import Timeline
from pickline_models import Bin, LineStatus, StackupRequest, StackupResult, WaveRequest, WaveResult
from pickline_models.stackup import CurvePoint

_CURVE_SECONDS = 3
_CURVE_BINS = 20_000


def wave(request: WaveRequest, result: WaveResult) -> Page:
    facts: dict[str, object] = {
        "units per aisle": result.ratio,
        "upper bound": result.upper_bound,
        "status": result.status,
        "units": result.units,
        "aisles": len(result.aisles),
        "orders": len(result.orders),
    }
    page = Page("Wave", facts)
    if result.reason:
        page.notes.append(result.summary())
    if result.improvements:
        moments = [(one.elapsed, one.ratio, one.upper_bound) for one in result.improvements]
        moments.append((result.elapsed, result.ratio, result.upper_bound))
        # The first bounds are so high that they would flatten all the rest.
        highest = 1.5 * result.upper_bound
        series = [
            Series("best wave", [(time, ratio) for time, ratio, _ in moments]),
            Series(
                "upper bound",
                [(time, bound) for time, _, bound in moments if bound <= highest],
                dashed=True,
            ),
        ]
        titles = "Best ratio and bound over time", "seconds", "units per aisle"
        page.charts.append(line_chart(titles, series, steps=True, whole=False))
    wanted = Counter[str]()
    for order in result.orders:
        wanted.update(request.orders[order])
    for aisle in result.aisles:
        taken = Counter(
            {sku: min(units, wanted[sku]) for sku, units in request.aisles[aisle].items()}
        )
        wanted.subtract(taken)
        page.bars[aisle] = taken.total()
    tables = results.wave(request, result)
    page.tables = {"Orders": tables["orders"], "Orders that lack stock": tables["unservable"]}
    if "left-over" in tables:
        page.tables["Orders left over"] = tables["left-over"]
    return page


def stackup(request: StackupRequest, result: StackupResult) -> Page:
    facts = {"status": result.status, "bins stacked": len(result.moves), "policy": request.policy}
    page = Page("Stack-up", facts | {"capacity": result.capacity, "places": result.places})
    if result.reason:
        page.notes.append(f"Blocked {result.reason}.")
    _add_stacking(page, Timeline.of_job(request, result), request.bins, result.curve)
    page.tables["Moves"] = results.stackup(request, result)["moves"]
    return page


def line(status: LineStatus, bins: list[Bin], timeline: Timeline) -> Page:
    shown = ("status", "capacity", "places", "stacked", "rejected", "pallets_closed")
    facts = {name.replace("_", " "): getattr(status, name) for name in shown}
    facts["waiting"] = sum(status.waiting.values()) + status.upstream
    page = Page(f"Line {status.name}", facts)
    _add_stacking(page, timeline, bins, None)
    return page


def _add_stacking(
    page: Page, timeline: Timeline, bins: list[Bin], curve: list[CurvePoint] | None
) -> None:
    page.charts += [places_chart(timeline), fill_chart(timeline)]
    title = "Capacity against places"
    if curve is None:
        sample = [Bin(one.bin, one.pallet) for one in bins[:_CURVE_BINS]]
        if len(sample) < len(bins):
            title += f" (the first {_CURVE_BINS:,} bins)"
        question = StackupRequest(bins=sample, places=1, curve=True, time_limit=_CURVE_SECONDS)
        curve = stacking.solve(question).curve or []
    page.tables["Places that are sure to do, with more storage"] = results.trade_off_table(curve)
    best = "optimum" if all(point.proved for point in curve) else "best found offline"
    series = [
        Series("Most-Frequently", [(point.places, point.mf_capacity) for point in curve]),
        Series(best, [(point.places, point.optimal_capacity) for point in curve]),
        Series(
            "guarantee", [(point.places, point.guaranteed_capacity) for point in curve], dashed=True
        ),
    ]
    titles = title, "places", "least capacity"
    page.charts.append(line_chart(titles, series, steps=False, whole=True))
