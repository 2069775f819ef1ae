"""Live lines through `pickline up`, on SQLite and on PostgreSQL."""

import json
import random
import subprocess
import sys

import pytest

from pickline import BadInput, Conflict, stackup
from tests.support.generators import bins_of, pallet_stream
from tests.support.stack import Stack
from tests.support.waiting import eventually
from tests.support.work import EXAMPLES, Dock, sized_events


def told(line, count):
    decisions = eventually(lambda: len(found := list(line.decisions())) >= count and found)
    return [f"{d.action} {d.bin or d.pallet or ''}".strip() for d in decisions]


def test_a_hundred_lines_are_stacked_live_on_one_worker(service):
    rng, cases = random.Random(0), {}
    for number in range(100):
        pallets, capacity = pallet_stream(rng, rng.randint(3, 10)), rng.randint(1, 8)
        places = stackup.solve({"bins": bins_of(pallets), "capacity": capacity}).places
        case = {"pallets": pallets, "capacity": capacity, "mf_places": places}
        cases[service.client.line(f"case-{number}")] = case
    for line, case in cases.items():
        line.open(case["capacity"], case["mf_places"])
        line.feed(sized_events(case["pallets"]))
    for line, case in cases.items():
        eventually(lambda line=line, case=case: line.status().stacked == len(case["pallets"]))
    assert len({line.status().worker for line in cases}) == 1
    assert len(service.pool_of("conveyor")) == 1
    assert not service.sql(
        "SELECT 1 FROM decisions WHERE action = 'blocked' AND line LIKE 'case-%'"
    )
    for line in cases:
        line.feed([{"type": "end"}])


def test_decisions_are_those_of_the_offline_job_however_events_are_grouped(service):
    dock, rng = Dock(service, "grouped"), random.Random(0)
    while dock.sent < len(dock.events):
        dock.send(rng.choice([1, 1, 2, 30]))
        dock.await_stored()
        dock.line.feed(rng.choices(dock.events[: dock.sent], k=2))
    dock.finish()
    assert [decision.seq for decision in dock.line.decisions(after=100)][:2] == [101, 102]


def test_bad_events_are_rejected_with_a_reason_and_the_line_goes_on(service):
    for entry in (
        {"bin": "early", "pallet": "P", "pallet_size": 2},
        {"bin": "early", "pallet": "P", "pallet_size": 2},
        {"bin": "other", "pallet": "P", "pallet_size": 9},
        {"bin": "lost"},
        {"bin": b"\xff\0", "pallet": "P"},
        {"bin": "x" * 100_000, "pallet": "P"},
        {"type": "dance"},
        {"bin": "=1+1'; --", "pallet": "P", "last": 1},
    ):
        service.redis.xadd("pickline:line:rough:events", entry)
    line = service.client.line("rough")
    line.open(capacity=4, places=1)
    assert told(line, 10)[6:] == ["open P", "stack early", "stack =1+1'; --", "close P"]
    causes = ["still on the conveyor", "contradicts", "no pallet", "UTF-8", "larger than", "type: "]
    for decision, cause in zip(line.decisions(), causes, strict=False):
        assert decision.action == "rejected" and cause in decision.reason


def test_an_operator_frees_a_blocked_line_and_a_planner_asks_what_if(service):
    service.cli("line", "open", "jam", "--capacity", 1, "--places", 1)
    line = service.client.line("jam")
    line.feed(sized_events(["A", "B", "A", "B", "C", "C"])[:5])
    assert told(line, 3) == ["open A", "stack b0", "blocked"]
    (status,) = service.json("line", "status", "jam")
    assert (status["status"], status["upstream"], status["waiting"]) == ("blocked", 3, {"B": 1})

    service.cli("line", "set-places", "jam", 2)
    service.cli("line", "close-pallet", "jam", "C")
    (status,) = service.json("line", "close", "jam")
    assert (status["status"], status["stacked"], status["pallets_closed"]) == ("closed", 5, 3)
    outcomes = [service.json("line", "replay", "jam", "--places", n)[0]["result"] for n in (1, 2)]
    assert [outcome["status"] for outcome in outcomes] == ["blocked", "done"]

    line.open(capacity=2, places=1)
    line.feed(
        [{"bin": "b0", "pallet": "A"}, {"type": "flush"}, {"bin": "b0", "pallet": "A", "last": 1}]
    )
    assert told(line, status["decisions"] + 6)[-3:] == ["open A", "stack b0", "close A"]
    assert [arrival.pallet for arrival in line.bins()] == ["A", "A#2"]
    with pytest.raises(Conflict, match="capacity 2"):
        line.open(capacity=3, places=1)


def test_feed_sends_from_a_pipe_as_lines_come_and_watch_follows_to_the_end(service):
    line = service.client.line("piped")
    line.open(capacity=8, places=3)
    watch = service.spawn("line", "watch", "piped")
    command = [sys.executable, "-m", "pickline", "line", "feed", "piped"]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(command, env=service.env, text=True, **pipes) as feed:
        print(
            json.dumps({"bin": "first", "pallet": "Z", "pallet_size": 2}),
            file=feed.stdin,
            flush=True,
        )
        eventually(lambda: "Z×1" in watch.log.read_text())
        _, errors = feed.communicate('{"bin": \n{"tote": "second", "pallet": "Z"}\n')
    assert feed.returncode == 2 and "line 2" in errors
    service.cli("line", "feed", "piped", EXAMPLES / "bins.csv", "--rate", 500)
    eventually(lambda: line.status().stacked == 47)
    line.close(60)
    assert watch.wait(60) == 0


@pytest.mark.parametrize("name", ["a:events", "", "*", "a b", "a\n", "{x}", "x" * 65, "-a"])
def test_a_name_cannot_reach_other_redis_keys(service, name):
    with pytest.raises(BadInput, match="line name"):
        service.client.line(name)


def test_redis_and_the_replay_after_a_restart_stay_small_as_a_line_ages(tmp_path):
    with Stack(tmp_path / "home", decisions_kept=50) as stack:
        stack.start("up", "-Q", "conveyor")
        dock = Dock(stack, pallets=1500)
        dock.finish()
        assert stack.redis.xlen("pickline:line:dock:events") == 0
        assert stack.redis.xlen("pickline:line:dock:decisions") == 50
        assert stack.sql("SELECT events FROM line_snapshots")[0][0] > len(dock.events) - 1000
        stack.redis.flushall()
        dock.await_published()
