"""A picker's commands: take a cart, and bring it back."""

from pathlib import Path
from typing import Annotated

import typer

from pickline.cli.console import Json, print_table, say, tell
from pickline.cli.options import option
from pickline.cli.shift.naming import At, Name, shift_named

app = typer.Typer()

Picker = Annotated[str, typer.Argument(metavar="PICKER", help="The picker's name.")]
Number = Annotated[int, typer.Argument(metavar="CART", help="The cart's number.")]


@app.command("next")
def next_cart(
    name: Name,
    picker: Picker,
    output: Annotated[
        Path | None,
        option(
            "Write the cart's sheet, to print.", "--output", "-o", "--sheet", metavar="FILE.html"
        ),
    ] = None,
    zones: Annotated[
        list[str] | None,
        option("Where they work from now on. Repeatable.", "--zone", metavar="ZONE"),
    ] = None,
    at: At = None,
    as_json: Json = False,
) -> None:
    """Hand out a cart, or the one that the picker has out. With none, --json prints null."""
    from pickline.cli.writing import check_endings, write_text
    from pickline_models.units import with_unit

    check_endings([output] if output else [], [".html"])
    with shift_named(name) as shift:
        cart = shift.next_cart(picker, zones=zones or None, at=at)
        if cart and output:
            from pickline.reports import cart_sheet

            write_text(output, cart_sheet(shift.status(), shift.rules(), cart))
    if as_json:
        print(cart.model_dump_json(exclude_none=True) if cart else "null")
    elif cart is None:
        tell("No cart should start now. Ask again in a moment.")
    else:
        where = f", in {cart.zone}" if cart.zone else ""
        where += f", round {cart.round}" if cart.round else ""
        say(f"Cart {cart.number} for {picker}{where}, distance {cart.distance:,.0f}")
        rows = [
            (
                pick.place,
                pick.sku,
                with_unit(pick.quantity, pick.unit) if pick.unit else pick.quantity,
                pick.bin,
                pick.order,
            )
            for pick in cart.picks
        ]
        print_table(["location", "sku", "quantity", "bin", "order"], rows)


@app.command()
def finish(
    name: Name,
    number: Number,
    short: Annotated[
        Path | None,
        option("Units that were not there: bin, sku, location, quantity.", metavar="FILE"),
    ] = None,
    unpicked: Annotated[
        Path | None, option("The same for units that still lie there.", metavar="FILE")
    ] = None,
    at: At = None,
) -> None:
    """Say that a cart is back."""
    missing = []
    with shift_named(name) as shift:
        if short or unpicked:
            from pickline.formats.shift_exports import read_missing

            missing = [read_missing(one, shift.site()) if one else [] for one in (short, unpicked)]
        shift.finish(number, *missing, at=at)
    say(f"Cart {number} is back.")


@app.command()
def hand_back(name: Name, number: Number, at: At = None) -> None:
    """Say that nothing of a cart was picked. Its list is then void."""
    with shift_named(name) as shift:
        shift.hand_back(number, at=at)
    say(f"Cart {number} is handed back.")


@app.command()
def leave(name: Name, picker: Picker, at: At = None) -> None:
    """Count on a picker no longer, until they ask for a cart again."""
    with shift_named(name) as shift:
        shift.leave(picker, at=at)
    say(f"{picker} has left.")
