"""The JSON routes, on a real server."""

import asyncio
import json
import threading
from datetime import date
from itertools import pairwise

import pytest

from pickline.web import streams
from pickline_models import Cart, Job, ShiftStatus
from tests.support.small_shift import RULES, cups, lacking, lines
from tests.support.work import route_to

STREAM = {"Accept": "text/event-stream"}


def data_of(response):
    """The data of the events that have no name."""
    lines = pairwise(response.iter_lines())
    return (json.loads(b[5:]) for a, b in lines if b.startswith("data:") and "event:" not in a)


def test_a_job_is_sent_once_waited_for_and_reported(web):
    key = {"Idempotency-Key": "list 1"}
    sent, again = (web.api.post("/api/jobs/route", json=route_to(1), headers=key) for _ in "12")
    assert (sent.status_code, sent.json()["id"]) == (202, again.json()["id"])
    job = Job(**web.api.get(f"/api/jobs/{sent.json()['id']}?wait=60").json())
    assert job.result.distance == 8 and "<svg" in web.api.get(f"/jobs/{job.id}").text
    assert web.api.post("/api/jobs/route", json=route_to(2), headers=key).status_code == 409


def test_a_job_that_waits_can_be_cancelled(web):
    wave = {"orders": {}, "aisles": {}, "min_units": 0, "max_units": 1}
    path = f"/api/jobs/{web.api.post('/api/jobs/wave', json=wave).json()['id']}"
    assert web.api.get(f"{path}?wait=0.1").json()["status"] == "queued"
    assert web.api.delete(path).json()["status"] == "cancelled"


def test_a_request_may_lean_on_its_sites_defaults(web):
    floor = {name: RULES[name] for name in ("layout", "depot")}
    web.stack.client.add_site("leaning", floor | {"defaults": {"crew": {"speed": 2}}})
    plan = {"site": "leaning", "crew": {"pickers": 1}, "orders": lines(a=1), "stock": cups()}
    assert web.api.post("/api/jobs/plan", json=plan | {"moves": 1}).status_code == 202


