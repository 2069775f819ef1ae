"""The tables of an HTML page, as the sheets of a workbook."""

from collections.abc import Iterator
from html.parser import HTMLParser

from pickline.formats.workbooks.book import Merge, Record, Survey, require_within_limits

_WIDEST_SPAN = 1000


class _Sheet:
    def __init__(self) -> None:
        self.rows: list[dict[int, list[str]]] = []
        self.merges: list[Merge] = []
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
            self.merges.append(Merge(number, number + rows - 1, self.column))
            for column in range(self.column, self.column + columns):
                self.covered_until[column] = number + rows - 1
        self.column += columns
        self.cells += columns


class WebPage(HTMLParser):
    is_text = True

    def __init__(self, text: str) -> None:
        super().__init__()
        self.sheets: dict[str, _Sheet] = {}
        self._open: list[tuple[str, _Sheet]] = []
        self.feed(text)
        self.close()

    def survey(self, sheet: str) -> Survey:
        return Survey(self.sheets[sheet].merges)

    def records(self, sheet: str) -> Iterator[Record]:
        for number, row in enumerate(self.sheets[sheet].rows, 1):
            texts = {at: " ".join("".join(parts).split()) for at, parts in row.items()}
            if any(texts.values()):
                yield number, {at: text for at, text in texts.items() if text}

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "table":
            name = f"table {len(self.sheets) + 1}"
            self._open.append((name, self.sheets.setdefault(name, _Sheet())))
        elif self._open:
            name, sheet = self._open[-1]
            if tag == "tr" or (tag in ("td", "th") and not sheet.rows):
                sheet.start_row()
            if tag in ("td", "th"):
                given = dict(attrs)
                sheet.start_cell(_span(given.get("rowspan")), _span(given.get("colspan")))
            elif tag == "br":
                self.handle_data(" ")
            require_within_limits(name, len(sheet.rows), sheet.cells)

    def handle_endtag(self, tag: str) -> None:
        if self._open and tag == "table":
            self._open.pop()
        elif self._open and tag in ("td", "th"):
            self._open[-1][1].text = None

    def handle_data(self, data: str) -> None:
        if self._open and (text := self._open[-1][1].text) is not None:
            text.append(data)


def _span(text: str | None) -> int:
    is_number = text and text.isdecimal() and len(text) < 10
    return min(max(1, int(text or 1)), _WIDEST_SPAN) if is_number else 1
