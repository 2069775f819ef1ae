"""Stored sites: from any client, and with jobs that outlast a change."""

import pytest

from pickline import BadInput, Conflict, NotFound
from pickline.formats import read_site
from pickline_models import RouteRequest

PICKS = [{"id": "p", "location": "B-03", "sku": "cup"}]


def site_with(x, **more):
    layout = {"aisles": {"A": 0, "B": x}, "cross_aisles": [0, 20]}
    layout["locations"] = {"pattern": "{aisle}-{bay}"}
    return {"layout": layout, "depot": {"aisle": "A", "y": 0}} | more


def test_a_job_keeps_its_version_after_the_site_changes_or_goes(parts, tmp_path):
    client, request = parts.client, {"site": "north'; --", "picks": PICKS}
    name = request["site"]
    assert [client.add_site(name, site_with(x)).version for x in (4, 4)] == [1, 1]
    first = client.submit("route", request, idempotency_key="k")
    assert client.add_site(name, site_with(9)).version == 2
    second = client.submit("route", RouteRequest(**request))
    assert [(site.name, site.version) for site in client.sites()] == [(name, 2)]
    client.remove_site(name)
    assert client.submit("route", request, idempotency_key="k").id == first.id
    with pytest.raises(Conflict):
        client.submit("route", request | {"picks": []}, idempotency_key="k")
    with pytest.raises(BadInput, match="site: There is no stored site"):
        client.submit("route", request)
    with pytest.raises(NotFound):
        client.remove_site(name)

    parts.start("worker", "-Q", "route")
    again = client.submit("route", client.request(first))
    done = client.wait_many([first, second, again], 60)
    assert [job.result.distance for job in done] == [14, 24, 14]
    parts.cli("report", first.id, "-o", report := tmp_path / "old.html")
    assert "B-03" in report.read_text() and "version 1" in report.read_text()
    assert not any("layout" in str(row) for row in parts.sql("SELECT request FROM instances"))
    assert (client.sites(), client.add_site(name, site_with(4)).version) == ([], 3)


def test_adding_a_site_again_keeps_its_readings_until_it_is_removed(service):
    client, reading = service.client, {"headers": ["sku", "Kz"], "ignore": ["Kz"]}
    client.add_site("read", site_with(4, tables={"stock": reading}))
    assert client.add_site("read", site_with(4)).version == 1
    client.add_site("read", site_with(9, tables={"stock": {"dates": "dmy"}}))
    assert client.site("read").tables["stock-2"].ignore == ["Kz"]
    client.remove_site("read")
    client.add_site("read", site_with(9))
    assert client.site("read").tables == {}


def test_any_client_gets_a_sites_floor_and_defaults(service):
    defaults = {"capacity": 1, "crew": {"speed": 2}, "route": {"compare": True}}
    service.client.add_site("south", site_with(4, defaults=defaults, end={"location": "B-01"}))
    request = {"site": "south", "orders": {"a": PICKS, "b": PICKS}, "crew": {"pickers": 2}}
    sent = [
        service.celery.send_task(f"pickline.{kind}", [data], queue=kind).id
        for kind, data in (
            ("batch", request),
            ("batch", request | {"capacity": 2}),
            ("route", {"site": "south", "picks": PICKS}),
            ("route", {"site": "sooth", "picks": PICKS}),
            ("route", {"site": "south", "picks": [{"id": "p", "location": "C-03"}]}),
        )
    ]
    apart, together, route, no_site, no_place = service.client.wait_many(sent, 120)
    assert [(cart.picker, cart.finish) for cart in apart.result.batches] == [(1, 4.5), (2, 4.5)]
    assert len(together.result.batches) == 1 and "as-listed" in route.result.savings
    assert "no stored site 'sooth'. The stored sites are" in no_site.error
    assert "'C-03'" in no_place.error and "nearest known" in no_place.error
    assert service.client.request(apart).site_version == 1


SITE_FILE = """
depot = { location = "dock" }
[walkways]
front = { from = [0, 0], to = [8, 0], storage = false }
A = { from = [0, 0], to = [0, 20], one_way = true }
B = { from = [8, 0], to = [8, 20] }
back = { from = [0, 20], to = [8, 20], storage = false }
lost = { from = [20, 0], to = [20, 20] }
[locations]
file = "places.csv"
[tables.locations]
columns = { location = "Code" }
"""


def test_the_commands_store_show_and_use_a_site_before_any_service_ran(empty, tmp_path):
    (file := tmp_path / "site.toml").write_text(SITE_FILE)
    (tmp_path / "places.csv").write_text("Code,x,y,z\ndock,0,0,0\n<A1>,1,12,0\nB1,7,3,2\n")
    (picks := tmp_path / "picks.csv").write_text("sku,bin\ncup,<A1>\n")
    assert "no such file" in empty.cli("solve", "route", picks, "--site", "east", code=2).stderr
    assert empty.json("site", "add", "east", file)[0]["version"] == 1
    assert [site["name"] for site in empty.json("site", "list")] == ["east"]
    for site in (file, "east"):
        shown = empty.cli("site", "show", site, "-o", page := tmp_path / "site.html")
        assert "'lost'" in shown.stderr and "&lt;A1&gt;" in page.read_text()
        assert empty.json("solve", "route", picks, "--site", site)[0]["result"]["distance"] == 56
    empty.cli("site", "remove", "east")
    assert "no stored site" in empty.cli("site", "show", "east", code=2).stderr


@pytest.mark.parametrize(
    ("more", "places", "message"),
    [
        ("[defaults]\ncapacty = 3", "", "defaults.capacty: no job"),
        ("[defaults]\ncapacity = -3", "", "defaults.capacity: expected greater"),
        ("[defaults.route]\ncapacity = 3", "", "a route job has no such setting"),
        ("[tables.stok]", "", "tables.stok"),
        ("[tables.stock]\ncolumns = { qantity = 'x' }", "", "expected one of the fields"),
        ("", "dock,5,5", "places.csv: row 3: 'dock' has a second place"),
        ("", "A1,5,far", "places.csv: row 3, column 'y': expected a number"),
    ],
)
def test_a_faulty_site_file_is_refused_by_field(tmp_path, more, places, message):
    (file := tmp_path / "site.toml").write_text(SITE_FILE + more)
    (tmp_path / "places.csv").write_text(f"Code,x,y\ndock,0,0\n{places}")
    with pytest.raises(BadInput, match=message):
        read_site(file)
