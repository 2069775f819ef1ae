"""Exports that mislead a guess, and that a guess says that it is one wherever it is shown."""

import json

import openpyxl
import pytest

from pickline import BadInput, planning
from pickline.formats import read_request
from pickline.formats.draft import draft_site
from pickline.reports import job_report
from tests.formats.exports import (
    ORDERS,
    SITE,
    STOCK,
    asked,
    first_cure,
    held,
    lines,
    read,
    written,
)

CODED = "sku,location,quantity,QSTAT / CUP,A-05,40,QUA / CUP,C-09,40,LIB"
WANTED = {
    "a total before a stock count": "Order,SKU,Total,Picked,Inventory / O1,CUP,10,4,50",
    "cases beside eaches": "Order,SKU,Cases,Eaches,Case Pack / O1,CUP,2,0,2 / O1,CUP,0,2,12",
    "eaches that are the cases' total": "Order,SKU,Cases,Eaches,Case Pack / O1,CUP,2,6,3",
    "picked in the stock's unit": "Sales Order,Item Code,Qty,UOM,Qty as per Stock UOM,"
    "Picked Qty (in Stock UOM) / O1,CUP,2,Box,24,18",
    "delivered in boxes, picked in pieces": "Order,Item,Qty,UOM,Conversion Factor,Delivered Qty,"
    "Picked Qty (Base) / O1,CUP,3,Box,6,1,12",
    "picked in another unit": "order,sku,Qty (kg),Picked (pcs) / O1,CUP,6,2",
    "a shipping line": "order,Line: Type,Line: SKU,Line: Quantity / O1,Line Item,CUP,6"
    " / O1,Shipping Line,,1",
    "totals by unit": "order,sku,quantity,unit / O0,LID,3,KG / O1,CUP,6,EA / ,,6,EA / ,,3,KG",
    "a date of shipping": "order,sku,quantity,Date Shipped / O1,CUP,6, / O1,CUP,9,2021-03-14",
}


@pytest.mark.parametrize("case", WANTED)
def test_six_cups_are_wanted(tmp_path, case):
    request = read(tmp_path, WANTED[case]).request
    assert sum(units for _, sku, units in lines(request) if sku == "CUP") == 6
    assert not request.set_aside


def test_orders_that_have_all_been_shipped_are_an_empty_plan_and_show_no_names(tmp_path):
    orders = "Order ID,SKU,Quantity,Date Shipped,Ship Name / 1,CUP,2,03/14/2021,Buyer One"
    found = read(tmp_path, orders)
    assert lines(found.request) == [] and not asked(found)
    assert "no line is left" in found.tables[0].warnings[0] and "Buyer" not in str(found.notes())


def test_a_pallets_number_is_no_quantity(tmp_path):
    stock = "Item,Location,Pallet,Cant. / CUP,A-05,700123,2"
    with pytest.raises(BadInput, match="found no quantity") as refusal:
        read(tmp_path, stock=stock)
    assert held(read(tmp_path, stock=stock, **first_cure(refusal.value)).request) == [("A-05", 2)]


@pytest.mark.parametrize("count", [1, 2, 13, 200])
def test_short_codes_are_a_question_however_many_there_are(tmp_path, count):
    rows = "".join(f" / CUP,A-05,1,H{number % count}" for number in range(200))
    assert list(asked(read(tmp_path, stock=f"sku,location,quantity,STS{rows}"))) == ["STS"]


@pytest.mark.parametrize(
    ("header", "cell", "is_asked"),
    [
        ("Inventory", "{n}0", True),
        ("Rest", "{n}.00", True),
        ("Rest", "7", True),
        ("Nr", "{n}", False),
        ("LPN", "LP00{n:05}", False),
        ("Ref 2", "40012345{n:05}", False),
        ("Betrag", "{n}.95", False),
        ("Empfänger", "Buyer Number{n}", False),
        ("Bemerkung", "leave at door {n}", False),
        ("Carrier", "C{n}", False),
        ("Quantity 2", "4", False),
    ],
)
def test_what_cannot_matter_is_not_asked_about(tmp_path, header, cell, is_asked):
    rows = "".join(f" / O{n},CUP,4,{cell.format(n=n)}" for n in range(1, 21))
    found = read(tmp_path, f"order,sku,quantity,{header}{rows}")
    assert list(asked(found)) == ([header] if is_asked else [])


