"""Workbooks as other programs write them, and those that would exhaust time or memory."""

import io
import random
import tracemalloc
import zipfile
from datetime import date, datetime, time

import openpyxl
import pytest
import xlsxwriter
from python_calamine import CalamineWorkbook

from pickline.errors import BadInput
from pickline.formats.events import read_events
from pickline.formats.reading.cells import UNSAVED_FORMULA, Truth
from pickline.formats.reading.opening import read_sheet
from pickline.formats.workbooks import open_book

MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
LINKS = """<Relationships><Relationship Id="rId1" Type="/worksheet" Target="worksheets/sheet1.xml"/>
    <Relationship Id="rId9" Type="/sharedStrings" Target="/xl/texts.xml"/></Relationships>"""
HEADER = '<row><c t="inlineStr"><is><t>bin</t></is></c><c t="str"><v>pallet</v></c></row>'


def workbook(sheet, texts="<sst/>"):
    """A workbook whose one sheet, and shared texts, have this XML."""
    book, plain, packed = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    book.save(plain)
    parts = {"xl/worksheets/sheet1.xml": sheet, "xl/_rels/workbook.xml.rels": LINKS}
    with zipfile.ZipFile(plain) as old, zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            new.writestr(name, parts.get(name) or old.read(name))
        new.writestr("xl/texts.xml", texts)
    return packed.getvalue()


def sheet_of(rows):
    return workbook(f'<worksheet xmlns="{MAIN}"><sheetData>{HEADER}{rows}</sheetData></worksheet>')


def test_cells_are_read_as_openpyxl_reads_them():
    rows = [
        ["a < b & c", " padded ", "Größe €", "two\nlines", "_x"],
        [7, -2.5, 1e20, True, datetime(2031, 5, 6, 7, 8)],
        [],
        [None, None, "far"],
    ]
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.create_sheet("hidden").sheet_state = "hidden"
    book.save(file)
    read, rows[1][3] = open_book(file.getvalue()), Truth.TRUE
    assert list(read.sheets) == ["Sheet"]
    assert list(read.records("Sheet")) == [
        (number, {at: cell for at, cell in enumerate(row) if cell is not None})
        for number, row in enumerate(rows, 1)
        if row
    ]


def test_prefixes_rich_text_formulas_and_errors():
    texts = f"""<x:sst xmlns:x="{MAIN}"><x:si/><x:si><x:r><x:rPr><x:b/></x:rPr><x:t>A</x:t></x:r>
        <x:r><x:t xml:space="preserve">-1_x0031_</x:t></x:r><x:rPh><x:t>guide</x:t></x:rPh></x:si>
        </x:sst>"""
    sheet = f"""<x:worksheet xmlns:x="{MAIN}"><x:cols><x:col min="1"/></x:cols><x:sheetData>
        <x:row spans="1:4" r='3'><x:c t='s' r='B3'> <x:v>1</x:v> </x:c><x:c s="0"/>
        <x:c><x:f>1+1</x:f><x:v>2</x:v></x:c><x:c t="e"><x:v>#N/A</x:v></x:c></x:row><x:row/>
        <x:row><x:c t="inlineStr"><x:is><x:t><![CDATA[a&b]]>&#233;</x:t></x:is></x:c></x:row>
        </x:sheetData></x:worksheet>"""
    (number, cells), last = open_book(workbook(sheet, texts)).records("Sheet")
    assert repr(cells.pop(4)) == "ValueError('#N/A')"
    assert [(number, cells), last] == [(3, {1: "A-11", 3: 2}), (5, {0: "a&bé"})]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("<row>" + "<c/>" * 2_000_000 + "</row>", "more than 4 MiB"),
        ("<row><c><v>1</v></c></row>" * 1_100_000, "more than 1,048,576 rows"),
    ],
    ids=["one long row", "too many rows"],
)
def test_an_oversize_sheet_is_refused_before_it_is_held_in_memory(rows, message):
    data = sheet_of(rows)
    tracemalloc.start()
    try:
        with pytest.raises(BadInput, match=message):
            read_events(data)
        assert tracemalloc.get_traced_memory()[1] < 50 * 2**20
    finally:
        tracemalloc.stop()


def test_a_cell_in_a_far_column_is_passed_over():
    row = '<row><c><v>1</v></c><c><v>2</v></c><c r="XFD1"><v>3</v></c></row>'
    assert [(e.bin, e.pallet) for e in read_events(sheet_of(row * 3))] == [("1", "2")] * 3


def rows_of(data):
    sheet = read_sheet(data, lambda headers: (True, len(headers)))
    return [list(row) for row in zip(*sheet.columns, strict=True)]


def saved(book):
    book.save(file := io.BytesIO())
    return file.getvalue()


