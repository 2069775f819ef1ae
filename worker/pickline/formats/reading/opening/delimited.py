"""CSV and its kin, split as RFC 4180 says.

Arrow splits the rows. It hands back those that have too few or too many cells, and Python's `csv`
splits these, the first rows, and what comes through a pipe.
"""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from pickline.errors import BadInput
from pickline.formats.reading.cells import SPACE, is_number
from pickline.formats.reading.opening.header import TITLE_ROWS, Fit, Header, find_header, titles_of
from pickline.formats.reading.sheet import Ending, Sheet
from pickline_models import limits

Record = tuple[int, list[Any], str | None]
"""A row's number, its cells, and why it cannot be read as a whole, if it cannot."""

_DELIMITERS = ",;\t|"
_START = 2**20
"""The header is looked for in so many characters."""
_WIDEST = 16_384
_AS_FORMULA = r'^="([^"]*)"$'
"""Exports write ="007", so that a spreadsheet keeps the zeros."""
_END = "\0"
"""No text holds this. It is put after the last row, and goes missing if a quote is left open."""


class _Start(NamedTuple):
    delimiter: str
    header: Header
    rows: dict[int, list[str]]
    lines: int
    """So many lines hold the header and the rows above it."""


def read(text: str, fit: Fit) -> Sheet:
    lines = io.StringIO(text[:_START]).readlines()
    start = _start_of(lines, fit)
    header, delimiter = start.header, start.delimiter
    body = text[sum(map(len, lines[: start.lines])) :].rstrip("\n")
    # Many programs end each row with a delimiter, or leave its empty cells out.
    widths = Counter(len(cells) for number, cells in start.rows.items() if number > header.number)
    width = max(widths, key=lambda width: (widths[width], width), default=len(header.cells))
    rows = body.count("\n")
    require_within_limits(rows, max(width, len(header.cells)))

    # Arrow would take a quote after a space as text, so `csv` gets all rows of such a file.
    is_spaced = any(f'{delimiter} "' in line for line in lines[: start.lines + 1])
    texts, others = _split(body, delimiter, width + 100 * is_spaced, header.number)
    sheet = _joined(header, texts[:width], others)
    _require_no_swallowed_rows(sheet, delimiter)
    sheet.texts = list(map(_without_formulas, sheet.texts))
    sheet.titles = titles_of(start.rows, header)

    last = header.number + len(sheet)
    short = {number for number, cells in others.items() if 1 < len(cells) < len(header.cells)}
    sheet.ending = Ending(
        number=last,
        cells=len(others[last]) if last in others else width,
        has_line_break=text.endswith("\n"),
        has_other_short_rows=bool(short - {last}) or (len(sheet) > 1 and width < len(header.cells)),
    )
    return sheet


def stream(lines: Iterator[str], fit: Fit) -> tuple[list[str], Iterator[Record]]:
    """Wait for the header, and give it with the rows as their lines come."""
    seen: list[str] = []
    for line in islice(lines, TITLE_ROWS):
        seen.append(line)
        if line.strip(SPACE + _DELIMITERS) and _start_of(seen, fit).header.has_all:
            break
    start = _start_of(seen, fit)
    headers = start.header.cells

    def records() -> Iterator[Record]:
        for number, line in enumerate(chain(seen[start.lines :], lines), start.lines + 1):
            if line.strip(SPACE + _DELIMITERS):
                cells = _cells_of(line, start.delimiter, number)
                cells = [re.sub(_AS_FORMULA, r"\1", cell) for cell in cells]
                padded = (cells + [""] * len(headers))[: len(headers)]
                yield number, padded, _surplus(cells, len(headers))

    return headers, records()


def require_within_limits(rows: int, width: int) -> None:
    if rows > limits.ENTRIES:
        raise BadInput(f"the table has more than {limits.ENTRIES:,} rows")
    if width > _WIDEST or rows * width > 2 * limits.SHEET_CELLS:
        most = f"{_WIDEST:,} columns or {2 * limits.SHEET_CELLS:,} cells"
        raise BadInput(f"the table has more than {most}")


def _start_of(lines: list[str], fit: Fit) -> _Start:
    """Take the delimiter that gives the best header."""
    starts = []
    for delimiter in _DELIMITERS:
        reader = _reader(lines, delimiter)
        rows, ends = {}, {}
        with suppress(csv.Error):
            for number, cells in enumerate(reader, 1):
                if "".join(cells).strip(SPACE + _DELIMITERS):
                    rows[number] = [cell.strip(SPACE) for cell in cells]
                    ends[number] = reader.line_num
                if len(rows) == TITLE_ROWS:
                    break
        if header := find_header(rows, fit):
            starts.append(_Start(delimiter, header, rows, ends[header.number]))
            if header.has_all and len(header.cells) > 1:
                return starts[-1]
    if not starts:
        raise BadInput("the file is empty, or has no header")
    return max(starts, key=lambda start: start.header.merit)


