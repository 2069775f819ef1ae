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

from pickline.cli.console import print_table, progress, say
from pickline.cli.files import write_report
from pickline.cli.line_view import describe, print_status
from pickline.cli.outcomes import Outcome, await_jobs, print_outcomes
from pickline.cli.writing import write_text
from pickline.client import Client
from pickline.errors import BadInput, PicklineError, ServiceUnavailable
from pickline.formats import read_request, read_with_notes
from pickline.kinds import KINDS
from pickline.reports import site_report
from pickline_models import Job, JobStatus, PlanResult

_EXAMPLES = Path(pickline_examples.__file__).parent
_SITE, _LINE = "north", "dock-1"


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
        plan = _run_plan(client)
        _run_line(client, plan)
        jobs = [plan, *_run_other_jobs(client)]
        say()
        say("5. Drawing the site and the results.")
        write_text(output / "site.html", site_report(client.site(_SITE), _SITE))
        for name, key in ({job.kind: job.id for job in jobs} | {"line": _LINE}).items():
            write_report(client, key, output / f"{name}.html")
    say()
    say(f"The service has stopped. The pick lists are in {output.absolute() / 'plan.html'}")
    say("To run your own jobs, start `pickline up` and follow docs/guide.md.")


@contextmanager
def _service(home: Path) -> Iterator[Client]:
    say("1. Starting Redis, SQLite and the workers. The first start compiles for a minute or two.")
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


def _run_plan(client: Client) -> Job:
    say()
    say("2. Storing a site, and planning the morning from two exports.")
    client.add_site(_SITE, _EXAMPLES / "site.toml")
    read = read_with_notes(
        "plan",
        _EXAMPLES / "sales-orders.csv",
        stock=_EXAMPLES / "stock-on-hand.csv",
        site=client.site(_SITE),
        crew={"start": "2031-03-04T08:00"},
    )
    for note in (notes := [note.replace(f"{_EXAMPLES}{os.sep}", "") for note in read.notes()]):
        say(note)
    request = read.request.model_copy(update={"notes": notes})
    (job,) = _succeeded(client, [client.submit("plan", request)])
    say()
    print_outcomes([Outcome.of(job)], request)
    return job


def _run_line(client: Client, plan: Job) -> None:
    assert isinstance(plan.result, PlanResult)
    bins, line = plan.result.bins, client.line(_LINE)
    say()
    say(f"3. Streaming the plan's {len(bins)} bins to a live line: room for 8, and 3 pallets.")
    line.open(capacity=8, places=3)
    for arrival in bins:
        line.feed([arrival])
        time.sleep(0.01)
    status = line.close(timeout=60)
    say()
    for decision in list(line.decisions())[:6]:
        say(describe(decision))
    say(f"{'...':>6}")
    say()
    print_status(status)


def _run_other_jobs(client: Client) -> list[Job]:
    say()
    say("4. Submitting a job of each other kind, and reading the results from the database.")
    kinds = [kind for kind in KINDS if kind != "plan"]
    jobs = _succeeded(
        client, [client.submit(k, read_request(k, _EXAMPLES / f"{k}.json")) for k in kinds]
    )
    say()
    print_table(["kind", "result"], [(job.kind, Outcome.of(job).summary()) for job in jobs])
    return jobs


def _succeeded(client: Client, queued: list[Job]) -> list[Job]:
    jobs = await_jobs(client, queued)
    for job in jobs:
        if job.status != JobStatus.SUCCEEDED:
            raise PicklineError(f"The demo's {job.kind} job is {job.status}. {job.error or ''}")
    return jobs
