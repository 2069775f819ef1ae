"""What a shift needs done without being asked: its plans, its alerts, and its stream.

Every worker's steward tends all shifts, and so does a client that waits for one. Each step is a
call like any other, so it does not matter who takes it, or how many try.
"""

import time
from contextlib import suppress
from datetime import UTC, datetime, timedelta

from pickline.errors import BadInput, NotFound, ServiceUnavailable
from pickline.jobs.celery.broker import Sender
from pickline.jobs.store.queries import JobQueries
from pickline.jobs.store.rows import new_id
from pickline.shifts import stream
from pickline.shifts.machine import alerts, planning, requests
from pickline.shifts.machine.state import State
from pickline.shifts.store import Glance, ShiftStore
from pickline.storage.database import Database
from pickline.storage.redis_link import RedisLink
from pickline_models import JobStatus, PlanResult

_REVIEW_SECONDS, _IDLE_REVIEW_SECONDS = 1, 5
_REVIEWING_SHARE = 0.1
"""A large shift is reviewed less often, so that it takes at most this much of the time."""
_PUBLISHED_AFTER_CLOSING = timedelta(hours=12)
_MEND_SECONDS = 2


class Tender:
    def __init__(self, database: Database, redis: RedisLink, sender: Sender) -> None:
        self.store = ShiftStore(database)
        self._jobs = JobQueries(database)
        self._redis = redis
        self._sender = sender
        self._reviews: dict[str, tuple[int, float]] = {}
        """Each shift's version when it was last reviewed, and when it may be next."""
        self._published: dict[str, tuple[int, float]] = {}
        """How many entries each shift's two streams have had, and until when that is believed."""

    def tend_all(self) -> bool:
        """Returns whether any shift is open. One that causes an error keeps no other waiting."""
        glances = self.store.glances(datetime.now(UTC) - _PUBLISHED_AFTER_CLOSING)
        errors = []
        for glance in glances:
            try:
                if glance.head.closed_at is None:
                    self.plan(glance)
                    self._review(glance)
                self._publish_if_due(glance)
            except NotFound:
                continue
            except Exception as error:
                error.add_note(f"in shift {glance.head.shift}")
                errors.append(error)
        if errors:
            raise errors[0]
        return any(glance.head.closed_at is None for glance in glances)

    def plan(self, glance: Glance, *, is_awaited: bool = False) -> None:
        """Take over the plan that has ended, or ask for one that is due."""
        if job_id := glance.head.planning.job:
            self._take_over_if_ended(glance.head.shift, job_id)
        elif planning.is_due(glance.head.planning, is_awaited=is_awaited):
            self._ask(glance.head.shift)

    def publish(self, name: str) -> None:
        stream.publish(self._redis, self.store, name)
        stream.publish_confirmations(self._redis, self.store, name)

    def _ask(self, name: str) -> None:
        """The request is made with no lock, as that takes seconds at a large site."""
        job_id, draft = new_id(), self.store.look(name, requests.draft)
        try:
            text = self.store.sites.stored_form(draft.request) if draft.request else None
        except BadInput as error:
            cause = str(error)
            self.store.change(name, lambda state: planning.give_up_asking(state, cause))
            return
        is_stored = self.store.change(name, lambda state: planning.ask(state, job_id, draft, text))
        # A message that is lost is sent again by the steward, like that of any stored job.
        if is_stored:
            with suppress(ServiceUnavailable):
                self._sender.send_jobs("plan", [job_id], time.time())

    def _take_over_if_ended(self, name: str, job_id: str) -> None:
        job = self._jobs.get(job_id)
        if job and not job.status.finished:
            return

        def take_over(state: State) -> None:
            if state.head.planning.job != job_id:
                return
            if job and job.status == JobStatus.SUCCEEDED and isinstance(job.result, PlanResult):
                planning.take_over(state, job.result)
            else:
                ending = job.status if job else "deleted"
                planning.fail(state, (job and job.error) or f"its job {job_id} was {ending}")
            alerts.review(state)

        self.store.change(name, take_over)

    def _review(self, glance: Glance) -> None:
        version, earliest = self._reviews.get(glance.head.shift, (-1, 0))
        began = time.monotonic()
        if began < earliest + (_IDLE_REVIEW_SECONDS if version == glance.version else 0):
            return
        self.store.change(glance.head.shift, alerts.review)
        pause = max(_REVIEW_SECONDS, (time.monotonic() - began) / _REVIEWING_SHARE)
        self._reviews[glance.head.shift] = glance.version, began + pause

    def _publish_if_due(self, glance: Glance) -> None:
        head, now = glance.head, time.monotonic()
        told = head.events + head.confirmations
        published, believed_until = self._published.get(head.shift, (0, 0))
        if published != told or now > believed_until:
            self.publish(head.shift)
            self._published[head.shift] = told, now + _MEND_SECONDS
