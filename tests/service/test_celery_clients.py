"""What users of Celery expect of a task: results, priorities, countdowns and expiry."""

import json
import re
from datetime import UTC, datetime, timedelta
from urllib.parse import urlsplit

import pytest
from celery.exceptions import TaskRevokedError

from pickline import PicklineError
from pickline.jobs.celery.transport import lists_of
from tests.support.messages import protocol_1
from tests.support.stack import Stack
from tests.support.waiting import eventually
from tests.support.work import await_attempt, long_wave, route_to


@pytest.fixture
def app(service):
    with service.celery_with_backend() as client:
        yield client


def route(app, y, **options):
    return app.send_task("pickline.route", [route_to(y)], queue="route", **options)


def test_get_returns_the_result_as_data_and_raises_the_error(service, app):
    sent = route(app, 2)
    stored = service.client.wait(sent.id, 60).result.model_dump(mode="json", exclude_none=True)
    assert sent.get(60) == stored and stored["distance"] == 10
    assert 0 < service.redis.ttl(f"celery-task-meta-{sent.id}") <= 3600
    with pytest.raises(PicklineError, match=r"picks\.0: 'A' is at y = -1"):
        route(app, -1).get(60)
    with pytest.raises(PicklineError, match=r"pickline\.nonsense"):
        app.send_task("pickline.nonsense", [{}], queue="route").get(60)


def test_a_copy_is_written_only_once_somebody_waits_for_it(service, app):
    job = service.client.wait(route(service.celery, 3).id, 60)
    assert route(app, 1, countdown=1.5).get(60)["distance"] == 8
    assert not service.redis.exists(f"celery-task-meta-{job.id}")
    assert app.AsyncResult(job.id).get(60)["distance"] == 12


def test_clients_that_poll_can_have_a_copy_of_every_job(tmp_path):
    with Stack(tmp_path / "home", result_copies="all") as stack:
        stack.start("up", "-Q", "route")
        stack.redis.lpush("route", protocol_1("pickline.route", "polled", [route_to(1)]))
        cancelled = stack.client.cancel(stack.client.submit("stackup", {"bins": []}))
        copies = [
            json.loads(eventually(lambda name=name: stack.redis.get(f"celery-task-meta-{name}")))
            for name in ("polled", cancelled.id)
        ]
    assert [copy["status"] for copy in copies] == ["SUCCESS", "REVOKED"]
    assert copies[0]["result"]["distance"] == 8


def test_a_countdown_is_a_queued_job_until_its_time(service, app):
    far = route(app, 1, countdown=3600)
    soon = route(app, 2, eta=(due := datetime.now(UTC) + timedelta(seconds=2)))
    assert service.client.wait(soon.id, 60).started_at >= due
    eventually(lambda: service.sql("SELECT 1 FROM jobs WHERE id = :id", id=far.id))
    assert service.client.get(far.id).status == "queued"
    assert service.client.health().queues["route"].queued == 1

    service.client.cancel(far.id)
    with pytest.raises(TaskRevokedError):
        far.get(60)
    service.client.wait(service.client.retry(far.id), 60)
    # Celery's client remembers what it has heard of a task, so another one asks.
    with service.celery_with_backend() as other:
        assert other.AsyncResult(far.id).get(60)["distance"] == 8


def test_an_expired_message_is_a_failed_job_that_can_be_retried(service):
    past = datetime.now(UTC) - timedelta(seconds=1)
    for options in ({"expires": past}, {"countdown": 3600, "expires": 2}):
        job = service.client.wait(route(service.celery, 1, **options).id, 60)
        assert (job.status, job.attempts) == ("failed", 0) and "expired" in job.error
        assert service.client.wait(service.client.retry(job), 60).result.distance == 8


def test_celerys_own_time_limit_does_not_lose_the_job(service):
    picks = [{"id": n, "aisle": 1, "y": n} for n in range(1, 100_001)]
    sent = service.celery.send_task(
        "pickline.route", [route_to(0) | {"picks": picks}], queue="route", time_limit=0.001
    )
    assert service.client.wait(sent.id, 60).result.distance == 200_006


def test_a_refused_message_keeps_its_id_and_frees_its_slot(service):
    service.redis.lpush("stackup", protocol_1("pickline.nonsense", "old-unknown", [{}]))
    service.redis.lpush("stackup", protocol_1("pickline.stackup", "old-args", 7))
    shapeless = json.loads(protocol_1("", "", [])) | {"body": "Nw=="}
    shapeless["headers"] = {"task": "pickline.stackup", "id": "shapeless"}
    service.redis.lpush("stackup", json.dumps(shapeless))
    service.redis.lpush("stackup", protocol_1("pickline.stackup", "old-sound", [{"bins": []}]))
    done = service.client.wait_many(["old-unknown", "old-args", "shapeless", "old-sound"], 60)
    assert [job.status for job in done] == ["failed", "failed", "failed", "succeeded"]


def test_a_message_with_a_priority_is_counted_and_waited_for(empty):
    sent = route(empty.start_parts().celery, 1, priority=9)
    assert empty.client.health().queues["route"].messages == 1
    with pytest.raises(TimeoutError):
        empty.client.wait(sent.id, 6)
    empty.start("worker", "-Q", "route")
    assert empty.client.wait(sent.id, 60).result.distance == 8


