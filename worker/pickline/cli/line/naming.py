"""The line that a command names."""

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


@contextmanager
def line_named(name: str, patient: bool = False) -> Iterator["Line"]:
    """With `patient`, a database that is down is waited for."""
    with _patient_client() if patient else pickline.Client() as client:
        yield client.line(name)


def _patient_client() -> "pickline.Client":
    with suppress(WaitTimeout):
        return Patience(1).wait_out(pickline.Client)
    tell("Waiting for the database. `pickline status` tells what is wrong.")
    return Patience(None).wait_out(pickline.Client)
