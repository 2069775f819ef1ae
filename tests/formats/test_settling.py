"""Saving readings in a site, and reading later exports by them."""

import pytest
from typer.testing import CliRunner

from pickline import BadInput
from pickline.cli import app
from pickline.formats import read_site
from pickline.sites.applying import with_readings_of
from tests.formats.exports import ORDERS, STOCK, asked, held, lines, read, typed, written

SITE = """# The north hall
cross_aisles = [0, 20]  # measured
depot = { aisle = "A", y = 0 }
aisles = { A = 0, B = 4, C = 8 }
locations = { pattern = "{aisle}-{bay}" }
"""
CODED = "sku,location,quantity,ZUST,Wer / CUP,A-05,9,SPR,u1 / CUP,B-08,9,FRE,u2"
ANSWERS = "--where", "ZUST=FRE", "--ignore", "*"


@pytest.fixture
def site(tmp_path):
    (path := tmp_path / "site.toml").write_text(SITE)
    return path


def save(site, orders=ORDERS, stock=STOCK, *options):
    files = written(site.parent, "orders", orders), "--stock", written(site.parent, "stock", stock)
    given = ["check", "plan", *files, "--site", site, "--save", *options]
    return CliRunner().invoke(app, list(map(str, given)), catch_exceptions=False).exit_code


@pytest.mark.parametrize(
    "orders",
    [
        "order,sku,qty,shipped,picked,Status / O1,CUP,9,3,2,Open / O2,CUP,1,0,0,On Hold"
        " / O3,LID,1,0,0,Void",
        "order,sku,qty,uom,pack size,rush / O1,CUP,2,case,6,1 / O2,LID,2,each,6,0",
        "order,sku,open qty,qty,base qty,due date,due time / O1,CUP,1,2,24,13/04/2031,14:30",
        "order,sku,qty,total weight,Cancelled at / O1,CUP,2,8, / ,LID,1,1,"
        " / O2,CUP,1,4,2021-01-01 / ,LID,1,1,",
        "order,sku,qty,open qty,shipped qty,total weight / O1,CUP,4,1,3,10",
    ],
)
def test_a_saved_reading_reads_the_same_and_saving_again_changes_nothing(tmp_path, site, orders):
    assert save(site, orders) == 0
    text = site.read_text()
    assert read(tmp_path, orders, site=site).request == read(tmp_path, orders).request
    assert save(site, orders) == 0 and site.read_text() == text and text.startswith(SITE)


def test_with_no_terminal_an_open_question_saves_nothing(site):
    assert save(site, ORDERS, CODED) == 2 and site.read_text() == SITE


def test_a_column_with_no_bearing_never_freezes_its_values(tmp_path, site):
    assert save(site, ORDERS, CODED, *ANSWERS) == 0
    later = CODED.replace("u2", "someone else")
    assert held(read(tmp_path, stock=later, site=site).request) == [("B-08", 9)]


@pytest.mark.parametrize(
    ("stock", "fault"),
    [
        (CODED.replace("quantity", "Antal"), "'quantity' is missing, from which its quantity"),
        (CODED.replace("SPR", "DEF"), "'ZUST' has 'DEF'"),
        (CODED.replace("Wer", "Was"), "'Was' is not known"),
        (STOCK, "'ZUST' is missing, which decided which rows count"),
        ("sku,location,quantity,ZUST,Available / CUP,A-05,9,FRE,1", "'Available' is not known"),
    ],
)
def test_a_change_in_a_saved_export_is_asked_about_by_name(tmp_path, site, stock, fault):
    save(site, ORDERS, CODED, *ANSWERS)
    for harmless in (CODED.replace("Wer", "Price"), CODED.replace("quantity", "On Hand")):
        assert held(read(tmp_path, stock=harmless, site=site).request) == [("B-08", 9)]
    with pytest.raises(BadInput, match=fault):
        read(tmp_path, stock=stock, site=site)


@pytest.mark.parametrize(
    ("header", "cell", "field"),
    [
        ("Ship Date", "2031-03-04", "due"),
        ("Shipped Qty", "1", "done"),
        ("Status", "Open", "status"),
    ],
)
def test_a_field_that_an_export_has_lost_is_named(tmp_path, site, header, cell, field):
    whole = f"order,sku,quantity,{header} / O1,CUP,4,{cell}"
    save(site, whole)
    (question,) = asked(tmp_path, site=site)
    assert f"'{header}' is missing, from which its {field} was read" in question.text
    assert save(site, ORDERS, STOCK, "--ignore", question.ways[0][0].value) == 0
    assert all(lines(read(tmp_path, orders, site=site).request) for orders in (ORDERS, whole))


