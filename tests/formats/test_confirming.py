"""The one step in which a person sees how tables are read, answers questions, and confirms."""

import json
import os
import pty
import subprocess
import sys

import pytest

from pickline import BadInput
from pickline.formats import read_site
from pickline.formats.confirming import Confirming
from pickline.formats.job_files import sources_of
from pickline.formats.reading.sources import File
from pickline.kinds import KINDS
from pickline.sites.applying import with_tables
from tests.formats.exports import ORDERS, SITE, STOCK, asked, held, lines, read, written

PEOPLE = (
    "Order,SKU,Qty,Shipped Qty,Ship Name,Rest / O1,CUP,4,1,Buyer One,3 / O2,LID,2,0,Buyer Two,2"
)
CODED = "sku,location,quantity,QSTAT / CUP,A-05,40,QUA / CUP,C-09,30,LIB"


def confirming(folder, orders=ORDERS, stock=STOCK, site=SITE, answers=(), **options):
    files = {"orders": written(folder, "orders", orders), "stock": written(folder, "stock", stock)}
    files = {name: File(path) for name, path in files.items()}
    return Confirming(sources_of(KINDS["plan"], files, site, options)[0], answers)


def units(step):
    return [table.totals.get("units") for table in step.preview()]


def test_it_shows_each_columns_use_and_the_totals_but_no_names(tmp_path):
    step = confirming(tmp_path, PEOPLE)
    orders, _ = step.preview()
    uses = ["order", "sku", "quantity", "already picked or shipped", "no bearing", ""]
    assert [column.use for column in orders.columns] == uses
    assert orders.totals == {"orders": 2, "lines": 2, "units": 5}
    assert "Buyer" not in str(step.preview()) and "Buyer" in str(step.preview(shows_names=True))
    with pytest.raises(BadInput, match="'Rest' is not known"):
        step.confirm()


def test_a_page_can_carry_the_answers_and_the_last_can_be_taken_back(tmp_path):
    step = confirming(tmp_path, PEOPLE, CODED)
    step.keep("stock", "QSTAT", ["LIB"])
    step.ignore_the_rest()
    later = confirming(tmp_path, PEOPLE, CODED, answers=json.loads(json.dumps(step.answers)))
    request = read(tmp_path, PEOPLE, CODED, site=with_tables(SITE, later.confirm())).request
    assert held(request) == [("C-09", 30)] and units(later) == [5, 30]
    later.undo()
    assert [one.column for table in later.preview() for one in table.questions] == ["Rest"]


@pytest.mark.parametrize("is_saved", [False, True])
def test_changing_the_quantitys_column_keeps_what_is_subtracted(tmp_path, is_saved):
    orders = "order,sku,Qty,Soll,Shipped Qty,Ab / O1,CUP,9,20,2,1"
    step = confirming(tmp_path, orders)
    step.use("orders", "Ab", "less")
    step.ignore_the_rest()
    if is_saved:
        step = confirming(tmp_path, orders, site=with_tables(SITE, step.confirm()))
    for column, expected in (("Qty", 6), ("Soll", 17), ("Qty", 6)):
        step.use("orders", column, "quantity")
        assert units(step)[0] == expected


def test_what_is_shipped_is_not_taken_off_an_open_quantity_again(tmp_path):
    orders = "order,sku,Qty,Shipped Qty,Open Qty / O1,CUP,9,2,7"
    step = confirming(tmp_path, orders)
    for column in ("Qty", "Open Qty", "Qty"):
        step.use("orders", column, "quantity")
        site = with_tables(SITE, step.confirm())
        assert lines(read(tmp_path, orders, site=site).request) == [("O1", "CUP", 7)]
        step = confirming(tmp_path, orders, site=site)


def test_any_column_can_be_given_any_field(tmp_path):
    orders = "order,sku,quantity,Aa,Bb,Unit Price,Customer / O1,CUP,4,2,L7,3,Elm"
    step = confirming(tmp_path, orders)
    uses = {"Aa": "part of order", "Bb": "line_id", "Unit Price": "priority", "Customer": "group"}
    for column, use in uses.items():
        step.use("orders", column, use)
    request = read(tmp_path, orders, site=with_tables(SITE, step.confirm())).request
    assert [(line.order, line.line_id) for line in request.orders] == [("O1/2", "L7")]
    assert (request.priority, request.group) == ({"O1/2": 3}, {"O1/2": "Elm"})


