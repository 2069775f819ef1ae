"""Which rounds there are, which each order may be in, and where it starts.

Rounds are picked in the order of their numbers. Filled by due time, they are as early as they can
be. An order may then go to any round that ends its due time's run, or that the crew finishes in
time anyway. With no wall, rounds are only a way to keep the search's piles small.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import groupby
from math import inf
from typing import NamedTuple

from pickline.batching.demand import Demand

_CARTS_A_ROUND, _ORDERS_A_ROUND = 8, 100
"""With no wall, a round has the orders of so many carts, or else so many orders."""
_FEW_ORDERS, _ROUNDS_A_SPARE = 60, 25
"""Few orders may do best in rounds that are half full, so each gets an empty one beside it."""


class Turn(NamedTuple):
    first_round: int
    last_round: int
    start: int


class Haste(NamedTuple):
    """Smaller rounds for the most pressing orders, as a round is done only when all is sorted."""

    until: float
    """The orders that are due by then share no round with the others."""
    size: int
    """The most orders in one of their rounds."""
    parts_due_times: bool
    """Whether each due time begins a new round."""


@dataclass
class Turns:
    slots: list[int] = field(default_factory=list)
    """By round: those that the search may fill."""
    of_orders: dict[int, Turn] = field(default_factory=dict)
    """Of the chosen orders, by their positions in the demand."""
    first_free_round: int = 0

    def pin(self, orders: Sequence[int]) -> None:
        """A round that keeps just these orders."""
        round_id = len(self.slots)
        self.slots.append(len(orders))
        self.of_orders |= dict.fromkeys(orders, Turn(round_id, round_id, round_id))
        self.first_free_round = len(self.slots)


def slots_of(demand: Demand) -> int:
    if demand.sorting:
        return demand.sorting.wall.slots
    most_orders = max(zone.limits.orders or 0 for zone in demand.zones)
    return max(_ORDERS_A_ROUND, min(_CARTS_A_ROUND * most_orders, 4 * _ORDERS_A_ROUND))


def is_timed(demand: Demand) -> bool:
    """A search that chooses the orders knows no times, or the late ones would be left out."""
    return bool(demand.rules.crew and demand.rules.due and not demand.bounds)


def urgency_of(demand: Demand) -> list[tuple[float, float]]:
    """Each order's due time and priority. With no crew to be late, its priority comes first."""
    rules = demand.rules
    due, priority = rules.due or {}, rules.priority or {}
    seconds = {moment: rules.seconds(moment) for moment in set(due.values())}
    pairs = (
        (seconds[due[order.name]] if order.name in due else inf, priority.get(order.name, inf))
        for order in demand.orders
    )
    return [pair if rules.crew else (pair[1], pair[0]) for pair in pairs]


def turns_of(demand: Demand, haste: Haste | None = None) -> Turns:
    turns = Turns()
    numbers = {order.name: at for at, order in enumerate(demand.orders) if order.chosen}
    for begun in demand.sorting.begun if demand.sorting else ():
        turns.pin([numbers.pop(name) for name in begun.orders if name in numbers])
    orders = list(numbers.values())
    if demand.sorting and _has_long_pallets(demand, orders):
        _pin_by_pallet(demand, turns, orders, haste.size if haste else slots_of(demand))
    else:
        _fill(demand, turns, _hasten(demand, turns, orders, haste) if haste else orders)
    return turns


def _hasten(demand: Demand, turns: Turns, orders: list[int], haste: Haste) -> list[int]:
    """Give the pressing orders their rounds, which have no slot to spare. Returns the others."""
    urgency = urgency_of(demand)
    pressing = sorted(
        (one for one in orders if urgency[one][0] <= haste.until), key=urgency.__getitem__
    )
    for _, same_due in groupby(pressing, lambda one: urgency[one][0] * haste.parts_due_times):
        run = list(same_due)
        first = len(turns.slots)
        filled = [run[at : at + haste.size] for at in range(0, len(run), haste.size)]
        turns.slots += map(len, filled)
        ends = {urgency[one][0]: at for at, members in enumerate(filled, first) for one in members}
        for start, members in enumerate(filled, first):
            turns.of_orders |= {one: Turn(first, ends[urgency[one][0]], start) for one in members}
    return [one for one in orders if one not in turns.of_orders]


def _fill(demand: Demand, turns: Turns, orders: list[int]) -> None:
    slots, timed = slots_of(demand), is_timed(demand)
    known = {
        take.order: (take.round, cart) for cart, takes in enumerate(demand.start) for take in takes
    }
    urgency = urgency_of(demand) if timed else [(inf, inf)] * len(demand.orders)
    zones = _zones_needed(demand, [order for order in orders if order not in known])
    orders.sort(key=lambda one: (urgency[one], known.get(one, (inf, inf)), zones.get(one, [])))
    if timed:
        runs = [orders]
    else:
        runs = [list(run) for _, run in groupby(orders, lambda one: known.get(one, (inf,))[0])]
    filled = [run[at : at + slots] for run in runs for at in range(0, len(run), slots)]

    first_round = len(turns.slots)
    rounds_a_spare = 1 if len(orders) <= _FEW_ORDERS else _ROUNDS_A_SPARE
    starts: dict[int, int] = {}
    ends: dict[float, int] = {}
    for turn, members in enumerate(filled, 1):
        starts |= dict.fromkeys(members, len(turns.slots))
        has_spare = demand.sorting and turn % rounds_a_spare == 0
        turns.slots += [slots] * (2 if has_spare else 1)
        ends |= {urgency[order][0]: len(turns.slots) - 1 for order in members}
    for order, start in starts.items():
        turns.of_orders[order] = Turn(first_round, ends[urgency[order][0]], start)


def _zones_needed(demand: Demand, orders: list[int]) -> dict[int, list[int]]:
    """Few zones that can serve each order. Orders that need the same make rounds of few carts."""
    if demand.bounds or not orders:
        return {}
    zones_of: dict[int, set[int]] = {}
    for row in demand.rows:
        zones_of.setdefault(row.sku, set()).add(row.zone)
    needed = {}
    for order in orders:
        zones: set[int] = set()
        for offered in sorted((zones_of[sku] for sku, _ in demand.orders[order].lines), key=len):
            if zones.isdisjoint(offered):
                zones.add(min(offered))
        needed[order] = sorted(zones)
    return needed


def _has_long_pallets(demand: Demand, orders: list[int]) -> bool:
    """Whether a pallet could come to the line in several rounds."""
    if not demand.stacking:
        return False
    counts = Counter(map(demand.pallet_of, orders))
    return len(counts) < len(orders) or not _begun_pallets(demand).isdisjoint(counts)


def _begun_pallets(demand: Demand) -> set[str]:
    assert demand.stacking and demand.sorting
    pallet_of = demand.stacking.pallet_of
    at_wall = (pallet_of.get(name, name) for one in demand.sorting.begun for name in one.orders)
    return {*at_wall, *demand.stacking.begun}


def _pin_by_pallet(demand: Demand, turns: Turns, orders: list[int], slots: int) -> None:
    """Pallet after pallet, the begun ones first. Only one at a time then needs a place."""
    urgency, begun = urgency_of(demand), _begun_pallets(demand)
    by_pallet: dict[str, list[int]] = {}
    for order in sorted(orders, key=urgency.__getitem__):
        by_pallet.setdefault(demand.pallet_of(order), []).append(order)
    pallets = sorted(by_pallet, key=lambda pallet: pallet not in begun)
    in_turn = [order for pallet in pallets for order in by_pallet[pallet]]
    for at in range(0, len(in_turn), slots):
        turns.pin(in_turn[at : at + slots])
