"""A folder into which a WMS drops its exports.

A file is first moved into `taking`, under a name that starts with the time, so that the WMS may use
its name again. The books note that name in the transaction that takes the export, and only then is
the file moved on. So none is lost or taken twice, wherever the process is killed.
"""

import fcntl
import logging
import os
import re
import signal
import time
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from fnmatch import fnmatch
from pathlib import Path
from typing import TYPE_CHECKING

import psutil

from pickline.errors import BadInput, PicklineError
from pickline.formats.reading.notes import Unanswered
from pickline.formats.reading.options import Options
from pickline.formats.reading.sources import File
from pickline.formats.shift_exports import export_sources, read_export
from pickline.formats.text import naming, read_bytes

if TYPE_CHECKING:
    from pickline.shifts.client import Shift

_NO_EXPORT = re.compile(
    r"^[.~]|(~|\.(te?mp|part|partial|filepart|crdownload|lock|ok|done|ready|db|ini))$",
    re.IGNORECASE,
)
"""The names of files that are being written, of markers, and of a desktop's own files."""
_THROUGH = re.compile(r"through[-_ ]?(?!\d+[-_.]\d\d?[-_.]\d)(\d{1,18})", re.IGNORECASE)
"""A date, as in `orders-through-2031-03-04`, is no `seq`."""
_STAMP = "%Y%m%dT%H%M%S.%fZ"
_LONGEST_NAME = 220
_QUIET_SECONDS, _QUIET_SECONDS_IN_DOUBT = 2, 10
_PARTNER_SECONDS = 30
"""A whole file waits this long for another that is being written, to be taken together with it."""
_CURE = (
    "Correct the file, or answer once for all such files in the shift's stored site, with "
    "`pickline check plan ORDERS --stock STOCK --site SITE --save`. Then drop it again."
)
FOLDERS = "taking", "done", "refused"
_DONE_KEPT = timedelta(days=7)

log = logging.getLogger(__name__)


