"""The manual's examples, run as written. Blocks marked `bash` start services and are left out."""

import json
import re
import tomllib

import pytest
from typer.main import get_command

from pickline.cli import app
from pickline.formats import read_site
from pickline.kinds import KINDS
from pickline.settings import Settings
from tests.support.data import ROOT
from tests.support.manual import blocks, run_commands, run_programs
from tests.support.stack import Stack
from tests.support.subset import is_part_of
from tests.support.work import Dock, example_request, route_to

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
MANUAL = "\n".join(page.read_text() for page in PAGES)
GUIDE = (ROOT / "docs/guide.md").read_text()


@pytest.mark.parametrize(
    ("page", "kind"), [*((kind, kind) for kind in KINDS), ("carts", "plan"), ("zones", "plan")]
)
def test_each_request_gives_the_result_shown(page, kind):
    """A page's later examples add their fields to its first."""
    first = {}
    for example in blocks((ROOT / f"docs/{page}.md").read_text(), "json"):
        request, shown = map(json.loads, example.split("\n\n"))
        first = first or request
        result = KINDS[kind].solve(KINDS[kind].parse(first | request)).model_dump(mode="json")
        assert is_part_of(shown, result), result


@pytest.mark.parametrize("example", blocks(MANUAL, "toml"))
def test_each_site_file_is_accepted(example, tmp_path):
    """One that has no floor of its own is added to the example layout."""
    fields = tomllib.loads(example)
    if "depot" not in fields:
        fields |= tomllib.loads((ROOT / "examples/layout.toml").read_text())
    (tmp_path / "site.json").write_text(json.dumps(fields))
    assert read_site(tmp_path / "site.json").depot.aisle == fields["depot"]["aisle"]


def test_the_commands_and_programs_run(tmp_path, monkeypatch):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    with Stack(tmp_path / "home") as stack:
        stack.start("up")
        run_commands(MANUAL, stack)
        run_programs(MANUAL, stack, monkeypatch)
        assert all(stack.sql(query) for query in blocks(GUIDE, "sql"))
        for name in ("dock-2", stack.client.jobs(kind="wave")[0].id):
            stack.cli("report", name, "-o", "report.html")
            stack.cli("export", name, "-o", "export.csv")
            assert "<svg" in (tmp_path / "report.html").read_text()
            assert (tmp_path / "export.csv").read_text().count("\n") > 10
    assert (tmp_path / "pick-lists.xlsx").exists()


@pytest.fixture(scope="module")
def jobs(service):
    one = route_to(1)
    lists = one | {"picks": None, "pick_lists": {"x": one["picks"], "y": []}}
    queued = {"lists": service.client.submit("route", lists)}
    queued |= {kind: service.client.submit(kind, example_request(kind)) for kind in KINDS}
    late = {"crew": {"pickers": 1, "speed": 2}, "due": {"o": 1}}
    pick = one["picks"][0] | {"location": "L1", "sku": "cup"}
    floor = {"layout": one["layout"], "depot": one["depot"]}
    stock = {key: pick[key] for key in pick.keys() - {"id"}} | {
        "quantity": 1,
        "lot": "K",
        "expires": "2090-01-02",
    }
    line = {"order": "o", "sku": "cup", "quantity": 3}
    for name, kind, fields in (
        ("coded", "route", {"pick_lists": {"x": [pick]}}),
        ("crewed", "batch", late | {"orders": {"o": [pick]}, "set_aside": {"bad": "why"}}),
        (
            "short",
            "plan",
            late | {"stock": [stock], "orders": [line], "partial": True, "group": {"o": "g"}},
        ),
    ):
        queued[name] = service.client.submit(kind, floor | fields)
    return {name: service.client.wait(job, 120) for name, job in queued.items()}


def test_the_queries_find_rows(service, jobs):
    Dock(service, "dock-1").finish()
    assert all(service.sql(query) for query in blocks(MANUAL.replace(GUIDE, ""), "sql"))


