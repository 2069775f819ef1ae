"""The examples of each release's manual still work, with the upgrade steps applied to them."""

import json
import re
from pathlib import Path

import pytest

from tests.support.manual import blocks, check_results_shown, run_commands, run_programs
from tests.support.stack import Stack
from tests.support.work import route_to, small_plan

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("[0-9]*/manual.md"))
pytestmark = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)


def test_its_requests_give_the_results_shown(release):
    check_results_shown((release / "manual.md").read_text())


def test_its_commands_programs_and_queries_run(release, tmp_path, monkeypatch):
    manual = (release / "manual.md").read_text()
    (tmp_path / "examples").symlink_to(release / "examples")
    monkeypatch.chdir(tmp_path)
    with Stack(tmp_path / "home") as stack:
        stack.cli("migrate")
        with pytest.warns(match="stored"):
            plan = stack.client.submit("plan", small_plan())
            cancelled = stack.client.cancel(stack.client.submit("route", route_to(1)))
        stack.start("up")
        printed = run_commands(manual, stack, JOB=plan.id, CANCELLED=cancelled.id)
        run_programs(manual, stack, monkeypatch)
        assert all(stack.sql(query) for query in blocks(manual, "sql"))
        for table, columns in re.findall(r"^\| `(\w+)` .*\| (.*) \|$", manual, re.MULTILINE):
            names = re.findall(r"(\w+)`", re.sub(r"\(.*?\)", "", columns))
            assert stack.sql(f"SELECT count(*), {', '.join(names)} FROM {table}")

    documents = {
        command: json.loads(text.splitlines()[-1])
        for command, text in printed.items()
        if "--json" in command
    }
    for command, document in documents.items():
        if command.startswith(("solve", "submit", "show", "jobs", "cancel", "retry")):
            assert {"id", "kind", "status", "result", "error"} <= document.keys()
    if release.name in ("0.1.0", "0.2.0"):
        check_outputs_of_the_first_releases(documents, tmp_path)


def check_outputs_of_the_first_releases(documents, tmp_path):
    assert documents["line feed dock-9 examples/stackup.json --json"] == {"sent": 45, "refused": 0}
    assert documents["prune --older-than 8w --json"] == {"jobs": 0, "lines": 0}
    assert (tmp_path / "left.csv").read_text("utf-8-sig").startswith("order,reason")
