"""Shifts on a simulated floor, through the real service. Arguments: names of parts."""

import random
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import closing
from statistics import mean, median

from benchmarks.common import fresh_stack, heading, row
from pickline import Client
from pickline.storage.database import Database
from tests.support import shifts
from tests.support.plain_shift import PlainShift
from tests.support.shift_floor import Floor, at, busy_day, delivery_day
from tests.support.warehouse import Warehouse

SEEDS = 5
WORKER = "worker", "-Q", "plan,conveyor"
DELIVERIES = {
    "30 stores of some 14 bins": lambda seed: shifts.deliveries(30, seed),
    "60 stores of 4 to 14 bins": lambda seed: shifts.deliveries(60, seed, lines=(20, 80)),
    "25 routes of 16 orders": lambda seed: shifts.deliveries(25, seed, orders_a_store=16),
}
SHIFTS_OF_EACH = 67
QUESTIONS = "demand_rose", "not_booked"


def opened(stack, name, rules, line=None):
    shift = stack.client.shift(name)
    shift.open(rules, line=line, at=at(0))
    return shift


def day():
    heading(
        "Seed",
        "Work ÷ the plain rule's",
        "Late",
        "Late by the plain rule",
        "Short picks",
        "Questions",
    )
    with fresh_stack("SQLite") as (stack, _):
        stack.start(*WORKER)
        for seed in range(SEEDS):
            busy = busy_day(1500, seed=seed)
            shift = opened(stack, f"day-{seed}", busy.rules | {"time_limit": 1})
            floor = Floor(busy, shift).run().check()
            plain = Floor(busy, PlainShift(busy.rules)).run()
            ratio = f"{floor.work / plain.work:.2f}"
            asked = sum(one.facts.get("code") in QUESTIONS for one in shift.events())
            row(seed, ratio, len(floor.late()), len(plain.late()), floor.shorts, asked)
            shift.close()


def questions():
    """A WMS that changes its mind as often as it takes an order, and books up to a day late."""
    heading("The export has", "Lines", "Questions for each 1,000", "With no change to any order")
    for told in "through", "done", "open":
        counts = []
        for is_calm in False, True:
            weeks = [Warehouse(seed, told, is_calm=is_calm).work_a_week() for seed in range(40)]
            lines = sum(len(lines) for one in weeks for lines in one.wms.orders.values())
            counts.append((lines, round(1000 * sum(len(one.questions) for one in weeks) / lines)))
        row(told, *counts[0], counts[1][1])


def export():
    """20,000 orders on 200,000 rows of stock, while a picker confirms picks."""
    heading("Database", "Changed", "Update, s", "A picker's longest wait, s", "÷ the median")
    rng = random.Random(0)
    stock = shifts.shelved(rng, 80_000, 24, 60, most_places=4, quantity=500)
    orders = [
        {"order": f"o{order}", "sku": f"s{sku}", "quantity": 1}
        for order in range(20_000)
        for sku in rng.sample(range(80_000), rng.randint(1, 5))
    ]
    for name in ("SQLite", "PostgreSQL"):
        with fresh_stack(name) as (stack, _), ProcessPoolExecutor(1) as wms:
            worker = stack.start(*WORKER)
            shift = opened(
                stack, "large", shifts.grid(24, 60) | {"max_orders": 12, "time_limit": 1}
            )
            shift.update({"orders": orders, "stock": stock})
            shift.wait(600)
            cart = shift.next_cart("p")
            stack.kill(worker)
            for share in 0, 0.01:
                for rows in stock, orders:
                    for one in rng.sample(rows, round(share * len(rows))):
                        one["quantity"] += 1
                sending, waits = wms.submit(_send, stack.settings, orders, stock), []
                while not sending.done():
                    began = time.perf_counter()
                    shift.confirm(cart.number, 0, len(waits) % 2, "unpicked")
                    waits.append(time.perf_counter() - began)
                    time.sleep(0.02)
                longest = f"{max(waits):.2f}", round(max(waits) / median(waits))
                row(name, f"{share:.0%}", f"{sending.result():.2f}", *longest)


def _send(settings, orders, stock):
    urls = {"database_url": settings.database(), "redis_url": settings.redis_url}
    with Client(home=settings.home, **urls) as client:
        shift, began = client.shift("large"), time.perf_counter()
        shift.update({"orders": orders, "stock": stock})
        return time.perf_counter() - began


