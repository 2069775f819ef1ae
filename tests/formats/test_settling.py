"""Questions about what a table does not explain, and settling them in the site file."""

import pytest
from typer.testing import CliRunner

from pickline import BadInput
from pickline.cli import app
from pickline.cli.settling import settle
from pickline.formats import read_site
from pickline.formats.draft import draft_site
from pickline.kinds import KINDS
from pickline.reports import job_report
from tests.formats.exports import ORDERS, STOCK, asked, first_cure, held, lines, read, written

SITE = """# The north hall
cross_aisles = [0, 20]  # measured
depot = { aisle = "A", y = 0 }
aisles = { A = 0, B = 4, C = 8 }
locations = { pattern = "{aisle}-{bay}" }
"""
CODED = "sku,location,quantity,ZUST / CUP,A-05,9,SPR / CUP,B-08,9,FRE / CUP,C-02,9,FRE"


def test_a_column_of_few_values_is_a_question_that_favours_none_and_refuses_nothing(tmp_path):
    found = read(tmp_path, stock=CODED, strict=True)
    (question,) = asked(found).values()
    assert question.values == {"FRE": 2, "SPR": 1} and len(held(found.request)) == 3
    assert not any(value in option for value in question.values for option in question.options)
    assert found.notes()[0].startswith("Question: ")
    request = found.request.model_copy(update={"notes": found.notes(), "time_limit": 1})
    page = job_report("plan", request, KINDS["plan"].solve(request), "")
    assert page.index("ZUST") < page.index("<dl>")
    for answer in ({"where": ["ZUST=FRE"]}, {"ignore": ["stock.ZUST"]}):
        assert not asked(read(tmp_path, stock=CODED, **answer))


@pytest.mark.parametrize(
    ("header", "cells", "is_asked"),
    [
        ("Expédié le", ["14/03/2021", ""], True),
        ("出荷日", ["2021-03-14", "2091-03-14"], True),
        ("Termin", ["2091-03-14", "2091-03-15"], False),
        ("Order Date", ["2021-03-14", "2021-03-15"], False),
        ("Status", ["Picking", "Open"], True),
        ("Bezahlt", ["J", "J"], True),
        ("Ship City", ["Ulm", "Kiel"], False),
        ("Betrag", ["12.50", "7.00"], False),
    ],
)
def test_what_is_asked_goes_by_the_values(tmp_path, header, cells, is_asked):
    orders = f"order,sku,quantity,{header} / O1,CUP,1,{cells[0]} / O2,LID,1,{cells[1]}"
    assert list(asked(read(tmp_path, orders))) == ([header] if is_asked else [])


def test_only_the_rows_that_matter_count_and_few_questions_are_spelled_out(tmp_path):
    assert not asked(read(tmp_path, stock="sku,location,quantity,X / CUP,A-05,9, / LID,B-08,9,1"))
    headers = ",".join(f"Z{n}" for n in range(20))
    found = read(
        tmp_path, f"order,sku,quantity,{headers} / O1,CUP,1{',a' * 20} / O2,CUP,1{',b' * 20}"
    )
    assert (len(asked(found)), len(found.tables[0].question_notes())) == (20, 6)


@pytest.mark.parametrize(
    ("orders", "expected"),
    [
        ("order,sku,Open Qty / O1,CUP,5 / O1,LID,-2", [("O1", "CUP", 5)]),
        ("order,sku,qty / O1,,3 / O1,CUP,1 / O1,LID,2", [("O1", "CUP", 1), ("O1", "LID", 2)]),
        ("order,sku,qty,Due / O1,CUP,1,03/04/2031", [("O1", "CUP", 1)]),
    ],
)
def test_what_cannot_change_the_answer_loses_no_order(tmp_path, orders, expected):
    assert lines(read(tmp_path, orders).request) == expected


def test_a_column_can_be_subtracted(tmp_path):
    orders = "order,sku,Menge,Gelieferte Menge / O1,CUP,5,2"
    with pytest.raises(BadInput, match="subtract it with") as refusal:
        read(tmp_path, orders)
    cure = first_cure(str(refusal.value).rpartition("subtract")[2])
    assert lines(read(tmp_path, orders, **cure).request) == [("O1", "CUP", 3)]


def test_a_count_of_one_is_no_yes_and_reserved_stock_is_named(tmp_path):
    stock = "sku,location,Unavailable,Committed,Available,On hand / CUP,A-05,1,5,2,8"
    request = read(tmp_path, stock=stock).request
    assert held(request) == [("A-05", 2)]
    assert "5 more are in 'Committed'" in request.passed_over["CUP"]
    assert not read(tmp_path, stock=f"{STOCK} / CUP,SYSTEM,0").request.passed_over


