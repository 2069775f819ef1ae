"""Workbooks as other programs write them, and those that would exhaust time or memory."""

import io
import tracemalloc
import zipfile
from datetime import datetime, time

import openpyxl
import pytest
import xlsxwriter

from pickline.errors import BadInput
from pickline.formats.events import read_events
from pickline.formats.reading.opening import read_sheet
from pickline.formats.workbooks import read_grids
from pickline.formats.workbooks.grid import UNSAVED_FORMULA, Truth
from tests.formats.exports import asked, lines, read

MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
HEADER = '<row><c t="inlineStr"><is><t>bin</t></is></c><c t="str"><v>pallet</v></c></row>'


def workbook(sheet):
    """A workbook whose one sheet has this XML."""
    packed = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(saved(openpyxl.Workbook()))) as old,
        zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as new,
    ):
        for name in old.namelist():
            new.writestr(name, sheet if name.endswith("sheet1.xml") else old.read(name))
    return packed.getvalue()


def sheet_of(rows):
    return workbook(f'<worksheet xmlns="{MAIN}"><sheetData>{HEADER}{rows}</sheetData></worksheet>')


def test_an_oversize_sheet_is_refused_before_it_is_held_in_memory():
    data = sheet_of("<row><c><v>1</v></c></row>" * 1_100_000)
    tracemalloc.start()
    try:
        with pytest.raises(BadInput, match="more than 1,048,576 rows"):
            read_events(data)
        assert tracemalloc.get_traced_memory()[1] < 50 * 2**20
    finally:
        tracemalloc.stop()
    with pytest.raises(BadInput, match="spans more than 30,000,000 cells"):
        read_events(sheet_of('<row r="1048576"><c r="XFD1048576"><v>1</v></c></row>'))


def test_a_cell_in_a_far_column_is_passed_over():
    row = '<row><c><v>1</v></c><c><v>2</v></c><c r="XFD2"><v>3</v></c></row>'
    assert [(event.bin, event.pallet) for event in read_events(sheet_of(row))] == [("1", "2")]


def rows_of(data):
    sheet = read_sheet(data, lambda headers: (True, len(headers)))
    columns = (sheet[at].tolist() for at in range(len(sheet.headers)))
    return [list(row) for row in zip(*columns, strict=True)]


def saved(book):
    book.save(file := io.BytesIO())
    return file.getvalue()


def test_cells_keep_their_kinds():
    row = ["a < b & c", "Größe €", 7, -2.5, 1.234, datetime(2031, 5, 6, 7, 8), time(14, 30)]
    book = openpyxl.Workbook()
    book.active.append(list("abcdefgh"))
    book.active.append([*row, True])
    book.create_sheet("hidden").sheet_state = "hidden"
    assert list(read_grids(saved(book))) == ["Sheet"]
    assert rows_of(saved(book)) == [[*row, Truth.TRUE]]


def test_an_error_is_no_empty_cell(tmp_path):
    book = openpyxl.Workbook()
    for row in (["order", "sku", "qty", "Shipped Qty"], [1, "CUP", 4, "#REF!"], [2, "CUP", 1]):
        book.active.append(row)
    assert "#REF!" in read(tmp_path, saved(book)).request.set_aside["1"]


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ('<c t="inlineStr"><v>3</v><is><t>3</t></is></c>', "3"),
        ('<c t="b"><v>true</v></c>', Truth.TRUE),
        ('<c t="d"><v>14:30:00</v></c>', time(14, 30)),
        ("<c><f>1+1</f><v></v></c>", UNSAVED_FORMULA),
        ("<c><f>1+2</f><v>0</v></c>", UNSAVED_FORMULA),
        ("<c><f>1+2</f><v>3</v></c>", 3),
        ('<c t="inlineStr"><is><t>N2_x000D_</t></is></c>', "N2"),
        ('<c t="str"><v>N2_x000d_</v></c>', "N2"),
        ('<c t="str"><v>_xD83D__xDCE6_ _x005F_x0031_</v></c>', "📦 _x0031_"),
        ("<!-- <c><v>9</v></c> --><c><v>3</v></c>", 3),
        ('<c r="a2" xmlns:o="urn:o" o:t="s" o:note="a > b"><v >\n3\n</v ></c>', 3),
    ],
)
def test_cells_as_other_programs_write_them(cell, value):
    assert rows_of(sheet_of(f'<row>{cell}<c r="B2"><v>1</v></c></row>'))[0][0] == value


