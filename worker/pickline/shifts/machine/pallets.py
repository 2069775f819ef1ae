"""Keeping the line in step with the shift.

The line expects the bins of the carts that are out, and no others. A pallet that has begun is
*held* open for as long as the shift has more for it.
"""

from collections.abc import Collection, Iterable

from pickline.shifts.machine.pick_lists import bins_of
from pickline.shifts.machine.records import Order
from pickline.shifts.machine.state import State
from pickline.stackup.load import Notice


def is_in_step(state: State) -> bool:
    """Whether the shift has a line that is open. One that was opened anew is told all again."""
    head = state.head
    if head.line is None or state.line.opening is None:
        return False
    if state.is_open and head.line_opening != state.line.opening:
        head.line_opening = state.line.opening
        state.notify_line(Notice("follow"))
        out = state.picks.having("cart", [one.number for one in state.carts_out() if not one.round])
        for bins in (bins_of(out), *(one.bins for one in state.rounds_at_wall())):
            announce(state, bins, awaited(state, bins.values()))
    return head.line_opening == state.line.opening


def awaited(state: State, pallets: Iterable[str]) -> set[str]:
    """Those for which there are units to hand out."""
    return {order.pallet for order in orders_awaited(state, pallets)}


def orders_awaited(state: State, pallets: Iterable[str]) -> list[Order]:
    pallets = set(pallets)
    namesakes = state.orders.some(pallets).values()
    alone = [order for order in namesakes if order.is_awaited and not order.named_pallet]
    # The line already expects the bins of an order that is at a wall.
    named = state.orders.having("awaited_by", pallets)
    return [order for order in named + alone if order.round is None]


def announce(state: State, bins: dict[str, str], holds: Collection[str]) -> None:
    """Their pallets that are not among `holds` close with them."""
    for name, pallet in bins.items():
        state.notify_line(Notice("expect", pallet, name))
    for pallet in dict.fromkeys(bins.values()):
        if (pallet in holds) != (pallet in state.line.held):
            state.notify_line(Notice("hold" if pallet in holds else "release", pallet))


def withdraw(state: State, bins: dict[str, str], *, may_come: bool) -> None:
    """The bins have nothing in them. `reconsider` their pallets first, or those may close."""
    if not is_in_step(state):
        return
    for name, pallet in bins.items():
        state.notify_line(Notice("excuse" if may_come else "withdraw", pallet, name))


def reconsider(state: State, pallets: Iterable[str] | None = None) -> None:
    """After the work for some pallets has changed, or for any.

    A pallet that was meant to close is held after all only if that cannot block the line.
    """
    if not (state.is_open and is_in_step(state)):
        return
    line = state.line
    if pallets is None:
        pallets = line.held | line.open | line.waiting.keys() | line.to_come.keys()
    pallets = sorted(set(pallets))
    wanted = awaited(state, pallets)
    for pallet in pallets:
        if pallet in line.held and pallet not in wanted:
            state.notify_line(Notice("release", pallet))
    for pallet in sorted(wanted - line.held):
        if line.has_begun(pallet) and line.can_take({}, {pallet}, set()):
            state.notify_line(Notice("hold", pallet))


def release_all(state: State) -> None:
    if is_in_step(state):
        for pallet in sorted(state.line.held):
            state.notify_line(Notice("release", pallet))
