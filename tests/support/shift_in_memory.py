"""The shift's and the line's state machines with no servers around them, for many quick shifts.

Its records go through JSON and back in every call, as stored ones do. Its plans are real.
"""

from collections import Counter

from pickline.conveyor.events import Recorded, apply
from pickline.conveyor.status import awaited_by, load_of, summary_of
from pickline.floor import placed
from pickline.kinds import KINDS
from pickline.shifts.machine import alerts, carts, crew, exports, lifetime, planning, status
from pickline.shifts.machine.records import Head
from pickline.shifts.machine.state import State
from pickline.shifts.rows import HEADS
from pickline.stackup.machine import Machine
from pickline.validation import parse, to_json
from pickline_models.shift import Export, Missing
from tests.support.shift_floor import START

PLAN = KINDS["plan"]
QUICK_SEARCH = {"moves": 300, "threads": 1, "time_limit": 60, "timezone": "UTC"}


class LineInMemory:
    def __init__(self, capacity, places):
        self.machine, self.steps = Machine(capacity, places, unique_bins=True), []

    def hear(self, type, bin=None, pallet=None):
        self.steps += apply(self.machine, Recorded(type, bin=bin, pallet=pallet), 0)

    def scan(self, bins):
        for name in bins:
            self.hear("bin", name)

    def load(self, _):
        return load_of(summary_of(self.machine) | awaited_by(self.machine), opening=0)

    def did(self, action):
        return [step for step in self.steps if step.action == action]


class ShiftInMemory:
    def __init__(self, rules, line=None, name="test", after=None, at=START):
        self.name, self._line = name, line
        self.rules = placed(PLAN.parse(QUICK_SEARCH | rules | {"orders": [], "stock": []}))
        self._head = HEADS.dump_json(Head(started_at=START.timestamp(), line=line and "line"))
        self._records, self.happenings, self.plans, self._job = {}, [], 0, None
        earlier = after and after._state(at)
        self.call(lambda state: lifetime.open_shift(state, earlier), at)
        if after:
            after._save(earlier)

    def update(self, export, at=None):
        self.call(lambda state: exports.update(state, parse(Export, export)), at)

    def add(self, export, at=None):
        self.call(lambda state: exports.add(state, parse(Export, export)), at)

    def cancel(self, order, at=None):
        self.call(lambda state: exports.cancel(state, order), at)

    def next_cart(self, picker, at=None, zones=None):
        return self.call(lambda state: carts.next_cart(state, picker, zones), at)

    def finish(self, number, short=(), unpicked=(), at=None):
        missing = parse(Missing, {"short": list(short), "unpicked": list(unpicked)})
        self.call(lambda state: carts.finish(state, number, missing), at)

    def hand_back(self, number, at=None):
        self.call(lambda state: carts.hand_back(state, number), at)

    def leave(self, picker, at=None):
        self.call(lambda state: crew.leave(state, picker), at)

    def close(self, at=None):
        self.call(lifetime.close, at)

    def status(self, at=None):
        return status.of_shift(self._state(at))

    def order(self, name):
        return status.of_order(self._state(None), name)

    def rounds(self):
        return status.of_rounds(self._state(None), None)

    def start_plan(self):
        """Returns whether one is on its way."""

        def ask(state):
            if planning.is_due(state.head.planning, is_awaited=True):
                planning.ask(state, f"job {self.plans}")
                self._job = state.new_job

        self.call(ask)
        return self._job is not None

    def end_plan(self):
        if self._job:
            request, self._job = PLAN.parse_json(to_json(self._job)), None
            result = PLAN.solve(request)
            self.plans += 1
            self.call(lambda state: state.head.planning.job and planning.take_over(state, result))

    def wait(self, timeout=None):
        self.call(alerts.review)
        for _ in range(10):
            if not self.start_plan():
                return
            self.end_plan()
        raise AssertionError("the shift plans without end")

    def call(self, function, at=None):
        state = self._state(at)
        result = function(state)
        self._save(state)
        return result

    def fetch(self, kind, column, values):
        records = self._records.get(kind, {})
        if column == "key" and values is not None:
            return [(key, records[key].text) for key in values if key in records]
        return [
            (one.key, one.text)
            for one in records.values()
            if values is None or getattr(one.found_by, column) in values
        ]

    def first(self, kind, state, count):
        found = [one for one in self._records.get(kind, {}).values() if one.found_by.state == state]
        found.sort(key=lambda one: one.found_by.turn)
        return [(one.key, one.text) for one in found[:count]]

    def counts(self, kind):
        indexes = (one.found_by for one in self._records.get(kind, {}).values())
        return Counter((index.state, index.turn) for index in indexes)

    def _state(self, at):
        read_line = self._line and self._line.load
        return State(self.name, HEADS.validate_json(self._head), self.rules, self, read_line, at)

    def _save(self, state):
        self._head = HEADS.dump_json(state.head)
        self.happenings += state.happenings
        for register in state.registers:
            records = self._records.setdefault(register.kind, {})
            records |= {one.key: one for one in register.written()}
            for key in register.removed():
                records.pop(key, None)
        for notice in state.notices:
            self._line.hear(notice.type, notice.bin, notice.pallet)
