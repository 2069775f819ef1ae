"""The crew's day in working time: when each picker is free."""

import numpy as np

from pickline.batching.demand import Demand
from pickline.compiled import Floats
from pickline.solving.working_time import WorkingClock


class WorkingTime(WorkingClock):
    def __init__(self, demand: Demand) -> None:
        super().__init__(demand.rules.breaks_in_seconds())
        self._demand = demand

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
