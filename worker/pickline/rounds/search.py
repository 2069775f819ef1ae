"""The annealing runs of the search for rounds, in their threads.

With many rounds, the threads share one state. With few, each anneals its own, and the best counts.
"""

from collections.abc import Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from os import sched_getaffinity
from typing import NamedTuple

import numpy as np

from pickline.batching.demand import Demand
from pickline.compiled import Floats
from pickline.compiled.records import Records
from pickline.rounds.annealing import Run, Step, work
from pickline.rounds.overflow import within_slots
from pickline.rounds.pacing import Pacing
from pickline.rounds.problem import Problem
from pickline.rounds.records import Cart, Desk, Round, Take, make_hand
from pickline.rounds.turns import Haste, is_timed, slots_of, urgency_of
from pickline.solving.monitor import Clock
from pickline.solving.threads import run_lanes

_NO_STEPS = Step.zeros(0)
_SHARED_FROM, _MOST_SHARING = 12, 4
"""The rounds from which threads share a state, and the most threads that its lock can serve."""
_FEW_LINES, _RESTARTS = 40, 8
_SLICES, _FEWEST_SLICES, _LONGEST_SLICE_SECONDS = 200, 25, 0.1
_HEAT, _COOLING = 0.9, 5.5
"""At the start, as a share of what a pick costs in walking and carts, and how much less later."""
_QUENCHING, _STIFFENING = 0.1, 0.3
"""The last shares of a run: in one it cools quickly, and in the other the fines get steep."""
_SLOTS_SPREAD, _UNITS_SPREAD = 2, 0.2
"""By how much the limits are missed until then: in orders, and in units over the root of picks."""
_STAYING, _STAYING_WITHOUT_WALL = 0.03, 0.5
_REWEIGHINGS = 40
_LATE_WEIGHT = 100
"""At a wall, or where zones are weighed, a second of lateness counts for so many of work."""
_HASTE_SHARE = 0.25
"""So much of the time may go into trying smaller rounds."""


class Found(NamedTuple):
    score: float
    """Its cost, or its cost per unit."""
    takes: Records[Take]
    carts: Records[Cart]
    late: Floats
    """Each order's lateness in seconds, where the search looks at that."""


def search(demand: Demand, problem: Problem, clock: Clock) -> Found:
    """Search with full rounds. If those stay late, and smaller ones help, search with those."""
    full = _Annealer(demand, problem, 0)
    if not (demand.sorting and full.best.late.any()):
        return _anneal(demand, problem, full, clock)
    trials = clock.share(_HASTE_SHARE)
    least_late, hastened = full.best.late.sum(), None
    for haste in _hastes(demand, full.best.late):
        smaller = Problem.of(demand, haste)
        lane = _Annealer(demand, smaller, 0)
        if (late := lane.best.late.sum()) < least_late:
            least_late, hastened = late, (smaller, lane)
        if not (least_late and trials.left):
            break
    found = _anneal(demand, problem, full, clock.share(0.5) if hastened else clock)
    if hastened and found.late.any():
        return min(found, _anneal(demand, *hastened, clock), key=lambda one: one.score)
    return found


def _hastes(demand: Demand, late: Floats) -> Iterator[Haste]:
    """Iterate over ever smaller rounds for the orders up to the last that is late."""
    dues = np.array([due for due, _ in urgency_of(demand)])
    until = float(dues[late > 0].max())
    pressing = dues[dues <= until]
    size = min(slots_of(demand), len(pressing))
    while size:
        yield Haste(until, size, parts_due_times=False)
        if size > 1 and pressing.min() < until:
            yield Haste(until, size, parts_due_times=True)
        size //= 2


def _anneal(demand: Demand, problem: Problem, first: "_Annealer", clock: Clock) -> Found:
    threads = demand.rules.threads
    lanes = [first]
    if not clock.left:
        return lanes[0].best
    # The zones' weights are not a state's own, so only one may change them.
    if len(problem.empty.rounds) >= _SHARED_FROM or lanes[0].weighs_zones:
        lanes[0].add_hands(min(threads, _MOST_SHARING, len(sched_getaffinity(0))) - 1)
    else:
        lanes += [_Annealer(demand, problem, number) for number in range(1, threads)]
    report = partial(clock.report, "forming rounds" if demand.sorting else "choosing zones")
    run_lanes([lane.run for lane in lanes], clock, report)
    return min((lane.best for lane in lanes), key=lambda found: found.score)


