"""A request's times mean the same on every worker."""

import json
import time
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from pickline import BadInput, batching
from pickline.kinds import KINDS
from pickline.reports import job_report
from pickline.solving.times import stamps_from_afar
from tests.support.stack import Stack

FLOOR = {"layout": {"aisles": [0, 3], "cross_aisles": [0, 99]}, "depot": {"aisle": 0, "y": 0}}
CREW = {"pickers": 1, "speed": 1, "setup_seconds": 7190}
ORDERS = {"o": [{"id": "A", "aisle": 1, "y": 2}]}
"""Its cart takes two hours."""


def batch(start, due="2031-03-04T08:30", **fields):
    return {"orders": ORDERS, "crew": CREW | {"start": start}, "due": {"o": due}} | fields


@pytest.fixture(scope="module")
def in_tokyo(tmp_path_factory):
    with Stack(tmp_path_factory.mktemp("home")) as stack:
        stack.env["TZ"] = "Asia/Tokyo"
        stack.start("up", "-Q", "batch,plan,wave")
        stack.client.add_site("lisbon", FLOOR | {"timezone": "Europe/Lisbon"})
        yield stack


@pytest.fixture
def local_zone(monkeypatch):
    def set_to(name):
        monkeypatch.setenv("TZ", name)
        time.tzset()

    yield set_to
    monkeypatch.undo()
    time.tzset()


def hours_late(job):
    return job.result.late.get("o", 0) / 3600


def send(stack, kind, request):
    return stack.client.wait(
        stack.celery.send_task(f"pickline.{kind}", [request], queue=kind).id, 60
    )


# The cart is done at 11:00 UTC, and 08:30 is so many hours before that in each zone.
@pytest.mark.parametrize(
    ("fields", "by_client", "by_celery"),
    [
        ({"site": "lisbon", "timezone": "Europe/Athens"}, 4.5, 4.5),
        ({"site": "lisbon"}, 2.5, 2.5),
        (FLOOR, 3.5, 8),
    ],
    ids=["request", "site", "client or start"],
)
def test_a_time_with_no_zone_is_read_in_the_first_zone_given(
    in_tokyo, local_zone, fields, by_client, by_celery
):
    local_zone("Europe/Berlin")
    request = batch("2031-03-04T14:30+05:30", **fields)
    submitted = in_tokyo.client.wait(in_tokyo.client.submit("batch", request), 60)
    assert (hours_late(submitted), hours_late(send(in_tokyo, "batch", request))) == (
        by_client,
        by_celery,
    )


def test_a_client_whose_zone_has_no_name_is_understood(in_tokyo, local_zone):
    local_zone("CET-1CEST,M3.5.0,M10.5.0/3")
    request = batch("2031-07-04T09:00Z", "2031-07-04T08:30", **FLOOR)
    assert hours_late(in_tokyo.client.wait(in_tokyo.client.submit("batch", request), 60)) == 4.5


def plan_with_stock_until(day, **fields):
    stock = [{"sku": "s", "aisle": 1, "y": 2, "quantity": 1, "expires": str(day)}]
    return FLOOR | {"stock": stock, "orders": [{"order": "o", "sku": "s", "quantity": 1}]} | fields


def test_a_celery_senders_request_is_stored_settled_or_fails_for_want_of_a_zone(in_tokyo):
    plan = plan_with_stock_until("2999-01-01", crew=CREW)
    before = datetime.now(UTC).replace(microsecond=0)
    job = send(in_tokyo, "plan", plan | {"due": {"o": "2031-03-04T08:30Z"}})
    stored = in_tokyo.client.request(job)
    assert (stored.timezone, job.result.timezone, stored.notes) == ("UTC", "UTC", None)
    assert before <= stored.crew.start == job.result.started_at <= job.finished_at
    assert stored.as_of == job.result.as_of == stored.crew.start.date()

    job = send(in_tokyo, "plan", plan | {"due": {"o": "2031-03-04T08:30"}})
    assert job.status == "failed" and job.error.startswith("timezone: ")


WESTERNMOST_DAY = (datetime.now(UTC) - timedelta(hours=12)).date()
ON_THE_FOURTH = {"as_of": "2031-03-01", "due": {"o": "2031-03-04T06:00+10:00"}}


