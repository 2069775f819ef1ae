"""The cart search's threads: annealing, or where it applies the proposals of `covering`."""

import threading
from collections.abc import Iterator
from functools import partial

import numpy as np

from pickline.batching.covering.proposals import Proposer
from pickline.batching.covering.sets import FixedParts
from pickline.batching.dealer import Team
from pickline.batching.line.pallets import Pallets
from pickline.batching.preparing.problem import Problem
from pickline.batching.search.effort import patience_for
from pickline.batching.search.lane import Lane
from pickline.batching.search.proposing import Recaster, parts_to_cover
from pickline.batching.search.starting import build_starts
from pickline.batching.state.records import NONE, Cart, Part
from pickline.batching.state.solution import Solution
from pickline.compiled import Floats
from pickline.solving.monitor import Clock
from pickline.solving.threads import run_lanes

_REPAIR_MOVES, _REPAIR_HEAT = 60, 0.3
"""For each part, after a proposal."""
_ANNEALING_SHARE, _REHEAT = 0.25, 0.5
"""Between proposals the best carts are annealed, for this share of the time and of the heat."""
_FIRST_MOVES, _RUNS = 1000, 4
"""Runs double in length from this many moves a part, until so many of them use up the patience."""
_FEW_PARTS, _RESTART_MOVES = 8, 250
"""Up to here, many runs of this many moves a part find the optimum more surely than long ones."""
_RESTARTS, _SCRAMBLE = 24, 30
"""The fewest such runs, and the random moves that take each far from the best solution."""
_UNNOTICED_SECONDS, _EARLY_PATIENCE = 0.25, 3
"""For as long as nobody would notice the wait, a search is this many times as patient."""
_STARTS_SHARE = 0.3
"""Of the time. Once it is spent, no further start is built."""
_FEW_CARTS_ON_A_LINE, _FEW_PARTS_ON_A_LINE = 8, 32
"""Up to here, every move is tried on the line, which allows carts that windows rule out."""
_MOST_COPIED_LINES = 4_000_000
"""Over all threads, each of which has its own state."""


