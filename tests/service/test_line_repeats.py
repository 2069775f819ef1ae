"""What a line makes of scans and plans that come again, on SQLite and on PostgreSQL."""

import json
import subprocess
import sys

import pytest
import sqlalchemy as sa

from pickline import Conflict, NotFound, WaitTimeout
from pickline.conveyor.history import oldest_state
from pickline_models import Bin, limits
from tests.support.waiting import eventually
from tests.support.work import EXAMPLES, small_plan, solved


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
        service.cli("line", "feed", line.name, result, "--no-confirm")
    line.open(capacity=50, places=50)
    closed = line.close(60)
    assert (closed.stacked, closed.rejected) == (2 * len(plan.bins), 0)


def test_a_second_scan_is_rejected_and_a_tote_that_comes_round_is_stacked(service):
    line = service.client.line("totes")
    assert line.open(capacity=1, places=2).unique_bins
    scans = ("T1", "P"), ("T2", "P"), ("T1", "P"), ("T1", "Q"), ("T1", "Q"), ("T1", "P")
    line.feed([{"bin": name, "pallet": pallet} for name, pallet in scans])
    codes = "stack", "stack", "double_scan", "stack", "double_scan", "double_scan"
    assert outcomes(line) == [(name, code) for (name, _), code in zip(scans, codes, strict=True)]
    line.close(60)

    line.open(capacity=1, places=2, unique_bins=False)
    assert not line.open(capacity=1, places=2).unique_bins
    for _ in range(2):
        line.feed([{"bin": name, "pallet": "P", "pallet_size": 2} for name in ("T1", "T2")])
    assert line.close(60).stacked == 3 + 4


def test_a_file_or_a_list_of_bins_is_taken_once_in_each_opening(service, line):
    bins = [Bin(f"b{n}", f"B{n // 3}", 3) for n in range(300)]
    as_json = [{"bin": one.bin, "pallet": one.pallet, "pallet_size": 3} for one in bins]
    for opening in (1, 2):
        line.open(capacity=50, places=50)
        told = [service.cli("line", "feed", line.name, EXAMPLES / "bins.csv") for _ in range(2)]
        assert "45 events" in told[0].stdout and "had 45 of these already" in told[1].stderr
        assert [line.feed(bins), line.feed(iter(bins)), line.feed(as_json)] == [300, 0, 0]
        closed = line.close(60)
        assert (closed.stacked, closed.rejected) == (opening * 345, 0)


@pytest.mark.parametrize("forms", ["plan list", "list plan"])
def test_a_plan_and_its_list_of_bins_are_the_same_to_a_line(line, forms):
    plan = solved("plan", small_plan() | {"moves": 100})
    sent = []
    for form in forms.split() * 2:
        sent.append(line.feed(line.arrivals(plan) if form == "plan" else plan.bins))
        line.flush()
    assert sent == [len(plan.bins), 0, 0, 0]


def test_another_plan_with_an_equal_list_of_bins_is_refused_after_a_flush(line):
    plan = solved("plan", small_plan() | {"moves": 100}).model_dump(mode="json")
    line.feed(line.arrivals(plan))
    line.flush()
    plan["carts"][0]["picks"][0]["sku"] = "another"
    with pytest.raises(Conflict, match="label"):
        line.arrivals(plan)


def test_of_a_list_that_has_grown_only_the_rest_is_taken(line):
    bins = [Bin(f"b{n}", f"B{n // 2}", 2) for n in range(8)]
    with_the_same_start = [bins[0], Bin("other", "B0", 2)]
    sent = []
    for listed in (bins[:4], bins[:6], bins, bins[:6], with_the_same_start):
        sent.append(line.feed(listed))
        line.flush()
    assert (sent, line.status().stacked) == ([4, 2, 2, 0, 2], 10)


def test_whoever_sends_what_the_line_rejects_is_told(service, line, tmp_path, caplog):
    line.remove("typo")
    assert "no place 77" in service.cli("line", "disable-place", line.name, 77).stderr
    line.disable_place(7)
    assert caplog.text.count("rejected this") == 1 and "'typo' cannot be removed" in caplog.text
    (table := tmp_path / "scans.csv").write_text("bin\nunknown\n")
    told = service.cli("line", "feed", line.name, table).stderr
    assert "rejected 1 meanwhile" in told and "--after 2" in told


def test_a_feeder_that_waits_long_says_so_once(parts, monkeypatch, caplog):
    monkeypatch.setattr("pickline.storage.patience._SILENT_SECONDS", 0.05)
    line = parts.client.line("dock")
    line.open(capacity=5, places=5)
    with pytest.raises(WaitTimeout):
        line.feed([scan("a", "1")], timeout=1)
    assert caplog.text.count("Waiting for line dock. `pickline status`") == 1


def test_feeding_returns_only_once_the_database_has_the_events(parts, tmp_path):
    line, one = parts.client.line("dock"), [scan("a", "1")]
    with pytest.raises(NotFound, match="confirm=False"):
        line.feed(one)
    assert line.feed(one, confirm=False) == 1
    line.open(capacity=5, places=5)
    with pytest.raises(WaitTimeout, match="stored 0 of 1"):
        line.feed(one, timeout=0.1)

    (table := tmp_path / "bins.csv").write_text("bin,pallet\nb,B\n")
    feeder = parts.spawn("line", "feed", "dock", table)
    eventually(lambda: line.status().backlog == 3)
    parts.redis.flushall()
    parts.start("worker", "-Q", "conveyor")
    assert feeder.wait(60) == 0 and outcomes(line) == [("b", "stack")]


def test_no_command_to_a_closed_line_is_kept_and_its_disabled_places_stay_so(service, line):
    line.disable_place(1)
    with pytest.raises(Conflict, match="closed, so it took only the first 1 events"):
        line.feed([{"type": "end"}, {"type": "enable_place", "place": 1}, scan("late", "1")])
    for command in (line.flush, lambda: line.feed([{"type": "end"}], confirm=False)):
        with pytest.raises(Conflict, match="is closed, so nothing was sent"):
            command()
    assert "is closed" in service.cli("line", "set-places", line.name, 1, code=None).stderr
    service.redis.xadd(f"pickline:line:{line.name}:events", {"type": "end"})
    line.feed([scan("early", "2")], confirm=False)

    reopening = service.cli("line", "open", line.name, "--capacity", 50, "--places", 50)
    assert "disabled: place 1" in reopening.stderr
    line.feed([scan("next", "3")])
    assert [(one.bin, one.place) for one in line.decisions() if one.bin] == [
        ("early", 2),
        ("next", 2),
    ]
    assert (line.status().status, line.status().disabled_places) == ("open", [1])
    machine, _ = oldest_state(line._history.row_with_snapshots(line.name))
    assert machine.places.disabled == {1}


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
