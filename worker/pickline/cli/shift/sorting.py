"""A sorter's commands at the put wall."""

from typing import Annotated

import typer

from pickline.cli.console import say
from pickline.cli.options import option
from pickline.cli.shift.naming import At, Name, shift_named

app = typer.Typer()

Round = Annotated[int, typer.Argument(metavar="ROUND", help="The round's number.")]


@app.command()
def put(
    name: Name,
    number: Round,
    bin: Annotated[str, typer.Argument(metavar="BIN", help="The bin in the slot.")],
    sku: Annotated[str, typer.Argument(metavar="SKU", help="What was put into it.")],
    quantity: Annotated[float, typer.Argument(metavar="[QUANTITY]", help="How much.")] = 1,
    id: Annotated[str | None, option("A name by which it can be repeated, or undone.")] = None,
    at: At = None,
) -> None:
    """Say that units were put into a slot at the wall."""
    with shift_named(name) as shift:
        shift.put(number, bin, sku, quantity, id=id, at=at)
    say(f"Bin {bin} has got {quantity:.12g} of {sku}.")


@app.command()
def undo_put(
    name: Name,
    number: Round,
    id: Annotated[str, typer.Argument(metavar="ID", help="The put's id.")],
    at: At = None,
) -> None:
    """Take a put back."""
    with shift_named(name) as shift:
        shift.undo_put(number, id, at=at)


@app.command()
def finish_round(name: Name, number: Round, at: At = None) -> None:
    """Free the wall of a round whose carts are back, though not all goods were put."""
    with shift_named(name) as shift:
        shift.finish_round(number, at=at)
    say(f"Round {number} is finished.")
