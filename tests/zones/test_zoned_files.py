"""Zones from a site file and tables, through the service, to views, tables and sheets."""

import pytest

from pickline.formats import read_request, read_site, read_with_notes
from pickline.formats.results import tables_of
from pickline.kinds import KINDS
from pickline.reports import job_report, site_report

SITE = """
aisles = { A = 0, C1 = 20 }
cross_aisles = [0, 20]
depot = { aisle = "A", y = 0 }
locations = { pattern = "{zone}.{aisle}-{bay}" }

[zones]
chilled = { aisles = ["C1"], depot = { location = "G.C1-01" } }
up = { layout = { aisles = { U = 0 }, cross_aisles = [0, 9] }, depot = { aisle = "U", y = 0 } }
top = {}

[defaults]
wall = { slots = 2 }
moves = 2000
"""
ORDERS = "order,sku,quantity\na,tea,1\na,milk,1\nb,mug,1\nb,pot,1\n"
BY_CODE = "sku,location,quantity\ntea,G.A-05,9\nmilk,G.C1-04,9\nmug,G.U-02,9\npot,top.A-03,9\n"
BY_COLUMN = (
    "Item,Storage Area,Aisle,Y,On Hand\ntea,,A,5,9\nmilk,chilled,C1,4,9\nmug,up,U,2,9\n"
    "pot,top,A,3,9\n"
)
DISTANCES = {None: 10, "chilled": 6, "up": 4, "top": 6}


@pytest.fixture
def files(tmp_path):
    def written(stock, site=SITE):
        for name, text in {"site.toml": site, "orders.csv": ORDERS, "stock.csv": stock}.items():
            (tmp_path / name).write_text(text)
        return {"stock": tmp_path / "stock.csv", "site": tmp_path / "site.toml"}

    return written


@pytest.mark.parametrize("stock", [BY_CODE, BY_COLUMN])
def test_a_rows_zone_is_told_by_its_aisle_its_code_or_a_column(files, tmp_path, stock):
    request = read_request("plan", tmp_path / "orders.csv", **files(stock))
    result = KINDS["plan"].solve(request)
    assert {cart.zone: cart.distance for cart in result.carts} == DISTANCES
    assert tables_of("plan", request, result)["picks"].header[-3:] == ["zone", "round", "slot"]
    report = job_report("plan", request, result, "")
    assert "Round 1 at the wall" in report and "Zone chilled" in report


@pytest.mark.parametrize("stock", [BY_CODE, BY_COLUMN])
def test_a_picks_zone_is_told_in_the_same_ways(files, tmp_path, stock):
    header, *rows = stock.replace("On Hand", "Qty").splitlines()
    (picks := tmp_path / "picks.csv").write_text(f"order,{header}\na," + "\na,".join(rows))
    request = read_request("batch", picks, site=files(stock)["site"])
    assert [pick.zone for pick in request.orders["a"]] == list(DISTANCES)


def test_a_row_in_an_unknown_zone_is_left_out_and_named(files, tmp_path):
    stock = BY_COLUMN.replace("top,", "attic,")
    result = KINDS["plan"].solve(read_request("plan", tmp_path / "orders.csv", **files(stock)))
    assert "in the zone 'attic', which is not known" in result.left_over["b"]


def test_where_the_site_has_no_zones_a_column_of_zones_still_says_what_is_blocked(files, tmp_path):
    stock = "sku,aisle,y,quantity,zone\ntea,A,5,9,Quarantine\nmilk,C1,4,9,Main\n"
    read = read_with_notes(
        "plan", tmp_path / "orders.csv", **files(stock, SITE.split("[zones]")[0])
    )
    assert [(row.sku, row.zone) for row in read.request.stock] == [("milk", None)]


def test_the_sites_drawing_shows_each_floor_and_names_its_zones(files):
    report = site_report(read_site(files(BY_CODE)["site"]), "hall")
    assert report.count('class="floor"') == 2
    assert ">chilled</text>" in report and "a copy of the whole floor" in report


def test_a_stored_sites_zones_reach_jobs_shifts_and_views(service, files, tmp_path):
    client, paths = service.client, files(BY_CODE)
    client.add_site("zoned", paths["site"])
    tables = tmp_path / "orders.csv", "--stock", paths["stock"]
    [job] = service.json("submit", "plan", *tables, "--site", "zoned", "--walls", 1, "--wait")
    assert client.request(job["id"]).wall.model_dump() == {"slots": 2, "count": 1, "put_seconds": 0}
    of_job = f"WHERE job_id = '{job['id']}'"
    assert dict(service.sql(f"SELECT zone, distance FROM carts {of_job}")) == DISTANCES
    picks = service.sql(f"SELECT order_id, round, slot FROM plan_picks {of_job}")
    assert set(picks) == {("a", 1, 1), ("b", 1, 2)}
    assert service.sql(f"SELECT round FROM plan_rounds {of_job}") == [(1,)]

    service.cli("shift", "open", "zoned", "--site", "zoned")
    service.cli("shift", "update", "zoned", *tables, "--wait")
    [cart] = service.json("shift", "next", "zoned", "p", "--zone", "up")
    assert (cart["zone"], cart["round"]) == ("up", 1)
    of_shift = "WHERE shift = 'zoned'"
    assert service.sql(f"SELECT sku, zone, round, slot FROM shift_picks {of_shift}") == [
        ("mug", "up", 1, 2)
    ]
    assert service.sql(f"SELECT zone, round FROM shift_carts {of_shift}") == [("up", 1)]
    assert service.sql(f"SELECT round, state FROM shift_rounds {of_shift}") == [(1, "picking")]
    assert "<svg" in client.shift("zoned").report()
    client.shift("zoned").close()
