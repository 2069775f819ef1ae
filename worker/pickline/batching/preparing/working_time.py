"""The crew's day: when each picker is free, and its breaks.

Carts are scheduled in *working time*, a clock that stands still during the breaks.
"""

from bisect import bisect_left, bisect_right
from itertools import accumulate

import numpy as np

from pickline.batching.demand import Demand
from pickline.compiled import Floats


class WorkingTime:
    def __init__(self, demand: Demand) -> None:
        self._demand = demand
        breaks = demand.rules.breaks_in_seconds()
        self._begins = [begin for begin, _ in breaks]
        self._ends = [end for _, end in breaks]
        self._rested = [0.0, *accumulate(end - begin for begin, end in breaks)]
        """Before each break, and after the last."""
        self._worked = [
            begin - rested for begin, rested in zip(self._begins, self._rested, strict=False)
        ]
        """Each break's working time."""

    def working_time(self, seconds: float) -> float:
        over = bisect_right(self._ends, seconds)
        if over < len(self._begins):
            seconds = min(seconds, self._begins[over])
        return seconds - self._rested[over]

    def start_at(self, working_time: float) -> float:
        """A cart that would start as a break begins starts after it."""
        return working_time + self._rested[bisect_right(self._worked, working_time)]

    def finish_at(self, working_time: float) -> float:
        return working_time + self._rested[bisect_left(self._worked, working_time)]

    def free_from(self, most: int) -> Floats:
        """Each picker's working time. Of a crew that is only a number, up to `most` idle ones."""
        rules, busy = self._demand.rules, self._demand.busy_until
        pickers = rules.crew.pickers if rules.crew else 1
        if isinstance(pickers, list):
            times = [0.0 if one.start is None else rules.seconds(one.start) for one in pickers]
        else:
            useful = most + self.busy_pickers
            times = [0.0] * (useful if pickers == "fewest" else min(pickers, useful))
        return np.array(
            [self.working_time(max(0.0, time, busy.get(at, 0))) for at, time in enumerate(times)]
        )

    @property
    def busy_pickers(self) -> int:
        """No picker from this one on is at an earlier cart or has a start of their own."""
        crew = self._demand.rules.crew
        if crew and isinstance(crew.pickers, list):
            return len(crew.pickers)
        return max(self._demand.busy_until, default=-1) + 1
