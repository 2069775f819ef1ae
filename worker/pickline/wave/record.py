"""The best wave and the best bound, shared by all threads of one solve."""

import threading

import numpy as np

from pickline.compiled import Ints
from pickline.solving.monitor import Clock
from pickline.wave.problem import Problem, Wave
from pickline_models.wave import DinkelbachStep, Improvement

_NOTED_BOUND_GAIN = 0.002
_NOTED_STEPS = 1000


class Record:
    """Stops its clock as soon as the bound proves the wave, or comes within `gap` of it.

    A wave's size is its number of aisles. `ceiling[size]` bounds the units of any wave of that
    size that beats the best one, so a size is ruled out once that is less than it would need.
    """

    def __init__(self, problem: Problem, clock: Clock, gap: float) -> None:
        self.best: Wave | None = None
        self.improvements: list[Improvement] = []
        self.steps: list[DinkelbachStep] = []
        self.clock = clock
        """That of the whole search, for steps that must not end with their turn."""
        self._min_units = problem.min_units
        self._gap = gap
        self._lock = threading.Lock()
        stock = problem.aisle_items
        largest_first = np.sort(np.bincount(stock.rows(), stock.units))[::-1].astype(np.int64)
        most = min(problem.max_units, problem.base_units + int(problem.order_units.sum()))
        self.ceiling = np.minimum(most, np.concatenate([[-1], np.cumsum(largest_first)]))
        if problem.min_units == problem.base_units == 0:
            self.best = Wave(np.zeros(0, np.int64), np.zeros(0, np.int64), 0)
        self.limit(self.ceiling)

    @property
    def ratio(self) -> float:
        return self.best.ratio if self.best else 0

    def need(self, size: int) -> int:
        """The units with which a wave of this size would beat the best."""
        best = self.best
        beating = size * best.units // max(1, len(best.aisles)) + 1 if best else 1
        return max(self._min_units, beating)

    def needs(self) -> Ints:
        """The same for every size."""
        sizes = np.arange(len(self.ceiling))
        best = self.best
        beating = (
            sizes * best.units // max(1, len(best.aisles)) + 1 if best else np.ones_like(sizes)
        )
        return np.maximum(self._min_units, beating)

    def open_sizes(self) -> Ints:
        return np.flatnonzero(self.ceiling >= self.needs())

    def upper_bound(self) -> float:
        sizes = self.open_sizes()
        return float((self.ceiling[sizes] / sizes).max(initial=self.ratio))

    def offer(self, wave: Wave | None, source: str) -> bool:
        with self._lock:
            if wave is None or wave.units < self.need(len(wave.aisles)):
                return False
            self.best = wave
            self._changed(source)
            return True

    def note(self, step: DinkelbachStep) -> None:
        if len(self.steps) < _NOTED_STEPS or step.outcome == "improved":
            self.steps.append(step)

    def limit(self, ceiling: Ints) -> None:
        with self._lock:
            self.ceiling[: len(ceiling)] = np.minimum(self.ceiling[: len(ceiling)], ceiling)
            self._changed("bound")

    def rule_out_from(self, size: int) -> None:
        self.limit(np.where(np.arange(len(self.ceiling)) < size, self.ceiling, -1))

    def _changed(self, source: str) -> None:
        bound = self.upper_bound()
        noted = self.improvements[-1:]
        done = bound <= (1 + self._gap) * self.ratio
        gained = noted and bound < noted[0].upper_bound * (1 if done else 1 - _NOTED_BOUND_GAIN)
        if source != "bound" or gained:
            self.improvements.append(
                Improvement(
                    elapsed=self.clock.elapsed, ratio=self.ratio, upper_bound=bound, source=source
                )
            )
        if done:
            self.clock.monitor.stop.set()
