"""`pickline demo`: a `morning` on a `service` that is thrown away, and a job of each other kind."""

import signal
import time
from contextlib import redirect_stderr
from io import StringIO
from pathlib import Path

from pickline.cli.console import print_table, say
from pickline.cli.demo.morning import EXAMPLES, LINE, SHIFT, SITE, TICK, Morning
from pickline.cli.demo.service import throwaway_service
from pickline.cli.exporting import write_report
from pickline.cli.outcomes import Outcome, await_jobs
from pickline.cli.writing import write_text
from pickline.client import Client
from pickline.errors import BadInput, PicklineError
from pickline.formats import read_request
from pickline.kinds import KINDS
from pickline.reports import site_report
from pickline.settings import Settings
from pickline.web.server import sign_in_link
from pickline_models import Job, JobStatus

_WATCHED_SPEED = 8
"""Seconds of the shift for each real one."""
_SECONDS_TO_LOOK = 20
"""Before a watched shift begins, and after it has ended."""


def run_demo(output: Path, watch: bool = False) -> None:
    try:
        output.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise BadInput(f"{output}: cannot make the folder: {error.strerror}") from None
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    say("Starting Redis, SQLite and the workers, in a folder that is thrown away.")
    with throwaway_service(with_pages=watch) as (client, settings):
        say()
        morning = Morning(client, say)
        if watch:
            _invite(settings)
        while morning.tick():
            time.sleep(TICK.total_seconds() / _WATCHED_SPEED if watch else 0)
        morning.close()
        reports = {job.kind: job.id for job in _run_other_jobs(client)}
        # It would name each file that it writes.
        with redirect_stderr(StringIO()):
            write_text(output / "site.html", site_report(client.site(SITE), SITE))
            for name, key in (reports | {"shift": SHIFT, "line": LINE}).items():
                write_report(client, key, output / f"{name}.html")
        time.sleep(_SECONDS_TO_LOOK if watch else 0)
    say()
    say(f"All went well, and the service has stopped. The reports are in {output.absolute()}")
    if not watch:
        say("To see that shift live, and to pick in it, run `pickline demo --watch`.")


def _invite(settings: Settings) -> None:
    board = f"/shifts/{SHIFT}"
    say()
    say(f"Watch the board: {sign_in_link(settings, board)}")
    say(f"Be a picker:     {sign_in_link(settings, f'{board}/pick', for_floor=True)}")
    say(f"The carts go out in {_SECONDS_TO_LOOK} s, and the shift takes about five minutes.")
    say()
    time.sleep(_SECONDS_TO_LOOK)


def _run_other_jobs(client: Client) -> list[Job]:
    say()
    say("The same service takes single jobs. These results are read from its database:")
    kinds = [kind for kind in KINDS if kind != "plan"]
    queued = [client.submit(kind, read_request(kind, EXAMPLES / f"{kind}.json")) for kind in kinds]
    jobs = await_jobs(client, queued)
    for job in jobs:
        if job.status != JobStatus.SUCCEEDED:
            raise PicklineError(f"The demo's {job.kind} job is {job.status}. {job.error or ''}")
    say()
    print_table(["job", "result"], [(job.kind, Outcome.of(job).summary()) for job in jobs])
    return jobs
