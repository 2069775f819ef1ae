"""Workbooks in the formats xls, xlsb and ods, through calamine.

It lays a sheet out whole, which one far cell makes gigabytes. So it runs in a process of its own,
with a limit on its memory.
"""

import pickle
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pickline.errors import BadInput
from pickline.formats.reading.cells import Truth
from pickline.formats.workbooks.book import Merge, Record, Survey, require_within_limits

_MOST_BYTES, _MOST_SECONDS = 2 * 2**30, 120


class OtherBook:
    is_text = False

    def __init__(self, data: bytes) -> None:
        command = [
            sys.executable,
            "-P",
            str(Path(__file__).with_name("converter.py")),
            str(_MOST_BYTES),
        ]
        try:
            done = subprocess.run(
                command, input=data, capture_output=True, timeout=_MOST_SECONDS, check=True
            )
        except subprocess.SubprocessError:
            raise BadInput(
                "not a readable xls, xlsb or ods workbook: it is damaged, has a password, or "
                f"takes more than {_MOST_BYTES >> 30} GiB to read; save it as xlsx or CSV"
            ) from None
        self.sheets: dict[str, tuple[list[Record], list[Any]]] = pickle.loads(done.stdout)

    def survey(self, sheet: str) -> Survey:
        rows, merged = self.sheets[sheet]
        require_within_limits(sheet, len(rows), sum(len(cells) for _, cells in rows))
        return Survey([Merge(top + 1, bottom + 1, left) for (top, left), (bottom, _) in merged])

    def records(self, sheet: str) -> Iterator[Record]:
        for number, cells in self.sheets[sheet][0]:
            yield (
                number,
                {at: Truth(cell) if isinstance(cell, bool) else cell for at, cell in cells.items()},
            )
