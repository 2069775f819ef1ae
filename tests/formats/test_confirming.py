"""The one step in which a person sees how tables are read, changes that, and settles them."""

import json
import sys

import pytest

from pickline import BadInput
from pickline.cli.settling import settle
from pickline.formats.confirming import Confirming
from pickline.formats.job_files import sources_of
from pickline.formats.reading.sources import File
from pickline.kinds import KINDS
from pickline.sites.applying import with_tables
from tests.formats.exports import ORDERS, SITE, STOCK, held, lines, read, written

PEOPLE = "Order,SKU,Qty,Ship Name,Note 2,Rest / O1,CUP,4,Buyer One,x,3 / O2,LID,2,Buyer Two,x,1"
CODED = "sku,location,quantity,QSTAT / CUP,A-05,40,QUA / CUP,C-09,30,LIB"


def confirming(folder, orders=ORDERS, stock=STOCK, site=SITE, answers=None, **options):
    files = {"orders": written(folder, "orders", orders), "stock": written(folder, "stock", stock)}
    files = {name: File(path) for name, path in files.items()}
    return Confirming(sources_of(KINDS["plan"], files, site, options)[0], answers)


def test_it_shows_fields_totals_and_the_most_doubtful_first_but_no_names(tmp_path):
    step = confirming(tmp_path, PEOPLE)
    orders, _ = step.preview()
    taken = {one.name: one.columns[0].samples for one in orders.fields if one.columns}
    assert taken == {"order": ["O1", "O2"], "sku": ["CUP", "LID"], "quantity": ["4", "2"]}
    assert orders.totals == {"orders": 2, "lines": 2, "units": 6}
    assert [one.name for one in orders.passed_over] == ["Rest", "Note 2", "Ship Name"]
    assert "Buyer" not in str(step.preview()) and "Buyer" in str(step.preview(shows_names=True))


def test_the_totals_follow_each_change_and_a_page_can_carry_the_answers(tmp_path):
    step = confirming(tmp_path, PEOPLE, CODED)
    step.choose_columns("orders", "quantity", ["Rest"])
    step.tick_values("stock", step.preview()[1].passed_over[0], ["LIB"])
    later = confirming(tmp_path, PEOPLE, CODED, answers=json.loads(json.dumps(step.answers)))
    assert [table.totals["units"] for table in later.preview()] == [4, 30]

    found = read(tmp_path, PEOPLE, CODED, site=with_tables(SITE, later.confirm()), settled=True)
    assert lines(found.request) == [("O1", "CUP", 3), ("O2", "LID", 1)]
    assert held(found.request) == [("C-09", 30)]


def test_amounts_in_different_units_have_their_own_totals(tmp_path):
    step = confirming(tmp_path, "order,sku,qty,uom / O1,CUP,2,ea / O1,LID,0.25,kg")
    assert step.preview()[0].totals == {"orders": 1, "lines": 2, "units": 2, "kg": 0.25}


def test_a_new_value_in_a_confirmed_column_is_refused_until_it_is_confirmed_too(tmp_path):
    all_free = CODED.replace("QUA", "LIB")
    site = with_tables(SITE, confirming(tmp_path, stock=all_free).confirm())
    assert len(held(read(tmp_path, stock=all_free, site=site, settled=True).request)) == 2
    with pytest.raises(BadInput, match="new value 'QUA'"):
        read(tmp_path, stock=CODED, site=site)

    step = confirming(tmp_path, stock=CODED, site=site)
    (column,) = step.preview()[1].deciding
    assert column.question
    step.tick_values("stock", column, ["LIB"])
    request = read(tmp_path, stock=CODED, site=with_tables(site, step.confirm())).request
    assert held(request) == [("C-09", 30)]


def test_a_column_that_was_renamed_is_found_again(tmp_path):
    site = with_tables(SITE, confirming(tmp_path).confirm())
    step = confirming(tmp_path, stock=STOCK.replace("quantity", "On Hand"), site=site)
    assert step.confirm()["stock"]["columns"]["quantity"] == "On Hand"


def test_a_table_that_cannot_be_read_yet_names_what_it_lacks_and_is_not_confirmed(tmp_path):
    step = confirming(tmp_path, stock="sku,location,quantity,Site / CUP,A-05,4,N / CUP,A-06,5,S")
    assert "one site" in step.preview()[1].problems[0]
    with pytest.raises(BadInput, match="one site"):
        step.confirm()
    step.keep_matching("stock", "Site", "S")
    assert step.confirm()["stock"]["values"] == {"Site": {"keep": ["S"], "leave_out": ["N"]}}


def test_a_terminal_settles_a_foreign_export_in_one_sitting(tmp_path, monkeypatch, capsys):
    orders = "订单,货号,数量,状态 / O1,CUP,2,待发货 / O2,LID,1,已取消"
    typed = iter(["1", "1", "orders.sku", "2", "3", "3", "4", "9", "4", "1", ""])
    monkeypatch.setattr(sys.stdin, "isatty", lambda: True)
    monkeypatch.setattr("typer.prompt", lambda *_, **__: next(typed))
    (site := tmp_path / "site.json").write_text(SITE.model_dump_json(exclude_none=True))
    options = {"site": site, "stock": written(tmp_path, "stock", STOCK)}
    settle("plan", [written(tmp_path, "orders", orders)], options)
    shown = capsys.readouterr()
    assert "2 orders, 2 lines, 3 units" in shown.out and "expected numbers up to 2" in shown.err
    assert lines(read(tmp_path, orders, site=site, settled=True).request) == [("O1", "CUP", 2)]


def test_own_headers_are_read_beside_a_settled_export_but_not_in_place_of_its_status(tmp_path):
    site = with_tables(SITE, confirming(tmp_path, PEOPLE, CODED, where=["QSTAT=LIB"]).confirm())
    assert lines(read(tmp_path, ORDERS, CODED, site=site, settled=True).request)
    with pytest.raises(BadInput, match="'QSTAT' is missing"):
        read(tmp_path, ORDERS, STOCK, site=site)