def test_a_delayed_job_keeps_its_priority(empty):
    first = empty.start_parts().start("worker", "-Q", "stackup")
    sent = [
        empty.celery.send_task(
            "pickline.stackup", [{"bins": []}], queue="stackup", countdown=3600, priority=priority
        )
        for priority in (9, 3, 0, 6)
    ]
    eventually(lambda: empty.sql("SELECT count(*) FROM delays") == [(4,)])
    empty.kill(first)
    empty.sql("UPDATE delays SET until = 0")
    empty.start("worker", "-Q", "route")
    eventually(lambda: all(map(empty.redis.llen, lists_of("stackup"))))
    empty.start("worker", "-Q", "stackup")
    done = empty.client.wait_many([message.id for message in sent], 60)
    assert sorted(range(4), key=lambda at: done[at].started_at) == [2, 1, 3, 0]


def test_revoke_cancels_a_job_that_runs_waits_or_is_only_a_message(empty):
    empty.start_parts().start("worker", "-Q", "wave")
    eventually(lambda: empty.redis.pubsub_channels("*pidbox"))
    with empty.celery_with_backend() as app:
        delayed = app.send_task("pickline.wave", [long_wave()], queue="wave", countdown=3600)
        running = app.send_task("pickline.wave", [long_wave()], queue="wave")
        eventually(lambda: empty.sql("SELECT count(*) FROM jobs") == [(2,)])
        await_attempt(empty.client, running.id, 1)
        unserved = route(app, 1)
        for sent in (delayed, unserved, running):
            sent.revoke()
        assert empty.client.wait(running.id, 60).result.status == "feasible"
        empty.start("worker", "-Q", "route")
        for sent in (delayed, unserved, running):
            with pytest.raises(TaskRevokedError):
                sent.get(60)
    assert empty.client.get(unserved.id).attempts == 0
    assert empty.client.wait(empty.client.retry(unserved.id), 60).result.distance == 8


def test_a_sites_time_limit_gives_a_small_job_its_row_and_lease(empty):
    empty.start_parts().start("worker", "-Q", "route")
    floor = {name: route_to(0)[name] for name in ("layout", "depot")}
    empty.client.add_site("limited", floor | {"defaults": {"time_limit": 30}})
    empty.sql("CREATE TABLE first_status (status text)")
    empty.sql(
        "CREATE TRIGGER noting AFTER INSERT ON jobs "
        "BEGIN INSERT INTO first_status VALUES (new.status); END"
    )
    request = {"site": "limited", "picks": route_to(1)["picks"]}
    sent = empty.celery.send_task("pickline.route", [request], queue="route")
    assert empty.client.wait(sent.id, 60).result.distance == 8
    assert empty.sql("SELECT status FROM first_status") == [("running",)]


def test_a_user_who_may_not_publish_is_told_the_cure_and_senders_are_answered_after_it(empty):
    admin, plain = empty.start_parts().redis, urlsplit(empty.settings.redis())
    admin.execute_command("ACL", "SETUSER", "worker", "on", ">word", "~*", "+@all", "resetchannels")
    empty.env["PICKLINE_REDIS_URL"] = f"redis://worker:word@127.0.0.1:{plain.port}/0"
    worker = empty.start("worker", "-Q", "route")
    with empty.celery_with_backend() as app:
        sent = route(app, 1)
        eventually(lambda: admin.exists(f"celery-task-meta-{sent.id}"))
        eventually(lambda: "ACL SETUSER" in worker.log.read_text())
        cure = re.search(r"`ACL SETUSER NAME (.*)`", empty.cli("status", "--local").stderr)
        with admin.pubsub(ignore_subscribe_messages=True) as waiting:
            waiting.subscribe(f"celery-task-meta-{sent.id}")
            admin.execute_command("ACL", "SETUSER", "worker", *cure[1].split())
            answer = eventually(waiting.get_message)
    assert json.loads(answer["data"])["result"]["distance"] == 8
    assert "ACL" not in empty.cli("status", "--local").stderr


def test_the_held_messages_of_another_app_are_left_alone(empty):
    redis = empty.start_parts().redis
    redis.hset("unacked", "theirs", f'[{protocol_1("shop.email", "theirs", [])}, "", "celery"]')
    redis.zadd("unacked_index", {"theirs": 0})
    empty.start("worker", "-Q", "route")
    assert empty.client.wait(empty.client.submit("route", route_to(1)), 60).result.distance == 8
    assert redis.hkeys("unacked") == redis.zrange("unacked_index", 0, -1) == ["theirs"]
    assert not redis.exists("celery")


def test_another_apps_celery_settings_do_not_reach_the_client(empty, tmp_path, monkeypatch):
    (tmp_path / "shop_celery.py").write_text("task_serializer = 'pickle'\ntask_protocol = 1\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("CELERY_CONFIG_MODULE", "shop_celery")
    monkeypatch.setenv("CELERY_RESULT_BACKEND", "django-db")
    monkeypatch.setenv("CELERY_BROKER_WRITE_URL", "memory://")
    empty.start_parts().client.submit("route", route_to(1))
    message = json.loads(empty.redis.lindex("route", 0))
    assert message["content-type"] == "application/json" and "task" in message["headers"]
