"""A supervisor's commands on single orders and alerts."""

from typing import Annotated

import typer

from pickline.cli.console import Json, say
from pickline.cli.options import option
from pickline.cli.shift.naming import At, Name, OrderId, shift_named

app = typer.Typer()

AlertId = Annotated[str, typer.Argument(metavar="ALERT", help="Its id, as status shows it.")]


@app.command("order")
def show_order(name: Name, order: OrderId, as_json: Json = False) -> None:
    """Show an order, with its lines and its history."""
    from pickline.cli.shift.view import print_order

    with shift_named(name) as shift:
        found = shift.order(order)
    if as_json:
        print(found.model_dump_json())
    else:
        print_order(found)


@app.command()
def set_order(
    name: Name,
    order: OrderId,
    priority: Annotated[int | None, option("A lower number is more urgent.")] = None,
    due: Annotated[str | None, option("Its new due time.", metavar="TIME")] = None,
    at: At = None,
) -> None:
    """Give an order a priority or a due time, whatever the exports show."""
    with shift_named(name) as shift:
        shift.set_order(order, priority=priority, due=due, at=at)
    say(f"Order {order} is changed.")


@app.command()
def cancel(name: Name, order: OrderId, at: At = None) -> None:
    """Cancel an order, whatever the exports show, until it is restored or added again."""
    with shift_named(name) as shift:
        shift.cancel(order, at=at)
        goods = shift.order(order).to_put_back
    say(f"Order {order} is cancelled.")
    for one in goods:
        say(f"Put {one.quantity} of {one.sku} back from bin {one.bin} to {one.location}.")


@app.command()
def restore(name: Name, order: OrderId, at: At = None) -> None:
    """Undo cancel."""
    with shift_named(name) as shift:
        shift.restore(order, at=at)
        say(f"Order {order} is {shift.order(order).state}.")


@app.command()
def put_back(
    name: Name,
    order: OrderId,
    sku: Annotated[str | None, option("Only the goods of this sku.")] = None,
    at: At = None,
) -> None:
    """Say that the goods which an order no longer wants are back at their locations."""
    with shift_named(name) as shift:
        before = shift.order(order).to_put_back
        shift.put_back(order, sku, at=at)
        is_changed = shift.order(order).to_put_back != before
    say("They are put back." if is_changed else f"Order {order} has no such goods to put back.")


@app.command()
def settle(
    name: Name,
    alert: AlertId,
    pick: Annotated[bool, typer.Option("--pick/--no-pick", help="Whether they are wanted.")],
    at: At = None,
) -> None:
    """Answer a question: pick the units in doubt, or not."""
    with shift_named(name) as shift:
        shift.settle(alert, pick, at=at)
    say(f"The units in doubt are {'wanted' if pick else 'not wanted'}.")


@app.command()
def dismiss(name: Name, alert: AlertId, at: At = None) -> None:
    """Put an alert out of sight."""
    with shift_named(name) as shift:
        shift.dismiss(alert, at=at)
