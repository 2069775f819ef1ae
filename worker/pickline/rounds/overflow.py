"""A start made of a state whose rounds hold more orders than they have slots.

A search passes the slots for a while. If its time ends before they hold again, its work would be
lost. So the orders that are too many go on to later rounds, and all others keep their takes.
"""

import numpy as np

from pickline.batching.state.records import NONE
from pickline.compiled.records import Records
from pickline.rounds.annealing import Step
from pickline.rounds.problem import steps_of
from pickline.rounds.records import Cart, Order, Round, State, Take


def within_slots(state: State) -> Records[Step]:
    """Return the steps that rebuild the state with no round overfull."""
    moved = _new_rounds(state)
    fields = Take.order, Take.line, Take.row, Take.quantity, Take.after
    takes = np.column_stack([state.takes[field] for field in fields]).tolist()
    steps: list[tuple[int, ...]] = []
    for cart_id in np.flatnonzero(state.carts[Cart.round_id] >= 0).tolist():
        cart = state.carts[cart_id]
        take_id = int(cart.first_take)
        while take_id >= 0:
            order, line, row, quantity, take_id = takes[take_id]
            if order not in moved:
                steps.append((order, cart.round_id, line, row, quantity, cart_id))
    steps += [(order, round_id, NONE, NONE, 0, NONE) for order, round_id in moved.items()]
    return steps_of(steps)


def _new_rounds(state: State) -> dict[int, int]:
    """Each round passes on the orders that can wait longest, and the last ones fill any gaps."""
    rounds, lasts = state.orders[Order.round_id].tolist(), state.orders[Order.last_round].tolist()
    members: list[list[int]] = [[] for _ in state.rounds]
    for order, round_id in enumerate(rounds):
        if round_id >= 0:
            members[round_id].append(order)
    slots = state.rounds[Round.slots].tolist()
    passed_on: list[int] = []
    for round_id, own in enumerate(members):
        by_claim = sorted(
            (lasts[order] > round_id, rounds[order] != round_id, lasts[order], order)
            for order in (*own, *passed_on)
        )
        orders = [order for *_, order in by_claim]
        own[:], passed_on = orders[: slots[round_id]], orders[slots[round_id] :]
    for own, room in zip(reversed(members), reversed(slots), strict=True):
        while passed_on and len(own) < room:
            own.append(passed_on.pop())
    return {order: at for at, own in enumerate(members) for order in own if rounds[order] != at}
