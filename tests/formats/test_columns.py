"""Which column is taken for which field, and when pickline asks instead."""

from datetime import date, datetime

import pytest

from pickline.errors import BadInput
from pickline_models.goods import Barcode
from pickline_models.site import TableRules
from tests.formats.exports import ORDERS, SITE, STOCK, asked, first_cure, held, lines, read

FOUR_CUPS = {
    "a price is no quantity": "Order,Item Code,Ordered Qty,Unit Price,Amount / O1,CUP,4,3.00,12",
    "a code before a name": "Order,Item Name,Item Code,Quantity / O1,Paper cup,CUP,4",
    "remaining before ordered": "Order,Item,Quantity,Quantity Remaining / O1,CUP,9,4 / O2,CUP,5,0",
    "ordered less shipped": "Order,Item,Qty,Qty Picked,Qty Shipped / O1,CUP,9,5,3",
    "cases times their size": "Order,Item,Cases,Units per Case / O1,CUP,2,2",
    "a pack size beside pieces": "Order,Item,Qty,UOM,Pack Size / O1,CUP,4,EA,6",
    "a row of units, and wide digits": "order,sku,quantity / ,,pcs / O1,CUP,４",
    "a unit in the cell": "order,sku,quantity / O1,CUP,4 pcs",
    "Odoo": "Order Reference,Order Lines/Product,Order Lines/Quantity,Order Lines/Delivery Quantity"
    " / O1,[LID] Lid,2.0,2.0 / ,[CUP] Cup,4.0,0.0",
    "Odoo transfers": "Reference,Operations/Product/Internal Reference,Operations/Demand,"
    "Operations/Quantity / O1,CUP,4,0",
    "ERPNext": "ID,Item Code (Items),Item Name (Items),Quantity (Items),UOM (Items),"
    "UOM Conversion Factor (Items),Qty as per Stock UOM (Items),Delivered Qty (Items),"
    "Amount (Items) / O1,CUP,Cup,3,Box,2,6,1,30",
    "Shopify": "Name,Financial Status,Fulfillment Status,Total,Lineitem quantity,Lineitem name,"
    "Lineitem sku,Lineitem requires shipping,Cancelled at,Id"
    " / O1,paid,unfulfilled,9,4,Cup,CUP,true,,71"
    " / O1,,,,1,Tip,,false,, / O2,paid,fulfilled,9,1,Cup,CUP,true,,72 / O2,,,,1,Lid,LID,true,,"
    " / O3,paid,unfulfilled,9,1,Cup,CUP,true,2031-01-02,73 / O3,,,,1,Lid,LID,true,,",
    "picked in the stock's unit": "Sales Order,Item Code,Qty,UOM,Qty as per Stock UOM,"
    "Picked Qty (in Stock UOM) / O1,CUP,2,Box,24,20",
    "delivered in boxes, picked in pieces": "Order,Item,Qty,UOM,Conversion Factor,Delivered Qty,"
    "Picked Qty (Base) / O1,CUP,3,Box,6,1,14",
    "open in the stock's unit": "Document No.,Type,No.,Quantity,Unit of Measure Code,"
    "Outstanding Quantity,Outstanding Qty. (Base) / O1,Item,CUP,3,BOX,2,4"
    " / O1,G/L Account,8410,1,,1,1",
    "a main line": "Document Number,Name,Item,Quantity,Quantity Fulfilled/Received"
    " / O1,Acme,,, / O1,Acme,CUP,6,2",
    "decimal commas": "Sales Document;Item;Material;Order Quantity;Open Quantity;Net Value"
    " / O1;10;CUP;6,000;4,000;1.250,00",
    "a shipping line": "order,Line: Type,Line: SKU,Line: Quantity / O1,Line Item,CUP,4"
    " / O1,Shipping Line,,1",
    "a date of shipping": "order,sku,quantity,Date Shipped / O1,CUP,4, / O1,CUP,9,2021-03-14",
    "shipped as a yes": "order,sku,Open Qty,Shipped / O1,CUP,4,N / O1,CUP,9,Y",
    "over-delivered": "order,sku,Open Qty / O1,CUP,4 / O1,LID,-2",
}


@pytest.mark.parametrize("case", FOUR_CUPS)
def test_orders_want_what_is_left_to_pick(tmp_path, case):
    request = read(tmp_path, FOUR_CUPS[case]).request
    ((order, sku, units),) = lines(request)
    assert (order, units, held(request, sku)) == ("O1", 4, [("A-05", 50)])
    assert not request.set_aside


