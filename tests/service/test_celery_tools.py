"""Celery's own command line and a real Flower, pointed at pickline's Redis."""

import base64
import json
import os
from contextlib import suppress

import httpx

from pickline.service.embedded import free_port
from tests.support.stack import QUICK, Stack
from tests.support.waiting import eventually
from tests.support.work import await_attempt, long_wave, route_to, running_wave

SECRET = "customer-4711"


def events_heard(listener):
    events = []
    while message := listener.get_message(timeout=0.1):
        if message["type"] == "pmessage":
            events += json.loads(base64.b64decode(json.loads(message["data"])["body"]))
    return events


def test_inspect_shows_each_worker_with_its_jobs_and_no_event_is_sent(empty):
    listener = empty.start_parts().redis.pubsub()
    listener.psubscribe("*celeryev*")
    empty.start("worker", "-Q", "wave")
    empty.start("worker", "-Q", "route")
    eventually(lambda: empty.redis.pubsub_numsub("/0.celery.pidbox")[0][1] == 2)
    route, wave = (worker.name for worker in empty.client.health().workers)
    job = running_wave(empty.client)
    with empty.celery as app:
        app.control.shutdown()
        app.control.enable_events()
        empty.redis.publish("/0.celery.pidbox", "no message")
        inspect = app.control.inspect(timeout=60, limit=2)
        assert inspect.ping() == {route: {"ok": "pong"}, wave: {"ok": "pong"}}
        active = inspect.active()
        assert app.control.ping([wave], timeout=60) == [{wave: {"ok": "pong"}}]
        by_pattern = app.control.inspect(timeout=60, limit=1, pattern="route@*", matcher="glob")
        assert by_pattern.registered() == {route: ["pickline.route"]}
    (task,) = active[wave]
    assert (task["id"], task["name"], task["args"]) == (job.id, "pickline.wave", [])
    assert active[route] == [] and events_heard(listener) == []


def test_flower_shows_the_workers_and_each_jobs_true_outcome(tmp_path):
    with Stack(tmp_path / "home", task_events=True, **QUICK) as stack, httpx.Client() as flower:
        listener = stack.start_parts().redis.pubsub()
        listener.psubscribe("*celeryev/task*")
        flower.base_url = f"http://127.0.0.1:{free_port()}"
        stack.env["FLOWER_UNAUTHENTICATED_API"] = "true"
        address = "--address=127.0.0.1", f"--port={flower.base_url.port}"
        stack.spawn("-b", stack.settings.redis(), "flower", *address, program=["-m", "celery"])
        stack.start("worker", "-Q", "wave")
        stack.start("worker", "-Q", "route")
        client = stack.client

        def shown(path):
            with suppress(httpx.TransportError):
                return flower.get(path).json()
            return {}

        def states():
            return {name: task["state"] for name, task in shown("/api/tasks").items()}

        workers = {worker.name: True for worker in client.health().workers}
        eventually(lambda: shown("/api/workers?status=true") == workers)

        request = route_to(1)
        request["picks"][0]["id"] = SECRET
        expected = {job.id: "SUCCESS" for job in client.submit_many("route", [request] * 20)}
        request["picks"][0]["y"] = -1
        with stack.celery as app:
            expected[app.send_task("pickline.route", [request], queue="route").id] = "FAILURE"
            late = app.send_task("pickline.route", [route_to(1)], queue="route", countdown=3600)
        eventually(lambda: stack.sql("SELECT count(*) FROM delays") == [(1,)])
        client.cancel(late.id)
        wave = client.submit("wave", long_wave()).id
        expected |= {late.id: "REVOKED", wave: "STARTED"}
        eventually(lambda: states() == expected)

        for name in workers:
            eventually(lambda name=name: flower.get(f"/worker/{name}", timeout=60).is_success)
        await_attempt(client, wave, 1)
        os.kill(stack.pool_of("wave")[0].pid, 9)
        eventually(lambda: shown(f"/api/task/info/{wave}")["retries"] == 1)
        flower.post(f"/api/task/revoke/{wave}").raise_for_status()
        client.retry(late.id)
        expected |= {late.id: "SUCCESS", wave: "REVOKED"}
        eventually(lambda: states() == expected)

        assert shown(f"/api/task/info/{wave}")["name"] == "pickline.wave"
        events = events_heard(listener)
        assert sum(event["type"] == "task-succeeded" for event in events) == 21
        assert SECRET not in json.dumps(events) and not any("result" in one for one in events)
