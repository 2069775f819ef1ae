"""The state of the whole service."""

from pydantic import Field

from pickline_models.base import Model


class WorkerInfo(Model):
    """A Celery worker, which serves one queue."""

    name: str
    queue: str
    slots: int
    pid: int


class QueueHealth(Model):
    slots: int
    queued: int
    """Stored jobs that wait."""
    running: int
    messages: int
    """In Redis. Jobs from other Celery clients show only here until a worker takes them."""


class ShiftHealth(Model):
    """An open shift."""

    carts_out: int
    carts_planned: int
    alerts: dict[str, int]
    """By their codes."""


class Health(Model):
    ok: bool
    """Whether every kind of job, and every live line, is being served."""
    problems: list[str]
    warnings: list[str] = Field(default_factory=list)
    """What could lose work later."""
    unknown: list[str] = Field(default_factory=list)
    """The fields of `queues` that are 0 only because their server did not answer."""
    database: str
    redis: str | None
    workers: list[WorkerInfo]
    queues: dict[str, QueueHealth]
    shifts: dict[str, ShiftHealth] = Field(default_factory=dict)
