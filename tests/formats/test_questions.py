"""Reading fails closed: each column is accounted for, and what has two readings is asked."""

import json

import pytest

from pickline import BadInput, planning
from pickline.formats import read_request
from tests.formats.exports import ORDERS, SITE, STOCK, asked, held, lines, read, typed, written

CODED = "sku,location,quantity,QSTAT / CUP,A-05,40,QUA / CUP,C-09,40,LIB"


@pytest.mark.parametrize(
    "cells",
    [
        ("x", "x"),
        ("1", "2"),
        ("2091-03-14", "2091-03-15"),
        ("12.50", "7.00"),
        ("a long text that could be anything at all, or nothing", ""),
        ("LP0012345", "LP0012346"),
    ],
)
@pytest.mark.parametrize("table", ["orders", "stock", "items"])
def test_no_values_account_for_an_unknown_column(tmp_path, table, cells):
    text = {
        "orders": 'order,sku,quantity,Zq / O1,CUP,1,"{}" / O2,LID,1,"{}"',
        "stock": 'sku,location,quantity,Zq / CUP,A-05,9,"{}" / LID,B-08,9,"{}"',
        "items": 'sku,weight,Zq / CUP,1,"{}" / LID,1,"{}"',
    }[table].format(*cells)
    (question,) = asked(tmp_path, **{table: text})
    assert question.column == "Zq" and cells[0] in question.values
    for answer in (f"--ignore {table}.Zq", "--ignore *", f"--where 'Zq={cells[0]}'"):
        assert read(tmp_path, **{table: text}, **typed(answer)).request.orders


def test_an_empty_column_is_no_question_but_one_with_no_header_is(tmp_path):
    assert lines(read(tmp_path, "order,sku,quantity,Zq, / O1,CUP,4, ,").request)
    assert [one.column for one in asked(tmp_path, "order,sku,,quantity / O1,CUP,x,4")] == ["#3"]


@pytest.mark.parametrize(
    "header", ["Price Hold", "Address Blocked", "Cancel Fee", "Status Description"]
)
def test_a_harmless_word_does_not_excuse_a_header(tmp_path, header):
    assert asked(tmp_path, f"order,sku,quantity,{header} / O1,CUP,4,Y")[0].column == header


def test_beside_an_amount_that_is_the_quantity_another_need_not_be_money(tmp_path):
    orders = "order,sku,Amount,Amount Picked / O1,CUP,4,1"
    assert asked(tmp_path, orders, columns=["quantity=Amount"])[0].column == "Amount Picked"


def test_a_customer_has_no_bearing_in_the_orders_but_may_own_the_stock(tmp_path):
    orders = "order,Customer Name,sku,quantity / O1,Elm Ltd,CUP,4 / O2,Oak Ltd,CUP,1"
    stock = "Customer Name,sku,location,quantity / Oak Ltd,CUP,A-01,9 / Elm Ltd,CUP,C-09,9"
    assert len(lines(read(tmp_path, orders).request)) == 2
    assert [one.column for one in asked(tmp_path, orders, stock)] == ["Customer Name"]

    owners = ["owner=Customer Name"]
    (question,) = asked(tmp_path, orders, stock, columns=owners)
    apart = typed(question.options[-2])["columns"]
    result = planning.solve(read(tmp_path, orders, stock, columns=apart, time_limit=0.05).request)
    picks = {pick.order: pick.location for cart in result.carts for pick in cart.picks}
    assert picks == {"O1": "C-09", "O2": "A-01"}


def test_a_batch_fails_closed_and_a_route_and_a_stack_up_give_a_note(tmp_path):
    picks = "order,location,Zq / O1,A-01,x"
    assert asked(tmp_path, picks, kind="batch")[0].column == "Zq"
    for kind, text in (
        ("route", "location,sku,Zq / A-01,K,x"),
        ("stackup", "bin,pallet,Zq / 1,P,x"),
    ):
        found = read(tmp_path, text, kind=kind)
        assert "whatever it has in 'Zq'" in found.notes()[1] and not found.tables[0].is_settled
        assert asked(tmp_path, text, kind=kind, settled=True)[0].column == "Zq"


@pytest.mark.parametrize("header", ['"Dato\nmottatt"', "a=b", "K,K", "*"])
def test_the_option_that_a_question_prints_settles_it(tmp_path, header):
    cells = ",x" * (1 + header.count(","))
    stock = f"sku,location,quantity,{header} / CUP,A-05,9{cells}"
    ways = [one.ways[0][0].value for one in asked(tmp_path, stock=stock)]
    assert held(read(tmp_path, stock=stock, ignore=ways).request) == [("A-05", 9)]


