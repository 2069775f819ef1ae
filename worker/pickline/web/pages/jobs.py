"""The list of jobs, a job's page as it runs, and its report."""

from datetime import datetime
from functools import partial
from typing import Any

from fastapi import APIRouter, Request, Response

from pickline.client import Client
from pickline.reports import job_report
from pickline.web.api.answers import answer
from pickline.web.context import Given
from pickline.web.pages.rendering import live, page, report
from pickline_models import Job, JobStatus

router = APIRouter(prefix="/jobs")
_JOBS_A_PAGE = 50
_LOOK_SECONDS = 0.5


@router.get("")
def jobs(context: Given, before: str = "", status: str = "") -> Response:
    return page("jobs.html", statuses=list(JobStatus), **_listed(context.client, before, status))


@router.get("/live")
async def live_jobs(context: Given, request: Request, before: str, status: str) -> Response:
    values = partial(_listed, context.client, before, status)
    return live(request, "jobs.html", values, seconds=_LOOK_SECONDS)


@router.get("/{id}")
def job_page(context: Given, id: str, result: bool = False) -> Response:
    """A job that has succeeded shows its result at once. A shift's plan is no list to pick from."""
    job = context.client.get(id)
    if job.result is None or job.shift or not (result or job.status == JobStatus.SUCCEEDED):
        return page("job.html", **_as_it_is(context.client, job))
    source = f"job {id}"
    if job.status == JobStatus.CANCELLED:
        source += ", cancelled before it had finished: this is the best that it had found"
    request = context.client.request(job)
    return report(job_report(job.kind, request, job.result, source, may_solve=False))


@router.get("/{id}/live")
async def live_job(context: Given, request: Request, id: str) -> Response:
    client = context.client
    return live(
        request, "job.html", lambda: _as_it_is(client, client.get(id)), seconds=_LOOK_SECONDS
    )


@router.post("/{id}/retry")
def retry(context: Given, id: str) -> Response:
    return answer(context.client.retry(id))


def _listed(client: Client, before: str, status: str) -> dict[str, Any]:
    found = client.jobs(
        status=status or None, limit=_JOBS_A_PAGE + 1, before=before or None, with_shifts=False
    )
    return {
        "jobs": found[:_JOBS_A_PAGE],
        "has_older": len(found) > _JOBS_A_PAGE,
        "before": before,
        "status": status,
        "now": datetime.now().astimezone(),
    }


def _as_it_is(client: Client, job: Job) -> dict[str, Any]:
    return {
        "job": job,
        "is_served": job.status == JobStatus.QUEUED and client.has_worker(job.kind),
        "now": datetime.now().astimezone(),
    }