@pytest.mark.parametrize(
    "shown_as",
    ["00000", '[Blue]00000;;"none";@', r"[$-409]00000;\-00000;00000", "#00000", "00000_ "],
)
def test_an_id_is_read_by_the_first_section_of_its_format(shown_as):
    book = openpyxl.Workbook()
    book.active.append(["sku", "quantity"])
    book.active.append([42, 1])
    book.active["A2"].number_format = shown_as
    assert rows_of(saved(book)) == [["00042", 1]]


@pytest.mark.parametrize(
    "sheet",
    [
        f"<worksheet><sheetData>{HEADER}<row><c><v>1</v></c></row><row><c><v>2",
        f'<!DOCTYPE w [<!ENTITY n "1">]><w><sheetData>{HEADER}<row><c><v>&n;</v></c></row></w>',
    ],
    ids=["cut short", "entities"],
)
def test_a_damaged_sheet_is_refused(sheet):
    with pytest.raises(BadInput, match="not a readable"):
        rows_of(workbook(sheet))


def test_rows_that_a_filter_hides_are_a_question(tmp_path):
    with xlsxwriter.Workbook(file := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate([["order", "sku", "qty"], [1, "CUP", 4], [2, "LID", 1]]):
            sheet.write_row(number, 0, row)
        sheet.set_row(1, options={"hidden": True})
    (question,) = asked(tmp_path, file.getvalue(), ignore=["*"])
    assert "1 of 2, from row 2 on" in question.text
    for answer, orders in (("skip", ["2"]), ("read", ["1", "2"])):
        request = read(tmp_path, file.getvalue(), hidden_rows=answer).request
        assert [line.order for line in request.orders] == orders


def test_numbers_are_read_as_shown_and_merged_cells_stand_for_their_rows():
    book = openpyxl.Workbook()
    for row in (["sku", "status"], [2, "Void"], [1042], [7, "Open"]):
        book.active.append(row)
    for cell, shown_as in (("A2", '"N"0'), ("A3", r"000\-000"), ("A4", '0 "pcs"')):
        book.active[cell].number_format = shown_as
    book.active.merge_cells("B2:B3")
    assert rows_of(saved(book)) == [["N2", "Void"], ["001-042", "Void"], [7, "Open"]]


@pytest.mark.parametrize(
    "change",
    [
        lambda name, data: (name.replace("/", "\\"), data),
        lambda name, data: (name.upper(), data),
    ],
    ids=["backslashes", "upper case"],
)
def test_the_parts_may_be_packed_in_any_way(change):
    old, packed = zipfile.ZipFile(io.BytesIO(sheet_of("<row><c><v>7</v></c></row>"))), io.BytesIO()
    with zipfile.ZipFile(packed, "w") as new:
        for name in old.namelist():
            new.writestr(*change(name, old.read(name)))
    assert rows_of(packed.getvalue())[0][0] == 7


def open_document(rows):
    office = "urn:oasis:names:tc:opendocument:xmlns"
    spaces = " ".join(f'xmlns:{n}="{office}:{n}:1.0"' for n in ("office", "table", "text"))
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="S">{rows}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return packed.getvalue()


def test_other_formats_are_read_and_a_damaged_one_is_refused_with_a_cure():
    cells = (
        '<table:table-cell office:value-type="string"><text:p>sku</text:p></table:table-cell>',
        '<table:table-cell office:value-type="float" office:value="7"/>',
    )
    rows = "".join(f"<table:table-row>{cell}</table:table-row>" for cell in cells)
    assert rows_of(open_document(rows)) == [[7]]
    shown = cells[1].replace("/>", "><text:p>007</text:p></table:table-cell>")
    data = open_document(
        f'{rows}<table:table-row table:visibility="filter">{shown}</table:table-row>'
    )
    assert (rows_of(data), read_grids(data)["S"].hidden) == ([[7], ["007"]], {2})
    page = b"<html><table><tr><th>order<th>sku<tr><td rowspan=2>007<td>A&amp;B<tr><td>C</table>"
    assert rows_of(page) == [["007", "A&B"], ["007", "C"]]
    with pytest.raises(BadInput, match="save it as CSV"):
        rows_of(b"\xd0\xcf\x11\xe0" + bytes(600))


def test_a_merged_quantity_is_not_counted_for_each_of_its_rows(tmp_path):
    book = openpyxl.Workbook()
    for row in (["order", "sku", "qty"], ["O1", "CUP", 5], [], ["O2", "CUP", 1], [None, "LID", 2]):
        book.active.append(row)
    for cells in ("A2:A3", "B2:B3", "C2:C3", "A4:A5"):
        book.active.merge_cells(cells)
    request = read(tmp_path, saved(book)).request
    assert lines(request) == [("O2", "CUP", 1), ("O2", "LID", 2)]
    assert request.set_aside["O1"].startswith("row 2, column 'qty': it is merged")
