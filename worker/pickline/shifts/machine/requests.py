"""The request for a shift's next plan: what is left, what is free, and the crew as it really is."""

from collections import Counter
from datetime import datetime
from math import ceil
from typing import Any

from pickline.shifts.machine import crew, order_books, queue, stock_books, wall
from pickline.shifts.machine.records import Order
from pickline.shifts.machine.state import State
from pickline.stackup.load import LineLoad
from pickline.stock.kits import Claim, served
from pickline_models import Crew, Item, OrderLine, PlanRequest, PlanStart, StartCart, Stock, limits
from pickline_models.catalogue import Catalogue
from pickline_models.line import LineSize
from pickline_models.orders import Picker

_SHARE_OF_LEAD_TIME = 1 / 3
"""The margin for an order that comes at short notice is at most this much of that notice."""


def request_of(state: State) -> PlanRequest | None:
    """None if nothing is left to pick."""
    orders = sorted(order_books.to_pick(state), key=lambda order: (order.came_at, order.key))
    if not orders:
        return None
    rules = state.rules
    wanted = order_books.skus_wanted(orders)
    wanted |= {line.kit for order in orders for line in order.lines if line.kit}
    skus = [sku for _, sku in sorted(state.skus.some(wanted).items())]
    stock = stock_books.free_rows(state, skus)
    items = _items(state, wanted)
    fields: dict[str, Any] = {
        "orders": _lines(orders, stock, Catalogue(items)),
        "stock": stock,
        "items": items or None,
        "passed_over": {sku.key: sku.passed_over for sku in skus if sku.passed_over} or None,
        "due": _aims(state, orders, has_expiry=any(row.expires for row in stock)) or None,
        "priority": {one.key: one.priority for one in orders if one.priority is not None} or None,
        "group": {one.key: one.group for one in orders if one.group} or None,
        "pallet": {one.key: one.named_pallet for one in orders if one.named_pallet} or None,
        "as_of": rules.as_of or state.moment(state.now).date(),
        "crew": _true_crew(state),
        "start_from": _start(state, orders),
    }
    if rules.due_by is not None:
        fields["due_by"] = state.moment(state.time_of(rules.due_by))
    if rules.rotation == "fifo" and not any(row.received for row in stock):
        fields["rotation"] = "fefo"
    if state.head.planning.is_below_min_units:
        fields["min_units"] = 1
    if state.head.line:
        # A wave would cut through pallets, which would then wait on the line for the next one.
        fields |= {"min_units": None, "max_units": None}
        fields["stackup"] = _narrower(state.line) if state.line.places else None
    return rules.model_copy(update=fields)


def _narrower(line: LineLoad) -> LineSize:
    """The gate must allow for any order of return. A plan for a smaller line leaves it room."""
    return LineSize(capacity=ceil(line.capacity / 3), places=ceil(line.places / 2))


def _items(state: State, skus: set[str]) -> dict[str, Item]:
    """With those of the kits that lie inside others."""
    stored, of_rules = state.skus.some(skus), state.rules.items or {}
    found = (
        (sku, state.item_of(stored[sku]) if sku in stored else of_rules.get(sku))
        for sku in sorted(skus)
    )
    items = {sku: item for sku, item in found if item}
    parts = {part for item in items.values() for part in item.parts or ()}
    return items if parts <= skus else _items(state, skus | parts)


def _lines(orders: list[Order], stock: list[Stock], catalogue: Catalogue) -> list[OrderLine]:
    """An order that has begun takes what there is, so that a short pick holds nothing else up."""
    free = Counter[str]()
    for row in stock:
        free[row.sku] += row.quantity
    lines = []
    for order in orders:
        wanted = [(line, line.left) for line in order.lines if line.left]
        if any(line.handed for line in order.lines) or order.back_at:
            claims = [Claim(one.sku, left, one.sku, one.kit, one.line_id) for one, left in wanted]
            there = zip(wanted, served(claims, free, catalogue), strict=True)
            wanted = [(line, units) for (line, _), units in there if units] or wanted
        lines += [
            OrderLine(
                order.key,
                line.sku,
                units,
                line_id=line.line_id,
                lot=line.lot,
                shelf_days=line.shelf_days,
                kit=line.kit,
            )
            for line, units in wanted
        ]
    return lines


def _aims(state: State, orders: list[Order], *, has_expiry: bool) -> dict[str, datetime]:
    """The due times less the margin. Expiry is judged by an order's day, so that day stays."""
    margin = crew.margin(state)
    aims = {}
    for order in orders:
        if order.due is not None:
            notice = max(0, order.due - order.came_at)
            aim = state.moment(order.due - min(margin, _SHARE_OF_LEAD_TIME * notice))
            midnight = state.moment(order.due).replace(hour=0, minute=0, second=0, microsecond=0)
            aims[order.key] = max(aim, midnight) if has_expiry else aim
    return aims


def _true_crew(state: State) -> Crew:
    """With nobody there, the plan is for the first who comes."""
    pace, standard = crew.crew_pace(state), state.crew
    seats = crew.seats(state)[: limits.PICKERS] or [crew.Seat(state.now, pace)]
    names = {seat.name for seat in seats}
    spare = (name for number in range(1, 2 * len(seats) + 1) if (name := f"#{number}") not in names)
    breaks = [(begin - state.now, end - state.now) for begin, end in state.breaks]
    return Crew.model_construct(
        pickers=[
            Picker(
                name=seat.name or next(spare), start=state.moment(seat.free_at), zones=seat.zones
            )
            for seat in seats
        ],
        speed=standard.speed / pace,
        setup_seconds=standard.setup_seconds * pace,
        pick_seconds=standard.pick_seconds * pace,
        start=state.moment(state.now),
        breaks=[(max(0, begin), end) for begin, end in breaks if end > 0] or None,
    )


def _start(state: State, orders: list[Order]) -> PlanStart:
    """Return the carts of the plan in force, and what has begun at the wall and on the line."""
    carts = queue.lists_of(state, queue.in_turn(state))
    on_line = state.line.held if state.head.line else ()
    return PlanStart(
        carts=[StartCart(picks=cart.picks, round=cart.round) for cart in carts],
        rounds=wall.begun_rounds(state) if state.rules.wall else [],
        last_round=state.head.last_round,
        pallets=sorted({order.pallet for order in orders}.intersection(on_line)),
    )
