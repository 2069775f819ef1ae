"""What each kind of report shows."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import groupby

from pickline import stackup
from pickline.formats.export import Table, tables_of
from pickline.reports.charts import Chart, Series, fill_chart, line_chart, places_chart
from pickline.reports.floor import FloorPicture, draw_floor
from pickline.stackup.timeline import Timeline
from pickline_models import (
    Batch,
    BatchRequest,
    BatchResult,
    Bin,
    Cart,
    Floor,
    LineStatus,
    PlanRequest,
    PlanResult,
    RouteRequest,
    RouteResult,
    Saving,
    StackupRequest,
    StackupResult,
    WaveRequest,
    WaveResult,
)
from pickline_models.route import Point
from pickline_models.stackup import CurvePoint

_MOST_PICTURES = 500
_CURVE_SECONDS = 3
_CURVE_BINS = 20_000


@dataclass
class Sheet:
    """One cart's page."""

    title: str
    distance: float
    picks: Table
    picture: FloorPicture | None


@dataclass
class Page:
    title: str
    facts: dict[str, object]
    notes: list[str] = field(default_factory=list)
    charts: list[Chart] = field(default_factory=list)
    bars: dict[str, int] = field(default_factory=dict)
    """Units by aisle."""
    tables: dict[str, Table] = field(default_factory=dict)
    sheets: list[Sheet] = field(default_factory=list)


def route_page(request: RouteRequest, result: RouteResult) -> Page:
    from pickline import routing

    s_shape = routing.solve(
        request.model_copy(update={"method": "s-shape", "lengths_only": True, "compare": False})
    )
    saving, tables = Saving.over(s_shape.distance, result.distance), tables_of(request, result)
    picks = sum(map(len, request.lists().values()))
    facts = {
        "distance": result.distance,
        "picks": picks,
        "tour": "optimal" if result.optimal else result.method,
    }
    page = Page("Route", facts | _saving_facts(saving, "S-shape"))
    if result.savings:
        rows = [
            (name, one.distance, one.saved, f"{one.percent:.1f}%")
            for name, one in result.savings.items()
        ]
        page.tables["Against walking policies"] = Table(
            ["policy", "distance", "saved", "share"], list(rows)
        )
    if request.lengths_only:
        page.tables["Tours"] = tables["tours"]
        return page
    stops = tables["picks"]
    if request.pick_lists is None:
        stops = Table(["pick_list", *stops.header], [("", *row) for row in stops.rows])
    tours = {name: (tour.distance, tour.path or []) for name, tour in result.tours().items()}
    _add_sheets(page, request, "Pick list", stops, tours)
    return page


def carts_page(request: BatchRequest | PlanRequest, result: BatchResult | PlanResult) -> Page:
    tables, planned = tables_of(request, result), isinstance(result, PlanResult)
    carts: Sequence[Cart | Batch] = (
        result.carts if isinstance(result, PlanResult) else result.batches
    )
    page = Page(
        "Plan" if planned else "Batches", {"carts": len(carts), "distance": result.distance}
    )
    page.facts |= _saving_facts(result.saving, "first-come carts in S-shape")
    page.tables["Carts"] = tables["carts"]
    if isinstance(result, PlanResult):
        wave = result.wave
        page.facts |= {
            "orders": len(wave.orders),
            "units": result.units,
            "aisles": len(wave.aisles),
        }
        page.notes += [wave.summary()] if wave.reason else []
        page.tables["Orders left over"] = tables["left-over"]
    tours = {str(number): (cart.distance, cart.path) for number, cart in enumerate(carts, 1)}
    _add_sheets(page, request, "Cart", tables["picks"], tours)
    return page


def _saving_facts(saving: Saving, baseline: str) -> dict[str, object]:
    return {f"saved over {baseline} ({saving.distance:,.8g})": f"{saving.percent:.1f}%"}


def _add_sheets(
    page: Page, floor: Floor, noun: str, stops: Table, tours: dict[str, tuple[float, list[Point]]]
) -> None:
    """`stops` has the tour's name in its first column."""
    aisle, y = stops.header.index("aisle"), stops.header.index("y")
    filled = [
        at for at in range(1, len(stops.header)) if any(row[at] is not None for row in stops.rows)
    ]
    rows_of = {name: list(rows) for name, rows in groupby(stops.rows, lambda row: str(row[0]))}
    for name, (distance, path) in tours.items():
        rows, picture = rows_of.get(name, []), None
        if len(page.sheets) < _MOST_PICTURES:
            picture = draw_floor(floor, [(row[aisle], row[y]) for row in rows], path)
        picks = Table(
            [stops.header[at] for at in filled], [[row[at] for at in filled] for row in rows]
        )
        page.sheets.append(Sheet(f"{noun} {name}".strip(), distance, picks, picture))
    if len(tours) > _MOST_PICTURES:
        page.notes.append(
            f"The first {_MOST_PICTURES} of the {len(tours):,} pick lists have a picture."
        )


def wave_page(request: WaveRequest, result: WaveResult) -> Page:
    facts = {
        "units per aisle": result.ratio,
        "upper bound": result.upper_bound,
        "status": result.status,
    }
    page = Page(
        "Wave",
        facts | {"units": result.units, "aisles": len(result.aisles), "orders": len(result.orders)},
    )
    page.notes += [result.summary()] if result.reason else []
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
    tables = tables_of(request, result)
    page.tables = {"Orders": tables["orders"], "Orders that lack stock": tables["unservable"]}
    return page


def stackup_page(request: StackupRequest, result: StackupResult) -> Page:
    facts = {"status": result.status, "bins stacked": len(result.moves), "policy": request.policy}
    page = Page("Stack-up", facts | {"capacity": result.capacity, "places": result.places})
    page.notes += [f"Blocked {result.reason}."] if result.reason else []
    _add_stacking(page, Timeline.of_job(request, result), request.bins, result.curve)
    page.tables["Moves"] = tables_of(request, result)["moves"]
    return page


def line_page(status: LineStatus, bins: list[Bin], timeline: Timeline) -> Page:
    shown = ("status", "capacity", "places", "stacked", "rejected", "pallets_closed")
    page = Page(
        f"Line {status.name}", {name.replace("_", " "): getattr(status, name) for name in shown}
    )
    _add_stacking(page, timeline, bins, None)
    return page


def _add_stacking(
    page: Page, timeline: Timeline, bins: list[Bin], curve: list[CurvePoint] | None
) -> None:
    page.charts += [places_chart(timeline), fill_chart(timeline)]
    title = "Capacity against places"
    if curve is None:
        sample = [Bin(one.bin, one.pallet) for one in bins[:_CURVE_BINS]]
        title += f" (the first {_CURVE_BINS:,} bins)" if len(sample) < len(bins) else ""
        question = StackupRequest(bins=sample, places=1, curve=True, time_limit=_CURVE_SECONDS)
        curve = stackup.solve(question).curve or []
    best = "optimum" if all(point.proved for point in curve) else "best found offline"
    series = [
        Series("Most-Frequently", [(point.places, point.mf_capacity) for point in curve]),
        Series(best, [(point.places, point.optimal_capacity) for point in curve]),
        Series(
            "guarantee", [(point.places, point.guaranteed_capacity) for point in curve], dashed=True
        ),
    ]
    page.charts.append(
        line_chart((title, "places", "least capacity"), series, steps=False, whole=True)
    )
