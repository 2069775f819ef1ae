"""A job as its users see it."""

from datetime import datetime
from enum import StrEnum

from pickline_models.base import Model
from pickline_models.batch import BatchRequest, BatchResult
from pickline_models.carts import PlanResult
from pickline_models.plan import PlanRequest
from pickline_models.route import RouteRequest, RouteResult
from pickline_models.stackup import StackupRequest, StackupResult
from pickline_models.wave import WaveRequest, WaveResult

Request = RouteRequest | WaveRequest | StackupRequest | BatchRequest | PlanRequest
Result = RouteResult | WaveResult | StackupResult | BatchResult | PlanResult


class JobStatus(StrEnum):
    QUEUED = "queued"
    """Stored, and waiting for a worker."""
    RUNNING = "running"
    """A worker holds its lease."""
    SUCCEEDED = "succeeded"
    """Its checked result is stored."""
    FAILED = "failed"
    """Its error says why there is no result."""
    CANCELLED = "cancelled"
    """Stopped by a user. A search that was under way keeps its best result."""

    @property
    def finished(self) -> bool:
        return self not in (JobStatus.QUEUED, JobStatus.RUNNING)


class Progress(Model):
    """Where a running job stands."""

    stage: str
    elapsed: float
    best: float | None = None
    """The best ratio or distance so far."""
    upper_bound: float | None = None
    orders: list[str] | None = None
    """The orders of the best wave so far."""
    aisles: list[str] | None = None

    def summary(self) -> str:
        parts = [self.stage]
        if self.best is not None:
            parts.append(f"best {self.best:,.6g}")
        if self.upper_bound is not None:
            parts.append(f"bound {self.upper_bound:,.6g}")
        return ", ".join([*parts, f"{self.elapsed:.1f} s"])


class Job(Model):
    """A job's state at the moment that it was read."""

    id: str
    kind: str
    status: JobStatus
    result: Result | None = None
    error: str | None = None
    progress: Progress | None = None
    attempts: int = 0
    created_at: datetime
    started_at: datetime | None = None
    finished_at: datetime | None = None
    solver_version: str | None = None
    idempotency_key: str | None = None
    shift: str | None = None
    """The shift that has asked for this plan, if one has."""
