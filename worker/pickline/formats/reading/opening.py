"""The one reader for CSV, TSV, workbooks and JSON Lines: a header, and the cells under it."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, islice
from operator import itemgetter
from typing import Any

from pickline.errors import BadInput
from pickline.formats import workbooks
from pickline.formats.documents import parse_json
from pickline.formats.reading.cells import SPACE, Cell, Truth, cleaned
from pickline.formats.reading.headers import mean_the_same
from pickline.formats.reading.sheet import Record, Sheet
from pickline.formats.text import decode
from pickline.formats.workbooks.book import Book, unmerged
from pickline_models import limits

Fit = Callable[[Sequence[str]], tuple[bool, int]]
"""Whether headers name all that a table needs, and how many of them mean anything."""

_DELIMITERS = ",;\t|"
_TITLE_ROWS = 50
_ROWS_AT_ONCE = 5_000


class _Cleaner(dict[Cell, Cell]):
    """Cleans each different cell once, so that equal cells are one object."""

    def __missing__(self, cell: Cell) -> Cell:
        self[cell] = clean = cleaned(cell)
        return clean


def is_json_lines(text: str) -> bool:
    """Whether the text starts with a line that holds a whole object of plain values."""
    if not (first := re.match(r"\s*(\{.{0,100000}\})[^\S\n]*(\n|$)", text)):
        return False
    try:
        values = parse_json(first[1]).values()
    except BadInput:
        return False
    more = re.compile(r"\s*\{").match(text, first.end())
    return bool(more or (values and not any(isinstance(value, dict | list) for value in values)))


def read_sheet(data: bytes, fit: Fit, encoding: str | None = None) -> Sheet:
    """From under the first row that fits, or else from under the one that comes nearest."""
    if workbooks.looks_like(data):
        return _filled(*_workbook_records(workbooks.open_book(data), fit))
    text = decode(data, encoding)
    if page := workbooks.open_web_page(text):
        return _filled(*_workbook_records(page, fit))
    lines = map(itemgetter(0), re.finditer(r".*\n|.+", text))
    return _filled(*stream_records(lines, fit))


def stream_records(lines: Iterator[str], fit: Fit) -> tuple[Sheet, Iterator[Record]]:
    """An empty sheet, and its rows as their lines come. JSON Lines add headers as they go."""
    seen: list[str] = []
    best: tuple[tuple[bool, int, int], int, str] | None = None
    for line in islice(lines, 100_000):
        seen.append(line)
        if not line.strip(SPACE + _DELIMITERS):
            continue
        if best is None and line.lstrip().startswith("{"):
            sheet = Sheet([], "line", is_text=False)
            return sheet, _json_records(enumerate(chain([line], lines), len(seen)), sheet.headers)
        for mark in _DELIMITERS:
            headers = _split(line, mark)
            score = *fit(headers), min(2, len(headers))
            if best is None or score > best[0]:
                best = score, len(seen), mark
        if best and (best[0][0] or len(seen) > best[1] + _TITLE_ROWS):
            break
    if best is None:
        raise BadInput("the file is empty")
    _, number, mark = best
    headers = _split(seen[number - 1], mark)
    while not headers[-1]:
        headers.pop()
    return Sheet(headers), _csv_records(chain(seen[number:], lines), mark, number, headers)


def _split(line: str, delimiter: str) -> list[str]:
    cells = next(csv.reader([line[:100_000]], delimiter=delimiter, skipinitialspace=True))
    cells = [cell.strip(SPACE) for cell in cells]
    return cells if any(cells) else [line.strip()[:200]]


def _csv_records(
    lines: Iterable[str], delimiter: str, before: int, headers: list[str]
) -> Iterator[Record]:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    number = before + 1
    width = len(headers)
    blank = SPACE
    try:
        for cells in reader:
            fault = None
            following = before + reader.line_num + 1
            if following > number + 1 and _has_swallowed_rows(cells, width):
                raise BadInput(
                    f"row {number}: a quote is left open, and takes in the rows after it"
                )
            if len(cells) != width:
                if "".join(cells[width:]).strip(blank):
                    fault = (
                        f"it has more cells than the header's {width}; quote a cell with a comma"
                    )
                cells = cells[:width] + [""] * (width - len(cells))
            if fault or "".join(cells).strip(blank):
                yield number, cells, fault
            number = following
    except csv.Error as error:
        raise BadInput(f"row {number}: {error}; is a quote left open?") from None


def _has_swallowed_rows(cells: list[str], width: int) -> bool:
    """Whether a cell of several lines holds what looks like a row of its own."""
    return any(
        line.count(mark) >= max(1, width - 1)
        for cell in cells
        for line in cell.split("\n")[1:]
        for mark in _DELIMITERS
    )


def _json_records(lines: Iterable[tuple[int, str]], headers: list[str]) -> Iterator[Record]:
    """A key that stands in for a missing one of the same meaning fills that one's column."""
    header_of: dict[str, str] = {}
    for number, line in lines:
        if not line.strip():
            continue
        try:
            data = parse_json(line.rstrip())
        except BadInput as error:
            yield number, [None] * len(headers), str(error)
            continue
        for key in (key for key in data if key not in header_of):
            missing = (header for header in headers if header not in data)
            header_of[key] = next((one for one in missing if mean_the_same(one, key)), key)
            if header_of[key] == key:
                headers.append(key)
        cells = {header_of[key]: value for key, value in data.items()} | data
        yield number, [_plain(cells.get(header)) for header in headers], None


