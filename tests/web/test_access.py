"""Who gets in, from where, and with how much."""

import os
import re
import socket
from contextlib import ExitStack

import pytest

from pickline.storage.database import MOST_CONNECTIONS
from pickline.web import api, pages
from pickline.web.streams import MOST_WAITING
from pickline_models import limits
from tests.support.small_shift import RULES
from tests.support.stack import Stack
from tests.support.waiting import eventually
from tests.support.web import Web

ROUTES = [
    (method, re.sub(r"\{\w+\}", "nothing", prefix + route.path))
    for prefix, routers in (("/api", api.ROUTERS), ("", pages.ROUTERS))
    for router in routers
    for route in router.routes
    for method in route.methods
] + [("GET", "/openapi.json"), ("GET", "/static/style.css"), ("GET", "/nowhere")]
FOR_THE_FLOOR = {
    *(f"/api/shifts/nothing/{one}" for one in ("next_cart", "finish", "hand_back", "leave")),
    *(f"/api/shifts/nothing/{one}" for one in ("confirm", "count", "pass_on")),
    *(f"/api/shifts/nothing/{one}" for one in ("put", "undo_put", "finish_round")),
    *(f"/shifts/nothing/{page}{rest}" for page in ("pick", "wall") for rest in ("", "/state")),
    "/floor/nothing/nothing",
    "/static/style.css",
    "/floor",
    "/sign-out",
}


def status_of(client, method, path):
    with client.stream(method, path) as response:
        assert "default-src 'none'" in response.headers["Content-Security-Policy"]
        return response.status_code


def test_every_route_needs_a_token_and_the_floors_reaches_only_its_own(web):
    strangers = [web.client_with(token) for token in (None, "wrong", web.tokens.token[:-1])]
    assert len(ROUTES) > 45
    for method, path in ROUTES:
        assert {status_of(client, method, path) for client in strangers} == {401}, path
        assert (status_of(web.floor, method, path) != 403) == (path in FOR_THE_FLOOR), path
        assert status_of(web.api, method, path) not in (401, 403, 500), path


def test_a_sign_in_link_moves_its_token_into_a_cookie_and_is_never_logged(web):
    browser = web.client_with(None)
    assert browser.get("/?token=wrong").status_code == 401
    assert browser.get(f"/api/jobs/x?token={web.tokens.token}").status_code == 401
    link = web.stack.cli("link").stdout.strip()
    assert web.stack.json("env")[0]["token"] in link
    response = browser.get(link.replace("/?", "//other.example/x?a=1&"))
    assert (response.status_code, response.headers["Location"]) == (303, "/other.example/x?a=1")
    assert {"HttpOnly", "SameSite=lax"} <= set(response.headers["Set-Cookie"].split("; "))
    browser.get(web.stack.cli("link", "--shift", "any").stdout.strip())
    assert browser.get("/").status_code == 200
    assert not any(token in web.process.log.read_text() for token in web.tokens)


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({}, 403),
        ({"Origin": "null"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Sec-Fetch-Site": "same-site"}, 403),
        ({"Sec-Fetch-Site": "same-origin"}, 404),
        ({"Origin": "OWN"}, 404),
        ({"Origin": "http://name:8080", "X-Requested-With": "pickline"}, 404),
        ({"Authorization": "Basic dTpw"}, 403),
        ({"Authorization": "Basic dTpw", "Origin": "OWN"}, 404),
    ],
)
def test_a_cookie_changes_nothing_from_another_sites_page(web, headers, status):
    browser = web.client_with(None)
    browser.get(f"/?token={web.tokens.token}")
    headers = {name: value.replace("OWN", web.url) for name, value in headers.items()}
    assert browser.post("/api/shifts/nothing/close", headers=headers).status_code == status


def test_too_large_a_body_is_refused_before_it_is_sent_or_as_it_comes(web):
    with socket.create_connection(("127.0.0.1", web.port), timeout=30) as connection:
        connection.sendall(
            f"POST /api/jobs/plan HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer {web.tokens.token}"
            f"\r\nContent-Length: {limits.REQUEST_BYTES + 1}\r\n\r\n".encode()
        )
        assert connection.recv(12) == b"HTTP/1.1 413"
    chunks = iter([b" " * 2**19] * 3)
    assert web.floor.post("/api/shifts/nothing/finish", content=chunks).status_code == 413