SEVEN_AT_A15 = {
    "available": "Product,Location,Quantity,Reserved Quantity,Available"
    " / CUP,A-02,9,9,0 / CUP,A-15,9,2,7",
    "less reserved": "SKU,Bin,On Hand,Allocated / CUP,A-02,9,9 / CUP,A-15,9,2",
    "less blocked": "SKU,Bin,On Hand,Blocked Qty / CUP,A-15,9,2",
    "a status": "SKU,Bin,Qty,Status / CUP,A-02,9,Quarantined / CUP,A-03,9,QC Hold / CUP,A-15,7,OK",
    "a flag": "SKU,Bin,Qty,On Hold,Available"
    " / CUP,A-02,9,Y,yes / CUP,A-03,9,,no / CUP,A-15,7,N,yes",
    "a blocking word": "SKU,Bin,Qty,Status,Zone / CUP,A-02,9,Damaged goods,Pick"
    " / CUP,A-03,9,,Quarantine / CUP,A-15,7,Not blocked,Pick",
    "a fraction": "SKU,Bin,Qty / CUP,A-15,7.75",
    "three decimals": "SKU,Bin,Qty / LID,B-01,1200.000 / CUP,A-15,7.000",
    "boxes beside pieces": "SKU,Bin,Qty,UOM / CUP,A-02,2,Box / CUP,A-15,7,Each",
    "Odoo": "Location,Product,Inventoried Quantity,Reserved Quantity"
    " / WH/Stock/A-15,[CUP] Cup,9.0,2.0 / Partners/Vendors,[CUP] Cup,-9.0,0.0",
    "ERPNext": "Item,Item Name,Warehouse,Balance Qty,Balance Value,In Qty"
    " / CUP,Cup,A-15 - AC,7,70,9",
    "SAP": "Material;Stock Category;Storage Bin;Total Stock;Available Stock"
    " / CUP;Q;A-02;9;9 / CUP;;A-15;9;7 / CUP;;A-16;0;2-",
    "a rejected warehouse": "Item,Warehouse,Is Rejected Warehouse,Actual Qty"
    " / CUP,A-02 - AC,1,9 / CUP,A-15 - AC,0,7",
    "a count of one": "sku,location,Unavailable,Committed,Available,On hand / CUP,A-15,1,5,7,13",
}


@pytest.mark.parametrize("case", SEVEN_AT_A15)
def test_stock_holds_what_may_be_picked(tmp_path, case):
    assert held(read(tmp_path, stock=SEVEN_AT_A15[case], reserved="others").request) == [
        ("A-15", 7)
    ]


def test_a_bay_comes_before_a_position_within_it(tmp_path):
    (row,) = read(tmp_path, stock="sku,aisle,position,bay,qty / CUP,B,2,11,5").request.stock
    assert (row.aisle, row.y) == ("B", 11)


def test_a_line_number_is_not_the_sku_even_where_it_could_be_one(tmp_path):
    orders, stock = (
        "order,item,material,qty / O1,10,20,1",
        "material,bin,qty / 10,A-01,1 / 20,A-02,1",
    )
    assert lines(read(tmp_path, orders, stock).request) == [("O1", "20", 1)]


ASKED = {
    "two quantities": ("order,sku,qty,units / O1,CUP,4,9", STOCK, "could both be quantity"),
    "only an amount": ("order,sku,amount / O1,CUP,4", STOCK, "found no quantity"),
    "a name as the order": ("name,sku,qty / O1,CUP,4", STOCK, "found no order"),
    "a pallet's number": (ORDERS, "Item,Bin,Pallet,Cant. / CUP,A-05,7001,50", "found no quantity"),
    "picked in another unit": ("order,sku,Qty (kg),Picked (pcs) / O1,CUP,4,2", STOCK, "not known"),
    "two sizes": (
        "order,sku,size,qty / O1,CUP,9.0,4",
        "sku,size,bin,qty / CUP,8.5,A-02,5 / CUP,9,A-05,50",
        "has the sizes '8.5', '9'",
    ),
    "colours in stock only": (
        ORDERS,
        "sku,colour,bin,qty / CUP,red,A-05,50 / CUP,blue,A-02,5",
        "colours",
    ),
    "a point with two readings": ("order,sku,qty / O1,CUP,4.000", STOCK, "could be 4000 or 4"),
    "a date with two readings": (
        ORDERS,
        "sku,bin,qty,expiry / CUP,A-05,50,01/02/2090",
        "month first",
    ),
    "picked as a yes": ("order,sku,qty,Picked / O1,CUP,4,0 / O2,CUP,3,1", STOCK, "a yes or no"),
    "boxes of no known size": ("order,sku,qty,unit / O1,CUP,4,Box of 12", STOCK, "how many units"),
}


@pytest.mark.parametrize("case", ASKED)
def test_a_doubt_is_refused_with_the_option_that_settles_it(tmp_path, case):
    orders, stock, message = ASKED[case]
    with pytest.raises(BadInput, match=message) as refusal:
        read(tmp_path, orders, stock)
    request = read(tmp_path, orders, stock, **first_cure(refusal.value)).request
    ((order, sku, units),) = lines(request)
    assert (order, units, held(request, sku)) == ("O1", 4, [("A-05", 50)])


