"""The line that a command names."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Annotated

import typer

import pickline
from pickline.cli.console import tell
from pickline.errors import WaitTimeout
from pickline.storage.patience import Patience

if TYPE_CHECKING:
    from pickline.conveyor.client import Line

Name = Annotated[str, typer.Argument(metavar="NAME", help="The line's name.")]
_SILENT_SECONDS = 3


@contextmanager
def line_named(name: str, patient: bool = False) -> Iterator["Line"]:
    """With `patient`, a database that is down is waited for."""
    with _patient_client() if patient else pickline.Client() as client:
        yield client.line(name)


@contextmanager
def saying_why_it_waits(name: str) -> Iterator[None]:
    """Tell the user if the line takes long to store what was sent."""
    text = f"Waiting for line {name} to store this. `pickline status` tells if anything is wrong."
    timer = threading.Timer(_SILENT_SECONDS, tell, [text])
    timer.start()
    try:
        yield
    finally:
        timer.cancel()


def _patient_client() -> "pickline.Client":
    with suppress(WaitTimeout):
        return Patience(1).wait_out(pickline.Client)
    tell("Waiting for the database. `pickline status` tells what is wrong.")
    return Patience(None).wait_out(pickline.Client)
