"""What a line makes of scans and plans that come again, on SQLite and on PostgreSQL."""

import json
import subprocess
import sys

import pytest
import sqlalchemy as sa

from pickline import Conflict
from pickline_models import Bin, limits
from tests.support.work import small_plan, solved


@pytest.fixture
def line(service, request):
    line = service.client.line(request.node.originalname[5:60])
    line.open(capacity=50, places=50)
    yield line
    line.close(60)


def scan(name, event_id, size=1):
    return {"bin": name, "pallet": name.upper(), "pallet_size": size, "event_id": event_id}


def outcomes(line):
    return [(one.bin, one.code or one.action) for one in line.decisions() if one.bin or one.code]


def test_a_known_id_with_other_content_gets_one_decision_that_names_the_clash(line):
    line.feed([scan("a", "1"), scan("b", "2"), scan("c", "1")], confirm=True, timeout=60)
    line.close(60)
    line.open(capacity=50, places=50)
    for _ in range(2):
        again = [scan("a", "1"), scan("c", "1"), scan("d", "2"), {"type": "end", "event_id": "2"}]
        line.feed(again, confirm=True, timeout=60)
    assert outcomes(line) == [
        ("a", "stack"),
        ("b", "stack"),
        ("c", "id_clash"),
        ("d", "id_clash"),
        (None, "id_clash"),
    ]
    clashes = [one for one in line.decisions() if one.code]
    assert [one.diverts for one in clashes] == [True, True, False]
    assert "event_id '1' clashes" in clashes[0].reason
    assert (line.status().status, line.status().last_event_id) == ("open", "2")


def test_no_rejection_diverts_a_bin_that_waits(service, line):
    key = f"pickline:line:{line.name}:events"
    for entry in (
        scan("a", "1", size=2),
        scan("a", "2", size=2),
        scan("a", "1", size=3),
        scan("a", "3", size="many"),
        {"type": "expect", "bin": "b"},
    ):
        service.redis.xadd(key, entry)
    line.feed([{"type": "flush"}], confirm=True, timeout=60)
    assert outcomes(line) == [*[("a", "double_scan")] * 3, (None, "malformed"), ("a", "stack")]


def test_a_plan_is_stacked_once_for_each_opening_however_often_it_is_fed(service, line, tmp_path):
    plan = solved("plan", small_plan() | {"moves": 100})
    (result := tmp_path / "result.json").write_text(plan.model_dump_json(exclude_none=True))
    (job := tmp_path / "job.json").write_text(json.dumps({"result": plan.model_dump(mode="json")}))
    service.cli("line", "feed", line.name, result, "--confirm")
    assert "already" in service.cli("line", "feed", line.name, job, "--rate", 1000).stderr
    piping = [sys.executable, "-m", "pickline", "line", "feed", line.name]
    subprocess.run(piping, env=service.env, input=result.read_bytes(), check=True)
    assert line.close(60).stacked == len(plan.bins)

    # These wait in the stream for the next opening.
    for _ in range(2):
        service.cli("line", "feed", line.name, result)
    line.open(capacity=50, places=50)
    closed = line.close(60)
    assert (closed.stacked, closed.rejected) == (2 * len(plan.bins), 0)


def test_expect_tells_what_it_added_and_takes_back_a_mistaken_removal(service, line, tmp_path):
    def expect():
        return service.cli("line", "expect", line.name, table).stdout

    (table := tmp_path / "bins.csv").write_text("bin,pallet\na,P\nb,P\nc,P\n")
    line.feed([scan("z", "feeder-7")])
    assert expect() == f"Line {line.name} expects 3 more bins.\n"
    line.feed([{"bin": "a"}, {"bin": "b"}], confirm=True, timeout=60)
    assert "expects 0 more bins.\nIt knew of 3 bins" in expect()

    for _ in range(2):
        line.feed([{"type": "remove", "bin": "b"}], confirm=True, timeout=60)
        assert "expects 1 more bin." in expect()
    line.feed([{"bin": "b"}, {"bin": "c"}], confirm=True, timeout=60)
    assert "expects 0 more bins" in expect()
    status = line.status()
    assert (status.stacked, status.expected, status.last_event_id) == (4, 0, "feeder-7")


def test_a_bin_that_was_removed_before_it_came_is_expected_again(line):
    bins = [Bin("a", "P"), Bin("b", "P")]
    line.expect(bins)
    line.feed([{"type": "remove", "bin": "b"}], confirm=True, timeout=60)
    assert line.expect(bins) == line.status().expected == 2


def test_more_bins_than_a_line_keeps_are_refused_and_none_is_sent(line, monkeypatch):
    monkeypatch.setattr(limits, "EXPECTED_BINS", 5)
    line.expect([Bin(f"a{n}", "A") for n in range(3)])
    with pytest.raises(Conflict, match="expects 3 bins, and 3 more would pass its limit of 5"):
        line.expect([Bin(f"b{n}", "B") for n in range(3)])
    with pytest.raises(Conflict, match="already expected for pallet 'B'"):
        line.expect([Bin("b", "B"), Bin("b", "C")])
    assert line.status().events == 3


def test_asking_a_line_reads_no_snapshot_and_replays_no_event(line):
    line.expect([Bin(f"a{n}", f"A{n // 3}") for n in range(30)])
    statements = []

    def note(connection, cursor, statement, *_):
        statements.append(statement)

    sa.event.listen(sa.Engine, "before_cursor_execute", note)
    try:
        line.feed([{"bin": "a0"}], confirm=True, timeout=60)
        status = line.status()
        list(line.decisions())
    finally:
        sa.event.remove(sa.Engine, "before_cursor_execute", note)
    assert (status.expected, status.waiting_pallets[0].expected) == (29, ["a1", "a2"])
    assert statements and not any("snapshots" in one or "events.raw" in one for one in statements)


def test_a_line_with_very_many_pallets_still_tells_its_state(service):
    line = service.client.line("crowded")
    line.open(capacity=1000, places=1)
    line.feed([scan(f"b{n}", f"{n}", size=2) for n in range(600)], confirm=True, timeout=60)
    assert len(line.status().waiting_pallets) == 600
    assert line.close(60).waiting == {}
