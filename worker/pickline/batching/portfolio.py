"""The cart search's threads: annealing, and where it applies dives on the covering LP."""

import threading
from collections.abc import Iterator
from functools import partial

import numpy as np

from pickline.batching.diving import Diver
from pickline.batching.effort import patience_for
from pickline.batching.problem import Problem
from pickline.batching.search import Search
from pickline.batching.state import Solution
from pickline.monitor import Clock
from pickline.threads import run_lanes

_PARTS_FOR_LP = range(15, 501)
_MOST_PARTS_A_CART_FOR_LP = 14
"""Annealing alone settles fewer parts. With more of either, the LP converges too slowly."""
_FIRST_SHARE, _FIRST_SECONDS_A_PART = 0.2, 0.01
"""The most time for the annealing that gives the LP its first columns."""
_FIRST_LP_ROUNDS, _DIVES = 6, 4
"""Rounds of new columns before the first dive, and dives for each round after that."""
_ANNEALING_SHARE, _REHEAT = 0.15, 0.5
"""Between rounds the best carts are annealed, for this share of the dives' time and of the heat."""
_REPAIR_MOVES, _REPAIR_HEAT = 60, 0.3
"""For each part, after a dive. Its last carts take what is left, which a cool run repairs."""
_FIRST_MOVES, _RUNS = 1000, 4
"""Runs double in length from this many moves a part, until so many of them use up the patience."""
_FEW_PARTS, _RESTART_MOVES = 8, 250
"""Up to here, many runs of this many moves a part find the optimum more surely than long ones."""
_RESTARTS, _SCRAMBLE = 24, 30
"""The fewest such runs, and the random moves that take each far from the best solution."""
_UNNOTICED_SECONDS, _EARLY_PATIENCE = 0.25, 3
"""For as long as nobody would notice the wait, a search is this many times as patient."""
_FEWER_PICKERS_SHARE = 0.15
"""Of the time left, for each try at doing with a smaller crew."""
_MOST_COPIED_LINES = 4_000_000
"""Over all threads, each of which has its own state."""


