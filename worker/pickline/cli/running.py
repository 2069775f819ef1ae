"""Take files through the service, or through a solver in this process."""

import signal
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pickline.cli.console import complain, progress, tell
from pickline.cli.outcomes import Outcome, await_jobs, exit_code, print_outcomes
from pickline.cli.writing import check_endings, write_result
from pickline.errors import BadInput, PicklineError
from pickline.formats import read_request
from pickline.kinds import kind_named
from pickline.monitor import Monitor
from pickline.warmup import warm
from pickline_models import JobStatus, Request


@dataclass
class Work:
    """A bad file is named and skipped. The methods return the exit code."""

    kind: str
    files: list[Path]
    companions: dict[str, Path | None]
    fields: dict[str, Any]
    outputs: list[Path]
    as_json: bool
    _outcomes: list[Outcome] = field(default_factory=list)
    _refused: int = 0
    _request: Request | None = None

    def __post_init__(self) -> None:
        known = set(kind_named(self.kind).request.model_fields)
        known |= {"stock"} if self.kind == "wave" else set()
        for name in (*self.fields, *(name for name, path in self.companions.items() if path)):
            if name not in known:
                raise BadInput(f"--{name.replace('_', '-')} does not apply to a {self.kind} job")
        if self.outputs and len(self.files) > 1:
            raise BadInput("--output takes the result of one file; give one at a time")
        check_endings(self.outputs, self.kind)

    def submit(self, wait: bool, key: str | None) -> int:
        from pickline.client import Client

        if key is not None and len(self.files) > 1:
            raise BadInput("--idempotency-key names one job; give one file")
        with Client() as client:
            with (
                progress() as show,
                warnings.catch_warnings(record=True, action="always") as warned,
            ):
                for source, request in self._requests(show):
                    job = client.submit(self.kind, request, idempotency_key=key)
                    self._outcomes.append(Outcome.of(job, source))
            for warning in (warned or [])[:1]:
                tell(str(warning.message))
            submitted = {at: one.job for at, one in enumerate(self._outcomes) if one.job}
            if wait:
                for at, job in zip(
                    submitted, await_jobs(client, list(submitted.values())), strict=True
                ):
                    self._outcomes[at] = Outcome.of(job, self._outcomes[at].source)
            elif (
                submitted and not warned and not (health := client.health()).queues[self.kind].slots
            ):
                tell(f"The job is stored and waits. {' '.join(health.problems)}")
        return self._finish()

    def solve(self) -> int:
        kind, warmed = kind_named(self.kind), False
        with progress() as show:
            monitor = Monitor(lambda seen: show(seen.summary()))

            def stop(*_: object) -> None:
                """Keep the best result so far. A second Ctrl-C ends at once."""
                monitor.stop.set()
                signal.signal(signal.SIGINT, signal.SIG_DFL)

            for source, request in self._requests(show):
                if not warmed:
                    show("loading the solver; the first run compiles it")
                    warm([self.kind])
                    signal.signal(signal.SIGINT, stop)
                    warmed = True
                outcome = Outcome(source, self.kind, JobStatus.SUCCEEDED)
                self._outcomes.append(outcome)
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

    def _requests(self, show: Callable[[str], None]) -> Iterator[tuple[str, Request]]:
        for number, path in enumerate(self.files, 1):
            show(f"file {number:,} of {len(self.files):,}")
            try:
                self._request = read_request(self.kind, path, **self.companions, **self.fields)
            except BadInput as error:
                complain(error)
                self._refused += 1
                self._outcomes.append(
                    Outcome(str(path), self.kind, JobStatus.FAILED, error=str(error))
                )
            else:
                yield str(path), self._request

    def _finish(self) -> int:
        if self.as_json:
            print("\n".join(outcome.as_json() for outcome in self._outcomes), flush=True)
        elif self._refused < len(self._outcomes):
            print_outcomes(self._outcomes, self._request)
        if self._request and (result := self._outcomes[0].result):
            for path in self.outputs:
                write_result(path, self.kind, self._request, result, self.files[0].name)
        return 2 if self._refused else exit_code(self._outcomes)
