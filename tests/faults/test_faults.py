"""Each fault strikes real processes while jobs and a line are under way."""

import base64
import json
import random
import signal
import sqlite3
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import psutil
import pytest

from pickline import DeliveryDelayed
from pickline.conveyor.history import History
from pickline.conveyor.line import LiveLine
from pickline.conveyor.quota import Quota
from pickline.conveyor.store import Change, LineStore
from pickline.jobs.celery.broker import Sender
from pickline.jobs.store.changes import JobStore
from pickline.jobs.store.leases import Ending, Leases
from pickline.storage.database import Database
from tests.support.messages import waiting_or_held
from tests.support.stack import QUICK, Postgres, Stack, family_of, is_alive
from tests.support.waiting import eventually
from tests.support.work import Dock, Load, await_attempt, long_wave, route_to, running_wave

WORKER = ("worker", "-Q", "route,wave,conveyor")


def end_wave(client, job, attempt):
    """The wave runs again as this attempt, and has one result once it is stopped."""
    done = client.wait(client.cancel(await_attempt(client, job, attempt)), 60)
    assert (done.status, done.result.status) == ("cancelled", "feasible")
    return done


def test_killed_pool_processes(parts):
    parts.start(*WORKER)
    # This method always needs CBC. Whether `auto` does depends on the waves that it comes across.
    wave, load = running_wave(parts.client, method="dinkelbach"), Load(parts)
    cbc = eventually(lambda: parts.pool_of("wave")[0].children())
    for queue in ("route", "wave", "conveyor"):
        for process in parts.pool_of(queue):
            process.kill()
    load.more()
    eventually(lambda: not any(map(is_alive, cbc)))
    load.finish()
    end_wave(parts.client, wave, 2)


def test_a_killed_worker_is_replaced_by_another(parts):
    first = parts.start(*WORKER)
    wave, load = running_wave(parts.client), Load(parts)
    family = family_of(first.pid)
    sent = parts.celery.send_task("pickline.wave", [long_wave(0.1)], queue="wave")
    first.kill()
    eventually(lambda: not any(map(is_alive, family)))
    load.more()
    parts.start(*WORKER)
    load.finish()
    end_wave(parts.client, wave, 2)
    assert parts.client.wait(sent.id, 60).status == "succeeded"


def test_the_whole_stack_killed_and_started_again(empty):
    up = empty.start("up", *WORKER[1:])
    wave, load = running_wave(empty.client), Load(empty)
    empty.kill(up)
    empty.start("up", *WORKER[1:])
    load.more()
    load.finish()
    end_wave(empty.client, wave, 2)


def test_a_controller_killed_at_random_points_decides_as_offline(parts):
    parts.start("worker", "-Q", "conveyor")
    dock, rng = Dock(parts, pallets=1200), random.Random(1)
    for _ in range(3):
        dock.send(1)
        dock.await_stored()
        (controller,) = eventually(lambda: parts.pool_of("conveyor"))
        dock.send(1200)
        time.sleep(rng.uniform(0, 0.02))
        controller.kill()
    dock.finish()


def pause(stack, process):
    """Stop a worker outside a transaction, as SQLite cannot take a lock from a stopped process."""
    while True:
        stack.signal_all(process, signal.SIGSTOP)
        if stack.settings.database_url:
            return
        time.sleep(0.1)
        try:
            with closing(sqlite3.connect(stack.home / "pickline.db", timeout=0.1)) as connection:
                connection.execute("BEGIN IMMEDIATE")
            return
        except sqlite3.OperationalError:
            stack.signal_all(process, signal.SIGCONT)
            time.sleep(0.1)


def test_a_worker_paused_past_its_lease_changes_nothing_when_it_resumes(parts):
    first = parts.start(*WORKER)
    wave, load = running_wave(parts.client), Load(parts)
    pause(parts, first)
    load.more()
    second = parts.start(*WORKER)
    await_attempt(parts.client, wave, 2)
    load.dock.await_stored()
    parts.signal_all(first, signal.SIGCONT)
    eventually(lambda: "lost its lease" in first.log.read_text())
    load.finish()
    assert int(load.dock.line.status().worker.rpartition(":")[2]) in {
        p.pid for p in family_of(second.pid)
    }
    assert end_wave(parts.client, wave, 2).attempts == 2