def test_another_size_than_the_only_one_in_stock_is_not_picked(tmp_path):
    with pytest.raises(BadInput, match="sizes '38', '44'"):
        read(tmp_path, "order,sku,size,qty / O1,CUP,44,1", "sku,size,bin,qty / CUP,38,A-02,5")


def test_cases_beside_eaches_may_be_their_total_or_more(tmp_path):
    orders = "Order,SKU,Cases,Eaches,Case Pack / O1,CUP,2,6,3"
    assert asked(tmp_path, orders)[0].column == "Cases"
    assert lines(read(tmp_path, orders, ignore=["Cases"]).request) == [("O1", "CUP", 6)]
    assert lines(read(tmp_path, orders, columns=["packs=Cases"]).request) == [("O1", "CUP", 12)]


def test_barcodes_come_from_any_table_and_a_packs_has_its_quantity(tmp_path):
    items = "sku,pack,pack_size,GTIN / CUP,case,12,1400 / CUP,,,0012 / LID,,,4.00638E+12"
    orders = "order,sku,quantity,unit,Barcode / O1,CUP,1,case,1500 / O1,LID,1,ea,77"
    stock = "sku,location,quantity,EAN,UPC / CUP,A-05,50,0012,5|6 / LID,B-08,50,n/a,5"
    found = read(tmp_path, orders, stock, items=items)
    cup, lid = (found.request.items[sku].barcodes for sku in ("CUP", "LID"))
    assert cup == [Barcode("1400", 12), "0012", Barcode("1500", 12), "6"] and lid == ["77"]
    assert "'GTIN' are passed over" in found.tables[2].warnings[0]
    assert not read(tmp_path, "order,EAN,quantity / O1,CUP,1").request.items


def test_naming_one_column_drops_no_other(tmp_path):
    orders = "order,sku,Antal,UoM,Shipped Qty / O1,CUP,2,kg,0.5"
    stock = "sku,location,Beholdning,unit,Blocked Qty / CUP,A-05,9000,g,1000"
    request = read(tmp_path, orders, stock, columns=["qty=Antal", "qty=Beholdning"]).request
    assert (lines(request), held(request)) == ([("O1", "CUP", 1500)], [("A-05", 8000)])


def test_a_quantity_is_converted_before_it_is_judged_and_then_rounded_up(tmp_path):
    orders = "order,sku,quantity,unit / O1,CUP,0.12843,kg / O1,LID,0.12843,kg"
    stock = "sku,location,quantity,unit / CUP,A-05,900,g / LID,B-08,9,kg"
    found = read(tmp_path, orders, stock)
    assert lines(found.request) == [("O1", "CUP", 128.43), ("O1", "LID", 0.129)]
    (warning,) = found.tables[0].warnings
    assert warning == "row 3: 0.12843 has more than three decimals, and is rounded up to 0.129"
    wave = read(
        tmp_path, "order,sku,qty,unit / O1,CUP,0.5,kg", stock, "wave", min_units=1, max_units=900
    )
    assert wave.request.orders == {"O1": {"CUP": 500}}


def test_lots_line_ids_shelf_life_preference_and_pallets_come_from_tables(tmp_path):
    orders = "order,line no,sku,quantity,serial no,min shelf life,Tour / O1,10,CUP,1,S2,90,T7"
    stock = "sku,location,quantity,serial no,location type,description"
    stock += " / CUP,A-05,1,S1,Reserve,Blue cup / CUP,B-08,1,S2,Pick,Blue cup"
    named = ["preference=location type", "pallet=Tour"]
    request = read(tmp_path, orders, stock, columns=named).request
    assert [(one.line_id, one.lot, one.shelf_days) for one in request.orders] == [("10", "S2", 90)]
    assert [(row.lot, row.preference) for row in request.stock] == [("S1", 1), ("S2", 0)]
    assert (request.pallet, request.items["CUP"].description) == ({"O1": "T7"}, "Blue cup")
    for header in ("batch", "lot"):
        assert asked(tmp_path, f"order,sku,quantity,{header} / O1,CUP,1,W12")[0].column == header


@pytest.mark.parametrize(
    ("written", "day"),
    [
        ("2090-03-04 08:00:00", date(2090, 3, 4)),
        ("04.03.2090", date(2090, 3, 4)),
        ("4/3/2090 / CUP,A-06,1,25/3/2090", date(2090, 3, 4)),
        ("3/4/90 / LID,A-06,1,3/25/90", date(2090, 3, 4)),
        ("04-Mar-2090", date(2090, 3, 4)),
        ('"March 4, 2090"', date(2090, 3, 4)),
        ("20900304", date(2090, 3, 4)),
        ("69461", date(2090, 3, 4)),
        ("02/2090", date(2090, 2, 28)),
        ("00.00.0000", None),
        ("9999-12-31", None),
    ],
)
def test_dates_are_read_as_people_write_them(tmp_path, written, day):
    request = read(tmp_path, stock=f"sku,bin,qty,Best Before / CUP,A-05,5,{written}").request
    assert request.stock[0].expires == day


