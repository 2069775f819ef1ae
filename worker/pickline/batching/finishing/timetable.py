"""The carts as they are handed out: their final order, their bins' order, pickers and times."""

from collections import Counter
from dataclasses import dataclass
from math import inf

import numpy as np

from pickline.batching.demand import Demand, Stacking
from pickline.batching.finishing import holding
from pickline.batching.finishing.holding import Simulation, Trip
from pickline.batching.finishing.touring import RoutedCart
from pickline.batching.finishing.urgency import by_urgency
from pickline.batching.line.model import Pallet, make_line, unloading_turn
from pickline.batching.line.pallets import numbered
from pickline.batching.preparing.teams import Teams
from pickline.compiled import Floats, starts_of
from pickline.compiled.records import Records
from pickline.solving.monitor import Clock

_SHIFTS_COUNTED = 200


@dataclass(frozen=True)
class Outlook:
    """How the carts will fare on the line."""

    blocks: bool
    """Whether it blocks as planned. Only the pallets that have begun can bring that about."""
    share_blocked: float | None
    waiting_seconds: float | None


class Timetable:
    """It orders `carts` in place, and fills in their bins and times."""

    def __init__(self, demand: Demand, carts: list[RoutedCart], sizes: list[int]) -> None:
        """`sizes` are those of the teams."""
        self._demand = demand
        self._carts = carts
        teams = Teams(demand)
        self._day = teams.day
        self._dealer = teams.dealer(max(1, len(carts)), sizes)
        self._picker_numbers = teams.numbers(self._dealer)

    def settle(self, clock: Clock) -> Outlook | None:
        """The carts come in the order in which the search starts them."""
        carts, crew, stacking = self._carts, self._demand.rules.crew, self._demand.stacking
        as_searched = carts.copy()
        carts[:] = self._most_urgent_first()
        simulation = self._simulation()
        if stacking and holding.blocks_in_turn(simulation):
            carts[:] = as_searched
            simulation = self._simulation()
        if stacking and crew:
            holding.leave_room(simulation, clock)
        holding.plan_starts(simulation)
        waiting = self._fill_in_times(simulation) if crew else None
        if stacking and crew:
            blocked = holding.share_blocked(simulation, _SHIFTS_COUNTED)
            return Outlook(holding.blocks_as_planned(simulation), blocked, waiting)
        return Outlook(holding.blocks_in_turn(simulation), None, None) if stacking else None

    def _seconds(self, cart: RoutedCart) -> float:
        crew = self._demand.rules.crew
        return crew.seconds(cart.walk.distance, len(cart.walk.sequence)) if crew else 1.0

    def _most_urgent_first(self) -> list[RoutedCart]:
        rules = self._demand.rules
        carts = self._carts
        if not ((rules.crew and rules.due) or self._demand.stacking or self._demand.sorting):
            carts = _split_orders_together(self._demand, carts)

        wishes = [self._wished_turn(cart) for cart in carts]
        rank_of = {wish: rank for rank, wish in enumerate(sorted(set(wishes)))}
        ranks = np.array([rank_of[wish] for wish in wishes], np.int64)
        deadlines = self._deadlines(carts) if rules.crew else np.full(len(carts), inf)
        return [carts[at] for at in by_urgency(self._trips(carts), deadlines, ranks, self._dealer)]

    def _deadlines(self, carts: list[RoutedCart]) -> Floats:
        """Return when each cart must be back, so that at a wall its whole round is in time."""
        dues = np.array([self._day.working_time(self._due(cart)) for cart in carts])
        if not (carts and (sorting := self._demand.sorting)):
            return dues
        rounds = np.array([cart.window for cart in carts])
        picks = np.bincount(rounds, [len(cart.walk.sequence) for cart in carts])
        for round_id, begun in enumerate(sorting.begun[: len(picks)]):
            picks[round_id] += begun.picks
        round_dues = np.full(len(picks), inf)
        np.minimum.at(round_dues, rounds, dues)
        if sorting.feeds_line:
            round_dues = np.minimum.accumulate(round_dues[::-1])[::-1]
        return np.asarray((round_dues - sorting.wall.put_seconds * picks)[rounds])

    def _trips(self, carts: list[RoutedCart], under_way: int = 0) -> Records[Trip]:
        """After room for so many that are under way."""
        trips = Trip.zeros(under_way + len(carts))
        trips[Trip.is_under_way][:under_way] = True
        new = trips[under_way:]
        new[Trip.seconds] = [self._seconds(cart) for cart in carts]
        new[Trip.picks] = [len(cart.walk.sequence) for cart in carts]
        new[Trip.zone] = [cart.zone for cart in carts]
        new[Trip.window] = [cart.window for cart in carts]
        new[Trip.team] = [cart.team for cart in carts]
        return trips

    def _wished_turn(self, cart: RoutedCart) -> tuple[float, ...]:
        """A key to sort by. With a crew, due times are kept as deadlines instead."""
        demand, rules = self._demand, self._demand.rules
        priority = rules.priority or {}
        urgency = min(priority.get(demand.orders[order].name, inf) for order in cart.orders)
        due = 0 if rules.crew else self._due(cart)
        # On a line, a window's long carts go first, so that its last are soon back.
        longest_first = -self._seconds(cart) if demand.stacking else 0
        return cart.window, urgency, due, longest_first

    def _due(self, cart: RoutedCart) -> float:
        rules = self._demand.rules
        due = rules.due or {}
        names = [self._demand.orders[order].name for order in cart.orders]
        return min((rules.seconds(due[name]) for name in names if name in due), default=inf)

    def _simulation(self) -> Simulation:
        """With no line, it has no bins, and only deals the carts to the pickers."""
        stacking = self._demand.stacking
        begun = [list(stacking.begun)] if stacking and stacking.begun else []
        bins = begun + self._order_bins(stacking) if stacking else [[] for _ in self._carts]
        trips = self._trips(self._carts, len(begun))
        ends = starts_of([len(of_cart) for of_cart in bins])
        trips[Trip.first_bin], trips[Trip.end_bin] = ends[:-1], ends[1:]
        names = [pallet for of_cart in bins for pallet in of_cart]
        numbers = numbered(names)
        pallets = np.array([numbers[name] for name in names], np.int64)
        size = (stacking.line.capacity, stacking.line.places) if stacking else (1, 1)
        line = make_line(*size, np.bincount(pallets), pallets[:0])
        return holding.make_simulation(trips, pallets, line, self._dealer)

    def _order_bins(self, stacking: Stacking) -> list[list[str]]:
        """Put each cart's bins in the order in which they are unloaded. Gives their pallets."""
        pallet_of = self._demand.pallet_of
        arrived = Counter(stacking.begun)
        new = [pallet_of(order) for cart in self._carts for order, _ in cart.bins]
        sizes = arrived + Counter(new)
        state = Pallet.one()
        # The search numbers pallets so, and breaks ties by their numbers.
        by_order = map(pallet_of, range(len(self._demand.orders)))
        numbers = numbered([*arrived, *by_order])
        for cart in self._carts:
            on_cart = Counter(pallet_of(order) for order, _ in cart.bins)
            turns = {}
            for pallet, count in on_cart.items():
                state.bins, state.arrived = sizes[pallet], arrived[pallet]
                turns[pallet] = unloading_turn(state, count), numbers[pallet]
            keyed = [(turns[pallet_of(order)], at) for at, (order, _) in enumerate(cart.bins)]
            cart.bins[:] = [cart.bins[at] for _, at in sorted(keyed)]
            arrived += on_cart
        return [[pallet_of(order) for order, _ in cart.bins] for cart in self._carts]

    def _fill_in_times(self, simulation: Simulation) -> float:
        """Returns how long the pickers wait in all."""
        trips = simulation.trips[len(simulation.trips) - len(self._carts) :]
        free_at = self._dealer.free_from.tolist()
        waiting = 0.0
        columns = (trips[column].tolist() for column in (Trip.picker, Trip.start, Trip.seconds))
        for cart, picker, start, seconds in zip(self._carts, *columns, strict=True):
            cart.picker, cart.seconds = self._picker_numbers[picker], seconds
            cart.start = self._day.start_at(start)
            cart.finish = max(cart.start, self._day.finish_at(start + seconds))
            waiting += start - free_at[picker]
            free_at[picker] = start + seconds
        return waiting


def _split_orders_together(demand: Demand, carts: list[RoutedCart]) -> list[RoutedCart]:
    """Carts that share an order follow each other, so that its pallet is open only briefly."""
    names = [[demand.orders[order].name for order in cart.orders] for cart in carts]
    carts_of: dict[str, list[int]] = {}
    for number, on_cart in enumerate(names):
        for order in on_cart:
            carts_of.setdefault(order, []).append(number)
    in_turn: dict[int, RoutedCart] = {}
    pending = list(reversed(range(len(carts))))
    while pending:
        if (number := pending.pop()) not in in_turn:
            in_turn[number] = carts[number]
            pending += [other for order in names[number] for other in carts_of.pop(order, ())]
    return list(in_turn.values())