def test_what_is_not_stocked_may_be_a_kit(tmp_path):
    orders = "order,sku,qty,Is Stock Item / O1,SET,2,0 / O1,CUP,1,1"
    assert asked(read(tmp_path, orders))["Is Stock Item"].code == "may_be_kits"
    found = read(tmp_path, orders, items="Kit,Component,Qty / SET,CUP,2 / SET,LID,1")
    assert lines(found.request) == [("O1", "CUP", 4), ("O1", "LID", 2), ("O1", "CUP", 1)]
    assert not asked(found)


def test_one_stale_size_does_not_decide_for_the_whole_column(tmp_path):
    stock = "sku,location,qty,Cube / CUP,A-01,15,90 / CUP,A-02,5,30 / LID,B-01,4,4 / LID,B-02,3,4"
    assert read(tmp_path, stock=stock, max_volume=100).request.items["CUP"].volume == 6


def test_a_no_break_space_does_not_make_a_second_pallet(tmp_path):
    bins = written(tmp_path, "bins", "bin,pallet / T1,Store North / T2,Store\u00a0North")
    assert {one.pallet for one in read_request("stackup", bins).bins} == {"Store North"}


@pytest.mark.parametrize("header", ['"Dato\nmottatt"', "a=b", "K,K"])
def test_the_option_that_a_question_prints_settles_it(tmp_path, header):
    cells = ",x" * (1 + header.count(","))
    stock = f"sku,location,quantity,{header} / CUP,A-05,9{cells}"
    ways = [one.ways[-1][0].value for one in read(tmp_path, stock=stock).tables[1].questions]
    assert ways and not asked(read(tmp_path, stock=stock, ignore=ways))


def test_a_draft_does_not_take_the_rows_numbers_for_locations(tmp_path):
    rows = "".join(
        f" / {n},{'DOCK' if n % 3 else f'A{n % 2}-0{n % 9}-02-1'}" for n in range(100, 200)
    )
    text, reading = draft_site(written(tmp_path, "stock", f"Nr,Plass{rows}"), (), (), None)
    assert reading.columns == {"location": "'Plass'"} and "require_settled = true" in text


def test_every_output_of_a_guess_says_so_with_its_questions(empty, tmp_path):
    (site := tmp_path / "site.json").write_text(SITE.model_dump_json(exclude_none=True))
    files = written(tmp_path, "orders", ORDERS), "--stock", written(tmp_path, "stock", CODED)
    given = "plan", *files, "--site", site
    line = "Not settled: how to read stock.csv is a guess. Open questions: 'QSTAT'."
    outputs = [tmp_path / f"out.{ending}" for ending in ("json", "xlsx", "csv")]
    done = empty.cli("solve", *given, *(word for path in outputs for word in ("-o", path)))
    assert line in done.stdout and f"out.csv: {line}" in done.stderr
    (note,) = json.loads(outputs[0].read_text())["coded_notes"]
    assert (note["code"], note["facts"]) == ("table_guessed", {"tables": {"stock": ["QSTAT"]}})
    assert line in openpyxl.load_workbook(outputs[1])["not-settled"]["A2"].value
    assert "ready" not in empty.cli("check", *given).stdout
    assert "must be settled" in empty.cli("solve", *given, "--settled", code=2).stderr


def test_each_carts_sheet_says_that_it_is_a_guess(tmp_path):
    request = read(tmp_path, f"{ORDERS} / O2,CUP,1", CODED, max_orders=1, time_limit=0.05).request
    _, *sheets = job_report("plan", request, planning.solve(request), "").split("<section")
    assert ["QSTAT" in sheet for sheet in sheets] == [True, True]


def test_a_table_with_its_own_headers_and_no_others_is_settled(tmp_path):
    strict_site = SITE.model_copy(update={"require_settled": True})
    found = read(tmp_path, "Order,SKU,Quantity,Pallet / O1,CUP,4,P", site=strict_site)
    assert found.request.notes is None and found.request.pallet == {"O1": "P"}
    for stock in (CODED, STOCK.replace("quantity", "qty")):
        with pytest.raises(BadInput, match=r"stock\.csv: this table of stock must be settled"):
            read(tmp_path, stock=stock, site=strict_site)
