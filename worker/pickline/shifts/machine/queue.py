"""The carts of the plan in force, and the check that holds each to the books as they now are."""

from collections import Counter
from collections.abc import Collection, Iterable, Set
from dataclasses import replace
from datetime import date, timedelta

from pickline.shifts.machine import stock_books
from pickline.shifts.machine.accounts import Line, is_for
from pickline.shifts.machine.pick_lists import bins_of, share_filled, with_picks
from pickline.shifts.machine.records import Order, PlannedCart, PlannedList, StockRow
from pickline.shifts.machine.state import State
from pickline_models import Cart, PlannedPick
from pickline_models.amounts import Amount
from pickline_models.zones import REST

_FULL = 0.9


def today(state: State) -> date:
    """Return the day by which expiry is judged."""
    return state.rules.as_of or state.moment(state.now).date()


def lists_of(state: State, carts: Collection[PlannedCart]) -> list[Cart]:
    lists = state.planned_lists.some(planned.turn for planned in carts)
    return [lists[planned.turn].cart for planned in carts]


def planned_for(
    state: State, cart: Cart, due: dict[str, float | None], *, is_urgent: bool
) -> PlannedCart:
    """Return a cart's record, which has no turn and no times yet."""
    return PlannedCart(
        turn=0,
        start=0,
        finish=0,
        work=state.crew.seconds(cart.distance, len(cart.picks)),
        picks=len(cart.picks),
        orders=due,
        bins=Counter(bins_of(cart.picks).values()),
        may_wait=not (is_urgent or cart.round) and share_filled(cart, state.rules) < _FULL,
        zone=cart.zone,
        round=cart.round,
    )


def put(state: State, planned: PlannedCart, cart: Cart) -> None:
    state.planned.add(planned)
    state.planned_lists.add(PlannedList(planned.turn, cart))


def put_first(state: State, cart: Cart, turn: int, work: float) -> None:
    planned = replace(_record_of(state, cart), turn=turn, start=state.now, finish=state.now + work)
    put(state, planned, cart)
    keep(state, planned, Check(state, [cart]).sound_picks(planned, cart.picks))


def drop(state: State, planned: PlannedCart) -> None:
    state.planned.remove(planned.turn)
    state.planned_lists.remove(planned.turn)


def keep(state: State, planned: PlannedCart, picks: list[PlannedPick]) -> None:
    """Leave a cart with only these of its picks."""
    if not picks:
        drop(state, planned)
        return
    listed = state.planned_lists[planned.turn]
    listed.cart = with_picks(listed.cart, picks)
    now = _record_of(state, listed.cart)
    planned.work, planned.picks, planned.orders = now.work, now.picks, now.orders
    planned.bins, planned.may_wait = now.bins, now.may_wait


def _record_of(state: State, cart: Cart) -> PlannedCart:
    orders = state.orders.some(cart.orders)
    is_urgent = any(order.priority is not None for order in orders.values())
    due = {name: order.due for name, order in orders.items()}
    return planned_for(state, cart, due, is_urgent=is_urgent)


def strike(state: State, orders: Set[str]) -> None:
    """Take orders off the planned carts. They wait for the next plan."""
    for planned, cart in _carts_with(state, orders):
        keep(state, planned, [pick for pick in cart.picks if pick.order not in orders])


def fit(state: State, orders: Set[str]) -> None:
    """Check the carts of some orders now, so that the outlook is true until the next plan."""
    carts = _carts_with(state, orders)
    check = Check(state, [cart for _, cart in carts])
    for planned, cart in carts:
        keep(state, planned, check.sound_picks(planned, cart.picks))


def _carts_with(state: State, orders: Set[str]) -> list[tuple[PlannedCart, Cart]]:
    carts = [one for one in (state.planned.all() if orders else ()) if orders & one.orders.keys()]
    lists = lists_of(state, carts)
    state.orders.some(name for cart in lists for name in cart.orders)
    return list(zip(carts, lists, strict=True))


def is_from(pick: PlannedPick, row: StockRow) -> bool:
    """Return whether a pick was planned from a row of its sku."""
    return (
        (row.location, row.lot) == (pick.location, pick.lot)
        and (row.expires, row.received) == (pick.expires, pick.received)
        and row.zone in (pick.zone, None, REST)
        and (row.aisle is None or (row.aisle, row.y) == (pick.aisle, pick.y))
    )


class Check:
    """What the books still allow of some planned carts. What one cart gets, the next cannot."""

    def __init__(self, state: State, carts: Collection[Cart]) -> None:
        self._state = state
        self._orders = state.orders.some(name for cart in carts for name in cart.orders)
        self._rows = stock_books.rows_by_sku(state, (one.sku for c in carts for one in c.picks))
        self._free = {sku: stock_books.free_units(rows) for sku, rows in self._rows.items()}
        self._taken = Counter[int]()
        """By the identity of each order line."""
        self._today = today(state)
        self.rows: list[StockRow] = []
        """The row of stock of each pick that was last found sound."""

    def sound_picks(self, planned: PlannedCart, picks: Iterable[PlannedPick]) -> list[PlannedPick]:
        """Return the picks, less what is no longer wanted, and less the orders that are unsound.

        Those have lost their stock, or changed their group, pallet or round. They need a new plan.
        """
        kept, unsound = [], set()
        group = self._state.planned_lists[planned.turn].cart.group
        at_wall = planned.round if planned.has_begun else None
        for pick in picks:
            order = self._orders[pick.order]
            units, lines = self._wanted(order, pick)
            if not units:
                continue
            free = self._free.get(pick.sku, {})
            there = (row for row in self._rows[pick.sku] if is_from(pick, row))
            row = next((row for row in there if free[row.key] >= units), None)
            now = order.group_name, order.pallet, order.round
            if row and now == (group, pick.pallet, at_wall) and self._may_go(order, lines, pick):
                free[row.key] -= units
                kept.append(
                    (pick if units == pick.quantity else replace(pick, quantity=units), row)
                )
            else:
                unsound.add(pick.order)
        if unsound:
            self._state.ask_for_plan()
        self.rows = [row for pick, row in kept if pick.order not in unsound]
        return [pick for pick, _ in kept if pick.order not in unsound]

    def has_rest(self, order: Order) -> bool:
        """Return whether an order wants more than the carts that were checked."""
        lines = (line for account in order.accounts.values() for line in account.lines)
        return any(line.left > self._taken[id(line)] for line in lines)

    def _wanted(self, order: Order, pick: PlannedPick) -> tuple[Amount, list[Line]]:
        account, units = order.accounts.get(pick.sku), 0
        if not (account and order.has_left):
            return 0, []
        lines = [line for line in account.lines if is_for(line, pick)]
        for line in sorted(lines, key=lambda line: line.lot is None):
            taken = min(pick.quantity - units, line.left - self._taken[id(line)])
            self._taken[id(line)] += taken
            units += taken
        return units, lines

    def _may_go(self, order: Order, lines: list[Line], pick: PlannedPick) -> bool:
        """Return whether a pick's aisle is still open, and its goods still keep long enough."""
        state, rules = self._state, self._state.rules
        if rules.closed_aisles and rules.is_closed(pick):  # type: ignore[arg-type]
            return False
        if pick.expires is None:
            return True
        day = max(self._today, state.moment(order.due).date() if order.due else self._today)
        days = min(
            (rules.shelf_days or 0) if one.shelf_days is None else one.shelf_days for one in lines
        )
        return pick.expires - day >= timedelta(days)
