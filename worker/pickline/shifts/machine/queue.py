"""The carts of the plan in force, kept true to the books until the next plan comes."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable
from dataclasses import replace

from pickline.shifts.machine import stock_books
from pickline.shifts.machine.order_books import Claims
from pickline.shifts.machine.pick_lists import bins_of, share_filled, with_picks
from pickline.shifts.machine.records import Order, PickList, PlannedCart
from pickline.shifts.machine.state import State
from pickline.stock.netting import Shelf, lot_of, shelf_of
from pickline_models import Cart, PlannedPick

_FULL = 0.9
_KEPT_OF_A_SOUND_CART = 0.75


def in_turn(state: State) -> list[PlannedCart]:
    return sorted(state.planned.all(), key=lambda planned: planned.turn)


def lists_of(state: State, carts: Collection[PlannedCart]) -> list[Cart]:
    lists = state.pick_lists.some(planned.key for planned in carts)
    return [lists[planned.key].cart for planned in carts]


def put(state: State, cart: Cart, turn: int, start: float, finish: float) -> None:
    orders = state.orders.some(cart.orders)
    is_urgent = any(order.priority is not None for order in orders.values())
    key = f"turn {turn}"
    planned = PlannedCart(
        key=key,
        turn=turn,
        start=start,
        finish=finish,
        work=state.crew.seconds(cart.distance, len(cart.picks)),
        orders={name: orders[name].due for name in cart.orders},
        skus=sorted({pick.sku for pick in cart.picks}),
        bins=Counter(bins_of(cart).values()),
        may_wait=share_filled(cart, state.rules) < _FULL and not (is_urgent or cart.round),
        zone=cart.zone,
        round=cart.round,
    )
    state.planned.add(planned)
    state.pick_lists.add(PickList(key=key, cart=cart))


def drop(state: State, planned: PlannedCart) -> None:
    state.planned.remove(planned.key)
    state.pick_lists.remove(planned.key)


def keep(state: State, planned: PlannedCart, picks: list[PlannedPick]) -> None:
    """Leave a cart with only these of its picks."""
    cart = state.pick_lists[planned.key].cart
    if picks:
        put(state, with_picks(cart, picks), planned.turn, planned.start, planned.finish)
        state.planned[planned.key].leaves_rest = planned.leaves_rest
    else:
        drop(state, planned)


def strike_orders(state: State, orders: Collection[str]) -> None:
    touched = [one for one in state.planned.all() if not one.orders.keys().isdisjoint(orders)]
    for planned, cart in zip(touched, lists_of(state, touched), strict=True):
        keep(state, planned, [pick for pick in cart.picks if pick.order not in orders])


def strike_shelves(state: State, shelves: Collection[Shelf]) -> None:
    """The orders that were to be picked there wait for the next plan."""
    skus = {sku for sku, *_ in shelves}
    touched = [one for one in state.planned.all() if not skus.isdisjoint(one.skus)]
    picks = (pick for cart in lists_of(state, touched) for pick in cart.picks)
    strike_orders(state, {pick.order for pick in picks if shelf_of(pick) in shelves})


def fit(state: State) -> None:
    """Take out of every cart what is no longer wanted, or no longer there."""
    queue = in_turn(state)
    carts = lists_of(state, queue)
    orders = state.orders.some({order for cart in carts for order in cart.orders})
    claims = Claims(orders)
    wanted = [still_wanted(cart.picks, claims) for cart in carts]
    unsound = _unsound_orders(state, zip(carts, wanted, strict=True), orders)
    if unsound:
        state.ask_for_plan()

    for planned, cart, picks in zip(queue, carts, wanted, strict=True):
        picks = [pick for pick in picks if pick.order not in unsound]
        planned.leaves_rest = any(claims.has_rest(pick.order) for pick in picks)
        keep(state, planned, picks)
        if picks and len(picks) <= _KEPT_OF_A_SOUND_CART * len(cart.picks):
            state.ask_for_plan(is_needed=False)


def still_wanted(
    picks: Iterable[PlannedPick],
    claims: Claims,
    on_claim: Callable[[int, int, int], None] | None = None,
) -> list[PlannedPick]:
    """`on_claim` hears of each pick's new position, a line that it serves, and the units."""
    kept: list[PlannedPick] = []
    for pick in picks:
        units = 0
        for line, taken in claims.take(pick):
            units += taken
            if on_claim:
                on_claim(len(kept), line, taken)
        if units:
            kept.append(pick if units == pick.quantity else replace(pick, quantity=units))
    return kept


def _unsound_orders(
    state: State, carts: Iterable[tuple[Cart, list[PlannedPick]]], orders: dict[str, Order]
) -> set[str]:
    """Those whose stock has gone, or which have changed their group or their pallet."""
    carts = list(carts)
    skus = state.skus.some({pick.sku for _, picks in carts for pick in picks})
    free = Counter[tuple[object, ...]]()
    for row in stock_books.free_rows(state, skus.values()):
        free[shelf_of(row), lot_of(row)] += row.quantity
    unsound = set()
    for cart, picks in carts:
        for pick in picks:
            order = orders[pick.order]
            row_key = shelf_of(pick), lot_of(pick)
            free[row_key] -= pick.quantity
            if free[row_key] < 0 or (order.group, order.pallet) != (cart.group, pick.pallet):
                unsound.add(order.key)
    return unsound
