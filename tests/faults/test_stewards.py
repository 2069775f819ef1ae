"""Recovery under a strict Redis user, and what `status` says when it does not work."""

import re
import signal
from urllib.parse import urlsplit

import psutil
from celery import chord

from tests.support.data import ROOT
from tests.support.stack import QUICK, Stack
from tests.support.waiting import eventually
from tests.support.work import Dock, await_attempt, route_to, running_wave


def as_user(stack, *more_rules):
    """The same home, for the manual's Redis user."""
    manual = (ROOT / "docs/operations.md").read_text()
    rules = re.search(r"^ACL SETUSER [^`]*", manual, re.MULTILINE)[0].split()
    stack.start_parts().redis.execute_command(*rules, *more_rules)
    port = urlsplit(stack.settings.redis()).port
    return Stack(
        stack.home,
        redis_url=f"redis://pickline:PASSWORD@127.0.0.1:{port}",
        task_events=True,
        **QUICK,
    )


def test_the_manuals_redis_user_may_do_all_that_pickline_needs(empty):
    with as_user(empty) as stack:
        worker = stack.start("worker", "-Q", "wave")
        wave = running_wave(stack.client)
        stack.kill(worker)
        stack.start("worker")
        stack.client.cancel(await_attempt(stack.client, wave, 2))
        Dock(stack).finish()
        with empty.celery_with_backend() as app:
            route = app.signature("pickline.route", [route_to(1)], queue="route", immutable=True)
            assert chord([route.clone(), route.clone()])(route.clone()).get(60)["distance"] == 8
            assert app.control.ping(timeout=60, limit=1)
        eventually(lambda: not stack.problems())
        assert stack.client.health().warnings == [] and "cannot" not in stack.logs()


def test_a_duty_that_fails_shows_in_status_and_stops_no_other(empty):
    with as_user(empty, "-zremrangebyscore") as stack:
        stack.start("worker", "-Q", "conveyor")
        Dock(stack).finish()
        assert "cannot cancel revoked jobs" in stack.problems("--local")
        empty.redis.execute_command("ACL", "SETUSER", "pickline", "+zremrangebyscore")
        eventually(lambda: not stack.problems("--local"))


def test_status_fails_while_no_steward_works_or_an_open_line_has_no_worker(empty):
    empty.start("up", "-Q", "conveyor")
    assert not empty.problems("--local")
    (name,) = empty.redis.hkeys("pickline:stewards")
    steward = psutil.Process(int(name.rpartition(":")[2]))
    steward.send_signal(signal.SIGSTOP)
    eventually(lambda: "No steward works" in empty.problems("--local"))
    steward.send_signal(signal.SIGCONT)

    (controller,) = empty.pool_of("conveyor")
    controller.send_signal(signal.SIGSTOP)
    empty.client.line("dock").open(1, 1)
    eventually(lambda: "Line dock is open, and no worker" in empty.problems("--local"))
    controller.send_signal(signal.SIGCONT)
    eventually(lambda: not empty.problems("--local"))
