"""The sheets that pickers work from. With Chromium and pdftoppm installed, also as printed."""

import html
import re
import shutil
import subprocess

import pytest
import zxingcpp
from PIL import Image, ImageDraw

from pickline.kinds import KINDS
from pickline.reports import job_report
from pickline.reports.barcodes import barcode

BROWSER = shutil.which("chromium") or shutil.which("google-chrome")


def report_of(stops, **fields):
    request = KINDS["plan"].parse(
        {
            "layout": {
                "aisles": {"A": 0},
                "cross_aisles": [0, 99],
                "locations": {"pattern": "{aisle}-{bay}"},
            },
            "depot": {"aisle": "A", "y": 0},
            "stock": [
                {"sku": f"K{n}", "location": f"A-{n}", "quantity": 9, "lot": "L7"}
                for n in range(1, stops + 1)
            ],
            "orders": [
                {"order": order, "sku": f"K{n}", "quantity": units}
                for n in range(1, stops + 1)
                for order, units in (("x", 1), ("y", 2), ("z", 3))
            ],
            "due": {"x": "2031-03-04T08:00:30"},
            "crew": {"pickers": 1, "speed": 1, "pick_seconds": 20, "start": "2031-03-04T08:00"},
            "group": dict.fromkeys("xyz", "post"),
            "priority": {"x": 1},
            "time_limit": 1e-3,
        }
        | fields
    )
    return job_report("plan", request, KINDS["plan"].solve(request), "")


def decoded(image):
    return {(code.format.name, code.text) for code in zxingcpp.read_barcodes(image)}


def picture_of(text):
    width, height, path = barcode(text)
    tall = 60 if height == 1 else 3
    image = Image.new("L", (3 * width, tall * height), 255)
    for run in re.findall(r"M(\d+) (\d+)h(\d+)", path):
        x, y, wide = map(int, run)
        box = [3 * x, tall * y, 3 * (x + wide) - 1, tall * (y + 1) - 1]
        ImageDraw.Draw(image).rectangle(box, 0)
    return image


def test_three_orders_at_one_location_are_one_row_that_divides_the_total():
    page = report_of(1)
    text = " ".join(html.unescape(re.sub("<[^>]+>", " ", page.partition("<main>")[2])).split())
    assert "Cart 1 · Picker 1 2031-03-04, 08:00:00 to 08:01:02 · post · 1 stop" in text
    assert re.search(r"1 A-1 K1 L7 6 (\d → C1-\d ){3}", text) and text.count("A-1") == 1
    assert "Late orders (1)" in page and "x is due 08:00:30" in page
    assert "late by" in page and ">0:00:32<" in page


@pytest.mark.parametrize("text", ["C1", "C99-12", "C100000-999", "9912", "007", "a b/<c>"])
def test_a_barcode_scans_as_its_text(text):
    assert decoded(picture_of(text)) == {("Code128", text)}


@pytest.mark.parametrize("text", ["Früh-C1-2", "Łódź 倉庫", "x" * 25, "9" * 200])
def test_text_that_bars_cannot_hold_scans_as_a_qr_code(text):
    assert decoded(picture_of(text)) == {("QRCode", text)}


def test_a_report_says_when_its_codes_need_a_2d_scanner():
    page = report_of(1, label="Früh")
    assert page.count('<svg class="barcode"') == 4 and "need a 2D scanner" in page
    assert "2D scanner" not in report_of(1)


@pytest.mark.skipif(not (BROWSER and shutil.which("pdftoppm")), reason="no Chromium or pdftoppm")
def test_every_printed_page_of_a_cart_scans(tmp_path):
    (tmp_path / "plan.html").write_text(report_of(40))
    options = (
        "--headless",
        "--no-sandbox",
        "--disable-background-networking",
        "--user-data-dir=profile",
    )
    for command in (
        [BROWSER, *options, "--print-to-pdf=plan.pdf", (tmp_path / "plan.html").as_uri()],
        ["pdftoppm", "-r", "200", "-gray", "plan.pdf", "page"],
    ):
        subprocess.run(command, cwd=tmp_path, check=True, capture_output=True, timeout=300)
    _, first, second, *_ = sorted(tmp_path.glob("page*"))
    for page in (first, second):
        with Image.open(page) as image:
            assert {text for _, text in decoded(image)} == {"C1", "C1-1", "C1-2", "C1-3"}
