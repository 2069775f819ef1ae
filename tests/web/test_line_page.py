"""A line's page, as its operator uses it in a real browser."""

import re
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from threading import Event

import pytest
from playwright.sync_api import expect

from tests.support.waiting import eventually
from tests.support.web import MARKUP, press


@pytest.fixture
def opened(floor, visit, request):
    def open_line(capacity, places):
        line = floor.stack.client.line(request.node.name[:60])
        line.open(capacity, places)
        page = visit(f"/lines/{line.name}")
        expect(page.get_by_role("heading", name="Running")).to_be_visible()
        return line, page

    return open_line


def bins(pallet, *names, size=9):
    return [{"bin": name, "pallet": pallet, "pallet_size": size} for name in names]


def command(page, button, **fields):
    form = page.locator("form", has=page.get_by_role("button", name=button, exact=True))
    for name, value in fields.items():
        form.locator(f"[name={name}]").fill(value)
    press(form, button)
    return form.locator("output")


def test_an_operator_sees_why_a_line_is_blocked_and_frees_it(opened):
    line, page = opened(1, 1)
    line.feed([{"bin": name, "pallet": name, "pallet_size": 2} for name in "PQR"])
    expect(page.get_by_role("heading", name="Blocked")).to_be_visible()
    outcome = command(page, "Set places", places="3")
    expect(outcome).to_have_text("✓ The line has 3 places. It has stacked 2 bins.")
    expect(page.get_by_role("heading", name="Running")).to_be_visible()
    line.feed([{"bin": "S", "event_id": "s", "previous_event_id": "lost"}], confirm=False)
    expect(page.get_by_role("heading", name="Scans are missing")).to_be_visible()
    press(page, "Close the line")
    press(page, "Open it again")
    expect(page.get_by_role("heading", name="Running")).to_be_visible()


def test_a_place_with_a_pallet_is_taken_out_of_use_put_back_and_taken_away(opened):
    line, page = opened(1, 2)
    line.feed(bins("P", "p") + bins("Q", "q"))
    place = page.locator("#place-2")
    expect(place).to_contain_text("Q")
    press(place, "Take it out of use")
    expect(place).to_contain_text("Out of use")
    place.get_by_role("button", name="Put it in use").hover()
    page.mouse.down(), page.mouse.up()
    expect(place).not_to_contain_text("Out of use")
    page.mouse.down(click_count=2), page.mouse.up(click_count=2)
    expect(command(page, "Set places", places="1")).to_contain_text("1 place")
    assert line.status().disabled_places == []
    expect(place).to_contain_text(re.compile(r"Taken away\s+Q"))
    press(place, "Close the pallet")
    expect(place).to_be_hidden()


def test_no_click_is_lost_while_bins_flow(opened):
    line, page = opened(1, 2)
    line.feed(bins("P", "first", size=10**5))
    is_over, stacked = Event(), page.locator("#place-1 progress")

    def flow():
        for number in count():
            line.feed(bins("P", str(number), size=10**5))
            if is_over.wait(0.05):
                return

    with ThreadPoolExecutor() as pool:
        pool.submit(flow)
        try:
            for name in ("Take it out of use", "Put it in use") * 2:
                page.locator("#place-2").get_by_role("button", name=name).hover()
                page.mouse.down()
                expect(stacked).not_to_have_attribute("value", stacked.get_attribute("value"))
                with page.expect_response("**/command"):
                    page.mouse.up()
        finally:
            is_over.set()


def test_a_waiting_bin_is_removed_and_a_mistyped_command_is_no_rejected_bin(opened):
    line, page = opened(3, 1)
    line.feed(bins("P", "a", MARKUP) + bins("Q", "q", size=1))
    expect(command(page, "Remove", bin="typo")).to_contain_text("Not done: bin 'typo' cannot")
    press(page.locator(".conveyor li", has_text=MARKUP), "Remove")
    eventually(lambda: line.status().waiting == {"P": 1})
    expect(page.locator(".figures dd")).to_have_text(["3", "1", "1", "1"])


def test_a_bin_to_divert_stays_on_every_screen_until_it_is_acknowledged(opened):
    line, page = opened(1, 1)
    line.feed([{"bin": MARKUP}, {"bin": "stray"}, *bins("P", *"abcdefghi")])
    page.reload()
    to_divert = page.locator("#live_to_divert .card")
    expect(to_divert).to_contain_text([MARKUP, "stray"])
    press(to_divert.first, "It is off")
    expect(to_divert).to_have_count(1)
    page.reload()
    expect(to_divert).to_contain_text(["stray"])
