"""The WMS's commands: exports, single orders and cancellations."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import pickline
from pickline.cli.console import say
from pickline.cli.options import (
    Columns,
    Dates,
    DecimalMark,
    Encoding,
    Ignore,
    Strict,
    Where,
    option,
)
from pickline.cli.shift.naming import At, Name, shift_named
from pickline.errors import NotFound

if TYPE_CHECKING:
    from pickline_models import Site

app = typer.Typer()


@app.command(
    "update", help="Send a full export. Orders or stock that it leaves out stay as they were."
)
@app.command("add", help="Send single orders. They stay until they are picked or cancelled.")
def send(
    context: typer.Context,
    name: Name,
    orders: Annotated[
        Path, typer.Argument(metavar="ORDERS", help="A table of orders, or a whole export as JSON.")
    ],
    stock: Annotated[Path | None, option("The table of stock.", metavar="FILE")] = None,
    items: Annotated[
        Path | None, option("A table of each sku's weight, volume or description.", metavar="FILE")
    ] = None,
    wait: Annotated[bool, option("Wait until a plan knows of it.", "--wait")] = False,
    columns: Columns = None,
    where: Where = None,
    ignore: Ignore = None,
    encoding: Encoding = None,
    dates: Dates = None,
    decimal: DecimalMark = None,
    strict: Strict = False,
    at: At = None,
) -> None:
    from pickline.cli.readings import tell_readings
    from pickline.formats.reading.rules import Rules, options
    from pickline.formats.shift_exports import read_export
    from pickline_models.plurals import counted

    given = {"orders": orders, "stock": stock, "items": items}
    paths = {table: path for table, path in given.items() if path}
    marks: dict[str, Any] = {"dates": dates, "decimal": decimal}
    reading = Rules(
        columns=options("column", columns or ()),
        where=options("where", where or ()),
        ignore=options("ignore", ignore or ()),
        encoding=encoding,
        strict=strict,
        **marks,
    )
    with pickline.Client() as client:
        shift = client.shift(name)
        rules = shift.rules()
        site = _newest_site(client, rules.site, rules.site_version) if rules.site else None
        export, tables = read_export(paths, reading, rules, site, shift.skus)
        tell_readings(tables)
        (shift.add if context.info_name == "add" else shift.update)(export, at=at)
        if wait:
            shift.wait()
    sent = counted(len({line.order for line in export.orders or ()}), "order")
    say(f"Shift {name} has taken {sent} and {counted(len(export.stock or ()), 'row')} of stock.")


@app.command()
def cancel(
    name: Name,
    order: Annotated[str, typer.Argument(metavar="ORDER", help="The order's id.")],
    at: At = None,
) -> None:
    """Cancel an order, whatever the exports show, until it is added again."""
    with shift_named(name) as shift:
        shift.cancel(order, at=at)
    say(f"Order {order} is cancelled.")


def _newest_site(client: "pickline.Client", name: str, version: int | None) -> "Site":
    """A shift keeps its floor, but how its tables are read may be settled while it runs."""
    try:
        return client.site(name)
    except NotFound:
        return client.site(name, version)
