"""Which of a file's first rows is the header."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from pickline.errors import BadInput
from pickline.formats.reading.cells import is_number

Fit = Callable[[Sequence[str]], tuple[bool, int]]
"""It tells whether headers name all that a table needs, and how many of them are known."""
Start = Mapping[int, list[str]]
"""A file's first rows that are not blank, by their numbers."""
TITLE_ROWS = 50


class Header(NamedTuple):
    number: int
    cells: list[str]
    has_all: bool
    known: int

    @property
    def merit(self) -> tuple[bool, int, int]:
        """Among the headers of several sheets or delimiters, the greatest merit wins."""
        return self.has_all, self.known if self.known > 1 else 0, _filled(self.cells)


def find_header(rows: Start, fit: Fit) -> Header | None:
    """Take the first row that fits, or else the one that comes nearest, or else the first wide one.

    One known word does not make a header, as it may well be a cell of data.
    """
    found = []
    for number, cells in rows.items():
        found.append(Header(number, cells, *fit(cells)))
        if found[-1].has_all:
            return found[-1]
    widths = sorted(_filled(one.cells) for one in found)
    wide = [one for one in found if 4 * _filled(one.cells) >= 3 * widths[len(widths) // 2]]
    near = [one for one in wide if one.known > 1 and not any(map(is_number, one.cells))]
    return max(near, key=lambda one: one.known) if near else next(iter(wide), None)


def titles_of(rows: Start, header: Header) -> list[str]:
    """Word the rows above the header. One that may be data refuses the file."""
    above = {number: cells for number, cells in rows.items() if number < header.number}
    for number, cells in above.items():
        numbers = sum(map(is_number, cells))
        if 0 < numbers < _filled(cells) == _filled(header.cells) > 2:
            raise BadInput(
                f"row {number} stands above the header in row {header.number}, and looks like "
                "data; move it below the header, or delete it"
            )
    return [" ".join(" ".join(cells).split()) for cells in above.values()]


def _filled(cells: Sequence[str]) -> int:
    return sum(map(bool, cells))
