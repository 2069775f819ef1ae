"""What a shift is sent from tables."""

import pytest

from pickline import BadInput
from pickline.formats.reading.options import Options
from pickline.formats.reading.sources import File
from pickline.formats.shift_exports import export_sources, read_export, read_missing
from pickline_models import PlanRequest
from tests.formats.exports import SITE, STOCK, held, written

RULES = PlanRequest(layout=SITE.layout, depot=SITE.depot, orders=[], stock=[])


def export(folder, options=None, **tables):
    files = {name: File(written(folder, name, text)) for name, text in tables.items()}
    return read_export(export_sources(files, options or Options(), RULES, SITE, {}))


@pytest.mark.parametrize(
    ("orders", "expected"),
    [
        ("qty / O1,CUP,4 / O1,LID,0", [(4, None)]),
        ("qty,Shipped Qty / O1,CUP,9,5 / O1,LID,2,2 / O2,CUP,1,", [(4, 5), (0, 2), (1, 0)]),
        ("qty,Picked Qty,Shipped Qty / O1,CUP,9,5,3", [(4, 5)]),
        ("qty,Picked Qty,Cancelled Qty,Held Qty / O1,CUP,9,2,2,1", [(4, 2)]),
        ("qty,Open Qty,Shipped Qty / O1,CUP,9,4,5", [(4, 5)]),
        ("qty,Open Qty,Picked Qty / O1,CUP,9,9,5", [(4, 5)]),
        ("qty,UOM,Conversion Factor,Delivered Qty / O1,CUP,3,Box,4,2", [(4, 8)]),
        ("qty,Shipped Qty,Status / O1,CUP,3,2,Closed / O2,CUP,3,0,Cancelled", [(0, 2)]),
        ("qty,Shipped Qty / O1,CUP,2,2 / O1,LID,many,0", []),
    ],
)
def test_a_line_has_what_is_open_and_what_is_done(tmp_path, orders, expected):
    lines = export(tmp_path, orders=f"order,sku,{orders}", stock=STOCK).orders
    assert [(line.quantity, line.done) for line in lines] == expected


def test_stock_may_come_alone_and_is_kept_whole(tmp_path):
    found = export(tmp_path, stock=STOCK + " / MUG,C-01,0" + " / JUG,C-02,1" * 50_000)
    assert found.orders is None and len(found.stock) == 50_003
    assert (found.stock[2].sku, found.stock[2].quantity) == ("MUG", 0)


def test_with_no_orders_any_reservation_is_a_question(tmp_path):
    stock = "sku,location,On Hand,Reserved / CUP,A-05,900,1"
    with pytest.raises(BadInput, match="reserved for these orders"):
        export(tmp_path, stock=stock)
    assert held(export(tmp_path, Options.parse(reserved="these"), stock=stock)) == [("A-05", 900)]


def test_a_last_row_with_too_few_cells_is_refused_even_after_a_line_break(tmp_path):
    with pytest.raises(BadInput, match="row 3: the file seems to be cut off"):
        export(tmp_path, orders="order,sku,quantity / O1,CUP,4 / O2,CU")


@pytest.mark.parametrize("columns", ["Quantity,Qty Short", "Quantity,Missing", "Qty,Found"])
def test_a_short_pick_is_what_is_missing(tmp_path, columns):
    short = f"bin,sku,lot,{columns} / C1-1,CUP,L7,4,2 / C1-1,LID,,4,2"
    assert read_missing(written(tmp_path, "short", short), None) == [
        {"bin": "C1-1", "sku": "CUP", "lot": "L7", "quantity": 2},
        {"bin": "C1-1", "sku": "LID", "quantity": 2},
    ]


def test_an_unknown_column_of_short_picks_is_refused_with_a_cure_that_exists(tmp_path):
    with pytest.raises(BadInput, match=r"(?s)'Gef' is not known.*\[tables.short\]"):
        read_missing(written(tmp_path, "short", "bin,sku,quantity,Gef / C1-1,CUP,4,2"), None)