def test_a_second_id_that_splits_an_order_can_be_joined_to_it(tmp_path):
    for header in ("Release", "Delivery No"):
        orders = f"order,{header},sku,quantity / 7,00,CUP,3 / 7,01,LID,1"
        (question,) = asked(tmp_path, orders)
        request = read(tmp_path, orders, **typed(question.options[-1])).request
        assert lines(request) == [("7/00", "CUP", 3), ("7/01", "LID", 1)]
    assert lines(read(tmp_path, "order,Delivery No,sku,quantity / 7,D1,CUP,3").request)


NORTH = "order,sku,quantity,Plant / O1,CUP,4,North"
BOTH = "sku,location,quantity,Plant / CUP,A-01,9,South / CUP,B-02,9,North"


@pytest.mark.parametrize(
    ("orders", "stock", "named"),
    [
        (NORTH, BOTH, "South"),
        (NORTH, BOTH.replace("CUP,B-02", "LID,B-02"), "'North', but .* 'South'"),
        (f"{NORTH} / O2,CUP,1,South", BOTH, "North.*South"),
        (ORDERS, BOTH, "South"),
        (ORDERS, "sku,location,quantity,Owner / CUP,A-01,9,Oak / CUP,B-02,9,", "Oak"),
        (ORDERS, "Location,sku,Bin,qty / N,CUP,A-05,50 / S,CUP,A-07,3", "one site"),
        (ORDERS, "sku,bin,qty / CUP,N/Stock/A-05,50 / CUP,S/Stock/A-07,3", "one site"),
    ],
)
def test_another_warehouses_stock_is_asked_about_whatever_is_ignored(
    tmp_path, orders, stock, named
):
    with pytest.raises(BadInput, match=named):
        read(tmp_path, orders, stock, ignore=["*"])


def test_the_warehouses_of_both_tables_must_agree(tmp_path):
    assert held(read(tmp_path, NORTH, BOTH, where=["Plant=North"]).request) == [("B-02", 9)]
    assert held(read(tmp_path, NORTH, BOTH.replace("South", "NORTH")).request)
    assert asked(tmp_path, NORTH, BOTH, where=["stock.Plant=South"])[0].code == "other_plant"
    assert len(held(read(tmp_path, NORTH, BOTH, ignore=["Plant"]).request)) == 2


def test_the_one_warehouse_of_one_table_is_not_taken_to_be_this_one(tmp_path):
    (question,) = asked(tmp_path, NORTH)
    assert lines(read(tmp_path, NORTH, **typed(question.options[0])).request)


@pytest.mark.parametrize(
    "stock",
    [
        "sku,location,On Hand,Reserved / CUP,A-01,4,4 / CUP,B-02,9,0",
        "sku,location,On Hand,Reserved,Available / CUP,A-01,4,4,0 / CUP,B-02,9,0,9",
        "sku,location,On Hand,Available / CUP,A-01,4,0 / CUP,B-02,9,9",
    ],
)
def test_whom_stock_is_reserved_for_is_asked(tmp_path, stock):
    assert asked(tmp_path, stock=stock, ignore=["*"])[0].code == "reserved_stock"
    assert held(read(tmp_path, stock=stock, reserved="these").request) == [("A-01", 4), ("B-02", 9)]
    request = read(tmp_path, stock=stock, reserved="others").request
    assert held(request) == [("B-02", 9)] and "4 more are reserved" in request.passed_over["CUP"]


def test_a_reservation_is_no_question_only_where_it_can_change_no_pick(tmp_path):
    stock = "sku,location,On Hand,Reserved / CUP,A-01,6,2 / LID,B-02,9,9"
    assert held(read(tmp_path, stock=stock).request) == [("A-01", 4)]
    assert asked(tmp_path, f"{ORDERS} / O2,CUP,1", stock)
    assert asked(tmp_path, "order,sku,quantity / O1,SET,1", stock, items="kit,part,qty / SET,CUP,5")


def test_a_status_that_is_not_known_is_asked_about_in_the_rows_that_matter(tmp_path):
    orders = "order,Status,sku,qty / O1,O,CUP,4 / O2,A,CUP,1 / O3,Open,CUP,1 / O4,On Hold,CUP,1"
    (question,) = asked(tmp_path, orders, ignore=["*"])
    assert question.values == {"O": 1, "A": 1}
    request = read(tmp_path, orders, where=["Status!=O"]).request
    assert [line.order for line in request.orders] == ["O2", "O3"] and "O4" in request.set_aside

    stock = "sku,location,quantity,Status / CUP,A-05,9,Good / LID,B-08,9,Z7"
    assert held(read(tmp_path, stock=stock).request)
    assert asked(tmp_path, "order,sku,quantity / O1,LID,1", stock)[0].values == {"Z7": 1}


