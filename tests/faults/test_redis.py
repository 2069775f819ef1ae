"""What Redis and its other clients may do by their manuals, while work is under way."""

import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from pickline import Conflict, ServiceUnavailable, WaitTimeout
from tests.support.messages import protocol_1
from tests.support.waiting import eventually
from tests.support.work import Dock, route_to

CONVEYOR = ("worker", "-Q", "conveyor")


def test_a_consumer_may_delete_the_decisions_that_it_has_read(parts):
    worker, dock = parts.start(*CONVEYOR), Dock(parts)
    parts.redis.xgroup_create(dock.decisions_key, "robots", "0", mkstream=True)
    for _ in range(2):
        dock.send(40)
        dock.await_stored()
        dock.await_published()
        dock.trim_what_was_read()
    parts.kill(worker)
    parts.start(*CONVEYOR)
    dock.finish()
    assert parts.redis.xrange(dock.decisions_key)[0][0] == f"{dock.trimmed + 1}-0"
    assert [group["name"] for group in parts.redis.xinfo_groups(dock.decisions_key)] == ["robots"]
    eventually(lambda: not parts.problems("--local"))


def test_a_line_in_trouble_shows_in_status_and_stops_no_other(parts):
    parts.start(*CONVEYOR)
    ahead, mistyped, sound = (Dock(parts, name) for name in ("ahead", "mistyped", "sound"))
    for dock in (ahead, mistyped, sound):
        dock.send(30)
        dock.await_stored()
        dock.await_published()
    parts.redis.xadd(ahead.decisions_key, {"note": "added by a consumer"})
    parts.redis.set(mistyped.events_key, "text")
    parts.redis.set("pickline:lines:opened", "text")
    eventually(lambda: "ahead of the database" in (ahead.line.status().problem or ""))
    eventually(lambda: "not a stream" in (mistyped.line.status().problem or ""))
    sound.finish()
    eventually(lambda: "line ahead" in (said := parts.problems("--local")) and "mistyped" in said)

    parts.redis.delete(ahead.decisions_key, mistyped.events_key)
    ahead.finish()
    mistyped.finish()
    eventually(lambda: not parts.problems("--local"))


def test_a_stream_made_anew_under_an_earlier_clock_is_read_whole(parts):
    worker, dock, now = parts.start(*CONVEYOR), Dock(parts), int(time.time() * 1000)
    dock.drop_event_ids()
    dock.send_at(40, now + 3_600_000)
    dock.await_stored()
    parts.redis.flushall()
    dock.send(40)
    dock.await_stored()

    parts.kill(worker)
    parts.redis.flushall()
    # Other bins now come under the very ids of the first ones.
    for number, event in enumerate(dock.events[80:120]):
        parts.redis.xadd(dock.events_key, event, id=f"{now + 3_600_000}-{number}")
    dock.sent += 40
    parts.start(*CONVEYOR)
    dock.finish()


def test_events_that_a_snapshot_brings_back_are_not_taken_twice(parts):
    dock = Dock(parts)
    dock.drop_event_ids()
    dock.send(50)
    parts.redis.save()
    parts.start(*CONVEYOR)
    dock.send(50)
    dock.await_stored()
    parts.roll_redis_back()
    dock.finish()


def test_a_line_does_not_go_past_events_that_a_rollback_has_lost(parts):
    dock = Dock(parts)
    for previous, event in zip(dock.events, dock.events[1:], strict=False):
        event["previous_event_id"] = previous["event_id"]
    dock.send(20)
    parts.redis.save()
    dock.send(20)
    parts.roll_redis_back()
    dock.send(5)
    parts.redis.xadd(dock.events_key, {"type": "?", "event_id": "b45", "previous_event_id": "b44"})
    parts.start(*CONVEYOR)
    status = eventually(lambda: (now := dock.line.status()).gap_event_id and now)
    assert (status.events, status.last_event_id, status.gap_event_id) == (20, "b19", "b45")
    assert "Line dock lacks events" in parts.problems()
    assert "send again the events after 'b19'" in parts.cli("line", "status", "dock").stdout

    dock.resend_what_is_not_stored()
    dock.finish()
    assert dock.line.status().gap_event_id is None


def test_a_confirmed_feed_sends_again_what_redis_has_lost(parts):
    dock = Dock(parts, pallets=400)
    dock.drop_event_ids()
    dock.send(10)
    parts.redis.save()
    with ThreadPoolExecutor(1) as pool:
        feeding = pool.submit(dock.line.feed, dock.events[10:], confirm=True, timeout=200)
        eventually(lambda: parts.redis.xlen(dock.events_key) > 10)
        parts.roll_redis_back()
        worker = parts.start(*CONVEYOR)
        dock.sent += feeding.result()
    assert dock.line.status().events == len(dock.events)
    dock.finish()

    orphan = {"type": "flush", "event_id": "late", "previous_event_id": "never sent"}
    with pytest.raises(Conflict, match="never sent"):
        dock.line.feed([orphan], confirm=True, timeout=60)
    parts.kill(worker)
    with pytest.raises(WaitTimeout, match="stored 0 of 1 events"):
        dock.line.feed([{"type": "flush"}], confirm=True, timeout=0.1)


def test_status_warns_of_a_redis_that_can_lose_data(empty):
    empty.start("up", "-Q", "route")
    assert empty.client.health().warnings == []
    empty.redis.config_set(
        "appendonly", "no", "maxmemory", "1gb", "maxmemory-policy", "allkeys-lru"
    )
    said = empty.cli("status", "--local").stderr
    assert "appendonly yes" in said and "noeviction" in said


def test_workers_start_on_a_full_redis_and_free_it(parts):
    dock = Dock(parts, pallets=1200)
    dock.send(3000)
    sent = [
        parts.celery.send_task("pickline.route", [route_to(y)], queue="route") for y in range(20)
    ]
    parts.redis.config_set("maxmemory", 1)
    with pytest.raises(ServiceUnavailable, match="is full"):
        dock.send(2)
    parts.start("worker", "-Q", "route,conveyor")
    dock.await_stored()
    dock.await_published()
    done = parts.client.wait_many([message.id for message in sent], 60)
    assert [job.result.distance for job in done] == [6 + 2 * y for y in range(20)]
    eventually(lambda: parts.redis.xlen(dock.events_key) == parts.redis.llen("route") == 0)
    assert "is full" in parts.problems("--local")

    parts.redis.config_set("maxmemory", 0)
    dock.finish()
    eventually(lambda: not parts.problems("--local"))


def test_no_message_is_lost_with_its_worker_even_if_it_names_another_exchange(parts):
    count = 600
    for y in range(count):
        headers = {"headers": None} if y % 2 else {}
        parts.redis.lpush(
            "route", protocol_1("pickline.route", f"go-{y}", [route_to(y)], **headers)
        )
    for stop in (lambda w: (w.terminate(), w.wait(60)), parts.kill, lambda w: None):
        stored = parts.sql("SELECT count(*) FROM jobs")
        worker = parts.spawn("worker", "-Q", "route")
        eventually(lambda stored=stored: parts.sql("SELECT count(*) FROM jobs") > stored)
        stop(worker)
    done = parts.client.wait_many([f"go-{y}" for y in range(count)], 120)
    assert [job.result.distance for job in done] == [6 + 2 * y for y in range(count)]
    assert not parts.redis.exists("celery")
