"""`pickline shift sync`, for a WMS that can only drop and collect files."""

import fcntl
import logging
import os
import signal
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal, TypeVar

import typer

from pickline.cli.options import option
from pickline.cli.shift.naming import Name, shift_named
from pickline.errors import BadInput, PicklineError

if TYPE_CHECKING:
    from pickline.shifts.client import Shift

app = typer.Typer()

_T = TypeVar("_T")

log = logging.getLogger(__name__)


@app.command()
def sync(
    name: Name,
    inbox: Annotated[Path, option("Where exports are dropped.", metavar="DIR")],
    outbox: Annotated[Path, option("Where confirmations are collected.", metavar="DIR")],
    format: Annotated[
        Literal["csv", "xlsx", "json"], option("Of the confirmations. The default is csv.")
    ] = "csv",
    orders: Annotated[
        str, option("Files of orders: *order*, or any other.", metavar="GLOB")
    ] = "*order*",
    stock: Annotated[str, option("Files of stock: *stock*.", metavar="GLOB")] = "*stock*",
    items: Annotated[str, option("Files of items: *item*.", metavar="GLOB")] = "*item*",
    quiet: Annotated[
        float | None,
        typer.Option(min=0, metavar="SECONDS", help="Take a file once it is this long unchanged."),
    ] = None,
    alert_after: Annotated[
        float,
        typer.Option(
            min=0, max=10**6, metavar="MINUTES", help="Alert if no export comes. 0 is never."
        ),
    ] = 60,
    after: Annotated[
        int | None, typer.Option(min=0, metavar="SEQ", help="Where a new outbox starts.")
    ] = None,
    once: Annotated[bool, option("Stop when there is nothing to do.", "--once")] = False,
) -> None:
    """Take each export that is dropped into one folder, and write confirmations into another."""
    from pickline.formats.inbox import FOLDERS, Inbox
    from pickline.formats.outbox import Outbox
    from pickline.service import logs
    from pickline.settings import Settings

    inbox, outbox = inbox.resolve(), outbox.resolve()
    if outbox in (inbox, *(inbox / own for own in FOLDERS)):
        raise BadInput("--outbox: it must be another folder than the inbox, and those that it uses")
    logs.configure(Settings.load())
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with shift_named(name) as shift, suppress(KeyboardInterrupt):
        shift.latest()
        reading, writing = _Folder("inbox", inbox, shift), _Folder("outbox", outbox, shift)
        reading.use(lambda: None, may_make=True)
        writer = writing.use(lambda: Outbox(outbox, shift, f".{format}", after), may_make=True)
        reader = Inbox(inbox, shift, {"orders": orders, "stock": stock, "items": items}, quiet)
        shift.expect_exports(alert_after * 60)
        log.info("watching %s for shift %s", inbox, name)
        run = _Folder.use if once else _Folder.attempt
        for _ in _times_to_look(inbox):
            run(writing, writer.write_new)
            if not run(reading, reader.take_all) and once:
                return


def _times_to_look(folder: Path) -> Iterator[None]:
    """Yield on each change, and each second, as no watcher hears a share's other users."""
    from watchfiles import watch

    while True:
        yield
        # It fails on a name that is not UTF-8, and while the folder is away.
        with suppress(RuntimeError, OSError):
            for _ in watch(
                folder, watch_filter=None, recursive=False, rust_timeout=1000, yield_on_timeout=True
            ):
                yield
        time.sleep(1)


class _Folder:
    """The inbox or the outbox, which is this process's alone."""

    def __init__(self, box: str, path: Path, shift: "Shift") -> None:
        self._box, self._path, self._shift = box, path, shift
        self._lock = ExitStack()
        self._locked: os.stat_result | None = None
        self._logged = self._alerted = ""

    def use(self, step: Callable[[], _T], may_make: bool = False) -> _T:
        """Run a step under the folder's lock, which is taken anew if the folder was replaced."""
        lock = self._path / ".pickline/lock"
        try:
            if not (self._locked and lock.exists() and os.path.samestat(self._locked, lock.stat())):
                self._locked = None
                self._lock.close()
                lock.parent.mkdir(parents=may_make, exist_ok=True)
                file = self._lock.enter_context(lock.open("w"))
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                self._locked = os.fstat(file.fileno())
            return step()
        except BlockingIOError:
            raise BadInput(f"Another `pickline shift sync` is using {self._path}.") from None
        except OSError as error:
            raise BadInput(f"{self._path}: cannot use it: {error.strerror}") from None

    def attempt(self, step: Callable[[], object]) -> None:
        """Outlast a closed shift, an outage or a full disk. The folder's own fault is an alert."""
        trouble = fault = ""
        try:
            self.use(step)
        except PicklineError as error:
            trouble = str(error)
            fault = trouble if isinstance(error, BadInput) else ""
        if trouble and trouble != self._logged:
            log.warning("waiting: %s", trouble)
        self._logged = trouble
        if fault != self._alerted:
            with suppress(PicklineError):
                self._shift.note_folder(self._box, fault)
                self._alerted = fault
