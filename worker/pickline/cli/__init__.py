"""The `pickline` command. Its modules import little at the top, so that `--help` starts at once."""

import atexit
import gc
import io
import sys
import warnings
from typing import Annotated

import typer

import pickline
from pickline.cli import exporting, jobs, line, service, shift, sites, submitting, web
from pickline.cli.console import complain, tell
from pickline.errors import BadInput, Conflict, NotFound, PicklineError

app = typer.Typer(
    help="Waves, batches, routes and stack-up for a warehouse's outbound flow.",
    epilog="Start with `pickline demo`. "
    "Exit codes: 0 done, 1 a job or the service failed, 2 bad usage or input.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for commands in (submitting.app, jobs.app, exporting.app, service.app, web.app):
    app.add_typer(commands)
app.add_typer(sites.app, name="site")
app.add_typer(line.app, name="line")
app.add_typer(shift.app, name="shift")


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"pickline {pickline.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    warnings.showwarning = lambda message, *_, **__: tell(str(message))


def main() -> None:
    # Collections during imports and at exit would take a third of a short command's time.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="pickline")
    except PicklineError as error:
        complain(error)
        sys.exit(2 if isinstance(error, BadInput | NotFound | Conflict) else 1)
