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


def running_wave(client, seconds=3600, **fields):
    """Submit a wave, and return it once it has a best wave to show."""
    job = client.submit("wave", long_wave(seconds) | fields)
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


def announced(events):
    """The same bins as bare scans, among exceptions that cancel out and so change no move."""
    by_pallet, mixed = {}, []
    for event in events:
        by_pallet.setdefault(event["pallet"], []).append(event["bin"])
    for event in events:
        pallet = event["pallet"]
        if bins := by_pallet.pop(pallet, None):
            ghost = f"ghost-{pallet}"
            mixed += [{"type": "expect", "bin": name, "pallet": pallet} for name in (*bins, ghost)]
            mixed += [{"type": "remove", "bin": ghost}]
            mixed += [{"type": kind, "place": 1} for kind in ("disable_place", "enable_place")]
        mixed.append({"bin": event["bin"]})
        if bins:
            mixed.append({"type": "set_pallet_size", "pallet": pallet, "pallet_size": len(bins)})
    return [event | {"event_id": f"e{number}"} for number, event in enumerate(mixed)]


class Dock:
    """A line and its bins, sent in portions, with the moves that the offline job makes of them."""

    def __init__(self, stack, name="dock", pallets=60, seed=0, seq_before=0, is_announced=False):
        numbers = pallet_stream(random.Random(seed), pallets)
        self.expected = stackup.solve({"bins": bins_of(numbers), "capacity": 6})
        self.stack, self.events, self.sent = stack, sized_events(numbers), 0
        self.events = announced(self.events) if is_announced else self.events
        self.line, self.trimmed = stack.client.line(name), 0
        self.events_key = f"pickline:line:{name}:events"
        self.decisions_key = f"pickline:line:{name}:decisions"
        self.line.open(6, self.expected.places)
        self.seq_before = seq_before

    def send(self, count):
        self.sent += self.line.feed(self.events[self.sent : self.sent + count], confirm=False)

    def send_at(self, count, milliseconds=None):
        """Straight to Redis, as it would add them now, or if its clock showed this time."""
        for number, event in enumerate(self.events[self.sent : self.sent + count], self.sent):
            entry_id = "*" if milliseconds is None else f"{milliseconds}-{number}"
            self.stack.redis.xadd(self.events_key, event, id=entry_id)
            self.sent += 1

    def drop_event_ids(self):
        """Without them, nothing but the stream keeps a bin from being taken twice."""
        for event in self.events:
            del event["event_id"]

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
        assert [d.seq - self.seq_before for d in stored] == list(range(1, len(stored) + 1))
        self.await_published()

    def await_published(self):
        """Both sides are read anew each time, as a commit may still be on its way."""

        def stream_matches_database():
            stored = [
                (f"{d.seq}-0", {name: str(value) for name, value in d if value is not None})
                for d in self.line.decisions()
            ]
            published = self.stack.redis.xrange(self.decisions_key)
            since_trimmed = [entry for entry in stored if int(entry[1]["seq"]) > self.trimmed]
            kept = self.stack.settings.decisions_kept
            return published in (stored[-kept:], since_trimmed[-kept:])

        eventually(stream_matches_database)

    def trim_what_was_read(self):
        """As a consumer does that keeps the stream empty."""
        if read := self.stack.redis.xrange(self.decisions_key):
            self.stack.redis.xdel(self.decisions_key, *(entry_id for entry_id, _ in read))
            self.trimmed = int(read[-1][1]["seq"])


class Load:
    """Route jobs and a line's bins, sent in portions."""

    def __init__(self, stack):
        self.stack, self.dock, self.jobs = stack, Dock(stack, pallets=20, is_announced=True), []
        self.more()
        self.dock.await_stored()
        self.more()

    def more(self):
        first = len(self.jobs)
        self.jobs += self.stack.client.submit_many("route", map(route_to, range(first, first + 25)))
        self.dock.send(25)

    def finish(self):
        done = self.stack.client.wait_many(self.jobs, 120)
        assert [job.error or job.result.distance for job in done] == [
            6 + 2 * y for y in range(len(done))
        ]
        self.dock.finish()


def solved(kind, data):
    """Checked, and with one thread and a bound on its moves, so that every run gives the same."""
    repeatable = {"threads": 1, "moves": 150_000, "time_limit": 60}
    return KINDS[kind].solve(KINDS[kind].parse(repeatable | data))


def start_of(plan, begun=0):
    """A plan's carts as the start of another, in which so many of its rounds have begun."""
    rounds = [
        {"number": one.number, "orders": one.orders, "carts": [], "bins": one.bins}
        for one in (plan.rounds or [])[:begun]
    ]
    carts = [{"picks": cart.picks, "round": cart.round} for cart in plan.carts]
    return {"carts": carts, "rounds": rounds, "last_round": len(rounds)}
