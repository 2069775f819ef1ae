"""The same confirmations in every place that a WMS can read, across a hand-over."""

import csv
import json
from datetime import UTC, datetime, timedelta

import openpyxl

from tests.support.stack import Stack
from tests.support.waiting import eventually

FLOOR = {"layout": {"aisles": [0, 3], "cross_aisles": [0, 20]}, "depot": {"aisle": 0, "y": 0}}
STOCK = [{"sku": "=cup", "aisle": 1, "y": 8, "location": "B-08", "lot": "007", "quantity": 40}]


def pick(shift, order, wanted, found, **timed):
    line = {"order": order, "sku": "=cup", "quantity": wanted}
    shift.update({"orders": [line], "stock": STOCK}, **timed)
    shift.wait(60)
    cart = shift.next_cart("Ann", **timed)
    shift.confirm(cart.number, 0, found, **timed)
    shift.finish(cart.number, **timed)


def test_table_stream_and_files_agree_and_go_on_after_a_hand_over(service, tmp_path):
    first, second = service.client.shift("told-1"), service.client.shift("told-2")
    first.open(FLOOR | {"time_limit": 0.1})
    key = service.cli("shift", "confirmations", "told-1", "--stream").stdout.strip()
    pick(first, "a", 2, 2)
    second.open(after="told-1")
    pick(second, "b", 3, 0.5)
    second.close()
    expected = [(1, "picked", "a", 2), (2, "picked", "b", 0.5), (3, "short", "b", 2.5)]

    def gist(rows):
        return [(int(r["seq"]), r["type"], r["order"], float(r["quantity"])) for r in rows]

    def on_stream():
        entries = service.redis.xrange(key)
        assert all(entry_id == f"{fields['seq']}-0" for entry_id, fields in entries)
        return gist(fields for _, fields in entries)

    eventually(lambda: on_stream() == expected)
    service.redis.delete(key)
    eventually(lambda: on_stream() == expected)
    assert second.confirmations_stream() == key
    query = "SELECT seq, type, order_id, quantity FROM confirmations WHERE books = :id ORDER BY seq"
    assert service.sql(query, id=int(key.split(":")[2])) == expected

    for ending in ("csv", "xlsx", "json"):
        service.cli(
            "shift", "confirmations", "told-1", "--after", 1, "-o", tmp_path / f"c.{ending}"
        )
    with (tmp_path / "c.csv").open(encoding="utf-8-sig") as file:
        as_csv = list(csv.DictReader(file))
    header, *rows = openpyxl.load_workbook(tmp_path / "c.xlsx")["confirmations"].values
    as_xlsx = [dict(zip(header, row, strict=True)) for row in rows]
    as_json = json.loads((tmp_path / "c.json").read_text())
    assert gist(as_csv) == gist(as_xlsx) == gist(as_json) == expected[1:]
    assert [rows[0]["sku"] for rows in (as_csv, as_xlsx, as_json)] == ["'=cup", "=cup", "=cup"]
    assert as_xlsx[0]["lot"] == "007"
    assert as_json == service.json("shift", "confirmations", "told-2", "--after", 1)


def test_prune_keeps_a_confirmation_until_an_export_has_shown_it(new_database, tmp_path):
    start = datetime.now(UTC) - timedelta(days=200)
    with Stack(tmp_path / "home", new_database()) as stack:
        stack.start("up", "-Q", "plan")
        stack.client.add_site("hall", FLOOR | {"defaults": {"time_limit": 0.1}})
        old, new = stack.client.shift("old"), stack.client.shift("new")
        old.open({"site": "hall"}, at=start)
        pick(old, "a", 2, 2, at=start)
        new.open(after="old", at=start + timedelta(days=1))
        still_open = [{"order": "a", "sku": "=cup", "quantity": 2}]
        for through, kept in ((None, [1]), (0, [1]), (1, [])):
            start += timedelta(days=40)
            orders = [] if through else still_open
            new.update({"orders": orders, "stock": STOCK, "booked_through": through}, at=start)
            stack.cli("prune", "--older-than", "0s")
            assert [one.seq for one in old.confirmations()] == kept
