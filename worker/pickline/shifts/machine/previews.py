"""What a supervisor is told before a call is made. Nothing here is saved."""

from typing import NamedTuple

from pickline.errors import Conflict
from pickline.shifts.machine.exports import Sending
from pickline.shifts.machine.records import UNFINISHED, Order
from pickline.shifts.machine.state import State
from pickline_models.shift import Export


class Losses(NamedTuple):
    """What would no longer be picked after an export."""

    orders: list[str]
    lines: list[tuple[str, str]]
    """The order and the sku of each line that is dropped or cut, of an order that stays."""
    skus: list[str]
    """If its stock looks cut short, these are the skus in demand that it lacks."""


def losses(state: State, export: Export) -> Losses:
    waiting = sorted(state.orders.having("state", UNFINISHED), key=lambda one: one.order_id)
    before = [_unpicked(order) for order in waiting]
    taken = state.head.exports
    Sending(export, is_full=True)(state)
    if state.head.exports == taken:
        raise Conflict("This export is passed over, as one with a later booked_through has come.")
    found = Losses([], [], [] if export.stock is None else state.last_export.lacking_skus)
    for order, was in zip(waiting, before, strict=True):
        now = _unpicked(order)
        if was and not now:
            found.orders.append(order.order_id)
        else:
            cut = (sku for sku, units in was.items() if sku not in now or now[sku] < units)
            found.lines.extend((order.order_id, sku) for sku in cut)
    return found


def most_urgent_priority(state: State) -> int:
    """Return a priority that goes before that of every unfinished order, and is at most 0."""
    rows = state.orders.columns("order_id", "priority", where="state", among=UNFINISHED)
    return min([0, *(priority - 1 for _, priority in rows if priority is not None)])


def _unpicked(order: Order) -> dict[str, float]:
    """Return the most that may be wanted of each sku that has units left or out.

    That includes what is booked, so it does not fall when lines are booked or merged.
    """
    return {
        sku: one.most
        for sku, one in order.accounts.items()
        if (one.left and order.has_left) or one.out
    }
