"""The cells of a workbook in any format.

Libraries read the values, in `converter`. They do not tell which rows are hidden or how a number is
shown, so `xlsx` and `ods` look that up. `web` reads the HTML that is often saved as a workbook.
"""

import pickle
import subprocess
import sys
from pathlib import Path

from pickline.errors import BadInput
from pickline.formats.workbooks import ods, xlsx
from pickline.formats.workbooks.archive import Archive
from pickline.formats.workbooks.grid import Grid
from pickline_models import limits

_ZIP, _COMPOUND_FILE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_MOST_BYTES, _MOST_SECONDS = 3 * 2**30, 120


def looks_like(data: bytes) -> bool:
    """Tell whether the bytes are a workbook that is not text."""
    return data.startswith((_ZIP, _COMPOUND_FILE))


def read_grids(data: bytes) -> dict[str, Grid]:
    """Read the visible sheets, by their names."""
    if data.startswith(_COMPOUND_FILE):
        return _converted(data)
    archive = Archive(data)
    if archive.has("xl/workbook.bin"):
        grids = _converted(data)
        for grid in grids.values():
            grid.hidden = None
        return grids
    marks = (ods if archive.has("content.xml") else xlsx).marks_in(archive)
    grids = _converted(data)
    for name in grids.keys() & marks.keys():
        grids[name].take(marks[name])
    return grids


def _converted(data: bytes) -> dict[str, Grid]:
    """calamine lays a sheet out whole, which one far cell makes gigabytes.

    So it runs in a process of its own, with a limit on its memory.
    """
    program = Path(__file__).with_name("converter.py")
    command = [sys.executable, "-P", str(program), str(_MOST_BYTES), str(limits.SHEET_CELLS)]
    try:
        done = subprocess.run(
            command, input=data, capture_output=True, timeout=_MOST_SECONDS, check=True
        )
    except subprocess.SubprocessError:
        raise BadInput(
            "not a readable workbook: it is damaged, has a password, or spans more than "
            f"{limits.SHEET_CELLS:,} cells; copy the table into a new one, or save it as CSV"
        ) from None
    return {name: Grid.converted(**sheet) for name, sheet in pickle.loads(done.stdout).items()}