class Inbox:
    def __init__(
        self, folder: Path, shift: "Shift", patterns: dict[str, str], quiet: float | None
    ) -> None:
        """`patterns` tell a file's table by its name. `quiet` is how long it must not change."""
        self._folder, self._shift, self._patterns, self._quiet = folder, shift, patterns, quiet
        self._taking, self._done, self._refused = (folder / name for name in FOLDERS)
        self._seen: dict[Path, tuple[tuple[int, ...], float]] = {}
        """For each file: its time of change, its size and its inode, and since when it has them."""

    def take_all(self) -> bool:
        """Take the files that are whole, oldest first, and return whether others are not yet."""
        for folder in self._taking, self._done, self._refused:
            folder.mkdir(exist_ok=True)
        dropped = self._look()
        whole = [path for path in dropped if self._is_whole(path)]
        has_waited = any(self._quiet_for(path) > _PARTNER_SECONDS for path in whole)
        for path in whole if whole == dropped or has_waited else ():
            name = os.fsencode(path.name)[-_LONGEST_NAME:].decode(errors="ignore")
            with suppress(FileNotFoundError):
                path.rename(self._taking / f"{datetime.now(UTC):{_STAMP}} {name}")
        while group := self._next_export():
            if any(map(_is_open_for_writing, group)):
                return True  # Its writer opened it again just as it was moved.
            self._take(group)
            self._delete_old()
        return whole != dropped

    def _look(self) -> list[Path]:
        """Return the dropped files, the oldest first."""
        earlier, self._seen = self._seen, {}
        for path in self._folder.iterdir():
            with suppress(FileNotFoundError):
                if _may_be_export(path):
                    facts = path.stat()
                    now = facts.st_mtime_ns, facts.st_size, facts.st_ino
                    is_same = path in earlier and earlier[path][0] == now
                    self._seen[path] = earlier[path] if is_same else (now, time.monotonic())
        return sorted(self._seen, key=lambda path: (self._seen[path][0][0], path))

    def _quiet_for(self, path: Path) -> float:
        return time.monotonic() - self._seen[path][1]

    def _is_whole(self, path: Path) -> bool:
        is_open = _is_open_for_writing(path)
        usual = _QUIET_SECONDS_IN_DOUBT if is_open is None else _QUIET_SECONDS
        return not is_open and self._quiet_for(path) >= (
            usual if self._quiet is None else self._quiet
        )

    def _next_export(self) -> list[Path]:
        """Return the oldest files, as far as they are different tables of one export."""
        group: dict[str, Path] = {}
        for path in sorted(filter(_may_be_export, self._taking.iterdir())):
            fits = all(
                _through(path) == _through(other) and not (_is_json(path) or _is_json(other))
                for other in group.values()
            )
            if not fits or self._table_of(path) in group:
                break
            group[self._table_of(path)] = path
        return list(group.values())

    def _table_of(self, path: Path) -> str:
        name = _dropped_as(path).lower()
        fitting = (table for table, one in self._patterns.items() if fnmatch(name, one.lower()))
        return next(fitting, "orders")

    def _take(self, group: list[Path]) -> None:
        """If files are refused together, each is tried alone. While no shift is open, they wait."""
        names = self._shift.files_taken()
        taken = [path for path in group if path.name in names]
        try:
            if not taken:
                self._send(group)
        except Exception as error:
            if isinstance(error, PicklineError) and not isinstance(error, BadInput):
                raise
            if len(group) == 1:
                self._refuse(group[0], error)
            else:
                for path in group:
                    self._take([path])
            return
        for path in taken or group:
            path.rename(self._done / path.name)
            log.info("took %s", _dropped_as(path))

    def _send(self, group: list[Path]) -> None:
        shift = self._shift
        files = {}
        for path in group:
            table = "orders" if _is_json(path) else self._table_of(path)
            with naming(name := Path(_dropped_as(path))):
                files[table] = File(name, read_bytes(path))
        rules = shift.latest().rules()
        export = read_export(export_sources(files, Options(), rules, shift.site(), shift.items()))
        if export.booked_through is None:
            export = export.model_copy(update={"booked_through": _through(group[0])})
        for note in shift.take_files(export, [path.name for path in group]):
            log.log(logging.INFO if note.code == "table_read" else logging.WARNING, note.text)

    def _refuse(self, path: Path, error: Exception) -> None:
        if isinstance(error, Unanswered):
            error = error.without_options(_CURE)
        reason = str(error) if isinstance(error, BadInput) else f"it cannot be read: {error!r}"
        reason = reason.partition(", or use --encoding")[0]  # This command has no such option.
        aside = self._refused / path.name
        Path(f"{aside}.txt").write_text(f"{reason}\n", encoding="utf-8", errors="replace")
        self._shift.refuse_file(self._table_of(path), _dropped_as(path), reason)
        path.rename(aside)
        log.error("refused %s: %s", _dropped_as(path), reason)

    def _delete_old(self) -> None:
        oldest = f"{datetime.now(UTC) - _DONE_KEPT:{_STAMP}}"
        for path in self._done.glob("????????T??????.??????Z *"):
            if path.name < oldest:
                path.unlink(missing_ok=True)


def _may_be_export(path: Path) -> bool:
    """A link is not followed, as a refusal would quote a file that its maker may not read."""
    return path.is_file() and not path.is_symlink() and not _NO_EXPORT.search(path.name)


def _is_json(path: Path) -> bool:
    return path.suffix.lower() == ".json"


def _dropped_as(path: Path) -> str:
    return path.name.partition(" ")[2]


def _through(path: Path) -> int | None:
    found = _THROUGH.search(path.name)
    return int(found[1]) if found else None


def _is_open_for_writing(path: Path) -> bool | None:
    """Return None if the system does not tell. Linux grants a read lease only if nobody writes."""
    try:
        with path.open("rb") as file:
            # The signal that a writer's coming sends would otherwise end this process.
            fcntl.fcntl(file, fcntl.F_SETSIG, signal.SIGURG)
            fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_RDLCK)
    except BlockingIOError:
        return None if _is_on_a_share(path) else True
    except (OSError, AttributeError):
        return None
    return False


def _is_on_a_share(path: Path) -> bool:
    """A network's file system may refuse every lease in the same words."""
    above = (one for one in psutil.disk_partitions(all=True) if path.is_relative_to(one.mountpoint))
    mount = max(above, key=lambda one: len(one.mountpoint), default=None)
    return mount is not None and mount.fstype.startswith(("nfs", "cifs", "smb"))
