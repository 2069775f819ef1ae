"""The demo's morning: two plans, and the line that their bins go to."""

import random
from pathlib import Path
from typing import Any

import pickline_examples
from pickline_examples.warehouse import example_deliveries

from pickline.cli.console import say
from pickline.cli.line.view import print_status
from pickline.cli.outcomes import Outcome, await_jobs, print_outcomes
from pickline.client import Client
from pickline.errors import PicklineError
from pickline.formats import read_request
from pickline_models import Cart, Job, JobStatus, PlanRequest, PlanResult

EXAMPLES = Path(pickline_examples.__file__).parent
SITE, LINE = "north", "dock-1"
_LINE_SIZE = {"capacity": 8, "places": 3}
_PICKERS = 4
_SECOND_PLAN_SECONDS = 10 * 60
_RUSH = "Rush order"


class Morning:
    def __init__(self, client: Client) -> None:
        self._client = client
        self._line = client.line(LINE)
        self._rng = random.Random(0)
        client.add_site(SITE, EXAMPLES / "site.toml")
        exports = EXAMPLES / "sales-orders.csv", EXAMPLES / "stock-on-hand.csv"
        read = read_request("plan", exports[0], stock=exports[1], site=client.site(SITE))
        assert isinstance(read, PlanRequest)
        self._request = example_deliveries(read.stock) | {"site": SITE, "items": read.items}
        self._request |= {"bin": {"units": 6}, "max_bins": 4, "stackup": _LINE_SIZE}
        self._request |= {"as_of": "2031-03-04", "time_limit": 2}

    def run(self) -> tuple[Job, Job]:
        say("2. Planning twelve stores' deliveries in bins of six, for a line with three places.")
        first, plan = self._plan("08:00")
        self._line.open(_LINE_SIZE["capacity"], _LINE_SIZE["places"])
        self._line.expect(first)

        started = [cart for cart in plan.carts if (cart.start or 0) < _SECOND_PLAN_SECONDS]
        back = [cart for cart in started if (cart.finish or 0) < _SECOND_PLAN_SECONDS]
        lost = _bins_of(back[-1], plan)[-1]
        say("3. The first carts come back, out of turn, and their bins are scanned onto the line.")
        self._scan(back, plan, without=lost)
        print_status(self._line.status())

        say(f"4. At 08:10, bin {lost} is missing and a rush order comes. A second plan follows.")
        second, following = self._follow(first, started, lost)
        self._line.expect(second)
        self._line.remove(lost)

        say("5. The other carts come back. The lost and the withdrawn bins count as rejected.")
        self._scan([cart for cart in started if cart not in back], plan)
        self._scan(following.carts, following)
        print_status(self._line.close(timeout=60))
        return first, second

    def _plan(self, start: str, **fields: Any) -> tuple[Job, PlanResult]:
        crew = {"pickers": _PICKERS, "start": f"2031-03-04T{start}"}
        queued = self._client.submit("plan", self._request | {"crew": crew} | fields)
        (job,) = succeeded(self._client, [queued])
        assert isinstance(job.result, PlanResult)
        say()
        print_outcomes([Outcome.of(job)], self._client.request(job), most_rows=5)
        say()
        return job, job.result

    def _follow(self, first: Job, started: list[Cart], lost: str) -> tuple[Job, PlanResult]:
        """All that was in the lost bin counts as picked short, and so is fetched again."""
        short = [
            {"bin": lost, "sku": pick.sku, "location": pick.location, "quantity": pick.quantity}
            for cart in started
            for pick in cart.picks
            if pick.bin == lost
        ]
        after = {"job": first.id, "started": [cart.number for cart in started], "short": short}
        lines = self._request["orders"]
        rush = [line | {"order": _RUSH, "quantity": 1} for line in lines[:3]]
        urgency = {"priority": {_RUSH: 1}, "due": {_RUSH: "2031-03-04T08:25"}}
        return self._plan("08:10", after=after, orders=[*lines, *rush], **urgency)

    def _scan(self, carts: list[Cart], plan: PlanResult, without: str | None = None) -> None:
        def comes_back(cart: Cart) -> float:
            start, finish = cart.start or 0, cart.finish or 0
            return start + (finish - start) * self._rng.uniform(0.85, 1.15)

        bins = [name for cart in sorted(carts, key=comes_back) for name in _bins_of(cart, plan)]
        self._line.feed(
            [{"bin": name} for name in bins if name != without], confirm=True, timeout=60
        )
        say()


def _bins_of(cart: Cart, plan: PlanResult) -> list[str]:
    on_cart = {pick.bin for pick in cart.picks}
    return [one.bin for one in plan.bins if one.bin in on_cart]


def succeeded(client: Client, queued: list[Job]) -> list[Job]:
    jobs = await_jobs(client, queued)
    for job in jobs:
        if job.status != JobStatus.SUCCEEDED:
            raise PicklineError(f"The demo's {job.kind} job is {job.status}. {job.error or ''}")
    return jobs
