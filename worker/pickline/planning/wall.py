"""A plan's rounds as the wall sees them: each order's slot and bins, and when those leave it."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from math import floor

import numpy as np

from pickline.batching.line.model import arrive, make_line
from pickline.batching.line.pallets import numbered
from pickline.batching.preparing.packing import Packer, Portion
from pickline.planning.demands import Translated
from pickline.rounds import Packing
from pickline.solving.working_time import WorkingClock
from pickline_models import Cart, PlanRequest, PlanStart, Round
from pickline_models.line import LineSize
from pickline_models.orders import with_rounding
from pickline_models.zones import BegunRound, round_bin, slot_and_turn


def packing_of(
    request: PlanRequest, translated: Translated, begun: Sequence[BegunRound]
) -> Packing | None:
    """None where each order has one bin. A begun round first fills the bins that it has."""
    if not request.bin:
        return None
    demand = translated.demand
    packer = Packer(tuple(map(with_rounding, request.bin.limits)))
    kept: dict[tuple[str, str], Counter[int]] = {}
    first_new = Counter[str]()
    for one in begun:
        for slot, turn in map(slot_and_turn, one.bins):
            first_new[one.orders[slot - 1]] = max(first_new[one.orders[slot - 1]], turn + 1)
        for put in one.owed:
            turn = slot_and_turn(put.bin)[1]
            room = floor(translated.steps[put.sku].count(put.quantity))
            kept.setdefault((put.order, put.sku), Counter())[turn] += room
            first_new[put.order] = max(first_new[put.order], turn + 1)

    packing = []
    for order, wanted in zip(demand.orders, translated.lines, strict=True):
        lines = [Counter[int]() for _ in order.lines]
        rest = []
        for line, (sku, quantity) in enumerate(order.lines):
            rooms = kept.get((order.name, wanted[line].pool.sku), Counter())
            for turn in rooms:
                lines[line][turn] = min(rooms[turn], quantity - lines[line].total())
                rooms[turn] -= lines[line][turn]
            if left := quantity - lines[line].total():
                rest.append(Portion(line, left, demand.sizes[sku]))
        for turn, portions in enumerate(packer.pack(rest) if rest else (), first_new[order.name]):
            for portion in portions:
                lines[portion.line][turn] += portion.quantity
        packing.append([list(bins.items()) for bins in lines])
    return packing


class Rounds:
    def __init__(self, request: PlanRequest, start: PlanStart, orders: list[list[str]]) -> None:
        """`orders` are those of each round in turn, the begun ones first."""
        self._request = request
        begun = start.rounds
        new = enumerate(orders[len(begun) :], start.last_round + 1)
        self._rounds = [
            *begun,
            *(BegunRound(number=at, orders=names, carts=[]) for at, names in new),
        ]
        self._places = {
            order: (one.number, slot)
            for one in self._rounds
            for slot, order in enumerate(one.orders, 1)
        }
        self._known_bins = {
            (one.number, *slot_and_turn(name)): name for one in begun for name in one.bins
        }

    def place_of(self, order: str) -> tuple[int, int]:
        """Its round's number, and its slot."""
        return self._places[order]

    def bin_of(self, order: str, turn: int) -> str:
        place = *self._places[order], turn
        return self._known_bins.get(place) or round_bin(self._request.label, *place)

    def with_carts(self, carts: list[Cart]) -> list[Round]:
        by_round: dict[int | None, list[Cart]] = {}
        for cart in carts:
            by_round.setdefault(cart.round, []).append(cart)
        rounds: list[Round] = []
        for one in self._rounds:
            own = by_round.get(one.number, [])
            bins = {*one.bins, *(pick.bin for cart in own for pick in cart.picks)}
            start, finish = self._times(one, own, rounds[-1].finish if rounds else None)
            numbers = [*one.carts, *(cart.number for cart in own)]
            in_turn = sorted(bins, key=slot_and_turn)
            fields = {"orders": one.orders, "carts": numbers, "bins": in_turn}
            rounds.append(Round(number=one.number, start=start, finish=finish, **fields))
        return rounds

    def _times(
        self, one: BegunRound, carts: list[Cart], finish_before: float | None
    ) -> tuple[float | None, float | None]:
        """For a line, a round stays at its wall until the one before it has left."""
        request = self._request
        if not (request.crew and request.wall):
            return None, None
        start = one.start or 0 if one.carts else min((cart.start or 0 for cart in carts), default=0)
        back = max([one.finish or 0, *(cart.finish or 0 for cart in carts)])
        picks = one.picks + sum(len(cart.picks) for cart in carts)
        day = WorkingClock(request.breaks_in_seconds())
        finish = day.after(back, request.wall.put_seconds * picks)
        return start, max(finish, finish_before or 0) if request.stackup else finish


def sorted_at(rounds: Iterable[Round]) -> dict[str, float]:
    """Return when each order is done, which is when its round has been sorted."""
    return {order: one.finish or 0 for one in rounds for order in one.orders}


def bins_in_turn(rounds: list[Round], pallets: Mapping[str, str]) -> list[tuple[str, str]]:
    """With their pallets, as they leave the walls."""
    bins = []
    for one in sorted(rounds, key=lambda one: one.finish or 0):
        orders = (one.orders[slot_and_turn(name)[0] - 1] for name in one.bins)
        bins += [
            (name, pallets.get(order, order)) for name, order in zip(one.bins, orders, strict=True)
        ]
    return bins


def blocks(size: LineSize, begun: list[str], from_walls: list[tuple[str, str]]) -> bool:
    """Say whether the line blocks, if a bin of each pallet that has begun comes first."""
    names = [*begun, *(pallet for _, pallet in from_walls)]
    numbers = numbered(names)
    pallets = np.array([numbers[name] for name in names], np.int64)
    line = make_line(size.capacity, size.places, np.bincount(pallets), pallets[:0])
    return not all(arrive(line, pallet) for pallet in pallets)