def test_lots_line_ids_shelf_life_preference_and_pallets_come_from_tables(tmp_path):
    orders = "order,line no,sku,quantity,serial no,min shelf life,Tour / O1,10,CUP,1,S2,90,T7"
    stock = "sku,location,quantity,serial no,location type,description"
    stock += " / CUP,A-05,1,S1,Reserve,Blue cup / CUP,B-08,1,S2,Pick,Blue cup"
    assert list(asked(read(tmp_path, orders, stock))) == ["location type"]
    request = read(
        tmp_path, orders, stock, columns=["preference=location type", "pallet=Tour"]
    ).request
    (line,) = request.orders
    assert (line.line_id, line.lot, line.shelf_days, request.pallet) == (
        "10",
        "S2",
        90,
        {"O1": "T7"},
    )
    assert [(row.lot, row.preference) for row in request.stock] == [("S1", 1), ("S2", 0)]
    assert request.items["CUP"].description == "Blue cup"
    assert read(tmp_path, "order,sku,quantity,batch / O1,CUP,1,W12").request.orders[0].lot is None


def saved(folder, orders=ORDERS, stock=STOCK, **options):
    (site := folder / "site.toml").write_text(SITE)
    options |= {"site": site, "stock": written(folder, "stock", stock)}
    settle("plan", [written(folder, "orders", orders)], options)
    return site


@pytest.mark.parametrize(
    "orders",
    [
        "order,sku,qty,shipped,picked,Status / O1,CUP,9,3,2,Open / O2,CUP,1,0,0,On Hold"
        " / O3,LID,1,0,0,Void",
        "order,sku,qty,uom,pack size,rush / O1,CUP,2,case,6,1 / O2,LID,2,each,6,0",
        "order,sku,open qty,qty,base qty,due date,due time / O1,CUP,1,2,24,13/04/2031,14:30",
        "order,sku,qty,total weight,Cancelled at / O1,CUP,2,8, / ,LID,1,1,"
        " / O2,CUP,1,4,2021-01-01 / ,LID,1,1,",
        "order,sku,qty,open qty,total weight / O1,CUP,4,1,10",
    ],
)
def test_a_settled_table_reads_the_same_with_no_header_guessed(tmp_path, orders, monkeypatch):
    guessed, site = read(tmp_path, orders).request, saved(tmp_path, orders)
    monkeypatch.setattr("pickline.formats.reading.headers._roles", None)
    again = read(tmp_path, orders, site=site)
    assert all(table.is_settled for table in again.tables)
    remarks = {"set_aside", "notes", "coded_notes"}
    assert again.request.model_dump(exclude=remarks) == guessed.model_dump(exclude=remarks)
    assert (again.request.set_aside or {}).keys() == (guessed.set_aside or {}).keys()


def test_saving_keeps_the_comments_and_marks_what_is_open(tmp_path):
    site = saved(tmp_path, stock=CODED)
    assert site.read_text().startswith(SITE) and 'open = ["ZUST"] # OPEN' in site.read_text()
    assert list(asked(read(tmp_path, stock=CODED, site=site))) == ["ZUST"]
    options = ["--stock", tmp_path / "stock.csv", "--site", site, "--where", "ZUST=FRE", "--save"]
    done = CliRunner().invoke(
        app, ["check", "plan", *map(str, [tmp_path / "orders.csv", *options])]
    )
    assert done.exit_code == 0 and "OPEN" not in site.read_text()
    assert read_site(site).tables["stock"].values["ZUST"].model_dump(exclude_none=True) == {
        "keep": ["FRE"],
        "leave_out": ["SPR"],
        "hold": [],
    }
    assert held(read(tmp_path, stock=CODED, site=site).request) == [("B-08", 9), ("C-02", 9)]


@pytest.mark.parametrize(
    ("stock", "fault"),
    [
        (CODED.replace("quantity", "on hand"), "the column 'quantity' is missing"),
        (CODED.replace("SPR", "DEF"), "'ZUST' has the new value 'DEF'"),
        ("sku,location,quantity,ZUST,K / CUP,A-05,9,FRE,1 / CUP,B-08,9,FRE,0", "'K' is new"),
        ("sku,location,quantity,ZUST,Reserved / CUP,A-05,9,FRE,1", "'Reserved' is new"),
    ],
)
def test_a_change_in_a_settled_export_is_refused_by_name(tmp_path, stock, fault):
    site = saved(tmp_path, stock=CODED, where=["ZUST=FRE"])
    read(tmp_path, stock="sku,location,quantity,ZUST,Price / CUP,A-05,9,FRE,1", site=site)
    with pytest.raises(BadInput, match=fault):
        read(tmp_path, stock=stock, site=site)


@pytest.mark.parametrize(
    ("table", "aisles", "is_doubtful"),
    [
        ("location / K0103101 / K0217202", ["K01", "K02"], False),
        ("location / 05-01A02 / 05-02C11", ["01", "02"], False),
        ("location,aisle / N-2-07-3,07 / S-1-09-4,09", ["07", "09"], False),
        ("sku,LGP / N1,A-03-2 / N2,B-01-1", ["A", "B"], True),
        ("location / WH-01-02 / WH-02-01", ["WH"], True),
    ],
)
def test_a_draft_takes_the_part_that_varies_and_says_when_it_is_doubtful(
    tmp_path, table, aisles, is_doubtful
):
    text, reading = draft_site(written(tmp_path, "stock", table), (), (), None)
    (site := tmp_path / "site.toml").write_text(text)
    assert list(read_site(site).layout.aisles) == aisles
    assert bool(reading.warnings) == text.startswith("# DOUBTFUL") == is_doubtful
