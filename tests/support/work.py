"""Jobs and bins with known outcomes, and a check of what was stored for them."""

import random
from collections import Counter
from pathlib import Path

import pickline_examples
from pickline_examples.warehouse import example_plan

from pickline import stackup
from pickline.formats import read_request
from pickline.kinds import KINDS
from tests.support.generators import bins_of, hard_wave, pallet_stream
from tests.support.waiting import eventually

EXAMPLES = Path(pickline_examples.__file__).parent


def small_plan():
    return example_plan(20, 4, 20) | {
        "time_limit": 0.3,
        "capacity": 8,
        "required_orders": ["SO-1003"],
    }


def example_request(kind):
    if kind == "plan":
        return KINDS[kind].parse(small_plan())
    return read_request(kind, EXAMPLES / f"{kind}.json")


def route_to(y):
    """A request whose tour is 6 + 2y long."""
    return {
        "layout": {"aisles": [0, 3], "cross_aisles": [0, 10**6]},
        "depot": {"aisle": 0, "y": 0},
        "picks": [{"id": "A", "aisle": 1, "y": y}],
    }


def long_wave(seconds=3600):
    return hard_wave() | {"time_limit": seconds, "threads": 1}


def running_wave(client, seconds=3600):
    """Submit a wave, and return it once it has a best wave to show."""
    job = client.submit("wave", long_wave(seconds))
    return await_attempt(client, job, 1)


def await_attempt(client, job, attempt):
    def under_way():
        now = client.get(job)
        assert not now.status.finished, now.error
        return now.attempts >= attempt and now.progress and now.progress.orders and now

    return eventually(under_way)


def sized_events(pallets):
    sizes = Counter(map(str, pallets))
    return [b | {"pallet_size": sizes[b["pallet"]], "event_id": b["bin"]} for b in bins_of(pallets)]


class Shift:
    """A line and its bins, sent in portions, with the moves that the offline job makes of them."""

    def __init__(self, stack, name="dock", pallets=60, seed=0):
        numbers = pallet_stream(random.Random(seed), pallets)
        self.expected = stackup.solve({"bins": bins_of(numbers), "capacity": 6})
        self.stack, self.events, self.sent = stack, sized_events(numbers), 0
        self.line = stack.client.line(name)
        self.line.open(6, self.expected.places)

    def send(self, count):
        self.sent += self.line.feed(self.events[self.sent : self.sent + count])

    def resend_what_is_not_stored(self):
        stored = self.line.status().last_event_id
        self.sent = (stored and 1 + [event["event_id"] for event in self.events].index(stored)) or 0

    def await_stored(self):
        eventually(lambda: self.line.status().events == self.sent)

    def finish(self):
        """Each bin is stacked once, as offline, and the stream holds what the database does."""
        self.send(len(self.events))
        self.await_stored()
        stored = list(self.line.decisions())
        stacked = [(d.bin, d.pallet, d.place) for d in stored if d.action == "stack"]
        assert stacked == [(move.bin, move.pallet, move.place) for move in self.expected.moves]
        assert [decision.seq for decision in stored] == list(range(1, len(stored) + 1))
        self.await_published()

    def await_published(self):
        entries = [
            (f"{d.seq}-0", {name: str(value) for name, value in d if value is not None})
            for d in self.line.decisions()
        ]
        key = f"pickline:line:{self.line.name}:decisions"
        eventually(
            lambda: self.stack.redis.xrange(key) == entries[-self.stack.settings.decisions_kept :]
        )
