"""One thread's search for carts."""

from collections.abc import Callable

import numpy as np

from pickline.batching.dealer import Team
from pickline.batching.preparing.problem import Problem
from pickline.batching.pricing.tours import make_pricer
from pickline.batching.schedule.choice import tactics_of
from pickline.batching.schedule.ranks import set_rank_in_window
from pickline.batching.search import tasks
from pickline.batching.search.effort import mix_for
from pickline.batching.search.tasks import Task
from pickline.batching.starts.growing import Growth
from pickline.batching.state.journal import make_journal
from pickline.batching.state.records import Cart, Part
from pickline.batching.state.solution import Solution, no_solution
from pickline.batching.workshop import Workshop, make_queue, make_roster
from pickline.compiled import Ints, random_state
from pickline.solving.monitor import Clock

_SLICE_SECONDS = 0.01
_FEWEST_SLICES = 12
"""Heat and the weight of lateness change between slices, so even a short run needs some."""
_HEAT = 0.1
"""At the start, as a share of the mean length per part."""
_LINE_HEAT = 0.4
"""The same per line, where a few parts have many lines to choose locations for."""
_FEW_LINES = 3000
"""With more, saving each new best takes too long, and the best at a slice's end is saved."""
_ALL_KEPT = 1e30
_COOLING = 10
"""A run ends this many times cooler than it starts. Colder than that, no move is kept."""
_MOVES_TO_RECOVER = 200
"""With fewer moves per part than this, the search starts that much cooler."""
_WALK_OF_NO_WAY = 1e-4
"""No real tour is longer than this share of the distance that stands for none."""
_LATE_WEIGHTS = (0.5, 1e7)
"""The range of what a second of lateness weighs, in seconds of work."""
_HEAVIER, _LIGHTER = 1.6, 0.9
"""After a slice that ends late, and one that does not. So about one in five ends late."""
_FIRST_LATE_WEIGHT, _LAST_LATE_WEIGHT = 0.1, 1e3
"""The same weight over a run, where no solution is known that is in time."""
_FIRST_LATE_WEIGHT_OF_MANY = 1.0
"""With many carts there is no time to stray far into lateness and come back."""


