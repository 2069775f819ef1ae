"""What the crew's times mean for a search that knows none.

The carts of the moment are dealt to the pickers, round by round. That shows how long an order can
wait, and which zones have more work than their pickers can do in time.
"""

import numpy as np

from pickline.batching.demand import Demand
from pickline.batching.finishing import holding
from pickline.batching.finishing.holding import Trip
from pickline.batching.line.model import make_line
from pickline.batching.preparing.teams import Teams
from pickline.batching.state.records import NONE
from pickline.compiled import Floats
from pickline.rounds.records import Cart, Given, Order, State, Take
from pickline.rounds.turns import urgency_of

_HEAVIER, _LIGHTER, _MOST_WEIGHT = 1.1, 1.03, 10
_RELAXED = 0.9
"""A zone whose carts need no more than this share of the time until they are due."""


class Pacing:
    def __init__(self, demand: Demand, given: Given, state: State) -> None:
        teams = Teams(demand)
        self._given = given
        self._wall = demand.sorting.wall if demand.sorting else None
        self._dealer = teams.dealer(len(state.carts), rounds=len(state.rounds))
        self._dues = np.array([teams.day.working_time(due) for due, _ in urgency_of(demand)])

    @property
    def has_teams(self) -> bool:
        return len(self._dealer.teams) > 1

    def widen_turns(self, state: State) -> None:
        """Let each order go to all the rounds that are done by its due time."""
        by_round = self._round_ends(state, self._finishes(state))
        in_time = np.searchsorted(np.maximum.accumulate(by_round), self._dues, side="right") - 1
        orders = state.orders
        last = np.maximum(orders[Order.last_round], in_time)
        orders[Order.last_round] = np.where(orders[Order.is_pinned], orders[Order.last_round], last)

    def lateness(self, state: State) -> Floats:
        """Return the seconds by which each order is late."""
        takes = state.takes[state.takes[Take.cart] >= 0]
        finishes, done_at = self._finishes(state), np.zeros(len(state.orders))
        if self._wall:
            finishes = self._round_ends(state, finishes)[state.carts[Cart.round_id]]
        np.maximum.at(done_at, takes[Take.order], finishes[takes[Take.cart]])
        return np.asarray(np.maximum(0, done_at - self._dues))

    def reweigh(self, state: State) -> None:
        """Make work dearer in the zones that are late, unless all others are as late."""
        takes = state.takes[state.takes[Take.cart] >= 0]
        dues = np.maximum(1, self._dues[takes[Take.order]])
        pressures = np.zeros(len(self._given.weights))
        zones = state.carts[Cart.zone][takes[Take.cart]]
        needs = self._finishes(state)
        if self._wall:
            rounds = np.maximum(0, state.carts[Cart.round_id])
            picks = np.bincount(rounds, state.carts[Cart.picks])
            needs += self._wall.put_seconds * picks[rounds]
        np.maximum.at(pressures, zones, needs[takes[Take.cart]] / dues)
        weights = self._given.weights
        weights[pressures > max(1, _LIGHTER * pressures.min())] *= _HEAVIER
        weights[pressures < _RELAXED] /= _LIGHTER
        weights[:] = np.clip(weights / weights.min(), 1, _MOST_WEIGHT)

    def _round_ends(self, state: State, finishes: Floats) -> Floats:
        """Return when each round's last cart is back, or at a wall when the round is sorted."""
        if self._wall:
            last = state.carts[Cart.round_id].max()
            return np.where(np.arange(len(state.rounds)) <= last, self._dealer.sorted_at, 0)
        in_use, ends = finishes >= 0, np.zeros(len(state.rounds))
        np.maximum.at(ends, state.carts[Cart.round_id][in_use], finishes[in_use])
        return ends

    def _finishes(self, state: State) -> Floats:
        """Deal the carts, and return when each is back. An unused record has NONE."""
        rules, rounds = self._given.rules, state.carts[Cart.round_id]
        in_turn = np.flatnonzero(rounds >= 0)
        in_turn = in_turn[np.argsort(rounds[in_turn], kind="stable")]
        carts = state.carts[in_turn]
        trips = Trip.zeros(len(carts))
        costs = carts[Cart.distance] + rules.cart_cost + rules.pick_cost * carts[Cart.picks]
        trips[Trip.seconds], trips[Trip.picks] = costs / rules.speed, carts[Cart.picks]
        trips[Trip.zone], trips[Trip.window] = carts[Cart.zone], carts[Cart.round_id]
        trips[Trip.team] = NONE
        no_bins = in_turn[:0]
        line = make_line(1, 1, no_bins, no_bins)
        simulation = holding.make_simulation(trips, no_bins, line, self._dealer)
        holding.plan_starts(simulation)
        finishes = np.full(len(rounds), float(NONE))
        finishes[in_turn] = trips[Trip.start] + trips[Trip.seconds]
        return finishes