def test_a_site_keeps_a_reading_for_each_kind_of_export(tmp_path, site):
    shop, trade = "Bon,Ware,Zahl / S1,CUP,2", "Beleg,Soll,Rest,Nr / T1,9,3,LID"
    save(
        site,
        shop,
        STOCK,
        *["--column", "order=Bon", "--column", "sku=Ware", "--column", "quantity=Zahl"],
    )
    named = "--column order=Beleg --column sku=Nr --column quantity=Rest --ignore Soll"
    save(site, trade, STOCK, *named.split())
    assert set(read_site(site).tables) == {"orders", "stock", "orders-2"}
    found = [lines(read(tmp_path, orders, site=site).request) for orders in (shop, trade, ORDERS)]
    assert found == [[("S1", "CUP", 2)], [("T1", "LID", 3)], [("O1", "CUP", 4)]]


def test_a_new_version_of_a_site_keeps_the_readings_that_it_does_not_replace(tmp_path, site):
    save(site, ORDERS, CODED, *ANSWERS)
    earlier = read_site(site)
    site.write_text(SITE + '[tables.stock]\nwhere_not = { location = "C-*" }\n')
    later = with_readings_of(earlier, read_site(site))
    stock = f"{CODED} / CUP,C-01,9,FRE,u1"
    assert held(read(tmp_path, stock=stock, site=later).request) == [("B-08", 9)]
    assert with_readings_of(later, later) == later


def test_a_saved_warehouse_notices_another(tmp_path, site):
    orders = "order,sku,quantity,Warehouse / O1,CUP,4,N"
    stock = "sku,location,quantity,Warehouse / CUP,A-05,9,N"
    assert save(site, orders, stock) == 0
    south = (text.replace(",N", ",S") for text in (orders, stock))
    assert {one.code for one in asked(tmp_path, *south, site=site)} == {"unknown_value"}


def test_a_saved_code_page_holds_only_for_its_own_export(tmp_path, site):
    orders = "order,sku,quantity / Łódź,CUP,4".replace(" / ", "\n").encode("cp1250")
    assert save(site, orders, STOCK, "--encoding", "cp1250") == 0
    assert lines(read(tmp_path, orders, site=site).request) == [("Łódź", "CUP", 4)]
    other = "Sales Order,Item,Qty\nÅrhus,CUP,4".encode("cp1252")
    assert asked(tmp_path, other, site=site)[0].code == "encoding"


EARLIER = """require_settled = true
[tables.orders]
settled = "plan"
dates = "dmy"
ignore = ["Soll"]
columns = { order = "Beleg", sku = "Ware", quantity = "Rest", open = "Rest", due = "Termin" }
values."Order Status" = { keep = ["frei"], leave_out = ["weg"], hold = ["Halt"] }
[tables.stock]
settled = "plan"
open = ["Kz"]
columns = { sku = "Item", location = "Bin", quantity = "On Hand", less = "Reserved" }
"""


def test_a_site_that_an_earlier_release_settled_reads_its_exports(tmp_path, site):
    site.write_text(SITE + EARLIER)
    orders = "Beleg,Ware,Soll,Rest,Termin,Order Status / O1,CUP,9,4,01/02/2031,frei"
    orders += " / O1,LID,1,-1,, / O2,CUP,1,1,,weg / O2,LID,1,1,, / O3,CUP,1,1,,Halt"
    stock = ",Item,Bin,On Hand,Reserved,Kz / 0,CUP,A-05,5,3,x"
    (still_open,) = asked(tmp_path, orders, stock, site=site)
    request = read(tmp_path, orders, stock, site=site, **typed(still_open.options[0])).request
    assert (lines(request), held(request)) == ([("O1", "CUP", 4)], [("A-05", 2)])
    assert request.due["O1"].month == 2 and list(request.set_aside) == ["O3"]

    assert save(site, orders, stock, "--ignore", "Kz") == 0
    assert set(read_site(site).tables) == {"orders", "stock"}
    assert read(tmp_path, orders, stock, site=site).request == request