def test_generated_workbooks_are_read_as_openpyxl_reads_them():
    rng = random.Random(0)
    kinds = [
        lambda: None,
        lambda: rng.randint(-(10**9), 10**9),
        lambda: rng.uniform(-1, 1) * 10 ** rng.randint(-8, 20),
        lambda: "".join(rng.choices("ab<>&'\"é漢 _x1\n", k=rng.randint(1, 9))),
        lambda: rng.random() < 0.5,
        lambda: datetime(rng.randint(1990, 2090), rng.randint(1, 12), 28, rng.randrange(24), 30),
        lambda: date(2031, 3, rng.randint(1, 31)),
        lambda: time(rng.randrange(24), rng.randrange(60)),
    ]
    for _ in range(40):
        book = openpyxl.Workbook(iso_dates=rng.random() < 0.3)
        if rng.random() < 0.3:
            book.epoch = openpyxl.utils.datetime.MAC_EPOCH
        for _ in range(rng.randint(1, 12)):
            book.active.append([rng.choice(kinds)() for _ in range(rng.randint(0, 30))])
        data, expected = saved(book), {}
        for row in openpyxl.load_workbook(io.BytesIO(data)).active.iter_rows():
            for cell in (cell for cell in row if cell.value is not None):
                value = Truth(cell.value) if isinstance(cell.value, bool) else cell.value
                value = datetime.combine(value, time()) if type(value) is date else value
                expected.setdefault(cell.row, {})[cell.column - 1] = value
        assert dict(open_book(data).records("Sheet")) == expected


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
        ('<c s="" t=""><v>3</v></c>', 3),
        ("<c><v>1<!-- a remark -->2</v></c>", 12),
        ("<!-- <c><v>9</v></c> --><c><v>3</v></c>", 3),
        ('<c r="a2" xmlns:o="urn:o" o:t="s" o:note="a > b"><v >\n3\n</v ></c>', 3),
        ('<c><v>3</v><extLst><v xmlns="urn:o">9</v></extLst></c>', 3),
    ],
)
def test_cells_as_other_programs_write_them(cell, value):
    assert rows_of(sheet_of(f"<row>{cell}</row>"))[0][0] == value


@pytest.mark.parametrize("shown_as", ["00000", "00000;-00000", '[Blue]00000;;"none";@'])
def test_an_id_is_read_by_the_first_section_of_its_format(shown_as):
    book = openpyxl.Workbook()
    book.active.append(["sku", "quantity"])
    book.active.append([42, 1])
    book.active["A2"].number_format = shown_as
    assert rows_of(saved(book)) == [["00042", 1]]


def test_a_part_may_name_its_own_encoding():
    row = '<row><c t="str"><v>Größe</v></c></row>'
    sheet = f'<?xml version="1.0" encoding="ISO-8859-1"?><worksheet>{HEADER}{row}</worksheet>'
    assert rows_of(workbook(sheet.encode("latin-1")))[0][0] == "Größe"


@pytest.mark.parametrize(
    "sheet",
    [
        f"<worksheet>{HEADER}<row><c><v>1</v></c></row><row><c><v>2",
        f'<!DOCTYPE w [<!ENTITY n "1">]><w>{HEADER}<row><c><v>&n;</v></c></row></w>',
        f'<worksheet>{HEADER}<row><c t="s"><v>-1</v></c></row></worksheet>',
    ],
    ids=["cut short", "entities", "no such text"],
)
def test_a_damaged_sheet_is_refused(sheet):
    with pytest.raises(BadInput, match="not a readable xlsx"):
        rows_of(workbook(sheet, "<sst><si><t>last</t></si></sst>"))


def test_workbooks_of_another_writer_are_read_as_calamine_reads_them():
    """They are large enough for rows and texts to lie across the chunks that are parsed."""
    rng = random.Random(1)
    kinds = [
        lambda: rng.randint(-(10**6), 10**6),
        lambda: round(rng.uniform(0, 99), 3),
        lambda: "x" + "".join(rng.choices("ab<>&'é漢📦", k=rng.randint(0, 40))),
    ]
    for is_streamed in False, True:
        with xlsxwriter.Workbook(file := io.BytesIO(), {"constant_memory": is_streamed}) as book:
            sheet, bold = book.add_worksheet("S"), book.add_format({"bold": True})
            for row in range(1500):
                for column in sorted({0, *rng.sample(range(30), 4)}):
                    sheet.write(row, column, rng.choice(kinds)())
                sheet.write_rich_string(row, 30, "plain", bold, f"bold {row}")
        rows = CalamineWorkbook.from_filelike(io.BytesIO(file.getvalue())).get_sheet_by_name("S")
        assert list(open_book(file.getvalue()).records("S")) == [
            (number, {at: cell for at, cell in enumerate(row) if cell != ""})
            for number, row in enumerate(rows.to_python(), 1)
        ]


def test_numbers_are_read_as_shown_and_merged_cells_stand_for_their_rows():
    book = openpyxl.Workbook()
    for row in (["sku", "status"], [2, "Void"], [1042], [7, "Open"]):
        book.active.append(row)
    for cell, shown_as in (("A2", '"N"0'), ("A3", r"000\-000"), ("A4", '0 "pcs"')):
        book.active[cell].number_format = shown_as
    book.active.merge_cells("B2:B3")
    book.active.row_dimensions[4].hidden = True
    assert rows_of(saved(book)) == [["N2", "Void"], ["001-042", "Void"], [7, "Open"]]
    assert open_book(saved(book)).survey("Sheet").hidden_rows == 1


@pytest.mark.parametrize(
    "change",
    [
        lambda name, data: (name.replace("/", "\\"), data),
        lambda name, data: (name.upper(), data),
        lambda name, data: (name, data.decode().encode("utf-16") if "sheet1" in name else data),
        lambda name, data: (name.replace("texts", "unused"), data),
    ],
    ids=["backslashes", "upper case", "utf-16", "no shared texts"],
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
    page = b"<html><table><tr><th>order<th>sku<tr><td rowspan=2>007<td>A&amp;B<tr><td>C</table>"
    assert rows_of(page) == [["007", "A&B"], ["007", "C"]]
    with pytest.raises(BadInput, match="save it as xlsx or CSV"):
        rows_of(b"\xd0\xcf\x11\xe0" + bytes(600))
