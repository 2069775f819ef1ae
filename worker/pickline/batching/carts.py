"""The one cart search, from a demand to carts that are routed and scheduled."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pickline.batching.demand import Demand, DemandTake
from pickline.batching.finishing.loads import first_come_carts, loads_of
from pickline.batching.finishing.timetable import Outlook, Timetable
from pickline.batching.finishing.touring import RoutedCart, plain_distance, routed
from pickline.batching.preparing.problem import Problem
from pickline.batching.preparing.teams import Teams
from pickline.batching.search.crew_size import search_fewest_pickers
from pickline.batching.search.cut_offs import offer_carts_by_cut_off
from pickline.batching.search.portfolio import Portfolio
from pickline.batching.state.records import Part
from pickline.solving.monitor import Clock, WorkClock
from pickline_models import Saving
from pickline_models.orders import LATE_FROM
from pickline_models.zones import REST

_SECONDS_A_CART, _SECONDS_A_PICK = 2e-4, 5e-5
"""Kept back from the search, to route, write and check the carts."""
_POLISHING_SHARE = 0.06
"""Kept back too where tours are priced by sequences, to search each cart's tour once more."""
_SECONDS_A_BIN_HELD = 1e-4
"""And with a line, to simulate its shifts."""
_SHARE_WITHOUT_LINE = 0.06
"""Of the search, to find what the line costs in walking."""


@dataclass
class Carts:
    demand: Demand
    carts: list[RoutedCart]
    """In the order of their starts."""
    saving: Saving
    team_sizes: list[int]
    outlook: Outlook | None = None
    distance_without_line: float | None = None

    @property
    def distance(self) -> float:
        return sum(cart.walk.distance for cart in self.carts)

    def fields_of(self, cart: RoutedCart, number: int) -> dict[str, Any]:
        """The fields of `Numbered`: the cart's name, and its place in the schedule."""
        rules = self.demand.rules
        name = self.demand.orders[cart.takes[0].order].name
        fields = {
            "number": number,
            "id": rules.cart_id(number),
            "group": (rules.group or {}).get(name),
            "zone": self.demand.zones[cart.zone].name,
        }
        if rules.crew and cart.picker is not None:
            picker = {"picker": cart.picker + 1, "picker_name": rules.crew.name_of(cart.picker)}
            return fields | picker | {"start": cart.start, "finish": cart.finish}
        return fields

    def bin_ids(self, cart: RoutedCart, number: int) -> dict[tuple[int, int], str]:
        cart_id = self.demand.rules.cart_id(number)
        return {one: f"{cart_id}-{turn}" for turn, one in enumerate(cart.bins, 1)}

    def _pickers_by_zone(self) -> dict[str, int] | None:
        """Return each zone's crew, where the fewest pickers were asked for."""
        demand, crew = self.demand, self.demand.rules.crew
        if not (crew and crew.size is None and demand.has_zones):
            return None
        sizes = Teams(demand).sizes_by_zone(self.team_sizes)
        return {name or REST: size for name, size in sizes.items()}

    def _pickers(self) -> int:
        crew, by_zone = self.demand.rules.crew, self._pickers_by_zone()
        if crew and crew.size:
            return crew.size
        return sum(self.team_sizes if by_zone is None else by_zone.values()) or 1

    def schedule(self, sorted_at: Mapping[str, float]) -> dict[str, Any]:
        """Return the fields of `Scheduled`. An order at a wall is done only at its `sorted_at`."""
        rules = self.demand.rules
        done_at: dict[str, float] = {}
        if not rules.crew:
            return {}
        for cart in self.carts:
            for order in cart.orders:
                name = self.demand.orders[order].name
                done_at[name] = max(cart.finish or 0, done_at.get(name, sorted_at.get(name, 0)))
        due = rules.due or {}
        late = {name: done_at[name] - rules.seconds(due[name]) for name in due if name in done_at}
        return {
            "seconds": sum(cart.seconds for cart in self.carts),
            "late": {name: seconds for name, seconds in late.items() if seconds > LATE_FROM},
            "pickers": self._pickers(),
            "pickers_by_zone": self._pickers_by_zone(),
            "started_at": rules.crew.start,
            "timezone": rules.timezone,
        }


