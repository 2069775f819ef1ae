"""Which rows count, what is said about the others, and that those never change an answer."""

import csv
import io
import json
import random

import pytest

from pickline import planning
from pickline.errors import BadInput
from pickline.formats import read_request, read_site
from pickline.formats.draft import draft_site
from tests.formats.exports import ORDERS, SITE, STOCK, held, lines, read, written

MESSY_STOCK = (
    "sku,location,quantity,note / CUP,A-05,50, / CUP,DOCK,9, / CUP,A-06,-2, / CUP,A-07,,"
    " / CUP,A-08,3, / CUP,A-09,0, / LID,B-08,n/a, / ,C-01,3, / MUG,C-02,8, / Total,,72,"
)


def test_rows_that_do_not_matter_are_passed_over_with_a_note(tmp_path):
    request, (_, stock) = read(tmp_path, stock=MESSY_STOCK)
    assert held(request) == [("A-05", 50), ("A-08", 3)]
    assert (stock.used, stock.rows, stock.passed_over) == (2, 10, ["note"])
    assert sorted(row for some in stock.left_out for row in some.rows) == [3, 4, 5, 7, 8, 9, 10, 11]
    assert (
        "row 3, column 'location': the location 'DOCK' does not fit" in stock.table_notes()[0].text
    )


def test_strict_refuses_with_every_cause_but_stock_that_nobody_ordered(tmp_path):
    with pytest.raises(BadInput) as refusal:
        read(tmp_path, f"{ORDERS} / O2,CUP,0", MESSY_STOCK, strict=True)
    assert len(str(refusal.value).splitlines()) == 8
    assert lines(read(tmp_path, strict=True).request)


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        ("O2,CUP,2.5001", "row 4, column 'quantity': .* up to three decimals"),
        ("O2,CUP,", "row 4, column 'quantity': the cell is empty"),
        ("O2,CUP,-1", "row 4, column 'quantity': expected a number above 0"),
        ("O2,,3", "row 4, column 'sku': the cell is empty"),
        ("O2,1.23457E+11,3", "row 4, column 'sku': .* was rounded"),
        ("O2,CUP,1,234", "row 4: it has more cells than the header"),
    ],
)
def test_a_line_that_cannot_be_read_sets_its_whole_order_aside(tmp_path, row, reason):
    request = read(tmp_path, f"{ORDERS} / O2,LID,1 / {row} / O3,LID,2").request
    assert lines(request) == [("O1", "CUP", 4), ("O3", "LID", 2)]
    with pytest.raises(BadInput, match=reason):
        raise BadInput(planning.solve(request).left_over["O2"])


def test_an_id_may_stand_on_an_orders_first_line_only(tmp_path):
    orders = "order,sku,qty,state / O1,CUP,4,Open / ,LID,2, / ,Subtotal,6,"
    orders += " / O2,CUP,1,Cancelled / ,LID,1,"
    assert lines(read(tmp_path, orders).request) == [("O1", "CUP", 4), ("O1", "LID", 2)]


def test_goods_that_are_called_total_are_no_total(tmp_path):
    orders = "order,sku,name,qty / O1,CUP,Cup,4 / ,Total Care,,1 / ,LID,Total,2"
    orders += " / O1 Total,,,7 / ,,Sum of all,7"
    assert [sku for _, sku, _ in lines(read(tmp_path, orders).request)] == [
        "CUP",
        "Total Care",
        "LID",
    ]


def test_a_missing_id_among_repeated_ones_sets_both_neighbours_aside(tmp_path):
    request = read(tmp_path, f"{ORDERS} / O1,LID,1 / ,LID,1 / O2,CUP,1 / O3,CUP,1").request
    assert (list(request.set_aside), lines(request)) == (["O1", "O2"], [("O3", "CUP", 1)])


def test_a_line_on_hold_or_in_other_units_holds_its_order(tmp_path):
    orders = (
        "order,sku,qty,uom,status / O1,CUP,1,ea,Open / O1,LID,1,ea,On Hold / O2,CUP,1,Box,Open"
        " / O3,CUP,1,pcs,Odd / O3,LID,1,ea,Cancelled"
    )
    request, (table, _) = read(tmp_path, orders, "sku,bin,qty,uom / CUP,A-05,9,Each")
    assert (list(request.set_aside), lines(request)) == (["O1", "O2"], [("O3", "CUP", 1)])
    assert table.questions[0].values == {"Open": 2, "Odd": 1}


def test_an_order_that_is_short_for_rows_passed_over_says_so(tmp_path):
    stock = "sku,bin,qty,status / CUP,A-05,1,Fine / CUP,A-06,9,Damaged"
    request, (_, table) = read(tmp_path, stock=stock)
    assert "row 3, column 'status': it is 'Damaged'" in planning.solve(request).left_over["O1"]
    assert table.questions[0].values == {"Fine": 1}


def test_a_table_that_loses_most_rows_that_matter_is_refused_with_all_causes(tmp_path):
    stock = f"{STOCK} / CUP,X-01,1 / CUP,X-02,1 / CUP,A-03,many" + " / LID,B-01,1" * 20
    with pytest.raises(BadInput) as refusal:
        read(tmp_path, stock=stock)
    most, place, number = str(refusal.value).splitlines()
    assert "3 of the 4 rows that matter" in most
    assert "row 4" in place and "nearest known are" in place and "(likewise 5)" in place
    assert "row 6, column 'quantity'" in number


