"""What users of Celery expect of a task: results, priorities, countdowns and expiry."""

import json
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta

import pytest
from celery import Celery
from celery.exceptions import TaskRevokedError

from pickline import PicklineError
from tests.support.messages import protocol_1
from tests.support.stack import Stack
from tests.support.waiting import eventually
from tests.support.work import route_to


@contextmanager
def with_backend(service):
    url = service.settings.redis()
    client = Celery(broker=url, backend=url, set_as_current=False)
    yield client
    client.backend.result_consumer.stop()
    # A result that is collected later would try to unsubscribe from a Redis that has gone.
    client.backend.result_consumer.cancel_for = lambda task_id: None


@pytest.fixture
def app(service):
    with with_backend(service) as client:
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
    with with_backend(service) as other:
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
