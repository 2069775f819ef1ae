"""`up`, `worker`, `migrate`, `status`, `env` and `demo`."""

import json
import shlex
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from pickline.cli.console import Json, complain, print_table, say, tell
from pickline.cli.options import Host
from pickline.errors import BadInput, PicklineError

app = typer.Typer()

_QUEUES_HELP = (
    "Serve only these, such as wave or route=4,conveyor. A number sets the jobs at once. "
    "Default: route=2,wave,stackup,batch,plan,conveyor."
)
Queues = Annotated[
    list[str] | None, typer.Option("--queues", "--queue", "-Q", metavar="NAMES", help=_QUEUES_HELP)
]
MetricsPort = Annotated[
    int | None, typer.Option(help="Serve Prometheus metrics on this port.", metavar="PORT")
]


@app.command()
def up(
    queues: Queues = None,
    metrics_port: MetricsPort = None,
    port: Annotated[
        int | None, typer.Option(help="Serve the pages and the HTTP API too.", metavar="PORT")
    ] = None,
    host: Host = "127.0.0.1",
) -> None:
    """Run the embedded Redis, migrations and workers until Ctrl-C."""
    from pickline.service import supervisor
    from pickline.settings import Settings
    from pickline.web import server

    settings, slots = Settings.load(metrics_port=metrics_port), _slots(queues)
    beside = {}
    if port is not None:
        beside["web"] = partial(server.serve, settings, server.listen(settings, host, port))
    supervisor.up(settings, slots, beside)


@app.command()
def worker(queues: Queues = None, metrics_port: MetricsPort = None) -> None:
    """Run workers alone, on an existing database and Redis."""
    from pickline.service import supervisor
    from pickline.settings import Settings

    supervisor.work(Settings.load(metrics_port=metrics_port), _slots(queues))


@app.command()
def migrate() -> None:
    """Create the database's tables, or bring them up to date."""
    from pickline.jobs import presence
    from pickline.settings import Settings
    from pickline.storage import schema
    from pickline.storage.database import Database
    from pickline.storage.redis_link import RedisLink
    from pickline_models.tables import REVISION

    settings = Settings.load()
    earlier = schema.migrate(Database(settings))
    say(f"The database is at revision {REVISION}.")
    if earlier not in (None, REVISION):
        with suppress(PicklineError), RedisLink(settings)() as redis:
            if names := [worker.name for worker in presence.present(redis)]:
                tell(f"Warning: stop and upgrade the workers that still run: {', '.join(names)}")


@app.command()
def status(
    local: Annotated[
        bool,
        typer.Option("--local", help="For health checks: ask only about the workers on this host."),
    ] = False,
    as_json: Json = False,
) -> None:
    """Show workers, queues and shifts. Exits 0 only while all jobs and lines are served."""
    from pickline.jobs.health import check_health
    from pickline.settings import Settings
    from pickline.storage.database import Database
    from pickline.storage.redis_link import RedisLink

    settings = Settings.load()
    health = check_health(Database(settings), RedisLink(settings), local)
    if as_json:
        print(health.model_dump_json())
    elif health.workers or any(queue.queued for queue in health.queues.values()):
        say(f"database  {health.database}")
        say(f"redis     {health.redis}")
        say()
        rows = []
        for name, queue in health.queues.items():
            counts = ["?" if field in health.unknown else count for field, count in queue]
            hosts = [one.name.partition("@")[2] for one in health.workers if one.queue == name]
            rows.append((name, *counts, ", ".join(hosts)))
        print_table(["queue", "slots", "queued", "running", "messages", "workers"], rows)
    if health.shifts and not as_json:
        say()
        shifts = [
            (name, shift.carts_out, shift.carts_planned, ", ".join(shift.alerts))
            for name, shift in health.shifts.items()
        ]
        print_table(["shift", "carts out", "planned", "alerts"], shifts)
    for warning in health.warnings:
        tell(f"Warning: {warning}")
    for problem in health.problems:
        complain(problem)
    raise typer.Exit(0 if health.ok else 1)


@app.command()
def env(as_json: Json = False) -> None:
    """Print the Redis and database URLs, with passwords. With --json, the tokens too."""
    from pickline.settings import Settings
    from pickline.web.tokens import TokenStore

    settings = Settings.load()
    urls = {"redis_url": settings.redis(), "database_url": settings.database()}
    exports = (f"export PICKLINE_{name.upper()}={shlex.quote(url)}" for name, url in urls.items())
    tokens: dict[str, str | None] = {"token": None, "floor_token": None}
    if as_json:
        # A worker's machine may have no home to keep them in.
        with suppress(BadInput):
            tokens |= TokenStore(settings).current()._asdict()
    print(json.dumps(urls | tokens) if as_json else "\n".join(exports))


@app.command()
def demo(
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FOLDER", help="Where to write the reports.")
    ] = Path("pickline-demo"),
    watch: Annotated[
        bool, typer.Option("--watch", help="Play it slowly, with links to watch and to pick.")
    ] = False,
) -> None:
    """Run a morning's shift on a throwaway service."""
    from pickline.cli.demo import run_demo

    run_demo(output, watch)


def _slots(queues: list[str] | None) -> dict[str, int]:
    from pickline.jobs.celery.broker import CONVEYOR_QUEUE
    from pickline.kinds import KINDS

    defaults = {name: kind.slots for name, kind in KINDS.items()} | {CONVEYOR_QUEUE: 1}
    slots = {}
    for part in ",".join(queues or defaults).split(","):
        name, _, count = part.strip().partition("=")
        is_count = count.isdecimal() and 0 < int(count) <= 256
        if name not in defaults or (count and not is_count):
            raise BadInput(
                f"--queues: expected one of {', '.join(defaults)}, "
                f"with =1 to =256 or without, not {part!r}"
            )
        slots[name] = int(count or defaults[name])
    return slots
