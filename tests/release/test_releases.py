"""What was written against each release still works. A release is a folder beside this file."""

import json
import re
from pathlib import Path

import pytest

from tests.release.surface import surface
from tests.support.manual import blocks, check_results_shown, run_commands, run_programs
from tests.support.stack import Stack
from tests.support.work import route_to, small_plan


def releases_with(file):
    folders = sorted(path.parent for path in Path(__file__).parent.glob(f"[0-9]*/{file}"))
    return pytest.mark.parametrize("release", folders, ids=lambda folder: folder.name)


@releases_with("surface.json")
def test_its_names_arguments_and_fields_are_still_there(release):
    then, now = json.loads((release / "surface.json").read_text()), surface()
    assert set(then["settings"]) <= set(now["settings"])
    assert set(then.get("routes", ())) <= set(now["routes"])
    for module, names in then["exports"].items():
        assert set(names) <= set(now["exports"][module])
    for model, fields in then["fields"].items():
        assert fields.keys() <= now["fields"][model].keys(), model
        assert all(fields.get(name) for name, needed in now["fields"][model].items() if needed)
    for function, old in then["parameters"].items():
        new = now["parameters"][function]
        by_position = [name for name, kind, _ in old if kind == "POSITIONAL_OR_KEYWORD"]
        assert [name for name, *_ in new][: len(by_position)] == by_position, function
        assert {(name, kind) for name, kind, _ in old} <= {(name, kind) for name, kind, _ in new}
        assert all(parameter in old for parameter in new if parameter[2]), function


@releases_with("manual.md")
def test_its_requests_give_the_results_shown(release):
    check_results_shown((release / "manual.md").read_text())


@releases_with("manual.md")
def test_its_commands_programs_and_queries_run(release, tmp_path, monkeypatch):
    manual = (release / "manual.md").read_text()
    # A new draft requires settled tables, so it takes the step that docs/upgrade.md gives.
    manual = re.sub(r"(pickline check .* --site my-site.toml)\n", r"\1 --save\n", manual)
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