def test_an_order_is_as_urgent_as_its_most_urgent_line(tmp_path):
    orders = (
        "order,sku,qty,Priority,Ship Date,Ship Time / O1,CUP,1,Low,2031-05-02,9:30 AM"
        " / O1,LID,1,Urgent,2031-05-01,2:00 PM / O2,CUP,1,Normal,2031-05-01, / O3,CUP,1,,,"
    )
    request = read(tmp_path, orders).request
    assert sorted(request.priority, key=request.priority.get) == ["O1", "O2"]
    assert request.due == {"O1": datetime(2031, 5, 1, 14), "O2": datetime(2031, 5, 1, 23, 59, 59)}


@pytest.mark.parametrize(
    "orders",
    [
        "order,sku,qty,Unit Weight,Total Weight / O1,CUP,4,2.5,10",
        "order,sku,qty,Line Weight (kg) / O1,CUP,4,10",
        "order,sku,qty,Open Qty,Total Weight / O1,CUP,4,1,10",
        "order,sku,qty,Shipped Qty,Total Weight / O1,CUP,4,3,10",
        "order,sku,quantity,weight,note / O1,CUP,4,2.5,x",
    ],
)
def test_a_lines_total_weight_is_not_a_units(tmp_path, orders):
    assert read(tmp_path, orders, max_weight=20).request.items["CUP"].weight == 2.5


def test_a_weight_that_could_be_either_is_asked_about_only_if_it_counts(tmp_path):
    orders = "order,sku,qty,Gross Weight / O1,CUP,4,10"
    assert lines(read(tmp_path, orders).request)
    with pytest.raises(BadInput, match="line_weight=Gross Weight"):
        read(tmp_path, orders, max_weight=20)
    totals = "order,sku,qty,Weight / O1,CUP,4,10 / O2,CUP,2,5"
    assert asked(tmp_path, totals, max_weight=20)[0].code == "unit_or_line"
    items = "Item Name,Item Code,Weight,Volume / Cup,CUP,0.5,2 / Lid,LID,n/a,1"
    (item,) = read(tmp_path, orders, items=items, max_weight=20).request.items.values()
    assert (item.weight, item.volume) == (0.5, 2)


def test_waves_are_lists_and_picks_keep_their_location_sku_and_size(tmp_path):
    picks = "waveNumber;reference;Size (US);locations / 1;X;9.0;A-05  / 1;X;9.5;A-05 / 2;Y;8.0;C-06"
    lists = read(tmp_path, picks, kind="route").request.pick_lists
    assert {name: [(p.location, p.sku, p.y) for p in some] for name, some in lists.items()} == {
        "1": [("A-05", "X/9.0", 5), ("A-05", "X/9.5", 5)],
        "2": [("C-06", "Y/8.0", 6)],
    }


def test_options_come_before_the_sites_rules_and_apply_where_the_header_is(tmp_path):
    orders = "Beleg,sku,Soll,Rest,Art / O1,CUP,9,4,Ware / O1,FEE,1,1,Dienst"
    rules = TableRules(
        columns={"order": "Beleg", "quantity": "Soll"}, where={"Art": ["ware"]}, ignore=["Rest"]
    )
    site = SITE.model_copy(update={"tables": {"orders": rules}})
    assert lines(read(tmp_path, orders, site=site).request) == [("O1", "CUP", 9)]
    given = {"columns": ["quantity=Rest"], "where": ["Art!=Ware"], "ignore": ["Soll"]}
    assert lines(read(tmp_path, orders, site=site, **given).request) == [("O1", "FEE", 1)]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": ["quantity=Nope"]}, "no table that was read has such a column"),
        ({"columns": ["stock.quantity=Nope"]}, "there is no 'Nope' among 'sku'"),
        ({"columns": ["price=sku"]}, "expected one of the fields order, sku"),
        ({"where": ["Nope=1"]}, "no table that was read has such a column"),
        ({"where": ["stock.sku=MUG"]}, "leaves no row; 'sku' has 'CUP', 'LID'"),
        ({"where": ["sku"]}, r"expected \[TABLE.\]HEADER=VALUE"),
        ({"encoding": "klingon"}, "there is no encoding 'klingon'"),
    ],
)
def test_an_option_that_does_nothing_is_refused(tmp_path, options, message):
    with pytest.raises(BadInput, match=message):
        read(tmp_path, **options)
