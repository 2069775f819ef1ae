"""What stood at each place, and how many bins waited, as the bins came in."""

from collections import deque
from dataclasses import dataclass, field
from typing import Self

from pickline.stackup.pallets import Step
from pickline_models import StackupRequest, StackupResult


@dataclass
class Stay:
    """A pallet at a place. Time is the number of bins that have arrived."""

    place: int
    pallet: str
    opened: int
    closed: int | None = None
    bins: int = 0


@dataclass
class Timeline:
    capacity: int
    stays: list[Stay] = field(default_factory=list)
    waiting: list[int] = field(default_factory=lambda: [0])
    """The bins on the storage conveyor as each one arrives."""
    _at: dict[int, Stay] = field(default_factory=dict)
    _stacked: int = 0

    def reach(self, time: int) -> None:
        for arrived in range(len(self.waiting), time + 1):
            self.waiting.append(min(self.capacity, arrived - self._stacked))

    def lift_off(self, time: int) -> None:
        """A bin leaves the storage conveyor unstacked."""
        self.reach(time)
        self._stacked += 1

    def add(self, time: int, step: Step) -> None:
        self.reach(time)
        if step.place is None or step.pallet is None:
            return
        if step.place not in self._at:
            self._at[step.place] = Stay(step.place, step.pallet, time)
            self.stays.append(self._at[step.place])
        if step.action == "stack":
            self._at[step.place].bins += 1
            self._stacked += 1
        elif step.action == "close":
            self._at.pop(step.place).closed = time

    @classmethod
    def of_job(cls, request: StackupRequest, result: StackupResult) -> Self:
        timeline = cls(result.capacity)
        time = 0
        arrivals: dict[str, deque[int]] = {}
        for number, arrival in enumerate(request.bins, 1):
            arrivals.setdefault(arrival.pallet, deque()).append(number)
        for stacked, move in enumerate(result.moves):
            to_come = arrivals[move.pallet]
            if move.place not in timeline._at:
                # A pallet opens once it is complete, or once the conveyor is full.
                complete = len(request.bins) if request.policy == "first-in" else to_come[-1]
                time = max(time, min(complete, stacked + result.capacity))
            time = max(time, to_come.popleft())
            timeline.add(time, Step("stack", move.bin, move.pallet, move.place))
            if not to_come:
                timeline.add(time, Step("close", None, move.pallet, move.place))
        timeline.reach(min(len(request.bins), len(result.moves) + result.capacity))
        return timeline
