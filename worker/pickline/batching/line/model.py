"""The stack-up line as the cart search needs it: only whether Most-Frequently blocks.

The tests hold it to the live line's state machine. After a block it goes on as if the storage
conveyor were longer, so that one run finds all the trouble in a shift.
"""

from typing import NamedTuple

import numpy as np

from pickline.batching.state.records import NONE
from pickline.compiled import Ints, called, hot
from pickline.compiled.records import Flag, Ids, Int, Record, Records


class Pallet(Record):
    bins: Int
    arrived: Int
    waiting: Int
    is_open: Flag


class Conveyor(Record):
    capacity: Int
    places: Int
    open_pallets: Int
    waiting_bins: Int
    waiting_pallets: Int


class LineModel(NamedTuple):
    conveyor: Conveyor
    pallets: Records[Pallet]
    waiting: Ids
    """The pallets that have bins on the storage conveyor, by the arrival of their first."""
    earlier_bins: Ids
    """The pallets of the bins that come before any new cart's."""


def make_line(capacity: int, places: int, sizes: Ints, earlier_bins: Ints) -> LineModel:
    conveyor = Conveyor.one()
    pallets = Pallet.zeros(len(sizes))
    conveyor.capacity = capacity
    conveyor.places = places
    pallets[Pallet.bins] = sizes
    return LineModel(conveyor, pallets, np.empty(len(sizes), np.int64), earlier_bins)


@called
def restart(line: LineModel) -> None:
    """As the line is when the earlier bins have come."""
    conveyor = line.conveyor
    conveyor.open_pallets = conveyor.waiting_bins = conveyor.waiting_pallets = 0
    for pallet in line.pallets:
        pallet.arrived = pallet.waiting = 0
        pallet.is_open = False
    for pallet_id in line.earlier_bins:
        arrive(line, pallet_id)


@hot
def _next_to_open(line: LineModel) -> int:
    """A position among the waiting: a complete pallet, or at a full conveyor the most frequent."""
    best, most = NONE, 0
    for position in range(line.conveyor.waiting_pallets):
        pallet = line.pallets[line.waiting[position]]
        if pallet.arrived == pallet.bins:
            return position
        if pallet.waiting > most:
            best, most = position, pallet.waiting
    return best if line.conveyor.waiting_bins >= line.conveyor.capacity else NONE


@hot
def _open(line: LineModel, position: int) -> None:
    conveyor = line.conveyor
    pallet = line.pallets[line.waiting[position]]
    conveyor.waiting_pallets -= 1
    for later in range(position, conveyor.waiting_pallets):
        line.waiting[later] = line.waiting[later + 1]
    conveyor.waiting_bins -= pallet.waiting
    pallet.waiting = 0
    pallet.is_open = pallet.arrived < pallet.bins
    conveyor.open_pallets += pallet.is_open


@called
def arrive(line: LineModel, pallet_id: int) -> bool:
    """A bin comes. False if the line is then blocked."""
    conveyor = line.conveyor
    pallet = line.pallets[pallet_id]
    pallet.arrived += 1
    if not pallet.is_open:
        if not pallet.waiting:
            line.waiting[conveyor.waiting_pallets] = pallet_id
            conveyor.waiting_pallets += 1
        pallet.waiting += 1
        conveyor.waiting_bins += 1
    elif pallet.arrived == pallet.bins:
        pallet.is_open = False
        conveyor.open_pallets -= 1
    while conveyor.open_pallets < conveyor.places:
        position = _next_to_open(line)
        if position == NONE:
            break
        _open(line, position)
    return conveyor.waiting_bins < conveyor.capacity


@hot
def unloading_turn(pallet: Pallet, on_cart: int) -> int:
    """A cart's bins come pallet by pallet, in this order, which frees places before it needs them.

    First are the pallets that it ends, then those that it holds whole, then those that it goes on
    with, and last those that it begins.
    """
    ends = pallet.arrived + on_cart == pallet.bins
    begins = pallet.arrived == 0
    if ends:
        return 1 if begins else 0
    return 3 if begins else 2