@pytest.mark.parametrize(
    ("kind", "data", "cause"),
    [
        ("batch", batch(None), "the crew starts now"),
        ("batch", batch("2031-03-04T08:00", "2031-03-04T09:00Z"), "some times have an offset"),
        ("batch", batch("2031-03-29T22:00", "2031-03-30T06:00"), "change their clocks"),
        ("plan", plan_with_stock_until(WESTERNMOST_DAY), "'s' has expired"),
        ("plan", plan_with_stock_until("2031-03-03", **ON_THE_FOURTH), "'s' has expired"),
        ("batch", batch("2031-03-04T08:00"), None),
        ("batch", batch(None, due=600), None),
        ("batch", batch(None) | {"crew": None}, None),
        ("plan", plan_with_stock_until("2031-03-04", **ON_THE_FOURTH), None),
        ("plan", plan_with_stock_until("2999-01-01", due={"o": "2031-03-04T08:30"}), None),
    ],
)
def test_a_zone_is_needed_just_where_it_can_change_the_answer(kind, data, cause):
    request = KINDS[kind].parse(FLOOR | data)
    if cause:
        with pytest.raises(BadInput, match=f"^timezone: .*{cause}"):
            stamps_from_afar(request)
    else:
        assert stamps_from_afar(request).get("timezone", "UTC") == "UTC"


def test_nothing_is_picked_that_has_expired_by_the_day_on_which_the_crew_starts():
    plan = plan_with_stock_until("2999-03-03", crew=CREW | {"start": "2999-03-04T06:00"})
    result = KINDS["plan"].solve(KINDS["plan"].parse(plan))
    assert str(result.as_of) == "2999-03-04" and result.why_left_over["o"].facts["expired"] == 1


@pytest.mark.parametrize("zone", ["Pacific/Kiritimati", "Pacific/Pago_Pago"])
def test_today_is_the_day_in_the_requests_zone(in_tokyo, zone):
    stock = [{"sku": "s", "aisle": 1, "y": 2, "quantity": 1, "expires": "2999-01-01"}]
    plan = FLOOR | {"stock": stock, "orders": [], "timezone": zone}
    before = datetime.now(ZoneInfo(zone)).date()
    days = (
        in_tokyo.client.request(in_tokyo.client.submit("plan", plan)).as_of,
        send(in_tokyo, "plan", plan).result.as_of,
    )
    assert set(days) <= {before, datetime.now(ZoneInfo(zone)).date()}
    given = KINDS["plan"].parse(plan | {"as_of": "2031-03-04T10:30Z"}).as_of
    assert given.day == (5 if zone == "Pacific/Kiritimati" else 3)


def test_due_by_is_read_in_the_requests_zone(in_tokyo):
    wave = {
        "orders": {"due": {"a": 1}, "other": {"b": 9}},
        "aisles": {"A": {"a": 1}, "B": {"b": 9}},
    }
    wave |= {"min_units": 1, "max_units": 99, "due": {"due": "2031-03-04T08:00Z"}}
    for zone, orders in (("America/Lima", ["due", "other"]), ("Europe/Berlin", ["other"])):
        job = send(in_tokyo, "wave", wave | {"due_by": "2031-03-04T08:30", "timezone": zone})
        assert job.result.orders == orders


def test_the_same_key_returns_the_same_job_from_another_zone(in_tokyo, local_zone):
    ids = set()
    for zone in ("Europe/Berlin", "UTC"):
        local_zone(zone)
        ids.add(in_tokyo.client.submit("batch", batch(None, **FLOOR), idempotency_key="zones").id)
    assert len(ids) == 1


@pytest.mark.parametrize("start", ["2031-03-30T01:30", "2031-03-30T00:30Z"])
def test_reports_show_the_zones_clock_across_a_change_to_summer_time(start):
    request = KINDS["batch"].parse(
        batch(start, "2031-03-30T04:00", timezone="Europe/Berlin", **FLOOR)
    )
    result = batching.solve(request)
    assert result.late == {"o": timedelta(minutes=30).seconds}
    assert "01:30:00 to 04:30:00" in job_report("batch", request, result, "")


def test_the_command_line_takes_a_zone_and_refuses_an_unknown_one(in_tokyo, tmp_path):
    (path := tmp_path / "batch.json").write_text(json.dumps(batch("2031-03-04T09:00Z", **FLOOR)))
    [line] = in_tokyo.json("solve", "batch", path, "--timezone", "Europe/Berlin")
    assert line["result"]["late"] == {"o": 3.5 * 3600}
    for name in ("Europe/Atlantis", "../etc/passwd", "localtime", "Europe"):
        with pytest.raises(BadInput, match="timezone: expected an IANA"):
            KINDS["batch"].parse(batch(None, timezone=name, **FLOOR))
