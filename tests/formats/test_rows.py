"""Which rows count, what is said about the others, and that those never change an answer."""

import csv
import io
import json
import random

import pytest

from pickline import planning
from pickline.errors import BadInput
from pickline_models import limits
from tests.formats.exports import ORDERS, SITE, STOCK, asked, held, lines, read, written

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
        ("O2,#N/A,1", "row 4, column 'sku': it holds the error #N/A"),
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


def test_a_filter_does_not_hide_a_row_whose_cells_have_slipped(tmp_path):
    orders = "order,sku,qty,Kz / O1,CUP,4,N / O1,LID,1,000,N / O2,CUP,1,N"
    assert list(read(tmp_path, orders, where=["Kz=N"]).request.set_aside) == ["O1"]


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
        " / O3,CUP,1,pcs,New / O3,LID,1,ea,Cancelled"
    )
    request = read(tmp_path, orders, "sku,bin,qty,uom / CUP,A-05,9,Each").request
    assert (list(request.set_aside), lines(request)) == (["O1", "O2"], [("O3", "CUP", 1)])


def test_a_due_time_that_cannot_be_read_sets_its_order_aside(tmp_path):
    orders = "order,sku,qty,Ship Date,Ship Time / O1,CUP,1,2031-03-04,9:00 / O2,CUP,1,ASAP,"
    orders += " / O2,LID,1,2031-03-04, / O3,CUP,1,2031-03-04,noonish"
    request = read(tmp_path, orders).request
    assert lines(request) == [("O1", "CUP", 1)]
    assert request.set_aside["O2"] == "row 3, column 'Ship Date': expected a date, not 'ASAP'"
    assert "'noonish'" in request.set_aside["O3"]


@pytest.mark.parametrize("second", ["", "O1"])
def test_an_order_keeps_the_fields_of_a_first_row_that_is_done(tmp_path, second):
    orders = "order,Priority,Due,Group,sku,qty,Shipped Qty / O1,Urgent,2031-03-04,post,LID,5,5"
    request = read(tmp_path, f"{orders} / {second},,,,CUP,2,0 / O2,Normal,,,CUP,2,0").request
    assert request.priority["O1"] < request.priority["O2"]
    assert (request.due["O1"].day, request.group) == (4, {"O1": "post"})


@pytest.mark.parametrize(
    "orders",
    [
        "order,sku,qty / O1,,3 / O1,CUP,1 / O1,LID,2",
        "order,sku,quantity,unit / O1,CUP,1,EA / O1,LID,2,KG / ,,1,EA / ,,2,KG",
    ],
)
def test_a_row_that_only_adds_up_others_loses_no_order(tmp_path, orders):
    assert lines(read(tmp_path, orders).request) == [("O1", "CUP", 1), ("O1", "LID", 2)]


def test_orders_that_have_all_been_shipped_are_an_empty_plan_that_says_so(tmp_path):
    orders = "Order ID,SKU,Quantity,Date Shipped,Ship Name / 1,CUP,2,03/14/2021,Buyer One"
    found = read(tmp_path, orders)
    assert lines(found.request) == []
    assert "no line is left" in found.tables[0].warnings[0] and "Buyer" not in str(found.notes())


def test_of_a_large_stock_only_what_is_ordered_is_read_however_it_is_spelled(tmp_path):
    orders = "order,sku,quantity / O1,CUP,1 / O1,SET,1 / O1,9,1"
    stock = "sku,location,quantity / [CUP] Cup,A-01,1 / LID,A-02,2 / 9.0,A-03,3"
    stock += " / MUG,nowhere,many" * limits.TRIMMED_FROM
    request, (_, table, _) = read(tmp_path, orders, stock, items="kit,part,qty / SET,LID,1")
    assert [(row.sku, row.quantity) for row in request.stock] == [("CUP", 1), ("LID", 2), ("9", 3)]
    assert [some.count for some in table.left_out] == [limits.TRIMMED_FROM]


def test_rows_with_one_id_add_up_or_are_told_apart(tmp_path):
    picks = "order,sku,location,qty / O2,K,A-01,1 / O1,K,A-01,2 / O2,K,B-01,4 / O2,K,A-01,8"
    orders = read(tmp_path, picks, kind="batch").request.orders
    found = [(name, pick.id, pick.quantity) for name, some in orders.items() for pick in some]
    assert found == [("O2", "K", 9), ("O2", "K#2", 4), ("O1", "K", 2)]


