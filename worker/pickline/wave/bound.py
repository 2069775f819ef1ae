"""Bounds on waves that beat the record, and the aisles that such a wave could still use."""

import numpy as np

from pickline.compiled import Flags, Floats, Ints
from pickline.solving.monitor import Clock
from pickline.wave.formulation import Formulation
from pickline.wave.problem import Problem, can_start, restricted
from pickline.wave.record import Record
from pickline.wave.relaxation import Certificate, Relaxation

_ITERATIONS = 50
_SHRINK_AT = 0.85
"""A smaller LP starts from nothing, which pays once only this share of the aisles is usable."""
_STALLED, _PATIENCE = 1e-3, 3
"""A bound has stalled when it falls by less than this share in this many rounds."""
_PROFITS_KEPT = 400_000
"""Over all certificates, of which the oldest go first."""
_SIZE_BANDS = 200
"""Open sizes are tested in at most this many bands, so that the work is linear in the aisles."""


class Bound:
    """Tightens the record's ceiling on `problem`, which shrinks as aisles are ruled out.

    A smaller problem has fewer orders to serve and less demand to cap its stock at, so its LP is
    tighter, which in turn rules out more aisles.
    """

    def __init__(self, problem: Problem, record: Record) -> None:
        self._record = record
        self._adopt(problem)

    def tighten(self, clock: Clock) -> bool:
        """Work on the size with the highest bound. True if that stalls before time is up."""
        record = self._record
        while clock.left and len(sizes := record.open_sizes()):
            size = int(sizes[(record.ceiling[sizes] / sizes).argmax()])
            certificate = self._relaxation.improve(size, _ITERATIONS, record.clock)
            bounds = certificate.by_size()
            history = self._history.setdefault(size, [])
            if bounds[size] < min(history, default=np.inf):
                self._keep(size, certificate)
            history.append(bounds[size])
            record.limit(whole(np.minimum(bounds, self.core.problem.max_units)))
            earlier = min(history[:-_PATIENCE], default=np.inf)
            if min(history) > earlier * (1 - _STALLED) and not self._shrink():
                return True
        return False

    def _keep(self, size: int, certificate: Certificate) -> None:
        self._certificates.pop(size, None)
        self._certificates[size] = certificate
        if len(self._certificates) > max(1, _PROFITS_KEPT // len(certificate.profit)):
            del self._certificates[next(iter(self._certificates))]

    def _shrink(self) -> bool:
        usable = self._usable()
        shrinks = bool(usable.sum() < _SHRINK_AT * len(usable))
        if shrinks:
            self._adopt(restricted(self.core.problem, usable))
        return shrinks

    def _adopt(self, problem: Problem) -> None:
        self.core = Formulation(problem, self._record.clock)
        """It holds every wave that beats the record."""
        self._relaxation = Relaxation(self.core.model)
        self._certificates: dict[int, Certificate] = {}
        self._history: dict[int, list[float]] = {}
        # A better wave with an aisle that was dropped as useless is better still without it.
        self._record.rule_out_from(len(problem.aisle_ids) + 1 if can_start(problem) else 0)

    def _usable(self) -> Flags:
        """The aisles that some open size can include without its bound falling short."""
        sizes = self._record.open_sizes()
        needs = self._record.needs()
        usable = np.zeros(len(self.core.problem.aisle_ids), np.bool_)
        if not len(sizes):
            return usable
        bands = np.unique(np.linspace(0, len(sizes) - 1, _SIZE_BANDS).astype(np.int64))
        certificates = list(self._certificates.values())
        least_profits = [
            np.minimum.reduceat(needs[sizes] - certificate.by_size()[sizes - 1], bands)
            for certificate in certificates
        ]
        profits = np.array([one.profit for one in certificates]).reshape(-1, len(usable))
        for least in np.reshape(least_profits, (-1, len(bands))).T:
            usable |= (profits >= least[:, None]).all(axis=0)
        return usable


def whole(bounds: Floats) -> Ints:
    """Round down, within the range of whole numbers. Certificates allow for their own rounding."""
    return np.asarray(np.floor(np.clip(bounds, -1, 2.0**60)), np.int64)
