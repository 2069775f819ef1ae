"""The line that a command names."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated

import typer

import pickline

if TYPE_CHECKING:
    from pickline.conveyor.client import Line

Name = Annotated[str, typer.Argument(metavar="NAME", help="The line's name.")]


@contextmanager
def line_named(name: str) -> Iterator["Line"]:
    with pickline.Client() as client:
        yield client.line(name)
