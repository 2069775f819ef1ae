import csv
import io
import json
import subprocess
import sys

import openpyxl
import pytest

from pickline.errors import BadInput
from pickline.formats import read_request
from pickline.formats.events import read_events
from pickline.formats.reading.options import Options
from pickline.kinds import KINDS
from tests.formats.exports import ORDERS, asked, read
from tests.support.work import EXAMPLES

LAYOUT = EXAMPLES / "layout.toml"
CLEAN = [
    ["order", "sku", "aisle", "y", "quantity"],
    ["007", "Größe €", "A01", "2.5", "3"],
    ["7", "a,b;c", "A02", "30", "1"],
    ["007", "Größe €", "A01", "2.5", "2"],
]
EXPECTED = {"007": [("Größe €", "A01", 2.5, 5)], "7": [("a,b;c", "A02", 30, 1)]}


def as_csv(rows=CLEAN, encoding="utf-8", **dialect):
    text = io.StringIO()
    csv.writer(text, **dialect).writerows(rows)
    return text.getvalue().encode(encoding)


def as_xlsx(*sheets, formats=()):
    book, file = openpyxl.Workbook(write_only=False), io.BytesIO()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    for cell, number_format in formats:
        sheet[cell].number_format = number_format
    book.save(file)
    return file.getvalue()


def with_column(at, change):
    return [CLEAN[0], *([*row[:at], change(row[at]), *row[at + 1 :]] for row in CLEAN[1:])]


def orders_in(tmp_path, data):
    (path := tmp_path / "orders.dat").write_bytes(data)
    orders = read_request("batch", path, layout=LAYOUT, capacity=10**6).orders
    return {
        name: [(p.id, p.aisle, p.y, p.quantity) for p in picks] for name, picks in orders.items()
    }


SAVED = {
    **{name: as_csv(encoding=name) for name in ("utf-8", "utf-8-sig", "utf-16")},
    "tabs": as_csv(delimiter="\t"),
    "semicolons, decimal commas": as_csv(
        with_column(3, lambda y: y.replace(".", ",")), delimiter=";"
    ),
    "carriage returns": as_csv(lineterminator="\r"),
    "synonyms": as_csv([[" Order No. ", "ITEM", "Aisle", "Position (m)", "Qty"], *CLEAN[1:]]),
    "extra columns": as_csv(
        [
            ["note", *row, "a\nb, c, d, e, f, g, h, i" if n else "comment"]
            for n, row in enumerate(CLEAN)
        ]
    ),
    "title and empty rows": as_csv([["Orders, week 7"], [], CLEAN[0], [""] * 5, *CLEAN[1:], []]),
    "header repeated": as_csv([*CLEAN[:2], CLEAN[0], *CLEAN[2:]]),
    "a delimiter after each row": as_csv([CLEAN[0], *([*row, ""] for row in CLEAN[1:])]),
    "empty cells left out": as_csv([[*CLEAN[0], "note"], [*CLEAN[1], "x"], *CLEAN[2:]]).rstrip(),
    "no last line break": as_csv().rstrip(),
    "a footer": as_csv([*CLEAN, ["3 rows selected"]]).rstrip(),
    "a space after each delimiter": as_csv(quoting=csv.QUOTE_ALL).replace(b'","', b'", "'),
    "a header of two lines": as_csv([[*CLEAN[0][:4], "Order\nquantity"], *CLEAN[1:]]),
    "inch marks": as_csv([[*CLEAN[0], "note"], *([*row, "x"] for row in CLEAN[1:])]).replace(
        b",x", b',pipe 12"'
    ),
    "3.0": as_csv(with_column(4, lambda quantity: f"{quantity}.0")),
    "json lines": "\n\n".join(
        json.dumps(dict(zip(CLEAN[0], r, strict=True))) for r in CLEAN[1:]
    ).encode(),
    "xlsx": as_xlsx([["About"]], [["Title"], [], *with_column(3, float)]),
    "xlsx, padded numbers": as_xlsx(with_column(0, int), formats=[("A2", "000"), ("A4", "000")]),
}


