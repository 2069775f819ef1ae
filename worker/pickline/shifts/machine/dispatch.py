"""Which cart goes next, if any should.

With a line, a cart goes only if it cannot block it, in whatever order the carts come back.
"""

from collections import Counter
from collections.abc import Collection, Iterator
from functools import cache
from itertools import islice, pairwise
from typing import NamedTuple

from pickline.shifts.machine import crew, pallets, queue, wall
from pickline.shifts.machine.outlook import outlook_of
from pickline.shifts.machine.pick_lists import bins_of, with_picks
from pickline.shifts.machine.records import STILL_OUT, Picker, PlannedCart, StockRow
from pickline.shifts.machine.state import State
from pickline_models import Cart, PlannedPick

_CARTS_TRIED = 16
"""At the gate, while bins are on their way that will make room anyway."""
_LEAST_ARRIVALS = 4
_LEAST_ARRIVING_SECONDS = 900


class Choice(NamedTuple):
    planned: PlannedCart
    cart: Cart
    """All of the planned one, or the bins of it that the line can take."""
    rest: list[PlannedPick]
    rows: list[StockRow]
    """The row of stock of each pick."""
    holds: set[str]
    """Its pallets for which there is more to come."""


def choose(state: State, picker: Picker) -> Choice | None:
    if state.head.line and not pallets.is_in_step(state):
        return None
    if state.rules.wall:
        return _for_a_wall(state, picker)
    if state.head.line is None:
        choices = (_choice(state, planned) for planned in _in_turn(state, picker))
        return next(filter(None, choices), None)
    for turn, planned in enumerate(islice(_in_turn(state, picker), _CARTS_TRIED)):
        # The line expects the bins of a round that has begun.
        if planned.has_begun and (choice := _choice(state, planned)):
            return choice
        # Its pick list is read only if it would pass with none of its pallets held.
        if planned.has_begun or not state.line.can_take(planned.bins, set(), planned.bins.keys()):
            continue
        choice = _choice(state, planned)
        # Pallets that are begun out of turn would lie on the conveyor, and keep others from it.
        if choice and (turn == 0 or choice.holds <= state.line.held) and _passes(state, choice):
            return choice
    return None if _has_cart_out(state) else _way_out(state, picker)


def _for_a_wall(state: State, picker: Picker) -> Choice | None:
    """With few walls, or a line behind them, rounds begin in the plan's order alone."""
    assert state.rules.wall
    keeps_turn = state.rules.wall.count or state.head.line
    first_to_begin = None
    for planned in state.planned.in_turn():
        if planned.round and not planned.has_begun:
            first_to_begin = first_to_begin or planned.round
            if keeps_turn and (planned.round != first_to_begin or not wall.has_room(state)):
                return None
        if state.rules.may_work_in(picker.zones, planned.zone) and _choice(state, planned):
            is_at_wall = planned.has_begun or wall.begin(state, planned)
            return _choice(state, planned) if is_at_wall else None
    return None


def _in_turn(state: State, picker: Picker) -> Iterator[PlannedCart]:
    """Yield the picker's carts in the plan's order, without those that had better wait."""
    has_time = cache(lambda: _more_orders_will_come_in_time(state))
    for planned in state.planned.in_turn():
        is_theirs = state.rules.may_work_in(picker.zones, planned.zone)
        if is_theirs and not (planned.may_wait and has_time()):
            yield planned


def _choice(
    state: State, planned: PlannedCart, only: Collection[str] | None = None
) -> Choice | None:
    """Return the cart as far as the books allow it, and with `only` for those pallets alone.

    A whole cart of which they allow nothing is dropped.
    """
    cart = state.planned_lists[planned.turn].cart
    check = queue.Check(state, [cart])
    rest = [pick for pick in cart.picks if only is not None and pick.pallet not in only]
    picks = check.sound_picks(
        planned, (pick for pick in cart.picks if only is None or pick.pallet in only)
    )
    if not picks:
        if not rest:
            queue.drop(state, planned)
        return None
    cart = with_picks(cart, picks)
    holds = set()
    if state.head.line and not cart.round:
        for order in pallets.orders_awaited(state, bins_of(picks).values()):
            if order.order_id not in cart.orders or check.has_rest(order):
                holds.add(order.pallet)
    return Choice(planned, cart, rest, check.rows, holds)


def _passes(state: State, choice: Choice) -> bool:
    bins = Counter(bins_of(choice.cart.picks).values())
    return state.line.can_take(bins, choice.holds, bins.keys() - choice.holds)


def _way_out(state: State, picker: Picker) -> Choice | None:
    """No cart is out and none passes, so a part of one must go.

    Bins for a pallet that is open can always go. So can those for the one that has most waiting,
    if a place is free, as that one will get it.
    """
    line = state.line
    most_waiting = [pallet for pallet, _ in line.waiting.most_common()]
    planned = [
        one for one in state.planned.all() if state.rules.may_work_in(picker.zones, one.zone)
    ]
    queue.fit(state, {order for one in planned for order in one.orders})
    planned = [one for one in planned if state.planned.get(one.turn)]
    for pallet in [*sorted(line.open), *most_waiting, *(one for c in planned for one in c.bins)]:
        with_it = max(planned, key=lambda cart: cart.bins.get(pallet, 0), default=None)
        if with_it and pallet in with_it.bins and (choice := _widest(state, with_it, pallet)):
            return choice
    return None


def _widest(state: State, planned: PlannedCart, first: str) -> Choice | None:
    """The cart with this pallet's bins, and those of as many others as pass."""
    best = None
    taken: set[str] = set()
    for pallet in dict.fromkeys([first, *planned.bins]):
        choice = _choice(state, planned, taken | {pallet})
        if choice and _passes(state, choice):
            best = choice
            taken.add(pallet)
        elif best is None:
            return None
    return best


def _more_orders_will_come_in_time(state: State) -> bool:
    """Whether orders have been coming steadily, and no due time minds waiting for the next."""
    arrivals = state.head.arrivals
    if len(arrivals) < _LEAST_ARRIVALS or arrivals[-1] - arrivals[0] < _LEAST_ARRIVING_SECONDS:
        return False
    gap = max(later - earlier for earlier, later in pairwise(arrivals))
    wait = arrivals[-1] + 1.1 * gap - state.now
    if wait <= 0 or not _has_cart_out(state):
        return False
    return outlook_of(state).slack > wait + 2 * crew.margin(state)


def _has_cart_out(state: State) -> bool:
    return bool(state.carts.columns("number", where="back_in", among=[STILL_OUT]))
