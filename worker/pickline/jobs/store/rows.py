"""The tables of jobs, and the rows of a new one."""

import json
import os
import time
import uuid
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any, NamedTuple, cast

import sqlalchemy as sa
from kombu.utils import json as kombu_json

from pickline.errors import BadInput
from pickline_models import JobStatus, limits
from pickline_models.tables import CallbackRow, DelayRow, InstanceRow, JobRow, ResultRow

jobs, instances, results, delays, callbacks = (
    cast(sa.Table, row.__table__) for row in (JobRow, InstanceRow, ResultRow, DelayRow, CallbackRow)
)
QUEUED, RUNNING, SUCCEEDED, FAILED, CANCELLED = (status.value for status in JobStatus)

UNLEASED = {"lease_token": None, "lease_until": None, "progress": None}
EXPIRED = "the message expired before a worker was free to start the job"

Canvas = dict[str, Any]
"""What a Celery message says should follow its task."""
Rows = dict[sa.Table, list[dict[str, Any]]]


class SentJob(NamedTuple):
    """A job that came in a message from another Celery client."""

    id: str
    kind: str
    request: str = "{}"
    priority: int = 0
    canvas: Canvas | None = None
    """What is to be sent when it ends."""

    def rows(self, **values: Any) -> Rows:
        """For `Database.insert`, with these values in the job's row."""
        row = new_row(self.id, self.kind) | {"priority": self.priority} | values
        rows = job_tables([row], [self.request])
        if self.canvas:
            canvas = _stored_canvas(self.canvas)
            rows[callbacks] = [{"job_id": self.id, "canvas": canvas, "send_after": 0}]
        return rows


def new_id() -> str:
    """A version 7 UUID. It starts with the time, so new rows lie together in every index."""
    milliseconds = time.time_ns() // 10**6
    octets = bytearray(milliseconds.to_bytes(6) + os.urandom(10))
    octets[6] = 0x70 | (octets[6] & 0x0F)  # The version.
    octets[8] = 0x80 | (octets[8] & 0x3F)  # The variant.
    return str(uuid.UUID(bytes=bytes(octets)))


def job_tables(rows: list[dict[str, Any]], requests: Sequence[str]) -> Rows:
    """New jobs and their instances, for `Database.insert`."""
    stored = [
        {"id": row["id"], "kind": row["kind"], "request": request}
        for row, request in zip(rows, requests, strict=True)
    ]
    return {instances: stored, jobs: rows}


def new_row(job_id: str, kind: str) -> dict[str, Any]:
    return {
        "id": job_id,
        "kind": kind,
        "status": QUEUED,
        "instance_id": job_id,
        "created_at": datetime.now(UTC),
        "attempts": 0,
        "cancel_requested": False,
        "lost_attempts": 0,
        "short": False,
        "sent_at": time.time(),
    }


def _stored_canvas(canvas: Canvas) -> str:
    """Kombu's JSON carries times, UUIDs, bytes and NaN. As one JSON string, any column holds it."""
    try:
        text = kombu_json.dumps(canvas)
    except (TypeError, ValueError, RecursionError) as error:
        raise BadInput(f"its callbacks cannot be stored: {error}") from None
    if len(text) > limits.REQUEST_BYTES:
        raise BadInput(f"its callbacks pass the limit of {limits.REQUEST_BYTES >> 20} MiB")
    return json.dumps(text)


def read_canvas(stored: str) -> Canvas:
    return dict(kombu_json.loads(stored))