def test_a_paused_worker_is_never_within_a_statement_that_holds_rows(postgres, tmp_path):
    """PostgreSQL ends a transaction that idles between statements, and would wait on this one."""
    holding = """SELECT count(*) FROM pg_stat_activity
        WHERE datname = current_database() AND state = 'active' AND backend_xid IS NOT NULL"""
    with Stack(tmp_path / "home", postgres.new_database(), **QUICK) as stack:
        worker = stack.start_parts().start("worker", "-Q", "route")
        stack.client.submit_many("route", map(route_to, range(3000)))
        for _ in range(60):
            time.sleep(0.01)
            stack.signal_all(worker, signal.SIGSTOP)
            eventually(lambda: stack.sql(holding) == [(0,)], 30)
            stack.signal_all(worker, signal.SIGCONT)
        assert eventually(lambda: stack.client.jobs(status="succeeded"))


def test_a_lost_lease_cannot_commit(parts):
    database = Database(parts.settings)
    leases, lines = Leases(database, "any"), LineStore(database)
    job = parts.client.submit("route", route_to(1))
    parts.client.line("dock").open(1, 1)
    first, second = Quota(database, "first"), Quota(database, "second")
    stale, _ = leases.claim_short("route"), first.renew()
    assert leases.claim(job.id) is None and second.renew() == (set(), False)
    parts.sql("UPDATE controllers SET alive_until = 0")
    parts.sql("UPDATE jobs SET lease_until = 0")
    parts.sql("UPDATE lines SET lease_until = 0")
    JobStore(database).expire_leases(time.time())
    assert leases.claim_short("route") is None
    fresh, _ = leases.claim(job.id), second.renew()
    assert not leases.finish(stale, {job.id: Ending("failed", error="stale")})
    assert leases.finish(fresh, {job.id: Ending("failed", error="fresh")})
    change = Change("dock", 0, LiveLine(History(database).restore("dock"), lines).state)
    assert not lines.commit(change, first.token) and lines.commit(change, second.token)
    assert parts.client.get(job).error == "fresh"


def test_a_worker_that_stops_consuming_is_replaced(empty):
    empty.start("up", "-Q", "route")
    (worker,) = empty.client.health().workers
    psutil.Process(worker.pid).suspend()
    jobs = empty.client.submit_many("route", map(route_to, range(3)))
    assert [job.result.distance for job in empty.client.wait_many(jobs, 120)] == [6, 8, 10]
    assert "stopped taking jobs" in empty.logs()


def test_redis_restarted_with_a_submission_while_it_is_down(parts):
    parts.start(*WORKER)
    wave, load = running_wave(parts.client), Load(parts)
    parts.kill_redis()
    with pytest.warns(DeliveryDelayed, match="stored"):
        load.jobs.append(parts.client.submit("route", route_to(len(load.jobs))))
    eventually(lambda: "the lines wait" in parts.logs())
    parts.redis_server.keep_running()
    load.more()
    load.finish()
    assert end_wave(parts.client, wave, 1).attempts == 1
    assert parts.settings.redis().split(":")[2].partition("@")[0] not in parts.logs()


def test_redis_emptied(parts):
    parts.start(*WORKER)
    wave, load = running_wave(parts.client), Load(parts)
    behind = parts.client.submit("wave", long_wave(0.1))
    parts.redis.flushall()
    assert parts.redis.xadd("pickline:line:dock:events", {"bin": "b"}, nomkstream=True) is None
    load.dock.await_published()
    load.dock.resend_what_is_not_stored()
    load.more()
    load.finish()
    end_wave(parts.client, wave, 1)
    assert parts.client.wait(behind, 120).status == "succeeded"


def test_postgresql_restarted(tmp_path):
    with (
        closing(Postgres()) as server,
        Stack(tmp_path / "home", server.new_database(), **QUICK) as stack,
    ):
        stack.start("up", *WORKER[1:])
        wave, load = running_wave(stack.client), Load(stack)
        server.crash()
        load.dock.send(25)
        sent = stack.celery.send_task("pickline.route", [route_to(9)], queue="route")
        eventually(lambda: "waiting for the database" in stack.logs())
        server.start()
        load.more()
        load.finish()
        end_wave(stack.client, wave, 1)
        assert stack.client.wait(sent.id, 60).result.distance == 24
        assert server.password not in stack.logs()


