"""The one place where a request gets its site and its times.

A request from pickline's own client gets both before it is stored. One that comes in a Celery
message is stored with its site's version, and is stamped by its first worker.
Either way, every attempt solves the same request.
"""

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

from pydantic_core import from_json

from pickline.errors import BadInput, Conflict, NotFound
from pickline.jobs.repeats import is_repeat
from pickline.jobs.store.leases import Claimed, Lease, Leases
from pickline.jobs.store.queries import JobQueries
from pickline.kinds import Kind, kind_named
from pickline.sites.applying import site_awaited
from pickline.sites.store import Sites
from pickline.solving.times import stamped, stamps_from_afar
from pickline.storage.database import Database
from pickline.validation import gc_paused, to_json
from pickline_models import Job, PlanRequest, Request


class Intake:
    def __init__(self, database: Database) -> None:
        self.sites = Sites(database)
        self._queries = JobQueries(database)

    def from_client(self, kind: Kind, *, is_remote: bool = False) -> Callable[[object], str]:
        """Return a function from a request to its stored form, which looks each site up once.

        A request that `is_remote` was written on another machine, so this one's zone is not its.
        """
        version_of = cache(self.sites.current_version)

        def stored_form(request: object) -> str:
            with gc_paused():
                on_site = self.sites.resolved(kind, request, version_of)
                parsed = kind.parse(on_site)
                if is_remote:
                    parsed = parsed.model_copy(update=stamps_from_afar(parsed))
                return self.sites.stored_form(stamped(parsed))

        return stored_form

    def from_message(self, request: Any) -> Any:
        """Give the request its site's version as it is now. It is not validated yet."""
        if (awaited := site_awaited(request)) and awaited[1] is None:
            try:
                request = request | {"site_version": self.sites.current_version(awaited[0])}
            except NotFound as error:
                raise BadInput(f"site: {error}") from None
        return request

    def is_short(self, kind: Kind, request: Any, text: str) -> bool:
        """Whether a message's request is short with its site's defaults too."""
        if not kind.is_short(text):
            return False
        fields = self.sites.resolved(kind, request)
        return not (isinstance(fields, dict) and fields.get("time_limit"))

    def read(self, kind: Kind, text: str) -> Request:
        """A stored request, on its site."""
        if '"site_version"' not in text:
            return kind.parse_json(text)
        return kind.parse(self.sites.resolved(kind, _fields_in(text)))

    def request_of(self, job: Job) -> Request:
        """Return what a job was asked, with the `after` that no new request may have."""
        kind, text = kind_named(job.kind), self._queries.request(job.id) or "null"
        fields = _fields_in(text) if kind.request is PlanRequest and '"after":' in text else None
        if not (isinstance(fields, dict) and isinstance(after := fields.pop("after", None), dict)):
            return self.read(kind, text)
        return self.read(kind, to_json(fields)).model_copy(update={"after": after})

    def on_worker(self, leases: Leases, lease: Lease, job: Claimed, request: Request) -> Request:
        """Settle what the request leaves to the service, for this attempt and any later one."""
        stamps = stamps_from_afar(request)
        if not stamps:
            return request
        text = to_json(from_json(job.request) | from_json(to_json(stamps)))
        leases.rewrite_request(lease, job.id, text)
        return request.model_copy(update=stamps)

    def repeated(self, earlier: Job, kind: Kind, request: object) -> Job:
        """The job that has the request's idempotency key. Raises `Conflict` if it is another."""
        stored = self.request_of(earlier)
        awaited = site_awaited(request)
        same_site = not awaited or awaited[0] == getattr(stored, "site", None)
        if earlier.kind == kind.name and same_site:
            version = getattr(stored, "site_version", 0)
            if getattr(stored, "zones", None) == {} and isinstance(request, Mapping):
                # A job that was solved without its site's zones is still the same job.
                request = {"zones": {}, **request}
            again = kind.parse(self.sites.resolved(kind, request, lambda _: version))
            if is_repeat(stored, again):
                return earlier
        raise Conflict(
            f"The idempotency key {earlier.idempotency_key!r} belongs to job {earlier.id}, "
            "which has another request."
        )


def _fields_in(text: str) -> Any:
    try:
        return from_json(text)
    except ValueError as error:
        raise BadInput(f"the request cannot be read: {error}") from None
