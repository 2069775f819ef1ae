"""`pickline line ...`."""

import typer

from pickline.cli.line import feeding, running, steering

app = typer.Typer(help="Open, feed, watch and close live stack-up lines.", no_args_is_help=True)
for commands in (running.app, feeding.app, steering.app):
    app.add_typer(commands)
