"""Each kind's result as tables by name, the main one first.

Columns keep their places from release to release. Those that a result has nothing for are left off.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from pickline.formats.export import Table
from pickline.kinds import kind_named
from pickline_models import (
    Batch,
    BatchRequest,
    BatchResult,
    Cart,
    Decision,
    PlanRequest,
    PlanResult,
    Request,
    Result,
    RouteRequest,
    RouteResult,
    Saving,
    StackupRequest,
    StackupResult,
    WaveRequest,
    WaveResult,
)
from pickline_models.carts import Handover
from pickline_models.stackup import CurvePoint

Tables = dict[str, Table]
_TIMING = "group", "picker", "start", "finish"
_NAMES = "cart_id", "picker_name"


def tables_of(kind: str, request: Request, result: Result) -> Tables:
    tables: Tables = kind_named(kind).function("tables")(request, result)
    return tables


def decision_tables(decisions: Iterable[Decision]) -> Tables:
    return {"decisions": _of_models(Decision.model_fields, decisions)}


def route(request: RouteRequest, result: RouteResult) -> Tables:
    stops = []
    tours = result.tours()
    for name, picks in request.lists().items():
        by_id = {pick.id: pick for pick in picks}
        for stop, pick in enumerate(map(by_id.__getitem__, tours[name].sequence or []), 1):
            stops.append((name, stop, pick.id, pick.aisle, pick.y, pick.location, pick.sku))
    lengths = [(name, tour.distance, tour.optimal) for name, tour in tours.items()]
    tables = {
        "picks": _table("pick_list stop id aisle y", ("location", "sku"), stops),
        "tours": _table("pick_list distance optimal", (), lengths),
    }
    if request.lengths_only:
        del tables["picks"]
    if request.pick_lists is None:
        return {
            name: Table(table.header[1:], [row[1:] for row in table.rows])
            for name, table in tables.items()
        }
    return tables


def savings_table(savings: Mapping[Any, Saving]) -> Table:
    rows = [(way, one.distance, one.saved, f"{one.percent:.1f}%") for way, one in savings.items()]
    return _table("policy distance saved share", (), rows)


def wave(request: WaveRequest, result: WaveResult) -> Tables:
    units = [(order, sum(request.orders[order].values())) for order in result.orders]
    return {
        "orders": _table("order units", (), units),
        "aisles": _table("aisle", (), [(aisle,) for aisle in result.aisles]),
        "unservable": _table("order", (), [(order,) for order in result.unservable_orders]),
    } | _pairs("left-over", "order reason", result.left_over)


def stackup(request: StackupRequest, result: StackupResult) -> Tables:
    moves = [
        (number, move.bin, move.pallet, move.place) for number, move in enumerate(result.moves, 1)
    ]
    tables = {"moves": _table("move bin pallet place", (), moves)}
    if result.curve:
        columns = [name for name in CurvePoint.model_fields if name != "trade_off"]
        tables["curve"] = _of_models(columns, result.curve)
        tables["trade-off"] = trade_off_table(result.curve)
    return tables


def trade_off_table(curve: Sequence[CurvePoint]) -> Table:
    rows = [
        (point.places, point.optimal_capacity, one.capacity, one.places)
        for point in curve
        for one in point.trade_off or ()
    ]
    return _table("optimal_places optimal_capacity capacity guaranteed_places", (), rows)


def batch(request: BatchRequest, result: BatchResult) -> Tables:
    fields = "order", "id", "aisle", "y", "quantity", "location", "sku"
    stops, carts = [], []
    for cart in result.batches:
        about = *_timing(cart), *_names(request, cart), cart.zone
        carts.append((cart.number, len(cart.orders), cart.load, cart.distance, *about))
        for stop, pick in enumerate(cart.picks, 1):
            stops.append((cart.number, stop, *_values(fields, pick), pick.bin, *about))
    more = "location", "sku", "bin", *_TIMING, *_NAMES, "zone"
    return (
        {"picks": _table("cart stop order id aisle y quantity", more, stops)}
        | {"carts": _table("cart orders load distance", (*_TIMING, *_NAMES, "zone"), carts)}
        | _pairs("left-over", "order reason", result.left_over)
        | _pairs("late", "order seconds", result.late)
        | _pairs("pickers", "zone pickers", result.pickers_by_zone)
    )


def plan(request: PlanRequest, result: PlanResult) -> Tables:
    fields = "location aisle y sku quantity order bin"
    lots = ("lot", "expires", "received")
    picks = [pick for cart in result.carts for pick in cart.picks]
    has_pallets = any(pick.pallet != pick.order for pick in picks)
    stops, carts = [], []
    for cart in result.carts:
        timing = _timing(cart)
        names = _names(request, cart)
        sizes = len(cart.orders), cart.units, cart.distance, cart.weight, cart.volume
        carts.append((cart.number, *sizes, *timing, *names, cart.zone, cart.round))
        for stop, pick in enumerate(cart.picks, 1):
            details = pick.pallet if has_pallets else None, pick.line_id, pick.description
            values = _values([*fields.split(), *lots], pick)
            last = pick.unit, pick.kit, cart.zone, cart.round, pick.slot
            stops.append((cart.number, stop, *values, *timing, *details, *names, *last))
    more: tuple[str, ...] = *lots, *_TIMING, "pallet", "line_id", "description", *_NAMES
    more += "unit", "kit", "zone", "round", "slot"
    tables = {
        "picks": _table(f"cart stop {fields}", more, stops),
        "carts": _table(
            "cart orders units distance",
            ("weight", "volume", *_TIMING, *_NAMES, "zone", "round"),
            carts,
        ),
        "bins": _of_models(["bin", "pallet", "pallet_size"], result.bins),
    } | _pairs("left-over", "order reason", result.left_over)
    if result.rounds is not None:
        rounds = [
            (one.number, len(one.orders), as_ranges(one.carts), one.start, one.finish)
            for one in result.rounds
        ]
        tables["rounds"] = _table("round orders carts", ("start", "finish"), rounds)
    tables |= _pairs("pickers", "zone pickers", result.pickers_by_zone)
    if result.short is not None:
        shorts = [(one.order, one.sku, one.quantity, one.line_id, one.kit) for one in result.short]
        tables["short"] = _table("order sku quantity", ("line_id", "kit"), shorts)
    tables |= _pairs("late", "order seconds", result.late)
    if result.after:
        tables["changes"] = _changes(result.after)
    return tables


def _changes(after: Handover) -> Table:
    """What someone must act on comes first."""
    rows = [
        ("stop", order, f"no longer wanted as planned, and on cart {', '.join(map(str, carts))}")
        for order, carts in after.to_stop.items()
    ]
    rows += [
        ("not fetched", one.order, f"{one.quantity} of {one.sku} were short, and are not replaced")
        for one in after.not_fetched
    ]
    if after.withdrawn:
        rows.append(("void", f"carts {as_ranges(after.withdrawn)}", "their printed lists are void"))
    if under_way := [cart.number for cart in after.under_way]:
        rows.append(("under way", f"carts {as_ranges(under_way)}", "their lists stand"))
    rows += [("cancelled", order, "no longer among the orders") for order in after.cancelled]
    rows += [("new", order, "on no cart of the plan before") for order in after.new_orders]
    return _table("change subject detail", (), rows)


def as_ranges(numbers: Iterable[int]) -> str:
    """Write numbers as ranges, such as 1-4,7."""
    runs: list[list[int]] = []
    for number in sorted(numbers):
        if runs and number == runs[-1][1] + 1:
            runs[-1][1] = number
        else:
            runs.append([number, number])
    return ",".join(f"{first}-{last}" if first < last else f"{first}" for first, last in runs)


def _names(request: BatchRequest | PlanRequest, cart: Batch | Cart) -> tuple[object, ...]:
    return cart.id if request.label else None, cart.picker_name


def _values(fields: Iterable[str], model: object) -> list[Any]:
    return [getattr(model, field) for field in fields]


def _timing(cart: Batch | Cart) -> tuple[object, ...]:
    return cart.group, cart.picker, cart.start, cart.finish


def _pairs(name: str, header: str, pairs: dict[str, Any] | None) -> Tables:
    return {} if pairs is None else {name: _table(header, (), list(pairs.items()))}


def _of_models(fields: Iterable[str], models: Iterable[object]) -> Table:
    header = list(fields)
    return Table(header, [_values(header, model) for model in models])


def _table(always: str, if_filled: Sequence[str], rows: Sequence[Sequence[Any]]) -> Table:
    header = [*always.split(), *if_filled]
    first = len(always.split())
    kept = [
        at for at in range(len(header)) if at < first or any(row[at] is not None for row in rows)
    ]
    return Table([header[at] for at in kept], [[row[at] for at in kept] for row in rows])