@pytest.mark.parametrize(
    ("method", "path", "body", "status", "words"),
    [
        ("POST", "/api/jobs/route", '{"picks": 1}', 422, "picks: expected"),
        ("POST", "/api/jobs/route", "{", 422, "JSON"),
        ("POST", "/api/jobs/route", "[" * 100_000, 422, "body"),
        ("POST", "/api/jobs/route", "[]", 422, "expected an object"),
        ("POST", "/api/jobs/dance", "{}", 422, "kind: expected one of"),
        ("GET", "/api/jobs/none", None, 404, "no job none"),
        ("GET", "/api/jobs/none?wait=nan", None, 422, "wait"),
        ("GET", "/api/lines/none/decisions", None, 404, "none"),
        ("GET", "/api/lines/a%20b", None, 422, "name"),
        ("PUT", "/api/lines/new", '{"capacity": 0, "places": 1}', 422, "capacity: expected"),
        ("POST", "/api/lines/none/events", '{"bin": "a"}', 422, "a list of events"),
        ("POST", "/api/shifts/none/next_cart", '{"picker": "p"}', 404, "none"),
        ("POST", "/api/shifts/none/next_cart", '{"pciker": "\\ud800"}', 422, "unknown field"),
        ("POST", "/api/shifts/none/glance", "{}", 404, "Not Found"),
        ("GET", "/api/shifts/none/events?after=-1", None, 422, "after"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_refusal_has_its_status_and_names_the_fault(web, method, path, body, status, words):
    headers = {"Content-Type": "application/json"}
    response = web.api.request(method, path, content=body, headers=headers)
    assert response.status_code == status and words in response.json()["detail"]


def test_a_line_is_fed_and_followed_from_any_seq_until_it_closes(web):
    path = "/api/lines/dock"
    assert web.api.put(path, json={"capacity": 2, "places": 1}).json()["status"] == "open"
    assert web.api.put(path, json={"capacity": 3, "places": 1}).status_code == 409
    scan = {"bin": "a", "pallet": "P", "pallet_size": 1, "event_id": "1"}
    for _ in range(2):
        assert web.api.post(f"{path}/events", json=[scan]).json() == {"stored": 1}
    assert web.api.get(path).json()["stacked"] == 1
    listed = web.api.get(f"{path}/decisions?after=1").json()
    assert [one["action"] for one in listed] == ["stack", "close"]

    resumed = STREAM | {"Last-Event-ID": "2"}
    with web.api.stream("GET", f"{path}/decisions", headers=resumed) as response:
        decisions = data_of(response)
        assert next(decisions) == listed[1]
        web.api.post(f"{path}/events", json=[{"bin": "b", "pallet": "Q"}, {"type": "end"}])
        assert [one["seq"] for one in decisions] == [4, 5, 6]


def test_a_shift_is_worked_with_the_floors_token(web):
    path = "/api/shifts/api"
    assert ShiftStatus(**web.api.put(path, json={"rules": RULES}).json()).status == "open"
    assert web.floor.post(f"{path}/next_cart", json={"picker": "p"}).status_code == 204
    export = {"orders": lines(a=3), "stock": cups()}
    assert web.api.post(f"{path}/update", json={"export": export}).status_code == 204
    assert web.api.post(f"{path}/wait").status_code == 204
    cart = Cart(**web.floor.post(f"{path}/next_cart", json={"picker": "p"}).json())
    with web.api.stream("GET", f"{path}/events", headers=STREAM) as response:
        events = data_of(response)
        assert next(events)["type"] == "opened"
        back = {"number": cart.number, "short": lacking(cart, 1)}
        assert web.floor.post(f"{path}/finish", json=back).status_code == 204
        assert web.floor.post(f"{path}/hand_back", json={"number": 1}).status_code == 409
        assert web.api.post(f"{path}/close").json()["not_picked"][0]["quantity"] == 1
        followed = [one["seq"] for one in events]
    assert followed == [one["seq"] for one in web.api.get(f"{path}/events?after=1").json()]
    assert followed == list(range(2, web.api.get(path).json()["events"] + 1))


def test_days_and_jobs_are_listed_from_either_database(web):
    shift = web.stack.client.shift("days")
    shift.open(RULES)
    shift.update({"orders": lines(a=60), "stock": cups(), "due": {"a": 3600}})
    shift.wait(60)
    shift.finish(shift.next_cart("p").number)
    days = date(2000, 1, 1), date(9000, 1, 1)
    assert [is_on_time for _, is_on_time in shift.figures(*days).orders] == [True]
    shift.cancel("a")
    shift.put_back("a")
    assert [(one.lines, one.units) for one in shift.figures(*days).carts] == [(1, 60)]
    first, second = web.stack.client.submit_many("route", [route_to(1)] * 2)
    assert web.stack.client.jobs(before=second, with_shifts=False)[0].id == first.id


def test_a_page_is_told_while_a_reading_hangs_and_gets_its_state_again_afterwards(monkeypatch):
    monkeypatch.setattr(streams, "_STALE_SECONDS", 0)
    answers = threading.Event()

    async def heard():
        subject = streams.Subject("hanging", lambda: answers.wait(60) and "state", lambda: 1)
        messages = streams.Watches().follow(subject)
        while "event: trouble" not in await anext(messages):
            pass
        answers.set()
        while (text := await anext(messages)) == "" or "trouble" in text:
            pass
        return text

    assert asyncio.run(asyncio.wait_for(heard(), 60)) == "data: state\n\n"


def test_the_document_has_the_models_of_requests_and_answers(web):
    document = web.api.get("/openapi.json").json()

    def model_of(part):
        return part["content"]["application/json"]["schema"]["$ref"].rpartition("/")[2]

    plan = document["paths"]["/api/jobs/plan"]["post"]
    assert (model_of(plan["requestBody"]), model_of(plan["responses"]["202"])) == (
        "PlanRequest",
        "Job",
    )
    cart = document["paths"]["/api/shifts/{name}/next_cart"]["post"]
    assert model_of(cart["responses"]["200"]) == "Cart" and "204" in cart["responses"]
    assert model_of(cart["responses"]["422"]) == "Refusal" and document["security"]
    assert "max_orders" in document["components"]["schemas"]["ShiftRules"]["properties"]


def test_a_request_is_never_read_in_the_servers_time_zone(web):
    request = {"layout": {"aisles": [0], "cross_aisles": [0, 9]}, "depot": {"aisle": 0, "y": 0}}
    request |= {"orders": {"o": []}, "crew": {"pickers": 1, "speed": 1}}
    request["due"] = {"o": "2031-03-04T08:30"}
    refusal = web.api.post("/api/jobs/batch", json=request)
    assert refusal.status_code == 422 and refusal.json()["detail"].startswith("timezone: ")
    job = web.api.post("/api/jobs/batch", json=request | {"timezone": "Asia/Tokyo"}).json()
    assert web.api.delete(f"/api/jobs/{job['id']}").json()["status"] == "cancelled"


def test_a_client_that_sends_the_documents_defaults_overrules_no_site(web):
    schemas = web.api.get("/openapi.json").json()["components"]["schemas"]
    for name in ("RouteRequest", "BatchRequest", "PlanRequest", "ShiftRules", "Crew", "Wall"):
        assert not [field for field in schemas[name]["properties"].values() if "default" in field]
    assert schemas["Crew"]["required"] == [] and "orders" in schemas["PlanRequest"]["required"]
    assert "site's, or 20." in schemas["PlanRequest"]["properties"]["time_limit"]["description"]
    assert schemas["WaveRequest"]["properties"]["time_limit"]["default"] == 10
