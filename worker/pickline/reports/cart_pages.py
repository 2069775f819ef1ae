"""The reports on routes, batches and plans: a summary, and a pick list for each tour."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from pickline.formats import results
from pickline.formats.export import Table
from pickline.reports.page import Page
from pickline.reports.pallets import draw_pallets
from pickline.reports.pick_lists import PickList, add_pictures, cart_list, notes_on_codes, stops_of
from pickline.reports.timeline import clock, draw_timeline, duration, origin_of, with_clock_times
from pickline.reports.wall_sheets import wall_sheets
from pickline_models import (
    Batch,
    BatchRequest,
    BatchResult,
    Bin,
    Cart,
    PlanRequest,
    PlanResult,
    RouteRequest,
    RouteResult,
    Saving,
)
from pickline_models.units import total_by_unit

_BASELINES = {"s-shape": "S-shape", "as-listed": "the order given"}
_TITLES = {
    "changes": "Changes since the plan before",
    "late": "Late orders",
    "short": "Short",
    "left-over": "Orders left over",
    "pickers": "The fewest pickers",
    "rounds": "Rounds",
    "carts": "Carts",
}


def route(request: RouteRequest, result: RouteResult) -> Page:
    savings: Mapping[Any, Saving] | None = result.savings
    if savings is None:
        from pickline import routing

        savings = routing.savings(request, result.distance)
    page = Page("Route", {"distance": result.distance})
    page.facts["picks"] = sum(map(len, request.lists().values()))
    page.facts["tour"] = "optimal" if result.optimal else result.method
    for way, saving in savings.items():
        if way in _BASELINES:
            page.facts |= _saving_fact(saving, _BASELINES[way])
    if result.savings:
        page.tables["Against simpler ways"] = results.savings_table(result.savings)
    if request.lengths_only:
        page.tables["Tours"] = results.route(request, result)["tours"]
        return page
    for name, tour in result.tours().items():
        by_id = {pick.id: pick for pick in request.lists()[name]}
        stops = stops_of([by_id[pick] for pick in tour.sequence or ()])
        page.pick_lists.append(
            PickList(f"Pick list {name}".strip(), name, tour.distance, stops, tour.path or [])
        )
    page.notes += notes_on_codes(page.pick_lists) + add_pictures(page.pick_lists, request)
    return page


def batch(request: BatchRequest, result: BatchResult) -> Page:
    return _carts_page("Batches", request, result, result.batches, results.batch(request, result))


def plan(request: PlanRequest, result: PlanResult) -> Page:
    wave = result.wave
    page = _carts_page("Plan", request, result, result.carts, results.plan(request, result))
    picks = (pick for cart in result.carts for pick in cart.picks)
    units = total_by_unit((pick.quantity, pick.unit) for pick in picks)
    page.facts |= {"orders": len(wave.orders), "units": units, "aisles": len(wave.aisles)}
    page.facts |= {"bins": len(result.bins), "pallets": len({one.pallet for one in result.bins})}
    if result.short:
        page.facts["orders short"] = len({one.order for one in result.short})
    page.facts |= _line_facts(request, result)
    if result.rounds is not None:
        page.facts["rounds"] = len(result.rounds)
        page.wall_sheets = wall_sheets(result)
    if page.timeline:
        page.pallets = draw_pallets(result, page.timeline, origin_of(request, result))
    if wave.reason:
        page.notes.append(wave.summary())
    if result.after and result.after.withdrawn:
        void = results.as_ranges(result.after.withdrawn)
        page.notes.append(f"The printed lists of carts {void} are void. Take them out of use.")
    return page


def _line_facts(request: PlanRequest, result: PlanResult) -> dict[str, object]:
    line, outlook = request.stackup, result.stackup
    if not (line and outlook):
        return {"stack-up places, with no storage conveyor": places_needed(result.bins)}
    more = result.distance / outlook.distance_without - 1 if outlook.distance_without else 0
    facts: dict[str, object] = {
        "the line's places and storage": f"{line.places} and {line.capacity}",
        "more walking for the line": f"{more:.1%}",
    }
    if outlook.share_blocked is not None:
        facts["shifts that block, with paces off by up to 20%"] = f"{outlook.share_blocked:.1%}"
        facts["waiting for the line"] = duration(outlook.waiting_seconds or 0)
    return facts


def places_needed(bins: Sequence[Bin]) -> int:
    """The most pallets that are open at once, if each bin is stacked as it comes."""
    to_come = Counter(one.pallet for one in bins)
    opened: set[str] = set()
    most = 0
    for one in bins:
        opened.add(one.pallet)
        most = max(most, len(opened))
        to_come[one.pallet] -= 1
        if not to_come[one.pallet]:
            opened.remove(one.pallet)
    return most


def _carts_page(
    title: str,
    request: BatchRequest | PlanRequest,
    result: BatchResult | PlanResult,
    carts: Sequence[Batch | Cart],
    tables: dict[str, Table],
) -> Page:
    page = Page(title, {"carts": len(carts), "distance": result.distance})
    if result.why_left_over:
        page.facts["orders left over"] = len(result.why_left_over)
    origin = origin_of(request, result)
    way = "by their codes" if request.layout.walkways else "in S-shape"
    page.facts |= _saving_fact(result.saving, f"first-come carts {way}")
    if result.late is not None and carts:
        rounds = result.rounds or [] if isinstance(result, PlanResult) else []
        done = clock(max(one.finish or 0 for one in (*carts, *rounds)), origin)
        page.facts |= {"pickers": result.pickers, "all done": done, "orders late": len(result.late)}
        if result.timezone:
            page.facts["time zone"] = result.timezone
        page.timeline = draw_timeline(request, result, carts, rounds)
        tables = with_clock_times(tables, origin)
    page.tables = {heading: tables[name] for name, heading in _TITLES.items() if name in tables}
    page.pick_lists = [cart_list(cart.number, cart, cart.picks, origin) for cart in carts]
    page.notes += notes_on_codes(page.pick_lists) + add_pictures(page.pick_lists, request)
    return page


def _saving_fact(saving: Saving, baseline: str) -> dict[str, object]:
    return {f"saved over {baseline} ({round(saving.distance, 1):,.8g})": f"{saving.percent:.1f}%"}
