"""An order's picks, set against what it now wants.

Units that it no longer wants are struck off the carts that are out. Those that were picked already
are its *surplus*, until somebody has put them back.
"""

from collections import defaultdict
from collections.abc import Collection

from pickline.shifts.machine import pallets, queue, wall
from pickline.shifts.machine.accounts import Account, Served
from pickline.shifts.machine.records import Order, Pick
from pickline.shifts.machine.state import State
from pickline_models.amounts import Amount
from pickline_models.shift import CartState, Surplus


def reconcile(state: State, orders: Collection[Order]) -> None:
    """Work out the orders' lines, strikes and surplus anew, after their accounts have changed."""
    intricate = {order.order_id: order for order in orders if _needs_picks(order)}
    carts = state.carts.some(number for order in intricate.values() for number in order.carts)
    picks = defaultdict(list)
    for pick in state.picks.having("cart", carts):
        if pick.order in intricate and pick.cart in intricate[pick.order].carts:
            picks[pick.order, pick.sku].append(pick)
    for order in orders:
        order.surplus, struck_carts = [], set()
        for sku, account in order.accounts.items():
            own = picks.get((order.order_id, sku), [])
            out = [pick for pick in own if carts[pick.cart].state == CartState.OUT]
            latest_first = reversed(own)
            account.share_out(Served(one, _units_of(one, out)) for one in latest_first)
            fetched = account.handed - account.out + sum(pick.found or 0 for pick in out)
            struck_carts |= _strike(state, order, account, out, fetched)
            order.surplus += _surplus(order, account, own, fetched)
        for number in order.carts if order.order_id in intricate else ():
            if (cart := carts.get(number)) and cart.state == CartState.OUT:
                others = [name for name in cart.struck if name != order.order_id]
                cart.struck = sorted(others + [order.order_id] * (number in struck_carts))


def follow_up(state: State, orders: Collection[Order]) -> None:
    """Bring the plan, the wall and the line in step with orders whose demand has changed."""
    state.ask_for_plan()
    queue.fit(state, {order.order_id for order in orders})
    wall.review(state)
    pallets.reconsider(state)


def _needs_picks(order: Order) -> bool:
    """Return whether it has a cart out, a surplus, or lines that share what is left."""
    return bool(order.carts_out) or any(
        order.is_cancelled or one.handed > one.wanted or one.overdue or len(one.lines) > 1
        for one in order.accounts.values()
        if one.handed
    )


def _units_of(pick: Pick, out: list[Pick]) -> Amount:
    return pick.quantity if pick in out else pick.found or 0


def _strike(
    state: State, order: Order, account: Account, out: list[Pick], fetched: Amount
) -> set[int]:
    """Strike off what is not confirmed and not wanted. Return the carts that this touches."""
    wanted = account.wanted
    if order.is_cancelled:
        wanted = 0
    elif out and not account.shown and order.order_id not in state.last_export.vanished:
        wanted = min(wanted, account.booked)
    room = max(0, wanted - fetched)
    for pick in out:
        pick.struck = max(0, pick.rest - room)
        room -= pick.rest - pick.struck
    return {pick.cart for pick in out if pick.struck}


def _surplus(order: Order, account: Account, picks: list[Pick], fetched: Amount) -> list[Surplus]:
    """Return the goods that were picked last, as far as they may be too many."""
    least, most = (0, 0) if order.is_cancelled else (account.wanted, account.most)
    if not account.shown:
        least = min(least, fetched - account.overdue)
    sure = max(0, fetched - most)
    left = {True: sure, False: max(0, fetched - least) - sure}
    found = []
    for pick in reversed(picks):
        for take in reversed(pick.taken or ()):
            rest = take.quantity
            for is_sure in True, False:
                if units := min(rest, left[is_sure]):
                    rest, left[is_sure] = rest - units, left[is_sure] - units
                    goods = Surplus(
                        bin=pick.bin,
                        sku=pick.sku,
                        lot=take.lot,
                        location=take.location,
                        quantity=units,
                        cart=pick.cart,
                        pick=pick.position,
                        is_sure=is_sure,
                    )
                    found.append(goods)
    return found
