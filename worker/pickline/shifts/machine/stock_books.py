"""What is free at each location, whatever the exports' lag.

It is what the last export shows, less the units that were handed out and that it does not show
yet. A fall in the exports counts as their booking. A refill can hide that fall, so a cart's units
also count as booked once its order lines are.
"""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from pickline.shifts.machine.records import UNBOOKED, Draw, HandedCart, Sku
from pickline.shifts.machine.state import State
from pickline.stock.netting import Shelf, shelf_of, still_empty, stock_left
from pickline_models import PlannedPick, Stock

_SIGHTINGS = 3
"""The stock may lag behind the orders. So a booked draw is kept through this many exports."""
_LONGEST_LAG_SECONDS = 2 * 3600
"""For draws that a fall has booked and their lines have not, or whose orders are in no export."""


class _Drawn(NamedTuple):
    cart: HandedCart
    draw: Draw
    pick: PlannedPick


def free_rows(state: State, skus: Collection[Sku]) -> list[Stock]:
    fell = {shelf: units for sku in skus for shelf, units in sku.fell}
    unbooked: list[PlannedPick] = []
    for shelf, drawn in _by_shelf(state).items():
        by_lines = sum(one.draw.units for one in drawn if one.draw.sightings)
        pending = sum(one.draw.units for one in drawn) - max(fell.get(shelf, 0), by_lines)
        for _, draw, pick in sorted(drawn, key=lambda one: (one.draw.sightings, -one.cart.number)):
            if (units := min(pending, draw.units)) > 0:
                unbooked.append(replace(pick, quantity=units))
                pending -= units
    rows = [row for sku in skus for row in sku.rows]
    empty = {shelf_of(one) for sku in skus for one in sku.empty}
    return [row for row in stock_left(rows, unbooked, empty) if row.quantity]


def show(
    state: State, rows: Mapping[str, list[Stock]], *, has_orders: bool, is_whole: bool
) -> list[Sku]:
    """Take the skus' new rows. Returns the skus that have changed.

    In an export that looks cut short, a sku that is missing books nothing.
    """
    skus = state.skus.some(rows)
    drawn = _by_shelf(state)
    changed = []
    for name, new in rows.items():
        sku = skus.get(name) or state.skus.add(Sku(key=name))
        if new != sku.rows:
            if new or is_whole:
                _note_falls(sku, new, drawn, has_orders=has_orders)
            sku.rows = new
            changed.append(sku)
    return changed


def book(state: State) -> bool:
    """After a whole export of the stock. Returns whether more draws now count as booked."""

    def pending() -> int:
        return sum(not one.draw.sightings for one in _unbooked(state))

    before = pending()
    _note_sightings(state)
    _retire(state)
    return pending() < before


def believe_again(sku: Sku) -> None:
    """Its empty locations for which the last export shows more than before, or nothing."""
    sku.empty = still_empty(sku.rows, sku.empty, ())


def note_empty(sku: Sku, shelf: Shelf) -> None:
    sku.empty = still_empty(sku.rows, sku.empty, [shelf])


def _unbooked(state: State) -> Iterator[_Drawn]:
    """The oldest first."""
    carts = sorted(state.carts.tagged([UNBOOKED]), key=lambda cart: cart.number)
    lists = state.pick_lists.some(cart.key for cart in carts)
    for cart in carts:
        listed = lists[cart.key]
        for draw in listed.draws:
            if not draw.is_booked:
                yield _Drawn(cart, draw, listed.cart.picks[draw.pick])


def _by_shelf(state: State) -> dict[Shelf, list[_Drawn]]:
    drawn: dict[Shelf, list[_Drawn]] = {}
    for one in _unbooked(state):
        drawn.setdefault(shelf_of(one.pick), []).append(one)
    return drawn


def _note_falls(
    sku: Sku, rows: list[Stock], drawn: Mapping[Shelf, list[_Drawn]], *, has_orders: bool
) -> None:
    """A rise may be an older export. It undoes a fall if the order lines can tell which it is."""
    change = Counter[Shelf]()
    for row in sku.rows:
        change[shelf_of(row)] += row.quantity
    for row in rows:
        change[shelf_of(row)] -= row.quantity
    fell = dict(sku.fell)
    for shelf, fall in change.items():
        if shelf in drawn and (fall > 0 or has_orders):
            handed = sum(one.draw.units for one in drawn[shelf])
            fell[shelf] = min(handed, fell.get(shelf, 0) + fall)
    sku.fell = [(shelf, units) for shelf, units in fell.items() if units > 0 and shelf in drawn]


def _note_sightings(state: State) -> None:
    """The units of a line that its exports still show are taken to be the last handed out."""
    drawn = list(_unbooked(state))
    orders = state.orders.some({one.pick.order for one in drawn})
    shown: dict[tuple[str, int], int] = {}
    for cart, draw, pick in reversed(drawn):
        line = orders[pick.order].lines[draw.line]
        key = pick.order, draw.line
        booked = min(line.booked, line.most - line.shown)
        still_shown = shown.setdefault(key, line.handed - booked)
        shown[key] -= draw.units
        is_booked = still_shown <= 0 and cart.back_at is not None
        draw.sightings = draw.sightings + 1 if is_booked else 0


def _retire(state: State) -> None:
    """Forget the draws that are booked beyond doubt, so that the books stay small."""
    drawn = _by_shelf(state)
    skus = state.skus.some({sku for sku, *_ in drawn})
    for shelf, of_shelf in drawn.items():
        sku = skus[shelf[0]]
        fell = dict(sku.fell)
        for cart, draw, pick in of_shelf:
            is_old = cart.back_at is not None and state.now - cart.back_at > _LONGEST_LAG_SECONDS
            may_be_hidden = state.orders[pick.order].is_added or fell.get(shelf, 0) >= draw.units
            if draw.sightings >= _SIGHTINGS or (is_old and may_be_hidden):
                draw.is_booked = True
                fell[shelf] = fell.get(shelf, 0) - draw.units
        sku.fell = [(one, units) for one, units in fell.items() if units > 0]
    for cart in state.carts.tagged([UNBOOKED]):
        draws = state.pick_lists[cart.key].draws
        cart.is_booked = cart.back_at is not None and all(draw.is_booked for draw in draws)
