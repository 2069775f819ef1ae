"""From open orders to pick lists: select the wave, allocate its stock, batch and route."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from pickline import batching, wave
from pickline.monitor import Clock, Monitor
from pickline.planning.allocation import Allocator, Take
from pickline.validation import parse
from pickline_models import (
    Batch,
    BatchRequest,
    Bin,
    Cart,
    OrderPick,
    PlannedPick,
    PlanRequest,
    PlanResult,
    WaveRequest,
    WaveResult,
)
from pickline_models.wave import WaveRules

__all__ = ["solve"]

_WAVE_SHARE = 0.4
_BATCHING_SHARE = 0.98
_LEAST_SECONDS = 0.01


def solve(request: PlanRequest | Mapping[str, Any], monitor: Monitor | None = None) -> PlanResult:
    """Plan within one time limit. Batching gets whatever the wave leaves of it."""
    warm()
    request = parse(PlanRequest, request)
    clock = Clock.start(request.time_limit, monitor)
    wave_request = _wave_request(request)
    preparing = clock.elapsed
    seconds = max(_LEAST_SECONDS, _WAVE_SHARE * clock.left)
    chosen = wave.solve(wave_request.model_copy(update={"time_limit": seconds}), _relay(clock))

    clock.report("assigning locations")
    allocator = Allocator(request, set(chosen.aisles))
    parts = [
        part
        for order in chosen.orders
        for part in allocator.parts(allocator.takes(order, wave_request.orders[order]))
    ]
    left_over = _left_over(wave_request, chosen)
    # Writing and checking the pick lists takes about as long as reading the request did.
    seconds = max(_LEAST_SECONDS, _BATCHING_SHARE * clock.left - 2 * preparing)
    batched = batching.solve(_batch_request(request, parts, seconds), _relay(clock))

    clock.report("routing the carts", batched.distance)
    in_turn = _split_orders_together(batched.batches, parts)
    carts = [_cart(number, batch, parts) for number, batch in enumerate(in_turn, 1)]
    pallets = {pick.bin: pick.order for cart in carts for pick in cart.picks}
    sizes = Counter(pallets.values())
    return PlanResult(
        wave=chosen,
        units=chosen.units,
        distance=batched.distance,
        carts=carts,
        bins=[Bin(name, order, sizes[order]) for name, order in pallets.items()],
        left_over=left_over,
        saving=batched.saving,
    )


def warm() -> None:
    wave.warm()
    batching.warm()


def _relay(clock: Clock) -> Monitor:
    """A stage's progress, on the whole plan's time."""
    tell = clock.monitor.on_progress
    return replace(
        clock.monitor,
        on_progress=lambda seen: tell(seen.model_copy(update={"elapsed": clock.elapsed})),
    )


def _wave_request(request: PlanRequest) -> WaveRequest:
    orders: dict[str, dict[str, int]] = {}
    aisles: dict[str, dict[str, int]] = {aisle: {} for aisle in request.layout.aisles}
    for line in request.orders:
        wanted = orders.setdefault(line.order, {})
        wanted[line.sku] = wanted.get(line.sku, 0) + line.quantity
    for stock in request.stock:
        aisles[stock.aisle][stock.sku] = aisles[stock.aisle].get(stock.sku, 0) + stock.quantity
    rules = {field: getattr(request, field) for field in WaveRules.model_fields}
    return WaveRequest.model_construct(orders=orders, aisles=aisles, **rules)


def _batch_request(request: PlanRequest, parts: list[list[Take]], seconds: float) -> BatchRequest:
    """Parts and their picks are named by position."""
    orders = {
        str(number): [
            OrderPick(str(index), take.stock.aisle, take.stock.y, take.quantity)
            for index, take in enumerate(part)
        ]
        for number, part in enumerate(parts)
    }
    shared = ("layout", "depot", "max_orders", "seed", "threads")
    fields = {field: getattr(request, field) for field in shared}
    return BatchRequest(orders=orders, capacity=request.capacity, time_limit=seconds, **fields)


def _split_orders_together(batches: list[Batch], parts: list[list[Take]]) -> list[Batch]:
    """Carts that share an order follow each other, so that its pallet is open only briefly."""
    orders = [[parts[int(part)][0].order for part in batch.orders] for batch in batches]
    carts_of: dict[str, list[int]] = {}
    for cart, names in enumerate(orders):
        for order in names:
            carts_of.setdefault(order, []).append(cart)
    in_turn: dict[int, Batch] = {}
    pending = list(reversed(range(len(batches))))
    while pending:
        if (cart := pending.pop()) not in in_turn:
            in_turn[cart] = batches[cart]
            pending += [other for order in orders[cart] for other in carts_of.pop(order, ())]
    return list(in_turn.values())


def _cart(number: int, batch: Batch, parts: list[list[Take]]) -> Cart:
    bins: dict[str, str] = {}
    picks = []
    for part, index in zip(batch.sequence_orders, batch.sequence, strict=True):
        order, stock, quantity = parts[int(part)][int(index)]
        name = bins.setdefault(order, f"C{number}-{len(bins) + 1}")
        picks.append(
            PlannedPick(stock.aisle, stock.y, stock.sku, quantity, order, name, stock.location)
        )
    units = sum(pick.quantity for pick in picks)
    return Cart(
        orders=list(bins), units=units, distance=batch.distance, picks=picks, path=batch.path
    )


def _left_over(request: WaveRequest, chosen: WaveResult) -> dict[str, str]:
    in_wave, held, spare = set(chosen.orders), Counter[str](), Counter[str]()
    for aisle in request.aisles.keys() - set(request.closed_aisles):
        held.update(request.aisles[aisle])
    for aisle in chosen.aisles:
        spare.update(request.aisles[aisle])
    near = spare.copy()
    for order in in_wave:
        spare.subtract(request.orders[order])

    def reason(lines: dict[str, int]) -> str:
        for sku, units in lines.items():
            if units > held[sku]:
                return (
                    f"not enough stock: it wants {units} of {sku}, and open aisles hold {held[sku]}"
                )
        if chosen.reason:
            return f"there is no wave: {chosen.reason}"
        for sku, units in lines.items():
            if units > near[sku]:
                return f"it needs {sku} from an aisle outside the wave"
        for sku, units in lines.items():
            if units > spare[sku]:
                return f"the wave's other orders take the {sku} in its aisles"
        return "it would take the wave past max_units"

    return {order: reason(lines) for order, lines in request.orders.items() if order not in in_wave}
