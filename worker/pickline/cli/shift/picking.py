"""A picker's commands: take a cart, confirm its picks, and bring it back."""

import re
from pathlib import Path
from typing import Annotated

import typer

from pickline.cli.console import Json, print_table, say, tell
from pickline.cli.options import option
from pickline.cli.shift.naming import At, Name, shift_named
from pickline.errors import BadInput

app = typer.Typer()

Picker = Annotated[str, typer.Argument(metavar="PICKER", help="The picker's name.")]
Number = Annotated[int, typer.Argument(metavar="CART", help="The cart's number.")]
Whose = Annotated[
    str | None, option("Refuse a cart that is not theirs.", "--picker", metavar="NAME")
]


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

            latest = shift.latest()
            write_text(output, cart_sheet(latest.status(), latest.rules(), cart))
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
                position,
                pick.place,
                pick.sku,
                pick.lot,
                with_unit(pick.quantity, pick.unit) if pick.unit else pick.quantity,
                pick.bin,
                pick.order,
            )
            for position, pick in enumerate(cart.picks)
        ]
        print_table(["pick", "location", "sku", "lot", "quantity", "bin", "order"], rows)


@app.command()
def confirm(
    name: Name,
    number: Number,
    pick: Annotated[int, typer.Argument(metavar="PICK", help="Its position on the cart, from 0.")],
    taken: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[TAKEN]...",
            help="The units taken, such as 5. For another lot or location: 2,lot=L2,location=A-04.",
        ),
    ] = None,
    unpicked: Annotated[bool, option("The rest still lies there.", "--unpicked")] = False,
    undo: Annotated[bool, option("Take back what was confirmed.", "--undo")] = False,
    picker: Whose = None,
    at: At = None,
) -> None:
    """Say what was taken for one pick. The rest is short. It corrects a finished cart."""
    if bool(taken) == undo:
        raise BadInput("give either the units taken, or --undo")
    takes = None if undo else [_take_in(text) for text in taken or ()]
    with shift_named(name) as shift:
        shift.confirm(
            number, pick, takes, "unpicked" if unpicked else "short", picker=picker, at=at
        )
    say(f"Pick {pick} of cart {number} is {'open again' if undo else 'confirmed'}.")


def _take_in(text: str) -> dict[str, str]:
    quantity, *fields = re.split(",(?=lot=|location=)", text)
    return {"quantity": quantity} | dict(field.split("=", 1) for field in fields)


@app.command()
def count(
    name: Name,
    location: Annotated[str, typer.Argument(metavar="LOCATION", help="Its code.")],
    sku: Annotated[str, typer.Argument(metavar="SKU", help="What was counted.")],
    quantity: Annotated[float, typer.Argument(metavar="QUANTITY", help="In its pick unit.")],
    lot: Annotated[str | None, option("Needed if the location has several.")] = None,
    zone: Annotated[str | None, option("Needed if two zones have that location.")] = None,
    at: At = None,
) -> None:
    """Say what really lies at a location. That opens it again after a short pick."""
    with shift_named(name) as shift:
        shift.count(location, sku, quantity, lot, zone=zone, at=at)
    say(f"{location} has {quantity:.12g} of {sku}.")


@app.command()
def pass_on(name: Name, number: Number, picker: Picker, at: At = None) -> None:
    """Give a cart that is out, with its confirmed picks, to another picker."""
    with shift_named(name) as shift:
        shift.pass_on(number, picker, at=at)
    say(f"{picker} has cart {number}.")


@app.command()
def finish(
    name: Name,
    number: Number,
    short: Annotated[
        Path | None,
        option("Units that were not there: bin, sku, location, lot, quantity.", metavar="FILE"),
    ] = None,
    unpicked: Annotated[
        Path | None, option("The same for units that still lie there.", metavar="FILE")
    ] = None,
    picker: Whose = None,
    at: At = None,
) -> None:
    """Say that a cart is back. If none of its picks was confirmed, all count as picked."""
    missing = []
    with shift_named(name) as shift:
        if short or unpicked:
            from pickline.formats.shift_exports import read_missing

            missing = [read_missing(one, shift.site()) if one else [] for one in (short, unpicked)]
        shift.finish(number, *missing, picker=picker, at=at)
    say(f"Cart {number} is back.")


@app.command()
def hand_back(name: Name, number: Number, picker: Whose = None, at: At = None) -> None:
    """Say that nothing of a cart was picked. Its list is then void."""
    with shift_named(name) as shift:
        shift.hand_back(number, picker=picker, at=at)
    say(f"Cart {number} is handed back.")


@app.command()
def leave(name: Name, picker: Picker, at: At = None) -> None:
    """Count on a picker no longer, until they ask for a cart again."""
    with shift_named(name) as shift:
        shift.leave(picker, at=at)
    say(f"{picker} has left.")
