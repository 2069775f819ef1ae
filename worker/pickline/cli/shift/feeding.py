"""The WMS's commands: exports and single orders in, and confirmations out."""

from pathlib import Path
from typing import Annotated

import typer

from pickline.cli.console import Json, print_table, say
from pickline.cli.options import (
    Columns,
    Dates,
    DecimalMark,
    Encoding,
    HiddenRows,
    Ignore,
    Priorities,
    Reserved,
    Strict,
    Where,
    option,
)
from pickline.cli.shift.naming import At, Name, shift_named
from pickline.errors import BadInput

app = typer.Typer()


@app.command(
    "update", help="Send a full export. Orders or stock that it leaves out stay as they were."
)
@app.command("add", help="Send single orders. They stay until they are picked or cancelled.")
def send(
    context: typer.Context,
    name: Name,
    orders: Annotated[
        Path | None,
        typer.Argument(metavar="[ORDERS]", help="A table of orders, or a whole export as JSON."),
    ] = None,
    stock: Annotated[Path | None, option("The table of stock.", metavar="FILE")] = None,
    items: Annotated[
        Path | None,
        option("A table of each sku's size, description, units or parts.", metavar="FILE"),
    ] = None,
    booked_through: Annotated[
        int | None,
        typer.Option(min=0, metavar="SEQ", help="The last confirmation that these files show."),
    ] = None,
    wait: Annotated[bool, option("Wait until a plan knows of it.", "--wait")] = False,
    columns: Columns = None,
    where: Where = None,
    ignore: Ignore = None,
    encoding: Encoding = None,
    dates: Dates = None,
    decimal: DecimalMark = None,
    reserved: Reserved = None,
    hidden_rows: HiddenRows = None,
    priorities: Priorities = None,
    strict: Strict = False,
    at: At = None,
) -> None:
    from pickline.cli.settling import read_or_ask
    from pickline.formats.reading.options import Options
    from pickline.formats.reading.sources import File
    from pickline.formats.shift_exports import export_sources, read_export
    from pickline_models.plurals import counted

    given = {"orders": orders, "stock": stock, "items": items}
    files = {table: File(path) for table, path in given.items() if path}
    options = Options.parse(
        columns,
        where,
        ignore,
        encoding=encoding,
        dates=dates,
        decimal=decimal,
        reserved=reserved,
        hidden_rows=hidden_rows,
        priorities=priorities,
        strict=strict,
    )
    with shift_named(name) as shift:
        site = shift.site()
        sources = export_sources(files, options, shift.latest().rules(), site, shift.items())
        export = read_or_ask(read_export, sources, site)
        if booked_through is not None:
            export = export.model_copy(update={"booked_through": booked_through})
        (shift.add if context.info_name == "add" else shift.update)(export, at=at)
        if wait:
            shift.wait()
    sent = counted(len({line.order for line in export.orders or () if line.quantity}), "order")
    say(f"Shift {name} has taken {sent} and {counted(len(export.stock or ()), 'row')} of stock.")


@app.command()
def confirmations(
    name: Name,
    after: Annotated[int, typer.Option(metavar="SEQ", help="Only those after this one.")] = 0,
    follow: Annotated[bool, typer.Option("--follow", "-f", help="Wait for more.")] = False,
    output: Annotated[
        Path | None, option("A .csv, .xlsx or .json file.", "--output", "-o", metavar="FILE")
    ] = None,
    stream: Annotated[bool, option("Print the key of their Redis stream.", "--stream")] = False,
    as_json: Json = False,
) -> None:
    """Print what the WMS must book: picks, short picks and goods that were put back."""
    if output and follow:
        raise BadInput("--follow: a file has an end. `pickline shift sync` writes file after file")
    fields = "seq", "type", "order", "sku", "lot", "location", "quantity", "bin", "picker"
    with shift_named(name) as shift:
        found = shift.confirmations(after, follow)
        if stream:
            print(shift.confirmations_stream())
        elif output:
            from pickline.cli.writing import check_endings, writing
            from pickline.formats.outbox import ENDINGS, write_confirmations

            check_endings([output], ENDINGS)
            with writing(output):
                write_confirmations(output, found)
        elif as_json or follow:
            for one in found:
                print(one.model_dump_json(), flush=True)
        else:
            print_table(fields, ([getattr(one, field) for field in fields] for one in found))