def test_what_is_not_stocked_may_be_a_kit(tmp_path):
    orders = "order,sku,qty,Is Stock Item / O1,SET,2,0 / O1,CUP,1,1"
    assert asked(tmp_path, orders)[0].column == "Is Stock Item"
    found = read(tmp_path, orders, items="Kit,Component,Qty / SET,CUP,2 / SET,LID,1")
    assert lines(found.request) == [("O1", "CUP", 4), ("O1", "LID", 2), ("O1", "CUP", 1)]


def test_a_priority_that_is_not_known_is_asked_about_and_can_be_ranked(tmp_path):
    orders = "order,Dispatch Priority,sku,qty / O1,Normal,CUP,1 / O2,Gold,CUP,1"
    assert asked(tmp_path, orders)[0].values == {"Gold": 1}
    assert asked(tmp_path, orders, priorities=["Gold"])[0].values == {"Normal": 1}
    assert read(tmp_path, orders, priorities="gold, Normal").request.priority == {"O1": 2, "O2": 1}
    assert read(tmp_path, orders, columns=["priority="]).request.priority is None


def test_the_command_refuses_with_the_columns_their_values_and_the_cure(empty, tmp_path):
    (site := tmp_path / "site.json").write_text(SITE.model_dump_json(exclude_none=True))
    orders = written(tmp_path, "orders", "order,sku,quantity,Kz / O1,CUP,4,one@example.org")
    given = "plan", orders, "--stock", written(tmp_path, "stock", CODED), "--site", site
    refused = empty.cli("solve", *given, "-o", tmp_path / "out.csv", code=2).stderr
    assert "'QUA' (1)" in refused and "--ignore stock.QSTAT" in refused and "'Kz'" in refused
    assert "example.org" not in refused and not (tmp_path / "out.csv").exists()
    tables = json.loads(empty.cli("check", *given, "--json", code=2).stdout)["tables"]
    assert [one["column"] for table in tables for one in table["questions"]] == ["Kz", "QSTAT"]
    assert "ready" in empty.cli("check", *given, "--ignore", "*").stdout


def test_a_no_break_space_does_not_make_a_second_pallet(tmp_path):
    bins = written(tmp_path, "bins", "bin,pallet / T1,Store North / T2,Store\u00a0North")
    assert {one.pallet for one in read_request("stackup", bins).bins} == {"Store North"}


@pytest.mark.parametrize("swapped", ["orders", "stock"])
def test_a_table_of_the_other_kind_is_called_that(tmp_path, swapped):
    other = {"orders": ("stock", STOCK), "stock": ("orders", ORDERS)}[swapped]
    with pytest.raises(BadInput, match=f"a table of {other[0]}, but it was given as the {swapped}"):
        read(tmp_path, **{swapped: other[1]})


def test_leaving_out_one_warehouse_does_not_make_one_of_the_others(tmp_path):
    stock = "sku,location,quantity,Warehouse / CUP,A-01,1,W1 / CUP,A-02,2,W2 / CUP,A-03,3,W3"
    assert asked(tmp_path, stock=stock, where=["Warehouse!=W3"])[0].code == "which_warehouse"
    request = read(tmp_path, stock=stock, where=["Warehouse!=W3", "Warehouse!=W1"]).request
    assert held(request) == [("A-02", 2)]


@pytest.mark.parametrize(("first", "second"), [("High", "2"), ("E", "N"), ("1", "0")])
def test_priorities_on_no_one_scale_are_asked_about(tmp_path, first, second):
    orders = f"order,sku,qty,Priority / O1,CUP,1,{first} / O2,CUP,1,{second}"
    assert asked(tmp_path, orders)[0].values.keys() == {first, second}
    assert read(tmp_path, orders, priorities=[first, second]).request.priority == {"O1": 1, "O2": 2}


@pytest.mark.parametrize("ordered", ["CUP", "[CUP] Cup"])
@pytest.mark.parametrize("header", ["Owner", "Size"])
def test_what_is_joined_to_a_code_with_its_name_keeps_goods_apart(tmp_path, header, ordered):
    orders = f"order,sku,qty,{header} / O1,{ordered},1,M / O2,{ordered},1,S"
    stock = f"sku,location,qty,{header} / [CUP] Cup,A-01,5,L / [CUP] Cup,A-02,6,M"
    request = read(tmp_path, orders, stock, columns=["sku=sku", f"sku={header}"]).request
    assert (held(request, f"{ordered}/M"), held(request, f"{ordered}/S")) == ([("A-02", 6)], [])
