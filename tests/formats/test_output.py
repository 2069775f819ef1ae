"""Exports and reports, with ids that try to be formulas and markup."""

import csv
import html
import re
from html.parser import HTMLParser

import openpyxl
import pytest
from playwright.sync_api import sync_playwright
from python_calamine import CalamineWorkbook

from pickline.formats import export, results
from pickline.formats.events import read_events
from pickline.kinds import KINDS
from pickline.reports import job_report, site_report
from pickline.stackup.timeline import Timeline
from pickline_models import Site
from tests.support.generators import bins_of
from tests.support.web import BROWSER
from tests.support.work import example_request

MARKUP = "<script>alert(1)</script>"
FORMULAS = ["=1+1", "+1", "-1", "@A1", "'=quoted", "007"]


def solved(kind, data):
    request = KINDS[kind].parse(data)
    return request, KINDS[kind].solve(request)


def test_ids_that_look_like_formulas_stay_text_and_read_back(tmp_path):
    bins = [{"bin": name, "pallet": name} for name in FORMULAS]
    tables = results.stackup(*solved("stackup", {"bins": bins, "capacity": 1}))
    export.write_csv(tmp_path / "out.csv", tables["moves"])
    export.write_xlsx(tmp_path / "out.xlsx", tables)
    with (tmp_path / "out.csv").open(encoding="utf-8-sig") as file:
        assert not any(row["bin"][0] in "=+-@" for row in csv.DictReader(file))
    cells = openpyxl.load_workbook(tmp_path / "out.xlsx")["moves"]["B"][1:]
    assert [(cell.value, cell.data_type) for cell in cells] == [(name, "s") for name in FORMULAS]
    for name in ("out.csv", "out.xlsx"):
        assert [event.bin for event in read_events((tmp_path / name).read_bytes())] == FORMULAS


@pytest.mark.parametrize(
    ("text", "written"),
    [(" =1+1", "' =1+1"), ("\n=1+1", "\n'=1+1"), ("a\r\n @A1", "a\r\n' @A1"), ("a -1", "a -1")],
)
def test_csv_guards_a_formula_after_spaces_and_line_breaks(tmp_path, text, written):
    export.write_csv(tmp_path / "out.csv", export.Table(["id"], [[text]]))
    with (tmp_path / "out.csv").open(encoding="utf-8-sig", newline="") as file:
        assert list(csv.reader(file)) == [["id"], [written]]


@pytest.mark.parametrize("name", ["_x0041_", "_x005F_x0041_", "a_x0041_x0042_", "a\n=1"])
def test_text_that_looks_like_an_escape_reads_back(tmp_path, name):
    table = export.Table(["bin", "pallet"], [[name, "P"]])
    export.write_xlsx(tmp_path / "out.xlsx", {"bins": table})
    export.write_csv(tmp_path / "out.csv", table)
    sheet = CalamineWorkbook.from_path(tmp_path / "out.xlsx").get_sheet_by_index(0)
    assert sheet.to_python()[1] == [name, "P"]
    for file in ("out.csv", "out.xlsx"):
        assert [event.bin for event in read_events((tmp_path / file).read_bytes())] == [name]


class Tags(HTMLParser):
    def __init__(self, page):
        super().__init__()
        self.found, self.texts = [], []
        self.feed(page)

    def handle_starttag(self, tag, attributes):
        self.found.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.texts.append(data)


@pytest.mark.parametrize("kind", KINDS)
def test_a_report_is_self_contained_and_escapes_user_text(kind):
    plain = example_request(kind)
    text = re.sub(r'"(SKU-|SO-|A0|P\d)', rf'"{MARKUP}\1', plain.model_dump_json())
    request = KINDS[kind].parse_json(text)
    result = KINDS[kind].solve(request)
    page = Tags(job_report(kind, request, result, MARKUP))
    tags = [tag for tag, _ in page.found]
    assert "svg" in tags and "script" not in tags
    assert not any(attributes.keys() & {"src", "href"} for _, attributes in page.found)
    assert sum(MARKUP in text for text in page.texts) > 3
    carts = getattr(result, "carts", None) or getattr(result, "batches", None)
    assert tags.count("section") == (len(carts) if carts else kind == "route")


