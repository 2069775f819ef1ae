"""Bounds on waves that beat the record, and the aisles that such a wave could still use."""

import numpy as np

from pickline.compiled import Flags, Floats, Ints
from pickline.monitor import Clock
from pickline.wave.formulation import Formulation
from pickline.wave.problem import Problem, can_start, restricted
from pickline.wave.record import Record
from pickline.wave.relaxation import Certificate, Relaxation

_ITERATIONS = 50
_SHRINK_AT = 0.85
_STALLED = 1e-3
_PATIENCE = 3


class Bound:
    """Tightens the record's ceiling on `problem`, which shrinks as aisles are ruled out.

    A smaller problem has fewer orders to serve and less demand to cap its stock at, so its LP is
    tighter, which in turn rules out more aisles.
    """

    _relaxation: Relaxation | None

    def __init__(self, problem: Problem, record: Record) -> None:
        self._record = record
        self._adopt(problem)

    def tighten(self, clock: Clock) -> bool:
        """Work on the size with the highest bound. True if that stalls before time is up."""
        record = self._record
        while clock.left and len(sizes := record.open_sizes()):
            size = int(sizes[(record.ceiling[sizes] / sizes).argmax()])
            if self._relaxation is None:
                self._relaxation = Relaxation(Formulation(self.problem))
                self._point = self._relaxation.origin()
            certificate = self._relaxation.improve(self._point, size, _ITERATIONS)
            bounds, history = certificate.by_size(), self._history.setdefault(size, [])
            if bounds[size] < min(history, default=np.inf):
                self._certificates[size] = certificate
            history.append(bounds[size])
            record.limit(whole(np.minimum(bounds, self.problem.max_units)))
            earlier = min(history[:-_PATIENCE], default=np.inf)
            if min(history) > earlier * (1 - _STALLED) and not self._shrink():
                return True
        return False

    def core(self) -> Problem:
        """The smallest problem known to hold every wave that beats the record."""
        self._shrink()
        return restricted(self.problem, self._usable())

    def _shrink(self) -> bool:
        usable = self._usable()
        if shrinks := bool(usable.sum() < _SHRINK_AT * len(usable)):
            self._adopt(restricted(self.problem, usable))
        return shrinks

    def _adopt(self, problem: Problem) -> None:
        self.problem = problem
        self._relaxation = None
        self._certificates: dict[int, Certificate] = {}
        self._history: dict[int, list[float]] = {}
        # A better wave with an aisle that was dropped as useless is better still without it.
        self._record.rule_out_from(len(problem.aisle_ids) + 1 if can_start(problem) else 0)

    def _usable(self) -> Flags:
        """The aisles that some open size can include without its bound falling short."""
        sizes, needs = self._record.open_sizes(), self._record.needs()
        possible = np.ones((len(sizes), len(self.problem.aisle_ids)), np.bool_)
        for certificate in self._certificates.values():
            lacking = needs[sizes] * (1 - 1e-9) - 1e-6 - certificate.by_size()[sizes - 1]
            possible &= certificate.profit >= lacking[:, None]
        return np.asarray(possible.any(axis=0))


def whole(bounds: Floats) -> Ints:
    """Round down, but never because of a floating-point error."""
    return np.floor(np.maximum(bounds, -1) * (1 + 1e-9) + 1e-6).astype(np.int64)