def _split(
    body: str, delimiter: str, width: int, before: int
) -> tuple[list[Any], dict[int, list[str]]]:
    """Return the columns of the rows with so many cells, and the other rows by their numbers."""
    others: dict[int, str] = {}

    def hand_back(row: Any) -> str:
        others[before + row.number] = row.text
        return "skip"

    last = _END + delimiter * width
    data = "".join([body, "\n" if body else "", last]).encode(errors="replace")
    names = list(map(str, range(width)))
    table = pyarrow.csv.read_csv(
        pa.BufferReader(data),
        pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=len(data) + 1),
        pyarrow.csv.ParseOptions(
            delimiter=delimiter,
            newlines_in_values=True,
            ignore_empty_lines=False,
            invalid_row_handler=hand_back,
        ),
        pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
    )
    number = before + len(table) + len(others)
    if others.pop(number, None) != last:
        raise BadInput(f"row {number}: a quote is left open, or the file is cut off there")
    split = {number: _cells_of(text, delimiter, number) for number, text in others.items()}
    return [column.combine_chunks() for column in table.columns], split


def _joined(header: Header, texts: list[Any], others: dict[int, list[str]]) -> Sheet:
    """Put the other rows in their places, and give all rows the header's width."""
    width, count = len(header.cells), len(texts[0])
    numbers = np.arange(count + len(others)) + header.number + 1
    regular = np.delete(numbers, np.array(list(others), int) - header.number - 1)
    surplus = Sheet([], texts[width:], regular).without_blank_rows().row_numbers.tolist()
    faults = dict.fromkeys(surplus, _too_many(width))
    faults |= {number: fault for number in others if (fault := _surplus(others[number], width))}

    texts = texts[:width] + [pa.repeat("", count)] * (width - len(texts))
    if others:
        order = np.argsort(np.concatenate([regular, list(others)]))
        for at, column in enumerate(texts):
            more = pa.array(["".join(cells[at : at + 1]) for cells in others.values()], pa.string())
            texts[at] = pa.concat_arrays([column, more]).take(order)
    return Sheet(header.cells, texts, numbers, faults=faults)


def _without_formulas(column: Any) -> Any:
    has_any = pc.any(pc.starts_with(column, '="')).as_py()
    return pc.replace_substring_regex(column, _AS_FORMULA, r"\1") if has_any else column


def _require_no_swallowed_rows(sheet: Sheet, delimiter: str) -> None:
    """Two stray quotes, such as inch marks, make one cell of all that lies between them."""
    for at, column in enumerate(sheet.texts):
        data = column.buffers()[2]
        if data is None or b"\n" not in data.to_pybytes():
            continue
        may_hold_a_row = pc.greater_equal(
            pc.count_substring(column, delimiter), len(sheet.texts) - 1
        )
        for row in pc.indices_nonzero(may_hold_a_row).to_pylist():
            cells = [one[row].as_py() for one in sheet.texts]
            if "\n" in cells[at] and _are_rows(cells, at, delimiter):
                raise BadInput(
                    f"row {sheet.row_numbers[row]}: a quote in {sheet.label(at)!r} takes in the "
                    'rows after it; put quotes around that cell, and write each " in it as ""'
                )


def _are_rows(cells: list[str], at: int, delimiter: str) -> bool:
    """Tell whether a cell's lines would make whole rows, with numbers in the same columns."""
    lines = [line.split(delimiter) for line in cells[at].split("\n")]
    first, *later = cells[:at] + lines[0], *lines[1:-1], lines[-1] + cells[at + 1 :]
    numeric = [column for column, cell in enumerate(first) if is_number(cell.strip())]
    return len(first) >= len(cells) and any(
        len(row) == len(first)
        and not all(cell.startswith(" ") for cell in row[1:])
        and (not numeric or any(is_number(row[column].strip()) for column in numeric))
        for row in later
    )


def _reader(lines: Iterable[str], delimiter: str) -> Any:
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _cells_of(text: str, delimiter: str, number: int) -> list[str]:
    try:
        return next(_reader(io.StringIO(text), delimiter), [])
    except csv.Error as error:
        raise BadInput(f"row {number}: {error}; is a quote left open?") from None


def _surplus(cells: list[str], width: int) -> str | None:
    return _too_many(width) if "".join(cells[width:]).strip(SPACE) else None


def _too_many(width: int) -> str:
    return f"it has more cells than the header's {width}; quote a cell with a comma"
