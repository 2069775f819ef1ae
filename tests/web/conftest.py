import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.stack import Stack
from tests.support.web import BROWSER, Web

expect.set_options(timeout=60_000)


@pytest.fixture(scope="session")
def web(new_database, tmp_path_factory):
    with Stack(tmp_path_factory.mktemp("web"), new_database()) as stack:
        yield Web(stack).up("-Q", "route,plan,conveyor")


@pytest.fixture(scope="session")
def floor(tmp_path_factory):
    """The service of the pages. Its web server runs alone, so that a test can restart it."""
    with Stack(tmp_path_factory.mktemp("pages")) as stack:
        stack.start("up", "-Q", "plan,conveyor")
        yield Web(stack).serve()


@pytest.fixture(scope="module")
def browser():
    """It does not last for the session, as no other event loop can run beside Playwright's."""
    if not BROWSER:
        pytest.skip("no Chromium; install Debian's to test the pages")
    with sync_playwright() as playwright:
        # A browser tells a named host less about its requests than it tells loopback.
        named = "--host-resolver-rules=MAP hall.test 127.0.0.1"
        yield playwright.chromium.launch(executable_path=BROWSER, args=[named, "--no-proxy-server"])


@pytest.fixture
def visit(browser, floor):
    """Opens a page in a profile of its own. A script's error or a refused style fails the test."""
    faults = []

    def heard(message):
        if "Content Security Policy" in message.text:
            faults.append(message.text)

    def asked(dialog, page):
        page.questions.append(dialog.message)
        dialog.accept() if dialog.type == "confirm" else faults.append(dialog)

    def open_page(path, token=None, on=floor, **device):
        page = browser.new_context(**device).new_page()
        page.questions = []
        page.context.set_default_timeout(60_000)
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", heard)
        page.on("dialog", lambda dialog: asked(dialog, page))
        page.goto(f"{on.url}{path}{'&' if '?' in path else '?'}token={token or on.tokens.token}")
        return page

    yield open_page
    for context in browser.contexts:
        context.close()
    assert not faults
