"""What revision 0008 converts is read, and goes on, with no code that knows its older form."""

import json
from contextlib import contextmanager
from hashlib import blake2b

import pytest

from tests.migrations.test_migrations import STORED, load
from tests.support.stack import QUICK, Stack


def stored(revision):
    return json.loads(STORED[0].with_stem(revision).read_text())


def job_where(tables, is_wanted):
    """The rows of the last job whose request is the wanted one: its own, and its instance."""
    *_, instance = (row for row in tables["instances"] if is_wanted(row["kind"], row["request"]))
    [job] = (row for row in tables["jobs"] if row["instance_id"] == instance["id"])
    return job, instance


def result_of(tables, job):
    return next(row["result"] for row in tables["results"] if row["job_id"] == job["id"])


def queue_again(tables, job):
    job |= {"status": "queued", "started_at": None, "finished_at": None, "attempts": 0}
    tables["results"] = [row for row in tables["results"] if row["job_id"] != job["id"]]


@pytest.fixture
def migrated(new_database, tmp_path):
    @contextmanager
    def stack_with(revision, tables):
        with Stack(tmp_path / "home", new_database(), **QUICK) as stack:
            load(stack, revision, tables)
            yield stack.start_parts()

    return stack_with


def test_the_first_results_gain_their_picks_numbers_and_codes(migrated):
    tables = stored("0001")
    batch, _ = job_where(tables, lambda kind, _: kind == "batch")
    plan, _ = job_where(tables, lambda kind, _: kind == "plan")
    with migrated("0001", tables) as stack:
        picks = stack.sql("SELECT pick_id FROM batch_picks ORDER BY cart, stop")
        sequences = (cart["sequence"] for cart in result_of(tables, batch)["batches"])
        assert picks == [(name,) for sequence in sequences for name in sequence]
        result = stack.client.get(plan["id"]).result
    assert result.left_over == result_of(tables, plan)["left_over"]
    assert {reason.code for reason in result.why_left_over.values()} == {"uncoded"}
    assert result.carts[0].number == 1
    assert all(pick.pallet == pick.order for pick in result.carts[0].picks)


def test_a_plan_that_followed_another_is_shown_whole_and_never_run_again(migrated, tmp_path):
    tables = stored("0007")
    job, instance = job_where(tables, lambda _, request: "after" in request)
    tables["instances"].append(instance | {"id": "waiting"})
    waiting = job | {"id": "waiting", "instance_id": "waiting", "idempotency_key": None}
    tables["jobs"].append(waiting)
    queue_again(tables, waiting)
    with migrated("0007", tables) as stack:
        [shown] = stack.json("show", job["id"])
        assert shown["result"]["after"]["withdrawn"] == result_of(tables, job)["after"]["withdrawn"]
        stack.cli("export", job["id"], "--table", "changes", "-o", tmp_path / "changes.csv")
        stack.cli("report", job["id"], "-o", tmp_path / "plan.html")
        stack.start("worker", "-Q", "plan")
        failed = stack.client.wait("waiting", 60)
    assert "under way,carts 1" in (tmp_path / "changes.csv").read_text()
    assert "are void" in (tmp_path / "plan.html").read_text()
    assert failed.status == "failed" and failed.error.startswith("after: ")


def test_a_shifts_plan_that_was_still_to_be_made_gets_its_start_as_data(migrated):
    tables = stored("0007")
    job, instance = job_where(tables, lambda _, request: "wall" in request)
    made = result_of(tables, job)
    wave = {"status": "unknown", "orders": [], "aisles": [], "units": 0}
    plan = made | {"wave": wave, "bins": [{"bin": "begun 0", "pallet": "P"}], "rounds": None}
    begun = made["rounds"][0] | {"number": 3, "carts": [], "bins": []}
    instance["request"]["after"] = {"plan": plan, "started": [], "at_wall": [begun]}
    queue_again(tables, job)
    with migrated("0007", tables) as stack:
        request = stack.client.request(job["id"])
        stack.start("worker", "-Q", "plan")
        result = stack.client.wait(job["id"], 60).result
    assert request.after is None and request.start_from.pallets == ["P"]
    assert len(request.start_from.carts) == len(made["carts"])
    assert [(one.number, one.orders) for one in result.rounds] == [(3, begun["orders"])]


def test_a_shifts_plans_name_it_and_a_line_counts_no_command_as_rejected(migrated):
    tables = stored("0007")
    shift, job = tables["shifts"][0], job_where(tables, lambda kind, _: kind == "plan")[0]
    head = json.loads(shift["head"])
    head["planning"]["jobs_kept"] = [job["id"]]
    shift["head"] = json.dumps(head)
    [line] = (row for row in tables["lines"] if row["name"] == "blocked")
    rejection = {"line": "blocked", "action": "rejected", "event_number": 1}
    tables["decisions"] += [
        rejection | {"seq": 100, "code": "bad_command"},
        rejection | {"seq": 101, "code": "unknown_bin", "bin": "x"},
    ]
    line["rejected"] = 2
    with migrated("0007", tables) as stack:
        assert stack.client.get(job["id"]).shift == shift["name"]
        assert stack.client.line("blocked").status().rejected == 1


def test_requests_keep_their_meaning_and_can_be_read(migrated):
    tables = stored("0007")
    job, instance = job_where(tables, lambda kind, request: kind == "batch" and "site" in request)
    tables["sites"][0]["definition"]["zones"] = {"copy": {}}
    job["idempotency_key"] = "mixed"
    facts = json.loads('{"deep":' * 198 + "1" + "}" * 198)
    instance["request"]["coded_notes"] = [{"code": "mine", "text": "Mi\0ne", "facts": facts}]
    asking, other = job_where(tables, lambda kind, request: kind == "plan" and "site" in request)
    other["request"]["notes"] = ["Question: lots?", "Read"]
    with migrated("0007", tables) as stack:
        request = stack.client.request(job["id"])
        again = instance["request"] | {"coded_notes": None}
        assert stack.client.submit("batch", again, idempotency_key="mixed").id == job["id"]
        stack.cli("report", asking["id"], "-o", report := stack.home / "plan.html")
        questions = stack.client.request(asking["id"]).coded_notes
        [(canvas,)] = stack.sql("SELECT CAST(canvas AS text) FROM callbacks")
    assert not request.zones and json.loads(request.coded_notes[0].facts["json"]) == facts
    assert [(note.text, note.is_question) for note in questions] == [("Question: lots?", True)]
    assert '<p class="question">Question: lots?' in report.read_text()
    assert json.loads(json.loads(canvas)) == tables["callbacks"][0]["canvas"]


def test_an_open_line_still_knows_a_plan_that_it_was_fed(migrated):
    tables = stored("0007")
    job, _ = job_where(tables, lambda _, request: "wall" in request)
    plan = result_of(tables, job)
    text = f"0 {json.dumps(plan)}"
    prefix = f"pickline:plan:{blake2b(text.encode(), digest_size=10).hexdigest()}"
    events = [row for row in tables["events"] if row["line"] == "blocked"]
    for at, event in enumerate(events[-len(plan["bins"]) :]):
        event["event_id"] = f"{prefix}:bin-{at}"
    with migrated("0007", tables) as stack:
        assert plan["bins"] and stack.client.line("blocked").arrivals(job["id"]) == []
