"""A line's events as the bins of a stackup job, and as a timeline."""

from collections import Counter

from pickline.conveyor.events import Recorded, apply
from pickline.stackup.machine import Machine
from pickline.stackup.pallets import Pallet, Step
from pickline.stackup.timeline import Timeline
from pickline_models import Bin, limits

_MOST_LACKING = 1000
_LONGEST_NAME = limits.ID_LENGTH - 10
"""Before a suffix."""


class Replay:
    """A pallet id that returns gets `#2`, `#3`, ..., since a job needs each pallet apart."""

    def __init__(self, machine: Machine) -> None:
        self._machine = machine
        self.timeline = Timeline(machine.capacity)
        self._bins: list[Bin | None] = []
        """None for one that was removed."""
        self._on_conveyor: dict[str, int] = {}
        self._labels: dict[int, str] = {}
        self._uses = Counter[str]()
        self._taken: set[str] = set()
        for place, pallet in machine.open.items():
            self.timeline.add(0, Step("open", None, pallet.name, place))
        for pallet in machine.pallets.values():
            for waiting in pallet.waiting:
                self._admit(waiting, pallet)
        machine.on_admit = self._admit

    def take(self, event: Recorded, number: int) -> None:
        if event.type == "remove" and event.bin in self._on_conveyor:
            self._bins[self._on_conveyor.pop(event.bin)] = None
            self.timeline.lift_off(len(self._bins))
        for step in apply(self._machine, event, number):
            self.timeline.add(len(self._bins), step)
            if step.action == "stack" and step.bin:
                self._on_conveyor.pop(step.bin, None)
        self.timeline.reach(len(self._bins))

    def bins(self, with_lacking: bool) -> list[Bin]:
        """It ends the replay. The bins upstream are let in with no pallet closed early for them.

        `with_lacking` adds at the end what unfinished pallets still lack, so that they keep their
        places in a job as they do on the line.
        """
        machine = self._machine
        machine.capacity += len(machine.upstream)
        machine.advance()
        if with_lacking:
            for pallet in machine.pallets.values():
                self._admit_lacking(pallet)
        return [one for one in self._bins if one]

    def _admit_lacking(self, pallet: Pallet) -> None:
        lacks = 1 if pallet.size is None else pallet.size - pallet.arrived
        for number in range(min(lacks, _MOST_LACKING)):
            self._admit(f"{pallet.name[:_LONGEST_NAME]} +{number + 1}", pallet)

    def _admit(self, name: str, pallet: Pallet) -> None:
        while pallet.serial not in self._labels:
            self._uses[pallet.name] += 1
            label = pallet.name
            if self._uses[pallet.name] > 1:
                label = f"{label[:_LONGEST_NAME]}#{self._uses[pallet.name]}"
            if label not in self._taken:
                self._labels[pallet.serial] = label
                self._taken.add(label)
        self._on_conveyor[name] = len(self._bins)
        self._bins.append(Bin(name, self._labels[pallet.serial]))
