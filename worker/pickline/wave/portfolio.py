"""What the threads of each method do.

The first thread works in rounds of growing length, so that easy proofs come early and hard ones
get their time. The others look for better waves.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from pickline.solving.monitor import Clock
from pickline.solving.threads import run_lanes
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
_ENTRIES_A_SECOND = 2000
"""A full step on a larger model than this allows would only be cut short."""


def _is_tiny(problem: Problem) -> bool:
    return len(problem.order_ids) + len(problem.aisle_ids) <= _TINY


class Stepping:
    """The method `dinkelbach`: local and full steps on CBC, among the aisles that could gain."""

    def __init__(self, problem: Problem, record: Record, steps: Sequence[Dinkelbach]) -> None:
        self._record = record
        self._steps = steps
        self._is_tiny = _is_tiny(problem)
        self._bound = Bound(problem, record)
        self._tree: Tree | None = None

    def run(self, clock: Clock) -> None:
        others = [] if self._is_tiny else self._steps[1:]
        run_lanes([self._alternate, *(partial(self._step, steps) for steps in others)], clock)

    def _alternate(self, clock: Clock) -> None:
        steps, seconds = self._steps[0], _FIRST_ROUND_SECONDS
        while clock.left:
            if not self._is_tiny:
                steps.local(self._bound.core, clock.within(2 * seconds))
            if self._tree and not self._tree.is_exhausted:
                self._tree.grow(steps, clock.within(seconds))
            elif self._bound.tighten(clock.within(seconds)):
                self._step_fully(steps, clock.within(2 * seconds))
            seconds *= _GROWTH

    def _step_fully(self, steps: Dinkelbach, clock: Clock) -> None:
        """What CBC cannot be trusted with is left to branching."""
        core = self._bound.core
        if len(core.model.row) < _ENTRIES_A_SECOND * clock.left:
            steps.full(core, clock)
            if steps.doubted and not self._tree:
                self._tree = Tree(core, self._record)

    def _step(self, steps: Dinkelbach, clock: Clock) -> None:
        while clock.left:
            steps.local(self._bound.core, clock.within(_FIRST_ROUND_SECONDS))
            if not self._record.best:
                clock.monitor.stop.wait(min(clock.left, _FIRST_ROUND_SECONDS))


class Portfolio:
    """The method `auto`: local search finds the wave, while bounds and CBC polish and prove it."""

    def __init__(
        self,
        problem: Problem,
        record: Record,
        steps: Sequence[Dinkelbach],
        searches: Sequence[Search],
    ) -> None:
        self._problem = problem
        self._record = record
        self._searches = searches
        self._steps = steps
        self._is_tabled = bool((problem.table_start >= 0).all())
        self._bound: Bound | None = None
        self._tree: Tree | None = None
        self._repacked: Wave | None = None

    def run(self, clock: Clock) -> None:
        others = [partial(self._search, lane) for lane in range(1, len(self._searches))]
        run_lanes([self._lead, *others], clock)

    def _search(self, lane: int, clock: Clock) -> None:
        """Once a proof seems near, there is little left to find, and the thread helps with it."""
        while clock.left:
            self._searches[lane].run_once(clock)
            tree = self._tree
            if tree and tree.is_nearly_done and lane < len(self._steps):
                tree.grow(self._steps[lane], clock)

    def _lead(self, clock: Clock) -> None:
        seconds = _FIRST_ROUND_SECONDS
        try:
            if _is_tiny(self._problem):
                self._prove(clock, seconds)
            while clock.left:
                self._searches[0].run(clock.within(self._search_share() * seconds))
                if clock.left > seconds_to_formulate(self._problem):
                    self._prove(clock, seconds)
                if not self._is_tabled:
                    self._repack(clock.within(seconds))
                seconds *= _GROWTH
        except MemoryError:
            # The bounds so far stand, and the search needs no memory beyond what it has.
            self._bound = self._tree = None
        self._searches[0].run(clock)

    def _search_share(self) -> float:
        """Of a round, against a share of 1 for the tree."""
        if len(self._searches) == 1:
            return 1.5
        return 0.1 if self._is_tabled else 0.4

    def _prove(self, clock: Clock, seconds: float) -> None:
        bound = self._bound = self._bound or Bound(self._problem, self._record)
        # The tree has the first turn, as it settles the smallest problems before CBC has started.
        if self._tree:
            if len(bound.core.problem.order_ids) <= _FEW_ORDERS or self._tree.is_exhausted:
                self._steps[0].full(bound.core, clock.within(2 * seconds))
        elif bound.tighten(clock.within(2 * seconds)):
            self._tree = Tree(bound.core, self._record)
        if self._tree:
            self._tree.grow(self._steps[0], clock.within(seconds))

    def _repack(self, clock: Clock) -> None:
        """Tabled items are packed exactly, but the search can leave a few units in the others."""
        best, problem = self._record.best, self._problem
        if best and best is not self._repacked:
            outcome = self._steps[0].repack(problem, np.isin(problem.aisle_ids, best.aisles), clock)
            self._repacked = best if outcome == "none better" else None
