"""Celery's callbacks, chains and chords go out when the job ends, with what became of it."""

import base64
import json
import math
import secrets
import uuid
from datetime import UTC, datetime, timedelta
from decimal import Decimal

import pytest
from celery import chain, chord
from celery.exceptions import ChordError
from kombu.utils import json as kombu_json

from pickline import PicklineError
from tests.support.waiting import eventually
from tests.support.work import await_attempt, long_wave, route_to


class Shop:
    """Another app, whose tasks are seen as the messages in its queue."""

    def __init__(self, stack, app):
        self.app, self._redis, self._queue = app, stack.redis, f"shop-{secrets.token_hex(4)}"

    def task(self, name, *args):
        return self.app.signature(name, args, queue=self._queue)

    def route(self, y, **options):
        return self.app.signature(
            "pickline.route", [route_to(y)], queue="route", immutable=True, **options
        )

    def calls(self):
        """Each as its task's name and its arguments, the oldest first."""
        messages = map(json.loads, reversed(self._redis.lrange(self._queue, 0, -1)))
        return [
            (m["headers"]["task"], kombu_json.loads(base64.b64decode(m["body"]))[0])
            for m in messages
        ]

    def links(self):
        return {"link": self.task("done", "own"), "link_error": self.task("failed")}


@pytest.fixture
def shop(service):
    with service.celery_with_backend() as app:
        yield Shop(service, app)


def test_a_link_gets_the_result_and_a_link_error_the_id_of_a_failed_job(service, shop):
    good = shop.route(2).apply_async(**shop.links())
    assert eventually(shop.calls) == [("done", [good.get(60), "own"])]
    assert good.result["distance"] == 10

    for failing in (shop.route(-1), shop.app.signature("pickline.nonsense", queue="route")):
        before, bad = shop.calls(), failing.apply_async(**shop.links())
        assert eventually(lambda before=before: shop.calls()[len(before) :]) == [
            ("failed", [bad.id])
        ]
        copy = json.loads(service.redis.get(f"celery-task-meta-{bad.id}"))
        assert copy["result"]["exc_message"] == [service.client.get(bad.id).error]


def test_a_link_waits_for_a_countdown_and_fires_for_each_end_of_a_retried_job(service, shop):
    due = datetime.now(UTC) + timedelta(seconds=1.5)
    shop.route(1).apply_async(eta=due, **shop.links())
    assert eventually(shop.calls)[0][1][0]["distance"] == 8 and datetime.now(UTC) >= due

    far = shop.route(2).apply_async(countdown=3600, **shop.links())
    eventually(lambda: service.sql("SELECT 1 FROM jobs WHERE id = :id", id=far.id))
    service.client.cancel(far.id)
    assert eventually(lambda: shop.calls()[1:]) == [("failed", [far.id])]
    service.client.retry(far.id)
    [(name, [result, _])] = eventually(lambda: shop.calls()[2:])
    assert (name, result["distance"]) == ("done", 10)


def test_a_chain_goes_on_with_each_result_and_stops_at_a_failure(shop):
    chain(shop.route(1), shop.route(2), shop.task("print")).apply_async()
    [(name, [result])] = eventually(shop.calls)
    assert (name, result["distance"]) == ("print", 10)

    last = chain(shop.route(-1), shop.route(2), shop.task("never")).apply_async()
    with pytest.raises(PicklineError, match="y = -1"):
        last.get(60)
    assert len(shop.calls()) == 1


def test_a_chords_body_gets_all_results_in_order_or_fails_with_a_part(shop):
    chord([shop.route(3, countdown=1), shop.route(1), shop.route(2)])(shop.task("add"))
    [(name, [results])] = eventually(shop.calls)
    assert (name, [result["distance"] for result in results]) == ("add", [12, 8, 10])

    body = chord([shop.route(1), shop.route(-1)])(shop.task("never").on_error(shop.task("failed")))
    with pytest.raises((ChordError, PicklineError), match="y = -1"):
        body.get(60)
    assert eventually(lambda: shop.calls()[1:]) == [("failed", [body.id])]


def test_callbacks_outlive_their_worker_and_redis(parts):
    worker = parts.start("worker", "-Q", "wave")
    shop = Shop(parts, parts.celery)
    sent = shop.app.send_task("pickline.wave", [long_wave(3)], queue="wave", **shop.links())
    eventually(lambda: parts.sql("SELECT 1 FROM jobs"))
    await_attempt(parts.client, sent.id, 1)
    parts.kill(worker)
    parts.redis.flushall()
    worker = parts.start("worker", "-Q", "wave")
    [(name, [result, _])] = eventually(shop.calls)
    assert (name, result["units"]) == ("done", parts.client.get(sent.id).result.units)

    # As if the worker had died between committing the result and sending.
    eventually(lambda: parts.sql("SELECT send_after FROM callbacks") == [(None,)])
    parts.kill(worker)
    parts.sql("UPDATE callbacks SET send_after = 0")
    assert parts.client.prune(timedelta(0)) == (0, 0)
    parts.start("worker", "-Q", "route")
    assert eventually(lambda: shop.calls()[1:]) == shop.calls()[:1]


def test_a_link_carries_all_that_kombus_json_does(service, shop):
    moment = datetime(2031, 3, 4, 8, tzinfo=UTC)
    arguments = [uuid.uuid4(), moment, moment.date(), Decimal("1.5"), b"\xff\0", math.inf, "\0"]
    link = shop.task("done", *arguments).set(expires=datetime.now(UTC) + timedelta(1))
    sent = shop.route(2).apply_async(link=link)
    assert eventually(shop.calls) == [("done", [sent.get(60), *arguments])]
    assert service.client.get(sent.id).attempts == 1


def test_a_chord_outlasts_the_copies_of_its_results(empty):
    empty.env["PICKLINE_RESULT_COPY_SECONDS"] = "1"
    empty.start("up", "-Q", "route")
    with empty.celery_with_backend() as app:
        app.backend.expires = 3
        shop = Shop(empty, app)
        chord([shop.route(1, countdown=4), shop.route(2, countdown=7)])(shop.task("add"))
        [(_, [results])] = eventually(shop.calls, 30)
    assert [result["distance"] for result in results] == [8, 10]
