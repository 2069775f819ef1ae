"""Live lines against the floor: read one event, commit one row, publish one entry."""

import multiprocessing
import random
import sys
import time
from contextlib import contextmanager
from functools import partial
from itertools import count

from benchmarks.common import DATABASES, fresh_stack, heading, percentile, row, seconds
from pickline.storage.database import Database
from tests.support.generators import hard_wave, pallet_stream
from tests.support.waiting import eventually
from tests.support.work import sized_events

RATE, PACED_BINS, BACKLOG_BINS, ROUNDS = 100, 500, 50_000, 4
_batches = count()


def bins(number, spread=4):
    """Whole pallets of five bins, with ids that no earlier call has used."""
    batch = next(_batches)
    events = sized_events(pallet_stream(random.Random(batch), number // 5, spread, 5, 5))
    return [
        e | {name: f"{batch}-{e[name]}" for name in ("bin", "pallet", "event_id")} for e in events
    ]


def bare_loop(stack):
    """The same database settings as the service's, on the bare driver."""
    redis, position = stack.redis, "0"
    with Database(stack.settings).write() as connection:
        driver = connection.connection.driver_connection
        insert = "INSERT INTO floor VALUES " + (
            "(%s, %s)" if stack.settings.database_url else "(?, ?)"
        )
        for seq in count(1):
            [(_, [(position, fields)])] = redis.xread(
                {"pickline:line:floor:events": position}, 1, 0
            )
            driver.execute(insert, (seq, fields["bin"]))
            driver.commit()
            redis.xadd("pickline:line:floor:decisions", {"action": "stack", "bin": fields["bin"]})


@contextmanager
def floor(stack):
    stack.sql("DROP TABLE IF EXISTS floor")
    stack.sql("CREATE TABLE floor (seq integer PRIMARY KEY, bin text)")
    process = multiprocessing.get_context("fork").Process(
        target=bare_loop, args=(stack,), daemon=True
    )
    process.start()
    try:
        yield
    finally:
        process.kill()
        process.join()
        stack.redis.delete("pickline:line:floor:events", "pickline:line:floor:decisions")


def latencies(stack, name):
    """From before XADD until the bin's decision is read. With capacity 1, no bin has to wait."""
    redis = stack.redis
    key = f"pickline:line:{name}:decisions"
    times = []
    position = next((entry_id for entry_id, _ in redis.xrevrange(key, count=1)), "0")
    for event in bins(PACED_BINS):
        began = time.perf_counter()
        decided = False
        redis.xadd(f"pickline:line:{name}:events", event)
        while not decided:
            [(_, entries)] = redis.xread({key: position}, block=4000)
            position = entries[-1][0]
            decided = any(e.get("bin") == event["bin"] for _, e in entries)
        times.append(time.perf_counter() - began)
        time.sleep(max(0, 1 / RATE - times[-1]))
    return times[20:]


def backlog_rate(stack, name, events, start):
    """Bins a second, from the first stored decision to the last event's leaving Redis."""
    stack.client.line(name).feed(events, confirm=False)
    redis = stack.redis
    began = time.perf_counter()
    start()
    while redis.xlen(f"pickline:line:{name}:events"):
        time.sleep(0.01)
    return len(events) / (time.perf_counter() - began)


def line_rate(stack, name, capacity, number=BACKLOG_BINS):
    line = stack.client.line(name)
    rate = backlog_rate(
        stack, name, bins(number, max(4, capacity // 4)), lambda: line.open(capacity, 1000)
    )
    status = line.close(600)
    assert status.stacked >= number and not status.rejected
    return rate


def floor_rate(stack, number=3000):
    stack.client.line("floor").feed(bins(number), confirm=False)
    redis = stack.redis
    with floor(stack):
        first = eventually(lambda: redis.xlen("pickline:line:floor:decisions"))
        began = time.perf_counter()
        while redis.xlen("pickline:line:floor:decisions") < number:
            time.sleep(0.01)
        return (number - first) / (time.perf_counter() - began)


def latency_rows(stack, database):
    stack.client.line("paced").open(1, 100)
    bare, ours, beside_wave = [], [], []
    for _ in range(ROUNDS):
        with floor(stack):
            bare += latencies(stack, "floor")
        ours += latencies(stack, "paced")
    wave = stack.client.submit("wave", hard_wave() | {"time_limit": 120})
    for _ in range(ROUNDS):
        beside_wave += latencies(stack, "paced")
    stack.client.wait(stack.client.cancel(wave), 60)
    for label, times in (("Event to decision", ours), ("The same beside a wave", beside_wave)):
        for name, share in (("median", 0.5), ("99th percentile", 0.99)):
            own, base = percentile(times, share), percentile(bare, share)
            row(
                database,
                f"{label}, {name}",
                f"{own * 1e3:.2f} ms",
                f"{base * 1e3:.2f} ms",
                f"{own / base:.2f}×",
            )


def rate_rows(stack, database):
    base = floor_rate(stack)
    young = line_rate(stack, "young", 100)
    row(
        database,
        "Bins a second from a backlog",
        f"{young:,.0f}",
        f"{base:,.0f}",
        f"{young / base:.1f}×",
    )
    large = line_rate(stack, "large", 1000)
    for _ in range(10):
        line_rate(stack, "old", 100, 100_000)
    old = line_rate(stack, "old", 100)
    for label, rate in (
        ("at capacity 1,000, against 100", large),
        ("after a million bins, against a new line", old),
    ):
        row(
            database,
            f"Cost per bin {label}",
            f"{1e6 / rate:.0f} µs",
            f"{1e6 / young:.0f} µs",
            f"{young / rate:.2f}×",
        )


def expecting_rows(stack, database):
    """Two lines take turns. One of them expects 100,000 bins that never come."""
    times = {"plain": [], "expecting": []}
    for name in times:
        stack.client.line(name).open(1, 100)
    announced = (
        {"type": "expect", "bin": f"x{n}", "pallet": f"X{n // 10}"} for n in range(100_000)
    )
    stack.client.line("expecting").feed(announced, confirm=True)
    for name in (*times, *times):
        times[name] += latencies(stack, name)
    medians = {name: percentile(own, 0.5) * 1e3 for name, own in times.items()}
    costs = {}
    for name in times:
        feed = partial(stack.client.line(name).feed, bins(20_000), confirm=True)
        costs[name] = seconds(feed) / 20_000 * 1e6
    for label, values, unit in (("Median latency", medians, "ms"), ("Cost per bin", costs, "µs")):
        own, base = values["expecting"], values["plain"]
        label += " with 100,000 expected, against none"
        row(database, label, f"{own:.3g} {unit}", f"{base:.3g} {unit}", f"{own / base:.2f}×")
    asking_rows(stack, database)


def asking_rows(stack, database):
    """What a live page calls, in this process's CPU time."""
    calls = {
        "A confirmed scan": lambda line: line.feed(bins(5)[:1], confirm=True),
        "A poll for decisions": lambda line: list(line.decisions(2**40)),
        "A line's status": lambda line: line.status(),
    }
    for label, call in calls.items():
        costs = {"plain": 0, "expecting": 0}
        for name in [*costs] * 100:
            line, began = stack.client.line(name), time.process_time()
            call(line)
            costs[name] += (time.process_time() - began) * 10
        own, base = costs["expecting"], costs["plain"]
        label += " with 100,000 expected, against none"
        row(database, label, f"{own:.2f} ms", f"{base:.2f} ms", f"{own / base:.2f}×")


if __name__ == "__main__":
    heading("Database", "Measure", "pickline", "Floor", "Ratio")
    for database in sys.argv[1:] or DATABASES:
        with fresh_stack(database) as (stack, _):
            stack.start("worker")
            latency_rows(stack, database)
            rate_rows(stack, database)
            expecting_rows(stack, database)
