"""No Celery message is left unread, comes round for ever, or keeps Redis from its other work."""

import base64
import json

import pytest
from celery import Celery

from tests.support.messages import protocol_1
from tests.support.waiting import eventually
from tests.support.work import long_wave, route_to

DYING_ON_A_WORD = """
import os, pickline.cli, pickline.jobs.runner as runner
take = runner.Runner.run_sent
runner.Runner.run_sent = lambda self, one: os.abort() if one.job.id == "fatal" else take(self, one)
pickline.cli.main()
"""


def is_empty(redis):
    return not (redis.llen("route") or redis.keys("pickline:taken*"))


@pytest.mark.parametrize("separator", [":", "\x06\x16"])
def test_every_priority_of_celerys_routing_guide_is_counted_and_served(empty, separator):
    redis = empty.start_parts().redis
    redis.rpush("route:7", "another application's")
    redis.set("plan:1", "so is this")
    app = Celery(broker=empty.settings.redis(), set_as_current=False)
    app.conf.broker_transport_options = {"priority_steps": list(range(10)), "sep": separator}
    sent = [
        app.send_task("pickline.route", [route_to(priority)], queue="route", priority=priority).id
        for priority in (9, 4, 3, 1, 0)
    ]
    assert empty.client.health().queues["route"].messages == 5
    empty.start("worker", "-Q", "route=1")
    assert [job.result.distance for job in empty.client.wait_many(sent, 60)] == [24, 14, 12, 8, 6]
    assert redis.lrange("route:7", 0, -1) == ["another application's"]
    eventually(lambda: not empty.problems("--local"))


def test_a_message_that_cannot_be_stored_fails_with_its_reason(parts):
    nested = []
    for _ in range(400):
        nested = [nested]
    faults = {
        "deep": {"callbacks": [{"task": "done", "args": nested}]},
        "late": {"eta": "0001-01-01T00:00:00+23:00"},
        "odd": {"callbacks": [{"task": "done", "args": [{"__type__": "?", "__value__": 1}]}]},
        "huge": {"expires": 10**400},
    }
    for job_id, fields in faults.items():
        parts.redis.lpush("route", protocol_1("pickline.route", job_id, [route_to(1)], fields))
    parts.redis.lpush("route", protocol_1("pickline.route", "good", [route_to(1)]))
    parts.start("worker", "-Q", "route")
    ended = {job.id: job for job in parts.client.wait_many([*faults, "good"], 60)}
    assert ended["good"].result.distance == 8
    assert all(ended[job_id].error for job_id in ("odd", "huge"))
    eventually(lambda: is_empty(parts.redis))


def test_a_message_that_nests_too_deep_for_the_pool_holds_up_no_other(empty):
    redis = empty.start_parts().redis
    for depth in (450, 600, 800):
        nested = json.loads('{"a":' * depth + "1" + "}" * depth)
        redis.lpush("route", protocol_1("pickline.route", f"old-{depth}", [{"notes": [nested]}]))
        body = base64.b64encode(json.dumps([[{"notes": [nested]}], {}, {}]).encode()).decode()
        headers = {"task": "pickline.route", "id": f"new-{depth}"}
        redis.lpush("route", protocol_1("", "", [], body=body, headers=headers))
    redis.lpush("route", protocol_1("pickline.route", "good", [route_to(1)]))
    empty.start("worker", "-Q", "route")
    assert empty.client.wait("good", 60).result.distance == 8
    eventually(lambda: empty.sql("SELECT count(*) FROM jobs WHERE status = 'failed'") == [(6,)])
    assert "replacing a process" not in empty.logs()


def test_a_message_that_kills_its_process_before_it_is_stored_fails(empty):
    redis = empty.start_parts().redis
    redis.lpush("route", protocol_1("pickline.route", "fatal", [route_to(1)]))
    empty.start("worker", "-Q", "route", program=("-c", DYING_ON_A_WORD))
    assert "gave up after 3 attempts: its process died" in empty.client.wait("fatal", 90).error
    eventually(lambda: is_empty(redis))


def test_a_large_message_is_sent_out_of_redis_only_a_few_times(empty):
    """It outlasts the visibility timeout, and so waits in its queue while its job runs."""
    size, redis = 20_000_000, empty.start_parts().redis
    message = json.loads(protocol_1("pickline.wave", "large", [long_wave(7)]))
    redis.lpush("wave", json.dumps(message | {"headers": {"padding": "x" * size}}))
    empty.start("worker", "-Q", "wave")
    assert empty.client.wait("large", 90).attempts == 1
    eventually(lambda: not redis.exists("wave", "pickline:taken"))
    assert redis.info()["total_net_output_bytes"] < 8 * size
