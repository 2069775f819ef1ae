"""A first site file from an export."""

import pytest

from pickline.formats import read_site
from pickline.formats.draft import draft_site
from tests.formats.exports import read, written


def drafted(folder, table):
    text, reading = draft_site(written(folder, "stock", table), (), (), None)
    assert bool(reading.warnings) == text.startswith("# DOUBTFUL") and "GUESS" in text
    return read_site(written(folder, "site", text)), reading


@pytest.mark.parametrize(
    ("form", "pattern", "aisle"),
    [
        ("{a}-{bay:02}-{level}", "{aisle}-{bay}-{level}", "C"),
        ("WH/Stock/{a}01.{bay}.{level}", "{aisle}.{bay}.{level}", "C01"),
        ("{a}{bay:02}{level}", "{aisle:1}{bay:2}{level}", "C"),
        ("{n:02}{bay:02}{level:02}", "{aisle:2}{bay:2}{level}", "03"),
        ("DC-{n:02}-{bay:03}-{a}", "DC-{aisle}-{bay}-{level}", "03"),
        ("{a}{bay}", "{aisle:1}{bay}", "C"),
        ("{a}-20{n}-{bay:02}-{level}", "{aisle}-{bay}-{level}", "C-203"),
    ],
)
def test_a_drafted_site_reads_the_export_that_it_came_from(tmp_path, form, pattern, aisle):
    spots = [(n, bay) for n in (1, 2, 3) for bay in (2, 12)]
    codes = [form.format(a=" ABC"[n], n=n, bay=bay, level=n) for n, bay in spots]
    stock = "sku,Warehouse,Bin,qty / LID,W1,DOCK,1" + "".join(f" / CUP,W1,{c},1" for c in codes)
    site, _ = drafted(tmp_path, stock)
    rows = read(tmp_path, stock=stock, site=site, where=["Warehouse=W1"]).request.stock
    assert site.layout.locations.pattern == pattern
    assert (len(rows), rows[-1].aisle, rows[-1].y) == (6, aisle, 12)


@pytest.mark.parametrize(
    ("table", "aisles", "is_doubtful"),
    [
        ("location / K0103101 / K0217202", ["K01", "K02"], False),
        ("location / 05-01A02 / 05-02C11", ["01", "02"], False),
        ("location,aisle / N-2-07-3,07 / S-1-09-4,09", ["07", "09"], False),
        ("sku,LGP / N1,A-03-2 / N2,B-01-1", ["A", "B"], True),
        ("location / WH-01-02 / WH-02-01", ["WH"], True),
        ("location / P-01-02-1 / Q-02-01-2", ["P", "Q"], True),
    ],
)
def test_a_draft_takes_the_part_that_varies_and_says_when_it_is_doubtful(
    tmp_path, table, aisles, is_doubtful
):
    site, reading = drafted(tmp_path, table)
    assert (list(site.layout.aisles), bool(reading.warnings)) == (aisles, is_doubtful)


def test_a_draft_does_not_take_the_rows_numbers_for_locations(tmp_path):
    rows = "".join(
        f" / {n},{'DOCK' if n % 3 else f'A{n % 2}-0{n % 9}-02-1'}" for n in range(100, 200)
    )
    assert drafted(tmp_path, f"Nr,Plass{rows}")[1].columns == {"location": "'Plass'"}


@pytest.mark.parametrize(
    ("stock", "aisles"),
    [
        ("sku,location,x,y,qty / CUP,north,7.5,12,1 / CUP,door,2,3.5,1", {"2": 2, "7.5": 7.5}),
        ("sku,aisle,x,y,qty / CUP,A,7.5,12,1 / CUP,B,2,3.5,1", {"B": 2, "A": 7.5}),
    ],
)
def test_a_draft_uses_a_tables_x_and_y(tmp_path, stock, aisles):
    site, reading = drafted(tmp_path, stock)
    rows = read(tmp_path, stock=stock, site=site).request.stock
    assert "x" not in reading.passed_over
    assert site.layout.aisles == aisles
    assert [(aisles[row.aisle], row.y) for row in rows] == [(7.5, 12), (2, 3.5)]
