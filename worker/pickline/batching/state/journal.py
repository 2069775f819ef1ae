"""A move's changes to the state, noted so that they can be kept or taken back."""

from typing import NamedTuple

from pickline.batching.state.loading import put, take_off
from pickline.batching.state.pieces import has_pieces, measure
from pickline.batching.state.records import NONE, State
from pickline.batching.state.takes import attach_takes, detach_takes, free_takes
from pickline.compiled import called, hot
from pickline.compiled.records import Flag, Float, Int, Record, Records


class PartBefore(Record):
    part: Int
    cart: Int
    first_take: Int
    gave_stock_back: Flag


class LineBefore(Record):
    slot: Int
    source: Int
    sku: Int
    quantity: Int


class CartBefore(Record):
    cart: Int
    cost: Float
    bias: Float
    picker: Int


class TurnBefore(Record):
    take_id: Int
    turn: Int


class Move(Record):
    """The move in hand."""

    number: Int
    parts: Int
    carts: Int
    lines: Int
    turns: Int
    """How many entries of each kind it has made."""
    cost_before: Float
    units_before: Float


class Journal(NamedTuple):
    move: Move
    parts: Records[PartBefore]
    carts: Records[CartBefore]
    lines: Records[LineBefore]
    turns: Records[TurnBefore]


def make_journal(state: State) -> Journal:
    return Journal(
        Move.one(),
        PartBefore.zeros(len(state.parts)),
        CartBefore.zeros(len(state.carts)),
        LineBefore.zeros(len(state.lines) if has_pieces(state) else 0),
        TurnBefore.zeros(2 * len(state.takes)),
    )


@hot
def open_move(state: State, journal: Journal) -> None:
    move = journal.move
    move.number += 1
    move.parts = move.carts = move.lines = move.turns = 0
    move.cost_before, move.units_before = state.totals.cost, state.totals.units


@hot
def lifted_parts(journal: Journal) -> Records[PartBefore]:
    return journal.parts[: journal.move.parts]


@hot
def touched_carts(journal: Journal) -> Records[CartBefore]:
    return journal.carts[: journal.move.carts]


@hot
def is_lifted(state: State, journal: Journal, part_id: int) -> bool:
    """Whether this move has lifted it, even if it has put it down since."""
    return state.parts[part_id].lifted_in == journal.move.number


@hot
def touch(state: State, journal: Journal, cart_id: int) -> None:
    """Call this before changing a cart."""
    move = journal.move
    cart = state.carts[cart_id]
    if cart.touched_in != move.number:
        cart.touched_in = move.number
        entry = journal.carts[move.carts]
        entry.cart, entry.cost = cart_id, cart.cost
        entry.bias, entry.picker = cart.bias, cart.picker
        move.carts += 1


@hot
def set_turn(state: State, journal: Journal, take_id: int, turn: int) -> None:
    """Past the room to note it, a turn is not taken back, which only spoils a sequence a little."""
    move = journal.move
    take = state.takes[take_id]
    if take.turn != turn and move.turns < len(journal.turns):
        entry = journal.turns[move.turns]
        entry.take_id, entry.turn = take_id, take.turn
        move.turns += 1
    take.turn = turn


@hot
def lift(state: State, journal: Journal, part_id: int) -> int:
    """Take a part, once in a move, off its cart if it has one. Returns the takes that it had.

    A flexible part gives its stock back.
    """
    return _lift(state, journal, part_id, state.parts[part_id].is_flexible)


@hot
def lift_and_empty(state: State, journal: Journal, part_id: int) -> int:
    """The same for a piece, which gives up its stock and its lines."""
    first_take = _lift(state, journal, part_id, True)
    part = state.parts[part_id]
    for slot in range(part.first_line, part.end_of_slots):
        line, entry = state.lines[slot], journal.lines[journal.move.lines]
        entry.slot = slot
        entry.source = line.source
        entry.sku = line.sku
        entry.quantity = line.quantity
        journal.move.lines += 1
        line.quantity = 0
    measure(state, part)
    return first_take


@called
def _lift(state: State, journal: Journal, part_id: int, gives_stock_back: bool) -> int:
    move = journal.move
    part = state.parts[part_id]
    part.lifted_in, part.last_cart = move.number, part.cart
    entry = journal.parts[move.parts]
    entry.part, entry.cart, entry.first_take = part_id, part.cart, part.first_take
    entry.gave_stock_back = gives_stock_back
    move.parts += 1
    if part.cart >= 0:
        touch(state, journal, part.cart)
        take_off(state, part_id)
    if gives_stock_back:
        detach_takes(state, part_id)
    take_id = part.first_take
    while take_id >= 0:
        set_turn(state, journal, take_id, NONE)
        take_id = state.takes[take_id].following
    return entry.first_take


@hot
def keep(state: State, journal: Journal) -> None:
    for before in lifted_parts(journal):
        if before.gave_stock_back:
            free_takes(state, before.first_take)


@called
def undo(state: State, journal: Journal) -> None:
    for index in range(journal.move.turns - 1, -1, -1):
        state.takes[journal.turns[index].take_id].turn = journal.turns[index].turn
    # All the new stock goes back before any of the old is drawn again.
    for before in lifted_parts(journal):
        if state.parts[before.part].cart >= 0:
            take_off(state, before.part)
        if before.gave_stock_back:
            free_takes(state, detach_takes(state, before.part))
    for old in journal.lines[: journal.move.lines]:
        line = state.lines[old.slot]
        line.source, line.sku, line.quantity = old.source, old.sku, old.quantity
    for before in lifted_parts(journal):
        if journal.move.lines:
            measure(state, state.parts[before.part])
        if before.gave_stock_back:
            attach_takes(state, before.part, before.first_take)
        if before.cart >= 0:
            put(state, before.part, before.cart)
    for touched in touched_carts(journal):
        cart = state.carts[touched.cart]
        cart.cost, cart.bias, cart.picker = touched.cost, touched.bias, touched.picker
    state.totals.cost = journal.move.cost_before
