"""Reading jobs back."""

import json
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from typing import Any

import sqlalchemy as sa

from pickline.errors import BadInput
from pickline.jobs.store.rows import QUEUED, RUNNING, instances, jobs, results
from pickline.kinds import KINDS
from pickline.storage.database import Database, as_text
from pickline.validation import is_id
from pickline_models import Job, JobStatus, Progress

_PLAIN = [jobs.c[name] for name in Job.model_fields if name not in ("result", "progress")]
_LISTED = sa.select(*_PLAIN, as_text(jobs.c.progress).label("progress"))
_WHOLE = _LISTED.add_columns(as_text(results.c.result).label("result")).outerjoin(results)
_ONE = _WHOLE.where(jobs.c.id == sa.bindparam("job_id"))
_COURSE = sa.select(
    *jobs.c["id", "kind", "status", "worker", "attempts", "started_at", "finished_at"]
)
_IDS_A_QUERY = 500
_LATE_COMMIT = timedelta(seconds=60)
"""A job may be committed this long after its finishing time and still be noticed."""


class JobQueries:
    def __init__(self, database: Database) -> None:
        self._database = database

    def get(self, job_id: str) -> Job | None:
        found = self._jobs(_ONE, {"job_id": job_id})
        return found[0] if found else None

    def with_key(self, key: str | None) -> Job | None:
        found = self._jobs(_WHOLE.where(jobs.c.idempotency_key == key)) if key else []
        return found[0] if found else None

    def newest(
        self,
        kind: str | None,
        status: str | None,
        limit: int,
        *,
        whole: bool,
        before: str | None,
        with_shifts: bool,
    ) -> Sequence[Job]:
        age = jobs.c.created_at, jobs.c.id
        query = (_WHOLE if whole else _LISTED).order_by(*map(sa.desc, age)).limit(limit)
        if before is not None:
            last = jobs.alias()
            at = sa.type_coerce(last.c.created_at, sa.DateTime)
            sent = sa.select(at).where(last.c.id == before).scalar_subquery()
            query = query.where(age[0] <= sent, (age[0] < sent) | (jobs.c.id < before))
        if not with_shifts:
            query = query.where(jobs.c.shift.is_(None))
        for column, wanted in ((jobs.c.kind, kind), (jobs.c.status, status)):
            query = query.where(column == wanted) if wanted else query
        return self._jobs(query)

    def request(self, job_id: str) -> str | None:
        query = sa.select(as_text(instances.c.request)).join(jobs).where(jobs.c.id == job_id)
        with self._database.quick() as connection:
            return connection.scalar(query)

    def plan_of(self, job_id: str) -> dict[str, Any]:
        """A stored plan's result. Raises `BadInput` if the job is no plan, or has none."""
        columns = jobs.c.kind, jobs.c.status, as_text(results.c.result).label("result")
        wanted = sa.select(*columns).outerjoin(results).where(jobs.c.id == job_id)
        with self._database.quick() as connection:
            job = connection.execute(wanted).first() if is_id(job_id) else None
        if job is None:
            raise BadInput(
                f"there is no job {job_id!r:.80}; if it was pruned, give its result in its place"
            )
        if job.kind != "plan":
            raise BadInput(f"job {job_id} is a {job.kind} job, and not a plan")
        if job.result is None:
            is_finished = JobStatus(job.status).finished
            cure = "plan again" if is_finished else "wait until it has finished"
            raise BadInput(f"job {job_id} is {job.status} and has no result; {cure}")
        return dict(json.loads(job.result))

    def stored_among(self, job_ids: Sequence[str], *where: sa.ColumnElement[bool]) -> list[str]:
        found: list[str] = []
        for first in range(0, len(job_ids), _IDS_A_QUERY):
            some = jobs.c.id.in_(job_ids[first : first + _IDS_A_QUERY])
            with self._database.quick() as connection:
                found += connection.scalars(sa.select(jobs.c.id).where(some, *where))
        return found

    def finished_among(self, job_ids: Sequence[str]) -> list[str]:
        return self.stored_among(job_ids, jobs.c.finished_at.is_not(None))

    def running(self) -> Sequence[Any]:
        with self._database.quick() as connection:
            return connection.execute(_COURSE.where(jobs.c.status == RUNNING)).all()

    def unfinished(self) -> dict[tuple[str, str], int]:
        """Counts by kind and status."""
        groups = jobs.c.kind, jobs.c.status
        query = sa.select(*groups, sa.func.count()).where(jobs.c.status.in_([QUEUED, RUNNING]))
        with self._database.quick() as connection:
            counts = connection.execute(query.group_by(*groups))
            return {(kind, status): count for kind, status, count in counts}

    def _jobs(self, query: sa.Select[Any], values: dict[str, str] | None = None) -> list[Job]:
        with self._database.quick() as connection:
            rows = connection.execute(query, values).all()
        return [_job(row._asdict()) for row in rows]


class NewlyFinished:
    """Each call gives the jobs that have ended since the last one, or since it was made."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._since = datetime.now(UTC)
        self._given: set[tuple[str, datetime]] = set()

    def __call__(self) -> list[Any]:
        now = datetime.now(UTC)
        with self._database.quick() as connection:
            rows = connection.execute(_COURSE.where(jobs.c.finished_at >= self._since)).all()
        new = [row for row in rows if (row.id, row.finished_at) not in self._given]
        self._since = max(self._since, now - _LATE_COMMIT)
        self._given = {(row.id, row.finished_at) for row in rows}
        return new


def _job(fields: dict[str, Any]) -> Job:
    if fields.get("result"):
        fields["result"] = KINDS[fields["kind"]].result.model_validate_json(fields["result"])
    if fields["progress"]:
        fields["progress"] = Progress.model_validate_json(fields["progress"])
    return Job(**fields)
