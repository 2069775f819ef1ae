"""A move's changes to the state, noted so that they can be kept or taken back."""

from typing import NamedTuple

import numpy as np

from pickline.batching.allocation import keeps_rotation
from pickline.batching.pricing import Pricer, gather, polish, price, tour
from pickline.batching.state import (
    NONE,
    State,
    attach_takes,
    detach_takes,
    free_takes,
    put,
    take_off,
)
from pickline.compiled import Ints, Records, called, hot, records, uniform


class Changes(NamedTuple):
    parts: Records
    """Each part that was moved, with the cart and the takes that it had."""
    carts: Records
    turns: Records
    queue: Ints
    """The parts or lines that wait to be placed."""
    own: Records
    random: np.ndarray


def make_changes(state: State, random: np.ndarray) -> Changes:
    return Changes(
        records(len(state.parts), part=int, cart=int, takes=int),
        records(len(state.carts), cart=int, cost=float, bias=float),
        records(2 * len(state.takes), take=int, turn=int),
        np.empty(len(state.parts) + len(state.lines), np.int64),
        records(1, parts=int, carts=int, turns=int, queued=int, stamp=int, cost=float, units=int),
        random,
    )


@hot
def open_move(state: State, changes: Changes) -> None:
    own, now = changes.own[0], state.now[0]
    now.stamp += 1
    own.parts = own.carts = own.turns = own.queued = 0
    own.stamp, own.cost, own.units = now.stamp, now.cost, now.units


@hot
def enqueue(changes: Changes, item: int) -> None:
    changes.queue[changes.own[0].queued] = item
    changes.own[0].queued += 1


@hot
def touch(state: State, changes: Changes, cart: int) -> None:
    own, touched = changes.own[0], state.carts[cart]
    if touched.stamp != own.stamp:
        entry, touched.stamp = changes.carts[own.carts], own.stamp
        entry.cart, entry.cost, entry.bias = cart, touched.cost, touched.bias
        own.carts += 1


@hot
def _set_turn(state: State, changes: Changes, take: int, turn: int) -> None:
    """Past the room to note it, a turn is not taken back, which only spoils a sequence a little."""
    own = changes.own[0]
    if state.takes[take].turn != turn and own.turns < len(changes.turns):
        changes.turns[own.turns].take = take
        changes.turns[own.turns].turn = state.takes[take].turn
        own.turns += 1
    state.takes[take].turn = turn


@called
def lift(state: State, changes: Changes, part: int) -> int:
    """Take a part, once in a move, off its cart if it has one. Returns the takes that it had."""
    own, piece = changes.own[0], state.parts[part]
    entry, piece.stamp = changes.parts[own.parts], own.stamp
    entry.part, entry.cart, entry.takes = part, piece.cart, piece.takes
    own.parts += 1
    if piece.cart >= 0:
        touch(state, changes, piece.cart)
        take_off(state, part)
    if piece.flexible:
        detach_takes(state, part)
    index = piece.takes
    while index >= 0:
        _set_turn(state, changes, index, NONE)
        index = state.takes[index].following
    return int(entry.takes)


@hot
def cost_of(state: State, length: float, picks: int, orders: int) -> float:
    now = state.now[0]
    return float(length + now.cart_cost + now.pick_cost * picks + now.bin_cost * orders)


@called
def reprice(state: State, pricer: Pricer, changes: Changes, index: int, polished: bool) -> None:
    """Bring a changed cart's cost up to date, and its sequence if it is priced by one."""
    cart, stops = state.carts[index], pricer.stops
    if stops.own[0].exact:
        length = price(state, pricer, state.following, cart.head, cart.key)
    else:
        gather(state, stops, pricer.slots, state.following, cart.head)
        _mark_new_stops(state, pricer, changes, cart.head)
        if polished:
            polish(stops, pricer.space, pricer.slots)
        length, member = tour(pricer), cart.head
        for turn in range(stops.own[0].count):
            stops.marks[stops.spots[turn]].turn = turn
        while member >= 0:
            take, member = state.parts[member].takes, state.following[member]
            while take >= 0:
                _set_turn(state, changes, take, stops.marks[state.takes[take].spot].turn)
                take = state.takes[take].following
    cost = cost_of(state, length, cart.picks, cart.orders) if cart.size else 0.0
    state.now[0].cost += cost - cart.cost
    cart.cost = cost


@hot
def _mark_new_stops(state: State, pricer: Pricer, changes: Changes, member: int) -> None:
    """Those of the parts that this move has touched, and a few others by chance."""
    while member >= 0:
        is_new = state.parts[member].stamp == changes.own[0].stamp or uniform(changes.random) < 0.3
        take, member = state.parts[member].takes if is_new else NONE, state.following[member]
        while take >= 0:
            pricer.stops.marks[state.takes[take].spot].is_new = True
            take = state.takes[take].following


@hot
def breaks_rotation(state: State, changes: Changes) -> bool:
    """Stock is always drawn earliest first, so only a part that was dropped can break that."""
    for entry in changes.parts[: changes.own[0].parts]:
        piece = state.parts[entry.part]
        for line in range(piece.first_line, piece.end_line if piece.cart < 0 else 0):
            if not keeps_rotation(state, state.lines[line].sku):
                return True
    return False


@hot
def keep(state: State, changes: Changes) -> None:
    for entry in changes.parts[: changes.own[0].parts]:
        if state.parts[entry.part].flexible:
            free_takes(state, entry.takes)


@called
def undo(state: State, changes: Changes) -> None:
    own = changes.own[0]
    for index in range(own.turns - 1, -1, -1):
        state.takes[changes.turns[index].take].turn = changes.turns[index].turn
    for entry in changes.parts[: own.parts]:
        if state.parts[entry.part].cart >= 0:
            take_off(state, entry.part)
        if state.parts[entry.part].flexible:
            free_takes(state, detach_takes(state, entry.part))
    for entry in changes.parts[: own.parts]:
        if state.parts[entry.part].flexible:
            attach_takes(state, entry.part, entry.takes)
        if entry.cart >= 0:
            put(state, entry.part, entry.cart)
    for touched in changes.carts[: own.carts]:
        state.carts[touched.cart].cost, state.carts[touched.cart].bias = touched.cost, touched.bias
    state.now[0].cost = own.cost
