"""The shift that a command names, and the time at which the command is meant."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from typing import TYPE_CHECKING, Annotated

import typer

import pickline

if TYPE_CHECKING:
    from pickline.shifts.client import Shift


def _moment(text: str) -> datetime:
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        raise typer.BadParameter(
            f"expected a time such as 2031-03-04T06:30, not {text!r}"
        ) from None


Name = Annotated[str, typer.Argument(metavar="NAME", help="The shift's name.")]
OrderId = Annotated[str, typer.Argument(metavar="ORDER", help="The order's id.")]
At = Annotated[
    datetime | None,
    typer.Option(
        parser=_moment,
        metavar="TIME",
        help="When it happened, if not now. A shift that is opened with it is a replay.",
    ),
]


@contextmanager
def shift_named(name: str) -> Iterator["Shift"]:
    with pickline.Client() as client:
        yield client.shift(name)