class _Annealer:
    """One state, and the hands that work on it."""

    def __init__(self, demand: Demand, problem: Problem, number: int) -> None:
        self._demand, self._problem = demand, problem
        self._given = problem.given
        self._state = problem.empty.copy()
        self._has_wall = demand.sorting is not None
        self._seeds = demand.rules.seed, number
        self._rate = 1000.0
        """Each hand's moves a second, as last measured."""
        self._desks: list[Desk] = []
        self.add_hands(1)
        work(self._desks[0], Run.one(), problem.start)
        crew = demand.rules.crew
        self._has_crew_size = bool(crew and crew.size)
        is_paced = is_timed(demand) and (self._has_crew_size or self._has_wall)
        self._pacing = Pacing(demand, self._given, self._state) if is_paced else None
        if self._pacing and self._has_crew_size:
            self._pacing.widen_turns(self._state)
        self.best = self._found()

    @property
    def weighs_zones(self) -> bool:
        return self._pacing is not None and self._has_crew_size and self._pacing.has_teams

    def add_hands(self, count: int) -> None:
        for number in range(len(self._desks), len(self._desks) + count):
            hand = make_hand(self._state, *self._seeds, number)
            self._desks.append(Desk(self._given, self._state, hand))

    def run(self, clock: Clock) -> None:
        """Small problems end early: their moves grow with the square of their lines."""
        lines = len(self._state.lines)
        runs = _RESTARTS if lines <= _FEW_LINES else 1
        moves = (4000 + 40 * lines**2) / runs
        with ThreadPoolExecutor(len(self._desks)) as pool:
            for done in range(runs):
                self._cool(clock.share(1 / (runs - done)), moves, pool)
        if self._is_overfull() and not self._given.rules.selects:
            mended = replace(self._problem, start=within_slots(self._state))
            found = _Annealer(self._demand, mended, 0).best
            self.best = min(self.best, found, key=lambda one: one.score)

    def _cool(self, clock: Clock, most_moves: float, pool: Executor) -> None:
        seconds, done, reweighings = max(clock.left, 1e-9), 0, 0
        slice_seconds = min(_LONGEST_SLICE_SECONDS, seconds / _SLICES)
        run = Run.one()
        staying = max(_STAYING, 1 / (1 + len(self._state.rounds)))
        run.staying = staying if self._has_wall else _STAYING_WITHOUT_WALL
        while (progress := max(1 - clock.left / seconds, done / most_moves)) < 1:
            run.moves = int(max(1, min(self._rate * slice_seconds, most_moves / _FEWEST_SLICES)))
            self._set_heat(run, progress)
            self._work(run, clock, pool)
            done += run.moves
            if self._pacing and self.weighs_zones and progress * _REWEIGHINGS > reweighings:
                reweighings += 1
                self._pacing.reweigh(self._state)
            if self._score() < self.best.score:
                self.best = self._found()

    def _work(self, run: Run, clock: Clock, pool: Executor) -> None:
        began = clock.now()
        others = [pool.submit(work, desk, run, _NO_STEPS) for desk in self._desks[1:]]
        work(self._desks[0], run, _NO_STEPS)
        for other in others:
            other.result()
        clock.spend(run.moves)
        # One lucky slice must not make the next so long that it overruns the clock.
        self._rate = min(8 * self._rate, run.moves / max(1e-6, clock.now() - began))

    def _set_heat(self, run: Run, progress: float) -> None:
        carts, tally = self._state.carts, self._state.tally
        in_use = carts[Cart.round_id] >= 0
        picks = max(1, carts[Cart.picks][in_use].sum())
        lengths = carts[Cart.distance][in_use]
        walking = lengths[lengths < self._given.ground.no_way].sum()
        a_pick = (walking + abs(self._given.rules.cart_cost) * len(lengths)) / picks
        quenched = min(1, 0.2 + 0.8 * (1 - progress) / _QUENCHING)
        run.heat = max(1e-9, _HEAT * a_pick * quenched / _COOLING**progress)

        softness = min(1, (1 - progress) / _STIFFENING) + 0.005
        slots_spread = _SLOTS_SPREAD * (softness if self._has_wall else 1)
        units_spread = _UNITS_SPREAD * tally.units / picks**0.5 * softness * min(1, 4 * softness)
        tally.slot_stiffness = run.heat / slots_spread**2
        tally.unit_stiffness = run.heat / (units_spread + 0.01) ** 2
        tally.unit_worth = self._cost() / max(tally.units, 1e-3)
        tally.cost = tally.fines = 0

    def _cost(self) -> float:
        rules, carts = self._given.rules, self._state.carts
        costs = carts[Cart.distance] + rules.cart_cost + rules.pick_cost * carts[Cart.picks]
        return float(costs[carts[Cart.round_id] >= 0].sum())

    def _is_overfull(self) -> bool:
        rounds = self._state.rounds
        return self._has_wall and bool((rounds[Round.orders] > rounds[Round.slots]).any())

    def _score(self) -> float:
        """Infinity unless the state keeps to the slots and the bounds."""
        rules, units = self._given.rules, self._state.tally.units
        if self._is_overfull():
            return np.inf
        if not rules.selects:
            return self._cost() + _LATE_WEIGHT * rules.speed * float(self._lateness().sum())
        is_a_wave = rules.min_units <= units <= rules.max_units
        return self._cost() / units if is_a_wave else np.inf

    def _lateness(self) -> Floats:
        if self._pacing and (self._has_wall or self.weighs_zones):
            return self._pacing.lateness(self._state)
        return np.zeros(0)

    def _found(self) -> Found:
        state = self._state
        return Found(self._score(), state.takes.copy(), state.carts.copy(), self._lateness())
