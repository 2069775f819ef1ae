"""`pickline demo`: the whole service, start to end, in a home that is thrown away."""

import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import pickline_examples
from celery.platforms import set_pdeathsig
from pickline_examples.warehouse import example_plan

from pickline.cli.console import print_table, progress, say
from pickline.cli.files import write_report
from pickline.cli.line_view import describe, print_status
from pickline.cli.outcomes import Outcome, await_jobs
from pickline.client import Client
from pickline.errors import BadInput, PicklineError, ServiceUnavailable
from pickline.formats import read_request
from pickline.formats.events import read_events
from pickline_models import Job, JobStatus

_EXAMPLES = Path(pickline_examples.__file__).parent
_LINE = "dock-1"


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
        jobs = _run_jobs(client)
        _run_line(client)
        say()
        say("4. Drawing the results.")
        for name, key in ({job.kind: job.id for job in jobs} | {"line": _LINE}).items():
            write_report(client, key, output / f"{name}.html")
    say()
    say(f"The service has stopped. The reports are in {output.absolute()}")
    say("To run your own jobs, start `pickline up` and use `pickline submit`.")


@contextmanager
def _service(home: Path) -> Iterator[Client]:
    say("1. Starting Redis, SQLite and Celery workers. The first start compiles for half a minute.")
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
                show("waiting for the workers")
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


def _run_jobs(client: Client) -> list[Job]:
    say()
    say("2. Submitting a job of each kind, and reading the results back from the database.")
    requests = {
        kind: read_request(kind, _EXAMPLES / f"{kind}.json")
        for kind in ("route", "wave", "stackup", "batch")
    }
    queued = [client.submit(kind, request) for kind, request in requests.items()]
    jobs = await_jobs(client, [*queued, client.submit("plan", example_plan() | {"time_limit": 3})])
    say()
    print_table(
        ["kind", "status", "result"],
        [(job.kind, job.status, Outcome.of(job).summary()) for job in jobs],
    )
    if any(job.status != JobStatus.SUCCEEDED for job in jobs):
        raise PicklineError("A job of the demo failed.")
    return jobs


def _run_line(client: Client) -> None:
    events, line = read_events((_EXAMPLES / "bins.csv").read_bytes()), client.line(_LINE)
    say()
    say(f"3. Streaming {len(events)} bins to a live line with room for 8 bins and 3 pallets.")
    line.open(capacity=8, places=3)
    for event in events:
        line.feed([event])
        time.sleep(0.01)
    status = line.close(timeout=60)
    say()
    for decision in list(line.decisions())[:6]:
        say(describe(decision))
    say(f"{'...':>6}")
    say()
    print_status(status)
