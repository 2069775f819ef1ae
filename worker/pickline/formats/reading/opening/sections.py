"""A report may part its rows by headings, such as "Warehouse: North", or by a second header."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pickline.errors import BadInput
from pickline.formats.reading.cells import SPACE
from pickline.formats.reading.columns import Column
from pickline.formats.reading.fields import WHOSE
from pickline.formats.reading.opening.header import Fit
from pickline.formats.reading.sheet import HEADING, Sheet
from pickline.formats.reading.words import is_among, names, says, says_blocked


def require_one_header(sheet: Sheet, fit: Fit) -> None:
    """Under a header with other columns, each cell would be read as another field."""
    named = pa.array(list(filter(None, sheet.headers)), pa.string())
    for at in sheet.named[:1]:
        rows = pc.indices_nonzero(pc.is_in(pc.utf8_trim(sheet.texts[at], SPACE), named))
        every = (pc.utf8_trim(column.take(rows), SPACE).to_pylist() for column in sheet.texts)
        for cells, row in dict(
            zip(zip(*every, strict=True), rows.to_pylist(), strict=True)
        ).items():
            if any(cells[one] != sheet.headers[one] for one in sheet.named) and fit(cells)[0]:
                raise BadInput(
                    f"row {sheet.row_numbers[row]} is a second header, with other columns than "
                    "the first; give all rows the same columns"
                )


def with_headings(sheet: Sheet) -> Sheet:
    """Add a column with the heading that each row stands under, to be accounted for like any."""
    headings = _headings(sheet) if len(sheet.texts) > 2 else {}
    titles = [title for title in sheet.titles if not _is_footer(title)]
    if set(titles).issuperset(headings.values()):
        return sheet
    texts = [" ".join(titles) or None]
    for row, text in headings.items():
        texts.append(f"{texts[-1]} {text}" if row - 1 in headings else text)
    under = np.searchsorted(list(headings), np.arange(len(sheet)), side="right")
    return sheet.with_further(HEADING, Column.of_array(under).map(texts.__getitem__).merged())


def _headings(sheet: Sheet) -> dict[int, str]:
    """Find the rows above data that hold only a label with its value, or a text that is no id."""
    is_short = sheet.are_blank_from(2)
    if not is_short.any() or is_short.all():
        return {}
    ids = map(str, sheet.take(~is_short).sample(0))
    shapes = {_shape(one) for one in ids if one != sheet.headers[0] and not _is_footer(one)}
    # A text above a row with no first cell is that row's id.
    is_next_filled = np.append(~sheet.is_blank(0)[1:], False)
    rows = np.flatnonzero((is_short & is_next_filled)[: np.flatnonzero(~is_short)[-1]])
    firsts, seconds = (pc.utf8_trim(one.take(rows), SPACE).to_pylist() for one in sheet.texts[:2])
    return {
        row: f"{first} {second}".strip()
        for row, first, second in zip(rows.tolist(), firsts, seconds, strict=True)
        if first.strip() and not _is_footer(first)
        if (_is_label(first) if second else _is_heading(first, shapes))
    }


def _is_footer(text: str) -> bool:
    return says(text, "footer") or says(text.rpartition(" ")[2], "total")


def _shape(text: str) -> tuple[bool, ...]:
    return " " in text, ":" in text, any(map(str.isdigit, text))


def _is_label(text: str) -> bool:
    return text.endswith(":") or any(is_among(text, names()["roles"][one][0]) for one in WHOSE)


def _is_heading(text: str, shapes_of_ids: set[tuple[bool, ...]]) -> bool:
    status, word = names()["statuses"]["order_status"], text.split()[0]
    is_status = says_blocked(text) or is_among(word, f"{status['leave_out']}, {status['hold']}")
    return is_status or _is_label(word) or _shape(text) not in shapes_of_ids
