"""What a browser shows when the server, Redis, a proxy or its token fails it."""

import os
import shutil
import signal
import subprocess
from types import SimpleNamespace

import psutil
import pytest
from playwright.sync_api import expect

from pickline.service.embedded import free_port
from tests.support.small_shift import RULES
from tests.support.stack import Stack
from tests.support.waiting import eventually
from tests.support.web import PROGRAMS, Web, nginx_arguments, press
from tests.support.work import route_to

GREY = "rgb(81, 92, 109)"
SET_HIDDEN = """hidden => {
    Object.defineProperty(document, "hidden", { value: hidden, configurable: true });
    document.dispatchEvent(new Event("visibilitychange"));
}"""


@pytest.fixture(scope="module")
def other(tmp_path_factory):
    """A second service on the same host, with no worker, which tests may pause."""
    with Stack(tmp_path_factory.mktemp("other")) as stack:
        yield Web(stack.start_parts()).serve()


def test_a_silent_server_is_noticed_and_the_banners_go_with_their_cause(other, visit):
    other.stack.client.submit("route", route_to(1))
    other.stack.sql("UPDATE jobs SET status = 'succeeded'")
    page = visit("/", on=other)
    expect(page.locator(".state.good")).not_to_have_css("color", GREY)
    hear_a_ping = """() => new Promise(heard => new EventSource("/live")
        .addEventListener("ping", event => { event.target.close(); heard(true) }))"""
    assert page.evaluate(hear_a_ping)
    other.stack.signal_all(other.process, signal.SIGSTOP)
    try:
        expect(page.get_by_text("No connection")).to_be_visible()
        expect(page.locator(".state.good")).to_have_css("color", GREY)
        page.route("**/sign-out", lambda route: route.abort())
        press(page, "Sign out")
        expect(page.get_by_text("cannot be reached")).to_be_visible()
    finally:
        other.stack.signal_all(other.process, signal.SIGCONT)
    expect(page.locator(".banner:visible")).to_have_count(0)


def test_a_line_and_a_board_tell_of_no_worker_and_a_paused_redis(other, visit):
    other.stack.client.line("idle").open(1, 1)
    page = visit("/", on=other)
    expect(page.locator("#line-idle")).to_contain_text("No worker")
    other.stack.client.shift("unserved").open(RULES)
    board = visit("/shifts/unserved", on=other)
    expect(board.get_by_text("No worker, so nothing new is planned")).to_be_visible()
    redis = psutil.Process(other.stack.redis.info()["process_id"])
    redis.suspend()
    try:
        expect(page.locator("#line-idle")).to_contain_text("No Redis")
        expect(board.get_by_text("No Redis, so nothing new is planned")).to_be_visible()
    finally:
        redis.resume()
    page.locator("#line-idle").click()
    expect(page.get_by_role("heading", name="No worker")).to_be_visible()


def test_a_hidden_tab_has_no_stream_and_many_visible_ones_block_nothing(floor, visit):
    line = floor.stack.client.line("tabs")
    line.open(2, 1)
    first = visit("/lines/tabs")
    tabs = [first.context.new_page() for _ in range(7)]
    for tab in tabs:
        tab.goto(first.url)
    first.evaluate(SET_HIDDEN, True)
    line.feed([{"bin": "seen", "pallet": "P"}])
    for tab in tabs:
        expect(tab.locator(".conveyor")).to_contain_text("seen")
    assert "seen" not in first.locator(".conveyor").text_content()
    first.evaluate(SET_HIDDEN, False)
    expect(first.locator(".conveyor")).to_contain_text("seen")


def test_two_services_on_a_host_sign_in_and_out_apart(floor, other, visit):
    page = visit("/", on=other)
    page.goto(floor.url)
    expect(page.get_by_role("button", name="Sign in")).to_have_css("cursor", "pointer")
    page.get_by_label("Token").fill(floor.tokens.token)
    press(page, "Sign in")
    press(page, "Sign out")
    expect(page.get_by_role("heading", name="Sign in")).to_be_visible()
    page.goto(other.url)
    expect(page.get_by_role("heading", name="Shifts")).to_be_visible()


def test_the_floors_token_is_led_to_its_pages_and_told_when_it_is_replaced(other, visit):
    other.stack.client.shift("led").open(RULES)
    page = visit("/shifts/led", other.tokens.floor_token, on=other)
    page.get_by_role("link", name="Go to the floor's pages").click()
    page.locator(".card", has_text="led").get_by_role("link", name="Pick").click()
    expect(page.get_by_label("Your name")).to_be_visible()
    token = other.stack.cli("link", "--shift", "led", "--new").stdout.partition("=")[2].strip()
    page.get_by_role("link", name="Sign in again").click()
    page.get_by_label("Token").fill(token)
    press(page, "Sign in")
    expect(page).to_have_url(f"{other.url}/shifts/led/pick")


def test_buttons_work_behind_a_proxy_that_changes_the_host_and_has_a_login(floor, visit, tmp_path):
    if not (nginx := shutil.which("nginx", path=PROGRAMS)):
        pytest.skip("nginx is not installed")
    port, line = free_port(), floor.stack.client.line("proxied")
    line.open(1, 1)
    (tmp_path / "users").write_text("ann:{PLAIN}secret")
    config = f"""server {{
        listen 127.0.0.1:{port}; auth_basic hall; auth_basic_user_file {tmp_path}/users;
        location / {{ proxy_pass {floor.url}; proxy_set_header Host $host; }}
    }}"""
    with subprocess.Popen([nginx, *nginx_arguments(tmp_path, config)]) as proxy:
        try:
            eventually((tmp_path / "pid").exists)
            named = SimpleNamespace(url=f"http://hall.test:{port}", tokens=floor.tokens)
            login = {"username": "ann", "password": "secret"}
            page = visit("/lines/proxied", on=named, http_credentials=login)
            press(page, "Take it out of use")
            expect(page.locator("#place-1")).to_contain_text("Out of use")
        finally:
            proxy.kill()


def test_a_failed_upload_names_its_cause(visit, tmp_path):
    page, file = visit("/"), tmp_path / "hall.toml"
    file.write_text("")
    page.locator("details:has([data-upload])").evaluate("one => one.open = true")
    page.get_by_label("Site's name").fill("lost")
    page.get_by_label("Site file").set_input_files(file)
    page.route("**/site", lambda route: route.fulfill(status=413, body="<html>"), times=1)
    press(page, "Add the site")
    expect(page.get_by_text("A proxy answered with status 413")).to_be_visible()
    file.write_text("# written again")
    os.utime(file, (0, 1e9))
    press(page, "Add the site")
    expect(page.get_by_text("hall.toml has changed on disk")).to_be_visible()
