"""The gate for a line behind walls.

Their bins come in a known order: round by round, and slot by slot. So a round may begin if, in that
order, no more pallets are ever unfinished than the line has places.
"""

from collections import Counter
from collections.abc import Set

from pickline.shifts.machine import pallets
from pickline.shifts.machine.state import State
from pickline_models.zones import slot_and_turn


def holds_for(state: State, in_turn: list[str], orders: Set[str]) -> set[str] | None:
    """The pallets to hold open after a round, which has these in turn. None if it must wait.

    With nothing left to wait for, pallets are closed early instead, and their rest begins others.
    """
    line = state.line
    awaited = pallets.orders_awaited(state, line.held.union(in_turn))
    holds = {order.pallet for order in awaited if order.order_id not in orders}
    begun = line.open | line.waiting.keys()
    if _most_unfinished(begun, [*_still_to_come(state), *in_turn], holds) <= line.places:
        return holds
    if line.to_come:
        return None
    pallets.release_all(state)
    return holds & {in_turn[-1]}


def _still_to_come(state: State) -> list[str]:
    """The pallets of the bins that the line expects, which are the last that it was told of."""
    left, backwards = Counter(state.line.to_come), []
    for number in range(state.head.last_round, 0, -1):
        one = state.rounds.get(number) if left.total() else None
        if one is None:
            break
        for name in sorted(one.bins, key=slot_and_turn, reverse=True):
            if left[one.bins[name]]:
                left[one.bins[name]] -= 1
                backwards.append(one.bins[name])
    return [*left.elements(), *reversed(backwards)]


def _most_unfinished(begun: Set[str], in_turn: list[str], holds: Set[str]) -> int:
    to_come = Counter(in_turn)
    unfinished = {pallet for pallet in begun if pallet in to_come or pallet in holds}
    most = len(unfinished)
    for pallet in in_turn:
        unfinished.add(pallet)
        most = max(most, len(unfinished))
        to_come[pallet] -= 1
        if not (to_come[pallet] or pallet in holds):
            unfinished.remove(pallet)
    return most
