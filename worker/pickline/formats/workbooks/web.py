"""The tables of an HTML page, as the sheets of a workbook."""

import re
from html.parser import HTMLParser

from pickline.errors import BadInput
from pickline.formats.workbooks.grid import Grid, require_within_limits

_WEB_PAGE = re.compile(r"\s*<(!doctype html|html|head|meta|body|table|style|div)\b", re.IGNORECASE)
_WIDEST_SPAN = 1000


def looks_like(text: str) -> bool:
    return bool(_WEB_PAGE.match(text))


def read_grids(text: str) -> dict[str, Grid]:
    page = _Page()
    page.feed(text)
    page.close()
    if page.open_tables:
        raise BadInput("the file is cut off, as its table has no end")
    return {name: sheet.grid(name) for name, sheet in page.sheets.items()}


class _Sheet:
    def __init__(self) -> None:
        self.rows: list[dict[int, list[str]]] = []
        self.merges: list[tuple[int, int, int]] = []
        self.covered_until: dict[int, int] = {}
        """The last row that a cell from above reaches in each column."""
        self.column = self.cells = 0
        self.text: list[str] | None = None
        """Of the cell that is open."""

    def start_row(self) -> None:
        self.rows.append({})
        self.column = 0
        self.text = None

    def start_cell(self, rows: int, columns: int) -> None:
        number = len(self.rows)
        while self.covered_until.get(self.column, 0) >= number:
            self.column += 1
        self.text = self.rows[-1][self.column] = []
        if rows > 1:
            self.merges.append((number - 1, number + rows - 2, self.column))
            for column in range(self.column, self.column + columns):
                self.covered_until[column] = number + rows - 1
        self.column += columns
        self.cells += columns

    def grid(self, name: str) -> Grid:
        positions = {at for row in self.rows for at in row}
        require_within_limits(name, len(self.rows), len(self.rows) * len(positions))
        columns = {
            at: [" ".join("".join(row.get(at, ())).split()) or None for row in self.rows]
            for at in positions
        }
        return Grid(columns, self.merges)


class _Page(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.sheets: dict[str, _Sheet] = {}
        self.open_tables: list[tuple[str, _Sheet]] = []

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "table":
            name = f"table {len(self.sheets) + 1}"
            self.open_tables.append((name, self.sheets.setdefault(name, _Sheet())))
        elif self.open_tables:
            name, sheet = self.open_tables[-1]
            if tag == "tr" or (tag in ("td", "th") and not sheet.rows):
                sheet.start_row()
            if tag in ("td", "th"):
                given = dict(attrs)
                sheet.start_cell(_span(given.get("rowspan")), _span(given.get("colspan")))
            elif tag == "br":
                self.handle_data(" ")
            require_within_limits(name, len(sheet.rows), sheet.cells)

    def handle_endtag(self, tag: str) -> None:
        if self.open_tables and tag == "table":
            self.open_tables.pop()
        elif self.open_tables and tag in ("td", "th"):
            self.open_tables[-1][1].text = None

    def handle_data(self, data: str) -> None:
        if self.open_tables and (text := self.open_tables[-1][1].text) is not None:
            text.append(data)


def _span(text: str | None) -> int:
    is_number = text and text.isdecimal() and len(text) < 10
    return min(max(1, int(text or 1)), _WIDEST_SPAN) if is_number else 1
