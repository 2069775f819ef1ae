"""Confirmations as files, and a folder from which a WMS collects them.

A file is written in a hidden folder, its last `seq` is noted there, and only then is it moved out.
One that is still inside after a kill is moved out if it was noted, and otherwise written again.
The books note that `seq` too, for a folder that is deleted and made again.
"""

import logging
import os
from collections.abc import Iterable
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

from pydantic_core import to_json

from pickline.errors import BadInput
from pickline.formats.export import Table, write_csv, write_xlsx
from pickline_models import Confirmation

if TYPE_CHECKING:
    from pickline.shifts.client import Shift

ENDINGS = (".csv", ".xlsx", ".json")
_ROWS_A_FILE = 10_000

log = logging.getLogger(__name__)


def write_confirmations(path: Path, confirmations: Iterable[Confirmation]) -> None:
    """Write them in the format that the file's ending names."""
    if path.suffix.lower() == ".json":
        path.write_bytes(to_json(list(confirmations)) + b"\n")
        return
    rows = [list(one.model_dump(mode="json").values()) for one in confirmations]
    table = Table(list(Confirmation.model_fields), rows)
    if path.suffix.lower() == ".csv":
        write_csv(path, table)
    else:
        write_xlsx(path, {"confirmations": table})


class Outbox:
    def __init__(self, folder: Path, shift: "Shift", ending: str, after: int | None) -> None:
        """A new outbox starts `after` a `seq`, or else after what the WMS has said is booked."""
        self._folder, self._shift, self._ending = folder, shift, ending
        self._name = folder.absolute().as_uri()
        self._hidden = folder / ".pickline"
        self._bookmark = self._hidden / "last"
        self._books = shift.latest().glance().books
        self._last_written(after)

    def write_new(self) -> None:
        last = self._last_written()
        self._move_out(last)
        while new := list(islice(self._shift.confirmations(last), _ROWS_A_FILE)):
            last = new[-1].seq
            path = self._hidden / f"confirmations-{new[0].seq:010}-{last:010}{self._ending}"
            write_confirmations(path, new)
            _flush(path)
            self._note(last)
            self._move_out(last)

    def _last_written(self, after: int | None = None) -> int:
        """Read it from the folder each time, as a share that comes back lacks the latest files."""
        newest = self._shift.latest().glance().head.confirmations
        if after is not None and after > newest:
            raise BadInput(f"--after: the last confirmation is {newest}, not {after}")
        if not self._bookmark.exists():
            self._hidden.mkdir(exist_ok=True)
            start = self._shift.outbox_place(self._name) if after is None else after
            self._shift.note_outbox(self._name, start)
            self._note(start)
        books, _, last = self._bookmark.read_bytes().strip().partition(b" ")
        if books != b"%d" % self._books or not last.isdigit() or int(last) > newest:
            raise BadInput(
                f"{self._bookmark} does not fit the books of shift {self._shift.name}. Give it "
                "another outbox, or delete that file and say with --after where to go on."
            )
        return int(last)

    def _note(self, seq: int) -> None:
        draft = self._bookmark.with_suffix(".new")
        draft.write_text(f"{self._books} {seq}\n")
        _flush(draft)
        draft.replace(self._bookmark)
        _flush(self._hidden)

    def _move_out(self, last: int) -> None:
        for path in sorted(self._hidden.glob("confirmations-*")):
            if int(path.stem.rpartition("-")[2]) <= last:
                self._shift.note_outbox(self._name, last)
                path.rename(self._folder / path.name)
                _flush(self._folder)
                log.info("wrote %s", path.name)
            else:
                path.unlink()


def _flush(path: Path) -> None:
    """Have a file or a folder on the disk, so that the order of the steps outlasts a power cut."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