def test_the_views_hold_the_results(service, jobs):
    route, wave, stackup, batch, plan = (jobs[kind].result for kind in KINDS)
    fields = ("location", "aisle", "y", "sku", "quantity", "order", "bin")
    expected = {
        ("route_tours", "route"): [(None, route.distance)],
        ("route_tours", "lists"): [("x", 8), ("y", 0)],
        ("route_stops", "route"): [(None, *stop) for stop in enumerate(route.sequence, 1)],
        ("route_stops", "lists"): [("x", 1, "A")],
        ("waves", "wave"): [
            ("optimal", wave.units, pytest.approx(wave.ratio), pytest.approx(wave.ratio))
        ],
        ("wave_orders", "wave"): [(order,) for order in wave.orders],
        ("wave_aisles", "wave"): [(aisle,) for aisle in wave.aisles],
        ("stackup_moves", "stackup"): [
            (n, m.bin, m.pallet, m.place) for n, m in enumerate(stackup.moves, 1)
        ],
        ("batch_orders", "batch"): [
            (n, o, b.distance) for n, b in enumerate(batch.batches, 1) for o in b.orders
        ],
        ("plan_picks", "plan"): [
            (cart, stop, *(getattr(pick, field) for field in fields))
            for cart, picked in enumerate(plan.carts, 1)
            for stop, pick in enumerate(picked.picks, 1)
        ],
        ("plan_left_over", "plan"): list(plan.left_over.items()),
        ("route_stops", "coded"): [("x", 1, "A", "L1", "cup")],
        ("batch_orders", "crewed"): [(1, "o", 8, 1, 0, 4)],
        ("batch_picks", "crewed"): [(1, 1, "L1", "1", 1, "cup", 1, "o", "C1-1", "A", 1, 0, 4)],
        ("batch_left_over", "crewed"): [("bad", "why")],
        ("plan_picks", "short"): [
            (1, 1, "L1", "1", 1, "cup", 1, "o", "C1-1", "K", "2090-01-02", None, 1, 0, 4)
        ],
        ("plan_short", "short"): [("o", "cup", 2)],
        ("carts", "crewed"): [(1, 1, 1, None, None, 8, None, 1, 0, 4)],
        ("carts", "short"): [(1, 1, 1, None, None, 8, "g", 1, 0, 4)],
        ("late_orders", "crewed"): [("o", 3)],
        ("late_orders", "short"): [("o", 3)],
    }
    for (view, job), rows in expected.items():
        assert service.sql(f"SELECT count(*) FROM {view}")[0][0] >= len(rows) > 0
        found = service.sql(f"SELECT * FROM {view} WHERE job_id = :id", id=jobs[job].id)
        assert sorted(row[1 : 1 + len(rows[0])] for row in found) == sorted(rows), view


def test_the_views_hold_fractions_with_their_units_and_kits(service):
    floor = {key: route_to(1)[key] for key in ("layout", "depot")}
    export = {
        "items": {"set": {"parts": {"tea": 0.25}}},
        "stock": [{"sku": "tea", "aisle": 1, "y": 1, "quantity": 2, "unit": "kg"}],
        "orders": [{"order": "o", "sku": "set", "quantity": 3}],
    }
    job = service.client.wait(service.client.submit("plan", floor | export), 120)
    shift = service.client.shift("fractions")
    shift.open(floor | {"time_limit": 0.1})
    shift.update(export)
    shift.wait(60)
    shift.finish(
        shift.next_cart("p").number, unpicked=[{"bin": "C1-1", "sku": "tea", "quantity": 0.25}]
    )
    shift.close()
    of_plan = service.sql(
        "SELECT quantity, unit, kit FROM plan_picks WHERE job_id = :id", id=job.id
    )
    of_shift = service.sql(
        "SELECT quantity, found, unit FROM shift_picks WHERE shift = 'fractions'"
    )
    assert (of_plan, of_shift) == ([(0.75, "kg", "set")], [(0.75, 0.5, "kg")])


def test_every_request_field_and_setting_is_in_the_manual():
    for kind in KINDS.values():
        for field in kind.request.model_json_schema()["properties"]:
            assert f"`{field}" in MANUAL, field
    assert all(f"`{name.upper()}`" in MANUAL for name in Settings.model_fields)


def test_links_lead_to_a_page_and_a_heading():
    for page in PAGES:
        for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / path if path else page
            assert target.exists(), (page.name, path)
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
                anchors = [re.sub(r"[^\w -]", "", one).replace(" ", "-") for one in headings]
                assert anchor in anchors, (page.name, path, anchor)


def test_every_command_and_option_has_help():
    pending = [get_command(app)]
    while pending:
        command = pending.pop()
        pending += getattr(command, "commands", {}).values()
        assert command.help and all(parameter.help for parameter in command.params), command.name
