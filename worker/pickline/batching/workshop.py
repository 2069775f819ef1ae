"""All that one thread's moves work on and with."""

from typing import NamedTuple

import numpy as np

from pickline.batching.dealer import Dealer
from pickline.batching.line.model import LineModel
from pickline.batching.pricing.tours import Pricer
from pickline.batching.state.journal import Journal
from pickline.batching.state.records import State
from pickline.compiled import Floats, Ints, Random, below, hot
from pickline.compiled.records import Flag, Float, Ids, Int, Record, Records


class Lookups(NamedTuple):
    """Indexes that never change, and that all threads share."""

    sweep: Ids
    """The parts, sorted so that neighbours lie near each other on the floor."""
    lines_by_sku: Ids
    rows_by_spot: Ids
    first_row_at: Ids
    """Where each spot's rows start in `rows_by_spot`."""
    level_weights: Floats
    """What a second of lateness weighs at each level of priority."""


class Picker(Record):
    first_cart: Int
    """The carts of one picker are a list, in the order of their starts."""
    is_late: Flag
    changed_in: Int


class Tally(Record):
    number: Int
    """It rises with each count of lateness."""
    changed_pickers: Int
    late_cost: Float
    """What a second of lateness costs, at the least urgent level."""


class Roster(NamedTuple):
    """The schedule as it was last worked out, which may be that of a move that was taken back."""

    in_turn: Ids
    """The carts by rank. A move hardly changes that, so it is kept to be sorted again."""
    ranks: Floats
    pickers: Records[Picker]
    dealer: Dealer
    changed: Ids
    """The pickers whose carts a move has changed."""
    lateness: Floats
    tally: Tally


class Queue(NamedTuple):
    """The parts, lines or takes that a move has still to place."""

    entries: Ids
    scores: Floats
    length: Ints
    """One number: how many entries there are."""


class Workshop(NamedTuple):
    state: State
    journal: Journal
    pricer: Pricer
    lookups: Lookups
    roster: Roster
    line: LineModel
    queue: Queue
    random: Random


def make_roster(state: State, dealer: Dealer) -> Roster:
    carts = len(state.carts)
    pickers = len(dealer.free_from)
    tally = Tally.one()
    tally.late_cost = state.rules.speed
    return Roster(
        np.arange(carts),
        np.empty(carts),
        Picker.zeros(pickers),
        dealer.copy(),
        np.empty(pickers, np.int64),
        np.zeros(len(state.lateness)),
        tally,
    )


def make_queue(state: State) -> Queue:
    room = len(state.parts) + len(state.lines) + len(state.takes)
    return Queue(np.empty(room, np.int64), np.empty(room), np.zeros(1, np.int64))


@hot
def enqueue(queue: Queue, entry: int) -> None:
    queue.entries[queue.length[0]] = entry
    queue.length[0] += 1


@hot
def queued(queue: Queue) -> Ids:
    return queue.entries[: queue.length[0]]


@hot
def clear_queue(queue: Queue) -> None:
    queue.length[0] = 0


@hot
def shuffle(entries: Ids, random: Random) -> None:
    for index in range(len(entries)):
        other = below(random, index + 1)
        entries[index], entries[other] = entries[other], entries[index]