@pytest.mark.parametrize("how", SAVED)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, how):
    assert orders_in(tmp_path, SAVED[how]) == EXPECTED


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ('o,s,A01,1,"1,234"', "row 3, column 'quantity': '1,234' is ambiguous"),
        ("o,s,A01,1,1.000", "row 3, column 'quantity': '1.000' is ambiguous"),
        ('o,s,A01,"1,250",1', "row 3, column 'y': it is at y = 1250"),
        ("o,s,A01,1,1,234", "row 3: it has more cells than the header"),
        ("o,s,A01,1,2.5", "row 3, column 'quantity': expected a whole number"),
        ("o,s,A01,nan,1", "row 3, column 'y': expected a number"),
        ("o,s,A01,1,", "row 3, column 'quantity': the cell is empty"),
        ("o,s,Z9,1,1", "row 3, column 'aisle': it is in aisle 'Z9'"),
        ("1.23457E+11,s,A01,1,1", "row 3, column 'order': .* was rounded"),
        ('o,"s,A01,1,1\no,s,A01,1,1', "row 3: a quote is left open"),
        ('o,"big,A01,1,1\no,12",A01,1,1', "row 3: a quote in 'sku' takes in the rows after it"),
    ],
)
def test_a_doubtful_cell_is_named_by_file_row_and_column(tmp_path, row, message):
    with pytest.raises(BadInput, match=f"orders.dat: {message}"):
        orders_in(tmp_path, f"order,sku,aisle,y,quantity\no,s,A01,1.5,1\n{row}\n".encode())


def test_other_cells_settle_what_a_comma_means(tmp_path):
    data = b"order;aisle;y;qty\no;A01;1,250;1 200\no;A01;2,5;1\n"
    assert orders_in(tmp_path, data) == {"o": [("1", "A01", 1.25, 1200), ("2", "A01", 2.5, 1)]}


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"order,aisle,y,qty,units\no,A01,1,1,2", "'qty' and 'units' could both be quantity"),
        (b"bin,pallet\nb,P", "found no order among the columns 'bin', 'pallet'"),
        (as_xlsx(CLEAN, CLEAN), "each hold such a table"),
        (as_xlsx(CLEAN)[:900], "not a readable xlsx"),
        (b"", "the file is empty"),
        ("order,aisle,y\nЗаказчик,A01,1".encode("cp1251"), "line 2: the file is not UTF-8"),
        ("order,aisle,y\nGröße,A01,1\n".encode() + b"\xe9,A01,1", "line 3: the file is not UTF-8"),
        (as_csv(encoding="utf-16-be"), "--encoding utf-16-be"),
        (as_csv([CLEAN[1], CLEAN[0], CLEAN[2]]), "row 1 stands above the header"),
        (as_csv() + bytes(50), "line 5: it has a NUL character"),
    ],
    ids=range(10),
)
def test_a_doubtful_table_is_refused(tmp_path, data, message):
    with pytest.raises(BadInput, match=message):
        orders_in(tmp_path, data)


def test_another_code_page_is_never_taken_for_a_western_one(tmp_path):
    (path := tmp_path / "bins.csv").write_bytes("bin,pallet\n1,P\n2,Łódź".encode("cp1250"))
    with pytest.raises(BadInput, match=r"line 3: .*'£ódŸ'.*cp1250 is Central European: 'Łódź'"):
        read_request("stackup", path)
    for encoding in ("cp1250", "utf-8", "utf-16"):
        path.write_bytes("bin,pallet\n1,Łódź".encode(encoding))
        assert read_request("stackup", path, encoding="cp1250").bins[0].pallet == "Łódź"


def test_the_rows_above_the_header_are_shown_as_titles(tmp_path):
    found = read(tmp_path, f"Open orders / Printed:,2031-03-04 /  / {ORDERS}")
    assert found.tables[0].titles == ["Open orders", "Printed: 2031-03-04"]
    assert "titles 'Open orders', 'Printed: 2031-03-04'" in found.notes()[0]


def test_a_title_with_known_words_is_not_taken_for_a_foreign_header(tmp_path):
    questions = asked(tmp_path, "Order date:,Warehouse / Beleg,Ware,Zahl / O1,CUP,4")
    assert {question.column for question in questions} == {"", "Beleg", "Ware", "Zahl"}


