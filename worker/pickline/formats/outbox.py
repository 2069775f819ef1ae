"""Confirmations as files, and a folder from which a WMS collects them.

A file is written in a hidden folder, its last `seq` is noted there, and only then is it moved out.
One that is still inside after a kill is moved out if it was noted, and otherwise written again.
"""

import logging
import os
from collections.abc import Iterable
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

from pydantic_core import to_json

from pickline.errors import Conflict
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
        self._hidden = folder / ".pickline"
        self._bookmark = self._hidden / "last"
        glance = shift.latest().glance()
        self._books, self._last = (
            glance.books,
            glance.head.orders_through if after is None else after,
        )
        if self._bookmark.exists():
            books, self._last = map(int, self._bookmark.read_text().split())
            if books != glance.books or self._last > glance.head.confirmations:
                raise Conflict(
                    f"{folder} has had confirmations that the books of shift {shift.name} do not "
                    f"have. Give it another outbox, or delete {self._hidden} to start anew."
                )
        else:
            self._hidden.mkdir(exist_ok=True)
            self._note(self._last)

    def write_new(self) -> None:
        self._hidden.mkdir(exist_ok=True)
        self._move_out()
        while new := list(islice(self._shift.confirmations(self._last), _ROWS_A_FILE)):
            path = self._hidden / f"confirmations-{new[0].seq:010}-{new[-1].seq:010}{self._ending}"
            write_confirmations(path, new)
            _flush(path)
            self._note(new[-1].seq)
            self._move_out()

    def _note(self, seq: int) -> None:
        draft = self._bookmark.with_suffix(".new")
        draft.write_text(f"{self._books} {seq}\n")
        _flush(draft)
        draft.replace(self._bookmark)
        self._last = seq
        _flush(self._hidden)

    def _move_out(self) -> None:
        for path in sorted(self._hidden.glob("confirmations-*")):
            if int(path.stem.rpartition("-")[2]) <= self._last:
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
