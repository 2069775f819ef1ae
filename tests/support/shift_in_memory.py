"""The shift's and the line's state machines with no servers around them, for many quick shifts.

Its records become rows and back in every call, as stored ones do. Its plans are real.
"""

from copy import deepcopy
from types import SimpleNamespace

from pickline.conveyor.events import Recorded, apply
from pickline.conveyor.status import awaited_by, load_of, summary_of
from pickline.floor import placed
from pickline.kinds import KINDS
from pickline.shifts.client import Shift
from pickline.shifts.machine import alerts, lifetime, planning, requests, status
from pickline.shifts.machine.head import Head
from pickline.shifts.machine.records import Confirmed
from pickline.shifts.machine.register import layout_of
from pickline.shifts.machine.state import State
from pickline.stackup.machine import Machine
from pickline.validation import to_json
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


class BooksInMemory:
    """It stands in for the store, and is the source of its own rows."""

    def __init__(self, line):
        self.line, self.head, self.followed = line, Head(), {}
        self.tables, self.versions, self.happenings = {}, [None], []
        self.plans, self.job = 0, None

    def add_rules(self, rules):
        self.versions.append(placed(PLAN.parse(QUICK_SEARCH | rules | {"orders": [], "stock": []})))
        return len(self.versions) - 1

    def look(self, name, call, is_own=False):
        state = self._state()
        if is_own and name in self.followed:
            state.head = deepcopy(self.followed[name])
        return call(state)

    def change(self, name, call):
        state = self._state()
        result = call(state)
        for layout, rows, removed in state.written():
            table = self.tables.setdefault(layout.record, {})
            table |= {
                layout.key_of(SimpleNamespace(**dict(zip(layout.names, row, strict=True)))): row
                for row in rows
            }
            for key in removed:
                table.pop(key, None)
        self.head = state.head
        self.happenings += state.happenings
        for _, notice in state.notices:
            self.line.hear(notice.type, notice.bin, notice.pallet)
        return result

    def rows(self, layout, column=None, values=(), names=()):
        rows, values = self.tables.get(layout.record, {}).values(), set(values)
        if column:
            at = layout.names.index(column)
            rows = [row for row in rows if row[at] in values]
        positions = [layout.names.index(name) for name in names]
        return [tuple(row[at] for at in positions) if names else row for row in rows]

    def first(self, layout, count):
        return [row for _, row in sorted(self.tables.get(layout.record, {}).items())[:count]]

    def _state(self):
        read_line = self.line and self.line.load
        return State(deepcopy(self.head), self, self.versions.__getitem__, read_line)


class ShiftInMemory(Shift):
    """The client's own methods, on books in memory. It makes its plans itself."""

    def __init__(self, rules, line=None, name="test", after=None, at=START):
        self.books = books = after.books if after else BooksInMemory(line)
        super().__init__(name, SimpleNamespace(store=books, publish=lambda name: None))
        self._given, version = rules, books.add_rules(rules)

        def open_it(state):
            if after:
                books.followed[after.name] = lifetime.hand_over(state, name, line and "line")
            lifetime.open_shift(state, name, version, line and "line", at)

        self.call(open_it)

    def set_rules(self, changes):
        self._given = self._given | changes
        version = self.books.add_rules(self._given)
        self.call(lambda state: lifetime.set_rules(state, version, sorted(changes)))

    def status(self, at=None):
        def then(state):
            self._set_time(state, at)
            return status.of_shift(state)

        return self.books.look(self.name, then, is_own=True)

    def confirmations(self, after=0):
        layout, rows = layout_of(Confirmed), self.books.tables.get(Confirmed, {})
        return [layout.record_of(rows[seq]) for seq in range(after + 1, len(rows) + 1)]

    def start_plan(self):
        """Returns whether one is on its way."""
        books = self.books
        if planning.is_due(books.head.planning, is_awaited=True):
            draft = books.look(self.name, requests.draft)
            text = draft.request and to_json(draft.request)
            if self.call(lambda state: planning.ask(state, f"job {books.plans}", draft, text)):
                books.job = text
        return books.head.planning.job is not None

    def end_plan(self):
        books = self.books
        if books.head.planning.job:
            result = PLAN.solve(PLAN.parse_json(books.job))
            books.plans += 1
            self.call(lambda state: planning.take_over(state, result))

    def wait(self, timeout=None):
        self.call(alerts.review)
        for _ in range(10):
            if not self.start_plan():
                return
            self.end_plan()
        raise AssertionError("the shift plans without end")

    def call(self, function):
        return self.books.change(self.name, function)
