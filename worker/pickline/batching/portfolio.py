"""The cart search's threads: annealing, and where it applies dives on the covering LP."""

import threading
from collections.abc import Iterator
from functools import partial

import numpy as np

from pickline.batching.diving import Diver
from pickline.batching.problem import Problem
from pickline.batching.search import Search
from pickline.batching.state import Solution
from pickline.monitor import Clock
from pickline.threads import run_lanes

_PARTS_FOR_LP = range(15, 501)
_MOST_PARTS_A_CART_FOR_LP = 14
"""Annealing alone settles fewer parts. With more of either, the LP converges too slowly."""
_FIRST_SHARE = 0.2
_DIVES = 4
_ANNEALING_SHARE = 0.15
_REHEAT = 0.5
_REPAIR_MOVES, _REPAIR_HEAT = 60, 0.3
_RESTARTS, _MOST_RESTART_MOVES, _SCRAMBLE = 24, 250, 30
_FEWER_PICKERS_SHARE = 0.15
"""Of the time left, for each try at doing with a smaller crew."""
_MOST_COPIED_LINES = 4_000_000
"""Over all threads, each of which has its own state."""


class Portfolio:
    """Holds the best solution, which all threads start from and improve."""

    def __init__(self, problem: Problem, seed: int, threads: int, clock: Clock) -> None:
        self._problem, self._seed, state = problem, seed, problem.state
        is_fixed = problem.grid is not None and not state.parts["flexible"].any()
        self._may_dive = is_fixed and len(state.parts) in _PARTS_FOR_LP
        threads = min(threads, 1 + _MOST_COPIED_LINES // (1 + len(state.lines) + len(state.rows)))
        self._searches = [Search(problem, self._may_dive, seed, lane) for lane in range(threads)]
        self._searches[0].fill(problem.in_sweep)
        if clock.left:
            self._searches[0].fill(problem.first_come)
        self.best, self._lock = self._searches[0].best.copy(), threading.Lock()
        self._divers: list[Diver] = []
        self._improved_at = 0

    def search(self, clock: Clock) -> None:
        if clock.left and self._problem.patience:
            self._improved_at, self._divers = self._moves(), []
            lanes = [partial(self._run, lane) for lane in range(len(self._searches))]
            run_lanes(lanes, clock, lambda: clock.report("forming carts", self.best.score[1]))

    def search_fewest_pickers(self, clock: Clock) -> int:
        """The smallest crew found with which nobody is later than with a picker for every cart."""
        self.search(clock.share(_FEWER_PICKERS_SHARE))
        enough, unavoidable = self.best, self.best.score[0] * (1 + 1e-9) + 1e-9
        too_few, count = 0, max(1, len(np.unique(enough.cart_of[enough.cart_of >= 0])))
        # Bisection on these carts as they are is quick, and the search goes on down from there.
        while count - too_few > 1:
            self._searches[0].set_pickers(trial := (count + too_few) // 2, enough)
            is_enough = self._searches[0].best.score[0] <= unavoidable
            too_few, count = (too_few, trial) if is_enough else (trial, count)
        while count > 1 and clock.left:
            self._set_pickers(count - 1, enough)
            self.search(clock.share(_FEWER_PICKERS_SHARE))
            if self.best.score[0] > unavoidable:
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
        search, patience = self._searches[lane], self._problem.patience
        search.adopt(self.best)
        count = len(self.best.cart_of)
        per_cart = count / len(np.unique(self.best.cart_of))
        if self._may_dive and per_cart <= _MOST_PARTS_A_CART_FOR_LP:
            search.cool(clock.within(min(_FIRST_SHARE * clock.left, count / 100)))
            self._share(search)
            self._dive(search, lane, clock)
            return
        if count == 1:
            self._restart(search, clock)
            return
        moves = min(patience / 4, 1000 * max(count, 10)) / len(self._searches)
        for _ in self._rounds(clock):
            # A run that would leave too little time for a longer one takes all that is left.
            is_last = search.moves and 3 * moves > search.rate * clock.left
            search.cool(clock, np.inf if is_last else moves)
            self._share(search)
            moves = min(2 * moves, patience / 4)

    def _restart(self, search: Search, clock: Clock) -> None:
        """One cart's best locations may lie in quite other aisles, which no few moves lead to."""
        moves = min(self._problem.patience / _RESTARTS, _MOST_RESTART_MOVES)
        for turn, _ in enumerate(self._rounds(clock)):
            search.cool(clock, moves, start=search.scrambled(_SCRAMBLE) if turn % 4 < 3 else None)
            self._share(search)

    def _dive(self, search: Search, lane: int, clock: Clock) -> None:
        diver = Diver(search.state, search.pricer, self.best.score[1], self._seed, lane)
        self._divers.append(diver)
        diver.refresh([], 6, clock)
        for _ in self._rounds(clock):
            began = clock.elapsed
            for _ in range(_DIVES):
                best = self.best
                if (cart_of := diver.dive(best.cart_of, clock)) is not None:
                    # A dive's last carts take what is left, which a short, cool run repairs.
                    dived = best._replace(cart_of=cart_of, biases=0 * best.biases)
                    search.cool(clock, _REPAIR_MOVES * len(cart_of), _REPAIR_HEAT, dived)
                    self._share(search)
            seconds = clock.elapsed - began
            search.moves += int(search.rate * seconds)
            search.cool(clock.within(_ANNEALING_SHARE * seconds), warmth=_REHEAT)
            self._share(search)
            diver.refresh([other.pool for other in self._divers if other is not diver], 1, clock)

    def _moves(self) -> int:
        return sum(search.moves for search in self._searches)

    def _rounds(self, clock: Clock) -> Iterator[None]:
        """Counted in moves, so that a busy machine ends a search no sooner than an idle one."""
        while clock.left and self._moves() < self._improved_at + self._problem.patience:
            yield

    def _share(self, search: Search) -> None:
        with self._lock:
            if search.best.beats(self.best):
                self.best, self._improved_at = search.best.copy(), self._moves()
        if self.best.beats(search.best):
            search.adopt(self.best)


def warm_search(problem: Problem) -> None:
    search, clock = Search(problem, True, 0), Clock.start(600)
    search.fill(problem.in_sweep)
    diver = Diver(search.state, search.pricer, search.best.score[1], 0)
    diver.refresh([], 1, clock)
    diver.dive(search.best.cart_of, clock)
