"""`site add`, `list`, `show`, `remove` and `draft`."""

import json
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import pickline
from pickline.cli.console import Json, print_table, say, tell
from pickline.cli.options import Columns, Encoding, Where
from pickline.errors import BadInput, NotFound, ServiceUnavailable

if TYPE_CHECKING:
    from pickline_models import Site

app = typer.Typer(help="Describe a warehouse once, and name it in jobs.", no_args_is_help=True)

FindSite = Callable[[str, int | None], "Site"]
Name = Annotated[str, typer.Argument(metavar="NAME", help="The site's name.")]


@app.command()
def add(
    name: Name,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A site file.", readable=False)],
    as_json: Json = False,
) -> None:
    """Store a site, or a new version of one. Stored jobs keep the version that they have."""
    from pickline.formats import read_site
    from pickline.settings import Settings
    from pickline.storage.database import Database
    from pickline.storage.schema import migrate

    site = read_site(file)
    settings = Settings.load()
    if settings.database_url is None and not Path(Database(settings).url.database or "").exists():
        migrate(Database(settings))
    with pickline.Client() as client:
        stored = client.add_site(name, site)
    say(stored.model_dump_json() if as_json else f"Stored {name}, version {stored.version}.")


@app.command("list")
def list_sites(as_json: Json = False) -> None:
    """List the stored sites."""
    with pickline.Client() as client:
        sites = client.sites()
    if as_json:
        for site in sites:
            print(site.model_dump_json())
        return
    rows = [
        (site.name, site.version, f"{site.created_at.astimezone():%Y-%m-%d %H:%M}")
        for site in sites
    ]
    print_table(["site", "version", "stored"], rows)


@app.command()
def show(
    name: Annotated[str, typer.Argument(metavar="SITE", help="A site file, or a stored name.")],
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Draw the floor in this .html file."),
    ] = None,
    version: Annotated[int | None, typer.Option(help="An earlier version of a stored one.")] = None,
    as_json: Json = False,
) -> None:
    """Describe a site, or draw its floor and locations."""
    from pickline.cli.writing import write_text
    from pickline.reports import site_report
    from pickline.reports.site_page import site_facts, site_warnings

    if output and output.suffix.lower() != ".html":
        raise BadInput(f"{output}: expected a name that ends in .html")
    site = site_named(name, stored_site) if version is None else stored_site(name, version)
    if output:
        write_text(output, site_report(site, name))
    for warning in site_warnings(site):
        tell(f"Warning: {warning}")
    if as_json:
        print(json.dumps(site.model_dump(mode="json", exclude_none=True)))
    else:
        say(f"{name}: " + ", ".join(f"{key} {value}" for key, value in site_facts(site).items()))


@app.command()
def remove(name: Name) -> None:
    """Take a site off the list. Its jobs still run, read and draw."""
    with pickline.Client() as client:
        client.remove_site(name)
    say(f"Removed {name}.")


@app.command()
def draft(
    stock: Annotated[
        Path, typer.Argument(metavar="STOCK", help="An export with location codes.", readable=False)
    ],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="The new .toml file.")
    ] = None,
    columns: Columns = None,
    where: Where = None,
    encoding: Encoding = None,
) -> None:
    """Write a first site file from an export's location codes, or its x and y."""
    from pickline.cli.writing import write_text
    from pickline.formats.draft import draft_site

    if output and output.exists():
        raise BadInput(f"{output}: it exists, and may hold your measurements; name a new file")
    text, reading = draft_site(stock, columns or (), where or (), encoding)
    for note in reading.table_notes():
        tell(note.text)
    if output is None:
        print(text, end="")
        return
    write_text(output, text)
    tell(f"Check the lines marked GUESS; `pickline site show {output} -o site.html` draws it.")


def site_named(name: str, find: FindSite) -> "Site":
    """The site in the file of that name, or else the stored one."""
    from os.path import exists, isdir

    from pickline.formats import read_site

    if exists(name) and not isdir(name):
        return read_site(name)
    try:
        return find(name, None)
    except NotFound as error:
        raise NotFound(f"{name}: there is no such file. {error}") from None
    except ServiceUnavailable as error:
        raise BadInput(
            f"{name}: there is no such file, and no database of sites. {error}"
        ) from None


@cache
def stored_site(name: str, version: int | None) -> "Site":
    with pickline.Client() as client:
        return client.site(name, version)
