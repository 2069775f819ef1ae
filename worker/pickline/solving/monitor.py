"""How a solver and its caller hear from each other while it runs."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import ClassVar, Self

from pickline_models import Progress


@dataclass(frozen=True)
class Monitor:
    """Pass one to a solver to follow its progress, or to stop it and keep its best result."""

    on_progress: Callable[[Progress], None] = lambda progress: None
    stop: threading.Event = field(default_factory=threading.Event)


class OutOfTime(Exception):
    """A step that has no use unless it is finished had to be given up."""


@dataclass(frozen=True)
class Clock:
    """A solver's time limit, which also ends when its monitor says stop."""

    monitor: Monitor
    started: float
    deadline: float

    @classmethod
    def start(cls, seconds: float, monitor: Monitor | None = None) -> Self:
        now = time.monotonic()
        return cls(monitor or Monitor(), now, now + seconds)

    def now(self) -> float:
        return time.monotonic()

    def spend(self, moves: int) -> None:
        """A search says what work it has done. Only a `WorkClock` goes by that."""

    @property
    def elapsed(self) -> float:
        return self.now() - self.started

    @property
    def left(self) -> float:
        return 0 if self.monitor.stop.is_set() else max(0, self.deadline - self.now())

    def check(self) -> None:
        if not self.left:
            raise OutOfTime

    def within(self, seconds: float) -> Self:
        """The same clock, ending after `seconds` at the latest."""
        return replace(self, deadline=min(self.deadline, self.now() + seconds))

    def share(self, share: float) -> Self:
        """The same clock, ending after this share of the time that is left."""
        return self.within(share * self.left)

    def turn(self, waiting: int) -> Self:
        """For one of so many like steps: twice an even share, as most end well before theirs."""
        return self.share(min(1, 2 / waiting))

    def leaving(self, seconds: float) -> Self:
        """The same clock, ending earlier so as to leave time for what cannot be cut short."""
        return replace(self, deadline=self.deadline - seconds)

    def report(self, stage: str, best: float | None = None) -> None:
        self.monitor.on_progress(Progress(stage=stage, elapsed=self.elapsed, best=best))


@dataclass(frozen=True)
class WorkClock(Clock):
    """A clock that moves only as work is spent, so that a search on it can be repeated exactly.

    It still ends with the real clock.
    """

    MOVES_A_SECOND: ClassVar[int] = 50_000

    real: Clock
    spent: list[int]
    """The moves so far, shared with the clocks that are made from this one."""

    @classmethod
    def within_moves(cls, real: Clock, moves: float) -> Self:
        return cls(real.monitor, 0, moves / cls.MOVES_A_SECOND, real, [0])

    def now(self) -> float:
        return self.spent[0] / self.MOVES_A_SECOND

    def spend(self, moves: int) -> None:
        self.spent[0] += moves

    @property
    def left(self) -> float:
        return super().left if self.real.left else 0

    def report(self, stage: str, best: float | None = None) -> None:
        self.real.report(stage, best)