class Portfolio:
    """Holds the best solution, which all threads start from and improve."""

    def __init__(self, problem: Problem, seed: int, threads: int, clock: Clock) -> None:
        self._seed = seed
        self._lock = threading.Lock()
        copied = len(problem.state.lines) + len(problem.state.rows)
        self._threads = min(threads, 1 + _MOST_COPIED_LINES // (1 + copied))
        self._proposers: list[Proposer] = []
        self._enough: Floats | None = None
        self._offered: list[Solution] = []
        self._start(problem, clock)
        if problem.pallets:
            self._fit_to_line(problem, problem.pallets, clock)

    def _start(self, problem: Problem, clock: Clock, carts: Solution | None = None) -> None:
        self.problem = problem
        state = problem.state
        self._fixed: FixedParts | None = None
        self._lanes = [Lane(problem, self._seed, n) for n in range(self._threads)]
        self._patience = patience_for(state)
        self._improved_at = 0
        if carts:
            self._lanes[0].adopt(carts)
        else:
            build_starts(self._lanes[0], problem, clock.share(_STARTS_SHARE))
        self.best = self._lanes[0].best.copy()

    def _fit_to_line(self, problem: Problem, pallets: Pallets, clock: Clock) -> None:
        """Find windows that get through if the first did not, and drop them if carts are few."""
        if self.best.cost == np.inf:
            cautious = pallets.windows(cautious=True)
            self._start(problem.with_windows(cautious, runs_line=True), clock)
            if self.best.cost == np.inf:
                # Nothing gets through, and the pallets that have begun are to blame.
                self._start(problem.with_windows(cautious, runs_line=False), clock)
                return
        windows = self.problem.state.parts[Part.window]
        has_few_carts = self.best.cart_count() <= _FEW_CARTS_ON_A_LINE
        if has_few_carts and len(windows) <= _FEW_PARTS_ON_A_LINE and windows.any():
            self._drop_windows(clock)

    def _drop_windows(self, clock: Clock) -> None:
        with_windows, carts = self.problem, self.best
        no_windows = np.zeros_like(with_windows.state.parts[Part.window])
        ranked = self._lanes[0].ranked_without_windows(carts)
        self._start(with_windows.with_windows(no_windows, runs_line=True), clock, ranked)
        if self.problem.known:
            build_starts(self._lanes[0], self.problem, clock)
            self.best = self._lanes[0].best.copy()
        if self.best.cost == np.inf:
            # The pallets that have begun block the line, so no move would ever get through.
            self._start(with_windows, clock, carts)

    @property
    def busy_pickers(self) -> list[int]:
        return list(self.problem.dealer.teams[Team.busy_pickers].tolist())

    def search(self, clock: Clock, enough: Floats | None = None) -> None:
        """With `enough`, it ends as soon as the best is no later than that."""
        self._enough = enough
        if clock.left and self._patience and not self._has_enough(self.best):
            self._improved_at = self._moves()
            self._proposers = []
            self._fixed = self._fixed or parts_to_cover(self.problem, clock)
            runs = [partial(self._run, number) for number in range(len(self._lanes))]
            run_lanes(runs, clock, lambda: clock.report("forming carts", self.best.cost))

    def offer(self, carts: Solution) -> None:
        """Carts from elsewhere, to go on from if they are better. They are tried with any crew."""
        self._offered.append(carts)
        self._lanes[0].adopt(carts)
        self._compare(self._lanes[0])

    def change_crew(self, sizes: list[int], carts: Solution, clock: Clock) -> None:
        """Go on from the best of these carts, those that were offered, and a new start."""
        for lane in self._lanes:
            lane.change_crew(sizes)
        first = self._lanes[0]
        for solution in (carts, *self._offered):
            first.adopt(solution)
        if clock.left and first.tactics.needs_good_starts:
            build_starts(first, self.problem, clock, thorough=False)
        self.best = first.best.copy()

    def start_order(self) -> list[tuple[int, int, int]]:
        """The best carts in the order of their starts, each with its window and its team."""
        lane = self._with_best()
        in_turn = lane.carts_in_turn()
        carts = lane.state.carts[in_turn]
        teams = np.full(len(carts), NONE)
        if lane.state.rules.pickers:
            teams = np.asarray(self.problem.dealer.team_of)[carts[Cart.picker]]
        return list(zip(in_turn.tolist(), carts[Cart.window].tolist(), teams.tolist(), strict=True))

    def costs(self) -> Floats:
        return self._with_best().state.carts[Cart.cost].copy()

    def distance(self) -> float:
        return self._with_best().walking()

    def _with_best(self) -> Lane:
        self._lanes[0].adopt(self.best)
        return self._lanes[0]

    def _has_enough(self, *solutions: Solution) -> bool:
        enough = self._enough
        return enough is not None and not all(one.is_later_than(enough) for one in solutions)

    def _run(self, number: int, clock: Clock) -> None:
        lane = self._lanes[number]
        parts = len(self.best.cart_of)
        lane.adopt(self.best)
        if parts <= _FEW_PARTS:
            self._restart(lane, clock)
        elif self._fixed:
            self._cover(lane, self._fixed, number, clock)
        else:
            self._anneal(lane, clock)

    def _anneal(self, lane: Lane, clock: Clock) -> None:
        longest = self._patience / _RUNS
        moves = min(longest, _FIRST_MOVES * len(self.best.cart_of)) / len(self._lanes)
        for _ in self._rounds(clock):
            # A run that would leave too little time for a longer one takes all that is left.
            is_last = lane.moves and 3 * moves > lane.rate * clock.left
            is_done = partial(self._lane_has_enough, lane)
            lane.cool(clock, np.inf if is_last else moves, is_done=is_done)
            self._compare(lane)
            moves = min(2 * moves, longest)

    def _restart(self, lane: Lane, clock: Clock) -> None:
        """The best locations or schedule may be quite others, which no few moves lead to."""
        moves = min(self._patience / _RESTARTS, _RESTART_MOVES * len(self.best.cart_of))
        for turn, _ in enumerate(self._rounds(clock), 1):
            # Every fourth run goes on from the best instead.
            lane.cool(clock, moves, start=lane.scrambled(_SCRAMBLE) if turn % 4 else None)
            if self.best.lateness.any():
                # Lateness makes cliffs between good schedules, which no heat suits.
                lane.wander(int(moves))
            self._compare(lane)

    def _cover(self, lane: Lane, fixed: FixedParts, number: int, clock: Clock) -> None:
        proposer = Proposer(fixed, self.best.cart_of, self._seed, number)
        self._proposers.append(proposer)
        recaster = Recaster(self.problem, clock)
        began, annealing_seconds = clock.now(), 0.0
        for _ in self._rounds(clock):
            best, steps = self.best, proposer.steps
            carts = proposer.propose(best.cart_of, [one.columns for one in self._proposers], clock)
            lane.moves += proposer.steps - steps
            if carts is None:
                continue
            if lane.state.rules.pickers:
                # Proposals know nothing of times. So they are repaired, and annealing has turns.
                start = recaster.with_carts(best, carts)
                lane.cool(clock, _REPAIR_MOVES * len(carts), _REPAIR_HEAT, start)
                owed = _ANNEALING_SHARE * (clock.now() - began) - annealing_seconds
                if owed > annealing_seconds / 2:
                    annealing_seconds += owed
                    lane.cool(clock.within(owed), warmth=_REHEAT)
            elif proposer.cost_of(carts) < proposer.cost_of(best.cart_of):
                lane.adopt(recaster.with_carts(best, carts))
            self._compare(lane)

    def _lane_has_enough(self, lane: Lane) -> bool:
        return self._has_enough(lane.best, self.best)

    def _moves(self) -> int:
        return sum(lane.moves for lane in self._lanes)

    def _rounds(self, clock: Clock) -> Iterator[None]:
        """Counted in moves, so that a busy machine ends a search no sooner than an idle one."""
        while clock.left and not self._has_enough(self.best):
            stretch = _EARLY_PATIENCE if clock.elapsed < _UNNOTICED_SECONDS else 1
            if self._moves() >= self._improved_at + stretch * self._patience:
                return
            yield

    def _compare(self, lane: Lane) -> None:
        with self._lock:
            if lane.best.beats(self.best):
                self.best, self._improved_at = lane.best.copy(), self._moves()
        if self.best.beats(lane.best):
            lane.adopt(self.best)