class Portfolio:
    """Holds the best solution, which all threads start from and improve."""

    def __init__(self, problem: Problem, seed: int, threads: int, clock: Clock) -> None:
        self._seed, state = seed, problem.state
        is_fixed = problem.grid is not None and not state.parts["flexible"].any()
        self._may_dive = is_fixed and len(state.parts) in _PARTS_FOR_LP
        threads = min(threads, 1 + _MOST_COPIED_LINES // (1 + len(state.lines) + len(state.rows)))
        self._searches = [Search(problem, self._may_dive, seed, lane) for lane in range(threads)]
        self._searches[0].fill(problem.in_sweep)
        if clock.left:
            self._searches[0].fill(problem.first_come)
        self.best, self._lock = self._searches[0].best.copy(), threading.Lock()
        self._divers: list[Diver] = []
        self._patience, self._improved_at = patience_for(state), 0

    def search(self, clock: Clock) -> None:
        if clock.left and self._patience:
            self._improved_at, self._divers = self._moves(), []
            lanes = [partial(self._run, lane) for lane in range(len(self._searches))]
            run_lanes(lanes, clock, lambda: clock.report("forming carts", self.best.cost))

    def search_fewest_pickers(self, clock: Clock) -> int:
        """The smallest crew found with which nobody is later than with a picker for every cart."""
        self.search(clock.share(_FEWER_PICKERS_SHARE))
        enough, unavoidable = self.best, self.best.lateness * (1 + 1e-9) + 1e-9
        too_few, count = 0, max(1, _carts_in(enough))
        # Bisection on these carts as they are is quick, and the search goes on down from there.
        while count - too_few > 1:
            self._searches[0].set_pickers(trial := (count + too_few) // 2, enough)
            is_enough = self._searches[0].best.lateness <= unavoidable
            too_few, count = (too_few, trial) if is_enough else (trial, count)
        while count > 1 and clock.left:
            self._set_pickers(count - 1, enough)
            self.search(clock.share(_FEWER_PICKERS_SHARE))
            if self.best.lateness > unavoidable:
                break
            enough, count = self.best, count - 1
        self._set_pickers(count, enough)
        self.search(clock)
        return count

    def schedule(self) -> list[tuple[int, int]]:
        return self._searches[0].schedule(self.best)

    def _set_pickers(self, count: int, solution: Solution) -> None:
        for search in self._searches:
            search.set_pickers(count, solution)
        self.best = self._searches[0].best.copy()

    def _run(self, lane: int, clock: Clock) -> None:
        search, parts = self._searches[lane], len(self.best.cart_of)
        search.adopt(self.best)
        if parts <= _FEW_PARTS:
            self._restart(search, clock)
        elif self._may_dive and parts <= _MOST_PARTS_A_CART_FOR_LP * _carts_in(self.best):
            self._dive(search, lane, clock)
        else:
            self._anneal(search, clock)

    def _anneal(self, search: Search, clock: Clock) -> None:
        longest = self._patience / _RUNS
        moves = min(longest, _FIRST_MOVES * len(self.best.cart_of)) / len(self._searches)
        for _ in self._rounds(clock):
            # A run that would leave too little time for a longer one takes all that is left.
            is_last = search.moves and 3 * moves > search.rate * clock.left
            search.cool(clock, np.inf if is_last else moves)
            self._share(search)
            moves = min(2 * moves, longest)

    def _restart(self, search: Search, clock: Clock) -> None:
        """The best locations or schedule may be quite others, which no few moves lead to."""
        moves = min(self._patience / _RESTARTS, _RESTART_MOVES * len(self.best.cart_of))
        for turn, _ in enumerate(self._rounds(clock), 1):
            # Every fourth run goes on from the best instead.
            search.cool(clock, moves, start=search.scrambled(_SCRAMBLE) if turn % 4 else None)
            self._share(search)

    def _dive(self, search: Search, lane: int, clock: Clock) -> None:
        parts = len(self.best.cart_of)
        search.cool(clock.within(min(_FIRST_SHARE * clock.left, _FIRST_SECONDS_A_PART * parts)))
        self._share(search)
        diver = Diver(search.state, search.pricer, self.best.cost, self._seed, lane)
        self._divers.append(diver)
        diver.refresh([], _FIRST_LP_ROUNDS, clock)
        for _ in self._rounds(clock):
            began = clock.elapsed
            for _ in range(_DIVES):
                best = self.best
                if (cart_of := diver.dive(best.cart_of, clock)) is not None:
                    dived = best._replace(cart_of=cart_of, biases=0 * best.biases)
                    search.cool(clock, _REPAIR_MOVES * parts, _REPAIR_HEAT, dived)
                    self._share(search)
            seconds = clock.elapsed - began
            # Dives use up the patience as the moves would that could have been made meanwhile.
            search.moves += int(search.rate * seconds)
            search.cool(clock.within(_ANNEALING_SHARE * seconds), warmth=_REHEAT)
            self._share(search)
            diver.refresh([other.pool for other in self._divers if other is not diver], 1, clock)

    def _moves(self) -> int:
        return sum(search.moves for search in self._searches)

    def _rounds(self, clock: Clock) -> Iterator[None]:
        """Counted in moves, so that a busy machine ends a search no sooner than an idle one."""
        while clock.left:
            stretch = _EARLY_PATIENCE if clock.elapsed < _UNNOTICED_SECONDS else 1
            if self._moves() >= self._improved_at + stretch * self._patience:
                return
            yield

    def _share(self, search: Search) -> None:
        with self._lock:
            if search.best.beats(self.best):
                self.best, self._improved_at = search.best.copy(), self._moves()
        if self.best.beats(search.best):
            search.adopt(self.best)


def _carts_in(solution: Solution) -> int:
    return len(np.unique(solution.cart_of[solution.cart_of >= 0]))


def warm_search(problem: Problem) -> None:
    search, clock = Search(problem, True, 0), Clock.start(600)
    search.fill(problem.in_sweep)
    diver = Diver(search.state, search.pricer, search.best.cost, 0)
    diver.refresh([], 1, clock)
    diver.dive(search.best.cart_of, clock)
