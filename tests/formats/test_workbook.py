"""Workbooks as other programs write them, and those that would exhaust time or memory."""

import io
import tracemalloc
import zipfile
from datetime import datetime

import openpyxl
import pytest

from pickline.errors import BadInput
from pickline.formats.events import read_events
from pickline.formats.reading.cells import Truth
from pickline.formats.workbook import Workbook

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
    read, rows[1][3] = Workbook(file.getvalue()), Truth.TRUE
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
    (number, cells), last = Workbook(workbook(sheet, texts)).records("Sheet")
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