def gate():
    heading("Deliveries", "Shifts", "Blocked", "Last cart later than with no gate", "At worst")
    with fresh_stack("SQLite") as (stack, _), ThreadPoolExecutor(2) as pool:
        stack.start(*WORKER)
        for kind, (name, request_of) in enumerate(DELIVERIES.items()):
            days = [delivery_day(request_of(seed), seed) for seed in range(SHIFTS_OF_EACH)]
            names = [f"{kind}-{seed}" for seed in range(SHIFTS_OF_EACH)]
            gated = list(pool.map(lambda *one: _with_line(stack, *one), names, days))
            free = pool.map(lambda *one: _without_line(stack, *one), names[: 2 * SEEDS], days)
            later = [
                ends / free_ends - 1 for (ends, _), free_ends in zip(gated, free, strict=False)
            ]
            blocked = sum(blocks for _, blocks in gated)
            row(name, len(gated), blocked, f"{mean(later):.0%}", f"{max(later):.0%}")


def _delivering(stack, name, delivery, line=None):
    delivery.export_every = 1800
    search = {"moves": 5000, "threads": 1, "time_limit": 60}
    return opened(stack, name, delivery.rules | search, line)


def _without_line(stack, name, delivery):
    shift = _delivering(stack, f"free-{name}", delivery)
    floor = Floor(delivery, shift).run().check()
    shift.close()
    return floor.last_back


def _with_line(stack, name, delivery):
    """Returns when the last cart was back, and whether the line blocked."""
    line = stack.client.line(name)
    line.open(**delivery.rules["stackup"])
    shift = _delivering(stack, name, delivery, name)

    def scan(bins):
        line.feed([{"bin": one} for one in bins], confirm=True, timeout=60)

    floor = Floor(delivery, shift, scan).run().check()
    shift.close()
    line.close(60)
    decisions = list(line.decisions())
    assert sorted(one.bin for one in decisions if one.action == "stack") == sorted(floor.scanned)
    closed = [one.pallet for one in decisions if one.action == "close" and not one.reason]
    assert sorted(closed) == sorted(set(delivery.pallet.values()))
    return floor.last_back, any(one.action == "blocked" for one in decisions)


class Timed:
    """A shift whose pickers' calls are timed, each beside a bare transaction."""

    def __init__(self, shift, database):
        self._shift, self._database = shift, database
        self.times = []
        with database.write() as connection:
            connection.exec_driver_sql("CREATE TABLE bare (n bigint)")
            connection.exec_driver_sql("INSERT INTO bare VALUES (0)")

    def __getattr__(self, name):
        return getattr(self._shift, name)

    def next_cart(self, picker, at):
        began = time.perf_counter()
        if cart := self._shift.next_cart(picker, at=at):
            self._note("next_cart", at, began)
        return cart

    def finish(self, number, short, at):
        began = time.perf_counter()
        self._shift.finish(number, short, at=at)
        self._note("finish", at, began)

    def median_ms(self, call, since, until):
        own = (took for name, when, took in self.times if name == call and since <= when < until)
        return 1000 * median(own)

    def _note(self, call, when, began):
        self.times.append((call, when, time.perf_counter() - began))
        began = time.perf_counter()
        with self._database.write() as connection:
            connection.exec_driver_sql("UPDATE bare SET n = n + 1")
        self.times.append(("bare", when, time.perf_counter() - began))


def scale():
    heading("Database", "Hour", "Bare transaction, ms", "next_cart ÷ that", "finish ÷ that")
    sizes = []
    for name in ("SQLite", "PostgreSQL"):
        with fresh_stack(name) as (stack, _), closing(Database(stack.settings)) as database:
            stack.start(*WORKER)
            busy = busy_day(20_000, pickers=100, export_every=300)
            shift = Timed(opened(stack, "large", busy.rules | {"time_limit": 1.5}), database)
            floor = Floor(busy, shift).run().check()
            for hour, since in ("first", 0), ("last", floor.last_back - 3600):
                span = at(since), at(since + 3600)
                bare = shift.median_ms("bare", *span)
                ratios = (shift.median_ms(call, *span) / bare for call in ("next_cart", "finish"))
                row(name, hour, f"{bare:.2f}", *(f"{ratio:.1f}" for ratio in ratios))
            plans = sum(event.type == "planned" for event in shift.events())
            sizes.append((name, plans, len(floor.late()), *_megabytes(stack)))
    heading("Database", "Plans", "Late", "Events, MB", "Jobs", "On disk")
    for size in sizes:
        row(*size)


def _megabytes(stack):
    def text_in(table, column):
        return stack.sql(f"SELECT sum(length(CAST({column} AS text))) FROM {table}")[0][0]

    if stack.engine.dialect.name == "sqlite":
        on_disk = "SELECT page_count * page_size FROM pragma_page_count(), pragma_page_size()"
    else:
        on_disk = "SELECT pg_database_size(current_database())"
    sizes = (
        text_in("shift_events", "facts") + text_in("shift_events", "text"),
        text_in("instances", "request") + text_in("results", "result"),
        stack.sql(on_disk)[0][0],
    )
    return [f"{size / 1e6:.1f}" for size in sizes]


if __name__ == "__main__":
    parts = {part.__name__: part for part in (day, questions, export, gate, scale)}
    for name in sys.argv[1:] or parts:
        parts[name]()