def test_an_order_that_is_short_for_rows_passed_over_says_so(tmp_path):
    stock = "sku,bin,qty,status / CUP,A-05,1,Good / CUP,A-06,9,Damaged"
    request = read(tmp_path, stock=stock).request
    assert "row 3, column 'status': it is 'Damaged'" in planning.solve(request).left_over["O1"]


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
    "Brand": ["Acme", "K0"],
    "Created On": ["01/02/2031", ""],
    "EditWho": ["sys", "u1"],
    "Min Qty": ["1", "5"],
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


def test_a_result_is_not_written_over_a_file_that_is_read(empty, tmp_path):
    files = written(tmp_path, "orders", ORDERS), "--stock", written(tmp_path, "stock", STOCK)
    refused = empty.cli("solve", "plan", *files, "-o", files[-1], code=2)
    assert "the job reads this file" in refused.stderr and "CUP,A-05" in files[-1].read_text()


def test_help_shows_a_kinds_options_alone(empty):
    plan, every = (empty.cli("solve", *kind, "--help").stdout for kind in (["plan"], []))
    assert "--max-weight" in plan and "--places" not in plan and "conveyor" not in plan
    assert "--max-weight" in every and "--places" in every


@pytest.mark.parametrize(
    "heading", ["Warehouse: W2", "Warehouse,W2", "Lager:,Nord", "Far hall", "Quarantine"]
)
def test_the_headings_between_rows_are_asked_about_like_a_column(tmp_path, heading):
    header = "sku,location,quantity"
    stock = f"North / {header} / CUP,A-05,9 / Page 1 / {heading} / {header} / CUP,B-08,7"
    stock += " / Grand Total,,16"
    [question] = asked(tmp_path, stock=stock)
    assert question.values.keys() == {"North", heading.replace(",", " ")}
    assert held(read(tmp_path, stock=stock, where=["(heading)=North"]).request) == [("A-05", 9)]
    assert len(held(read(tmp_path, stock=stock, ignore=["(heading)"]).request)) == 2


def test_orders_under_a_heading_are_not_picked_unasked(tmp_path):
    orders = f"{ORDERS} / Cancelled / O2,CUP,1"
    assert asked(tmp_path, orders)[0].column == "(heading)"
    request = read(tmp_path, orders, where=["(heading)!=cancelled"]).request
    assert lines(request) == [("O1", "CUP", 4)]


@pytest.mark.parametrize("row", ["MUG,,", "Stock report", "Page 1 of 2", "CUP Total", "MUG,C-01,"])
def test_a_bare_id_a_repeated_title_and_a_footer_are_no_headings(tmp_path, row):
    stock = f"Stock report / {STOCK} / {row} / CUP,B-01,2 / For internal use"
    assert held(read(tmp_path, stock=stock).request) == [("A-05", 50), ("B-01", 2)]


def test_a_second_header_with_other_columns_refuses_the_file(tmp_path):
    with pytest.raises(BadInput, match="row 3 is a second header"):
        read(tmp_path, f"{ORDERS} / order,quantity,sku / O2,7,007")


def test_a_remark_that_blocks_stock_leaves_its_row_out(tmp_path):
    stock = "sku,location,quantity,Comment / CUP,A-01,1,DAMAGED in May / CUP,A-02,2,Do not pick!"
    stock += " / CUP,A-03,3,top shelf / CUP,A-04,4, / CUP,A-05,5,not damaged"
    assert held(read(tmp_path, stock=stock).request) == [("A-03", 3), ("A-04", 4), ("A-05", 5)]


def test_a_value_to_leave_out_that_no_row_has_is_named(tmp_path):
    _, (_, stock) = read(tmp_path, where=["location!=A-5"])
    assert stock.warnings == ["no row has 'A-5' in 'location', so that leaves out none"]


def test_a_text_that_is_written_as_a_formula_is_that_text(tmp_path):
    orders, stock = 'order,sku,quantity / ="01",="007",="2"', f'{STOCK} / "=""007""",A-01,5'
    request = read(tmp_path, orders, stock).request
    assert (lines(request), held(request, "007")) == ([("01", "007", 2)], [("A-01", 5)])
