"""The small models of local steps, in which only a few aisles may change.

Some of the best wave's aisles stay. The LP then decides the clearest of the others, a few at a
time, until only the doubtful ones are left.
"""

import numpy as np

from pickline.compiled import Flags, Floats
from pickline.solving.monitor import Clock
from pickline.wave.formulation import Formulation
from pickline.wave.model import Model
from pickline.wave.record import Record
from pickline.wave.relaxation import Relaxation

_ITERATIONS = 30
_DECIDED = 0.3
"""The share of the undecided aisles that each turn decides."""
_AMONG_THE_BEST = 0.35
"""Of those that it leaves undecided, the share that the LP would rather open than shut."""
_RESIZING = 0.4
"""By how much the wave's size is varied, as a share of the aisles that it drops."""
_LEAST_LUCK = 0.7
"""An aisle's value counts for this share at least, so that steps differ."""


def nearby_model(
    core: Formulation, record: Record, width: int, random: np.random.Generator, clock: Clock
) -> Model | None:
    """One with up to `width` undecided aisles. None if its LP shows that it has no better wave."""
    best, sizes = record.best, record.open_sizes()
    if not (best and len(sizes)):
        return None
    in_best = np.flatnonzero(np.isin(core.problem.aisle_ids, best.aisles))
    dropped = round(2 * max(1, len(in_best)) ** random.random())
    wanted = len(best.aisles) + dropped * random.normal(0, _RESIZING)
    size = int(sizes[np.abs(sizes - wanted).argmin()])
    opened, shut = np.zeros((2, core.model.aisles), np.bool_)
    opened[random.permutation(in_best)[dropped:][: size - 1]] = True

    lp = Relaxation(core.model).narrowed(opened, shut)
    while lp and clock.left:
        decided = len(lp.model.opened)
        more = min(size - decided, lp.model.aisles)
        certificate = lp.improve(more, _ITERATIONS, clock)
        bounds = np.minimum(certificate.by_size(), core.problem.max_units)
        if (bounds < record.needs()[decided : decided + len(bounds)]).all():
            return None
        if lp.model.aisles <= width:
            return lp.model
        merit = lp.aisle_values * random.uniform(_LEAST_LUCK, 1, lp.model.aisles)
        lp = lp.narrowed(*_clearest(merit, certificate.profit, more, width))
    return None


def _clearest(merit: Floats, profit: Floats, more: int, width: int) -> tuple[Flags, Flags]:
    """The aisles to open and to shut. Those left are around the last of the `more` best."""
    count = len(merit)
    left = max(width, int((1 - _DECIDED) * count))
    first = int(np.clip(more - int(_AMONG_THE_BEST * left), 0, count - left))
    ranks = np.empty(count, np.int64)
    ranks[np.lexsort((-profit, -merit))] = np.arange(count)
    return ranks < first, ranks >= first + left
