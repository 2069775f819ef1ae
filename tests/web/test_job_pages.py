"""The pages of jobs, in a real browser."""

from playwright.sync_api import expect

from tests.support import shifts
from tests.support.small_shift import RULES, cups, lines
from tests.support.web import press
from tests.support.work import route_to


def heading(page, name):
    return page.get_by_role("heading", name=name)


def test_a_jobs_page_follows_it_and_a_cancelled_one_does_not_look_finished(floor, visit):
    stock = [{"sku": f"s{n}", "aisle": n % 9, "y": n % 19, "quantity": 99} for n in range(60)]
    orders = [{"order": f"o{n % 70}", "sku": f"s{n % 60}", "quantity": 1} for n in range(200)]
    endless = {"max_orders": 5, "moves": 10**9, "time_limit": 600, "threads": 1}
    job = floor.stack.client.submit(
        "plan", shifts.grid(9, 20) | endless | {"orders": orders, "stock": stock}
    )
    try:
        page = visit(f"/jobs/{job.id}")
        expect(heading(page, "Running")).to_be_visible()
        expect(page.locator("#live_job")).to_contain_text("best")
        press(page, "Cancel the job")
        expect(heading(page, "Cancelled")).to_be_visible()
    finally:
        floor.stack.client.cancel(job)
    page.reload()
    page.get_by_role("link", name="See the best that it had found").click()
    expect(page.get_by_text("cancelled before it had finished")).to_be_visible()


def test_the_list_reaches_older_jobs_and_has_none_of_a_shifts(floor, visit):
    client = floor.stack.client
    oldest, *_ = client.submit_many("route", [route_to(1)] * 51)
    shift = client.shift("planning")
    shift.open(RULES)
    shift.update({"orders": lines(a=1), "stock": cups()})
    shift.wait(60)
    page = visit("/jobs")
    expect(page.locator("td a", has_text="route")).to_have_count(50)
    page.get_by_role("link", name="Older jobs").click()
    row = page.get_by_role("row").filter(has_text=oldest.id[-6:])
    expect(row).to_contain_text("Queued")
    client.cancel(oldest)
    expect(row).to_contain_text("Cancelled")
    client.retry(oldest)
    row.get_by_role("link").click()
    expect(page.get_by_text("No worker takes route jobs")).to_be_visible()

    floor.stack.sql(
        "UPDATE jobs SET status = 'failed', error = 'It broke.' WHERE id = :id", id=oldest.id
    )
    expect(heading(page, "Failed")).to_be_visible()
    expect(page.get_by_text("It broke.")).to_be_visible()
    press(page, "Run it again")
    expect(heading(page, "Queued")).to_be_visible()
    page.goto(f"{floor.url}/jobs/{shift.status().plan}")
    expect(page.get_by_text("Shift planning has asked for this plan")).to_be_visible()