def find_carts(demand: Demand, clock: Clock) -> Carts:
    """Each of its orders lies in one zone."""
    rules = demand.rules
    sizes = Teams(demand).least_sizes()
    if not demand.orders:
        outlook = Timetable(demand, [], sizes).settle(clock)
        return Carts(demand, [], Saving.over(0, 0), sizes, outlook)
    problem = Problem.of(demand)
    portfolio = Portfolio(problem, rules.seed, rules.threads, clock)
    finishing = _finishing_seconds(portfolio, clock)
    searching = search_clock(demand, clock.leaving(finishing))
    without_line = None
    if demand.stacking and problem.state.parts[Part.window].any():
        without_line = _distance_without_line(demand, searching.share(_SHARE_WITHOUT_LINE))
    wants_fewest = rules.crew is not None and rules.crew.size is None
    if wants_fewest or portfolio.best.lateness.any():
        offer_carts_by_cut_off(portfolio, rules.seed, rules.threads, searching)
    if wants_fewest and problem.state.rules.pickers and rules.due:
        sizes = search_fewest_pickers(portfolio, sizes, searching)
    else:
        portfolio.search(searching)

    clock.report("routing the carts")
    best = portfolio.best
    has_bins = rules.bin is not None
    first_come = loads_of(problem, best, first_come_carts(problem, best), has_bins)
    plain = plain_distance(demand, problem.routers, list(first_come.values()))
    loads = loads_of(problem, best, best.cart_of, has_bins)
    in_turn = [(loads[cart], window, team) for cart, window, team in portfolio.start_order()]
    carts = routed(demand, problem.routers, in_turn, clock.leaving(finishing / 2))
    outlook = Timetable(demand, carts, sizes).settle(clock)
    distance = sum(cart.walk.distance for cart in carts)
    # On one-way walkways there may be no way to walk the plainer carts.
    saving = Saving.over(distance if plain == np.inf else plain, distance)
    without_line = min(distance, without_line or distance) if demand.stacking else None
    return Carts(demand, carts, saving, sizes, outlook, without_line)


def draft_carts(demand: Demand, clock: Clock) -> tuple[list[list[DemandTake]], list[float]]:
    """The search alone: each cart's takes and its cost, with no final tours and no times."""
    if not any(order.chosen for order in demand.orders):
        return [], []
    problem = Problem.of(demand)
    portfolio = Portfolio(problem, demand.rules.seed, demand.rules.threads, clock)
    portfolio.search(search_clock(demand, clock))
    loads = loads_of(problem, portfolio.best, portfolio.best.cart_of, demand.rules.bin is not None)
    costs = portfolio.costs()
    is_endless = costs >= problem.ground.no_way
    return list(loads.values()), np.where(is_endless, np.inf, costs)[list(loads)].tolist()


def search_clock(demand: Demand, clock: Clock) -> Clock:
    moves = demand.rules.moves
    return clock if moves is None else WorkClock.within_moves(clock, moves)


def _finishing_seconds(portfolio: Portfolio, clock: Clock) -> float:
    problem, start = portfolio.problem, portfolio.best
    seconds = _SECONDS_A_CART * start.cart_count() + _SECONDS_A_PICK * len(start.used_takes())
    if problem.grids is None:
        seconds += _POLISHING_SHARE * clock.left
    if problem.pallets:
        seconds += _SECONDS_A_BIN_HELD * problem.state.parts[Part.bins].sum()
    return float(seconds)


def _distance_without_line(demand: Demand, clock: Clock) -> float:
    """By a short search, so the line may cost a little more than this shows."""
    rules = demand.rules.model_copy(update={"due": None})
    problem = Problem.of(replace(demand, rules=rules, stacking=None, start=()))
    portfolio = Portfolio(problem, rules.seed, rules.threads, clock)
    portfolio.search(clock)
    return portfolio.distance()