def test_a_value_that_holds_its_order_still_does_when_others_are_ticked(tmp_path):
    orders = "order,sku,qty,Status / O1,CUP,1,Z1 / O2,CUP,1,Z1 / O2,LID,1,On Hold / O3,CUP,1,Z9"
    step = confirming(tmp_path, orders)
    step.keep("orders", "Status", ["Z1"])
    request = read(tmp_path, orders, site=with_tables(SITE, step.confirm())).request
    assert (lines(request), list(request.set_aside)) == ([("O1", "CUP", 1)], ["O2"])


def test_amounts_in_different_units_have_their_own_totals(tmp_path):
    step = confirming(tmp_path, "order,sku,qty,uom / O1,CUP,2,ea / O1,LID,0.25,kg")
    assert step.preview()[0].totals == {"orders": 1, "lines": 2, "units": 2, "kg": 0.25}


def test_a_code_page_is_chosen_by_what_it_makes_of_a_word(tmp_path):
    step = confirming(tmp_path, "order,sku,quantity\nŁódź,CUP,4".encode("cp1250"))
    (question,) = step.preview()[0].questions
    step.answer(next(one for one in question.choices if "Łódź" in one.label).answer)
    assert step.confirm()["orders"]["encoding"] == "cp1250"


@pytest.fixture
def terminal(tmp_path):
    """It types lines into the real command. It gives the exit code, the screen and the output."""
    (site := tmp_path / "site.json").write_text(SITE.model_dump_json(exclude_none=True))

    def run(command, orders, stock, typed, *options):
        files = written(tmp_path, "orders", orders), "--stock", written(tmp_path, "stock", stock)
        words = [
            sys.executable,
            "-m",
            "pickline",
            command,
            "plan",
            *files,
            "--site",
            site,
            *options,
        ]
        ours, theirs = pty.openpty()
        with subprocess.Popen(
            words, stdin=theirs, stderr=theirs, stdout=subprocess.PIPE
        ) as process:
            os.close(theirs)
            os.write(ours, "".join(f"{line}\n" for line in typed).encode() + b"\x04")
            screen = b""
            with pytest.raises(OSError), open(ours, "rb", buffering=0) as file:
                while True:
                    screen += file.read(4096)
            return process.wait(), screen.decode(), process.stdout.read()

    return run


def test_enter_alone_answers_nothing(terminal, tmp_path):
    code, screen, _ = terminal("check", ORDERS, CODED, ["", ""], "--save")
    assert code == 2 and screen.count("Enter alone answers nothing") == 2
    assert asked(tmp_path, stock=CODED, site=tmp_path / "site.json")


def test_a_terminal_asks_and_the_job_then_goes_on(terminal, tmp_path):
    orders = "订单,货号,数量,状态,备注 / O1,CUP,2,待发货,x / O2,LID,1,已取消,y"
    typed = ["a", "a", "a", "zzz", "a", "9", "a", "1", "9", "2", "2", "rest", ""]
    code, screen, output = terminal("check", orders, CODED, typed, "--json")
    assert "orders 2, lines 2, units 3" in screen and "expected numbers from 1 to 2" in screen
    assert code == 0 and [table["used"] for table in json.loads(output)["tables"]] == [1, 1]
    request = read(tmp_path, orders, CODED, site=tmp_path / "site.json").request
    assert (lines(request), held(request)) == ([("O1", "CUP", 2)], [("C-09", 30)])


def test_an_answer_can_hold_for_one_job_alone(terminal, tmp_path):
    code, _, output = terminal("solve", ORDERS, CODED, ["a", "2", "once"], "--json")
    assert code == 0 and json.loads(output)["result"]["carts"][0]["picks"][0]["location"] == "C-09"
    assert not read_site(tmp_path / "site.json").tables


def test_a_file_that_is_not_yet_text_is_shown_alone(tmp_path):
    step = confirming(tmp_path, PEOPLE, "sku,location,quantity\nŁoś,A-05,4\n".encode("cp1250"))
    assert [table.name for table in step.preview()] == ["stock"]
    step.answer({"stock": {"encoding": "cp1250"}})
    assert [table.columns[0].use for table in step.preview()] == ["order", "sku"]


def test_a_saved_choice_of_headings_holds_for_the_next_export(tmp_path):
    stock = f"Site: North / {STOCK} / Site: South / CUP,B-01,2"
    step = confirming(tmp_path, stock=stock)
    step.keep("stock", "(heading)", ["Site: South"])
    site = with_tables(SITE, step.confirm())
    assert held(read(tmp_path, stock=f"{stock} / CUP,B-02,3", site=site).request) == [
        ("B-01", 2),
        ("B-02", 3),
    ]
    assert asked(tmp_path, stock=f"{stock} / Site: West / CUP,B-02,3", site=site)