def test_one_known_word_does_not_make_a_header_of_data(tmp_path):
    stock = "Hvor,Vare,Slag,Antal / A-01,CUP,glas,5 / A-02,CUP,BOX(5kg),6 / A-03,CUP,glas,7"
    named = ["stock.location=#1", "stock.sku=#2", "stock.quantity=#4"]
    assert len(read(tmp_path, stock=stock, columns=named, ignore=["*"]).request.stock) == 3
    with pytest.raises(BadInput, match="its first row holds data"):
        read(tmp_path, stock=stock.partition(" / ")[2], columns=named, ignore=["*"])


WHOLE = "order,sku,quantity,due\n" + "".join(f"O{n},CUP,4,2031-03-04\n" for n in range(10, 30))


@pytest.mark.parametrize("missing", range(2, len("O29,CUP,4,2031-03-04\n")))
def test_a_file_that_is_cut_off_in_its_last_row_is_refused(tmp_path, missing):
    with pytest.raises(BadInput, match="row 21: the file seems to be cut off"):
        read(tmp_path, WHOLE[:-missing].encode())


@pytest.mark.parametrize(
    "data",
    [
        b'order,sku,quantity\nO1,CUP,"4',
        b'{"order": 1, "sku": "CUP", "quantity": 4}\n{"order": 2, "sk',
        b"<table><tr><td>order<td>sku<td>quantity<tr><td>1<td>CUP<td>4",
    ],
)
def test_other_forms_show_that_they_are_cut_off_too(tmp_path, data):
    with pytest.raises(BadInput, match="cut off"):
        read(tmp_path, data)


def test_a_request_that_is_checked_by_columns_passes_the_models_own_checks():
    plan = {"stock": EXAMPLES / "stock-on-hand.csv", "site": EXAMPLES / "site.toml"}
    for kind, table, extra in (
        ("plan", "sales-orders.csv", plan),
        ("route", "picks.csv", {"layout": LAYOUT}),
        ("stackup", "bins.csv", {}),
    ):
        text = read_request(kind, EXAMPLES / table, **extra).model_dump_json()
        assert KINDS[kind].parse_json(text).model_dump_json() == text


def test_arrow_is_loaded_only_for_a_table():
    program = (
        "import sys, pickline.cli, pickline.cli.running, pickline.service, pickline.formats as f;"
        f"f.read_request('route', {str(EXAMPLES / 'route.json')!r}, site={str(LAYOUT)!r});"
        "sys.exit('pyarrow' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", program], check=True)


def test_the_example_tables_give_the_requests_of_the_example_json():
    stock, sizes = EXAMPLES / "stock.csv", {"min_units": 40, "max_units": 80}
    for kind, table, extra in (
        ("route", "picks.csv", {"layout": LAYOUT}),
        ("wave", "orders.csv", {"stock": stock, **sizes}),
        ("stackup", "bins.csv", {"capacity": 8}),
    ):
        from_json = read_request(kind, EXAMPLES / f"{kind}.json")
        assert read_request(kind, EXAMPLES / table, **extra).model_dump() == from_json.model_dump()


def test_only_a_table_that_says_nothing_of_sizes_is_taken_as_whole_pallets():
    def sizes(data):
        return [event.pallet_size for event in read_events(data)]

    assert sizes(b"tote;order\na;P\nb;P\nc;Q") == [2, 2, 1]
    assert sizes(b"bin,pallet,last\na,P,\nb,P,") == [None, None]
    assert sizes(b'{"bin": "a", "pallet": "P"}') == [None]
    assert sizes(b'{"result": {"bins": [{"bin": "a", "pallet": "P", "pallet_size": 3}]}}') == [3]


def test_any_field_of_an_event_can_be_given_its_column_and_a_mistyped_one_is_refused():
    data = b"tote,order,scan\na,P,s1\n"
    named = Options.parse("event_id=scan")
    assert [event.event_id for event in read_events(data, named)] == ["s1"]
    with pytest.raises(BadInput, match="event_id=sacn"):
        read_events(data, Options.parse("event_id=sacn"))
