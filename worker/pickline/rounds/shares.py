"""The search's outcome as a demand for the cart search, in which each order lies in one zone.

What an order has in one zone is a *share*. At a wall, carts carry goods mixed, so there each line
is a share of its own, unless the orders on a cart are limited.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from pickline.batching.demand import NO_ROW, Demand, DemandTake, Order
from pickline.rounds.turns import turns_of, urgency_of

Packing = Sequence[Sequence[Sequence[tuple[int, int]]]]
"""For each order and each of its lines: the bins at the wall that get it, and how much."""


class Source(NamedTuple):
    """What a share's line is a part of."""

    order: int
    line: int
    bin: int


@dataclass(frozen=True)
class Shares:
    demand: Demand
    sources: list[list[Source]]
    """By share and line."""
    rows: list[int]
    """Each row's position in the whole demand."""
    rounds: list[list[int]]
    """With a wall: the orders of each, in the order in which they are picked."""


def shares_of(whole: Demand, carts: list[list[DemandTake]], packing: Packing | None) -> Shares:
    rounds = _rounds_in_turn(whole, carts) if whole.sorting else []
    if packing:
        carts = list(_by_bin(carts, packing))
    builder = _Builder(whole, {order: at for at, one in enumerate(rounds) for order in one})
    builder.add(carts)
    keeps_start = whole.start and not whole.sorting
    start = builder.earlier_start() if keeps_start else builder.start(carts)
    demand = replace(
        whole,
        rules=whole.rules.model_copy(update={"bin": None}) if whole.sorting else whole.rules,
        orders=builder.shares,
        rows=[
            whole.rows[row]._replace(sku=sku, zone=builder.zones[whole.rows[row].zone])
            for row, sku in builder.rows.items()
        ],
        sizes=[whole.sizes[sku] for sku, _ in builder.skus],
        zones=[whole.zones[zone] for zone in builder.zones],
        stacking=None if whole.sorting else whole.stacking,
        start=start,
    )
    return Shares(demand, builder.sources, list(builder.rows), rounds)


def _rounds_in_turn(whole: Demand, carts: list[list[DemandTake]]) -> list[list[int]]:
    """Rounds that have begun come first. The others follow by urgency, unless they are pinned."""
    turns, urgency = turns_of(whole), urgency_of(whole)
    round_of = {take.order: take.round for cart in carts for take in cart}
    rounds: list[list[int]] = [[] for _ in range(1 + max(round_of.values(), default=-1))]
    for order in turns.of_orders:
        rounds[round_of[order]].append(order)
    begun = len(whole.sorting.begun) if whole.sorting else 0
    rounds += [[] for _ in range(begun - len(rounds))]
    new = list(filter(None, rounds[begun:]))
    if turns.first_free_round == begun:
        new.sort(key=lambda one: min(urgency[order] for order in one))
    return rounds[:begun] + new


def _by_bin(carts: list[list[DemandTake]], packing: Packing) -> Iterator[list[DemandTake]]:
    """A take that fills one bin and begins the next is cut in two."""
    room = [[dict(bins) for bins in lines] for lines in packing]
    for cart in carts:
        takes = []
        for take in cart:
            bins, left = room[take.order][take.line], take.quantity
            for number in bins:
                if quantity := min(left, bins[number]):
                    takes.append(take._replace(quantity=quantity, bin=number))
                    bins[number] -= quantity
                    left -= quantity
        yield takes


class _Builder:
    def __init__(self, whole: Demand, round_of: dict[int, int]) -> None:
        self._whole = whole
        self._round_of = round_of
        self.shares: list[Order] = []
        self.sources: list[list[Source]] = []
        self.zones: dict[int, int] = {}
        self.skus: dict[tuple[int, int], int] = {}
        """The new numbers. A sku in two zones is two."""
        self.rows: dict[int, int] = {}
        """With their new skus."""
        self._lines: dict[tuple[Source, int], tuple[int, int]] = {}
        """By source and zone: the share, and its line."""

    def add(self, carts: list[list[DemandTake]]) -> None:
        whole = self._whole
        quantities = Counter[tuple[Source, int]]()
        for take in (take for cart in carts for take in cart):
            quantities[self._key(take)] += take.quantity
        self.zones = {zone: at for at, zone in enumerate(sorted({zone for _, zone in quantities}))}
        numbers: dict[tuple[object, int], int] = {}
        for (source, zone), quantity in sorted(quantities.items()):
            order = whole.orders[source.order]
            is_loose = whole.sorting and not whole.zones[zone].limits.orders
            share = numbers.setdefault((source if is_loose else source.order, zone), len(numbers))
            if share == len(self.shares):
                in_round = self._round_of.get(source.order, 0)
                self.shares.append(Order(order.name, [], zone=self.zones[zone], round=in_round))
                self.sources.append([])
            sku = self.skus.setdefault((order.lines[source.line][0], zone), len(self.skus))
            self._lines[source, zone] = share, len(self.sources[share])
            self.shares[share].lines.append((sku, quantity))
            self.sources[share].append(source)
        new_skus = (self.skus.get((row.sku, row.zone)) for row in whole.rows)
        self.rows = {row: sku for row, sku in enumerate(new_skus) if sku is not None}

    def start(self, carts: list[list[DemandTake]]) -> list[list[DemandTake]]:
        rows = {row: at for at, row in enumerate(self.rows)}
        return [
            [
                DemandTake(*self._lines[self._key(take)], rows[take.row], take.quantity)
                for take in cart
            ]
            for cart in carts
        ]

    def earlier_start(self) -> list[list[DemandTake]]:
        """The whole demand's own start, as far as its lines have stayed in their zones.

        A sku with several tiers is served anew, as its zone's part of the last may have changed.
        """
        whole = self._whole
        rows = {row: at for at, row in enumerate(self.rows)}
        tiers = Counter(sku for sku, _ in {(row.sku, row.tier) for row in whole.rows})
        carts = []
        for cart in whole.start:
            zone = next((whole.rows[take.row].zone for take in cart if take.row != NO_ROW), None)
            takes = []
            for take in cart if zone is not None else ():
                if line := self._lines.get((Source(take.order, take.line, 0), zone or 0)):
                    is_plain = take.row != NO_ROW and tiers[whole.rows[take.row].sku] == 1
                    row = rows[take.row] if is_plain else NO_ROW
                    takes.append(DemandTake(*line, row, take.quantity, take.bin))
            carts.append(takes)
        return carts

    def _key(self, take: DemandTake) -> tuple[Source, int]:
        return Source(take.order, take.line, take.bin), self._whole.rows[take.row].zone
