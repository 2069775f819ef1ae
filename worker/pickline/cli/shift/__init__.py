"""`pickline shift ...`."""

import typer

from pickline.cli.shift import feeding, picking, running, sorting, steering, syncing

app = typer.Typer(
    help="Run a shift: feed it exports, and hand out its carts.", no_args_is_help=True
)
for commands in (running.app, feeding.app, syncing.app, picking.app, sorting.app, steering.app):
    app.add_typer(commands)
