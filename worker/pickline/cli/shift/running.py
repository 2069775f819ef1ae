"""A supervisor's commands: open a shift, look at it, and close it."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import pickline
from pickline.cli.console import Json, print_table, say
from pickline.cli.options import option
from pickline.cli.shift.naming import At, Name, shift_named
from pickline.errors import BadInput

if TYPE_CHECKING:
    from pickline_models.shift import ShiftStatus

app = typer.Typer()


@app.command("open")
def open_shift(
    name: Name,
    rules: Annotated[
        Path | None,
        typer.Argument(
            metavar="[RULES]", help="A plan request with no orders and no stock, as JSON or TOML."
        ),
    ] = None,
    site: Annotated[
        str | None, option("A stored site, whose defaults are rules too.", metavar="NAME")
    ] = None,
    line: Annotated[
        str | None, option("The open line that its bins go to, or '' for none.", metavar="NAME")
    ] = None,
    after: Annotated[
        str | None, option("The shift that it closes and takes over.", metavar="NAME")
    ] = None,
    separate: Annotated[
        bool, option("Give it books of its own, for a trial on a site.", "--separate")
    ] = False,
    max_orders: Annotated[int | None, option("The most orders on a cart.")] = None,
    capacity: Annotated[int | None, option("The most units on a cart.")] = None,
    time_limit: Annotated[float | None, option("For each plan.", metavar="SECONDS")] = None,
    at: At = None,
    as_json: Json = False,
) -> None:
    """Start a shift, after its site's last one. With no file, its line and changed rules go on."""
    from pickline.formats.shift_exports import read_rules

    given = {"site": site, "max_orders": max_orders, "capacity": capacity, "time_limit": time_limit}
    with pickline.Client() as client:
        fields: dict[str, Any] = read_rules(rules) if rules else {}
        if not (rules or site or after):
            raise BadInput("give a file of rules, --site or --after")
        fields |= {field: value for field, value in given.items() if value is not None}
        status = client.shift(name).open(fields, line=line, after=after, separate=separate, at=at)
    print(status.model_dump_json() if as_json else f"Shift {name} is open.")


@app.command()
def set_rules(
    name: Name,
    changes: Annotated[
        Path | None,
        typer.Argument(metavar="[CHANGES]", help="The rules that change, as JSON or TOML."),
    ] = None,
    max_orders: Annotated[int | None, option("The most orders on a cart.")] = None,
    capacity: Annotated[int | None, option("The most units on a cart.")] = None,
    time_limit: Annotated[float | None, option("For each plan.", metavar="SECONDS")] = None,
    at: At = None,
) -> None:
    """Change some rules from now on. What has begun keeps the rules that it had."""
    from pickline.formats.shift_exports import read_rules

    given = {"max_orders": max_orders, "capacity": capacity, "time_limit": time_limit}
    fields = read_rules(changes) if changes else {}
    fields |= {field: value for field, value in given.items() if value is not None}
    if not fields:
        raise BadInput("give a file of the rules that change, or an option")
    with shift_named(name) as shift:
        shift.set_rules(fields, at=at)
    say(f"Shift {name} has its new rules: {', '.join(fields)}.")


@app.command()
def status(name: Name, as_json: Json = False) -> None:
    """Show a shift's orders, carts, pickers and alerts."""
    with shift_named(name) as shift:
        _print(shift.status(), as_json)


@app.command()
def watch(name: Name) -> None:
    """Show a shift live, until it is closed."""
    from pickline.cli.shift.view import watch_shift

    with shift_named(name) as shift:
        watch_shift(shift)


@app.command()
def events(
    name: Name,
    after: Annotated[int, typer.Option(metavar="SEQ", help="Only those after this one.")] = 0,
    follow: Annotated[
        bool, typer.Option("--follow", "-f", help="Wait for more, until the shift is closed.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Print all that has happened."""
    from pickline.cli.shift.view import describe

    with shift_named(name) as shift:
        zone = shift.rules().time_zone
        for event in shift.events(after, follow):
            if as_json:
                print(event.model_dump_json(), flush=True)
            else:
                say(describe(event, zone))


@app.command()
def wait(
    name: Name,
    timeout: Annotated[float | None, option("Give up after so long.", metavar="SECONDS")] = None,
) -> None:
    """Wait until the plan in force knows of all exports, orders and short picks so far."""
    with shift_named(name) as shift:
        shift.wait(timeout)


@app.command()
def close(name: Name, at: At = None, as_json: Json = False) -> None:
    """End a shift, and name what was not picked."""
    with shift_named(name) as shift:
        _print(shift.close(at=at), as_json)


@app.command("list")
def list_shifts(as_json: Json = False) -> None:
    """List the shifts."""
    with pickline.Client() as client:
        statuses = [shift.status() for shift in client.shifts()]
    if as_json:
        for one in statuses:
            print(one.model_dump_json())
        return
    rows = [
        (one.name, one.status, one.line, sum(one.orders.values()), len(one.alerts))
        for one in statuses
    ]
    print_table(["shift", "status", "line", "orders", "alerts"], rows)


def _print(status: "ShiftStatus", as_json: bool) -> None:
    from pickline.cli.shift.view import print_status

    if as_json:
        print(status.model_dump_json())
    else:
        print_status(status)
