"""A conveyor that runs for years: workers come and go, and old rows are pruned."""

from collections import Counter
from datetime import timedelta

import pytest

from pickline import NotFound
from pickline.conveyor import pruning
from tests.support.messages import waiting_or_held
from tests.support.waiting import eventually
from tests.support.work import Dock, route_to

CONVEYOR = ("worker", "-Q", "conveyor")


def test_workers_share_the_lines_evenly_as_they_join_and_leave(parts):
    docks = [Dock(parts, f"line-{number}", 150, number) for number in range(7)]
    for dock in docks:
        dock.drop_event_ids()

    def even_out_under_load(*shares):
        def shared():
            for dock in docks:
                dock.send(1)
            held = Counter(worker for (worker,) in parts.sql("SELECT worker FROM lines"))
            return None not in held and sorted(held.values()) == list(shares)

        eventually(shared)

    first = parts.start(*CONVEYOR)
    even_out_under_load(7)
    second, _ = parts.start(*CONVEYOR), parts.start(*CONVEYOR)
    even_out_under_load(2, 2, 3)
    first.terminate()
    even_out_under_load(3, 4)
    parts.kill(second)
    even_out_under_load(7)
    for dock in docks:
        dock.finish()


def test_a_pruned_line_recovers_and_decides_as_if_it_were_whole(parts):
    worker, dock = parts.start(*CONVEYOR), Dock(parts)
    dock.send(101)
    dock.await_stored()
    dock.await_published()
    early, before = list(dock.line.decisions()), dock.line.status()
    assert dock.line.prune(timedelta(hours=1)) == 0
    assert parts.json("prune", "--older-than", "0s") == [{"jobs": 0, "lines": 0}]
    assert parts.json("prune", "--older-than", "0s", "--open-lines")[0]["events"] == 100
    assert parts.sql("SELECT number FROM events") == [(101,)]
    kept = list(dock.line.decisions())
    assert 0 < len(kept) < 20 and kept == early[-len(kept) :]
    with pytest.raises(NotFound, match="pruned"):
        list(dock.line.decisions(after=1))
    after = dock.line.status()
    assert (after.waiting, after.open_pallets) == (before.waiting, before.open_pallets)

    parts.kill(worker)
    parts.redis.flushall()
    parts.start(*CONVEYOR)
    dock.send(len(dock.events))
    dock.await_stored()
    dock.await_published()
    decisions = early + list(dock.line.decisions(after=early[-1].seq))
    stacked = [(d.bin, d.pallet, d.place) for d in decisions if d.action == "stack"]
    assert stacked == [(move.bin, move.pallet, move.place) for move in dock.expected.moves]

    not_pruned = {d.bin for d in dock.line.decisions() if d.action == "stack"}
    replayed = {arrival.bin for arrival in dock.line.bins()}
    assert {event["bin"] for event in dock.events[100:]} <= replayed <= not_pruned
    assert "<svg" in dock.line.report()


def test_pruning_spares_what_redis_still_holds_or_has_not_been_told(parts):
    worker, dock = parts.start(*CONVEYOR), Dock(parts)
    dock.drop_event_ids()
    dock.send_at(60, 1)
    dock.await_stored()
    dock.await_published()
    parts.kill(worker)
    # As if the worker had died between its commit and its deletion of the last ten.
    parts.redis.delete(dock.events_key)
    dock.sent = 50
    dock.send_at(10, 1)
    assert dock.line.prune(timedelta(0)) == 50
    parts.redis.delete(dock.events_key, dock.decisions_key)
    first_undelivered = parts.sql("SELECT min(event_number) FROM decisions")[0][0]
    dock.line.prune(timedelta(0))
    assert parts.sql("SELECT min(event_number) FROM decisions") == [(first_undelivered,)]


def test_a_line_that_is_pruned_and_opened_again_goes_on_with_its_seq(parts):
    parts.start(*CONVEYOR)
    dock = Dock(parts)
    dock.finish()
    last_seq = dock.line.close(60).decisions
    for _ in range(2):
        assert parts.client.prune(timedelta(0)) == (0, 1) and not parts.client.lines()
        assert parts.sql("SELECT count(*) FROM decisions") == [(0,)]
        dock.line.open(capacity=1, places=1)
        dock.line.feed([{"bin": "b", "pallet": "P", "last": True}])
        [(_, entries)] = parts.redis.xread({dock.decisions_key: f"{last_seq}-0"}, block=60_000)
        assert entries[0][1]["seq"] == str(last_seq + 1)
        assert dock.line.close(60).decisions == last_seq + 3
        assert [d.action for d in dock.line.decisions(last_seq)] == ["open", "stack", "close"]
        last_seq += 3


def test_a_closed_line_is_deleted_in_portions_and_may_be_opened_between_two(parts, monkeypatch):
    parts.start(*CONVEYOR)
    dock = Dock(parts)
    dock.finish()
    last_seq, left = dock.line.close(60).decisions, []

    def watched_portions(*_):
        while True:
            yield 100
            left.extend(parts.sql("SELECT count(*) FROM decisions")[0])
            dock.line.open(capacity=1, places=1)

    monkeypatch.setattr(pruning, "portions", watched_portions)
    assert parts.client.prune(timedelta(0)) == (0, 0)
    assert left[:2] == [last_seq - 100, last_seq - 200]
    dock.line.feed([{"bin": "b", "pallet": "P", "last": True}], confirm=True, timeout=60)
    assert [decision.seq - last_seq for decision in dock.line.decisions()] == [1, 2, 3]


def test_a_worker_stops_once_the_database_is_migrated_and_takes_nothing_more(parts):
    worker, dock = parts.start("worker", "-Q", "route,conveyor"), Dock(parts)
    dock.send(20)
    dock.await_stored()
    celery, redis = parts.celery, parts.redis
    parts.sql("UPDATE alembic_version SET version_num = '9999'")
    redis.xadd(dock.events_key, {"type": "of a later release"})
    celery.send_task("pickline.route", [route_to(1) | {"later_field": 1}], queue="route")
    assert worker.wait(60) == 1
    assert "at revision 9999" in worker.log.read_text()
    assert "Traceback" not in worker.log.read_text()
    assert parts.sql("SELECT events, rejected FROM lines") == [(20, 0)]
    assert parts.sql("SELECT count(*) FROM jobs") == [(0,)]
    assert redis.xlen(dock.events_key) == 1
    assert "pickline.route" in waiting_or_held(redis, "route")
