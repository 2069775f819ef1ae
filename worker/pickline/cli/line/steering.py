"""An operator's commands to a line."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated

import typer

from pickline.cli.console import say
from pickline.cli.line.naming import Name, line_named

if TYPE_CHECKING:
    from pickline.conveyor.client import Line

app = typer.Typer()

Place = Annotated[int, typer.Argument(metavar="PLACE", help="Its number, from 1.")]


@contextmanager
def _commanding(name: str) -> Iterator["Line"]:
    with line_named(name) as line:
        yield line
    say(f"Sent to line {name}.")


@app.command("close-pallet")
def close_pallet(
    name: Name, pallet: Annotated[str, typer.Argument(metavar="PALLET", help="An open pallet.")]
) -> None:
    """Close a pallet early. Its remaining bins start a new one."""
    with _commanding(name) as line:
        line.close_pallet(pallet)


@app.command()
def remove(
    name: Name,
    bin_id: Annotated[str, typer.Argument(metavar="BIN", help="A bin that waits or is expected.")],
    pallet: Annotated[
        str | None, typer.Option(help="For a bin that has neither come nor been announced.")
    ] = None,
    pallet_size: Annotated[
        int | None, typer.Option(help="With --pallet, if none of its bins has come yet.")
    ] = None,
) -> None:
    """Say that a bin was lifted off, or will never come. Its pallet needs one bin less."""
    with _commanding(name) as line:
        line.remove(bin_id, pallet, pallet_size)


@app.command("set-pallet-size")
def set_pallet_size(
    name: Name,
    pallet: Annotated[str, typer.Argument(metavar="PALLET", help="An open or waiting pallet.")],
    size: Annotated[int, typer.Argument(metavar="SIZE", help="Its total bins.")],
) -> None:
    """Correct a pallet's size."""
    with _commanding(name) as line:
        line.set_pallet_size(pallet, size)


@app.command("disable-place")
def disable_place(name: Name, place: Place) -> None:
    """Stop opening and stacking pallets at a place."""
    with _commanding(name) as line:
        line.disable_place(place)


@app.command("enable-place")
def enable_place(name: Name, place: Place) -> None:
    """Use a disabled place again."""
    with _commanding(name) as line:
        line.enable_place(place)


@app.command("set-places")
def set_places(
    name: Name, places: Annotated[int, typer.Argument(metavar="PLACES", help="The new number.")]
) -> None:
    """Change the number of places."""
    with _commanding(name) as line:
        line.set_places(places)


@app.command()
def flush(name: Name) -> None:
    """Stack all waiting bins, and close all pallets."""
    with _commanding(name) as line:
        line.flush()
