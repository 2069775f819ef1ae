"""The job service against a bare Celery no-op task on the same broker."""

import sys
import time
from datetime import UTC, datetime, timedelta
from statistics import median

from benchmarks import noop
from benchmarks.common import DATABASES, floor_of, fresh_stack, heading, random_picks, row, seconds
from pickline.jobs.store.changes import JobStore
from pickline.jobs.store.leases import Leases
from pickline.jobs.store.rows import instances, jobs, new_id
from pickline.kinds import KINDS
from pickline.storage.database import Database

JOBS, ROUND_TRIPS, BULK_JOBS, BULK_LISTS = 2000, 200, 3, 10_000
FLOOR = floor_of(10)
REQUESTS = [FLOOR | {"picks": random_picks(FLOOR, 30, seed)} for seed in range(JOBS)]


def await_all(stack):
    while stack.client.jobs(status="queued", limit=1) or stack.client.jobs(
        status="running", limit=1
    ):
        time.sleep(0.02)
    assert not stack.client.jobs(status="failed", limit=1)


def round_trip(work):
    times = []
    for _ in range(ROUND_TRIPS):
        times.append(seconds(work))
        time.sleep(0.005)
    return median(times)


def against_noop(stack, database):
    stack.env["NOOP_URL"] = url = stack.settings.redis()
    app = noop.make_app(url)
    client = stack.client
    bare = stack.start(program=("-m", "benchmarks.noop"))
    app.send_task("noop", queue="noop").get(60)

    def noops():
        for _ in range(JOBS):
            app.send_task("noop", queue="noop", ignore_result=True)
        app.send_task("noop", queue="noop").get(120)

    noop_rate = JOBS / seconds(noops, 3)
    noop_trip = round_trip(lambda: app.send_task("noop", queue="noop").get(60))
    app.backend.result_consumer.stop()
    stack.kill(bare)

    stack.start("worker")
    client.wait_many(client.submit_many("route", REQUESTS[:50]))
    celery = stack.celery
    lists = [random_picks(FLOOR, 30, seed) for seed in range(BULK_LISTS)]
    bulk = FLOOR | {"pick_lists": dict(enumerate(lists))}

    def stock():
        sent = [
            celery.send_task("pickline.route", [request], queue="route") for request in REQUESTS
        ]
        client.wait(sent[-1].id)

    for label, routes, submit in (
        (
            "Single route jobs a second, submit_many",
            JOBS,
            lambda: client.submit_many("route", REQUESTS),
        ),
        (
            "The same, submit one by one",
            JOBS,
            lambda: [client.submit("route", r) for r in REQUESTS],
        ),
        ("The same, from a stock Celery client", JOBS, stock),
        (
            "Full routes a second in bulk jobs",
            BULK_JOBS * BULK_LISTS,
            lambda: [client.submit("route", bulk) for _ in range(BULK_JOBS)],
        ),
    ):
        rate = routes / seconds(lambda submit=submit: (submit(), await_all(stack)), 2)
        row(database, label, f"{rate:,.0f}", f"{noop_rate:,.0f}", f"{rate / noop_rate:.2f}×")
    trip = round_trip(lambda: client.wait(client.submit("route", REQUESTS[0])))
    row(
        database,
        "Submit to result, median",
        f"{trip * 1e3:.1f} ms",
        f"{noop_trip * 1e3:.1f} ms",
        f"{trip / noop_trip:.2f}×",
    )


def store_finished(database, number):
    for _ in range(0, number, 1000):
        ids = [new_id() for _ in range(1000)]
        then = datetime.now(UTC) - timedelta(days=1)
        same = {
            "kind": "route",
            "status": "succeeded",
            "attempts": 1,
            "lost_attempts": 0,
            "sent_at": 0,
        }
        same |= {"cancel_requested": False, "short": True, "created_at": then, "finished_at": then}
        with database.write() as connection:
            connection.execute(
                instances.insert(), [{"id": i, "kind": "route", "request": "{}"} for i in ids]
            )
            connection.execute(jobs.insert(), [same | {"id": i, "instance_id": i} for i in ids])


def against_few_stored(stack, name):
    database = Database(stack.settings)
    client = stack.client
    times = []
    store = JobStore(database)
    leases = Leases(database, "bench")
    for more in (1000, 999_000):
        store_finished(database, more)
        queued = [job["id"] for job in store.add(KINDS["route"], ["{}"] * 300)]
        filters = [
            {},
            {"status": "queued"},
            {"status": "failed"},
            {"kind": "wave"},
            {"kind": "route", "status": "succeeded"},
        ]
        listing = seconds(
            lambda filters=filters: [client.jobs(**chosen) for chosen in filters], 200
        ) / len(filters)
        claiming = median(seconds(lambda job_id=job_id: leases.claim(job_id)) for job_id in queued)
        times.append((listing, claiming))
    for label, few, many in zip(("Listing", "Claiming"), *times, strict=True):
        row(
            name,
            f"{label} with a million stored, against a thousand",
            f"{many * 1e3:.2f} ms",
            f"{few * 1e3:.2f} ms",
            f"{many / few:.2f}×",
        )


if __name__ == "__main__":
    heading("Database", "Measure", "pickline", "Baseline", "Ratio")
    for measure in (against_noop, against_few_stored):
        for name in sys.argv[1:] or DATABASES:
            with fresh_stack(name) as (fresh, _):
                measure(fresh, name)