def test_sqlite_busy_under_several_writers(empty):
    empty.start("up", *WORKER[1:])
    empty.start("worker", "-Q", "route")
    load = Load(empty)
    with (
        ThreadPoolExecutor(4) as pool,
        closing(sqlite3.connect(empty.home / "pickline.db", timeout=60)) as hog,
    ):
        submitted = pool.map(lambda y: empty.client.submit("route", route_to(y)), range(50, 200))
        hog.execute("BEGIN IMMEDIATE")
        time.sleep(QUICK["lease_seconds"] + 1)
        hog.rollback()
        load.jobs += submitted
    load.finish()


def test_messages_delivered_twice_and_a_job_past_the_visibility_timeout(parts):
    parts.start("worker", "-Q", "route,wave=2,conveyor")
    wave, load = running_wave(parts.client), Load(parts)
    with closing(Sender(parts.settings)) as sender:
        sender.send_jobs("route", [job.id for job in load.jobs], time.time())
    for _ in range(3):
        parts.celery.send_task("pickline.route", [route_to(1)], queue="route", task_id="same")
    eventually(lambda: wave.id not in waiting_or_held(parts.redis, "wave"))
    load.finish()
    assert end_wave(parts.client, wave, 1).attempts == 1
    assert parts.client.wait("same", 60).attempts == 1
    assert parts.sql("SELECT count(*), max(attempts) FROM jobs JOIN results ON id = job_id") == [
        (52, 1)
    ]


def test_a_job_whose_process_always_dies_fails_and_the_queue_goes_on(parts):
    parts.start(*WORKER)
    wave, load = running_wave(parts.client), Load(parts)
    behind = parts.client.submit("wave", long_wave(0.1))
    for attempt in (1, 2, 3):
        await_attempt(parts.client, wave, attempt)
        parts.pool_of("wave")[0].kill()
    failed = parts.client.wait(wave, 120)
    assert (failed.status, failed.attempts) == ("failed", 3) and "died" in failed.error
    assert parts.client.wait(behind, 120).status == "succeeded"
    load.finish()


def test_a_job_past_the_memory_limit_fails_with_the_reason(tmp_path):
    with Stack(tmp_path / "home", **QUICK, memory_limit_mb=450, max_attempts=2) as stack:
        stack.start("up", "-Q", "route=1,conveyor")
        load, count = Load(stack), 20_000
        hungry = {
            "layout": {"aisles": list(range(count)), "cross_aisles": [0, 1, 2, 3, 4, 5]},
            "depot": {"aisle": 0, "y": 0},
            "picks": [{"id": n, "aisle": n, "y": 0.5} for n in range(count)],
        }
        job = stack.client.submit("route", hungry)
        load.more()
        assert (
            stack.client.wait(job, 200).error
            == "gave up after 2 attempts: it passed the memory limit of 450 MB"
        )
        load.finish()


def test_bad_messages_fail_alone(parts):
    celery = parts.celery
    garbled = celery.send_task("pickline.route", [route_to(1)], queue="route")
    envelope = json.loads(parts.redis.rpop("route")) | {"body": base64.b64encode(b"{oops").decode()}
    parts.redis.lpush("route", "not json", '{"no": "message"}', "[]", json.dumps(envelope))
    unknown = celery.send_task("pickline.nonsense", [{}], queue="route")
    pickled = celery.send_task("pickline.route", [{}], queue="route", serializer="pickle")
    parts.start(*WORKER)
    Load(parts).finish()
    for sent, reason in (
        (garbled, "not valid JSON"),
        (unknown, "pickline.nonsense"),
        (pickled, "not a JSON task"),
    ):
        assert reason in parts.client.wait(sent.id, 60).error
    assert "replacing a process" not in parts.logs()


def test_sigterm_hands_running_work_back(parts):
    worker = parts.start(*WORKER)
    wave, load = running_wave(parts.client), Load(parts)
    family = family_of(worker.pid)
    worker.terminate()
    assert worker.wait(60) == 0
    eventually(lambda: not any(map(is_alive, family)))
    assert parts.sql("SELECT status, lost_attempts FROM jobs WHERE kind = 'wave'") == [
        ("queued", 0)
    ]
    assert load.dock.line.status().worker is None
    parts.start(*WORKER)
    load.finish()
    end_wave(parts.client, wave, 2)
