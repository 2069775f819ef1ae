"""A floor that is run by plans that follow plans. Orders come and go, and it keeps its own books.

Times are seconds from the shift's start. A cart is booked at the first plan after it is back.
"""

import math
import random
from collections import Counter
from datetime import UTC, datetime, timedelta

from tests.support import shifts

START = datetime(2031, 3, 4, 6, tzinfo=UTC)
LINE = {"capacity": 24, "places": 6}
_CUT_OFF_EVERY, _LEAD, _RUSH = 7200, 3600, 2700
_ORDERS_A_PALLET, _REFILL = 12, 500


class Orders:
    """What happens in a shift, whoever plans it."""

    def __init__(self, count, hours, pickers, seed=0):
        rng = random.Random(seed)
        self.span, self.lines = hours * 3600, shifts.small_orders(rng, count, 2000)
        self.arrival = {f"o{n}": self.span * n / count for n in range(count)}
        self.rush = {order for order in self.arrival if rng.random() < 0.03}
        self.due = {
            order: at + _RUSH if order in self.rush else _cut_off(at)
            for order, at in self.arrival.items()
        }
        self.cancelled = {o: at + 600 for o, at in self.arrival.items() if rng.random() < 0.02}
        # A rush order goes by itself, and the others by the dozen on pallets for their cut-off.
        self.pallet = {
            order: order if order in self.rush else f"{self.due[order]}/{n // _ORDERS_A_PALLET}"
            for n, order in enumerate(self.arrival)
        }
        self.rules = shifts.grid(24, 60) | {"capacity": 60, "max_orders": 12, "stackup": LINE}
        self.rules["crew"] = shifts.CREW | {"pickers": pickers}
        self.stock = shifts.shelved(rng, 2000, 24, 60, most_places=4, quantity=1000)

    def is_open(self, order, now):
        return self.arrival[order] <= now < self.cancelled.get(order, math.inf)


def _cut_off(arrival):
    return math.ceil((arrival + _LEAD) / _CUT_OFF_EVERY) * _CUT_OFF_EVERY


def moment(seconds):
    return (START + timedelta(seconds=seconds)).isoformat()


class Floor:
    """Plans again and again through the service, and scans the bins into a live line."""

    def __init__(self, orders, client, search, every=900, short_share=0.01):
        self.orders, self._client, self._search = orders, client, search
        self._every, self._short_share, self._rng = every, short_share, random.Random(1)
        self.line = client.line(f"every-{every}")
        self.line.open(**LINE)
        self.shelf = Counter(
            {(row["sku"], row["location"]): row["quantity"] for row in orders.stock}
        )
        self.picked, self.done_at, self.scanned = Counter(), {}, []
        self.shorts = self.plans = 0
        self._out, self._to_refill, self._after = [], [], None

    def run(self, between_plans=lambda floor: None):
        now = 0
        while now < self.orders.span or self._out or not self._after["is_done"]:
            now += self._every
            assert now < 4 * self.orders.span, "some orders are never picked"
            self._plan(now, self._bring_back(now))
            between_plans(self)
        return self

    def check(self):
        """No unit is picked twice or missed, no location is overdrawn, and nothing blocks."""
        for line in self.orders.lines:
            got, order = self.picked[line["order"], line["sku"]], line["order"]
            is_excused = order in self.orders.cancelled
            assert got == line["quantity"] or (is_excused and got < line["quantity"]), line
        assert min(self.shelf.values()) >= 0
        status, decisions = self.line.close(60), list(self.line.decisions())
        assert sorted(d.bin for d in decisions if d.action == "stack") == sorted(self.scanned)
        assert len(set(self.scanned)) == len(self.scanned)
        assert not [d for d in decisions if d.action == "blocked" or d.reason == "flushed"]
        assert status.expected == 0

    def _bring_back(self, now):
        """Returns the numbers of the carts that are back, and their short picks."""
        back = sorted((one for one in self._out if one[0] <= now), key=lambda one: one[0])
        self._out, shorts = [one for one in self._out if one[0] > now], []
        # A location that was found empty is refilled for the plan after next.
        self.shelf.update(dict.fromkeys(self._to_refill, _REFILL))
        for finish, cart, bins in back:
            for pick in cart.picks:
                place = pick.sku, pick.location
                if self._rng.random() < self._short_share:
                    fields = "bin", "sku", "location", "quantity"
                    shorts.append({field: getattr(pick, field) for field in fields})
                else:
                    self.shelf[place] -= pick.quantity
                    self.picked[pick.order, pick.sku] += pick.quantity
                    self.done_at[pick.order] = finish
            self.line.feed([{"bin": name} for name in bins], confirm=True, timeout=60)
            self.scanned += bins
        self.shorts += len(shorts)
        self._to_refill = [(short["sku"], short["location"]) for short in shorts]
        return [cart.number for _, cart, _ in back], shorts

    def _plan(self, now, back):
        orders, (booked, shorts) = self.orders, back
        lines = [
            line | {"quantity": rest}
            for line in orders.lines
            if orders.is_open(line["order"], now)
            and (rest := line["quantity"] - self.picked[line["order"], line["sku"]])
        ]
        names = {line["order"] for line in lines}
        request = orders.rules | self._search | {"orders": lines}
        request["stock"] = [
            r | {"quantity": self.shelf[r["sku"], r["location"]]} for r in orders.stock
        ]
        request["due"] = {order: moment(orders.due[order]) for order in sorted(names)}
        request["priority"] = dict.fromkeys(sorted(names & orders.rush), 1)
        request["pallet"] = {order: orders.pallet[order] for order in sorted(names)}
        request["crew"] = request["crew"] | {"start": moment(now)}
        if self._after:
            started = [cart.number for _, cart, _ in self._out]
            job = self._after["job"]
            request["after"] = {"job": job, "started": started, "booked": booked, "short": shorts}
        job = self._client.wait(self._client.submit("plan", request), 180)
        assert job.result, job.error
        self.line.expect(job)
        self._hand_out(now, job)

    def _hand_out(self, now, job):
        """The carts that start before the next plan."""
        result, self.plans = job.result, self.plans + 1
        started = [cart for cart in result.carts if cart.start < self._every]
        for cart in started:
            own = {pick.bin for pick in cart.picks}
            self._out.append(
                (now + cart.finish, cart, [b.bin for b in result.bins if b.bin in own])
            )
        is_done = len(started) == len(result.carts) and not result.left_over
        self._after = {"job": job.id, "is_done": is_done}
