"""An order's picks, set against what it now wants.

Units that it no longer wants are struck off the carts that are out. Those that were picked already
are its *surplus*, until somebody has put them back.
"""

from collections import Counter, defaultdict
from collections.abc import Collection
from dataclasses import replace

from pickline.shifts.machine import pallets, queue, wall
from pickline.shifts.machine.accounts import Account, ForLine, Served
from pickline.shifts.machine.records import Order, Pick, Take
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
            if own:
                lines = _Lines(state, order, sku, own, out)
                struck_carts |= _strike(state, order, account, out, fetched, lines)
                order.surplus += _surplus(order, account, own, fetched, lines)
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


class _Lines:
    """Which of an account's units to give up first: those that their own line no longer has."""

    def __init__(self, state: State, order: Order, sku: str, own: list[Pick], out: list[Pick]):
        account = order.accounts[sku]
        self._keys = {line.key for line in account.lines}
        self._excess = Counter[tuple[str | None, ...]]()
        if account.handed > account.wanted and len(set(map(self._key_of, own))) > 1:
            for pick in out:
                self._excess[self._key_of(pick)] += pick.quantity - pick.short
            for one in state.confirmations.having("order", [order.order_id]):
                self._excess[self._key_of(one)] += one.unbooked if one.sku == sku else 0
            self._excess.subtract({line.key: line.quantity for line in account.lines})

    def _key_of(self, pick: ForLine) -> tuple[str | None, ...]:
        with_lot = pick.line_id, pick.lot, pick.kit
        return with_lot if with_lot in self._keys else (pick.line_id, None, pick.kit)

    def in_turn(self, goods: list[tuple[Pick, Take]]) -> list[tuple[Pick, Take]]:
        """Return goods in that order, and otherwise with the latest first."""
        first, later = [], []
        for pick, take in reversed(goods):
            over = max(0, min(take.quantity, self._excess[self._key_of(pick)]))
            self._excess[self._key_of(pick)] -= over
            first.append((pick, replace(take, quantity=over)))
            later.append((pick, replace(take, quantity=take.quantity - over)))
        return first + later


def _strike(
    state: State, order: Order, account: Account, out: list[Pick], fetched: Amount, lines: _Lines
) -> set[int]:
    """Strike off what is not confirmed and not wanted. Return the carts that this touches."""
    wanted = account.wanted
    if order.is_cancelled:
        wanted = 0
    elif out and not account.shown and order.order_id not in state.last_export.vanished:
        wanted = min(wanted, account.booked)
    too_many = sum(pick.rest for pick in out) - max(0, wanted - fetched)
    for pick in out:
        pick.struck = 0
    rests = [(pick, Take(pick.row, pick.place, pick.lot, pick.rest)) for pick in out]
    for pick, rest in lines.in_turn(rests) if too_many > 0 else ():
        pick.struck += min(too_many, rest.quantity)
        too_many -= min(too_many, rest.quantity)
    return {pick.cart for pick in out if pick.struck}


def _surplus(
    order: Order, account: Account, picks: list[Pick], fetched: Amount, lines: _Lines
) -> list[Surplus]:
    """Return the goods that may be too many."""
    least, most = (0, 0) if order.is_cancelled else (account.wanted, account.most)
    if not account.shown:
        least = min(least, fetched - account.overdue)
    sure = max(0, fetched - most)
    left = {True: sure, False: max(0, fetched - least) - sure}
    taken = [(pick, take) for pick in picks for take in pick.taken or ()]
    found: dict[object, Surplus] = {}
    for pick, take in lines.in_turn(taken) if fetched > least else ():
        for is_sure in True, False:
            if units := min(take.quantity, left[is_sure]):
                take.quantity -= units
                left[is_sure] -= units
                goods = Surplus(
                    bin=pick.bin,
                    sku=pick.sku,
                    lot=take.lot,
                    location=take.location,
                    quantity=0,
                    cart=pick.cart,
                    pick=pick.position,
                    is_sure=is_sure,
                )
                key = pick.cart, pick.position, take.row, is_sure
                found.setdefault(key, goods).quantity += units
    return list(found.values())
