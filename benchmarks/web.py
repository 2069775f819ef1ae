"""What HTTP adds to a picker's call, what pages cost a line, and how soon a page shows a change."""

import asyncio
import json
import multiprocessing
import random
import sys
import time
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from statistics import median

import httpx
from playwright.sync_api import sync_playwright

from benchmarks.common import DATABASES, fresh_stack, heading, percentile, row
from benchmarks.lines import latencies
from pickline.storage.database import Database
from pickline_models import Cart
from tests.support.shifts import day
from tests.support.web import BROWSER, Web

PICKERS, BOARDS, PICK_SECONDS, LOOK_SECONDS, ROUNDS = 100, 10, 5, 3, 4


def open_day(stack, name):
    request = day(15_000)
    export = {field: request.pop(field) for field in ("orders", "stock", "due")}
    request["crew"]["pickers"] = [{"name": f"p{number}"} for number in range(PICKERS)]
    shift = stack.client.shift(name)
    shift.open(request | {"time_limit": 1})
    shift.update(export)
    shift.wait()
    return shift


def call_row(web, shift, database):
    """The two ways take turns, and both end with a `Cart`."""
    connection = HTTPConnection("127.0.0.1", web.port)
    headers = {"Authorization": f"Bearer {web.tokens.token}", "Content-Type": "application/json"}

    def over_http(picker):
        path = f"/api/shifts/{shift.name}/next_cart"
        connection.request("POST", path, json.dumps({"picker": picker}), headers)
        return Cart.model_validate_json(connection.getresponse().read())

    times = {shift.next_cart: [], over_http: []}
    for turn in range(150):
        for call, taken in times.items():
            began = time.perf_counter()
            cart = call(f"p{turn % PICKERS}")
            taken.append(time.perf_counter() - began)
            shift.finish(cart.number)
    own, http = map(median, times.values())
    row(database, f"{own * 1e3:.1f} ms", f"{http * 1e3:.1f} ms", f"{http / own:.2f}")


async def keep_open(http, path):
    async with http.stream("GET", path) as response:
        response.raise_for_status()
        async for _ in response.aiter_raw():
            pass


async def pick(http, name, picker, carts):
    """As a picker's page does: take a cart, confirm each pick, and ask after each call."""

    async def post(method, **body):
        response = await http.post(f"/api/shifts/{name}/{method}", json=body | {"picker": picker})
        await look(http, name, picker, carts)
        return response.raise_for_status()

    await asyncio.sleep(random.uniform(0, PICK_SECONDS))
    while True:
        response = await post("next_cart")
        cart = carts[picker] = response.json() if response.status_code == 200 else {"picks": []}
        for position, one in enumerate(cart["picks"]):
            await asyncio.sleep(PICK_SECONDS)
            await post("confirm", number=cart["number"], pick=position, taken=one["quantity"])
        await (
            post("finish", number=cart["number"]) if cart["picks"] else asyncio.sleep(LOOK_SECONDS)
        )


async def look(http, name, picker, carts):
    known = {"picker": picker, "cart": carts.get(picker, {}).get("number", 0)}
    (await http.get(f"/shifts/{name}/pick/state", params=known)).raise_for_status()
    carts[picker, "looked"] = time.monotonic()


async def work_the_floor(web, name):
    async def keep_looking(picker):
        while True:
            await asyncio.sleep(random.uniform(0.2, 0.4))
            if time.monotonic() - carts.get((picker, "looked"), time.monotonic()) > LOOK_SECONDS:
                await look(http, name, picker, carts)

    limits, carts = httpx.Limits(max_connections=None), {}
    headers = {"Authorization": f"Bearer {web.tokens.token}"}
    async with httpx.AsyncClient(
        base_url=web.url, headers=headers, timeout=None, limits=limits, trust_env=False
    ) as http:
        pickers = [f"p{number}" for number in range(PICKERS)]
        await asyncio.gather(
            *(keep_open(http, f"/shifts/{name}/live") for _ in range(BOARDS)),
            *(pick(http, name, picker, carts) for picker in pickers),
            *map(keep_looking, pickers),
        )


@contextmanager
def busy_floor(web, name):
    process = multiprocessing.get_context("fork").Process(
        target=lambda: asyncio.run(work_the_floor(web, name)), daemon=True
    )
    process.start()
    try:
        time.sleep(2 * PICK_SECONDS)
        yield
        assert process.is_alive()
    finally:
        process.kill()
        process.join()


def line_row(web, shift, database):
    web.stack.client.line("paced").open(1, 100)
    idle, busy = [], []
    for _ in range(ROUNDS):
        idle += latencies(web.stack, "paced")
        with busy_floor(web, shift.name):
            busy += latencies(web.stack, "paced")
        time.sleep(2)
    ratios = (percentile(busy, share) / percentile(idle, share) for share in (0.5, 0.99))
    row(database, f"{median(idle) * 1e3:.1f} ms", *(f"{ratio:.2f}" for ratio in ratios))


def confirm_row(web, shift, database):
    """One more picker confirms picks beside the others, each in turn with a bare transaction."""
    cart, own, bare = shift.next_cart("timed"), [], []
    with closing(Database(web.stack.settings)) as plain, busy_floor(web, shift.name):
        with plain.write() as connection:
            connection.exec_driver_sql("CREATE TABLE bare AS SELECT 0 AS n")
        for turn in range(300):
            position = turn % len(cart.picks)
            shift.confirm(cart.number, position, None)
            began = time.perf_counter()
            shift.confirm(cart.number, position, cart.picks[position].quantity)
            between = time.perf_counter()
            with plain.write() as connection:
                connection.exec_driver_sql("UPDATE bare SET n = n + 1")
            own.append(between - began)
            bare.append(time.perf_counter() - between)
            time.sleep(0.05)
    row(database, f"{median(bare) * 1e3:.2f} ms", f"{median(own) / median(bare):.1f}")


def page_row(web, shift, database):
    """From the end of a call until Chromium shows it on the board."""

    def seconds_until_shown(picker):
        shift.next_cart(picker)
        began = time.perf_counter()
        page.wait_for_selector(f"#crew :text-is('{picker}')", timeout=30_000)
        return time.perf_counter() - began

    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=BROWSER).new_page()
        page.goto(f"{web.url}/shifts/{shift.name}?token={web.tokens.token}")
        times = []
        for turn in range(20):
            time.sleep(random.uniform(0.2, 0.6))
            times.append(seconds_until_shown(f"visitor-{turn}"))
        web.process.kill()
        web.process.wait()
        web.serve()
        restarted = seconds_until_shown("late-visitor")
    row(database, f"{median(times):.2f} s", f"{max(times):.2f} s", f"{restarted:.2f} s")


TABLES = {
    call_row: ("The client's `next_cart`", "Over HTTP", "Ratio"),
    confirm_row: ("A bare transaction", "`confirm` ÷ that"),
    line_row: ("A line's median latency", "With the floor ÷ that", "99th percentile ÷ its own"),
    page_row: ("A change is shown, median", "At worst", "After the server's restart"),
}

if __name__ == "__main__":
    for measure, columns in TABLES.items():
        if sys.argv[1:] and measure.__name__.removesuffix("_row") not in sys.argv:
            continue
        heading("Database", *columns)
        for database in DATABASES:
            with fresh_stack(database) as (stack, _):
                stack.start("worker", "-Q", "plan,conveyor")
                measure(Web(stack).serve(), open_day(stack, "day"), database)
