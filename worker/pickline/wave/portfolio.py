"""The `auto` method: local search finds the wave while bounds and CBC polish and prove it."""

from collections.abc import Callable

import numpy as np

from pickline.milp.cbc import Cbc
from pickline.solving.monitor import Clock
from pickline.wave.bound import Bound
from pickline.wave.branching import Tree
from pickline.wave.dinkelbach import Dinkelbach
from pickline.wave.formulation import seconds_to_formulate
from pickline.wave.problem import Problem, Wave
from pickline.wave.record import Record
from pickline.wave.search import Search

_FIRST_ROUND_SECONDS = 0.25
_GROWTH = 1.5
_TINY = 40
"""Orders and aisles, up to which proving is quicker than searching first."""
_FEW_ORDERS = 300
"""Up to here, CBC is likely to settle the whole problem."""


def lanes(
    problem: Problem, record: Record, cbc: Cbc, seed: int, threads: int
) -> list[Callable[[Clock], None]]:
    """What each thread does. The first one proves, and searches in between."""
    searches = [Search(problem, record, seed, lane) for lane in range(threads)]
    prover = _Prover(problem, record, Dinkelbach(record, cbc), searches[0], alone=threads == 1)
    return [prover.run, *(search.run for search in searches[1:])]


class _Prover:
    def __init__(
        self, problem: Problem, record: Record, steps: Dinkelbach, search: Search, alone: bool
    ) -> None:
        self._problem = problem
        self._record = record
        self._steps = steps
        self._search = search
        if alone:
            self._search_share = 1.5
        else:
            self._search_share = 0.1 if (problem.table_start >= 0).all() else 0.4
        self._is_tiny = len(problem.order_ids) + len(problem.aisle_ids) <= _TINY
        self._bound = Bound(problem, record)
        self._core: Problem | None = None
        self._tree: Tree | None = None
        self._repacked: Wave | None = None

    def run(self, clock: Clock) -> None:
        """Rounds of growing length, so that easy proofs come early and hard ones get their time."""
        seconds = _FIRST_ROUND_SECONDS
        try:
            if self._is_tiny:
                self._prove(clock, seconds)
            while clock.left:
                self._search.run(clock.within(self._search_share * seconds))
                if clock.left > seconds_to_formulate(self._problem):
                    self._prove(clock, seconds)
                self._repack(clock.within(seconds))
                seconds *= _GROWTH
        except MemoryError:
            # The bounds so far stand, and the search needs no memory beyond what it has.
            self._core = self._tree = None
            del self._bound
        self._search.run(clock)

    def _prove(self, clock: Clock, seconds: float) -> None:
        if self._core is None and self._bound.tighten(clock.within(2 * seconds)):
            self._core = self._bound.core()
        if self._core is None or not clock.left:
            return
        # The tree has the first turn, as it settles the smallest problems before CBC has started.
        if self._tree and (len(self._core.order_ids) <= _FEW_ORDERS or self._tree.stuck):
            while self._steps.full(self._core, clock.within(2 * seconds)) == "improved":
                pass
        if self._tree is None and clock.left > seconds_to_formulate(self._core):
            self._tree = Tree(self._core, self._record, self._steps)
        if self._tree:
            self._tree.grow(clock.within(seconds))

    def _repack(self, clock: Clock) -> None:
        """Tabled items are packed exactly, but the search can leave a few units in the others."""
        best, problem = self._record.best, self._problem
        if best and best is not self._repacked and (problem.table_start < 0).any():
            outcome = self._steps.repack(problem, np.isin(problem.aisle_ids, best.aisles), clock)
            self._repacked = best if outcome == "none better" else None
