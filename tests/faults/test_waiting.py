"""A database that is locked, paused or down makes workers and feeders wait, and harms nothing."""

import sqlite3
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager

import psycopg
import pytest

from pickline import WaitTimeout
from tests.support.pooler import needs_pgbouncer, pgbouncer
from tests.support.stack import QUICK, Postgres, Stack
from tests.support.waiting import eventually
from tests.support.work import Load, route_to, running_wave

LONGER_THAN_DEAF_SECONDS = 22


def wait_through(stack, standstill):
    stack.start_parts().start("worker", "-Q", "route,wave,conveyor")
    load, wave = Load(stack), running_wave(stack.client)
    celery = stack.celery
    with standstill:
        celery.send_task("pickline.wave", [{}], queue="wave")
        for y in range(40):
            celery.send_task("pickline.route", [route_to(y)], queue="route")
        # These have commands, for which a client would ask the database if the line is open.
        load.dock.send_at(20)
        time.sleep(LONGER_THAN_DEAF_SECONDS)
    load.finish()
    eventually(lambda: not stack.problems("--local"))
    now = stack.client.get(wave)
    assert (now.status, now.attempts) == ("running", 1)
    assert "stopped taking jobs" not in stack.logs() and "lease ran out" not in stack.logs()


def test_a_long_write_lock_on_sqlite(tmp_path):
    @contextmanager
    def locked():
        with closing(sqlite3.connect(tmp_path / "pickline.db", timeout=30)) as connection:
            connection.execute("BEGIN IMMEDIATE")
            yield

    with Stack(tmp_path, **QUICK) as stack:
        wait_through(stack, locked())


@needs_pgbouncer
def test_a_long_pause_of_pgbouncer(postgres, tmp_path):
    @contextmanager
    def paused():
        console = postgres.url("pgbouncer").replace(f":{postgres.port}/", f":{port}/")
        with psycopg.connect(console, autocommit=True) as admin:
            admin.pgconn.exec_(b"PAUSE")
            yield
            admin.pgconn.exec_(b"RESUME")

    with pgbouncer(postgres) as port:
        url = postgres.new_database().replace(f":{postgres.port}/", f":{port}/")
        with Stack(tmp_path, url, **QUICK) as stack:
            wait_through(stack, paused())


def test_a_confirmed_feed_that_begins_while_the_database_is_down(tmp_path):
    bins = [{"bin": "a", "pallet": "P", "last": True}]
    (table := tmp_path / "bins.csv").write_text("bin,pallet\nb,Q\n")
    with closing(Postgres()) as server, Stack(tmp_path / "home", server.new_database()) as stack:
        stack.start("up", "-Q", "conveyor")
        line = stack.client.line("dock")
        line.open(1, 1)
        server.crash()
        with pytest.raises(WaitTimeout, match="not available"):
            line.feed(bins, confirm=True, timeout=0.3)
        with ThreadPoolExecutor(1) as pool:
            feeding = pool.submit(line.feed, bins, confirm=True, timeout=90)
            command = stack.spawn("line", "feed", "dock", table, "--confirm")
            eventually(lambda: "Waiting for the database" in command.log.read_text())
            server.start()
            assert (feeding.result(), command.wait(90)) == (1, 0)
        assert line.status().stacked == 2
