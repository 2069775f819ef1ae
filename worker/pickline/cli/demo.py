"""`pickline demo`: the whole service, start to end, in a home that is thrown away."""

import os
import re
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from celery.platforms import set_pdeathsig

from pickline.cli.console import print_table, progress, say
from pickline.cli.demo_shift import EXAMPLES, LINE, SITE, Morning, succeeded
from pickline.cli.exporting import write_report
from pickline.cli.outcomes import Outcome
from pickline.cli.writing import write_text
from pickline.client import Client
from pickline.errors import BadInput, ServiceUnavailable
from pickline.formats import read_request
from pickline.kinds import KINDS
from pickline.reports import site_report
from pickline_models import Job


def run_demo(output: Path) -> None:
    try:
        output.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise BadInput(f"{output}: cannot make the folder: {error.strerror}") from None
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    # The demo must not reach a real deployment that the environment points at.
    for name in [name for name in os.environ if name.startswith("PICKLINE_")]:
        del os.environ[name]
    with tempfile.TemporaryDirectory() as home, _service(Path(home)) as client:
        first, second = Morning(client).run()
        reports = {job.kind: job.id for job in _run_other_jobs(client)}
        reports |= {"plan": first.id, "second-plan": second.id, "line": LINE}
        write_text(output / "site.html", site_report(client.site(SITE), SITE))
        for name, key in reports.items():
            write_report(client, key, output / f"{name}.html")
    say()
    say(f"The service has stopped. The pick lists and reports are in {output.absolute()}")
    say("To run your own jobs, start `pickline up` and follow docs/guide.md.")


@contextmanager
def _service(home: Path) -> Iterator[Client]:
    say("1. Starting Redis, SQLite and the workers.")
    log = home / "up.log"
    with log.open("w") as file:
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", "pickline", "up"],
            env=os.environ | {"PICKLINE_HOME": str(home), "PICKLINE_LOG_FORMAT": "text"},
            stdout=file,
            stderr=file,
            start_new_session=True,
            preexec_fn=lambda: set_pdeathsig("SIGTERM"),
        )
    try:
        with progress() as show:
            while not _is_ready(home):
                if process.poll() is not None:
                    raise ServiceUnavailable(
                        f"The service did not start: {log.read_text()[-2000:]}"
                    )
                said = re.findall("compiling for .*", log.read_text())
                show(said[-1] if said else "waiting for the workers")
                time.sleep(0.3)
        with Client(home=home) as client:
            yield client
    finally:
        process.terminate()
        process.wait()


def _is_ready(home: Path) -> bool:
    with suppress(ServiceUnavailable), Client(home=home) as client:
        return client.health().ok
    return False


def _run_other_jobs(client: Client) -> list[Job]:
    say()
    say("6. Submitting a job of each other kind, and reading the results from the database.")
    kinds = [kind for kind in KINDS if kind != "plan"]
    queued = [client.submit(kind, read_request(kind, EXAMPLES / f"{kind}.json")) for kind in kinds]
    jobs = succeeded(client, queued)
    say()
    print_table(["kind", "result"], [(job.kind, Outcome.of(job).summary()) for job in jobs])
    return jobs