def test_streams_are_limited_and_end_when_their_token_is_replaced(empty):
    web = Web(empty.start_parts()).serve()
    web.api.put("/api/shifts/s", json={"rules": RULES})
    other = web.client_with(web.tokens.token)
    follow = {
        "method": "GET",
        "url": "/api/shifts/s/events",
        "headers": {"Accept": "text/event-stream"},
    }
    with ExitStack() as stack:
        streams = [stack.enter_context(web.api.stream(**follow)) for _ in range(MOST_WAITING)]
        assert other.request(**follow).status_code == 503
        assert web.floor.post("/api/shifts/s/next_cart", json={"picker": "p"}).status_code == 204
        token = empty.cli("link", "--new").stdout.partition("=")[2].strip()
        assert all(b"opened" in stream.read() for stream in streams)
    assert other.get("/").status_code == 401
    assert web.client_with(token).post("/api/shifts/s/wait", json={"timeout": 0}).status_code == 204


def test_waiters_share_few_connections_stop_no_conveyor_and_go_when_they_hang_up(
    postgres, tmp_path
):
    with Stack(tmp_path, postgres.new_database()) as stack:
        web = Web(stack.start_parts()).serve()
        web.api.put("/api/lines/dock", json={"capacity": 1, "places": 1})
        wave = {"orders": {}, "aisles": {}, "min_units": 0, "max_units": 1}
        path = f"/api/jobs/{web.api.post('/api/jobs/wave', json=wave).json()['id']}"

        def waiter(route=f"GET {path}?wait=300", body=""):
            connection = socket.create_connection(("127.0.0.1", web.port), timeout=60)
            connection.sendall(
                f"{route} HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer {web.tokens.token}\r\n"
                f"Content-Type: application/json\r\nContent-Length: {len(body)}\r\n\r\n"
                f"{body}".encode()
            )
            return connection

        def is_full():
            # The probe itself may have held a place that a waiter came for.
            waiters.append(waiter())
            return web.api.get(f"{path}?wait=0.001").status_code == 503

        waiters = [waiter() for _ in range(MOST_WAITING)]
        eventually(is_full)
        assert web.api.post("/api/lines/dock/events", json=[]).status_code == 200
        counting = "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database()"
        assert stack.sql(counting)[0][0] <= 3 * MOST_CONNECTIONS
        for connection in waiters:
            connection.close()
        eventually(lambda: web.api.get(f"{path}?wait=0.001").status_code == 200)

        with waiter() as last, waiter("POST /api/lines/dock/events", '[{"bin": "b"}]') as feeder:
            eventually(lambda: web.api.get("/api/lines/dock").json()["backlog"])
            web.process.terminate()
            assert last.recv(12) == feeder.recv(12) == b"HTTP/1.1 503"
            assert web.process.wait(25) == 0


def test_a_link_needs_the_servers_home_and_root_leaves_its_tokens_to_their_owner(empty):
    empty.env["PICKLINE_WEB_URL"] = "https://pickline.example.com"
    assert "/var/lib/pickline" in empty.cli("link", code=2).stderr
    web, tokens = Web(empty.start_parts()).serve(), empty.home / "tokens.json"
    if os.geteuid() == 0:
        os.chown(empty.home, 61234, 61234)
    token = empty.cli("link", "--new").stdout.partition("example.com/?token=")[2].strip()
    assert tokens.stat().st_uid == empty.home.stat().st_uid
    assert web.client_with(token).get("/floor").status_code == 200
    tokens.write_text("")
    assert "cannot read its tokens" in web.client_with(token).get("/").json()["detail"]


def test_tokens_can_be_set_and_a_port_that_is_taken_is_named(empty):
    empty.start_parts().env |= {"PICKLINE_TOKEN": "a" * 20, "PICKLINE_FLOOR_TOKEN": "b" * 20}
    assert empty.json("env")[0]["floor_token"] == "b" * 20
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert (
            "cannot listen" in empty.cli("serve", "--port", taken.getsockname()[1], code=2).stderr
        )
    assert "PICKLINE_TOKEN is set" in empty.cli("link", "--new", code=2).stderr