FLOOR = {"layout": {"aisles": [0], "cross_aisles": [0, 1]}, "depot": {"aisle": 0, "y": 0}}
NOTHING = {"min_units": 1, "max_units": 1}


@pytest.mark.parametrize(
    ("kind", "data", "shown"),
    [
        ("route", FLOOR | {"picks": []}, "0 stops"),
        (
            "route",
            FLOOR | {"pick_lists": {"a": []}, "lengths_only": True, "compare": True},
            "Tours",
        ),
        ("wave", NOTHING | {"orders": {}, "aisles": {}}, "infeasible"),
        ("stackup", {"bins": []}, "done"),
        (
            "stackup",
            {"bins": bins_of([1, 2, 1, 2]), "capacity": 1, "places": 1},
            "Blocked at bin 2",
        ),
        ("batch", FLOOR | {"orders": {}, "capacity": 1}, "carts"),
        ("plan", FLOOR | NOTHING | {"orders": [], "stock": [], "capacity": 1}, "infeasible"),
    ],
)
def test_empty_and_blocked_results_have_reports_too(kind, data, shown):
    assert shown in job_report(kind, *solved(kind, data), "")


def test_a_stop_on_a_cross_aisle_that_the_tour_only_passes_is_drawn():
    layout = {"aisles": [3 * aisle for aisle in range(40)], "cross_aisles": [0, 20, 40]}
    picks = [{"id": f"p{aisle}", "aisle": aisle, "y": 20} for aisle in (17, 39)]
    route = {"layout": layout, "depot": {"aisle": 0, "y": 20}, "picks": picks}
    request, result = solved("route", route)
    assert 3 * 17 not in {x for x, _ in result.path}
    assert {"17", "39"} <= set(Tags(job_report("route", request, result, "")).texts)


@pytest.mark.skipif(not BROWSER, reason="no Chromium; install Debian's to test printing")
def test_a_printed_report_has_every_table_whole():
    orders = [{"order": f"waits-{at}", "sku": "none", "quantity": 1} for at in range(24)]
    report = job_report("plan", *solved("plan", FLOOR | {"orders": orders, "stock": []}), "")
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=BROWSER).new_page()
        page.set_content(report)
        page.emulate_media(media="print")
        printed = page.inner_text("body")
        cut_off = "all => all.filter(one => one.scrollHeight > one.clientHeight).length"
        assert page.eval_on_selector_all(".scroll", cut_off) == 0
    assert "Orders left over (24)" in printed and printed.count("waits-") == 24


def test_the_timeline_shows_when_pallets_stand_and_bins_wait():
    timeline = Timeline.of_job(
        *solved("stackup", {"bins": bins_of("ABABAC"), "capacity": 3, "places": 2})
    )
    stays = [(stay.pallet, stay.place, stay.opened, stay.closed) for stay in timeline.stays]
    assert stays == [("A", 1, 3, 5), ("B", 2, 4, 4), ("C", 1, 6, 6)]
    assert timeline.waiting == [0, 1, 2, 3, 2, 1, 1]


def test_a_sites_page_names_each_default_and_warns_of_a_walkway_out_of_reach():
    walkways = {"near": {"from": [0, 0], "to": [0, 9]}, "far": {"from": [9, 0], "to": [9, 9]}}
    site = Site(
        layout={"walkways": walkways},
        depot={"aisle": "near", "y": 0},
        defaults={"crew": {"speed": 0.9}},
    )
    page = site_report(site, "north").partition("<body>")[2]
    text = " ".join(html.unescape(re.sub("<[^>]+>", " ", page)).split())
    assert "crew.speed 0.9" in text
    assert "no tour can take in all of 'far'" in text and "question" not in page.lower()
