"""*Working time* is a clock that stands still during the crew's breaks."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from itertools import accumulate

from pickline_models.orders import joined


class WorkingClock:
    def __init__(self, breaks: Iterable[tuple[float, float]]) -> None:
        spans = joined(breaks)
        self._begins = [begin for begin, _ in spans]
        self._ends = [end for _, end in spans]
        self._rested = [0.0, *accumulate(end - begin for begin, end in spans)]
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

    def between(self, begin: float, end: float) -> float:
        """The seconds worked from one time to another."""
        return self.working_time(end) - self.working_time(begin)

    def after(self, begin: float, work: float) -> float:
        """When so many seconds of work are done."""
        return max(begin, self.finish_at(self.working_time(begin) + work))
