"""Plans in the service, and the line that they feed."""

import json
import socket
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

from pickline import BadInput, Conflict
from pickline_models import Bin
from tests.support import shifts
from tests.support.work import solved

PLAN = shifts.grid(1, 50) | {
    "stock": [{"sku": "a", "aisle": 0, "y": 10, "quantity": 9, "location": "A1"}],
    "orders": [{"order": name, "sku": "a", "quantity": 2} for name in "xy"],
    "max_orders": 1,
    "priority": {"x": 1},
}


def planned(client, request, **options):
    job = client.wait(client.submit("plan", request, **options), 120)
    assert job.result, job.error
    return job


def test_a_request_that_follows_a_plan_is_refused_from_any_client(service):
    request = PLAN | {"after": {"job": "earlier", "started": [1]}}
    with pytest.raises(BadInput, match=r"^after: .* shift"):
        service.client.submit("plan", request)
    sent = service.celery.send_task("pickline.plan", [request], queue="plan")
    job = service.client.wait(sent.id, 60)
    assert job.status == "failed" and job.error.startswith("after: ") and "shift" in job.error


def test_a_picker_is_routed_from_where_they_stand_on_a_stored_site(service):
    client = service.client
    client.add_site("hall", shifts.grid(2, 50))
    request = {"site": "hall", "picks": [{"id": "p", "aisle": 1, "y": 30}]}
    here, home = {"aisle": 1, "y": 40}, {"aisle": 0, "y": 0}
    jobs = client.submit_many("route", [request, request | {"depot": here, "end": home}])
    assert [job.result.distance for job in client.wait_many(jobs, 60)] == [66, 43]
    assert client.request(jobs[1]).depot.y == 40


def test_the_command_line_keeps_a_line_in_step_with_its_plans(service, tmp_path):
    line, first = service.client.line("steps"), planned(service.client, PLAN)
    service.cli("line", "open", "steps", "--capacity", 1, "--places", 2, "--unique-bins")
    for _ in range(2):
        service.cli("line", "expect", "steps", first.id)
    assert (line.status().expected, line.status().events) == (2, 2)
    with pytest.raises(Conflict, match="label"):
        line.expect(planned(service.client, PLAN | {"pallet": {"x": "other"}}))

    (scans := tmp_path / "scans.csv").write_text("bin\nC1-1\nC2-1\nC3-1\n")
    service.cli("line", "disable-place", "steps", 1)
    service.cli("line", "feed", "steps", scans, "--confirm")
    assert [(d.action, d.bin, d.place) for d in line.decisions() if d.bin] == [
        ("stack", "C1-1", 2),
        ("stack", "C2-1", 2),
        ("rejected", "C3-1", None),
    ]
    assert line.close(30).disabled_places == [1]


@contextmanager
def bridge(service, name, last_seq):
    """A connection to a bridge of its own, which is killed afterwards."""
    program = Path(__file__).parents[2] / "examples" / "plc_bridge.py"
    command = [sys.executable, program, name, "0"]
    with subprocess.Popen(command, env=service.env, stdout=subprocess.PIPE) as process:
        try:
            address = "127.0.0.1", int(process.stdout.readline().split()[-1])
            with socket.create_connection(address, 60) as link, link.makefile("rw", 1) as plc:
                print(f"FROM {last_seq}", file=plc, flush=True)
                yield plc
        finally:
            process.kill()


def test_the_plc_bridge_loses_and_doubles_nothing_over_its_restarts(service):
    line, names = service.client.line("plc"), [f"b{n}" for n in range(30)]
    line.open(2, 2)
    line.feed([{"type": "expect", "bin": name, "pallet": n // 3} for n, name in enumerate(names)])
    unstored, decisions = dict(enumerate(names)), []
    for enough in (4, 20, 50):
        with bridge(service, "plc", len(decisions)) as plc:
            plc.writelines(f"SCAN {number} {name}\n" for number, name in unstored.items())
            plc.flush()
            while len(decisions) < enough:
                if (answer := plc.readline()).startswith("STORED"):
                    del unstored[int(answer.split()[1])]
                else:
                    decisions.append(json.loads(answer))
    assert [one["seq"] for one in decisions] == list(range(1, 51))
    assert [one["bin"] for one in decisions if one["action"] == "stack"] == names
    assert line.close(30).rejected == 0


def test_the_plc_bridge_loses_no_scan_when_the_plc_starts_its_count_again(service):
    line = service.client.line("plc-restarts")
    for hello, names in (("0", "ab"), ("6", "cd"), ("12 RUN 2", "ab")):
        line.open(2, 2)
        line.expect([Bin(name, name) for name in names])
        with bridge(service, line.name, hello) as plc:
            plc.writelines(f"SCAN {number} {name}\n" for number, name in enumerate(names))
            plc.flush()
            while plc.readline() != "STORED 1\n":
                pass
        line.close(30)
    assert "".join(one.bin for one in line.decisions() if one.action == "stack") == "abcdab"


def test_a_key_takes_other_remarks_as_a_repeat_and_nothing_else(parts):
    def submit(**fields):
        return parts.client.submit("plan", PLAN | fields, idempotency_key="morning")

    assert submit().id == submit(passed_over={"a": "2 more are reserved"}, notes=["Read"]).id
    for item in ({"weight": 1}, {"unit": "kg"}):
        with pytest.raises(Conflict):
            submit(items={"a": item})


@pytest.mark.parametrize("send", ["expect", "arrivals"])
def test_another_plan_with_the_same_bin_ids_for_one_pallet_is_refused(service, send):
    line = service.client.line(f"same-ids-{send}")
    line.open(capacity=5, places=2)
    first, second = (
        solved("plan", PLAN | {"orders": [one], "priority": None, "pallet": {one["order"]: "P"}})
        for one in PLAN["orders"]
    )
    line.expect(first) if send == "expect" else line.feed(line.arrivals(first))
    with pytest.raises(Conflict, match=r"'C1-1' already.* label"):
        getattr(line, send)(second)
    assert line.close(30).events == 2
