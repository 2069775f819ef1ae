"""The crew's schedule: carts start in the order of their ranks, each with the first free picker.

Some order of starting always gives a best schedule, so the search only has to find the ranks.
"""

from pickline.batching.state import State
from pickline.compiled import Ints, Records, called, hot


@hot
def rank_of(cart: Records) -> float:
    return float(cart.due + cart.bias)


@hot
def _sort(carts: Records, in_turn: Ints) -> None:
    """Shell sort. From one move to the next the order hardly changes, so it is nearly linear."""
    stride = 1
    while stride < len(in_turn) // 200:
        stride = 3 * stride + 1
    while stride:
        for index in range(stride, len(in_turn)):
            cart, slot = in_turn[index], index
            while slot >= stride and _goes_after(carts, in_turn[slot - stride], cart):
                in_turn[slot], slot = in_turn[slot - stride], slot - stride
            in_turn[slot] = cart
        stride //= 3


@hot
def _goes_after(carts: Records, one: int, other: int) -> bool:
    rank, other_rank = rank_of(carts[one]), rank_of(carts[other])
    return rank > other_rank or (rank == other_rank and one > other)


@hot
def _occupy(pickers: Records, seconds: float) -> None:
    """Give the picker at the top of the heap more work, and let the next free one rise."""
    free_at, number, at = pickers[0].free_at + seconds, pickers[0].number, 0
    while 2 * at + 1 < len(pickers):
        child = 2 * at + 1
        child += child + 1 < len(pickers) and pickers[child + 1].free_at < pickers[child].free_at
        if pickers[child].free_at >= free_at:
            break
        pickers[at].free_at, pickers[at].number = pickers[child].free_at, pickers[child].number
        at = child
    pickers[at].free_at, pickers[at].number = free_at, number


@called
def lateness(state: State, in_turn: Ints, pickers: Records) -> float:
    """Give each cart its picker, and add up each order's lateness times its urgency."""
    now, total = state.now[0], 0.0
    in_turn, pickers = in_turn[: now.used], pickers[: min(now.pickers, now.used)]
    _sort(state.carts, in_turn)
    for number in range(len(pickers)):
        pickers[number].free_at, pickers[number].number = 0, number
    now.stamp += 1
    for index in in_turn:
        cart = state.carts[index]
        if not cart.size:
            continue
        seconds = (cart.cost - now.bin_cost * (1 + cart.orders + cart.picks)) / now.speed
        cart.picker, finish = pickers[0].number, (pickers[0].free_at + seconds) * (1 - 1e-12)
        _occupy(pickers, seconds)
        member = cart.head if finish > cart.due else -1
        while member >= 0:
            # An order on several carts is as late as the last, which its first part keeps.
            order = state.parts[state.parts[member].first]
            counted = order.late if order.late_stamp == now.stamp else 0.0
            if finish - order.due > counted:
                total += order.urgency * (finish - order.due - counted)
                order.late, order.late_stamp = finish - order.due, now.stamp
            member = state.following[member]
    return total
