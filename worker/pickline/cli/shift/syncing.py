"""`pickline shift sync`, for a WMS that can only drop and collect files."""

import fcntl
import logging
import signal
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Annotated, Literal

import typer

from pickline.cli.options import option
from pickline.cli.shift.naming import Name, shift_named
from pickline.errors import BadInput, Conflict, PicklineError

app = typer.Typer()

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
    from pickline.formats.inbox import Inbox
    from pickline.formats.outbox import Outbox
    from pickline.service import logs
    from pickline.settings import Settings

    inbox, outbox = inbox.resolve(), outbox.resolve()
    if inbox == outbox:
        raise BadInput("--outbox: it must be another folder than the inbox")
    logs.configure(Settings.load())
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with shift_named(name) as shift, ExitStack() as locks, suppress(KeyboardInterrupt):
        shift.latest()
        try:
            for folder in inbox, outbox:
                _hold(folder, locks)
            writer = Outbox(outbox, shift, f".{format}", after)
        except OSError as error:
            raise BadInput(f"{error.filename}: cannot use it: {error.strerror}") from None
        reader = Inbox(inbox, shift, {"orders": orders, "stock": stock, "items": items}, quiet)
        shift.expect_exports(alert_after * 60)
        log.info("watching %s for shift %s", inbox, name)
        write, take = (
            step if once else _patient(step) for step in (writer.write_new, reader.take_all)
        )
        for _ in _times_to_look(inbox):
            write()
            if not take() and once:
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


def _hold(folder: Path, locks: ExitStack) -> None:
    """Make a folder this process's alone."""
    (folder / ".pickline").mkdir(parents=True, exist_ok=True)
    try:
        lock = locks.enter_context((folder / ".pickline/lock").open("w"))
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise Conflict(f"Another `pickline shift sync` is using {folder}.") from None


def _patient(step: Callable[[], object]) -> Callable[[], None]:
    """Return a step that outlasts a closed shift, an outage or a full disk, and logs it once."""
    told = ""

    def attempt() -> None:
        nonlocal told
        try:
            step()
        except (PicklineError, OSError) as error:
            if told != str(error):
                log.warning("waiting: %s", error)
            told = str(error)
        else:
            told = ""

    return attempt
