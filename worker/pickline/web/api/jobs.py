"""Submitting, fetching and cancelling jobs."""

from collections.abc import Callable
from contextlib import suppress
from typing import Annotated, Any

from fastapi import APIRouter, Body, Header, Query, Request, Response
from starlette.concurrency import run_in_threadpool

from pickline.errors import WaitTimeout
from pickline.kinds import KINDS, Kind, kind_named
from pickline.web.api.answers import LONGEST_WAIT, UNCHECKED, answer
from pickline.web.context import Given
from pickline_models import Job

router = APIRouter(prefix="/jobs", tags=["jobs"])
Key = Annotated[str | None, Header(description="The same key returns the same job.")]


def _submitting(kind: Kind) -> Callable[..., Response]:
    def submit(context: Given, request: Any, idempotency_key: Key = None) -> Response:
        """Store and queue a job."""
        return answer(context.client.submit_for_another(kind.name, request, idempotency_key), 202)

    submit.__annotations__["request"] = Annotated[kind.request, UNCHECKED, Body()]
    return submit


for _kind in KINDS.values():
    router.post(f"/{_kind.name}", name=f"submit {_kind.name}", status_code=202, response_model=Job)(
        _submitting(_kind)
    )


@router.get("/{id}", response_model=Job)
async def get_job(
    context: Given,
    request: Request,
    id: str,
    wait: Annotated[float, Query(ge=0, description="Seconds to wait for it to finish.")] = 0,
) -> Response:
    """The job as it is now, or once it has finished."""

    def fetch() -> Response:
        job = context.client.get(id)
        if wait and not job.status.finished:
            with suppress(WaitTimeout):
                return answer(context.client.wait(id, min(wait, LONGEST_WAIT)))
            job = context.client.get(id)
        return answer(job)

    return await (context.waiting.run(request, fetch) if wait else run_in_threadpool(fetch))


@router.delete("/{id}", response_model=Job)
def cancel_job(context: Given, id: str) -> Response:
    """Cancel a queued job, or ask a running one to stop."""
    return answer(context.client.cancel(id))


@router.post("/{kind}", include_in_schema=False)
def submit_other(kind: str) -> None:
    """Its refusal names the kinds that there are."""
    kind_named(kind)
