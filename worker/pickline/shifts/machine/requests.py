"""The request for a shift's next plan: what is left, what is free, and the crew as it really is."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import datetime
from math import ceil
from typing import Any

from pickline.floor import zoning_of
from pickline.shifts.machine import crew, queue, stock_books, wall
from pickline.shifts.machine.records import UNFINISHED, Order, WallRound
from pickline.shifts.machine.state import State
from pickline.stackup.load import LineLoad
from pickline.stock.kits import Claim, served
from pickline_models import Crew, Item, OrderLine, PlanRequest, PlanStart, StartCart, Stock, limits
from pickline_models.catalogue import Catalogue
from pickline_models.line import LineSize
from pickline_models.orders import Picker
from pickline_models.units import is_same_unit
from pickline_models.zones import REST

_SHARE_OF_LEAD_TIME = 1 / 3
"""The margin for an order that comes at short notice is at most this much of that notice."""


@dataclass
class Draft:
    """A plan's request, and the state of the books that it was made from."""

    request: PlanRequest | None
    """None if nothing is left to pick."""
    news: int
    at: float
    last_cart: int
    rules: int
    is_for_rounds: bool = False
    cut_orders: list[str] = field(default_factory=list)


def draft(state: State) -> Draft:
    """Make the next plan's request. It changes nothing, so it needs no lock."""
    head = state.head
    orders = [order for order in state.orders.having("state", UNFINISHED) if order.has_left]
    orders.sort(key=lambda order: order.came_at)
    made = Draft(None, head.planning.news, state.now, head.last_number, head.rules)
    rules, rounds = (
        state.rules,
        [r for r in state.rounds_being_picked() if not wall.has_other_rules(state, r)],
    )
    if not head.planning.is_for_rounds and (earlier := _round_to_plan_apart(state)):
        rules, rounds, made.is_for_rounds = _rules_of(state, earlier), [earlier], True
    numbers = {one.number for one in rounds} | (set() if made.is_for_rounds else {None})
    if orders := [order for order in orders if order.round in numbers]:
        made.request = _request(state, rules, orders, rounds, made)
    return made


def _round_to_plan_apart(state: State) -> WallRound | None:
    """Return a round that began under other rules, if it wants more than its planned carts."""
    for one in state.rounds_being_picked():
        if wall.has_other_rules(state, one):
            carts = queue.lists_of(state, [c for c in state.planned.all() if c.round == one.number])
            orders = [order for order in state.orders.some(one.orders).values() if order.is_awaited]
            left = sum(account.left for order in orders for account in order.accounts.values())
            if left > sum(cart.units for cart in carts):
                return one
    return None


def _rules_of(state: State, one: WallRound) -> PlanRequest:
    """An aisle that was closed since is closed for that round too."""
    rules = state.rules_of(one.rules)
    closed = [aisle for aisle in state.rules.closed_aisles if aisle in rules.aisle_names]
    return rules.model_copy(update={"closed_aisles": closed, "min_units": None, "max_units": None})


def _request(
    state: State, rules: PlanRequest, orders: list[Order], rounds: list[WallRound], made: Draft
) -> PlanRequest:
    wanted = {sku for order in orders for sku, account in order.accounts.items() if account.left}
    kits = {
        line.kit for one in orders for account in one.accounts.values() for line in account.lines
    }
    items = state.items_with_parts(wanted.union(filter(None, kits)))
    stock, passed_over = _free_stock(state, rules, wanted)
    faults = _faults(rules, orders, items, {row.sku for row in stock})
    orders = [order for order in orders if order.order_id not in faults]
    fields: dict[str, Any] = {
        "orders": _lines(orders, stock, Catalogue(items), made.cut_orders),
        "stock": stock,
        "items": items or None,
        "set_aside": faults or None,
        "passed_over": passed_over or None,
        "due": _aims(state, orders, has_expiry=any(row.expires for row in stock)) or None,
        "as_of": queue.today(state),
        "crew": _true_crew(state, rules),
        "start_from": _start(state, orders, rounds),
    }
    for name, of_order in (
        ("priority", "priority"),
        ("group", "group_name"),
        ("pallet", "named_pallet"),
    ):
        values = ((order.order_id, getattr(order, of_order)) for order in orders)
        fields[name] = {order: value for order, value in values if value is not None} or None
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


