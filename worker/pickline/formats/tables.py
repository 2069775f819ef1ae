"""The one reader for CSV, TSV, xlsx and JSON Lines."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice

from pickline.errors import BadInput
from pickline.formats import workbook
from pickline.formats.cells import Habits, Row
from pickline.formats.columns import Columns
from pickline.formats.documents import parse_json
from pickline.formats.text import decode
from pickline_models import limits

_DELIMITERS = ",;\t|"
_TITLE_ROWS = 50
_SPACE = " \t\n\u00a0\u200b\ufeff"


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


def read_table(data: bytes, columns: Columns) -> list[Row]:
    if workbook.looks_like(data):
        rows = _workbook_rows(data, columns)
    else:
        lines = (match[0] for match in re.finditer(r".*\n|.+", decode(data)))
        rows = stream_table(lines, columns)
    table = list(islice(rows, limits.ENTRIES + 1))
    if len(table) > limits.ENTRIES:
        raise BadInput(f"the table has more than {limits.ENTRIES:,} rows")
    if table:
        table[0].habits.learn(table)
    return table


def stream_table(lines: Iterator[str], columns: Columns) -> Iterator[Row]:
    """Rows as their lines come, from under the first line that names the required columns."""
    seen: list[list[str]] = []
    for number, line in enumerate(lines, 1):
        if not line.strip(_SPACE + _DELIMITERS):
            continue
        if not seen and line.lstrip().startswith("{"):
            return _json_rows(enumerate(chain([line], lines), number), columns)
        options = {mark: _split(line, mark) for mark in _DELIMITERS}
        delimiter = max(options, key=lambda mark: len(columns.candidates(options[mark])))
        if not columns.missing(headers := options[delimiter]):
            records = _csv_records(lines, delimiter, number)
            return _rows(headers, records, columns, Habits(guarded=True), strict_width=True)
        seen.append(headers)
        if len(seen) > _TITLE_ROWS:
            break
    raise _no_header(seen, columns)


def _split(line: str, delimiter: str) -> list[str]:
    return next(csv.reader([line[:100_000]], delimiter=delimiter, skipinitialspace=True))


def _csv_records(
    lines: Iterable[str], delimiter: str, before: int
) -> Iterator[tuple[int, list[str]]]:
    reader, number = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), before + 1
    try:
        for cells in reader:
            yield number, cells
            number = before + reader.line_num + 1
    except csv.Error as error:
        raise BadInput(f"row {number}: {error}; is a quote left open?") from None


def _workbook_rows(data: bytes, columns: Columns) -> Iterator[Row]:
    seen, found, book = [], {}, workbook.Workbook(data)
    for name in book.sheets:
        records = book.records(name)
        for _, cells in islice(records, _TITLE_ROWS):
            seen.append(headers := [str(cells.get(at, "")) for at in range(max(cells) + 1)])
            if not columns.missing(headers):
                book.require_within_limits(name)
                width = range(len(headers))
                body = ((number, list(map(cells.get, width))) for number, cells in records)
                found[name] = _rows(headers, body, columns, Habits(), strict_width=False)
                break
    if len(found) > 1:
        raise BadInput(
            f"the sheets {' and '.join(map(repr, found))} each hold such a table; keep one"
        )
    for rows in found.values():
        return rows
    raise _no_header(seen, columns)


def _rows(
    headers: list[str],
    records: Iterable[tuple[int, Sequence[object]]],
    columns: Columns,
    habits: Habits,
    strict_width: bool,
) -> Iterator[Row]:
    positions = columns.positions(headers)
    names = {field: headers[at].strip(_SPACE) for field, at in positions.items()}
    width = max(at for at, header in enumerate(headers) if header.strip()) + 1
    for number, record in records:
        cells = [_trimmed(cell) for cell in record]
        fields = {field: cells[at] if at < len(cells) else None for field, at in positions.items()}
        if fields == names or all(cell is None for cell in cells):
            continue
        row = Row(f"row {number}", fields, names, habits)
        if strict_width and any(cell is not None for cell in cells[width:]):
            row.fault = f"it has more cells than the header's {width}; quote a cell with a comma"
        elif strict_width and _swallowed_rows(cells, width):
            row.fault = "a quote is left open, and takes in the rows after it"
        yield row


def _swallowed_rows(cells: list[object], width: int) -> bool:
    """Whether a cell of several lines holds what looks like a row of its own."""
    return any(
        line.count(mark) >= max(1, width - 1)
        for cell in cells
        if isinstance(cell, str) and "\n" in cell
        for line in cell.split("\n")[1:]
        for mark in _DELIMITERS
    )


def _json_rows(lines: Iterable[tuple[int, str]], columns: Columns) -> Iterator[Row]:
    habits, known = Habits(), dict[tuple[str, ...], dict[str, str]]()
    for number, line in lines:
        if not line.strip():
            continue
        row = Row(f"line {number}", {}, {}, habits)
        try:
            data = parse_json(line.rstrip())
            if (keys := tuple(data)) not in known:
                known[keys] = {field: keys[at] for field, at in columns.positions(keys).items()}
            row.headers = known[keys]
            row.cells = {field: _trimmed(data[key]) for field, key in row.headers.items()}
        except BadInput as error:
            row.fault = str(error)
        yield row


def _trimmed(cell: object) -> object:
    return cell.strip(_SPACE) or None if isinstance(cell, str) else cell


def _no_header(seen: list[list[str]], columns: Columns) -> BadInput:
    if not seen:
        return BadInput("the file is empty")
    nearest = min(seen, key=lambda headers: len(columns.missing(headers)))
    return BadInput(
        f"expected a table with the columns {', '.join(columns.required)}, but found no "
        f"{' or '.join(columns.missing(nearest))} among {', '.join(nearest)!r:.120}"
    )