def test_a_tour_is_never_shortened(tmp_path):
    with pytest.raises(BadInput, match="row 3, column 'location': the location 'Z-01'"):
        read(tmp_path, "sku,location / X,A-01 / Y,Z-01 / Z,A-02", kind="route")


def test_a_code_page_is_named(tmp_path):
    (path := tmp_path / "bins.csv").write_bytes("bin,pallet\n1,Заказчик".encode("cp1251"))
    with pytest.raises(BadInput, match="--encoding cp1251"):
        read_request("stackup", path)
    assert read_request("stackup", path, encoding="cp1251").bins[0].pallet == "Заказчик"


def as_text(rows, rng):
    headers, text = rng.sample(list(rows[0]), len(rows[0])), io.StringIO()
    writer = csv.DictWriter(text, headers, delimiter=rng.choice(",;\t"), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


NOISE = {
    "Description": ["Blue, large", "Total care"],
    "Unit Price": ["1.50", "12.00"],
    "Amount": ["3", "40.00"],
    "Line No": ["10", "20"],
    "Customer": ["Acme", "K0"],
    "Created": ["01/02/2031", ""],
    "Min Qty": ["1", "5"],
    "Warehouse": ["Main"],
    "Remarks": ["", "see\nabove"],
}


@pytest.mark.parametrize("seed", range(40))
def test_irrelevant_columns_and_rows_in_any_order_change_nothing(tmp_path, seed):
    rng, skus = random.Random(seed), [f"K{number}" for number in range(5)]

    def code():
        return f"{rng.choice('ABC')}-{rng.randint(1, 19):02}"

    def dressed(rows, extra):
        noise = rng.sample(list(NOISE), rng.randint(1, len(NOISE)))
        rows = rng.sample(rows + extra, len(rows + extra))
        return as_text([row | {h: rng.choice(NOISE[h]) for h in noise} for row in rows], rng)

    def answer(orders, stock):
        result = planning.solve(read(tmp_path, orders, stock, threads=1).request)
        return result.distance, sorted(result.wave.orders), result.units

    orders = [{"Order": f"O{rng.randint(1, 4)}", "SKU": s, "Qty": rng.randint(1, 3)} for s in skus]
    stock = [{"Item": sku, "Bin": code(), "On Hand": rng.randint(2, 6)} for sku in skus * 2]
    idle = [{"Order": "O9", "SKU": "K1", "Qty": 0}]
    junk = [
        {"Item": "X", "Bin": rng.choice([code(), "DOCK"]), "On Hand": n} for n in ("n/a", -1, 7)
    ]
    junk.append({"Item": "K0", "Bin": code(), "On Hand": 0})
    plain = answer(as_text(orders, rng), as_text(stock, rng))
    assert answer(dressed(orders, idle), dressed(stock, junk)) == plain


@pytest.mark.parametrize(
    ("form", "pattern", "aisle"),
    [
        ("{a}-{bay:02}-{level}", "{aisle}-{bay}-{level}", "C"),
        ("WH/Stock/{a}01.{bay}.{level}", "{aisle}.{bay}.{level}", "C01"),
        ("{a}{bay:02}{level}", "{aisle:1}{bay:2}{level}", "C"),
        ("{n:02}{bay:02}{level:02}", "{aisle:2}{bay:2}{level}", "03"),
        ("DC-{n:02}-{bay:03}-{a}", "DC-{aisle}-{bay}-{level}", "03"),
        ("{a}{bay}", "{aisle:1}{bay}", "C"),
    ],
)
def test_a_drafted_site_reads_the_export_that_it_came_from(tmp_path, form, pattern, aisle):
    spots = [(n, bay) for n in (1, 2, 3) for bay in (2, 12)]
    codes = [form.format(a=" ABC"[n], n=n, bay=bay, level=n) for n, bay in spots]
    stock = "sku,Warehouse,Bin,qty / LID,W1,DOCK,1" + "".join(f" / CUP,W1,{c},1" for c in codes)
    text, _ = draft_site(written(tmp_path, "stock", stock), (), (), None)
    site = read_site(written(tmp_path, "site", text))
    assert "GUESS" in text and site.layout.locations.pattern == pattern
    site = site.model_copy(update={"require_settled": False})
    rows = read(tmp_path, stock=stock, site=site).request.stock
    assert (len(rows), rows[-1].aisle, rows[-1].y) == (6, aisle, 12)


def test_check_says_what_was_read_and_solves_nothing(empty, tmp_path):
    (site := tmp_path / "site.json").write_text(SITE.model_dump_json(exclude_none=True))
    files = written(tmp_path, "orders", ORDERS), "--stock", written(tmp_path, "stock", MESSY_STOCK)
    done = empty.cli("check", "plan", *files, "--site", site, "--json")
    assert "1 of 1 rows used" in done.stderr and "quantity 'quantity'" in " ".join(
        done.stderr.split()
    )
    assert [table["used"] for table in json.loads(done.stdout)["tables"]] == [1, 2]
    refused = empty.cli("check", "plan", *files, "--site", site, "--strict", code=2)
    assert refused.stderr.count("Error: ") == 7
    empty.cli("solve", "plan", *files, "--site", site, "-o", report := tmp_path / "plan.html")
    assert "2 of 10 rows used" in report.read_text()


def test_help_shows_a_kinds_options_alone(empty):
    plan, every = (empty.cli("solve", *kind, "--help").stdout for kind in (["plan"], []))
    assert "--max-weight" in plan and "--places" not in plan and "conveyor" not in plan
    assert "--max-weight" in every and "--places" in every
