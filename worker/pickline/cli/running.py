"""Take files through the service, or through a solver in this process."""

import json
import signal
import warnings
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any

from pickline.cli.console import complain, progress, say, tell
from pickline.cli.outcomes import Outcome, await_jobs, exit_code, print_outcomes
from pickline.cli.readings import tell_readings
from pickline.cli.sites import FindSite, site_named, stored_site
from pickline.cli.writing import check_endings, endings_for, write_result
from pickline.errors import BadInput, NotFound, PicklineError
from pickline.formats import Read, read_with_notes
from pickline.formats.reading.sources import Unsettled
from pickline.kinds import kind_named
from pickline.solving.monitor import Monitor
from pickline_models import Job, JobStatus, Request
from pickline_models.plurals import counted

_PORTION = 64


@dataclass
class JobFiles:
    """A job for each file. A bad one is named and skipped. The methods return the exit code."""

    kind: str
    files: list[Path]
    options: dict[str, Any]
    """Those that say how to read the files, and those that set fields."""
    outputs: list[Path]
    as_json: bool
    _outcomes: dict[int, Outcome] = field(default_factory=dict)
    """By the file's position."""
    _refused: int = 0
    _request: Request | None = None

    def __post_init__(self) -> None:
        if self.outputs and len(self.files) > 1:
            raise BadInput("--output takes the result of one file; give one at a time")
        check_endings(self.outputs, endings_for(self.kind))

    def check(self) -> int:
        """Read the files and say what was read, without solving."""
        for at, path in enumerate(self.files):
            line: dict[str, Any] = {"file": str(path), "tables": [], "error": None}
            if read := self._read(at, stored_site):
                line["tables"] = [asdict(table) for table in read.tables]
            else:
                line["error"] = self._outcomes[at].error
            if self.as_json:
                print(json.dumps(line), flush=True)
            elif read and not all(table.is_settled for table in read.tables):
                asked = counted(sum(len(table.questions) for table in read.tables), "open question")
                say(f"{path}: not settled, with {asked}; --save confirms how it is read")
            elif read:
                say(f"{path}: ready for a {self.kind} job")
        return 2 if self._refused else 0

    def submit(self, wait: bool, key: str | None) -> int:
        from pickline.client import Client

        if key is not None and len(self.files) > 1:
            raise BadInput("--idempotency-key names one job; give one file")
        jobs: dict[int, Job] = {}
        with Client() as client:
            with (
                progress() as show,
                warnings.catch_warnings(record=True, action="always") as warned,
            ):
                requests = self._requests(show, client.site)
                while portion := dict(islice(requests, _PORTION)):
                    if key is None:
                        stored = client.submit_many(self.kind, portion.values())
                    else:
                        stored = [client.submit(self.kind, portion[0], idempotency_key=key)]
                    jobs.update(zip(portion, stored, strict=True))
            if warned:
                tell(str(warned[0].message))
            if wait:
                jobs = dict(zip(jobs, await_jobs(client, list(jobs.values())), strict=True))
            elif jobs and not warned:
                health = client.health()
                if not health.queues[self.kind].slots:
                    tell(f"The job is stored and waits. {' '.join(health.problems)}")
        self._outcomes |= {at: Outcome.of(job, str(self.files[at])) for at, job in jobs.items()}
        return self._finish()

    def solve(self) -> int:
        from pickline.compiled.warmup import warm

        kind = kind_named(self.kind)
        warmed = False
        with progress() as show:
            monitor = Monitor(lambda seen: show(seen.summary()))

            def stop(*_: object) -> None:
                """Keep the best result so far. A second Ctrl-C ends at once."""
                monitor.stop.set()
                signal.signal(signal.SIGINT, signal.SIG_DFL)

            for at, request in self._requests(show, stored_site):
                if not warmed:
                    show("loading the solver")
                    warm([self.kind], show, in_full=False)
                    signal.signal(signal.SIGINT, stop)
                    warmed = True
                outcome = Outcome(str(self.files[at]), self.kind, JobStatus.SUCCEEDED)
                self._outcomes[at] = outcome
                try:
                    outcome.result = kind.solve(request, monitor)
                except Exception as error:
                    known = isinstance(error, PicklineError)
                    outcome.status = JobStatus.FAILED
                    outcome.error = str(error) if known else f"the solver failed: {error!r}"
                if monitor.stop.is_set():
                    outcome.status = JobStatus.CANCELLED
                    break
        return self._finish()

    def _requests(
        self, show: Callable[[str], None], find: FindSite
    ) -> Iterator[tuple[int, Request]]:
        for at in range(len(self.files)):
            show(f"file {at + 1:,} of {len(self.files):,}")
            if read := self._read(at, find):
                notes = read.request.noting(read.coded_notes())
                self._request = read.request.model_copy(update=notes)
                yield at, self._request

    def _read(self, at: int, find: FindSite) -> Read | None:
        try:
            if isinstance(name := self.options.get("site"), str):
                self.options["site"] = site_named(name, find)
            read = read_with_notes(self.kind, self.files[at], find_site=find, **self.options)
        except (BadInput, NotFound) as error:
            if isinstance(error, Unsettled):
                tell_readings(error.readings)
            complain(error)
            self._refused += 1
            source = str(self.files[at])
            self._outcomes[at] = Outcome(source, self.kind, JobStatus.FAILED, error=str(error))
            return None
        tell_readings(read.tables)
        return read

    def _finish(self) -> int:
        outcomes = [self._outcomes[at] for at in sorted(self._outcomes)]
        # Files come first, so that a reader who closes the pipe early does not cost them.
        try:
            if self._request and (result := outcomes[0].result):
                for path in self.outputs:
                    write_result(path, self.kind, self._request, result, self.files[0].name)
        finally:
            if self.as_json:
                print("\n".join(outcome.as_json() for outcome in outcomes), flush=True)
            elif self._refused < len(outcomes):
                print_outcomes(outcomes, self._request)
        return 2 if self._refused else exit_code(outcomes)
