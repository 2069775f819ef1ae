"""Take files through the service, or through a solver in this process."""

import json
import signal
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any

from pickline.cli.console import complain, progress, say, tell
from pickline.cli.outcomes import Outcome, await_jobs, exit_code, print_outcomes
from pickline.cli.readings import tell_readings
from pickline.cli.settling import is_terminal, settled
from pickline.cli.sites import FindSite, site_named, stored_site
from pickline.cli.writing import check_endings, endings_for, write_result
from pickline.errors import BadInput, NotFound, PicklineError
from pickline.formats import Read, read_sources
from pickline.formats.job_files import document_in, sources_of
from pickline.formats.reading.notes import Answer, Unanswered
from pickline.formats.reading.sources import File, Sources
from pickline.kinds import kind_named
from pickline.solving.monitor import Monitor
from pickline_models import Job, JobStatus, Request, Site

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
    _site: Site | None = None
    _opened: dict[Path, File] = field(default_factory=dict)
    """The tables that all the jobs share are opened once."""
    _answers: Sequence[Answer] = ()
    _first: Read | BadInput | NotFound | None = None
    """The first file's request, or its refusal, is here if it has been read ahead."""

    def __post_init__(self) -> None:
        if self.outputs and len(self.files) > 1:
            raise BadInput("--output takes the result of one file; give one at a time")
        check_endings(self.outputs, endings_for(self.kind))
        others = (self.options.get(name) for name in ("stock", "items", "site"))
        read = [path for path in (*self.files, *map(Path, filter(None, others))) if path.exists()]
        for output in filter(Path.exists, self.outputs):
            if any(map(output.samefile, read)):
                raise BadInput(f"{output}: the job reads this file; give --output another name")

    def confirm(self, must_save: bool) -> None:
        """In a terminal, let a person answer what the first file leaves open, before any work."""
        if must_save and (len(self.files) > 1 or "site" not in self.options):
            raise BadInput("--save takes one file, and writes into the site that --site names")
        if not (must_save or is_terminal()):
            return
        try:
            sources, fields = self._sources(0, stored_site)
            if must_save and document_in(kind_named(self.kind), sources) is not None:
                raise BadInput("--save is for tables, and this file is a whole request")
            if not must_save:
                with suppress(Unanswered):
                    self._first = read_sources(sources, self._site, fields, stored_site)
                    return
            sources = settled(sources, self._site, self.options.get("site"), must_save)
            self._answers = sources.options.answers
            self._first = read_sources(sources, self._site, fields, stored_site)
        except (BadInput, NotFound) as error:
            self._first = error

    def check(self) -> int:
        """Read the files and say what was read, without solving."""
        for at, path in enumerate(self.files):
            read = self._read(at, stored_site)
            error = None if isinstance(read, Read) else str(read)
            if self.as_json:
                tables = read.tables if isinstance(read, Read) else getattr(read, "readings", [])
                line = {"file": str(path), "tables": list(map(asdict, tables)), "error": error}
                print(json.dumps(line), flush=True)
            elif error is None:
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
            if isinstance(read := self._read(at, find), Read):
                notes = read.request.noting(read.coded_notes())
                self._request = read.request.model_copy(update=notes)
                yield at, self._request

    def _read(self, at: int, find: FindSite) -> Read | BadInput | NotFound:
        read = self._first if at == 0 else None
        try:
            if read is None:
                sources, fields = self._sources(at, find)
                read = read_sources(sources, self._site, fields, find)
        except (BadInput, NotFound) as error:
            read = error
        if isinstance(read, Read):
            tell_readings(read.tables)
        else:
            complain(read)
            self._refused += 1
            source = str(self.files[at])
            self._outcomes[at] = Outcome(source, self.kind, JobStatus.FAILED, error=str(read))
        return read

    def _sources(self, at: int, find: FindSite) -> tuple[Sources, dict[str, Any]]:
        """Give a job's files with their options, and apart the options that set its fields."""
        kind, given = kind_named(self.kind), dict(self.options)
        if (name := given.pop("site", None)) and not self._site:
            self._site = site_named(name, find)
        files = {kind.inputs[0]: File(self.files[at])}
        for table in given.keys() & kind.inputs[1:]:
            path = Path(given.pop(table))
            files[table] = self._opened.setdefault(path, File(path))
        sources, fields = sources_of(kind, files, self._site, given)
        return sources.answered(self._answers), fields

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