def _free_stock(
    state: State, rules: PlanRequest, skus: set[str]
) -> tuple[list[Stock], dict[str, str]]:
    """Return the free rows with their spots, and by sku why others were left out."""
    free = [
        stock_books.as_stock(row, units[row.key])
        for rows in stock_books.rows_by_sku(state, skus).values()
        for units in [stock_books.free_units(rows)]
        for row in rows
        if units[row.key]
    ]
    passed_over = {
        sku: one.passed_over for sku, one in state.skus.some(skus).items() if one.passed_over
    }
    zoning = zoning_of(rules, rules.zones)
    zoning.prepare(free)
    stock = []
    for row in free:
        if placed := zoning.placed(row):
            stock.append(placed)
        elif not rules.is_closed(row):
            passed_over[row.sku] = f"more was left out: {zoning.fault(row, repr(row.sku))}"
    return stock, passed_over


def _faults(
    rules: PlanRequest, orders: list[Order], items: dict[str, Item], stocked: set[str]
) -> dict[str, str]:
    """Return why some orders cannot be planned, so that they do not fail the plan for all."""
    measures = {measure for _, measure, _ in rules.size_limits()}
    faults = {}
    for order in orders:
        for sku, account in order.accounts.items():
            if account.left and sku in stocked:
                item = items.get(sku)
                if item and not is_same_unit(account.unit, item.unit):
                    faults[order.order_id] = (
                        f"it wants {sku} in {account.unit}, and not {item.unit}"
                    )
                for measure in measures:
                    if getattr(item, measure, None) is None:
                        faults[order.order_id] = f"there is no {measure} for {sku!r} in the items"
    return faults


def _narrower(line: LineLoad) -> LineSize:
    """The gate must allow for any order of return. A plan for a smaller line leaves it room."""
    return LineSize(capacity=ceil(line.capacity / 3), places=ceil(line.places / 2))


def _lines(
    orders: Iterable[Order], stock: list[Stock], catalogue: Catalogue, cut: list[str]
) -> list[OrderLine]:
    """An order that has begun takes what there is, so that a short pick holds nothing else up.

    Those that thereby get less than they want are added to `cut`.
    """
    free = Counter[str]()
    for row in stock:
        free[row.sku] += row.quantity
    lines = []
    for order in orders:
        wanted = [
            OrderLine(
                order.order_id,
                sku,
                line.left,
                line_id=line.line_id,
                lot=line.lot,
                shelf_days=line.shelf_days,
                kit=line.kit,
            )
            for sku, account in order.accounts.items()
            for line in account.lines
            if line.left
        ]
        if order.back_at or any(account.handed for account in order.accounts.values()):
            claims = [Claim(one.sku, one.quantity, one.sku, one.kit, one.line_id) for one in wanted]
            there = zip(wanted, served(claims, free, catalogue), strict=True)
            fewer = [replace(line, quantity=units) for line, units in there if units]
            if fewer and fewer != wanted:
                cut.append(order.order_id)
                wanted = fewer
        lines += wanted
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
            aims[order.order_id] = max(aim, midnight) if has_expiry else aim
    return aims


def _true_crew(state: State, rules: PlanRequest) -> Crew:
    """With nobody there, the plan is for the first who comes."""
    pace, standard = crew.crew_pace(state), state.crew
    seats = crew.seats(state)[: limits.PICKERS] or [crew.Seat(state.now, pace)]
    known = {*(rules.zones or ()), REST}
    seats = [
        one if known.issuperset(one.zones or ()) else one._replace(zones=None) for one in seats
    ]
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


def _start(state: State, orders: list[Order], rounds: list[WallRound]) -> PlanStart:
    """Return the carts of the plan in force, and what has begun at the wall and on the line."""
    numbers = {one.number for one in rounds}
    planned = [one for one in state.planned.all() if not one.has_begun or one.round in numbers]
    carts = zip(planned, queue.lists_of(state, planned), strict=True)
    on_line = state.line.held if state.head.line else ()
    return PlanStart.model_construct(
        carts=[StartCart.model_construct(picks=cart.picks, round=one.round) for one, cart in carts],
        rounds=[wall.as_begun(state, one) for one in rounds],
        last_round=state.head.last_round,
        pallets=sorted({order.pallet for order in orders}.intersection(on_line)),
    )
