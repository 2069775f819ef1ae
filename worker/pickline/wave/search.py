"""Local search: annealing runs of growing length, each at the wave size that promises most."""

import time

import numpy as np

from pickline.compiled import Flags, random_state
from pickline.solving.monitor import Clock
from pickline.wave.annealing import Findings, Run, anneal, move_to
from pickline.wave.moves import empty_draft
from pickline.wave.packing import completed
from pickline.wave.problem import Problem
from pickline.wave.record import Record

_SLICE_SECONDS = 0.02
"""Compiled code cannot see the clock, so it runs in slices of about this long."""
_WORK_A_SLICE = 20_000_000
_MOST_FLIPS = 2048
_MORE_MOVES, _MORE_MOVES_AN_AISLE = 300, 6
"""What each run has over the last. Many runs find more than a few long ones."""
_OPTIMISM = (0.01, 0.07)
"""The range of the most that an untried size is given, as a share of the units that it needs."""
_HEAT = (0.6, 1.5)
"""The range of a run's first heat, in geometric means of an aisle's price and an order's units."""
_COOLING = 5
"""A run ends this many times as cold as it starts."""
_WINDOW = 40
"""A run may change its wave's size by one part in so many. With more room, it only shrinks it."""
_MEMORY = 0.97
"""Earlier runs were shorter, so a size that they tried counts less and less as tried."""


class Search:
    """One thread's search."""

    def __init__(self, problem: Problem, record: Record, *seeds: int) -> None:
        self._problem = problem
        self._record = record
        self._random = np.random.default_rng(seeds)
        self._draft = empty_draft(problem, random_state(*seeds))
        lines = problem.order_items
        stock = problem.aisle_items
        count = len(problem.aisle_ids)
        self._loose = np.flatnonzero(problem.table_start[lines.member[lines.start[:-1]]] < 0)
        self._findings = Findings(
            np.bincount(stock.rows(), stock.units).astype(np.float64),
            np.zeros(count + 1, np.int64),
            np.zeros(1),
            np.zeros(count, np.bool_),
            np.zeros(len(problem.order_ids), np.bool_),
        )
        self._visits = np.zeros(count + 1)
        self._first_slice = 1 + _WORK_A_SLICE // (1 + len(lines.member) + len(stock.member))
        """Moves that are quick even if each touches every line, as they may in a new draft."""
        self._order_size = problem.order_units.mean() if len(problem.order_units) else 1
        self._runs = 0
        self._moves_per_slice = 100.0

    def run(self, clock: Clock) -> None:
        while clock.left:
            self.run_once(clock)

    def run_once(self, clock: Clock) -> None:
        sizes = self._record.open_sizes()
        if not len(sizes):
            return
        size = self._choose_size(sizes)
        reach = size // _WINDOW
        least, most = max(sizes[0], size - reach), min(sizes[-1], size + reach)
        self._visits *= _MEMORY
        self._visits[least : most + 1] += 1
        self._runs += 1
        moves = self._runs * (_MORE_MOVES + _MORE_MOVES_AN_AISLE * size)
        self._cool(int(least), int(most), moves, clock)

    def _choose_size(self, sizes: np.ndarray) -> int:
        """The size that came closest to beating the record, with a bonus for the little tried."""
        best = self._record.best
        needs = self._record.needs()[sizes]
        if best and len(best.aisles) and not self._visits.any():
            return int(sizes[np.abs(sizes - len(best.aisles)).argmin()])
        if not best:
            tried = np.flatnonzero(self._visits)
            if not len(tried) or tried[-1] < sizes[-1]:
                return int(min(sizes[-1], max(sizes[0], 2 * tried.max(initial=0))))
        units = self._findings.units
        tried = np.flatnonzero(self._findings.units)
        if not len(tried):
            return int(self._random.choice(sizes))
        guess = np.interp(sizes, tried, units[tried] / tried) * sizes
        guess = np.minimum(guess, self._record.ceiling[sizes])
        bonus = (
            self._drawn_from(_OPTIMISM)
            * self._random.random(len(sizes))
            / (1 + self._visits[sizes])
        )
        return int(sizes[(guess / needs + bonus).argmax()])

    def _drawn_from(self, span: tuple[float, float]) -> float:
        """Evenly by its order of magnitude."""
        return float(np.exp(self._random.uniform(*np.log(span))))

    def _start(self, size: int) -> Flags:
        best, ids = self._record.best, self._problem.aisle_ids
        if best and self._random.random() < 0.5:
            return np.isin(ids, best.aisles)
        merit = self._findings.worth * self._random.random(len(ids))
        return np.asarray(merit >= np.sort(merit)[-size])

    def _cool(self, least: int, most: int, moves: float, clock: Clock) -> None:
        problem, findings = self._problem, self._findings
        price = self._record.ratio or max(1, problem.min_units) / most
        heat = np.sqrt(price * self._order_size) * self._drawn_from(_HEAT)
        moves = max(1, min(moves, 0.9 * clock.left / _SLICE_SECONDS * self._moves_per_slice))
        self._move_to(self._start(most), clock)
        findings.score[0] = -np.inf
        done = 0
        while done < moves and clock.left:
            count = int(max(1, min(self._moves_per_slice, moves - done, done + self._first_slice)))
            began = clock.now()
            heats = heat / _COOLING ** (np.array([done, done + count]) / moves)
            run = Run(least, most, float(price), float(heats[0]), float(heats[1]), count)
            anneal(problem, self._draft, run, self._loose, findings)
            clock.spend(count)
            rate = count / max(1e-6, clock.now() - began)
            self._moves_per_slice = (self._moves_per_slice + rate * _SLICE_SECONDS) / 2
            done += count
            if findings.score[0] > self._record.ratio:
                seed = int(self._random.integers(2**32))
                wave = completed(problem, findings.aisles, findings.packed, seed)
                self._record.offer(wave, "search")

    def _move_to(self, aisles: Flags, clock: Clock) -> None:
        first, count = 0, 16
        while first < len(aisles) and clock.left:
            began = time.monotonic()
            move_to(self._problem, self._draft, aisles, first, min(first + count, len(aisles)))
            first += count
            count = _paced(count, time.monotonic() - began)


def _paced(count: int, seconds: float) -> int:
    """How many steps to take next, if the last took this long. Later ones may be far dearer."""
    return int(max(1, min(2 * count, _MOST_FLIPS, count * _SLICE_SECONDS / max(1e-6, seconds))))