def _plain(value: Any) -> Cell:
    if isinstance(value, bool):
        return Truth(value)
    return ValueError("a list or an object") if isinstance(value, list | dict) else value


def _workbook_records(book: Book, fit: Fit) -> tuple[Sheet, Iterator[Record]]:
    starts = []
    for name in book.sheets:
        for index, (_, cells) in enumerate(islice(book.records(name), _TITLE_ROWS)):
            named = {at: text for at in sorted(cells) if (text := str(cells[at]).strip(SPACE))}
            starts.append((fit(list(named.values())), name, index, named))
            if starts[-1][0][0]:
                break
    if not starts:
        raise BadInput("the file is empty")
    whole = [name for (has_all, _), name, _, _ in starts if has_all]
    if len(whole) > 1:
        raise BadInput(
            f"the sheets {' and '.join(map(repr, whole))} each hold such a table; keep one"
        )
    _, name, index, named = max(starts, key=itemgetter(0))
    survey = book.survey(name)
    rows = islice(book.records(name), index + 1, None)
    records = (
        (number, list(map(cells.get, named)), None)
        for number, cells in (unmerged(rows, survey.merges) if survey.merges else rows)
        if not named.keys().isdisjoint(cells)
    )
    sheet = Sheet(list(named.values()), is_text=book.is_text, hidden_rows=survey.hidden_rows)
    return sheet, records


def _rows_at_once(sheet: Sheet) -> int:
    """Fewer of a very wide table."""
    return max(1, _ROWS_AT_ONCE // (1 + len(sheet.headers) // 100))


def _filled(sheet: Sheet, records: Iterator[Record]) -> Sheet:
    cleaners: list[_Cleaner] = []
    while some := list(islice(records, _rows_at_once(sheet))):
        count, width = len(sheet.row_numbers), len(sheet.headers)
        if count + len(some) > limits.ENTRIES:
            raise BadInput(f"the table has more than {limits.ENTRIES:,} rows")
        if (count + len(some)) * width > 2 * limits.SHEET_CELLS:
            raise BadInput(f"the table has more than {2 * limits.SHEET_CELLS:,} cells")
        for _ in range(width - len(sheet.columns)):
            sheet.columns.append([None] * count)
            cleaners.append(_Cleaner())
        numbers, rows, faults = zip(*some, strict=True)
        if len(rows[0]) < width:
            rows = tuple([*row, *[None] * (width - len(row))] for row in rows)
        sheet.row_numbers += numbers
        if any(faults):
            sheet.faults |= {
                number: fault for number, fault in zip(numbers, faults, strict=True) if fault
            }
        by_column = zip(*rows, strict=True)
        for column, cleaner, cells in zip(sheet.columns, cleaners, by_column, strict=True):
            column += map(cleaner.__getitem__, cells)
    return sheet
