"""A database that answers but does not store: no message is acknowledged, and health says so."""

import os
import shutil
import subprocess
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

from pickline import ServiceUnavailable
from tests.support.stack import QUICK, Stack
from tests.support.waiting import eventually
from tests.support.work import Load, route_to

WORKER = ("worker", "-Q", "route,conveyor")


def ride_out(stack, fault, cause):
    stack.start_parts().start(*WORKER)
    load, celery = Load(stack), stack.celery
    # These are too large for any room that is left in the database's files.
    padding = {"picks": [{"id": os.urandom(40).hex(), "aisle": 0, "y": 0} for _ in range(2000)]}
    with fault:
        refused = celery.send_task("pickline.nonsense", [{}], queue="route")
        sent = [celery.send_task("pickline.route", [route_to(y)], queue="route") for y in range(8)]
        large = celery.send_task("pickline.route", [route_to(0) | padding], queue="route")
        load.dock.send(25)
        with pytest.raises(ServiceUnavailable, match="not available"):
            stack.client.submit("route", route_to(0) | padding)
        eventually(lambda: cause in stack.problems("--local"))
        eventually(lambda: "waiting for the database" in stack.logs())
    done = stack.client.wait_many([message.id for message in (*sent, large)], 120)
    assert [job.result.distance for job in done] == [*range(6, 22, 2), 0]
    assert "pickline.nonsense" in stack.client.wait(refused.id, 60).error
    load.finish()
    eventually(lambda: not stack.problems("--local"))


def test_postgresql_that_only_reads(postgres, tmp_path):
    @contextmanager
    def failed_over():
        postgres.set_read_only(url, True)
        yield
        postgres.set_read_only(url, False)

    with Stack(tmp_path / "home", url := postgres.new_database(), **QUICK) as stack:
        ride_out(stack, failed_over(), "read-only")


def test_a_constraint_that_fails_is_not_taken_for_a_job_that_is_stored(tmp_path):
    @contextmanager
    def forbidden():
        stack.sql(
            "CREATE TRIGGER veto BEFORE INSERT ON jobs BEGIN SELECT raise(ABORT, 'veto'); END"
        )
        yield
        stack.sql("DROP TRIGGER veto")

    with Stack(tmp_path / "home", **QUICK) as stack:
        ride_out(stack, forbidden(), "veto")


@pytest.fixture
def small_disk():
    with tempfile.TemporaryDirectory() as folder:
        mounting = ["mount", "-t", "tmpfs", "-o", "size=40m,mode=777", "tmpfs", folder]
        if subprocess.run(mounting, capture_output=True).returncode:
            pytest.skip("a full disk needs the right to mount one")
        yield Path(folder)
        subprocess.run(["umount", "--lazy", folder], check=True)


@contextmanager
def filled(disk):
    with suppress(OSError), (disk / "filler").open("wb", buffering=0) as file:
        while True:
            file.write(bytes(4096))
    yield
    (disk / "filler").unlink()


def test_sqlite_on_a_full_disk(small_disk, tmp_path):
    with Stack(tmp_path / "home", f"sqlite:///{small_disk}/pickline.db", **QUICK) as stack:
        ride_out(stack, filled(small_disk), "disk is full")


def test_postgresql_on_a_full_disk(small_disk, postgres, tmp_path):
    (folder := small_disk / "tables").mkdir()
    shutil.chown(folder, "nobody" if os.geteuid() == 0 else os.geteuid())
    postgres.sql(f"CREATE TABLESPACE small LOCATION '{folder}'")
    url = postgres.new_database("TABLESPACE small")
    try:
        with Stack(tmp_path / "home", url, **QUICK) as stack:
            ride_out(stack, filled(small_disk), "No space left")
    finally:
        postgres.sql(f"DROP DATABASE {url.rpartition('/')[2]} WITH (FORCE)")
        postgres.sql("DROP TABLESPACE small")
