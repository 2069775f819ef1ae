"""From a file's bytes to a sheet: CSV, a workbook, an HTML table or JSON Lines."""

import re

import numpy as np

from pickline.errors import BadInput
from pickline.formats import workbooks
from pickline.formats.reading.cells import SPACE, text_of
from pickline.formats.reading.opening import delimited, json_lines, sections
from pickline.formats.reading.opening.header import TITLE_ROWS, Fit, find_header, titles_of
from pickline.formats.reading.sheet import Sheet
from pickline.formats.text import decode
from pickline.formats.workbooks import web
from pickline.formats.workbooks.grid import Grid


def read_sheet(data: bytes, fit: Fit, encoding: str | None = None) -> Sheet:
    """Tell the format by the content, and read the rows under the header that fits best."""
    if workbooks.looks_like(data):
        sheet = _of_grids(workbooks.read_grids(data), fit, is_text=False)
    elif web.looks_like(text := decode(data, encoding)):
        sheet = _of_grids(web.read_grids(text), fit, is_text=True)
    elif re.match(r"\s*\{", text):
        sheet = json_lines.read(text)
    else:
        sheet = delimited.read(text, fit)
    sections.require_one_header(sheet, fit)
    return sheet.without_blank_rows()


def _of_grids(grids: dict[str, Grid], fit: Fit, is_text: bool) -> Sheet:
    starts = {name: _first_rows(grid) for name, grid in grids.items()}
    found = {name: header for name, rows in starts.items() if (header := find_header(rows, fit))}
    if not found:
        raise BadInput("the file is empty")
    if len(whole := [name for name, header in found.items() if header.has_all]) > 1:
        names = " and ".join(map(repr, whole))
        raise BadInput(f"the sheets {names} each hold such a table; keep one")
    name = max(found, key=lambda name: found[name].merit)
    grid, header = grids[name], found[name]
    merged, positions = grid.unmerge(header.number), sorted(grid.columns)
    return Sheet.of_cells(
        header.cells,
        [grid.columns[at][header.number :] for at in positions],
        np.arange(header.number, len(grid)) + 1,
        is_text=is_text,
        titles=titles_of(starts[name], header),
        hidden=None if grid.hidden is None else {row + 1 for row in grid.hidden},
        merged={positions.index(at): [row + 1 for row in rows] for at, rows in merged.items()},
    )


def _first_rows(grid: Grid) -> dict[int, list[str]]:
    columns = [grid.columns[at] for at in sorted(grid.columns)]
    rows: dict[int, list[str]] = {}
    for number, row in enumerate(zip(*columns, strict=True), 1):
        if len(rows) == TITLE_ROWS:
            break
        if any(cell is not None for cell in row):
            rows[number] = [text_of(cell).strip(SPACE) for cell in row]
    return rows
