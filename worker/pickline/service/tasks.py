"""The Celery tasks, each of which hands its message to a runner or a controller."""

from collections.abc import Callable
from functools import cache
from typing import Any

from celery import Celery
from celery.exceptions import Reject

from pickline.conveyor.controller import Controller
from pickline.errors import ServiceUnavailable
from pickline.jobs.celery.broker import CONTROL_TASK, RUN_SHORT_TASK, RUN_TASK
from pickline.jobs.celery.canvas import take_canvas
from pickline.jobs.celery.overrides import request_class
from pickline.jobs.celery.queues import priority_step
from pickline.jobs.runner import Message, Runner
from pickline.jobs.store.rows import SentJob, new_id
from pickline.jobs.vitals import Vitals
from pickline.kinds import KINDS
from pickline.settings import Settings
from pickline.storage.database import Database
from pickline.validation import is_id


def add_tasks(app: Celery, settings: Settings, worker: str, vitals: Vitals) -> None:
    @cache
    def runner() -> Runner:
        """Made on first use, in the pool process."""
        return Runner(Database(settings), worker, vitals)

    def run_stored(task: Any) -> None:
        if is_id(task.request.id):
            runner().run_stored(task.request.id)

    def run_short(_: Any, kind: str) -> None:
        runner().run_short(kind)

    def run_sent(task: Any, /, *args: Any, **kwargs: Any) -> None:
        message = task.request
        job_id = message.id if is_id(message.id) else new_id()
        priority = priority_step(message.delivery_info.get("priority"))
        job = SentJob(job_id, task.kind, priority=priority, canvas=take_canvas(message))
        again = bool(message.delivery_info.get("redelivered"))
        try:
            runner().run_sent(Message(job, args, kwargs, again, message.eta, message.expires))
        except ServiceUnavailable as error:
            # The runner waits for the database until its worker stops. Another takes over.
            raise Reject(str(error), requeue=True) from None

    def control(_: Any) -> None:
        Controller(Database(settings), worker, vitals).run()

    plain_request = request_class(settings, worker, vitals)

    def register(function: Callable[..., None], name: str, **attributes: str) -> None:
        options = {"bind": True, "typing": False, "shared": False, "Request": plain_request}
        app.task(vitals.at_work()(function), name=name, **options, **attributes)

    register(run_stored, RUN_TASK)
    register(run_short, RUN_SHORT_TASK)
    register(control, CONTROL_TASK)
    for kind in KINDS.values():
        register(run_sent, kind.task, kind=kind.name)