class Lane:
    def __init__(self, problem: Problem, *seeds: int) -> None:
        state = self.state = problem.state.copy()
        self.shop = Workshop(
            state,
            make_journal(state),
            make_pricer(problem.ground, problem.grids, len(state.parts)),
            problem.lookups,
            make_roster(state, problem.dealer),
            problem.line_model(),
            make_queue(state),
            random_state(*seeds),
        )
        self.best = no_solution(state)
        self.mix = mix_for(state)
        self.tactics = tactics_of(state.rules)
        self.task = Task.one()
        self.task.saves_each_best = self.tactics.saves_each_best and len(state.lines) <= _FEW_LINES
        self._growth = Growth.one()
        self.rate = 300.0
        """Moves a second, as last measured."""
        self.moves = 0

    def fill(self, part_ids: Ints) -> None:
        """Start anew with these parts, each cart filled until the next does not fit."""
        self._start(tasks.FILL, part_ids, by_due_time=True)

    def grow(self, part_ids: Ints, shortlist: tuple[int, int], keeps_in_time: bool = False) -> None:
        """Start anew with carts that each choose from a shortlist, of a least and a most size."""
        self._growth.least_shortlist, self._growth.most_shortlist = shortlist
        self._growth.keeps_in_time = keeps_in_time
        are_by_due = bool(np.all(np.diff(self.state.parts[Part.due][part_ids]) >= 0))
        self._start(tasks.GROW, part_ids, are_by_due and self.tactics.grows_by_due_time)

    def resume(
        self, part_ids: Ints, known: Solution, shortlist: tuple[int, int], by_due_time: bool
    ) -> None:
        """Start anew from known carts, and grow others for the parts that those lack."""
        self._growth.least_shortlist, self._growth.most_shortlist = shortlist
        self._growth.keeps_in_time = False
        self._start(tasks.RESUME, part_ids, by_due_time, known)

    def adopt(self, solution: Solution) -> None:
        self.work(tasks.RESTORE, source=solution)

    def change_crew(self, sizes: list[int]) -> None:
        """The best so far means nothing for another crew."""
        self.state.rules.pickers = sum(sizes)
        self.shop.roster.dealer.teams[Team.pickers] = sizes
        self.best.score[:] = np.inf

    def cart_count(self) -> int:
        return int(np.count_nonzero(self.state.carts[Cart.parts]))

    def carts_in_turn(self) -> Ints:
        """The carts of the state in the order of their starts. With no schedule, by window."""
        carts = self.state.carts
        in_turn = np.asarray(self.shop.roster.in_turn[: self.state.totals.used_carts])
        in_turn = in_turn[carts[Cart.parts][in_turn] > 0]
        return np.take(in_turn, np.argsort(carts[Cart.window][in_turn], kind="stable"))

    def ranked_without_windows(self, solution: Solution) -> Solution:
        """The same carts, with ranks that keep them in their order once the windows are gone."""
        self.adopt(solution)
        for turn, cart_id in enumerate(self.carts_in_turn().tolist()):
            set_rank_in_window(self.state.rules, self.state.carts[cart_id], turn)
        return solution._replace(biases=self.state.carts[Cart.bias].copy())

    def walking(self) -> float:
        """The part of the state's cost that is distance."""
        state, rules = self.state, self.state.rules
        picks = state.carts[Cart.picks].sum()
        handling = rules.cart_cost * self.cart_count() + rules.pick_cost * picks
        return float(max(0, state.totals.cost - handling))

    def cool(
        self,
        clock: Clock,
        most_moves: float = np.inf,
        warmth: float = 1,
        start: Solution | None = None,
        is_done: Callable[[], bool] = lambda: False,
    ) -> None:
        """One annealing run, by default from the best carts, to the end of the clock or moves."""
        self.adopt(start or self.best.copy())
        seconds = max(clock.left, 1e-9)
        done = 0
        full_heat, parts = self._full_heat()
        while True:
            progress = max(1 - clock.left / seconds, done / most_moves)
            if progress >= 1 or is_done():
                break
            self._weigh_lateness(progress)
            moves = int(max(1, min(self.rate * _SLICE_SECONDS, most_moves / _FEWEST_SLICES)))
            expected_moves = min(self.rate * seconds, most_moves)
            ease = min(warmth, expected_moves / (_MOVES_TO_RECOVER * parts))
            self.task.heat = ease * full_heat / _COOLING**progress
            began = clock.now()
            self.work(tasks.ANNEAL, moves)
            clock.spend(moves)
            # One lucky slice must not make the next so long that it overruns the clock.
            self.rate = min(8 * self.rate, moves / max(1e-6, clock.now() - began))
            done += moves
        self.moves += done

    def wander(self, moves: int) -> None:
        """Keep every move, whatever it costs. The best that it passes is saved."""
        self.adopt(self.best.copy())
        self.task.heat = _ALL_KEPT
        self.work(tasks.ANNEAL, moves)

    def scrambled(self, moves: int) -> Solution:
        """Where the best solution ends up after wandering."""
        best = self.best
        self.best = self.best.copy()
        self.wander(moves)
        self.best.score[:] = np.inf
        self.work(tasks.ANNEAL, 0)
        found = self.best
        self.best = best
        return found

    def _full_heat(self) -> tuple[float, int]:
        """The heat to start from, and the number of parts that it acts on."""
        planned = np.count_nonzero(self.state.parts[Part.cart] >= 0)
        length = self.walking()
        # A cart that one-way walkways allow no tour for would make every move seem small.
        no_way = self.shop.pricer.stops.ground.no_way
        length = min(length, self.cart_count() * no_way * _WALK_OF_NO_WAY)
        if planned <= 1:
            return _LINE_HEAT * length / max(1, self.state.carts[Cart.picks].sum()), 1
        return _HEAT * length / planned, int(planned)

    def _weigh_lateness(self, progress: float) -> None:
        """Lateness weighs more the longer it lasts, so that the search keeps crossing into it.

        Where even the best solution is late, its weight rises over the run, which anneals it too.
        """
        rules, tally = self.state.rules, self.shop.roster.tally
        if self.best.lateness.any():
            first = _FIRST_LATE_WEIGHT / self.shop.lookups.level_weights[0]
            first = _FIRST_LATE_WEIGHT_OF_MANY if self.tactics.needs_good_starts else first
            weight = first * (_LAST_LATE_WEIGHT / first) ** progress
        else:
            weight = tally.late_cost / rules.speed
            weight *= _HEAVIER if self.state.lateness.any() else _LIGHTER
            weight = min(max(weight, _LATE_WEIGHTS[0]), _LATE_WEIGHTS[1])
        tally.late_cost = rules.speed * weight

    def _start(
        self, kind: int, part_ids: Ints, by_due_time: bool, source: Solution | None = None
    ) -> None:
        self.shop.queue.entries[: len(part_ids)] = part_ids
        self.shop.queue.length[0] = len(part_ids)
        self.task.by_due_time = by_due_time
        self.work(kind, source=source)

    def work(self, kind: int, moves: int = 0, source: Solution | None = None) -> None:
        self.task.kind, self.task.moves = kind, moves
        tasks.work(self.shop, self.task, self.mix, self._growth, source or self.best, self.best)
