"""10,000 jobs and 100,000 bins on three workers, under random faults. Arguments: database, seed."""

import random
import signal
import sys
import threading
import time
import warnings
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import psutil
from redis import RedisError

from benchmarks.common import DATABASES, fresh_stack, heading, row
from pickline import ServiceUnavailable
from pickline.jobs.celery.broker import Sender
from tests.support.stack import QUICK
from tests.support.waiting import eventually
from tests.support.work import Dock, route_to

JOBS, LINES, PALLETS_A_LINE, WORKERS, ROUNDS = 10_000, 10, 2900, 3, 48
WORKER = ("worker", "-Q", "route,conveyor")


class Faults:
    """Each public method is one fault, and returns once the part that it broke runs again."""

    def __init__(self, stack, postgres, shifts, rng):
        self._stack = stack
        self._postgres = postgres
        self._shifts = shifts
        self._rng = rng
        self.sent_by_celery = []
        self._workers = [stack.start(*WORKER) for _ in range(WORKERS)]

    def kill_pool_process(self):
        for queue in ("route", "conveyor"):
            with suppress(psutil.NoSuchProcess, IndexError):
                self._rng.choice(self._stack.pool_of(queue)).kill()

    def kill_worker(self):
        self._stack.kill(self._workers.pop(0))
        self._workers.append(self._stack.spawn(*WORKER))

    def terminate_worker(self):
        worker = self._workers.pop(0)
        worker.terminate()
        worker.wait()
        self._workers.append(self._stack.spawn(*WORKER))

    def kill_everything(self):
        for worker in self._workers:
            self._stack.kill(worker)
        self.restart_redis()
        self._workers = [self._stack.spawn(*WORKER) for _ in range(WORKERS)]

    def pause_worker(self):
        worker = self._rng.choice(self._workers)
        self._stack.signal_all(worker, signal.SIGSTOP)
        time.sleep(QUICK["lease_seconds"] + 2)
        self._stack.signal_all(worker, signal.SIGCONT)

    def restart_redis(self):
        self._stack.kill_redis()
        time.sleep(1)
        self._stack.redis_server.keep_running()

    def empty_redis(self):
        self._stack.redis.flushall()

    def set_redis_clock_back(self):
        """The streams' ids leap an hour ahead, and Redis comes back empty at the right time."""
        ahead = f"{int(time.time() + 3600) * 1000}-0"
        for dock in self._shifts:
            repeat = dock.events[0]
            self._stack.redis.xadd(dock.events_key, repeat, id=ahead)
        time.sleep(1)
        self.empty_redis()

    def consume_and_trim(self):
        for dock in self._shifts:
            dock.trim_what_was_read()

    def refuse_writes(self):
        """Meanwhile jobs come from a stock Celery client, whose messages are their only copies."""
        url = self._stack.settings.database()
        celery = self._stack.celery
        if self._postgres:
            self._postgres.set_read_only(url, True)
        else:
            self._stack.sql(
                "CREATE TRIGGER veto BEFORE INSERT ON jobs BEGIN SELECT raise(ABORT, 'veto'); END"
            )
        sent = [celery.send_task("pickline.route", [route_to(0)], queue="route") for _ in range(20)]
        self.sent_by_celery += [message.id for message in sent]
        time.sleep(3)
        if self._postgres:
            self._postgres.set_read_only(url, False)
        else:
            self._stack.sql("DROP TRIGGER veto")
        # The next fault may empty Redis, and a message is safe only once it is stored.
        self.revive()
        self._stack.client.wait_many(self.sent_by_celery, 120)

    def upset_database(self):
        if self._postgres:
            self._postgres.crash()
            self._postgres.start()
        else:
            with self._stack.engine.connect() as connection:
                connection.exec_driver_sql("PRAGMA busy_timeout = 60000")
                connection.exec_driver_sql("BEGIN IMMEDIATE")
                time.sleep(3)

    def send_twice_and_garbage(self):
        recent = [job.id for job in self._stack.client.jobs(limit=100)]
        Sender(self._stack.settings).send_jobs("route", recent, time.time())
        self._stack.redis.lpush("route", "not a message")

    def revive(self):
        """A worker that starts while the database is down exits, and its manager restarts it."""
        self._workers = [
            w if w.poll() is None else self._stack.spawn(*WORKER) for w in self._workers
        ]


def persistently(action):
    def attempt():
        with suppress(ServiceUnavailable, RedisError):
            return [action()]

    return eventually(attempt, 300)[0]


def send_portion(stack, shifts, number, strike):
    """Jobs carry idempotency keys and bins event ids, so both can be sent again after an error."""
    for dock in shifts:
        dock.send(len(dock.events) // ROUNDS + 1)
    strike.set()
    for y in range(number * JOBS // ROUNDS, (number + 1) * JOBS // ROUNDS):
        persistently(lambda y=y: stack.client.submit("route", route_to(y), idempotency_key=str(y)))


def soak(database, seed):
    rng = random.Random(seed)
    began = time.monotonic()
    with fresh_stack(database, **QUICK) as (stack, postgres), ThreadPoolExecutor(1) as pool:
        shifts = [
            Dock(stack, f"line-{n}", PALLETS_A_LINE, seed + n, is_announced=n % 3 == 0)
            for n in range(LINES)
        ]
        faults = Faults(stack, postgres, shifts, rng)
        names = [name for name in vars(Faults) if not name.startswith("_") and name != "revive"]
        schedule = rng.sample(names * (ROUNDS // len(names)), ROUNDS)
        for number, fault in enumerate(schedule):
            sending = pool.submit(send_portion, stack, shifts, number, strike := threading.Event())
            strike.wait(60)
            time.sleep(rng.uniform(0, 0.2))
            getattr(faults, fault)()
            faults.revive()
            sending.result()
            for dock in shifts if fault in ("empty_redis", "set_redis_clock_back") else ():
                dock.resend_what_is_not_stored()
        for dock in shifts:
            dock.finish()
        client = stack.client
        eventually(lambda: not (client.jobs(status="queued") or client.jobs(status="running")), 300)
        stored = client.jobs(limit=2 * JOBS, with_results=True)
        right = Counter(
            job.idempotency_key or job.id
            for job in stored
            if job.result and job.result.distance == 6 + 2 * int(job.idempotency_key or 0)
        )
        stacks = [
            n
            for (n,) in stack.sql(
                "SELECT count(*) FROM decisions WHERE action = 'stack' GROUP BY line, bin"
            )
        ]
        sent = sum(len(dock.expected.moves) for dock in shifts)
        jobs = JOBS + len(faults.sent_by_celery)
        bad = jobs - len(right), len(stored) - jobs, sent - len(stacks), sum(n > 1 for n in stacks)
        again = sum(job.attempts > 1 for job in stored)
        row(
            database,
            ROUNDS,
            f"{jobs:,}",
            again,
            *bad[:2],
            f"{sent:,}",
            *bad[2:],
            f"{time.monotonic() - began:.0f}",
        )
        return any(bad)


if __name__ == "__main__":
    warnings.showwarning = lambda *_: None
    heading(
        "Database",
        "Faults",
        "Jobs",
        "Run again",
        "Lost",
        "Doubled",
        "Bins",
        "Lost",
        "Doubled",
        "Seconds",
    )
    seed = int(sys.argv[2]) if len(sys.argv) > 2 else 0
    sys.exit(max([soak(database, seed) for database in sys.argv[1:2] or DATABASES]))
